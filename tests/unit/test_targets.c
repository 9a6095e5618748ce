/* Many targets through the public interface, on every kind of matrix. */
#include <string.h>

#include "base/vector.h"
#include "unit.h"

enum { M = 37, N = 70, TARGETS = 4 };

typedef struct {
    PdArrays arrays;
    int64_t columns;
    double *y;
    pardal_options *options;
} Data;

/* The first two targets have the same rows, and the last has none in common with the third. */
static Data make_data(Form form) {
    int64_t first = pd_part_start(N, world.rank, world.size);
    Data data = {.columns = pd_part_start(N, world.rank + 1, world.size) - first};
    double *a = random_reals((int64_t)M * N);
    data.y = random_reals((int64_t)M * TARGETS);
    data.arrays = stored_as(form, a + first * M, M, data.columns);
    pd_broadcast(&world, data.y, sizeof(double) * M * TARGETS);
    for (int i = 0; i < M; i++) data.y[(2 + i % 2) * M + i] = NAN;
    const char *settings[][2] = {
        {"intercept", "true"}, {"standardize", "true"},     {"drop-missing", "true"},
        {"num-lambdas", "5"},  {"lambda-min-ratio", "0.3"}, {"screening", "on"},
        {"tol", "1e-9"}};
    assert_int_equal(pardal_options_create(&data.options), 0);
    for (size_t k = 0; k < sizeof settings / sizeof *settings; k++)
        assert_int_equal(pardal_options_set(data.options, settings[k][0], settings[k][1]), 0);
    return data;
}

static pardal_problem *problem_of(const Data *data, const double *b) {
    PdArrays a = data->arrays;
    pardal_problem *problem = NULL;
    assert_int_equal(a.format.sparse
                         ? pardal_problem_create_sparse(pd_world(), M, data->columns, a.format.type,
                                                        a.values, a.row_type, a.rows, a.starts, b,
                                                        &problem)
                         : pardal_problem_create(pd_world(), M, data->columns, a.format.type,
                                                 a.values, a.stride, b, &problem),
                     0);
    if (!b) assert_int_equal(pardal_problem_set_targets(problem, TARGETS, data->y, NULL), 0);
    return problem;
}

static void check_against_lone_run(const Data *data, const pardal_result *ours, int64_t target) {
    pardal_problem *problem = problem_of(data, data->y + target * M);
    pardal_result *alone = NULL, *report = NULL;
    assert_int_equal(pardal_path(problem, data->options, &alone), 0);
    static const char *const names[] = {"lambda_max", "lambda", "objective", "samples_dropped"};
    for (size_t k = 0; k < sizeof names / sizeof *names; k++) {
        double expected = pardal_result_number(alone, names[k]);
        assert_near(pardal_result_number(ours, names[k]), expected, 2e-9 * expected);
    }
    assert_int_equal(pardal_verify(problem, ours, NULL, &report), 0);
    assert_string_equal(pardal_result_text(report, "status"), "verified");
    pardal_result_destroy(report);
    pardal_result_destroy(alone);
    pardal_problem_destroy(problem);
}

static void each_target_is_fitted_as_it_would_be_alone(void **state) {
    (void)state;
    for (int form = world.size - 1; form < FORM_COUNT; form += 1 + (form < GENOTYPE_FORM - 2) * 2) {
        Data data = make_data(form_at(form));
        pardal_problem *problem = problem_of(&data, NULL);
        pardal_result *result = NULL;
        assert_int_equal(pardal_path(problem, data.options, &result), 0);
        assert_string_equal(pardal_result_text(result, "status"), "converged");
        for (int64_t k = 0; k < TARGETS; k++)
            check_against_lone_run(&data, pardal_result_target(result, k), k);
        assert_null(pardal_result_target(result, TARGETS));
        pardal_result_destroy(result);
        pardal_problem_destroy(problem);
        pardal_options_destroy(data.options);
    }
}

static int stop_once_two_have_converged(const pardal_event *event, void *context) {
    bool *stops = context;
    if (event->kind == PARDAL_EVENT_CHECKPOINT)
        *stops |= pardal_result_number(event->snapshot, "targets_converged") == 2;
    return *stops;
}

static void a_stop_keeps_the_finished_targets_and_a_resume_skips_them(void **state) {
    (void)state;
    Data data = make_data(form_at(0));
    pardal_problem *problem = problem_of(&data, NULL);
    pardal_result *stopped = NULL, *resumed = NULL;
    pardal_options_set(data.options, "batch-size", "1");
    pardal_options_set(data.options, "checkpoint-every", "1e-9");
    pardal_options_set_monitor(data.options, stop_once_two_have_converged, &(bool){false});
    assert_int_equal(pardal_path(problem, data.options, &stopped), 0);
    assert_string_equal(pardal_result_text(stopped, "status"), "interrupted");
    assert_near(pardal_result_number(stopped, "targets_converged"), 2, 0);

    pardal_options_set_monitor(data.options, NULL, NULL);
    pardal_options_set_resume(data.options, stopped);
    assert_int_equal(pardal_path(problem, data.options, &resumed), 0);
    pardal_options_set_resume(data.options, NULL);
    pardal_result_destroy(stopped);
    int skipped = 0;
    for (int64_t k = 0; k < TARGETS; k++) {
        const pardal_result *target = NULL;
        assert_int_equal(pardal_result_find_target(resumed, (char[]){(char)('0' + k), 0}, &target),
                         0);
        skipped += pardal_result_number(target, "outer_iterations") == 0;
        check_against_lone_run(&data, target, k);
    }
    assert_int_equal(skipped, 2);
    pardal_result_destroy(resumed);
    pardal_problem_destroy(problem);
    pardal_options_destroy(data.options);
}

int run_target_tests(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_target_is_fitted_as_it_would_be_alone),
        cmocka_unit_test(a_stop_keeps_the_finished_targets_and_a_resume_skips_them)};
    return cmocka_run_group_tests_name("targets", tests, NULL, NULL);
}
