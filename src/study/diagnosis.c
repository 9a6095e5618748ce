#include "study/diagnosis.h"

#include <stdio.h>

#include "base/error.h"
#include "base/monitor.h"
#include "base/text_index.h"
#include "base/vector.h"
#include "store/cursor.h"
#include "study/ending.h"
#include "study/separation.h"

/* On rank 0. */
static void warn_of_dependence(const PdJob *job, const PdFit *fit) {
    const PdDesign *design = &fit->model->covariates;
    const char *or_intercept = fit->model->intercept ? " or of the intercept" : "";
    PdArena arena = {0};
    const char **names = pd_allocate(&arena, design->count, sizeof *names);
    int count = 0;
    for (int j = 0; names && j < design->count; j++)
        if (fit->free.length[fit->model->intercept + j] == 0) names[count++] = design->names[j];
    if (count > 0)
        pd_warn(job->options, fit->comm,
                "these covariates are constant%s or combinations of earlier ones, and get a "
                "coefficient of 0: %s",
                fit->rows.risk_sets && fit->rows.survival->stratum ? " in each stratum" : "",
                pd_list_texts(&arena, names, count));
    if (fit->free.dependent > count)
        pd_warn(job->options, fit->comm,
                "%d of the unpenalised columns are combinations of earlier ones%s, and get a "
                "coefficient of 0",
                (fit->free.dependent - count) / pd_rows_per_sample(job->problem), or_intercept);
    pd_arena_free(&arena);
}

pardal_code pd_diagnose_free_columns(const PdJob *job, const PdTrack *track, const int64_t *fold) {
    const PdFit *fit = &track->fit;
    char where[48] = "";
    if (fold) snprintf(where, sizeof where, "without fold %lld, ", (long long)*fold);
    if (fit->unjudged_rows > 0 && !job->refits)
        pd_warn(job->options, fit->comm,
                "%sthe training rows lack the class of %d held-out row(s), which are left out of "
                "the error",
                where, fit->unjudged_rows);
    if (fit->free.count == fit->model->intercept) return PARDAL_OK;
    if (fit->free.dependent > 0 && !fold && fit->comm->rank == 0) warn_of_dependence(job, fit);
    if (!fit->model->loss->separated_from) return PARDAL_OK;
    int rows = 0;
    PdSeparation separation =
        fit->comm->rank == 0 ? pd_find_separation(track, &rows) : PD_OVERLAPPING;
    pd_broadcast(fit->comm, &separation, sizeof separation);
    bool of_covariates = fit->free.count == fit->free.intercept_and_covariates;
    const char *what = of_covariates ? "covariates" : "unpenalised columns";
    if (separation == PD_SEPARATED)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "%sthe %s %s, so their coefficients have no finite optimum; %s", where, what,
                       fit->model->loss->complete_separation,
                       of_covariates ? "leave out the one that gives the target away"
                                     : "give them a positive penalty weight");
    if (separation == PD_PARTLY_SEPARATED)
        pd_warn(job->options, fit->comm,
                "%sthe %s separate %d rows from %s, so the size "
                "of those columns' coefficients means nothing",
                where, what, rows, fit->model->loss->separated_from);
    return PARDAL_OK;
}

bool pd_target_is_constant(const PdJob *job, double *value) {
    const PdRows *rows = &job->full->fit.rows;
    const double *target = job->problem->b;
    *value = NAN;
    if (job->settings.model.loss->target != PD_NUMBERS) return false;
    for (int64_t i = 0; i < (int64_t)rows->m * rows->outputs; i++) {
        if (rows->s[i % rows->m] == 0) continue;
        if (!isnan(*value) && target[i] != *value) return false;
        *value = target[i];
    }
    return true;
}

void pd_diagnose_target(const PdJob *job) {
    const PdFit *fit = &job->full->fit;
    const PdLoss *loss = fit->model->loss;
    const char *doubt = loss->doubt ? loss->doubt(&fit->rows) : NULL;
    if (doubt) pd_warn(job->options, fit->comm, "%s", doubt);
    if (loss->target == PD_TIMES && job->options->intercept)
        pd_note(
            job->options, fit->comm,
            "--intercept changes nothing with --loss cox, whose baseline hazard takes its place");
    double value = 0;
    if (pd_target_is_constant(job, &value))
        pd_warn(job->options, fit->comm,
                "the target is constant: %g in every row in use; check that it is the right one",
                value);
    else if (fit->lambda_max == 0)
        pd_warn(job->options, fit->comm,
                "lambda_max is 0: no penalised column can improve the fit, so all of them get a "
                "coefficient of 0");
}

/* Counts the penalised local columns that are a constant other than 0, and lowers `first` to them.
 */
static int64_t find_dropped_constants(const PdJob *job, PdArena *arena, int64_t *first) {
    const PdProblem *problem = job->problem;
    const double *unit = job->full->scores.unit;
    int64_t flat = 0, listed = 0, count = 0;
    for (int64_t j = 0; j < problem->a.local; j++) flat += unit[j] == 0;
    int64_t *locals = pd_allocate_integers(arena, flat);
    for (int64_t g = 0; g < pd_block_count(problem) && flat > 0 && locals; g++)
        for (int64_t place = pd_first_place(problem, g); place < pd_first_place(problem, g + 1);
             place++)
            if (unit[pd_column_at(problem, place)] == 0 && pd_block_weight(problem, g) > 0 &&
                isfinite(pd_block_weight(problem, g)))
                locals[listed++] = pd_column_at(problem, place);
    PdCursor cursor = pd_cursor(&problem->a, (PdRun){locals, 0, listed});
    PdResident at;
    /* A file that cannot be read is for the next sweep to report. */
    for (int64_t k = 0; k < listed && !pd_cursor_get(&cursor, k, &at); k++) {
        PdColumn column = pd_cursor_column(&cursor, k, at);
        if (pd_column_moments(&job->work->engine, column, &job->full->fit.weights).mean == 0)
            continue;
        *first = pd_min(*first, pd_global_index(&problem->a, locals[k]));
        count++;
    }
    return count;
}

pardal_code pd_diagnose_constant_columns(const PdJob *job) {
    const PdFit *fit = &job->full->fit;
    if (!fit->model->standardize || fit->model->intercept) return PARDAL_OK;
    PdArena arena = {0};
    int64_t first = pd_full_width(&job->problem->a);
    int64_t count = pd_total(fit->comm, find_dropped_constants(job, &arena, &first));
    double minus_first = -(double)first;
    pd_max_over_ranks(fit->comm, &minus_first, 1);
    pardal_code code = pd_agree(fit->comm, arena.code);
    if (count > 0 && !code)
        pd_warn(job->options, fit->comm,
                "column %.0f (counting from 0)%s constant, so --standardize gives %s a coefficient "
                "of 0, and no intercept stands in; add --intercept, or a penalty weight of 0",
                -minus_first,
                count > 1 ? pd_sprintf(&arena, " and %lld more are", (long long)count - 1) : " is",
                count > 1 ? "them" : "it");
    pd_arena_free(&arena);
    return code;
}

void pd_diagnose_choice(const PdJob *job) {
    double last = job->lambdas[job->lambda_count - 1];
    if (job->stop->agreed || last == 0 || job->lambdas[job->grid_count - 1] == 0 ||
        last == job->lambdas[0] || job->lambdas[pd_job_choice(job)] != last)
        return;
    pd_warn(job->options, job->work->comm,
            "%svalidation chose the last and smallest lambda, %g, so a smaller one may do "
            "better; try %s",
            job->order.kind == PD_CV ? "cross-" : "", last,
            job->lambda_count < job->grid_count ? "a larger --max-nonzeros"
            : job->options->lambdas.count       ? "smaller --lambdas"
                                                : "a lower --lambda-min-ratio");
}
