#include "study/predict.h"
#include "base/error.h"
#include "base/vector.h"
#include "model/model.h"
#include "store/columns.h"
#include "study/saved.h"

/* The solutions to use: the one for --lambda, a whole path, or the result's own fit. */
static pardal_code choose(const PdSaved *saved, double lambda, int64_t *first, int64_t *count) {
    *first = 0;
    *count = saved->count;
    if (lambda == 0) return PARDAL_OK;
    for (int64_t k = 1; k < saved->count; k++)
        if (fabs(saved->lambda[k] - lambda) < fabs(saved->lambda[*first] - lambda)) *first = k;
    *count = 1;
    /* Loose enough for a lambda that was copied from a printed table. */
    if (fabs(saved->lambda[*first] - lambda) <= 1e-4 * lambda) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT, "the result has no fit for lambda = %g; the nearest is %.9g",
                   lambda, saved->lambda[*first]);
}

static pardal_code apply(PdProblem *problem, const PdSaved *saved, int64_t k, double *z) {
    const PdMatrix *a = &problem->a;
    PdArena arena = {0};
    PdEngine engine;
    PdColumns support = pd_columns_take(&arena, &engine, saved->start[k + 1] - saved->start[k]);
    pardal_code code = pd_engine_init(&engine, &arena, a, 1);
    for (int64_t i = saved->start[k]; i < saved->start[k + 1] && !code; i++)
        pd_columns_append(&support, pd_matrix_column(a, saved->column[i]));
    if (!code) pd_columns_combine(&support, saved->value + saved->start[k], z);
    pd_arena_free(&arena);
    bool finite = isfinite(pd_dot(a->m, z, z));
    for (int64_t i = saved->start[k]; i < saved->start[k + 1] && !code && !finite; i++)
        code = pd_check_column(a, saved->column[i]);
    code = pd_agree(&problem->comm, code);
    if (code) return code;
    pd_sum(&problem->comm, z, a->m);
    for (int i = 0; i < a->m && !isnan(saved->intercept[k]); i++) z[i] += saved->intercept[k];
    return PARDAL_OK;
}

/* Class codes are matched by name where both files name them, as their order may differ. */
static PdEncoding encoding_of(const PdRecord *fit, const PdProblem *problem) {
    int64_t count = 0;
    const double *classes = pd_get_values(fit, "classes", PD_REAL, &count);
    PdEncoding encoding =
        count == 2 ? (PdEncoding){0, 2, {classes[0], classes[1]}} : (PdEncoding){0, 0, {-1, 1}};
    static const char *const keys[] = {"class_names/negative", "class_names/positive"};
    const double *codes = pd_get_values(problem->provenance, "classes", PD_REAL, &count);
    for (int i = 0; i < 2 && count == 2; i++)
        for (int j = 0; j < 2; j++) {
            const char *fitted = pd_get_text(fit, keys[i]),
                       *here = pd_get_text(problem->provenance, keys[j]);
            if (fitted && here && strcmp(fitted, here) == 0) encoding.classes[i] = codes[j];
        }
    return encoding;
}

static double *put_rows(PdRecord *report, const char *name, int64_t count, int m, bool table) {
    return table ? pd_put_table(report, name, count, m) : pd_put_reals(report, name, NULL, m);
}

static void put_figures(PdRecord *report, const char *name, const double *values, int64_t count,
                        bool table) {
    if (table)
        pd_put_reals(report, name, values, count);
    else
        pd_put_real(report, name, values[0]);
}

static pardal_code put_errors(const PdProblem *problem, const PdLoss *loss,
                              const PdEncoding *encoding, const double *z, int64_t count,
                              bool table, PdRecord *report) {
    int m = problem->a.m;
    double *b = pd_take_reals(&report->arena, m), *s = pd_take_reals(&report->arena, m), weight = 0;
    double *error = pd_take_reals(&report->arena, count),
           *accuracy = pd_take_reals(&report->arena, count);
    double *residual = pd_take_reals(&report->arena, m);
    if (report->arena.code) return report->arena.code;
    for (int i = 0; i < m; i++) {
        weight += s[i] = problem->sample_weights ? problem->sample_weights[i] : 1;
        b[i] = s[i] > 0 ? loss->encode(encoding, problem->b[i]) : 0;
        if (isnan(b[i]))
            return pd_fail(PARDAL_ERROR_INPUT,
                           "row %d has the label %g, but the model was fitted on %g and %g; use "
                           "the same labels",
                           i, problem->b[i], encoding->classes[0], encoding->classes[1]);
    }
    for (int64_t k = 0; k < count; k++) {
        error[k] = 2 * loss->residual(&(PdRows){m, b, s}, z + k * m, residual) / weight;
        for (int i = 0; i < m; i++) accuracy[k] += (z[k * m + i] > 0) == (b[i] > 0) ? s[i] : 0;
        accuracy[k] /= weight;
    }
    put_figures(report, loss->error_name, error, count, table);
    if (loss->classifies) put_figures(report, "accuracy", accuracy, count, table);
    return PARDAL_OK;
}

static pardal_code predict(PdProblem *problem, const PdRecord *fit, const PdSaved *saved,
                           double lambda, bool table, PdRecord *report) {
    const char *loss_name = pd_get_text(fit, "loss");
    const PdLoss *loss = NULL;
    int m = problem->a.m;
    int64_t first = 0, count = 0;
    pardal_code code = pd_find_loss(loss_name ? loss_name : "squared", &loss);
    if (!code) code = choose(saved, lambda, &first, &count);
    if (code) return code;
    pd_put_text(report, "command", "predict");
    pd_put_integer(report, "m", m);
    pd_put_integer(report, "n", problem->a.n);
    pd_put_text(report, "loss", loss->name);
    put_figures(report, "lambda", saved->lambda + first, count, table);
    double *z = put_rows(report, "prediction", count, m, table);
    double *probability =
        loss->classifies ? put_rows(report, "probability", count, m, table) : NULL;
    code = pd_agree(&problem->comm, z ? report->arena.code : PARDAL_ERROR_MEMORY);
    for (int64_t k = 0; k < count && !code; k++) code = apply(problem, saved, first + k, z + k * m);
    if (code) return code;
    for (int64_t i = 0; i < count * m && probability; i++) probability[i] = loss->probability(z[i]);
    PdEncoding encoding = encoding_of(fit, problem);
    return pd_agree(&problem->comm,
                    problem->b ? put_errors(problem, loss, &encoding, z, count, table, report)
                               : PARDAL_OK);
}

static pardal_code check_support_was_read(PdProblem *problem, const PdRecord *fit,
                                          const PdSaved *saved, bool path) {
    int64_t count = 0, wanted = 0;
    const double *values =
        pd_get_values(fit, path ? "path/w/data" : "coefficients", PD_REAL, &count);
    for (int64_t k = 0; k < count && problem->comm.rank == 0; k++) wanted += values[k] != 0;
    if (pd_total(&problem->comm, wanted - saved->start[saved->count]) == 0) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "the problem was read for another result's support; read it again for this one");
}

pardal_code pd_predict(PdProblem *problem, const PdRecord *fit, const PdOptions *options,
                       PdRecord *report) {
    bool table = pd_has_path(fit) && !pd_get(fit, "cv/mean") && options->lambda == 0;
    bool path = pd_has_path(fit) && (table || options->lambda > 0);
    PdSaved saved;
    pardal_code code = pd_saved_open(&saved, problem, fit, path);
    if (!code) code = check_support_was_read(problem, fit, &saved, path);
    if (!code) code = predict(problem, fit, &saved, options->lambda, table, report);
    pd_saved_free(&saved);
    return code;
}
