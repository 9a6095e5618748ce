#include "matrix/problem.h"

#include <math.h>

pardal_code pd_problem_open(MPI_Comm comm, PdProblem **problem) {
    *problem = NULL;
    PdProblem empty = {.file_lambda = NAN};
    pardal_code code = pd_comm_open(comm, &empty.comm);
    if (code) return code;
    empty.node = pd_node_survey(&empty.comm);
    PdProblem *opened = pd_take(&empty.arena, 1, sizeof *opened);
    code =
        pd_agree(&empty.comm, opened ? pd_record_create(&empty.provenance) : PARDAL_ERROR_MEMORY);
    if (code) {
        pd_problem_close(&empty);
        return code;
    }
    *opened = empty;
    *problem = opened;
    return PARDAL_OK;
}

void pd_problem_close(PdProblem *problem) {
    if (!problem) return;
    pd_comm_close(&problem->comm);
    pd_record_destroy(problem->provenance);
    PdArena arena = problem->arena;
    pd_arena_free(&arena);
}
