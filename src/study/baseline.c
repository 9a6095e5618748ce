#include "study/baseline.h"

#include "base/vector.h"
#include "problem/survival.h"
#include "results/saved.h"
#include "study/ending.h"

/* The predictor, with its offset, of the row whose hazard the baseline is. */
static double centre_of(const PdFit *fit, const PdState *state) {
    return pd_mean_offset(fit) - *state->intercept;
}

static const char *named(PdRecord *record, const char *group, const char *name) {
    return pd_sprintf(&record->arena, "%sbaseline/%s", group, name);
}

static void put_times(const PdFit *fit, const char *group, PdRecord *record) {
    const PdRows *rows = &fit->rows;
    int count = rows->risk_sets->times;
    double *time = pd_put_reals(record, named(record, group, "time"), NULL, count),
           *stratum = pd_put_reals(record, named(record, group, "stratum"), NULL, count);
    for (int t = 0; t < count && time && stratum; t++) {
        time[t] = rows->b[rows->risk_sets->row[t]];
        stratum[t] = pd_stratum_of(rows->survival, rows->risk_sets->row[t]);
    }
}

/* Strata with no event are listed too: nothing is known against their survival. */
static void put_strata(const PdJob *job, PdRecord *record) {
    const PdSurvival *survival = &job->problem->samples.survival;
    PdArena arena = {0};
    double *codes = pd_allocate_reals(&arena, survival->count);
    const char **names = pd_allocate(&arena, survival->count, sizeof *names);
    int64_t count = 0;
    for (int k = 0; k < survival->count && !arena.code; k++) {
        double code = survival->stratum[survival->order[k]];
        if (count > 0 && code == codes[count - 1]) continue;
        names[count] = pd_stratum_name(&arena, job->problem, code), codes[count++] = code;
    }
    if (!arena.code) pd_put_texts(record, "baseline/strata", names, count);
    if (!arena.code) pd_put_reals(record, "baseline/strata_codes", codes, count);
    if (arena.code) record->arena.code = arena.code;
    pd_arena_free(&arena);
}

static void put_path(const PdJob *job, PdRecord *record) {
    const PdTrack *track = job->full;
    int64_t count = job->lambda_count, times = track->null.shape.times;
    double *centre = pd_put_reals(record, "path/baseline/centre", NULL, count);
    for (int64_t k = 0; centre && k < count; k++)
        centre[k] = centre_of(&track->fit, &track->points[k].best);
    if (times == 0) return;
    put_times(&track->fit, "path/", record);
    double *table = pd_put_table(record, "path/baseline/cumulative_hazard", count, times);
    for (int64_t k = 0; table && k < count; k++)
        pd_copy(times, track->points[k].best.baseline, table + k * times);
}

void pd_put_baseline(const PdJob *job, PdRecord *record) {
    if (job->settings.model.loss->target != PD_TIMES) return;
    const PdFit *fit = &pd_own_fit(job).track->fit;
    const PdState *own = &pd_own_point(job)->best;
    pd_put_real(record, "loss_floor", pd_loss_floor(fit));
    pd_put_real(record, "baseline/centre", centre_of(fit, own));
    if (job->order.kind != PD_SOLVE) put_path(job, record);
    if (own->shape.times == 0) return;
    put_times(fit, "", record);
    pd_put_reals(record, "baseline/cumulative_hazard", own->baseline, own->shape.times);
    if (fit->rows.survival->stratum) put_strata(job, record);
}

bool pd_restore_baseline(const PdFit *fit, const PdRecord *earlier, int64_t k, PdState *state) {
    bool path = pd_has_path(earlier);
    int64_t centres = 0, count = 0, times = state->shape.times;
    const double *centre = pd_get_values(earlier, path ? "path/baseline/centre" : "baseline/centre",
                                         PD_REAL, &centres),
                 *hazard = pd_get_values(earlier,
                                         path ? "path/baseline/cumulative_hazard"
                                              : "baseline/cumulative_hazard",
                                         PD_REAL, &count);
    if (k >= centres || count < (k + 1) * times) return false;
    double intercept = pd_mean_offset(fit) - centre[k];
    *state->centred_intercept += intercept - *state->intercept, *state->intercept = intercept;
    if (times > 0) pd_copy(times, hazard + k * times, state->baseline);
    return true;
}
