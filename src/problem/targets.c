#include "problem/targets.h"

#include <string.h>

#include "base/error.h"
#include "base/spelling.h"
#include "base/text_index.h"
#include "problem/contents.h"
#include "problem/samples.h"

pardal_code pd_check_target_options(const PdOptions *options) {
    if (!options->target || !options->targets) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "--target and --targets were both given; choose one, or pick from --targets "
                   "with --target-name");
}

static const char *keep_text(PdArena *arena, const char *text) {
    return text ? pd_duplicate_text(arena, text) : NULL;
}

static pardal_code copy_targets(PdTargets *kept, const PdTarget *targets, int m) {
    PdArena *arena = &kept->arena;
    PdTarget *at = pd_duplicate(arena, targets, kept->count, sizeof *at);
    const char **names = pd_allocate(arena, kept->count, sizeof *names);
    for (int64_t k = 0; k < kept->count && !arena->code; k++) {
        names[k] = at[k].name = pd_duplicate_text(arena, at[k].name);
        at[k].data = keep_text(arena, at[k].data);
        at[k].fault = keep_text(arena, at[k].fault);
        at[k].remark = keep_text(arena, at[k].remark);
        at[k].class_names = pd_duplicate_texts(arena, at[k].class_names, at[k].class_count);
        if (!at[k].fault) at[k].values = pd_duplicate(arena, at[k].values, m, sizeof(double));
    }
    if (arena->code) return arena->code;
    kept->at = at;
    kept->names = pd_index_texts(arena, names, kept->count);
    for (int64_t k = 0; k < kept->count && !arena->code; k++)
        if (kept->names.repeats[k])
            return pd_fail(PARDAL_ERROR_INPUT,
                           "two targets are named '%.80s'; give each a name of its own, once",
                           names[k]);
    return arena->code;
}

pardal_code pd_set_targets(PdProblem *problem, const PdTarget *targets, int64_t count) {
    PdComm *comm = &problem->comm;
    pd_broadcast(comm, &count, sizeof count);
    PdTargets kept = {.count = count};
    pardal_code code =
        pd_agree(comm, comm->rank == 0 ? copy_targets(&kept, targets, problem->a.m) : PARDAL_OK);
    pd_arena_free(code ? &kept.arena : &problem->targets.arena);
    if (code) return code;
    problem->targets = kept;
    problem->b = problem->samples.given[PD_TARGET] = NULL;
    return PARDAL_OK;
}

pardal_code pd_refuse_target_name(const char *name, const char *const *names, int64_t count) {
    PdArena arena = {0};
    const char *list = pd_list_texts(&arena, names, count),
               *alike = name ? pd_find_lookalike(&arena, name, names, count) : NULL;
    if (!name)
        pd_set_message("there are %lld targets; choose with --target-name among %s",
                       (long long)count, list);
    else if (alike)
        pd_set_message("there is no target '%.80s'; did you mean '%.80s'?", name, alike);
    else
        pd_set_message("there is no target '%.80s'; choose among %s", name, list);
    pd_arena_free(&arena);
    return PARDAL_ERROR_INPUT;
}

static pardal_code find_target(PdProblem *problem, const char *name, int64_t *index) {
    const PdTargets *targets = &problem->targets;
    pardal_code code = PARDAL_OK;
    if (problem->comm.rank == 0) {
        *index = name || targets->count > 1 ? pd_find_text(&targets->names, name) : 0;
        if (*index < 0) code = pd_refuse_target_name(name, targets->names.texts, targets->count);
    }
    pd_broadcast(&problem->comm, index, sizeof *index);
    return pd_agree(&problem->comm, code);
}

pardal_code pd_view_open(PdProblem *view, PdProblem *problem) {
    *view = *problem;
    view->arena = (PdArena){0};
    view->keeps_gaps = true;
    PdSamples *samples = &view->samples;
    view->b = samples->given[PD_TARGET] = samples->b = samples->weights = samples->offset = NULL;
    samples->test_weights = NULL;
    samples->survival = (PdSurvival){0};
    samples->facts = NULL;
    samples->remarks[PD_TARGET] = NULL;
    samples->class_names = NULL;
    return pd_agree(&problem->comm, pd_record_copy(problem->provenance, &view->provenance));
}

pardal_code pd_view_values(PdProblem *view, PdProblem *problem, const double *b) {
    pardal_code code = pd_view_open(view, problem);
    return code ? code : pd_set_target(view, b);
}

pardal_code pd_view_target(PdProblem *view, PdProblem *problem, int64_t index) {
    pardal_code code = pd_view_open(view, problem);
    if (code) return code;
    PdTarget target = {0};
    if (problem->comm.rank == 0) {
        target = problem->targets.at[index];
        view->samples.remarks[PD_TARGET] = target.remark;
        view->samples.class_names = target.class_names;
        view->samples.keeps_codes = target.keeps_codes;
        pd_put_text(view->provenance, "name", target.name);
        if (target.data) pd_put_text(view->provenance, "source/target", target.data);
    }
    code = pd_record_share(&problem->comm, view->provenance);
    if (!code)
        code = pd_agree(&problem->comm,
                        target.fault ? pd_fail(PARDAL_ERROR_INPUT, "%s", target.fault) : PARDAL_OK);
    return code ? code : pd_set_target(view, target.values);
}

pardal_code pd_view_named(PdProblem *view, PdProblem *problem, const char *name) {
    int64_t index = 0;
    *view = (PdProblem){0};
    pardal_code code = find_target(problem, name, &index);
    return code ? code : pd_view_target(view, problem, index);
}

void pd_view_close(PdProblem *view, PdProblem *problem) {
    if (view->samples.filled_for_rows) {
        problem->samples.filled_for_rows = view->samples.filled_for_rows;
        problem->samples.imputed = view->samples.imputed;
    }
    pd_record_destroy(view->provenance);
    pd_record_destroy(view->samples.facts);
    pd_arena_free(&view->arena);
    *view = (PdProblem){0};
}

/* Going backwards leaves the message of the first. */
pardal_code pd_check_some_target(PdProblem *problem, const PdOptions *options) {
    pardal_code code = PARDAL_ERROR_INPUT;
    for (int64_t k = problem->targets.count - 1; k >= 0 && code == PARDAL_ERROR_INPUT; k--) {
        PdProblem view;
        code = pd_view_target(&view, problem, k);
        if (!code) code = pd_settle_samples(&view, options, NULL);
        if (code == PARDAL_ERROR_INPUT && k == 0)
            pd_set_message("no target can be fitted; for the first, '%.80s', %s",
                           pd_get_text(view.provenance, "name"), pd_message());
        pd_view_close(&view, problem);
    }
    return code;
}
