#include "problem/survival.h"

#include <float.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/monitor.h"
#include "base/number.h"
#include "base/vector.h"
#include "problem/covariates.h"

static const char coded_key[] = "events_coded_1_2";

pardal_code pd_set_survival(PdProblem *problem, PdGivenSurvival given) {
    const double *values[] = {given.event, given.start, given.stratum};
    const PdRole roles[] = {PD_EVENT, PD_START, PD_STRATUM};
    problem->samples.stratum_names =
        pd_duplicate_texts(&problem->arena, given.names, given.name_count);
    pardal_code code = pd_agree(&problem->comm, problem->arena.code);
    for (size_t k = 0; k < sizeof roles / sizeof *roles && !code; k++) {
        pd_free(&problem->arena, problem->samples.given[roles[k]]);
        problem->samples.given[roles[k]] = NULL;
        if (pd_decide(&problem->comm, values[k] != NULL))
            code = pd_keep_role(problem, roles[k], values[k], PARDAL_OK);
    }
    return code;
}

pardal_code pd_survival_allocate(PdProblem *problem) {
    PdSurvival *survival = &problem->samples.survival;
    PdArena *arena = &problem->arena;
    int m = problem->a.m;
    if (!survival->event) survival->event = pd_allocate(arena, m, sizeof *survival->event);
    if (!survival->order) survival->order = pd_allocate(arena, m, sizeof *survival->order);
    pd_free(arena, survival->start);
    survival->start = problem->samples.given[PD_START] ? pd_allocate_reals(arena, m) : NULL;
    survival->stratum = problem->samples.given[PD_STRATUM];
    return arena->code;
}

void pd_share_survival(PdProblem *problem) {
    PdSurvival *survival = &problem->samples.survival;
    size_t m = (size_t)problem->a.m;
    pd_broadcast(&problem->comm, &survival->count, sizeof survival->count);
    pd_broadcast(&problem->comm, survival->event, m * sizeof *survival->event);
    pd_broadcast(&problem->comm, survival->order, m * sizeof *survival->order);
    if (survival->start) pd_broadcast(&problem->comm, survival->start, m * sizeof(double));
}

const char *pd_stratum_name(PdArena *arena, const PdProblem *problem, double stratum) {
    char text[PD_REAL_TEXT_BYTES];
    const char *const *names = problem->samples.stratum_names;
    return names ? names[(int64_t)stratum]
                 : pd_sprintf(arena, "%s", pd_real_text(stratum + 0.0, text));
}

static const char *row_name(const PdSettling *settling, int i) {
    const char *const *ids = settling->problem->samples.ids;
    return pd_sprintf(settling->arena, "row %d (counting from 0%s)", i,
                      ids ? pd_sprintf(settling->arena, "; sample '%.80s'", ids[i]) : "");
}

/* R's Surv takes 2 for an event wherever there is a 2. New rows that are all 1 follow the fit. */
static pardal_code read_events(const PdSettling *settling) {
    const PdProblem *problem = settling->problem;
    const PdSamples *samples = &problem->samples;
    const double *given = samples->given[PD_EVENT];
    bool seen[3] = {false};
    for (int i = 0; i < problem->a.m; i++) {
        if (samples->weights[i] == 0) continue;
        if (given[i] != 0 && given[i] != 1 && given[i] != 2)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "--event has the code %g at %s; give 1 for the event and 0 for "
                           "censoring, and count competing risks as censoring",
                           given[i], row_name(settling, i));
        seen[(int)given[i]] = true;
    }
    if (seen[0] && seen[2])
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--event has the codes %s, as for competing risks; give 1 for the event of "
                       "interest and 0 for all else, or NA where 0 means unknown",
                       seen[1] ? "0, 1 and 2" : "0 and 2");
    bool from_one = seen[2] || (!seen[0] && pd_get(settling->fit, coded_key));
    if (from_one) {
        pd_put_integer(samples->facts, coded_key, 1);
        pd_note(settling->options, &problem->comm,
                "--event is read as R's Surv does: 1 is censoring, and 2 an event");
    }
    for (int i = 0; i < problem->a.m; i++)
        samples->survival.event[i] = samples->weights[i] > 0 && given[i] == 1 + from_one;
    return PARDAL_OK;
}

static pardal_code check_signs(const PdSettling *settling) {
    const PdSamples *samples = &settling->problem->samples;
    const double *start = samples->given[PD_START];
    for (int i = 0; i < settling->problem->a.m; i++) {
        double time = samples->b[i], least = start ? fmin(time, start[i]) : time;
        if (samples->weights[i] > 0 && !(least >= 0 && isfinite(start ? start[i] : 0)))
            return pd_fail(PARDAL_ERROR_INPUT,
                           "the %s at %s is %g; times must be finite and not negative, so correct "
                           "it, or write NA if it is missing",
                           time < 0 ? "time" : "start", row_name(settling, i),
                           time < 0 || !start ? time : start[i]);
    }
    return PARDAL_OK;
}

static int by_value(const void *left, const void *right) {
    double a = **(double *const *)left, b = **(double *const *)right;
    return (a > b) - (a < b);
}

/* A run of near times takes its first. Next to 0, noise is that of the times that were subtracted.
 */
static void merge_ties(const PdSettling *settling, double **times) {
    const PdSamples *samples = &settling->problem->samples;
    double *start = samples->survival.start;
    int64_t count = 0;
    for (int i = 0; i < settling->problem->a.m; i++) {
        if (samples->weights[i] == 0) continue;
        times[count++] = samples->b + i;
        if (start) start[i] = samples->given[PD_START][i], times[count++] = start + i;
    }
    qsort(times, (size_t)count, sizeof *times, by_value);
    double noise = 4 * DBL_EPSILON * *times[count / 2], before = *times[0];
    for (int64_t k = 1; k < count; k++) {
        double time = *times[k];
        if (time - before <= fmax(PD_TIME_TOLERANCE * time, noise)) *times[k] = *times[k - 1];
        before = time;
    }
}

static pardal_code check_starts(const PdSettling *settling) {
    const PdSamples *samples = &settling->problem->samples;
    const double *start = samples->survival.start;
    for (int i = 0; i < settling->problem->a.m && start; i++)
        if (samples->weights[i] > 0 && !(start[i] < samples->b[i]))
            return pd_fail(PARDAL_ERROR_INPUT,
                           "the start at %s, %.15g, is not before its time, %.15g; correct it, or "
                           "give the row a weight of 0",
                           row_name(settling, i), samples->given[PD_START][i],
                           samples->given[PD_TARGET][i]);
    return PARDAL_OK;
}

typedef struct {
    double stratum, time;
    int row;
} Key;

static int by_stratum_and_time(const void *left, const void *right) {
    const Key *a = left, *b = right;
    if (a->stratum != b->stratum) return a->stratum < b->stratum ? -1 : 1;
    return a->time != b->time ? (a->time < b->time ? -1 : 1) : a->row - b->row;
}

static void put_in_order(PdProblem *problem, Key *keys) {
    PdSurvival *survival = &problem->samples.survival;
    survival->count = 0;
    for (int i = 0; i < problem->a.m; i++)
        if (problem->samples.weights[i] > 0)
            keys[survival->count++] = (Key){pd_stratum_of(survival, i), problem->samples.b[i], i};
    qsort(keys, (size_t)survival->count, sizeof *keys, by_stratum_and_time);
    for (int k = 0; k < survival->count; k++) survival->order[k] = keys[k].row;
}

pardal_code pd_settle_survival(const PdSettling *settling) {
    PdProblem *problem = settling->problem;
    if (problem->samples.class_names)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the target of --loss cox is the time, but it is text; give numbers, and "
                       "say with --event which of them are events");
    double **times = pd_allocate(settling->arena, 2 * (int64_t)problem->a.m, sizeof *times);
    Key *keys = pd_allocate(settling->arena, problem->a.m, sizeof *keys);
    pardal_code code = times && keys ? read_events(settling) : PARDAL_ERROR_MEMORY;
    if (!code) code = check_signs(settling);
    if (code) return code;
    merge_ties(settling, times);
    put_in_order(problem, keys);
    return check_starts(settling);
}
