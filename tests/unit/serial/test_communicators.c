/* The one communicator of the build without MPI. */
#include <string.h>

#include "../unit.h"

static void only_null_is_a_communicator(void **state) {
    (void)state;
    const double column[] = {1, 2};
    pardal_problem *problem = NULL;
    pardal_comm comm = (void *)&problem;
    assert_int_equal(pardal_problem_create(comm, 2, 1, PARDAL_FLOAT64, column, 2, column, &problem),
                     PARDAL_ERROR_INPUT);
    assert_non_null(strstr(pardal_error_message(), "built without MPI"));
    assert_int_equal(pardal_start_alone(&comm), PARDAL_OK);
    assert_int_equal(pardal_problem_create(comm, 2, 1, PARDAL_FLOAT64, column, 2, column, &problem),
                     PARDAL_OK);
    pardal_problem_destroy(problem);
}

int run_communicator_tests(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(only_null_is_a_communicator)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
