/* A caller that has set MPI_ERRORS_RETURN. The MPI function that it is given fails on rank 1. */
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "pardal.h"

static const char *failing = "";

static bool fails(const char *function) {
    if (strcmp(function, failing) != 0) return false;
    printf("failing %s\n", function);
    fflush(stdout);
    return true;
}

int MPI_Allreduce(const void *sent, void *received, int count, MPI_Datatype type, MPI_Op operation,
                  MPI_Comm comm) {
    return PMPI_Allreduce(sent, received, fails(__func__) ? -1 : count, type, operation, comm);
}

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *copy) {
    return fails(__func__) ? MPI_ERR_INTERN : PMPI_Comm_dup(comm, copy);
}

int main(int argc, char **argv) {
    int provided = 0, rank = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (rank == 1 && argc > 1) failing = argv[1];
    const double column[] = {1, rank}, b[] = {1, 2};
    pardal_problem *problem = NULL;
    pardal_code code =
        pardal_problem_create(MPI_COMM_WORLD, 2, 1, PARDAL_FLOAT64, column, 2, b, &problem);
    printf("returned %d\n", (int)code);
    fflush(stdout);
    pardal_problem_destroy(problem);
    MPI_Finalize();
    return 0;
}
