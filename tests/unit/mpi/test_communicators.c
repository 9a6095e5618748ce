/* Communicators as callers have them. */
#include "../unit.h"
#include "base/error.h"
#include "base/mpi/handles.h"

static bool out_of_communicators;

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *copy) {
    return out_of_communicators ? MPI_ERR_INTERN : PMPI_Comm_dup(comm, copy);
}

static pardal_code create_on(MPI_Comm comm) {
    const double column[] = {1, 2};
    pardal_problem *problem = NULL;
    pardal_code code =
        pardal_problem_create(comm, 2, 1, PARDAL_FLOAT64, column, 2, column, &problem);
    assert_true(!code == (problem != NULL));
    pardal_problem_destroy(problem);
    return code;
}

static void an_intercommunicator_is_refused(void **state) {
    (void)state;
    int side = world.rank % 2;
    MPI_Comm half = MPI_COMM_NULL, both = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, side, 0, &half);
    MPI_Intercomm_create(half, 0, MPI_COMM_WORLD, 1 - side, 0, &both);
    assert_int_equal(create_on(both), PARDAL_ERROR_INPUT);
    assert_non_null(strstr(pd_message(), "MPI_Intercomm_merge"));
    pardal_result *result = NULL;
    assert_int_equal(pardal_result_read(both, "absent.h5", &result), PARDAL_ERROR_INPUT);
    assert_non_null(strstr(pd_message(), "MPI_Intercomm_merge"));
    assert_int_equal(create_on(half), PARDAL_OK);
    MPI_Comm_free(&both);
    MPI_Comm_free(&half);
}

static bool has_handler(MPI_Comm comm, MPI_Errhandler expected) {
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    MPI_Comm_get_errhandler(comm, &handler);
    bool same = handler == expected;
    MPI_Errhandler_free(&handler);
    return same;
}

static void the_callers_error_handler_stays_the_callers(void **state) {
    (void)state;
    MPI_Comm callers = MPI_COMM_NULL;
    MPI_Comm_dup(MPI_COMM_WORLD, &callers);
    MPI_Comm_set_errhandler(callers, MPI_ERRORS_RETURN);
    PdComm own;
    assert_int_equal(pd_comm_open(callers, &own), PARDAL_OK);
    assert_true(has_handler(pd_mpi_comm(&own), MPI_ERRORS_ARE_FATAL));
    assert_true(has_handler(callers, MPI_ERRORS_RETURN));
    pd_comm_close(&own);
    MPI_Comm_free(&callers);
}

static void running_out_of_communicators_is_reported(void **state) {
    (void)state;
    MPI_Barrier(MPI_COMM_WORLD);
    out_of_communicators = true;
    pardal_code code = create_on(MPI_COMM_WORLD);
    out_of_communicators = false;
    assert_int_equal(code, PARDAL_ERROR_MEMORY);
    assert_non_null(strstr(pd_message(), "cannot duplicate"));
}

int run_communicator_tests(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_callers_error_handler_stays_the_callers),
        cmocka_unit_test(running_out_of_communicators_is_reported),
    };
    const struct CMUnitTest on_several_ranks[] = {
        cmocka_unit_test(an_intercommunicator_is_refused),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    return failures + (world.size > 1 ? cmocka_run_group_tests(on_several_ranks, NULL, NULL) : 0);
}
