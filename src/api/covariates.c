/* Covariates, and the other data that have a value for each row, from the caller's arrays. */
#include "problem/covariates.h"

#include "api/problem.h"
#include "base/error.h"
#include "base/traps.h"
#include "problem/survival.h"

pardal_code pardal_problem_set_offset(pardal_problem *problem, const double *offset) {
    PD_HOLD_TRAPS;
    pardal_code code = pd_check_rows(problem, offset, "the offset");
    return code ? code : pd_set_offset(problem, offset);
}

pardal_code pardal_problem_set_validation(pardal_problem *problem, const double *held_out) {
    PD_HOLD_TRAPS;
    pardal_code code = pd_check_rows(problem, held_out, "the array of validation rows");
    return code ? code : pd_set_validation(problem, held_out);
}

pardal_code pardal_problem_set_survival(pardal_problem *problem, const double *event,
                                        const double *start, const double *strata) {
    PD_HOLD_TRAPS;
    if (!problem) return pd_missing_handle();
    pardal_code code = PARDAL_OK;
    if (pd_any(&problem->comm, event || !(start || strata)))
        code = pd_check_rows(problem, event, "the array of events");
    if (!code && pd_any(&problem->comm, start != NULL))
        code = pd_check_rows(problem, start, "the array of starts");
    if (!code && pd_any(&problem->comm, strata != NULL))
        code = pd_check_rows(problem, strata, "the array of strata");
    return code ? code
                : pd_set_survival(problem, (PdGivenSurvival){
                                               .event = event, .start = start, .stratum = strata});
}

static pardal_code check_covariates(PdProblem *problem, int64_t count, const double *values) {
    static const char what[] = "the array of covariates";
    pardal_code code = pd_check_rows(problem, count > 0 ? values : NULL, what);
    if (code) return code;
    int64_t first = count;
    pd_broadcast(&problem->comm, &first, sizeof first);
    if (pd_any(&problem->comm, count != first || count > PD_MOST_COVARIATES))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "give from 1 to %d covariates, and as many on every rank",
                       PD_MOST_COVARIATES);
    for (int64_t k = 1; k < count && !code; k++)
        code = pd_check_rows(problem, values + k * problem->a.m, what);
    return code;
}

pardal_code pardal_problem_set_covariates(pardal_problem *problem, int64_t count,
                                          const double *values, const char *const *names) {
    PD_HOLD_TRAPS;
    pardal_code code = check_covariates(problem, count, values);
    if (code) return code;
    PdArena arena = {0};
    PdVariable *variables = pd_allocate(&arena, count, sizeof *variables);
    for (int64_t k = 0; variables && k < count; k++)
        variables[k] =
            (PdVariable){.name = names && names[k] ? names[k] : pd_unnamed_covariate(&arena, k),
                         .values = values + k * problem->a.m};
    code = pd_agree(&problem->comm, arena.code);
    if (!code) code = pd_set_variables(problem, variables, (int)count);
    pd_arena_free(&arena);
    return code;
}
