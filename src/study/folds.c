#include "study/folds.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/exchange.h"
#include "base/mix.h"
#include "base/vector.h"
#include "results/outputs.h"
#include "study/fold_groups.h"

/* Shuffles the rows in use, and deals them out kind by kind. */
static pardal_code draw(PdFolds *folds, PdArena *arena, const PdFit *fit, int rows_per_sample,
                        const PdOptions *options) {
    int64_t m = fit->rows.m, used = 0, dealt = 0;
    int64_t *ids = pd_allocate_integers(arena, m), *order = pd_allocate_integers(arena, m);
    if (arena->code) return arena->code;
    for (int64_t i = 0; i < m; i += rows_per_sample) {
        ids[i] = -1;
        if (fit->rows.s[i] == 0) continue;
        int64_t place = (int64_t)(pd_mix(pd_mix(0, (uint64_t)options->seed), (uint64_t)used) %
                                  (uint64_t)(used + 1));
        order[used++] = order[place];
        order[place] = i;
    }
    if (options->folds < 2 || options->folds > used)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "cannot split %lld rows into %lld folds; --folds must be at least 2 and at "
                       "most the number of rows",
                       (long long)used, (long long)options->folds);
    int kinds = fit->model->loss->target == PD_CLASSES ? fit->model->outputs : 2;
    for (int kind = 0; kind < kinds; kind++)
        for (int64_t k = 0; k < used; k++)
            if (pd_kind_of_row(fit->model->loss, &fit->rows, (int)order[k]) == kind)
                ids[order[k]] = dealt++ % options->folds;
    for (int64_t i = 0; i < m; i++) ids[i] = ids[i - i % rows_per_sample];
    folds->ids = ids;
    return PARDAL_OK;
}

static pardal_code check_classes(PdArena *arena, const PdFit *fit, const PdProblem *problem) {
    int64_t *members = pd_allocate_integers(arena, fit->model->outputs);
    const char *const *names = pd_get_values(problem->samples.facts, "outputs", PD_TEXT, NULL);
    for (int i = 0; members && i < fit->rows.m; i++)
        if (fit->rows.s[i] > 0) members[(int)fit->rows.b[i]]++;
    for (int k = 0; members && k < fit->model->outputs; k++)
        if (members[k] == 1)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "the class '%.80s' has only one sample, which cannot be both fitted and "
                           "held out; merge it with another, or leave the sample out",
                           names ? names[k] : "");
    return arena->code;
}

pardal_code pd_folds_make(PdFolds *folds, PdArena *arena, const PdFit *fit,
                          const PdProblem *problem, const PdOptions *options) {
    if (fit->model->loss->target == PD_CLASSES) {
        pardal_code code = check_classes(arena, fit, problem);
        if (code) return code;
    }
    *folds = (PdFolds){.ids = problem->fold_ids, .status = PD_CONVERGED};
    pardal_code code =
        !folds->ids ? draw(folds, arena, fit, pd_rows_per_sample(problem), options)
        : problem->folds_are_groups
            ? pd_draw_folds_of_groups(arena, fit, problem->fold_ids, options, &folds->ids)
            : PARDAL_OK;
    int64_t m = fit->rows.m, used = 0;
    folds->labels = pd_allocate_integers(arena, m);
    folds->weight = pd_allocate_reals(arena, m);
    if (code || arena->code) return code ? code : arena->code;
    for (int64_t i = 0; i < m; i++)
        if (fit->rows.s[i] > 0) folds->labels[used++] = folds->ids[i];
    qsort(folds->labels, (size_t)used, sizeof *folds->labels, pd_compare_integers);
    for (int64_t k = 0; k < used; k++)
        if (k == 0 || folds->labels[k] != folds->labels[folds->count - 1])
            folds->labels[folds->count++] = folds->labels[k];
    for (int64_t i = 0; i < m; i++) {
        const int64_t *label = bsearch(&folds->ids[i], folds->labels, (size_t)folds->count,
                                       sizeof *label, pd_compare_integers);
        if (label) folds->weight[label - folds->labels] += fit->rows.s[i];
    }
    if (folds->count < 2)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the fold ids put all rows in one fold; give at least two different ids");
    return PARDAL_OK;
}

pardal_code pd_folds_expect(PdFolds *folds, PdArena *arena, int64_t lambdas) {
    folds->lambdas = lambdas;
    folds->error = pd_allocate(arena, lambdas, (size_t)folds->count * sizeof(double));
    folds->gap = pd_allocate(arena, lambdas, (size_t)folds->count * sizeof(double));
    for (int64_t k = 0; !arena->code && k < lambdas * folds->count; k++)
        folds->error[k] = folds->gap[k] = NAN;
    return arena->code;
}

bool pd_folds_have_finished(const PdFolds *folds, int64_t count) {
    for (int64_t f = 0; f < folds->count; f++)
        for (int64_t k = 0; k < count; k++)
            if (isnan(folds->gap[f * folds->lambdas + k])) return false;
    return true;
}

double pd_folds_mean(const PdFolds *folds, int64_t k) {
    double sum = 0;
    for (int64_t f = 0; f < folds->count; f++)
        sum += folds->weight[f] * folds->error[f * folds->lambdas + k];
    return sum / pd_sum_of(folds->count, folds->weight);
}

static double standard_error(const PdFolds *folds, int64_t k) {
    double mean = pd_folds_mean(folds, k), squares = 0, judged = 0;
    for (int64_t f = 0; f < folds->count; f++) {
        double deviation = folds->error[f * folds->lambdas + k] - mean;
        squares += folds->weight[f] * deviation * deviation, judged += folds->weight[f] > 0;
    }
    return sqrt(squares / pd_sum_of(folds->count, folds->weight) / fmax(1, judged - 1));
}

int64_t pd_folds_within_one_error(const PdFolds *folds, int64_t k) {
    double limit = pd_folds_mean(folds, k) + standard_error(folds, k);
    int64_t first = 0;
    while (first < k && !(pd_folds_mean(folds, first) <= limit)) first++;
    return first;
}

static void put_table(const PdFolds *folds, const double *table, int64_t count, const char *name,
                      PdRecord *record) {
    double *kept = pd_put_table(record, name, folds->count, count);
    for (int64_t f = 0; kept && f < folds->count; f++)
        pd_copy(count, table + f * folds->lambdas, kept + f * count);
}

void pd_folds_report(const PdFolds *folds, const PdFit *fit, const double *lambdas, int64_t count,
                     int64_t chosen, PdRecord *record) {
    double *mean = pd_put_reals(record, "cv/mean", NULL, count);
    double *spread = pd_put_reals(record, "cv/standard_error", NULL, count);
    put_table(folds, folds->error, count, "cv/fold_error", record);
    put_table(folds, folds->gap, count, "cv/fold_gap", record);
    pd_put_integers(record, "cv/fold_ids", folds->ids, fit->rows.m);
    if (folds->prediction)
        pd_put_by_output(record, "cv/prediction", folds->prediction, fit->rows.m);
    if (record->arena.code) return;
    int64_t least = 0;
    for (int64_t k = 0; k < count; k++) {
        mean[k] = pd_folds_mean(folds, k);
        spread[k] = standard_error(folds, k);
        if (mean[k] < mean[least]) least = k;
    }
    pd_put_integer(record, "folds", folds->count);
    bool is_judged = !isnan(mean[least]); /* a stopped run may have no lambda in every fold */
    pd_put_real(record, "lambda_min", is_judged ? lambdas[least] : NAN);
    pd_put_real(record, "lambda_1se",
                is_judged ? lambdas[pd_folds_within_one_error(folds, least)] : NAN);
    pd_put_text(record, "cv_measure", pd_measure_name(fit->model));
    pd_put_real(record, "cv_error", mean[chosen]);
    pd_put_real(record, "cv_standard_error", spread[chosen]);
}
