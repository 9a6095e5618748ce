/* Operators, against the same A as a matrix. */
#include <string.h>

#include "base/vector.h"
#include "unit.h"

enum { M = 240, N = 240 };

typedef struct {
    const double *a; /* this rank's columns */
    int64_t first, count;
    double adjoint_factor;
    int calls, failing_call, failure; /* a failure of 0 is a NaN */
} Block;

static int finish(Block *block, double *out) {
    if (++block->calls != block->failing_call) return 0;
    out[0] = NAN;
    return block->failure;
}

static int apply(const double *w, double *z, void *context) {
    Block *block = context;
    pd_zero(M, z);
    for (int64_t j = 0; j < block->count; j++)
        if (w[j] != 0) pd_axpy(M, w[j], block->a + j * M, z);
    return finish(block, z);
}

static int adjoint(const double *v, double *c, void *context) {
    Block *block = context;
    for (int64_t j = 0; j < block->count; j++)
        c[j] = block->adjoint_factor * pd_dot(M, block->a + j * M, v);
    return finish(block, c);
}

typedef struct {
    Block block;
    pardal_problem *products, *matrix;
    pardal_options *options;
} Pair;

/* A periodic blur, whose width may grow along it. Of three ranks, the first has no columns. */
static void open_pair(Pair *pair, double width, double widening) {
    double *a = random_reals((int64_t)M * N), *b = random_reals(M);
    pd_scale(M, 0.01, b);
    for (int64_t j = 0; j < N; j++) {
        for (int i = 0; i < M; i++) {
            double apart = remainder(i - (double)j, M) / (width + widening * (j > 200));
            a[j * M + i] = fabs(apart) < 4 ? exp(-apart * apart / 2) : 0;
        }
        if (j % 17 == 1) pd_axpy(M, 1.5 * random_real() + 0.5, a + j * M, b);
    }
    int idle = world.size > 2, holders = world.size - idle;
    int64_t first = 2 * pd_part_start(N / 2, (int)pd_max(0, world.rank - idle), holders),
            count = 2 * pd_part_start(N / 2, world.rank - idle + 1, holders) - first;
    pair->block = (Block){a + first * M, first, count, .adjoint_factor = 1};
    assert_int_equal(pardal_problem_create_operator(pd_world(), M, count, PARDAL_FLOAT64, apply,
                                                    adjoint, &pair->block, b, &pair->products),
                     0);
    assert_int_equal(pardal_problem_create(pd_world(), M, count, PARDAL_FLOAT64, pair->block.a, M,
                                           b, &pair->matrix),
                     0);
    assert_int_equal(pardal_options_create(&pair->options), 0);
}

static void close_pair(Pair *pair) {
    pardal_options_destroy(pair->options);
    pardal_problem_destroy(pair->products);
    pardal_problem_destroy(pair->matrix);
}

static void set(Pair *pair, const char *name, const char *value) {
    assert_int_equal(pardal_options_set(pair->options, name, value), 0);
}

static void check_verdict(pardal_problem *problem, const pardal_result *fit, const char *status) {
    pardal_result *report = NULL;
    assert_int_equal(pardal_verify(problem, fit, NULL, &report), 0);
    assert_string_equal(pardal_result_text(report, "status"), status);
    pardal_result_destroy(report);
}

typedef pardal_code Fit(pardal_problem *, const pardal_options *, pardal_result **);

/* The matrix's entries certify the operator's answer. Returns its Newton steps. */
static double check_fit(Pair *pair, Fit *fit) {
    pardal_result *result = NULL;
    assert_int_equal(fit(pair->products, pair->options, &result), 0);
    assert_string_equal(pardal_result_text(result, "status"), "converged");
    assert_string_equal(pardal_result_text(result, "matrix_kind"), "operator");
    check_verdict(pair->matrix, result, "verified");
    check_verdict(pair->products, result, "verified");
    double steps = pardal_result_number(result, "newton_steps");
    pardal_result_destroy(result);
    return steps;
}

static void give_both_groups_and_weights(Pair *pair, bool has_groups) {
    int64_t labels[N];
    double weights[N], rows[M];
    for (int64_t j = 0; j < N; j++) labels[j] = (pair->block.first + j) / 2;
    for (int j = 0; j < N; j++) weights[j] = j == 7 ? INFINITY : 1.5 + random_real();
    for (int i = 0; i < M; i++) rows[i] = i % 9 ? 1.5 + random_real() : 0;
    for (pardal_problem **each = (pardal_problem *[]){pair->products, pair->matrix, NULL}; *each;
         each++) {
        if (has_groups) assert_int_equal(pardal_problem_set_groups(*each, labels), 0);
        assert_int_equal(pardal_problem_set_penalty_weights(*each, weights), 0);
        assert_int_equal(pardal_problem_set_sample_weights(*each, rows), 0);
    }
}

static void every_penalty_is_certified_by_the_entries(void **state) {
    (void)state;
    static const char *const models[][2] = {
        {"tol", "1e-9"},   {"nonnegative", "true"},   {"upper", "0.4"}, {"l1-ratio", "0.99"},
        {"l1-ratio", "0"}, {"group-l1-ratio", "0.5"}, {"lower", "-0.3"}};
    for (size_t k = 0; k < sizeof models / sizeof *models; k++) {
        Pair pair;
        open_pair(&pair, 2.5, 0);
        if (k > 0) give_both_groups_and_weights(&pair, k > 3);
        set(&pair, "lambda", "0.02");
        set(&pair, models[k][0], models[k][1]);
        double steps = check_fit(&pair, pardal_solve);
        assert_true(k > 1 || steps > 0);
        close_pair(&pair);
    }
}

static void paths_folds_and_sigma_work_too(void **state) {
    (void)state;
    Pair pair;
    open_pair(&pair, 1.5, 0);
    set(&pair, "num-lambdas", "5");
    set(&pair, "folds", "2");
    set(&pair, "lambda-min-ratio", "0.1");
    check_fit(&pair, pardal_path);
    check_fit(&pair, pardal_cv);
    set(&pair, "sigma", "0.1");
    check_fit(&pair, pardal_solve);
    close_pair(&pair);
}

static void a_blur_that_is_wider_than_its_samples_showed_is_solved(void **state) {
    (void)state;
    Pair pair;
    open_pair(&pair, 1.5, 6);
    set(&pair, "lambda", "0.02");
    check_fit(&pair, pardal_solve);
    close_pair(&pair);
}

static void check_refused(Pair *pair, const char *words) {
    pardal_result *result = NULL;
    assert_int_equal(pardal_solve(pair->products, pair->options, &result), PARDAL_ERROR_INPUT);
    assert_null(result);
    if (!strstr(pardal_error_message(), words)) fail_msg("%s", pardal_error_message());
}

static void one_ranks_fault_at_any_call_ends_the_fit_on_all(void **state) {
    (void)state;
    Pair pair;
    open_pair(&pair, 2.5, 0);
    bool is_last = world.rank == world.size - 1;
    set(&pair, "lambda", "0.02");
    pardal_result *result = NULL;
    assert_int_equal(pardal_solve(pair.products, pair.options, &result), 0);
    int calls = (int)pd_total(&world, is_last ? pair.block.calls : 0);
    for (int left = calls - 1; left >= 0; left -= left < 8 || left > calls - 4 ? 1 : 17) {
        pair.block.calls = 0, pair.block.failure = 7 * (left % 2);
        pair.block.failing_call = is_last ? calls - left : 0;
        check_refused(&pair, left % 2 ? "failed with the code 7" : "gave NaN");
    }
    pair.block.failing_call = 0;
    pair.block.adjoint_factor = is_last ? 1 + 1e-5 : 1;
    check_refused(&pair, "is not the adjoint");
    pardal_result *report = NULL;
    assert_int_equal(pardal_verify(pair.products, result, NULL, &report), PARDAL_ERROR_INPUT);
    pardal_result_destroy(result);
    close_pair(&pair);
}

static void a_result_resumes_and_verifies_only_with_its_own_operator(void **state) {
    (void)state;
    Pair pair;
    pardal_result *stopped = NULL, *prediction = NULL;
    open_pair(&pair, 2.5, 0);
    set(&pair, "lambda", "0.02");
    set(&pair, "max-iterations", "3");
    assert_int_equal(pardal_solve(pair.products, pair.options, &stopped), 0);
    check_verdict(pair.products, stopped, "failed");
    assert_int_equal(pardal_predict(pair.products, stopped, NULL, &prediction), PARDAL_ERROR_INPUT);
    set(&pair, "max-iterations", "10000");
    pardal_options_set_resume(pair.options, stopped);
    check_fit(&pair, pardal_solve);
    if (pair.block.count) ((double *)pair.block.a)[0] += 0.1;
    check_refused(&pair, "cannot resume");
    pardal_result_destroy(stopped);
    close_pair(&pair);
}

static void what_needs_entries_is_refused_by_name(void **state) {
    (void)state;
    static const char *const options[][2] = {
        {"intercept", "true"}, {"standardize", "true"}, {"relax", "true"}, {"lambda", "0"},
        {"impute", "mean"},    {"method", "sparsa"},    {"newton", "cg"},  {"loss", "poisson"}};
    for (size_t k = 0; k < sizeof options / sizeof *options; k++) {
        Pair pair;
        open_pair(&pair, 1, 0);
        set(&pair, "lambda", "1");
        set(&pair, options[k][0], options[k][1]);
        check_refused(&pair, options[k][0]);
        assert_non_null(strstr(pardal_error_message(), "needs the entries of A"));
        assert_int_equal(pair.block.calls, 0);
        close_pair(&pair);
    }
    pardal_problem *problem = NULL;
    assert_int_equal(pardal_problem_create_operator(pd_world(), M, 1, PARDAL_FLOAT64, apply, NULL,
                                                    NULL, NULL, &problem),
                     PARDAL_ERROR_INPUT);
    assert_null(problem);
}

int run_operator_tests(void) {
    const struct CMUnitTest operators[] = {
        cmocka_unit_test(every_penalty_is_certified_by_the_entries),
        cmocka_unit_test(paths_folds_and_sigma_work_too),
        cmocka_unit_test(a_blur_that_is_wider_than_its_samples_showed_is_solved),
        cmocka_unit_test(one_ranks_fault_at_any_call_ends_the_fit_on_all),
        cmocka_unit_test(a_result_resumes_and_verifies_only_with_its_own_operator),
        cmocka_unit_test(what_needs_entries_is_refused_by_name),
    };
    return cmocka_run_group_tests(operators, NULL, NULL);
}
