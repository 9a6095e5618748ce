#include "study/predict.h"

#include "base/error.h"
#include "base/text_index.h"
#include "base/vector.h"
#include "model/model.h"
#include "problem/samples.h"
#include "store/columns.h"
#include "study/saved.h"

typedef struct {
    PdProblem *problem;
    const PdSupport *support;
    bool imputes;
    /* Its columns count this rank's `places` in the support. Rank 0 also has those that A lacks. */
    PdSaved saved;
    int64_t *places;
    int64_t first, count; /* of the solutions to use */
} Predictor;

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

static int64_t local_column(const Predictor *predictor, int64_t entry) {
    const PdSupport *support = predictor->support;
    int64_t found = support->found[predictor->places[predictor->saved.column[entry]]];
    return pd_local_index(&predictor->problem->a, found);
}

static pardal_code refuse_gap(const Predictor *predictor, int row, int64_t local, bool has_mean) {
    return pd_fail(PARDAL_ERROR_INPUT,
                   "A has NaN or a missing value at row %d, column %lld (counting from 0); fill it "
                   "in, or %s",
                   row, (long long)pd_global_index(&predictor->problem->a, local),
                   has_mean ? "leave out --impute none"
                            : "use a fit that was made with --impute mean, and so has its "
                              "columns' means");
}

/* The slow way, for columns that may miss entries. A row of weight 0 may stay NaN. */
static pardal_code add_with_gaps(const Predictor *predictor, int64_t entry, double *values,
                                 double *z) {
    const PdMatrix *a = &predictor->problem->a;
    const double *weights = predictor->problem->sample_weights;
    int64_t local = local_column(predictor, entry);
    double mean = predictor->support->means[predictor->places[predictor->saved.column[entry]]];
    pd_matrix_decode(a, local, values);
    for (int i = 0; i < a->m; i++) {
        if (isnan(values[i]) && predictor->imputes) values[i] = mean;
        if (isnan(values[i]) && !(weights && weights[i] == 0))
            return refuse_gap(predictor, i, local, !isnan(mean));
        if (fabs(values[i]) > PD_LARGEST_ENTRY) return pd_refuse_entry(a, local, i, values[i]);
        z[i] += predictor->saved.value[entry] * values[i];
    }
    return PARDAL_OK;
}

static pardal_code apply(const Predictor *predictor, int64_t k, double *z) {
    PdProblem *problem = predictor->problem;
    const PdSaved *saved = &predictor->saved;
    const PdMatrix *a = &problem->a;
    PdArena arena = {0};
    PdEngine engine;
    PdColumns support = pd_columns_take(&arena, &engine, saved->start[k + 1] - saved->start[k]);
    double *values = pd_take_reals(&arena, a->m);
    pardal_code code = pd_engine_init(&engine, &arena, a, 1);
    for (int64_t i = saved->start[k]; i < saved->start[k + 1] && !code; i++)
        pd_columns_append(&support, pd_matrix_column(a, local_column(predictor, i)));
    if (!code) pd_columns_combine(&support, saved->value + saved->start[k], z);
    bool finite = isfinite(pd_dot(a->m, z, z));
    if (!finite) pd_zero(a->m, z);
    for (int64_t i = saved->start[k]; i < saved->start[k + 1] && !code && !finite; i++)
        code = add_with_gaps(predictor, i, values, z);
    pd_arena_free(&arena);
    code = pd_agree(&problem->comm, code);
    if (code) return code;
    pd_sum(&problem->comm, z, a->m);
    for (int i = 0; i < a->m && !isnan(saved->intercept[k]); i++) z[i] += saved->intercept[k];
    return PARDAL_OK;
}

static PdEncoding encoding_of(const PdRecord *fit) {
    int64_t count = 0;
    const double *classes = pd_get_values(fit, "classes", PD_REAL, &count);
    return count == 2 ? (PdEncoding){0, 2, {classes[0], classes[1]}} : (PdEncoding){0, 0, {-1, 1}};
}

/* Names the columns with this fault that the chosen solutions need; NULL if there are none. */
static const char *list_lacking(const Predictor *predictor, PdArena *arena, int64_t fault,
                                int64_t *count) {
    const PdSaved *saved = &predictor->saved;
    int64_t first = saved->start[predictor->first],
            end = saved->start[predictor->first + predictor->count];
    const char **names = pd_take(arena, end - first, sizeof *names);
    for (int64_t i = first; names && i < end; i++) {
        int64_t place = predictor->places[saved->column[i]];
        if (predictor->support->found[place] == fault)
            names[i - first] = predictor->support->names[place];
    }
    names = names ? pd_distinct_texts(arena, names, end - first, count) : NULL;
    return names && *count ? pd_list_texts(arena, names, *count) : NULL;
}

static pardal_code check_columns_were_found(const Predictor *predictor, const PdOptions *options) {
    PdArena arena = {0};
    int64_t count = 0;
    const char *absent = list_lacking(predictor, &arena, PD_NO_SUCH_NAME, &count),
               *repeated =
                   absent ? NULL : list_lacking(predictor, &arena, PD_REPEATED_NAME, &count);
    pardal_code code = arena.code;
    if (absent)
        code = pd_fail(PARDAL_ERROR_INPUT,
                       "the fit needs %lld column(s) that A does not have by name: %s; add them, "
                       "or name A's columns as they were named in the fit%s",
                       (long long)count, absent, options->names ? "" : ", with --names");
    if (repeated)
        code = pd_fail(PARDAL_ERROR_INPUT,
                       "the fit needs %lld column(s) whose names are repeated, and which are not "
                       "where they were: %s; give the columns in the fit's order, or different "
                       "names",
                       (long long)count, repeated);
    pd_arena_free(&arena);
    return code;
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
    double *known = pd_take_reals(&report->arena, m);
    if (report->arena.code) return report->arena.code;
    for (int i = 0; i < m; i++) {
        weight += s[i] = problem->sample_weights ? problem->sample_weights[i] : 1;
        b[i] = s[i] > 0 ? loss->encode(encoding, problem->b[i]) : 0;
        if (isnan(b[i]))
            return pd_fail(
                PARDAL_ERROR_INPUT,
                "row %d has the label %g, but the model was fitted on %g and %g; use "
                "the same labels, or say with --positive-class which stands for the larger",
                i, problem->b[i], encoding->classes[0], encoding->classes[1]);
    }
    for (int64_t k = 0; k < count; k++) {
        for (int i = 0; i < m; i++) known[i] = s[i] > 0 ? z[k * m + i] : 0;
        error[k] = 2 * loss->residual(&(PdRows){m, b, s}, known, residual) / weight;
        for (int i = 0; i < m; i++) accuracy[k] += (z[k * m + i] > 0) == (b[i] > 0) ? s[i] : 0;
        accuracy[k] /= weight;
    }
    put_figures(report, loss->error_name, error, count, table);
    if (loss->classifies) put_figures(report, "accuracy", accuracy, count, table);
    return PARDAL_OK;
}

static void describe(const Predictor *predictor, const PdLoss *loss, PdRecord *report) {
    const PdProblem *problem = predictor->problem;
    pd_put_text(report, "command", "predict");
    pd_put_integer(report, "m", problem->a.m);
    pd_put_integer(report, "n", problem->a.n);
    pd_put_text(report, "loss", loss->name);
    pd_put_text(report, "columns_matched_by", predictor->support->by_name ? "name" : "position");
    if (problem->samples.ids)
        pd_put_texts(report, "sample_ids", problem->samples.ids, problem->a.m);
    if (problem->samples.family_ids)
        pd_put_texts(report, "family_ids", problem->samples.family_ids, problem->a.m);
}

static pardal_code predict(const Predictor *predictor, const PdRecord *fit, bool table,
                           PdRecord *report) {
    PdProblem *problem = predictor->problem;
    const char *loss_name = pd_get_text(fit, "loss");
    const PdLoss *loss = NULL;
    int m = problem->a.m;
    int64_t first = predictor->first, count = predictor->count;
    pardal_code code = pd_find_loss(loss_name ? loss_name : "squared", &loss);
    if (code) return code;
    describe(predictor, loss, report);
    put_figures(report, "lambda", predictor->saved.lambda + first, count, table);
    double *z = put_rows(report, "prediction", count, m, table);
    double *probability =
        loss->classifies ? put_rows(report, "probability", count, m, table) : NULL;
    code = pd_agree(&problem->comm, z ? report->arena.code : PARDAL_ERROR_MEMORY);
    for (int64_t k = 0; k < count && !code; k++) code = apply(predictor, first + k, z + k * m);
    if (code) return code;
    for (int64_t i = 0; i < count * m && probability; i++) probability[i] = loss->probability(z[i]);
    PdEncoding encoding = encoding_of(fit);
    return pd_agree(&problem->comm,
                    problem->b ? put_errors(problem, loss, &encoding, z, count, table, report)
                               : PARDAL_OK);
}

/* Hands out the coefficients as to a problem that has only the support, in the fit's order. */
static pardal_code open_solutions(Predictor *predictor, PdArena *arena, const PdRecord *fit,
                                  bool path) {
    PdProblem *problem = predictor->problem, in_fit_order = *problem;
    const PdSupport *support = predictor->support;
    int64_t *columns = pd_take_integers(arena, support->count), count = 0;
    predictor->places = pd_take_integers(arena, support->count);
    pardal_code code = pd_agree(&problem->comm, arena->code);
    if (code) return code;
    for (int64_t k = 0; k < support->count; k++)
        if (support->found[k] < 0 ? problem->comm.rank == 0
                                  : pd_local_index(&problem->a, support->found[k]) >= 0)
            predictor->places[count] = k, columns[count++] = support->columns[k];
    in_fit_order.a.ids = columns;
    in_fit_order.a.local = count;
    if (support->by_name) in_fit_order.a.n = (int64_t)pd_get_number(fit, "n");
    return pd_saved_open(&predictor->saved, &in_fit_order, fit, path);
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

pardal_code pd_predict(PdProblem *problem, const PdRecord *fit, const PdSupport *support,
                       const PdOptions *options, PdRecord *report) {
    bool table = pd_has_path(fit) && !pd_get(fit, "cv/mean") && options->lambda == 0;
    bool path = pd_has_path(fit) && (table || options->lambda > 0);
    const char *impute = pd_sample_rules(problem, options, fit).impute;
    Predictor predictor = {
        .problem = problem, .support = support, .imputes = impute && strcmp(impute, "mean") == 0};
    PdArena arena = {0};
    pardal_code code = open_solutions(&predictor, &arena, fit, path);
    if (!code) code = check_support_was_read(problem, fit, &predictor.saved, path);
    if (!code) code = choose(&predictor.saved, options->lambda, &predictor.first, &predictor.count);
    if (!code) code = pd_agree(&problem->comm, check_columns_were_found(&predictor, options));
    if (!code) code = predict(&predictor, fit, table, report);
    pd_saved_free(&predictor.saved);
    pd_arena_free(&arena);
    return code;
}
