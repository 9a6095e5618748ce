#include "results/prediction_error.h"

#include "base/error.h"
#include "base/vector.h"
#include "model/concordance.h"
#include "problem/covariates.h"
#include "results/outputs.h"

void pd_put_figures(PdRecord *report, const char *name, const double *values, int64_t count,
                    bool is_table) {
    if (is_table)
        pd_put_reals(report, name, values, count);
    else
        pd_put_real(report, name, values[0]);
}

double *pd_put_predictions(PdRecord *report, const char *name, int m, PdPredictions predictions) {
    return predictions.is_table
               ? pd_put_table(report, name, predictions.count, (int64_t)m * pd_outputs_of(report))
               : pd_put_by_output(report, name, NULL, m);
}

static PdEncoding encoding_of(const PdRecord *fit) {
    int64_t count = 0;
    const double *classes = pd_get_values(fit, "classes", PD_REAL, &count);
    return count == 2 ? (PdEncoding){0, 2, {classes[0], classes[1]}} : (PdEncoding){0, 0, {-1, 1}};
}

/* Of a split, only the test rows count, or else the validation rows. A sample that has no
 * prediction never does. */
static pardal_code encode_rows(const PdProblem *problem, const PdLoss *loss, const PdRecord *fit,
                               const double *z, double *b, double *s) {
    PdEncoding encoding = encoding_of(fit);
    const double *weights = problem->samples.test_weights ? problem->samples.test_weights
                                                          : problem->sample_weights,
                 *split = problem->samples.test_weights ? NULL : pd_validation(problem);
    for (int i = 0; i < problem->a.m; i++) {
        s[i] = isnan(z[i]) || (split && split[i] != PD_VALIDATION_ROW) ? 0
               : weights                                               ? weights[i]
                                                                       : 1;
        b[i] = s[i] > 0 && loss->encode ? loss->encode(&encoding, problem->b[i]) : 0;
        if (isnan(b[i]))
            return pd_fail(
                PARDAL_ERROR_INPUT,
                "row %d has the label %g, but the model was fitted on %g and %g; use "
                "the same labels, or say with --positive-class which stands for the larger",
                i, problem->b[i], encoding.classes[0], encoding.classes[1]);
    }
    return loss->check ? loss->check(&(PdRows){.m = problem->a.m, .b = b, .s = s}) : PARDAL_OK;
}

/* On the target's own scale, against its variance in these rows. The parts of a complex target, and
 * many outputs, each have their own mean. */
static double r_squared(const PdLoss *loss, const PdRows *rows, int rows_per_sample,
                        const double *z) {
    double weight = pd_sum_of(rows->m, rows->s) / rows_per_sample, errors = 0, squares = 0;
    for (int64_t k = 0; k < rows->outputs; k++, z += rows->m) {
        const double *b = rows->b + k * rows->stride;
        double means[2] = {0};
        for (int i = 0; i < rows->m; i++) means[i % rows_per_sample] += rows->s[i] * b[i];
        for (int i = 0; i < rows->m; i++) {
            double error = b[i] - (loss->response ? loss->response(z[i]) : z[i]),
                   mean = means[i % rows_per_sample] / weight;
            errors += rows->s[i] * error * error;
            squares += rows->s[i] * (b[i] - mean) * (b[i] - mean);
        }
    }
    return squares > 0 ? 1 - errors / squares : NAN;
}

/* No constant changes a loss of times, but a large one would take its risks out of range. */
static void take_known(const PdRows *rows, const double *z, double *known) {
    int64_t m = rows->m;
    for (int64_t k = 0; k < rows->outputs; k++)
        for (int64_t i = 0; i < m; i++) known[k * m + i] = rows->s[i] > 0 ? z[k * m + i] : 0;
    double mean = rows->risk_sets ? pd_dot(m, rows->s, known) / pd_sum_of(m, rows->s) : 0;
    for (int64_t i = 0; i < m; i++) known[i] -= mean;
}

static void measure(PdArena *arena, const PdLoss *loss, PdRows rows, int rows_per_sample,
                    PdPredictions predictions, PdFigureNames names, PdRecord *report) {
    enum { ERROR, R_SQUARED, ACCURACY, AUC, CONCORDANCE, FIGURES };
    bool classifies = loss->classifies || loss->target == PD_CLASSES;
    const char *figures[FIGURES] = {loss->error_name, classifies || rows.risk_sets ? NULL : "r2",
                                    classifies ? "accuracy" : NULL, loss->classifies ? "auc" : NULL,
                                    rows.risk_sets ? "concordance" : NULL};
    int m = rows.m, used = 0;
    int64_t count = predictions.count, length = (int64_t)m * rows.outputs;
    double *values = pd_allocate_reals(arena, FIGURES * count),
           *known = pd_allocate_reals(arena, length), *residual = pd_allocate_reals(arena, length),
           weight = pd_sum_of(m, rows.s);
    PdRanked *ranked = pd_allocate(arena, loss->classifies ? m : 0, sizeof *ranked);
    PdConcordanceRoom room =
        rows.risk_sets ? pd_concordance_allocate(arena, &rows) : (PdConcordanceRoom){0};
    for (int i = 0; i < m; i++) used += rows.s[i] > 0;
    if (*names.prefix && !*names.suffix)
        pd_put_integer(report, pd_sprintf(arena, "%ssamples", names.prefix), used);
    if (arena->code || weight == 0) return;
    for (int64_t k = 0; k < count; k++) {
        take_known(&rows, predictions.z + k * length, known);
        values[ERROR * count + k] = 2 * loss->residual(&rows, known, residual) / weight;
        if (figures[ACCURACY])
            values[ACCURACY * count + k] = pd_weight_of_right(&rows, known) / weight;
        if (figures[AUC]) values[AUC * count + k] = pd_auc(&rows, known, ranked);
        if (figures[CONCORDANCE])
            values[CONCORDANCE * count + k] = pd_concordance(&rows, known, &room);
        if (figures[R_SQUARED])
            values[R_SQUARED * count + k] = r_squared(loss, &rows, rows_per_sample, known);
    }
    for (int f = 0; f < FIGURES; f++)
        if (figures[f])
            pd_put_figures(report,
                           pd_sprintf(arena, "%s%s%s", names.prefix, figures[f], names.suffix),
                           values + f * count, count, predictions.is_table);
}

pardal_code pd_put_errors(const PdProblem *problem, const PdLoss *loss, const PdRecord *fit,
                          PdPredictions predictions, PdFigureNames names, PdRecord *report) {
    PdArena arena = {0};
    int m = problem->a.m;
    double *b = pd_allocate_reals(&arena, m), *s = pd_allocate_reals(&arena, m);
    pardal_code code =
        b && s ? encode_rows(problem, loss, fit, predictions.z, b, s) : PARDAL_ERROR_MEMORY;
    PdRows rows = {m,
                   pd_has_outputs(fit) || !loss->encode ? problem->b : b,
                   s,
                   NULL,
                   pd_outputs_of(fit),
                   m,
                   &problem->samples.survival,
                   .parts = pd_alone()};
    const char *ties = pd_get_text(fit, "ties");
    if (!code && loss->target == PD_TIMES)
        rows.risk_sets = pd_risk_sets_make(&arena, &rows, !ties || strcmp(ties, "efron") == 0);
    if (!code && !arena.code)
        measure(&arena, loss, rows, pd_rows_per_sample(problem), predictions, names, report);
    if (!code) code = arena.code;
    pd_arena_free(&arena);
    return code;
}

pardal_code pd_put_test_figures(PdProblem *problem, const PdLoss *loss, const PdRecord *fit,
                                PdPredictions predictions, PdRecord *report) {
    PdArena arena = {0};
    int64_t m = problem->a.m, outputs = 0;
    const double *intercept = pd_get_values(fit, "covariates_alone/intercept", PD_REAL, &outputs);
    double *alone = pd_allocate_reals(&arena, m * pd_outputs_of(fit));
    pardal_code code =
        pd_agree(&problem->comm, alone ? pd_put_errors(problem, loss, fit, predictions,
                                                       (PdFigureNames){"test/", ""}, report)
                                       : PARDAL_ERROR_MEMORY);
    if (!code && outputs == pd_outputs_of(fit)) {
        for (int64_t i = 0; i < m * outputs; i++)
            alone[i] = isnan(predictions.z[i]) ? NAN : intercept[i / m];
        code = pd_add_known_covariates(problem, fit, "covariates_alone/covariates", alone);
        if (!code)
            code = pd_agree(&problem->comm,
                            pd_put_errors(problem, loss, fit, (PdPredictions){alone, 1, false},
                                          (PdFigureNames){"test/", "_covariates"}, report));
    }
    pd_arena_free(&arena);
    return code;
}
