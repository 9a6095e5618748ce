#include "problem/problem.h"

#include "base/error.h"
#include "store/supplier.h"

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

double pd_bytes_read(PdProblem *problem) {
    double bytes = problem->a.supplier ? problem->a.supplier->bytes_read : problem->bytes_loaded;
    pd_sum(&problem->comm, &bytes, 1);
    return bytes;
}

void pd_put_storage(PdProblem *problem, PdRecord *record) {
    pd_put_text(record, "storage", problem->a.supplier ? "disk" : "memory");
    pd_put_integer(record, "bytes_read", (int64_t)pd_bytes_read(problem));
}

pardal_code pd_problem_open(pardal_comm comm, PdProblem **problem) {
    *problem = NULL;
    PdProblem empty = {.file_lambda = NAN};
    pardal_code code = pd_comm_open(comm, &empty.comm);
    if (code) return code;
    empty.node = pd_node_inspect(&empty.comm);
    PdProblem *opened = pd_allocate(&empty.arena, 1, sizeof *opened);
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
    if (problem->a.supplier && problem->a.supplier->close)
        problem->a.supplier->close(problem->a.supplier);
    pd_comm_close(&problem->comm);
    pd_record_destroy(problem->provenance);
    pd_record_destroy(problem->samples.facts);
    pd_arena_free(&problem->variables.arena);
    pd_arena_free(&problem->targets.arena);
    PdArena arena = problem->arena;
    pd_arena_free(&arena);
}
