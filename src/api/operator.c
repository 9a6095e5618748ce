/* Making a problem whose A is an operator. */
#include "store/operator.h"
#include "base/error.h"
#include "base/traps.h"
#include "problem/problem.h"

static pardal_code adopt(PdProblem *problem, pardal_type type, PdOperator given) {
    if (type != PARDAL_FLOAT64 && type != PARDAL_COMPLEX128)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "an operator's type must be PARDAL_FLOAT64 or PARDAL_COMPLEX128");
    if (problem->a.local > 0 && (!given.apply || !given.adjoint))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the operator's %s is NULL; pass both functions on every rank that has "
                       "columns",
                       given.apply ? "adjoint" : "product");
    int64_t parts = type == PARDAL_COMPLEX128 ? 2 : 1;
    given.rows = parts * problem->a.m, given.columns = parts * problem->a.local;
    given.in = pd_allocate_reals(&problem->arena, given.columns);
    given.out = pd_allocate_reals(&problem->arena, given.columns);
    pd_matrix_of_products(&problem->a, pd_duplicate(&problem->arena, &given, 1, sizeof given));
    return problem->arena.code;
}

pardal_code pardal_problem_create_operator(pardal_comm comm, int64_t m, int64_t local_columns,
                                           pardal_type type, pardal_product apply,
                                           pardal_product adjoint, void *context, const double *b,
                                           pardal_problem **problem) {
    PD_HOLD_TRAPS;
    /* The shape and b are checked as a dense matrix's, whose entries only a fit would read. */
    static const double no_entries = 0;
    pardal_code code =
        pardal_problem_create(comm, m, local_columns, type, &no_entries, m, b, problem);
    if (code) return code;
    code = pd_agree(&(*problem)->comm,
                    adopt(*problem, type, (PdOperator){apply, adjoint, .context = context}));
    if (code) pd_problem_close(*problem), *problem = NULL;
    return code;
}
