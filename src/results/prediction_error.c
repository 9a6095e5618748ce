#include "results/prediction_error.h"

#include "base/error.h"
#include "model/held_out.h"

void pd_put_figures(PdRecord *report, const char *name, const double *values, int64_t count,
                    bool is_table) {
    if (is_table)
        pd_put_reals(report, name, values, count);
    else
        pd_put_real(report, name, values[0]);
}

static PdEncoding encoding_of(const PdRecord *fit) {
    int64_t count = 0;
    const double *classes = pd_get_values(fit, "classes", PD_REAL, &count);
    return count == 2 ? (PdEncoding){0, 2, {classes[0], classes[1]}} : (PdEncoding){0, 0, {-1, 1}};
}

/* Gives weight 0 to the samples that have no prediction. */
static pardal_code encode_rows(const PdProblem *problem, const PdLoss *loss, const PdRecord *fit,
                               const double *z, double *b, double *s) {
    PdEncoding encoding = encoding_of(fit);
    for (int i = 0; i < problem->a.m; i++) {
        s[i] = isnan(z[i]) ? 0 : problem->sample_weights ? problem->sample_weights[i] : 1;
        b[i] = s[i] > 0 ? loss->encode(&encoding, problem->b[i]) : 0;
        if (isnan(b[i]))
            return pd_fail(
                PARDAL_ERROR_INPUT,
                "row %d has the label %g, but the model was fitted on %g and %g; use "
                "the same labels, or say with --positive-class which stands for the larger",
                i, problem->b[i], encoding.classes[0], encoding.classes[1]);
    }
    return loss->check ? loss->check(&(PdRows){problem->a.m, b, s, NULL}) : PARDAL_OK;
}

static void measure(PdArena *arena, const PdLoss *loss, PdRows rows, PdPredictions predictions,
                    PdRecord *report) {
    int m = rows.m;
    double *error = pd_take_reals(arena, predictions.count),
           *accuracy = pd_take_reals(arena, predictions.count), *known = pd_take_reals(arena, m),
           *auc = pd_take_reals(arena, predictions.count), *residual = pd_take_reals(arena, m),
           weight = 0;
    PdRanked *ranked = pd_take(arena, loss->classifies ? m : 0, sizeof *ranked);
    for (int i = 0; i < m; i++) weight += rows.s[i];
    if (arena->code || weight == 0) return;
    for (int64_t k = 0; k < predictions.count; k++) {
        for (int i = 0; i < m; i++) known[i] = rows.s[i] > 0 ? predictions.z[k * m + i] : 0;
        error[k] = 2 * loss->residual(&rows, known, residual) / weight;
        for (int i = 0; i < m; i++)
            accuracy[k] += (known[i] > 0) == (rows.b[i] > 0) ? rows.s[i] : 0;
        accuracy[k] /= weight;
        if (loss->classifies) auc[k] = pd_auc(&rows, known, ranked);
    }
    pd_put_figures(report, loss->error_name, error, predictions.count, predictions.is_table);
    if (!loss->classifies) return;
    pd_put_figures(report, "accuracy", accuracy, predictions.count, predictions.is_table);
    pd_put_figures(report, "auc", auc, predictions.count, predictions.is_table);
}

pardal_code pd_put_errors(const PdProblem *problem, const PdLoss *loss, const PdRecord *fit,
                          PdPredictions predictions, PdRecord *report) {
    PdArena arena = {0};
    int m = problem->a.m;
    double *b = pd_take_reals(&arena, m), *s = pd_take_reals(&arena, m);
    pardal_code code =
        b && s ? encode_rows(problem, loss, fit, predictions.z, b, s) : PARDAL_ERROR_MEMORY;
    if (!code) measure(&arena, loss, (PdRows){.m = m, .b = b, .s = s}, predictions, report);
    if (!code) code = arena.code;
    pd_arena_free(&arena);
    return code;
}
