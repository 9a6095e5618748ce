#include "results/survival_curves.h"

#include "base/error.h"
#include "base/text_index.h"
#include "problem/survival.h"

typedef struct {
    int64_t count;
    const double *time, *stratum, *hazard;
    double centre;
    const double *codes; /* of the strata */
    PdTextIndex names;
} Baseline;

static pardal_code find_baseline(PdArena *arena, const PdRecord *fit, int64_t index,
                                 Baseline *found) {
    const char *group = index < 0 ? "baseline/" : "path/baseline/";
    int64_t row = index < 0 ? 0 : index, strata = 0, hazards = 0, centres = 0, codes = 0, named = 0;
    found->time = pd_get_values(fit, pd_sprintf(arena, "%stime", group), PD_REAL, &found->count);
    found->stratum = pd_get_values(fit, pd_sprintf(arena, "%sstratum", group), PD_REAL, &strata);
    const double *hazard = pd_get_values(fit, pd_sprintf(arena, "%scumulative_hazard", group),
                                         PD_REAL, &hazards),
                 *centre =
                     pd_get_values(fit, pd_sprintf(arena, "%scentre", group), PD_REAL, &centres);
    const char *const *names = pd_get_values(fit, "baseline/strata", PD_TEXT, &named);
    found->codes = pd_get_values(fit, "baseline/strata_codes", PD_REAL, &codes);
    if (arena->code) return arena->code;
    if (found->count == 0 || strata != found->count || hazards < (row + 1) * found->count ||
        centres <= row || codes != named || (named > 0) != (pd_get_number(fit, "has_strata") > 0))
        return pd_fail(PARDAL_ERROR_INPUT, "the result's baseline hazard is missing or damaged; "
                                           "give a file that pardal wrote");
    found->hazard = hazard + row * found->count, found->centre = centre[row];
    found->names = pd_index_texts(arena, names, named);
    return arena->code;
}

/* It is a step function, and its entries are in order of stratum and time. */
static double hazard_at(const Baseline *baseline, double stratum, double time) {
    int64_t low = 0;
    for (int64_t high = baseline->count; low < high;) {
        int64_t middle = low + (high - low) / 2;
        if (baseline->stratum[middle] != stratum
                ? baseline->stratum[middle] < stratum
                : baseline->time[middle] <= time * (1 + PD_TIME_TOLERANCE))
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 && baseline->stratum[low - 1] == stratum ? baseline->hazard[low - 1] : 0;
}

/* The fit's code for the stratum of row i; NaN if that is missing. */
static pardal_code find_stratum(const PdProblem *problem, const Baseline *baseline, int i,
                                double *code) {
    const double *given = problem->samples.given[PD_STRATUM];
    *code = !baseline->codes ? 0 : NAN;
    if (!baseline->codes || isnan(given[i])) return PARDAL_OK;
    PdArena arena = {0};
    const char *name = pd_stratum_name(&arena, problem, given[i]);
    int64_t place = pd_find_text(&baseline->names, name);
    if (place >= 0) *code = baseline->codes[place];
    pardal_code failure =
        arena.code || place >= 0 || problem->samples.weights[i] == 0
            ? arena.code
            : pd_fail(PARDAL_ERROR_INPUT,
                      "row %d (counting from 0) is in the stratum '%.80s', for which the "
                      "fit has no baseline hazard; correct it, or drop --times",
                      i, name);
    pd_arena_free(&arena);
    return failure;
}

static pardal_code find_survival(const PdProblem *problem, const PdRecord *fit, int64_t index,
                                 PdList times, const double *z, double *survival) {
    PdArena arena = {0};
    Baseline baseline = {0};
    pardal_code code = find_baseline(&arena, fit, index, &baseline);
    if (!code && baseline.codes && !problem->samples.given[PD_STRATUM])
        code = pd_fail(PARDAL_ERROR_INPUT, "the fit has a baseline hazard for each stratum; give "
                                           "--strata for these rows too, or drop --times");
    for (int i = 0; i < problem->a.m && !code; i++) {
        double stratum = 0;
        code = find_stratum(problem, &baseline, i, &stratum);
        for (int64_t t = 0; t < times.count; t++)
            *survival++ = isnan(stratum)
                              ? NAN
                              : exp(-exp(log(hazard_at(&baseline, stratum, times.values[t])) +
                                         (z[i] - baseline.centre)));
    }
    pd_arena_free(&arena);
    return code;
}

pardal_code pd_put_survival(PdProblem *problem, const PdRecord *fit, int64_t index,
                            const PdOptions *options, const double *z, PdRecord *report) {
    PdList times = options->times;
    pd_put_reals(report, "times", times.values, times.count);
    double *survival = pd_put_table(report, "survival", problem->a.m, times.count);
    pardal_code code = report->arena.code;
    if (!code && problem->comm.rank == 0)
        code = find_survival(problem, fit, index, times, z, survival);
    code = pd_agree(&problem->comm, code);
    if (!code)
        pd_broadcast(&problem->comm, survival,
                     (size_t)(problem->a.m * times.count) * sizeof(double));
    return code;
}
