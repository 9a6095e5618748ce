#include "study/target_job.h"

#include "base/monitor.h"
#include "problem/samples.h"
#include "problem/targets.h"
#include "results/target_results.h"
#include "store/refill.h"

/* Iterations of many targets would make no table. */
static int name_the_target(const pardal_event *event, void *context) {
    const PdTargetJob *own = context;
    if (event->kind == PARDAL_EVENT_ITERATION) return 0;
    if (event->kind != PARDAL_EVENT_WARNING) return pd_notify(own->given, event);
    pd_warn(own->given, &own->view.comm, "target '%.80s': %s",
            pd_get_text(own->view.provenance, "name"), event->text);
    return 0;
}

static pardal_code share_facts(PdProblem *view, const PdProblem *group) {
    static const char *const keys[] = {"impute", "entries_imputed"};
    for (size_t k = 0; k < sizeof keys / sizeof *keys; k++) {
        const PdEntry *fact = pd_get(group->samples.facts, keys[k]);
        if (fact) pd_put_entry(view->samples.facts, fact);
    }
    return pd_agree(&view->comm, view->samples.facts->arena.code);
}

pardal_code pd_target_job_open(PdTargetJob *own, PdProblem *group, const PdOptions *options,
                               const PdRecord *before) {
    own->options = *options, own->given = options;
    own->options.monitor = name_the_target;
    own->options.monitor_context = own;
    own->options.resume = pd_has_fit(before) ? before : NULL;
    if (options->warm_start && options->warm_start->target_count)
        own->options.warm_start =
            pd_matching_fit(options->warm_start, pd_get_text(before, "name"), own->target);
    pardal_code code = pd_view_target(&own->view, group, own->target);
    if (!code) code = pd_settle_samples(&own->view, &own->options, NULL);
    return code ? code : share_facts(&own->view, group);
}

pardal_code pd_refill_target_jobs(PdTargetJob *jobs, int count, PdProblem *group, PdArena *arena) {
    PdMatrix **views = pd_allocate(arena, count, sizeof(PdMatrix *));
    const double **weights = pd_allocate(arena, count, sizeof *weights);
    int64_t *imputed = pd_allocate_integers(arena, count);
    int sets = 0;
    for (int j = 0; j < count && imputed; j++) {
        if (j > 0 && jobs[j].rows == jobs[j - 1].rows) continue;
        views[sets] = &jobs[j].view.a;
        weights[sets++] = jobs[j].view.sample_weights;
    }
    pardal_code code = pd_agree(
        &group->comm, imputed ? pd_refill_views(&group->a, arena, views, weights, sets, imputed)
                              : PARDAL_ERROR_MEMORY);
    if (code) return code;
    pd_sum_integers(&group->comm, imputed, sets);
    for (int j = 0, set = -1; j < count && !code; j++) {
        set += j == 0 || jobs[j].rows != jobs[j - 1].rows;
        jobs[j].view.a = *views[set];
        pd_put_integer(jobs[j].view.samples.facts, "entries_imputed", imputed[set]);
        code = jobs[j].view.samples.facts->arena.code;
    }
    return pd_agree(&group->comm, code);
}
