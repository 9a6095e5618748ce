#include "model/fit_error.h"

#include "base/error.h"
#include "base/vector.h"
#include "model/concordance.h"

struct PdJudging {
    PdRows all; /* the training rows and the held-out ones, if it takes both to judge a fold */
    PdConcordanceRoom room;
    double *whole_z;
};

static pardal_code check_auc_is_defined(const PdFit *fit) {
    bool seen[2] = {false, false};
    for (int i = 0; i < fit->rows.m; i++) seen[fit->rows.b[i] > 0] |= fit->held_out.s[i] > 0;
    if (seen[0] && seen[1]) return PARDAL_OK;
    if (fit->split.folds)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "fold %lld has only one class, and so no AUC; use fewer folds, or --metric error",
            (long long)fit->split.fold);
    return pd_fail(PARDAL_ERROR_INPUT, "the validation rows have only one class, and so no AUC; "
                                       "hold out both, or use --metric error");
}

/* A fold's own risk sets would be too small. It is judged by what it adds to those of all rows. */
static pardal_code prepare_risk_sets(PdFit *fit, const PdRows *given) {
    const PdModel *model = fit->model;
    PdRows *rows = &fit->held_out;
    if (fit->split.folds && model->metric == PD_BY_LOSS) {
        rows = &fit->judging->all;
        *rows = fit->rows, rows->s = given->s;
    }
    rows->risk_sets = pd_risk_sets_make(&fit->arena, rows, model->by_efron);
    if (!rows->risk_sets) return fit->arena.code;
    if (model->metric == PD_BY_CONCORDANCE)
        fit->judging->room = pd_concordance_allocate(&fit->arena, rows);
    if (pd_has_comparisons(rows->risk_sets, rows->m)) return fit->arena.code;
    fit->judged_weight = 0;
    return fit->split.folds ? fit->arena.code
                            : pd_fail(PARDAL_ERROR_INPUT,
                                      "the validation rows have no event with another of them at "
                                      "risk, and so cannot choose lambda; hold out some events");
}

/* A class that the training rows lack would add the same infinite deviance at every lambda. */
static pardal_code pass_over_unseen_classes(PdFit *fit) {
    bool *seen = pd_allocate(&fit->arena, fit->model->outputs, sizeof *seen);
    double *s = (double *)fit->held_out.s;
    if (!seen) return PARDAL_ERROR_MEMORY;
    for (int i = 0; i < fit->rows.m; i++)
        if (fit->rows.s[i] > 0) seen[(int)fit->rows.b[i]] = true;
    fit->judged_weight = 0;
    for (int i = 0; i < fit->rows.m; i++) {
        if (s[i] > 0 && !seen[(int)fit->rows.b[i]]) s[i] = 0, fit->unjudged_rows++;
        fit->judged_weight += s[i];
    }
    return fit->judged_weight > 0 || fit->split.folds
               ? PARDAL_OK
               : pd_fail(PARDAL_ERROR_INPUT, "the validation rows have only classes that the "
                                             "training rows lack; split each class between them");
}

pardal_code pd_prepare_judging(PdFit *fit, const PdRows *given) {
    const PdModel *model = fit->model;
    fit->judged_weight = fit->held_out_weight;
    if (fit->held_out_rows == 0) return PARDAL_OK;
    fit->judging = pd_allocate(&fit->arena, 1, sizeof *fit->judging);
    if (!fit->judging) return PARDAL_ERROR_MEMORY;
    if (model->metric == PD_BY_AUC || model->metric == PD_BY_CONCORDANCE)
        fit->judging->whole_z = pd_allocate_reals(&fit->arena, given->m);
    if (model->loss->target == PD_TIMES) return prepare_risk_sets(fit, given);
    if (model->loss->target == PD_CLASSES && model->metric == PD_BY_LOSS)
        return pass_over_unseen_classes(fit);
    if (model->metric != PD_BY_AUC) return PARDAL_OK;
    fit->judging->room.ranked = pd_allocate(&fit->arena, fit->held_out_rows, sizeof(PdRanked));
    return fit->arena.code ? fit->arena.code : check_auc_is_defined(fit);
}

static double error_of_ranking(const PdFit *fit, const double *z) {
    const struct PdJudging *judging = fit->judging;
    const PdRows *rows = &fit->whole->held_out;
    pd_put_rows(&fit->space, z, judging->whole_z);
    pd_gather_rows(&fit->space, judging->whole_z, 1);
    if (fit->comm->rank > 0) return 0;
    return 1 - (fit->model->metric == PD_BY_AUC
                    ? pd_auc(rows, judging->whole_z, judging->room.ranked)
                    : pd_concordance(rows, judging->whole_z, &judging->room));
}

/* Where all ranks have all rows they share them, if the loss allows it. */
static double error_of_own_rows(const PdFit *fit, const double *z, double *work) {
    const PdLoss *loss = fit->model->loss;
    PdRows own = fit->held_out;
    int first = 0;
    if (pd_is_diagonal(fit->model))
        own = pd_own_rows(&own, fit->space.copies, &first);
    else if (fit->space.copies->rank > 0)
        return 0;
    if (fit->model->metric == PD_BY_ACCURACY)
        return pd_sum_of(own.m, own.s) - pd_weight_of_right(&own, z + first);
    if (!fit->judging->all.s) return 2 * loss->residual(&own, z + first, work);
    PdRows all = pd_rows_in(&fit->judging->all, &fit->space);
    double of_all = loss->residual(&all, z, work);
    return 2 * (of_all - loss->residual(&fit->rows, z, work));
}

void pd_held_out_error_later(const PdFit *fit, const double *z, double *work, double *error) {
    *error = 0;
    if (fit->judged_weight == 0) return;
    *error = fit->judging->whole_z ? error_of_ranking(fit, z)
                                   : error_of_own_rows(fit, z, work) / fit->judged_weight;
    pd_sum_later(&fit->shares, error, 1);
}
