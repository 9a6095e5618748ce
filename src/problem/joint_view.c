#include "problem/joint_view.h"

#include "base/error.h"
#include "base/vector.h"
#include "problem/contents.h"
#include "problem/targets.h"

static bool are_places(const char *const *names, int64_t count) {
    PdArena arena = {0};
    bool are = true;
    for (int64_t k = 0; k < count && are; k++)
        are = strcmp(names[k], pd_sprintf(&arena, "%lld", (long long)k)) == 0;
    pd_arena_free(&arena);
    return are;
}

/* By name, unless the targets of one side have only their places. */
static pardal_code follow_fit(PdArena *arena, const PdTargets *targets, const PdRecord *fit,
                              PdTarget *joint) {
    int64_t count = 0, outputs = pd_outputs_of(fit);
    const char *const *names = pd_get_values(fit, "outputs", PD_TEXT, &count);
    bool by_place = count != outputs || are_places(names, count) ||
                    are_places(targets->names.texts, targets->count);
    if (by_place && targets->count != outputs)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the result was fitted to %lld targets, but there are %lld here; give the "
                       "same ones",
                       (long long)outputs, (long long)targets->count);
    for (int64_t k = 0; k < outputs; k++) {
        int64_t place = by_place ? k : pd_find_text(&targets->names, names[k]);
        if (place < 0)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "the result has the target '%.80s', which is not among %s; add it to "
                           "--targets",
                           names[k], pd_list_texts(arena, targets->names.texts, targets->count));
        joint[k] = targets->at[place];
    }
    return PARDAL_OK;
}

static pardal_code check_target(const PdTarget *target, int m) {
    if (target->fault)
        return pd_fail(PARDAL_ERROR_INPUT, "target '%.80s': %s", target->name, target->fault);
    if (target->class_names)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the target '%.80s' is text, and --multi-task fits numbers; leave it out of "
                       "--targets",
                       target->name);
    pardal_code code = pd_check_target(target->values, m);
    return code ? pd_fail(code, "target '%.80s': %s", target->name, pd_message()) : code;
}

/* On rank 0. `first` gets the first target, with a gap wherever any has one. */
static pardal_code join(PdProblem *view, const PdRecord *fit, double **first) {
    const PdTargets *targets = &view->targets;
    int count = view->samples.joint_targets, m = view->a.m;
    PdTarget *joint = pd_duplicate(&view->arena, fit ? NULL : targets->at, count, sizeof *joint);
    *first = pd_allocate_reals(&view->arena, m);
    if (!joint || !*first) return PARDAL_ERROR_MEMORY;
    view->samples.joint = joint;
    pardal_code code = fit ? follow_fit(&view->arena, targets, fit, joint) : PARDAL_OK;
    for (int k = 0; k < count && !code; k++) {
        code = check_target(&joint[k], m);
        for (int i = 0; i < m && !code; i++)
            if (k == 0 || isnan(joint[k].values[i])) (*first)[i] = joint[k].values[i];
    }
    view->samples.remarks[PD_TARGET] = joint->remark;
    return code;
}

pardal_code pd_view_joint(PdProblem *view, PdProblem *problem, const PdRecord *fit) {
    pardal_code code = pd_view_open(view, problem);
    int64_t count = fit ? pd_outputs_of(fit) : problem->targets.count;
    if (!code && (count > PD_MOST_OUTPUTS || count * problem->a.m > PD_MOST_ROWS))
        code = pd_fail(PARDAL_ERROR_INPUT,
                       "--multi-task takes at most %d targets and %d values in all; give fewer",
                       PD_MOST_OUTPUTS, PD_MOST_ROWS);
    if (code) return code;
    view->keeps_gaps = problem->keeps_gaps;
    view->samples.joint_targets = (int)count;
    double *first = NULL;
    code = pd_agree(&view->comm, view->comm.rank == 0 ? join(view, fit, &first) : PARDAL_OK);
    return code ? code : pd_set_target(view, first);
}
