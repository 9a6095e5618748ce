/* The public interface, on the caller's own columns. */
#include <string.h>

#include "base/vector.h"
#include "unit.h"

enum { M = 20, STRIDE = 23, N = 60 };

typedef struct {
    double *a, *b;
    int64_t first, count;
    pardal_problem *problem;
    pardal_options *options;
} Data;

/* Rank 0 has no columns unless it is alone. The padding between columns is NaN. */
static Data make_data(void) {
    Data data = {random_reals((int64_t)STRIDE * N), random_reals(M), 0, N, NULL, NULL};
    for (int k = 0; k < STRIDE * N; k++)
        if (k % STRIDE >= M) data.a[k] = NAN;
    if (world.size > 1) {
        data.first = world.rank ? pd_part_start(N, world.rank - 1, world.size - 1) : 0;
        data.count = world.rank ? pd_part_start(N, world.rank, world.size - 1) - data.first : 0;
    }
    const double *own = data.count ? data.a + data.first * STRIDE : NULL;
    assert_int_equal(pardal_problem_create(pd_world(), M, data.count, PARDAL_FLOAT64, own, STRIDE,
                                           data.b, &data.problem),
                     0);
    assert_int_equal(pardal_options_create(&data.options), 0);
    assert_int_equal(pardal_options_set_number(data.options, "tol", 1e-10), 0);
    return data;
}

static void release(Data *data, pardal_result *result) {
    pardal_result_destroy(result);
    pardal_options_destroy(data->options);
    pardal_problem_destroy(data->problem);
}

static void check_optimal(Data *data, const pardal_result *result, int64_t point, double lambda) {
    double w[N] = {0}, residual[M];
    assert_int_equal(pardal_result_coefficients(result, data->problem, point, w + data->first), 0);
    pd_sum(&world, w, N);
    pd_copy(M, data->b, residual);
    for (int64_t j = 0; j < N; j++) pd_axpy(M, -w[j], data->a + j * STRIDE, residual);
    for (int64_t j = 0; j < N; j++)
        assert_near(pd_dot(M, data->a + j * STRIDE, residual),
                    w[j] != 0 ? copysign(lambda, w[j]) : 0, (w[j] == 0) * lambda + 1e-7);
}

static void the_callers_columns_are_used_in_place(void **state) {
    (void)state;
    Data data = make_data();
    pd_scale((int64_t)STRIDE * N, 3, data.a); /* a copy would not see this */
    double *before = pd_duplicate(&arena, data.a, (int64_t)STRIDE * N, sizeof(double));
    pardal_result *result = NULL, *report = NULL;
    pardal_options_set(data.options, "lambda", "0.4");
    assert_int_equal(pardal_solve(data.problem, data.options, &result), 0);
    assert_string_equal(pardal_result_text(result, "status"), "converged");
    check_optimal(&data, result, -1, 0.4);
    assert_int_equal(pardal_verify(data.problem, result, NULL, &report), 0);
    assert_string_equal(pardal_result_text(report, "status"), "verified");
    assert_memory_equal(before, data.a, sizeof(double) * STRIDE * N);
    pardal_result_destroy(report);
    release(&data, result);
}

static int stop_on_last_rank(const pardal_event *event, void *context) {
    return world.rank == world.size - 1 && event->kind == PARDAL_EVENT_ITERATION &&
           ++*(int *)context == 9;
}

static void one_ranks_monitor_stops_a_path_that_then_resumes(void **state) {
    (void)state;
    Data data = make_data();
    pardal_result *stopped = NULL, *result = NULL;
    int iterations = 0;
    pardal_options_set(data.options, "num-lambdas", "12");
    pardal_options_set_monitor(data.options, stop_on_last_rank, &iterations);
    assert_int_equal(pardal_path(data.problem, data.options, &stopped), 0);
    assert_string_equal(pardal_result_text(stopped, "status"), "interrupted");
    pardal_options_set_resume(data.options, stopped);
    assert_int_equal(pardal_path(data.problem, data.options, &result), 0);
    int64_t count = 0;
    const double *lambdas = pardal_result_reals(result, "path/lambda", &count);
    assert_int_equal(count, 12);
    for (int64_t k = 0; k < count; k++) check_optimal(&data, result, k, lambdas[k]);
    pardal_result_destroy(stopped);
    release(&data, result);
}

static int stop_when_counted_down(const pardal_event *event, void *context) {
    return world.rank == world.size - 1 && event->kind == PARDAL_EVENT_POLL &&
           --*(int *)context == 0;
}

/* The first polls fall inside the pass that makes the byte copy. */
static void a_stop_at_any_early_poll_leaves_a_true_gap(void **state) {
    (void)state;
    Data data = make_data();
    pardal_options_set(data.options, "lambda", "0.4");
    pardal_options_set(data.options, "screening", "on");
    double lambda_max = 0;
    for (int64_t j = 0; j < N; j++)
        lambda_max = fmax(lambda_max, fabs(pd_dot(M, data.a + j * STRIDE, data.b)));
    for (int poll = 1; poll <= 14; poll++) {
        pardal_result *stopped = NULL;
        int countdown = poll;
        pardal_options_set_monitor(data.options, stop_when_counted_down, &countdown);
        assert_int_equal(pardal_solve(data.problem, data.options, &stopped), 0);
        assert_string_equal(pardal_result_text(stopped, "status"), "interrupted");
        assert_near(pardal_result_number(stopped, "lambda_max"), lambda_max, 1e-12);
        const double *dual = pardal_result_reals(stopped, "dual", NULL);
        for (int64_t j = 0; j < N; j++)
            assert_near(pd_dot(M, data.a + j * STRIDE, dual), 0, 0.4 + 1e-12);
        double bound = pd_dot(M, dual, data.b) - 0.5 * pd_dot(M, dual, dual);
        assert_near(pardal_result_number(stopped, "gap"),
                    1 - bound / pardal_result_number(stopped, "objective"), 1e-12);
        pardal_result_destroy(stopped);
    }
    release(&data, NULL);
}

static void assert_refused(pardal_code code, const char *words) {
    assert_int_equal(code, PARDAL_ERROR_INPUT);
    if (!strstr(pardal_error_message(), words))
        fail_msg("'%s' lacks '%s'", pardal_error_message(), words);
}

static void a_fault_on_one_rank_is_every_ranks_error(void **state) {
    (void)state;
    Data data = make_data();
    pardal_result *result = NULL;
    pardal_problem *other = NULL;
    bool last = world.rank == world.size - 1;
    assert_refused(pardal_solve(data.problem, NULL, &result), "lambda");
    assert_refused(pardal_options_set(data.options, "lambda", "-1"), "at least 0");
    assert_refused(pardal_options_set(data.options, "lamda", "1"), "no option 'lamda'");
    assert_refused(pardal_problem_create(pd_world(), M, 1, PARDAL_FLOAT64, data.a, last ? M - 1 : M,
                                         data.b, &other),
                   "stride");
    assert_null(other);
    double weights[N] = {[0] = last ? -1 : 1};
    assert_refused(pardal_problem_set_penalty_weights(data.problem, weights), "-1");
    if (world.size > 1)
        assert_refused(pardal_problem_create(pd_world(), M, 1, PARDAL_FLOAT64, data.a, M,
                                             data.a + last, &other),
                       "differ in b");
    if (world.size > 2)
        assert_refused(pardal_problem_set_groups(data.problem, (int64_t[N]){0}),
                       "more than one rank");
    data.a[(N - 1) * STRIDE + 4] = INFINITY;
    pardal_options_set(data.options, "lambda", "1");
    assert_refused(pardal_solve(data.problem, data.options, &result), "row 4, column 59");
    assert_null(result);
    release(&data, NULL);
}

static void weights_groups_and_folds_come_from_arrays(void **state) {
    (void)state;
    Data data = make_data();
    double sample_weights[M], penalty_weights[N];
    int64_t folds[M], labels[N];
    for (int i = 0; i < M; i++) sample_weights[i] = 2, folds[i] = i % 3;
    for (int j = 0; j < N; j++) penalty_weights[j] = 2, labels[j] = -j;
    assert_int_equal(pardal_problem_set_sample_weights(data.problem, sample_weights), 0);
    assert_int_equal(pardal_problem_set_fold_ids(data.problem, folds), 0);
    assert_int_equal(pardal_problem_set_groups(data.problem, labels + data.first), 0);
    assert_int_equal(pardal_problem_set_penalty_weights(data.problem, penalty_weights), 0);
    pardal_result *result = NULL, *prediction = NULL;
    pardal_options_set(data.options, "lambdas", "0.2,0.9");
    assert_int_equal(pardal_cv(data.problem, data.options, &result), 0);
    assert_near(pardal_result_number(result, "folds"), 3, 0);
    check_optimal(&data, result, 1, 0.2); /* the two factors of 2 cancel */
    assert_int_equal(pardal_predict(data.problem, result, NULL, &prediction), 0);
    const double *z = pardal_result_reals(prediction, "prediction", NULL),
                 *dual = pardal_result_reals(result, "dual", NULL);
    for (int i = 0; i < M; i++) assert_near(2 * (data.b[i] - z[i]), dual[i], 1e-6);
    pardal_result_destroy(prediction);
    release(&data, result);
}

int run_api_tests(void) {
    const struct CMUnitTest api[] = {
        cmocka_unit_test(the_callers_columns_are_used_in_place),
        cmocka_unit_test(one_ranks_monitor_stops_a_path_that_then_resumes),
        cmocka_unit_test(a_stop_at_any_early_poll_leaves_a_true_gap),
        cmocka_unit_test(a_fault_on_one_rank_is_every_ranks_error),
        cmocka_unit_test(weights_groups_and_folds_come_from_arrays),
    };
    return cmocka_run_group_tests(api, NULL, NULL);
}
