#include "results/predict.h"

#include "base/error.h"
#include "base/monitor.h"
#include "base/text_index.h"
#include "base/vector.h"
#include "model/model.h"
#include "model/state.h"
#include "problem/covariates.h"
#include "problem/samples.h"
#include "results/class_predictions.h"
#include "results/imputed_entries.h"
#include "results/lists.h"
#include "results/outputs.h"
#include "results/saved.h"
#include "results/survival_curves.h"
#include "results/variant_report.h"
#include "store/columns.h"
#include "store/disk.h"

typedef struct {
    PdProblem *problem;
    const PdSupport *support;
    const PdOptions *options;
    bool imputes, of_path;
    /* Its columns count this rank's `places` in the support. Rank 0 also has those that A lacks. */
    PdSaved saved;
    int64_t *places;
    int64_t first, count; /* of the solutions to use */
    PdImputedEntries imputed;
} Predictor;

/* Loose enough for a lambda that was copied from a printed table. */
static const double lambda_slack = 1e-4;

/* The solutions to use: the one for --lambda, a whole path, or the result's own fit. */
static pardal_code choose(const PdSaved *saved, double lambda, int64_t *first, int64_t *count) {
    *first = 0;
    *count = saved->count;
    if (isnan(lambda)) return PARDAL_OK;
    for (int64_t k = 1; k < saved->count; k++)
        if (fabs(saved->lambda[k] - lambda) < fabs(saved->lambda[*first] - lambda)) *first = k;
    *count = 1;
    if (fabs(saved->lambda[*first] - lambda) <= lambda_slack * lambda) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT, "the result has no fit for lambda = %g; the nearest is %.9g",
                   lambda, saved->lambda[*first]);
}

/* One coefficient, and the column of the problem that it weighs. */
typedef struct {
    double w, mean; /* the mean is the fit's */
    int64_t place;  /* in the support */
    int64_t local;  /* -1 for a variant that A lacks */
    bool swapped;   /* the fit's allele is the one that the column does not count */
    int64_t output;
} Term;

enum { ALLELES_PER_CALL = 2 };

static Term term_at(const Predictor *predictor, int64_t entry) {
    const PdSupport *support = predictor->support;
    int64_t place = predictor->places[predictor->saved.column[entry]],
            found = support->found[place];
    return (Term){predictor->saved.value[entry],
                  support->means[place],
                  place,
                  found < 0 ? -1 : pd_local_index(&predictor->problem->a, found),
                  support->notes[place] & PD_SWAPPED,
                  pd_output_at(predictor->saved.output, entry)};
}

static PdColumn column_of(const Predictor *predictor, Term term) {
    PdColumn column = pd_matrix_column(&predictor->problem->a, term.local);
    if (predictor->imputes && !isnan(term.mean))
        pd_column_fill_gaps(&column, term.swapped ? ALLELES_PER_CALL - term.mean : term.mean);
    if (term.swapped) column.shift = ALLELES_PER_CALL, column.scale = -1;
    return column;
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
static pardal_code add_with_gaps(const Predictor *predictor, Term term, double *values, double *z) {
    const PdMatrix *a = &predictor->problem->a;
    const double *weights = predictor->problem->sample_weights;
    if (term.local < 0) return PARDAL_OK;
    pd_matrix_decode(a, term.local, values);
    for (int i = 0; i < a->m; i++) {
        double x = term.swapped ? ALLELES_PER_CALL - values[i] : values[i];
        if (isnan(x) && predictor->imputes) x = term.mean;
        if (isnan(x) && !(weights && weights[i] == 0))
            return predictor->problem->is_real_form
                       ? pd_refuse_entry(a, term.local, i, x)
                       : refuse_gap(predictor, i, term.local, !isnan(term.mean));
        if (fabs(x) > PD_LARGEST_ENTRY) return pd_refuse_entry(a, term.local, i, x);
        z[i] += term.w * x;
    }
    return PARDAL_OK;
}

static bool opens_column(const Predictor *predictor, int64_t first, int64_t entry) {
    return entry == first || predictor->saved.column[entry] != predictor->saved.column[entry - 1];
}

/* What these entries of a solution add to A w. Their columns are in memory. */
static pardal_code combine(const Predictor *predictor, PdArena *arena, int64_t first, int64_t end,
                           double *z) {
    const PdMatrix *a = &predictor->problem->a;
    int64_t outputs = predictor->saved.outputs, length = outputs * a->m, most = 0;
    for (int64_t i = first; i < end; i++) most += opens_column(predictor, first, i);
    PdEngine engine;
    PdColumns columns = pd_columns_allocate(arena, &engine, most);
    double *w = pd_allocate_reals(arena, most * outputs), *values = pd_allocate_reals(arena, a->m),
           *lacking = pd_allocate_reals(arena, outputs);
    pardal_code code = pd_engine_init(&engine, arena, a, 1);
    if (code) return code;
    for (int64_t i = first; i < end; i++) {
        Term term = term_at(predictor, i);
        if (term.local < 0) {
            lacking[term.output] += term.w * term.mean;
            continue;
        }
        if (predictor->imputes && !isnan(term.mean))
            pd_count_imputed(&predictor->imputed, term.place, a, term.local);
        if (opens_column(predictor, first, i))
            pd_columns_append(&columns, column_of(predictor, term));
        w[term.output * most + columns.count - 1] = term.w;
    }
    pd_columns_many_combine(&columns, w, most, (int)outputs, z);
    bool finite = isfinite(pd_dot(length, z, z));
    if (!finite) pd_zero(length, z);
    for (int64_t i = first; i < end && !code && !finite; i++) {
        Term term = term_at(predictor, i);
        code = add_with_gaps(predictor, term, values, z + term.output * a->m);
    }
    for (int64_t i = 0; i < length; i++) z[i] += lacking[i / a->m];
    return code;
}

/* This rank's share of A w. From disk, it takes as many columns at a time as fit. */
static pardal_code multiply(const Predictor *predictor, PdArena *arena, int64_t k, double *z) {
    const PdMatrix *a = &predictor->problem->a;
    int64_t first = predictor->saved.start[k], end = predictor->saved.start[k + 1];
    if (!a->disk) return combine(predictor, arena, first, end, z);
    int64_t *locals = pd_allocate_integers(arena, end - first);
    int64_t length = (int64_t)a->m * predictor->saved.outputs;
    double *part = pd_allocate_reals(arena, length);
    pardal_code code = arena->code;
    pd_zero(length, z);
    for (int64_t next = first; first < end && !code; first = next) {
        int64_t count = 0;
        for (double room = a->disk->room; next < end && (room > 0 || count == 0); next++) {
            int64_t local = term_at(predictor, next).local;
            if (local >= 0 && opens_column(predictor, first, next))
                locals[count++] = local, room -= pd_bytes_to_hold(a, local);
        }
        PdHold hold;
        PdArena scratch = {0};
        code = pd_hold(&hold, a, locals, count);
        if (!code) code = combine(predictor, &scratch, first, next, part);
        pd_axpy(length, 1, part, z);
        pd_arena_free(&scratch);
        pd_let_go(&hold);
    }
    return code ? code
                : pd_disk_check(a, predictor->problem->support_only &&
                                       k + 1 == predictor->first + predictor->count);
}

static pardal_code apply(const Predictor *predictor, int64_t k, double *z) {
    PdProblem *problem = predictor->problem;
    int64_t m = problem->a.m, length = m * predictor->saved.outputs;
    const double *intercept = predictor->saved.intercept + k * predictor->saved.outputs;
    PdArena arena = {0};
    pardal_code code = pd_agree(&problem->comm, multiply(predictor, &arena, k, z));
    pd_arena_free(&arena);
    if (code) return code;
    pd_sum(&problem->comm, z, length);
    if (predictor->options->score_only) return PARDAL_OK;
    for (int64_t i = 0; i < length && !isnan(*intercept); i++) z[i] += intercept[i / m];
    return pd_add_covariates_and_offset(problem, predictor->support->fit, predictor->options,
                                        predictor->of_path ? "path/covariates"
                                                           : "covariates/coefficients",
                                        k, k == predictor->first, z);
}

/* Names the columns with this fault that the chosen solutions need; NULL if there are none. */
static const char *list_lacking(const Predictor *predictor, PdArena *arena, int64_t fault,
                                int64_t *count) {
    const PdSaved *saved = &predictor->saved;
    int64_t first = saved->start[predictor->first],
            end = saved->start[predictor->first + predictor->count];
    const char **names = pd_allocate(arena, end - first, sizeof *names);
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

static pardal_code report_variants(const Predictor *predictor, PdArena *arena, PdRecord *report) {
    const PdSaved *saved = &predictor->saved;
    PdComm *comm = &predictor->problem->comm;
    double *effects = pd_allocate_reals(arena, predictor->support->count);
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    for (int64_t i = saved->start[predictor->first];
         i < saved->start[predictor->first + predictor->count]; i++)
        effects[predictor->places[saved->column[i]]] += fabs(saved->value[i]);
    return pd_report_variants(comm, predictor->options, predictor->support, effects,
                              predictor->imputes, report);
}

static void warn_of_unchecked_alleles(const Predictor *predictor) {
    const PdProblem *problem = predictor->problem;
    bool fit_has_them = pd_get(predictor->support->fit, "support_alleles");
    if (fit_has_them || pd_matrix_traits(&problem->a)->counts_alleles)
        pd_warn(predictor->options, &problem->comm,
                "the %s names no alleles, so none are checked; each column must count the same "
                "allele as in the fit",
                fit_has_them ? "problem" : "fit");
}

static void describe(const Predictor *predictor, const PdLoss *loss, PdRecord *report) {
    const PdProblem *problem = predictor->problem;
    pd_put_text(report, "command", "predict");
    pd_put_integer(report, "m", problem->a.m);
    pd_put_integer(report, "n", pd_full_width(&problem->a));
    pd_put_text(report, "loss", loss->name);
    const PdRecord *fit = predictor->support->fit;
    if (pd_has_outputs(fit)) pd_put_integer(report, "num_outputs", pd_outputs_of(fit));
    if (pd_has_outputs(fit) && pd_get(fit, "outputs")) pd_put_entry(report, pd_get(fit, "outputs"));
    if (predictor->options->format) pd_put_text(report, "format", predictor->options->format);
    pd_put_text(report, "columns_matched_by",
                predictor->support->by_variant ? "variant"
                : predictor->support->by_name  ? "name"
                                               : "position");
}

static pardal_code check_some_prediction(const double *z, int m) {
    for (int i = 0; i < m; i++)
        if (!isnan(z[i])) return PARDAL_OK;
    return pd_fail(
        PARDAL_ERROR_INPUT,
        "none of the %d samples would get a prediction, as each lacks a covariate, the "
        "offset or all its calls, or has a level that the fit has not seen; check the IDs "
        "in their tables, or give --score-only, which needs no covariates",
        m);
}

static pardal_code report_errors(const Predictor *predictor, const PdLoss *loss,
                                 PdPredictions predictions, PdRecord *report) {
    PdProblem *problem = predictor->problem;
    const PdOptions *options = predictor->options;
    const PdRecord *fit = predictor->support->fit;
    pardal_code code = pd_agree(&problem->comm, pd_put_errors(problem, loss, fit, predictions,
                                                              (PdFigureNames){"", ""}, report));
    if (!code) return pd_put_test_figures(problem, loss, fit, predictions, report);
    /* Nobody asked for the .fam's phenotype, so it must not stand in the way. */
    if (code != PARDAL_ERROR_INPUT || !predictor->support->by_variant || options->target ||
        options->targets)
        return code;
    pd_warn(options, &problem->comm, "no error is computed, as %s", pd_message());
    return PARDAL_OK;
}

static pardal_code check_times(const PdOptions *options, const PdRecord *fit, bool table) {
    if (options->times.count == 0) return PARDAL_OK;
    const char *fault =
        !pd_is_of_times(fit)                    ? "needs a fit of --loss cox; drop it"
        : options->score_only || options->relax ? "cannot be combined with --score-only or "
                                                  "--relax, which have no baseline hazard; drop one"
        : table ? "needs one fit, and the result is a path that chose none; add --lambda"
                : NULL;
    return fault ? pd_fail(PARDAL_ERROR_INPUT, "--times %s", fault) : PARDAL_OK;
}

/* What the linear predictors say of the target. */
static pardal_code put_responses(const Predictor *predictor, const PdLoss *loss,
                                 PdPredictions predictions, PdRecord *report) {
    PdProblem *problem = predictor->problem;
    const PdRecord *fit = predictor->support->fit;
    int m = problem->a.m;
    double *response =
        loss->response ? pd_put_predictions(report, loss->response_name, m, predictions) : NULL;
    for (int64_t i = 0; i < predictions.count * m && response; i++)
        response[i] = loss->response(predictions.z[i]);
    if (loss->target == PD_CLASSES) pd_put_classes(fit, m, predictions, report);
    if (predictor->options->times.count == 0) return pd_agree(&problem->comm, report->arena.code);
    return pd_put_survival(problem, fit, predictor->of_path ? predictor->first : -1,
                           predictor->options, predictions.z, report);
}

static pardal_code predict(const Predictor *predictor, PdArena *arena, bool table,
                           PdRecord *report) {
    PdProblem *problem = predictor->problem;
    const PdRecord *fit = predictor->support->fit;
    const char *loss_name = pd_get_text(fit, "loss");
    const PdLoss *loss = NULL;
    int m = problem->a.m;
    int64_t first = predictor->first, count = predictor->count;
    pardal_code code = pd_find_loss(loss_name ? loss_name : "squared", &loss);
    if (!code) code = check_times(predictor->options, fit, table);
    if (!code && (pd_has_outputs(fit) ? loss->target == PD_TIMES || loss->response
                                      : loss->target == PD_CLASSES))
        code = pd_fail(PARDAL_ERROR_INPUT,
                       "the result's outputs do not suit its loss; give a file that pardal wrote");
    if (code) return code;
    describe(predictor, loss, report);
    pd_put_figures(report, "lambda", predictor->saved.lambda + first, count, table);
    bool is_whole = !predictor->options->score_only;
    int64_t outputs = predictor->saved.outputs, length = outputs * m;
    double *shown = pd_put_predictions(report, is_whole ? "prediction" : "score", m,
                                       (PdPredictions){NULL, count, table}),
           *z = outputs > 1 ? pd_allocate_reals(arena, count * length) : shown;
    code = pd_agree(&problem->comm, z ? report->arena.code : PARDAL_ERROR_MEMORY);
    for (int64_t k = 0; k < count && !code; k++) code = apply(predictor, first + k, z + k * length);
    if (!code)
        code = pd_report_imputed(&predictor->imputed, problem, predictor->options, z,
                                 count * outputs, report);
    if (!code && predictor->support->by_variant) code = report_variants(predictor, arena, report);
    if (!code) code = check_some_prediction(z, m);
    if (code) return code;
    for (int64_t k = 0; k < count && z != shown; k++)
        pd_flip(outputs, m, z + k * length, shown + k * length);
    PdPredictions predictions = {z, count, table};
    if (is_whole) code = put_responses(predictor, loss, predictions, report);
    return !code && problem->b && is_whole ? report_errors(predictor, loss, predictions, report)
                                           : code;
}

/* Hands out the coefficients as to a problem that has only the support, in the fit's order. */
static pardal_code open_solutions(Predictor *predictor, PdArena *arena, const PdRecord *fit,
                                  bool path) {
    PdProblem *problem = predictor->problem, in_fit_order = *problem;
    const PdSupport *support = predictor->support;
    int64_t *columns = pd_allocate_integers(arena, support->count), count = 0;
    predictor->places = pd_allocate_integers(arena, support->count);
    pardal_code code = pd_agree(&problem->comm, arena->code);
    if (code) return code;
    for (int64_t k = 0; k < support->count; k++)
        if (support->found[k] < 0 ? problem->comm.rank == 0
                                  : pd_local_index(&problem->a, support->found[k]) >= 0)
            predictor->places[count] = k, columns[count++] = support->columns[k];
    in_fit_order.a.ids = columns;
    in_fit_order.a.local = count;
    if (support->by_name) in_fit_order.a.n = (int64_t)pd_get_number(fit, "n") - problem->a.left_out;
    return pd_saved_open(&predictor->saved, &in_fit_order, fit, path);
}

static pardal_code check_support_was_read(PdProblem *problem, PdArena *arena, const PdRecord *fit,
                                          const PdSaved *saved, bool path) {
    PdLists lists;
    pardal_code code = pd_find_lists(&problem->comm, arena, fit, path, &lists);
    if (code) return code;
    int64_t wanted = 0;
    for (int64_t i = 0; i < pd_list_start(&lists, lists.count); i++) wanted += lists.value[i] != 0;
    if (pd_total(&problem->comm, wanted - saved->start[saved->count]) == 0) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "the problem was read for another result's support; read it again for this one");
}

pardal_code pd_predict(PdProblem *problem, const PdRecord *fit, const PdSupport *support,
                       const PdOptions *options, PdRecord *report) {
    bool has_choice = pd_get(fit, "cv/mean") || pd_get(fit, "validation/error");
    bool table = pd_has_path(fit) && !has_choice && !options->relax && isnan(options->lambda);
    /* A refit is no point of the path. */
    bool asks_for_own =
        fabs(pd_get_number(fit, "lambda") - options->lambda) <= lambda_slack * options->lambda &&
        pd_get(fit, "refit_samples");
    bool path = pd_has_path(fit) && (table || options->lambda >= 0) && !asks_for_own;
    const char *impute = pd_sample_rules(problem, options, fit).impute;
    Predictor predictor = {.problem = problem,
                           .support = support,
                           .options = options,
                           .of_path = path,
                           .imputes = impute && strcmp(impute, "mean") == 0};
    /* The rest of the memory is for the predictions. */
    if (problem->a.disk) problem->a.disk->room = pd_memory_available(&problem->node) / 3;
    PdArena arena = {0};
    predictor.imputed = pd_take_imputed_entries(&arena, support, problem->a.m);
    pardal_code code = open_solutions(&predictor, &arena, fit, path);
    if (!code) code = check_support_was_read(problem, &arena, fit, &predictor.saved, path);
    if (!code) code = choose(&predictor.saved, options->lambda, &predictor.first, &predictor.count);
    if (!code && !support->by_variant)
        code = pd_agree(&problem->comm, check_columns_were_found(&predictor, options));
    if (!code && !support->by_variant) warn_of_unchecked_alleles(&predictor);
    if (!code) code = predict(&predictor, &arena, table, report);
    pd_saved_free(&predictor.saved);
    pd_arena_free(&arena);
    return code;
}
