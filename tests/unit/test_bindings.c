/* What the library offers to bindings. */
#include <string.h>

#include "store/arrays.h"
#include "unit.h"

/* Ranks differ in their columns, and the first of several has none. */
static void check_transpose(pardal_type type, int64_t m, int64_t n, const pardal_options *options) {
    n = world.size == 1 ? n : n * world.rank;
    int64_t size = (int64_t)pd_type_size(type), stride = n + 3;
    unsigned char *rows = pd_allocate(&arena, m * stride, (size_t)size),
                  *columns = pd_allocate(&arena, m * n + 1, (size_t)size);
    for (int64_t k = 0; k < m * stride * size; k++) rows[k] = (unsigned char)(1 + k % 251);
    assert_int_equal(pardal_transpose(pd_world(), m, n, type, rows, stride, options, columns), 0);
    int64_t wrong = columns[m * n * size] != 0;
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = 0; i < m; i++)
            wrong += memcmp(columns + (j * m + i) * size, rows + (i * stride + j) * size,
                            (size_t)size) != 0;
    assert_int_equal(wrong, 0);
    pd_free(&arena, rows);
    pd_free(&arena, columns);
}

static void rows_become_columns(void **state) {
    (void)state;
    static const int64_t shapes[][2] = {{1, 1}, {17, 300}, {64, 256}, {2100, 130}};
    pardal_options *options = NULL;
    assert_int_equal(pardal_options_create(&options), 0);
    pardal_options_set(options, "threads", "2");
    for (int type = PARDAL_FLOAT64; type <= PARDAL_INT8; type++)
        for (size_t k = 0; k < sizeof shapes / sizeof *shapes; k++)
            check_transpose((pardal_type)type, shapes[k][0], shapes[k][1], options);
    pardal_options_destroy(options);
    double entries[4] = {0};
    int64_t stride = world.rank == world.size - 1 ? 1 : 2;
    assert_int_equal(
        pardal_transpose(pd_world(), 1, 2, PARDAL_FLOAT64, entries, stride, NULL, entries + 2),
        PARDAL_ERROR_INPUT);
}

static int count_event(const pardal_event *event, void *count) {
    ++*(int *)count;
    return event->kind == PARDAL_EVENT_CHECKPOINT;
}

static void a_filter_passes_on_only_its_kinds(void **state) {
    (void)state;
    int count = 0;
    pardal_filter filter = {count_event, &count,
                            1 << PARDAL_EVENT_WARNING | 1 << PARDAL_EVENT_CHECKPOINT, 0};
    for (int kind = PARDAL_EVENT_POLL; kind <= PARDAL_EVENT_CHECKPOINT; kind++)
        assert_int_equal(pardal_filter_events(&(pardal_event){.kind = kind}, &filter),
                         kind == PARDAL_EVENT_CHECKPOINT);
    filter.stop = 1;
    assert_true(pardal_filter_events(&(pardal_event){.kind = PARDAL_EVENT_POLL}, &filter));
    assert_int_equal(count, 2);
}

static void a_made_fit_predicts_and_samples_are_described(void **state) {
    (void)state;
    const double column[] = {1, 2, 3}, b[] = {1, NAN, 5}, held_out[] = {0, 0, 1};
    pardal_problem *problem = NULL;
    pardal_options *options = NULL;
    pardal_result *fit = NULL, *report = NULL;
    assert_int_equal(
        pardal_problem_create(pd_world(), 3, 1, PARDAL_FLOAT64, column, 3, b, &problem), 0);
    assert_int_equal(pardal_problem_describe(problem, NULL, &report), PARDAL_ERROR_INPUT);
    assert_int_equal(pardal_options_create(&options), 0);
    pardal_options_set(options, "drop-missing", "true");

    int64_t last = world.size - 1;
    assert_int_equal(pardal_result_create(1, 2, &last, column, NULL, 0, &fit), PARDAL_ERROR_INPUT);
    assert_int_equal(pardal_result_create(world.size, 1, &last, &column[1], NULL, 10, &fit), 0);
    assert_int_equal(pardal_predict(problem, fit, options, &report), 0);
    assert_memory_equal(pardal_result_reals(report, "prediction", NULL), ((double[]){12, 14, 16}),
                        sizeof column);
    pardal_result_destroy(report);

    assert_int_equal(pardal_problem_set_validation(problem, held_out), 0);
    assert_int_equal(pardal_problem_describe(problem, options, &report), 0);
    assert_memory_equal(pardal_result_reals(report, "weight", NULL), ((double[]){1, 0, 0}),
                        sizeof column);
    assert_true(pardal_result_number(report, "n") == world.size);
    pardal_result_destroy(report);
    pardal_result_destroy(fit);
    pardal_options_destroy(options);
    pardal_problem_destroy(problem);
}

int run_binding_tests(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rows_become_columns), cmocka_unit_test(a_filter_passes_on_only_its_kinds),
        cmocka_unit_test(a_made_fit_predicts_and_samples_are_described)};
    return cmocka_run_group_tests_name("bindings", tests, NULL, NULL);
}
