/* Missing values among the caller's own arrays. */
#include <string.h>

#include "base/vector.h"
#include "unit.h"

enum { M = 18, N = 14, NO_TARGET = 2, WEIGHTLESS = 5, EMPTY_COLUMN = 3, CONSTANT_COLUMN = 4 };

typedef struct {
    double *a, *b, *weights;
} Data;

static bool is_in_use(int i) {
    return i != NO_TARGET && i != WEIGHTLESS;
}

/* Eighths, which every float holds. */
static Data with_gaps(void) {
    Data data = {random_reals((int64_t)M * N), random_reals(M), pd_allocate_reals(&arena, M)};
    for (int k = 0; k < M * N; k++) {
        data.a[k] = k / M == CONSTANT_COLUMN ? 0.625 : k % 3 ? round(16 * data.a[k]) / 8 : 0;
        if (k % 7 == 1 || k / M == EMPTY_COLUMN) data.a[k] = NAN;
    }
    for (int i = 0; i < M; i++) data.weights[i] = i == WEIGHTLESS ? 0 : 1 + i % 2;
    data.b[NO_TARGET] = data.b[WEIGHTLESS] = NAN;
    return data;
}

static Data filled_in(Data gaps) {
    Data data = {pd_allocate_reals(&arena, (int64_t)M * N), pd_allocate_reals(&arena, M),
                 pd_allocate_reals(&arena, M)};
    for (int j = 0; j < N; j++) {
        double sum = 0, count = 0;
        for (int i = 0; i < M; i++)
            if (is_in_use(i) && !isnan(gaps.a[j * M + i])) sum += gaps.a[j * M + i], count++;
        for (int k = j * M; k < (j + 1) * M; k++)
            data.a[k] = isnan(gaps.a[k]) ? sum / fmax(count, 1) : gaps.a[k];
    }
    for (int i = 0; i < M; i++)
        if (is_in_use(i)) data.b[i] = gaps.b[i], data.weights[i] = gaps.weights[i];
    return data;
}

static pardal_problem *create(Data data, Form form, PdArrays *arrays) {
    int64_t first = pd_part_start(N, world.rank, world.size),
            count = pd_part_start(N, world.rank + 1, world.size) - first;
    PdArrays own = *arrays = stored_as(form, data.a + first * M, M, count);
    pardal_problem *problem = NULL;
    if (form.format.sparse)
        pardal_problem_create_sparse(pd_world(), M, count, form.format.type, own.values,
                                     own.row_type, own.rows, own.starts, data.b, &problem);
    else
        pardal_problem_create(pd_world(), M, count, form.format.type, own.values, own.stride,
                              data.b, &problem);
    assert_int_equal(pardal_problem_set_sample_weights(problem, data.weights), 0);
    return problem;
}

typedef struct {
    pardal_result *fit, *prediction;
} Outcome;

static Outcome fit_verify_and_predict(pardal_problem *problem, const pardal_options *options) {
    Outcome outcome = {0};
    pardal_result *report = NULL;
    assert_int_equal(pardal_solve(problem, options, &outcome.fit), 0);
    assert_int_equal(pardal_verify(problem, outcome.fit, NULL, &report), 0);
    assert_string_equal(pardal_result_text(report, "status"), "verified");
    assert_int_equal(pardal_predict(problem, outcome.fit, NULL, &outcome.prediction), 0);
    pardal_result_destroy(report);
    return outcome;
}

static void release(Outcome outcome, pardal_problem *problem) {
    pardal_result_destroy(outcome.fit);
    pardal_result_destroy(outcome.prediction);
    pardal_problem_destroy(problem);
}

static pardal_options *model_options(void) {
    static const char *const pairs[][2] = {
        {"lambda", "0.5"}, {"tol", "1e-12"}, {"intercept", "true"}, {"standardize", "true"}};
    pardal_options *options = NULL;
    pardal_options_create(&options);
    for (int k = 0; k < 4; k++) pardal_options_set(options, pairs[k][0], pairs[k][1]);
    return options;
}

static void assert_solve_names(pardal_problem *problem, pardal_options *options,
                               const char *option) {
    pardal_result *result = NULL;
    assert_int_equal(pardal_solve(problem, options, &result), PARDAL_ERROR_INPUT);
    assert_non_null(strstr(pardal_error_message(), option));
}

static void every_kind_with_gaps_fits_as_if_filled_in_by_hand(void **state) {
    (void)state;
    Data data = with_gaps();
    PdArrays arrays;
    pardal_options *plain = model_options();
    pardal_problem *complete = create(filled_in(data), form_at(0), &arrays);
    Outcome by_hand = fit_verify_and_predict(complete, plain);
    for (int index = 0; index < FORM_COUNT; index++) {
        Form form = form_at(index);
        if (pd_traits(form.format.type)->gaps != PD_GAPS_ARE_NAN) continue;
        pardal_problem *problem = create(data, form, &arrays);
        size_t bytes = pd_type_size(form.format.type) * M * (N / (size_t)world.size);
        void *before = pd_duplicate(&arena, arrays.values, (int64_t)bytes, 1);
        pardal_options *options = model_options();
        assert_solve_names(problem, options, "--drop-missing");
        pardal_options_set(options, "drop-missing", "true");
        assert_solve_names(problem, options, "--impute mean");
        pardal_options_set(options, "impute", "mean");
        Outcome got = fit_verify_and_predict(problem, options);
        assert_near(pardal_result_number(got.fit, "samples_dropped"), 1, 0);
        assert_near(pardal_result_number(got.fit, "objective"),
                    pardal_result_number(by_hand.fit, "objective"), 1e-6);
        for (int i = 0; i < M; i++)
            assert_near(pardal_result_reals(got.prediction, "prediction", NULL)[i],
                        pardal_result_reals(by_hand.prediction, "prediction", NULL)[i], 1e-5);
        assert_memory_equal(before, arrays.values, bytes);
        pardal_options_set(options, "impute", "none");
        assert_solve_names(problem, options, "--impute mean");
        pardal_options_destroy(options);
        release(got, problem);
    }
    pardal_options_destroy(plain);
    release(by_hand, complete);
}

static Data calls_with_gaps(void) {
    Data data = with_gaps();
    for (int k = 0; k < M * N; k++) data.a[k] = fmod(8 * fabs(data.a[k]), 3);
    data.a[CONSTANT_COLUMN * M + WEIGHTLESS] = 0;
    return data;
}

static Data copy_of(Data data) {
    return (Data){pd_duplicate(&arena, data.a, (int64_t)M * N, sizeof(double)), data.b,
                  data.weights};
}

static void missing_calls_fit_as_gaps_in_floats_do(void **state) {
    (void)state;
    Data data = calls_with_gaps();
    PdArrays arrays;
    pardal_options *options = model_options();
    pardal_options_set(options, "drop-missing", "true");
    pardal_problem *packed = create(copy_of(data), form_at(GENOTYPE_FORM), &arrays);
    Outcome got = fit_verify_and_predict(packed, options);
    pardal_options_set(options, "impute", "mean");
    pardal_problem *floats = create(data, form_at(PARDAL_FLOAT32), &arrays);
    Outcome wanted = fit_verify_and_predict(floats, options);
    static const char *const keys[] = {"objective", "entries_imputed", "nonzeros"};
    for (int k = 0; k < 3; k++)
        assert_near(pardal_result_number(got.fit, keys[k]),
                    pardal_result_number(wanted.fit, keys[k]), 1e-6);
    assert_string_equal(pardal_result_text(got.fit, "fingerprint"),
                        pardal_result_text(wanted.fit, "fingerprint"));
    for (int i = 0; i < M; i++)
        assert_near(pardal_result_reals(got.prediction, "prediction", NULL)[i],
                    pardal_result_reals(wanted.prediction, "prediction", NULL)[i], 1e-5);
    pardal_options_set(options, "impute", "none");
    assert_solve_names(packed, options, "row 1, column 0");
    pardal_options_destroy(options);
    release(got, packed);
    release(wanted, floats);
}

/* With no intercept, a column of twos would otherwise take its place. */
static void constant_and_empty_variants_get_no_weight(void **state) {
    (void)state;
    Data data = calls_with_gaps();
    for (int i = 0; i < M; i++) data.b[i] = 100 + i % 2;
    PdArrays arrays;
    pardal_options *options = NULL;
    pardal_options_create(&options);
    pardal_options_set(options, "lambda", "0.01");
    pardal_problem *problem = create(data, form_at(GENOTYPE_FORM), &arrays);
    Outcome got = fit_verify_and_predict(problem, options);
    int64_t count = 0;
    const int64_t *support = pardal_result_integers(got.fit, "support", &count);
    assert_true(world.rank > 0 || count > 3);
    for (int64_t k = 0; k < count; k++)
        assert_true(support[k] != EMPTY_COLUMN && support[k] != CONSTANT_COLUMN);
    pardal_options_destroy(options);
    release(got, problem);
}

static void a_row_of_weight_zero_may_miss_anything(void **state) {
    (void)state;
    Data data = filled_in(with_gaps());
    PdArrays arrays;
    pardal_options *options = model_options();
    pardal_problem *complete = create(data, form_at(0), &arrays);
    Outcome by_hand = fit_verify_and_predict(complete, options);
    for (int j = 0; j < N; j++) data.a[j * M + WEIGHTLESS] = data.b[WEIGHTLESS] = NAN;
    for (int sparse = 0; sparse < 2; sparse++) {
        pardal_problem *problem = create(data, form_at(4 * sparse), &arrays);
        Outcome got = fit_verify_and_predict(problem, options);
        assert_near(pardal_result_number(got.fit, "samples_dropped"), 0, 0);
        assert_near(pardal_result_number(got.prediction, "mean_squared_error"),
                    pardal_result_number(by_hand.prediction, "mean_squared_error"), 1e-6);
        assert_true(isnan(pardal_result_reals(got.prediction, "prediction", NULL)[WEIGHTLESS]));
        release(got, problem);
    }
    pardal_options_destroy(options);
    release(by_hand, complete);
}

static void one_number_is_fitted_against_the_others(void **state) {
    (void)state;
    Data data = filled_in(with_gaps());
    PdArrays arrays;
    pardal_options *options = model_options();
    pardal_options_set(options, "loss", "logistic");
    for (int i = 0; i < M; i++) data.b[i] = i % 4 == 1;
    pardal_problem *two = create(data, form_at(0), &arrays);
    Outcome by_hand = fit_verify_and_predict(two, options);
    for (int i = 0; i < M; i++) data.b[i] = i % 4;
    pardal_problem *four = create(data, form_at(0), &arrays);
    pardal_options_set(options, "positive-class", "1.0");
    Outcome got = fit_verify_and_predict(four, options);
    assert_near(pardal_result_number(got.prediction, "mean_deviance"),
                pardal_result_number(by_hand.prediction, "mean_deviance"), 1e-9);
    pardal_options_set(options, "positive-class", "7");
    assert_solve_names(four, options, "'0', '1', '2', '3'");
    pardal_options_destroy(options);
    release(got, four);
    release(by_hand, two);
}

int run_missing_tests(void) {
    const struct CMUnitTest missing[] = {
        cmocka_unit_test(every_kind_with_gaps_fits_as_if_filled_in_by_hand),
        cmocka_unit_test(missing_calls_fit_as_gaps_in_floats_do),
        cmocka_unit_test(constant_and_empty_variants_get_no_weight),
        cmocka_unit_test(a_row_of_weight_zero_may_miss_anything),
        cmocka_unit_test(one_number_is_fitted_against_the_others),
    };
    return cmocka_run_group_tests(missing, NULL, NULL);
}
