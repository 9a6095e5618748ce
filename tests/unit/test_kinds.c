/* The public interface on every kind of matrix: the same numbers give the same fit. */
#include <string.h>

#include "base/vector.h"
#include "unit.h"

enum { M = 23, N = 240 };

typedef struct {
    double *a, *b;
    int64_t first, count;
} Data;

/* Rank 0 has most of the columns, so that it must lend them. */
static Data make_data(void) {
    Data data = {random_reals((int64_t)M * N), random_reals(M), 0, N};
    for (int k = 0; k < M * N; k++)
        data.a[k] = fabs(random_real()) < 0.02 + 0.1 * (k / M % 11) ? ceil(2 * fabs(data.a[k])) : 0;
    for (int i = 0; i < M; i++) data.b[i] = data.b[i] + data.a[5 * M + i] > 0.7;
    data.first = world.rank ? N - (world.size - world.rank) * 4 : 0;
    data.count = world.rank ? 4 : N - (world.size - 1) * 4;
    return data;
}

static pardal_code create(const Data *data, PdArrays arrays, pardal_problem **problem) {
    return arrays.format.sparse
               ? pardal_problem_create_sparse(pd_world(), M, data->count, arrays.format.type,
                                              arrays.values, arrays.row_type, arrays.rows,
                                              arrays.starts, data->b, problem)
               : pardal_problem_create(pd_world(), M, data->count, arrays.format.type,
                                       arrays.values, arrays.stride, data->b, problem);
}

static PdArrays own_arrays(const Data *data, int form) {
    return stored_as(form_at(form), data->a + data->first * M, M, data->count);
}

/* `words` are names and values in turn. The result has passed verify. */
static pardal_result *fit(pardal_problem *problem, const char *const *words) {
    pardal_options *options = NULL;
    pardal_result *result = NULL, *report = NULL;
    assert_int_equal(pardal_options_create(&options), 0);
    pardal_options_set(options, "tol", "1e-9");
    pardal_options_set(options, "lambda-ratio", "0.2");
    for (; *words; words += 2) assert_int_equal(pardal_options_set(options, words[0], words[1]), 0);
    assert_int_equal(pardal_solve(problem, options, &result), 0);
    assert_int_equal(pardal_verify(problem, result, NULL, &report), 0);
    assert_string_equal(pardal_result_text(report, "status"), "verified");
    pardal_result_destroy(report);
    pardal_options_destroy(options);
    return result;
}

static void every_kind_gives_the_same_objective(void **state) {
    (void)state;
    static const char *const models[][7] = {
        {"screening", "on"},
        {"intercept", "true", "standardize", "true", "screening", "on"},
        {"intercept", "true", "loss", "logistic", "l1-ratio", "0.5"},
        {"intercept", "true", "newton", "cg"}};
    static const char *const names[] = {"float64", "float32", "int8", "uint8"};
    Data data = make_data();
    int64_t labels[N];
    for (int j = 0; j < N; j++) labels[j] = j / 4 * 2 + j % 2;
    for (int model = 0; model < 4; model++) {
        double objective = NAN;
        for (int form = 0; form <= GENOTYPE_FORM; form++) {
            pardal_problem *problem = NULL;
            assert_int_equal(create(&data, own_arrays(&data, form), &problem), 0);
            if (model == 3)
                assert_int_equal(pardal_problem_set_groups(problem, labels + data.first), 0);
            pardal_result *result = fit(problem, models[model]);
            if (form == 0) objective = pardal_result_number(result, "objective");
            assert_near(pardal_result_number(result, "objective"), objective, 2e-9 * objective);
            assert_string_equal(pardal_result_text(result, "matrix_kind"), form < 4 ? names[form]
                                                                           : form < GENOTYPE_FORM
                                                                               ? "sparse"
                                                                               : "genotypes");
            pardal_result_destroy(result);
            pardal_problem_destroy(problem);
        }
    }
}

static void rows_give_the_fit_of_columns(void **state) {
    (void)state;
    static const char *const model[] = {"intercept", "true", "screening", "on", NULL};
    Data data = make_data();
    float rows[M * N];
    for (int k = 0; k < M * N; k++) rows[k] = (float)data.a[k % N * M + k / N];
    pardal_problem *by_columns = NULL, *by_rows = NULL;
    assert_int_equal(pardal_problem_create_from_rows(pd_world(), M, data.count, PARDAL_FLOAT32,
                                                     rows, data.count - 1, data.b, &by_rows),
                     PARDAL_ERROR_INPUT);
    assert_int_equal(pardal_problem_create_from_rows(pd_world(), M, data.count, PARDAL_FLOAT32,
                                                     rows + data.first, N, data.b, &by_rows),
                     0);
    assert_int_equal(create(&data, own_arrays(&data, 1), &by_columns), 0);
    pardal_result *expected = fit(by_columns, model), *found = fit(by_rows, model);
    double objective = pardal_result_number(expected, "objective");
    assert_near(pardal_result_number(found, "objective"), objective, 2e-9 * objective);
    assert_string_equal(pardal_result_text(found, "fingerprint"),
                        pardal_result_text(expected, "fingerprint"));
    pardal_result_destroy(expected), pardal_result_destroy(found);
    pardal_problem_destroy(by_columns), pardal_problem_destroy(by_rows);
}

static double lambda_max_of(pardal_problem *problem) {
    pardal_result *result = fit(problem, (const char *[]){NULL});
    double lambda_max = pardal_result_number(result, "lambda_max");
    pardal_result_destroy(result);
    return lambda_max;
}

static void no_kind_is_copied(void **state) {
    (void)state;
    Data data = make_data();
    for (int form = 0; form < FORM_COUNT; form++) {
        PdArrays arrays = own_arrays(&data, form);
        pardal_problem *problem = NULL;
        assert_int_equal(create(&data, arrays, &problem), 0);
        assert_true(lambda_max_of(problem) > 1);
        memset((void *)arrays.values, 0,
               (size_t)data.count * pd_column_bytes(arrays.format.type, M));
        assert_near(lambda_max_of(problem), 0, 0);
        pardal_problem_destroy(problem);
    }
}

static void unsorted_and_repeated_entries_add_up_and_bad_ones_are_refused(void **state) {
    (void)state;
    Data data = {NULL, random_reals(M), 0, 2};
    int32_t rows[] = {7, 2, 7, 3}, starts[] = {0, 3, 4};
    PdArrays arrays = {
        {PARDAL_INT8, true}, (int8_t[]){100, 1, 100, 1}, 0, rows, starts, PARDAL_INDEX32,
        PARDAL_INDEX32};
    pardal_problem *problem = NULL;
    assert_int_equal(create(&data, arrays, &problem), 0);
    assert_near(lambda_max_of(problem), fabs(200 * data.b[7] + data.b[2]), 1e-12);
    pardal_problem_destroy(problem);
    bool last = world.rank == world.size - 1;
    rows[3] = last ? M : 3;
    assert_int_equal(create(&data, arrays, &problem), PARDAL_ERROR_INPUT);
    assert_non_null(strstr(pardal_error_message(), "in row 23"));
    starts[2] = last ? 2 : 4;
    assert_int_equal(create(&data, arrays, &problem), PARDAL_ERROR_INPUT);
    assert_non_null(strstr(pardal_error_message(), "starts that do not fall"));
}

int run_kind_tests(void) {
    const struct CMUnitTest kinds[] = {
        cmocka_unit_test(every_kind_gives_the_same_objective),
        cmocka_unit_test(rows_give_the_fit_of_columns),
        cmocka_unit_test(no_kind_is_copied),
        cmocka_unit_test(unsorted_and_repeated_entries_add_up_and_bad_ones_are_refused),
    };
    return cmocka_run_group_tests(kinds, NULL, NULL);
}
