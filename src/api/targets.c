/* Many targets from the caller's arrays, and the parts of their result. */
#include "problem/targets.h"

#include "api/problem.h"
#include "base/error.h"
#include "base/traps.h"
#include "results/target_results.h"

static pardal_code check_targets(PdProblem *problem, int64_t count, const double *values) {
    static const char what[] = "the array of targets";
    pardal_code code = pd_check_rows(problem, values, what);
    if (code) return code;
    int64_t first = count;
    pd_broadcast(&problem->comm, &first, sizeof first);
    if (pd_any(&problem->comm, count != first))
        return pd_fail(PARDAL_ERROR_INPUT, "the ranks differ in their numbers of targets; give all "
                                           "targets to every rank");
    for (int64_t k = 1; k < count && !code; k++)
        code = pd_check_rows(problem, values + k * problem->a.m, what);
    return code;
}

pardal_code pardal_problem_set_targets(pardal_problem *problem, int64_t count, const double *values,
                                       const char *const *names) {
    PD_HOLD_TRAPS;
    pardal_code code = check_targets(problem, count, count > 0 ? values : NULL);
    if (code) return code;
    PdArena arena = {0};
    PdTarget *targets = pd_allocate(&arena, count, sizeof *targets);
    for (int64_t k = 0; targets && k < count; k++)
        targets[k] = (PdTarget){
            .name = names && names[k] ? names[k] : pd_sprintf(&arena, "%lld", (long long)k),
            .values = values + k * problem->a.m};
    code = pd_agree(&problem->comm, arena.code);
    if (!code) code = pd_set_targets(problem, targets, count);
    pd_arena_free(&arena);
    return code;
}

const pardal_result *pardal_result_target(const pardal_result *result, int64_t index) {
    return result && index >= 0 && index < result->target_count ? result->targets[index] : NULL;
}

pardal_code pardal_result_find_target(const pardal_result *result, const char *name,
                                      const pardal_result **target) {
    *target = NULL;
    return result ? pd_choose_target(result, name, target)
                  : pd_fail(PARDAL_ERROR_INPUT,
                            "the result is NULL; check the call that should have made it");
}

pardal_code pardal_result_join(int64_t count, const pardal_result *const *fits,
                               pardal_result **joined) {
    PD_HOLD_TRAPS;
    *joined = NULL;
    bool are_fits = count > 0 && fits;
    for (int64_t k = 0; k < count && are_fits; k++)
        are_fits = pd_has_fit(fits[k]) && !fits[k]->target_count;
    if (!are_fits)
        return pd_fail(PARDAL_ERROR_INPUT, "give one or more fits to join, each of one target");
    pardal_code code = pd_record_create(joined);
    if (!code) code = pd_record_take_targets(*joined, count);
    if (!code) pd_put_integer(*joined, "num_targets", count);
    for (int64_t k = 0; k < count && !code; k++)
        code = pd_record_copy(fits[k], &(*joined)->targets[k]);
    if (!code) code = (*joined)->arena.code;
    if (code) pd_record_destroy(*joined), *joined = NULL;
    return code;
}
