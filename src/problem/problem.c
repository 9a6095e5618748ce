#include "problem/problem.h"

#include "base/error.h"

pardal_code pd_refuse_entry(const PdMatrix *a, int64_t local, int row, double x) {
    long long column = pd_global_index(a, local);
    if (!isfinite(x))
        return pd_fail(PARDAL_ERROR_INPUT, "A has %s at row %d, column %lld (counting from 0); %s",
                       isnan(x) ? "NaN or a missing value" : "Inf", row, column,
                       isnan(x) ? "fill it in, or give --impute mean to take its column's mean"
                                : "correct the infinite entry, or remove the row");
    return pd_fail(PARDAL_ERROR_INPUT,
                   "A has %g at row %d, column %lld (counting from 0), too large to square; "
                   "rescale the column",
                   x, row, column);
}

pardal_code pd_check_column(const PdMatrix *a, int64_t local) {
    double x = 0;
    int row = pd_find_bad_entry(a, local, &x);
    return row < 0 ? PARDAL_OK : pd_refuse_entry(a, local, row, x);
}

pardal_code pd_check_whole_problem(const PdProblem *problem) {
    if (!problem->b)
        return pd_fail(PARDAL_ERROR_INPUT, "the problem has no target b; give one to fit a model");
    if (problem->support_only)
        return pd_fail(PARDAL_ERROR_INPUT, "only the support of this problem was read; use "
                                           "pardal_problem_read to fit a model");
    return PARDAL_OK;
}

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
    pd_record_destroy(problem->samples.facts);
    pd_arena_free(&problem->variables.arena);
    PdArena arena = problem->arena;
    pd_arena_free(&arena);
}
