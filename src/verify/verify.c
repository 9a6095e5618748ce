#include "verify/verify.h"

#include <string.h>

#include "base/error.h"
#include "base/text_index.h"
#include "base/vector.h"
#include "store/disk.h"
#include "store/operator.h"
#include "verify/audit.h"

/* Allowances for the rounding of a gap, and of a recorded objective. */
static const double gap_rounding = 1e-14, objective_rounding = 1e-9;
/* And of a recorded validation error. */
static const double error_rounding = 1e-6;

static double tolerance_of(const PdRecord *fit, const PdOptions *options) {
    return pd_get_number(fit, "tol") > 0 ? pd_get_number(fit, "tol") : options->tol;
}

static pardal_code check_problem(const PdProblem *problem, const PdRecord *fit) {
    const struct {
        const char *key, *option;
        bool present;
    } parts[] = {{"has_sample_weights", "--sample-weights", problem->sample_weights != NULL},
                 {"has_penalty_weights", "--penalty-weights", problem->penalty_weights != NULL},
                 {"has_groups", "--groups", problem->groups.start != NULL},
                 {"has_lower", "--lower", problem->lower || pd_get(fit, "lower")},
                 {"has_upper", "--upper", problem->upper || pd_get(fit, "upper")},
                 {"num_covariates", "--covariates", problem->samples.given[PD_COVARIATE] != NULL},
                 {"has_start", "--start", problem->samples.given[PD_START] != NULL},
                 {"has_strata", "--strata", problem->samples.given[PD_STRATUM] != NULL},
                 {"has_offset", "--offset", pd_offset(problem) != NULL},
                 {"has_validation", "--validation", pd_validation(problem) != NULL}};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        if (pd_get_number(fit, parts[i].key) > 0 && !parts[i].present)
            return pd_fail(PARDAL_ERROR_INPUT, "the result was fitted with %s; give the same here",
                           parts[i].option);
    bool is_joint = pd_get(fit, "num_outputs") && !pd_get(fit, "classes");
    if (is_joint ? !problem->samples.joint_targets
                 : pd_get(fit, "ties") && !problem->samples.given[PD_EVENT])
        return pd_fail(PARDAL_ERROR_INPUT, "the result was fitted with %s; give the same here",
                       is_joint ? "--targets" : "--event");
    double m = pd_get_number(fit, "m");
    if (!isnan(m) && m != problem->a.m)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "the result was fitted on %.0f rows but A has %d; give the problem that it came from",
            m, problem->a.m);
    return pd_check_whole_problem(problem);
}

static pardal_code check_operator(const PdProblem *problem, const PdRecord *fit,
                                  const PdOptions *options) {
    bool needs_entries =
        pd_get_number(fit, "fit_intercept") > 0 || pd_get_number(fit, "standardize") > 0;
    for (int64_t g = 0; g < pd_block_count(problem); g++)
        needs_entries |= pd_block_weight(problem, g) == 0;
    if (needs_entries)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--intercept, --standardize and penalty weights of 0 need the entries of A, "
                       "and this A is an operator; give the matrix that the result was fitted to");
    return pd_operator_begin(&problem->a, tolerance_of(fit, options));
}

static PdAuditedPenalty read_penalty(const PdProblem *problem, const PdRecord *fit) {
    double rho = pd_get_number(fit, "l1_ratio"), tau = pd_get_number(fit, "group_l1_ratio"),
           lower = pd_get_number(fit, "lower"), upper = pd_get_number(fit, "upper");
    bool nonnegative = pd_get_number(fit, "nonnegative") > 0;
    return (PdAuditedPenalty){.rho = rho >= 0 && rho <= 1 ? rho : 1,
                              .tau = tau >= 0 && tau <= 1 ? tau : 0,
                              .lower = nonnegative  ? 0
                                       : lower <= 0 ? lower
                                                    : -INFINITY,
                              .upper = upper >= 0 ? upper : INFINITY,
                              .lowers = nonnegative ? NULL : problem->lower,
                              .uppers = problem->upper};
}

static pardal_code read_model(PdAudit *audit, const PdRecord *fit, const double *split) {
    const PdProblem *problem = audit->problem;
    const char *loss = pd_get_text(fit, "loss") ? pd_get_text(fit, "loss") : audit->options->loss,
               *ties = pd_get_text(fit, "ties");
    audit->model = (PdAuditedModel){.m = problem->a.m,
                                    .outputs = pd_outputs_of(fit),
                                    .joins_outputs = pd_get_number(fit, "multi_task") > 0,
                                    .survival = &problem->samples.survival,
                                    .by_efron = ties && strcmp(ties, "efron") == 0,
                                    .intercept = pd_get_number(fit, "fit_intercept") > 0 || ties,
                                    .standardize = pd_get_number(fit, "standardize") > 0,
                                    .penalty = read_penalty(problem, fit)};
    pardal_code code = pd_audited_loss_named(loss, &audit->model.loss);
    if (code) return code;
    PdAuditedModel *model = &audit->model;
    bool is_of_classes = pd_get(fit, "num_outputs") && pd_get(fit, "classes");
    if ((model->loss == PD_AUDITED_COX) != (ties != NULL) ||
        (model->loss == PD_AUDITED_MULTINOMIAL) != is_of_classes ||
        (model->outputs > 1 && !is_of_classes && model->loss != PD_AUDITED_SQUARED))
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "the result does not have what its loss needs; give a file that pardal wrote");
    /* A column's entries then count each by itself. */
    if (model->outputs > 1 && !model->joins_outputs) model->penalty.tau = 1;
    audit->metric = pd_get_text(fit, "metric") ? pd_get_text(fit, "metric") : "error";
    audit->split = split;
    return pd_audited_rows(&audit->model, &audit->arena, problem->b, problem->sample_weights,
                           pd_offset(problem), split);
}

/* On rank 0. */
static pardal_code check_covariates(PdAudit *audit, const PdRecord *fit, const PdSaved *own) {
    const PdDesign *design = &audit->design;
    int64_t count = 0;
    const char *const *names = pd_get_values(fit, "covariates/names", PD_TEXT, &count);
    bool same = count == design->count && count == own->covariate_count;
    for (int64_t j = 0; j < count && same; j++) same = strcmp(names[j], design->names[j]) == 0;
    if (same) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "the result has the covariates %s, but the data give %s; give those that it was "
                   "fitted with, in that order",
                   count ? pd_list_texts(&audit->arena, names, count) : "(none)",
                   design->count ? pd_list_texts(&audit->arena, design->names, design->count)
                                 : "none");
}

static pardal_code add_claims(PdAudit *audit, const PdSaved *saved) {
    for (int64_t k = 0; k < saved->count; k++) {
        if (!(saved->lambda[k] >= 0 && isfinite(saved->lambda[k])))
            return pd_fail(
                PARDAL_ERROR_INPUT,
                "the result has no valid 'lambda'; give a file that solve, path or cv wrote");
        audit->claims[audit->count++] = (PdClaim){
            .lambda = saved->lambda[k],
            .recorded_objective = saved->objective[k],
            .recorded_error = saved->error[k],
            .intercept = saved->intercept + k * saved->outputs,
            .output = saved->output ? saved->output + saved->start[k] : NULL,
            .column = saved->column + saved->start[k],
            .value = saved->value + saved->start[k],
            .nonzeros = saved->start[k + 1] - saved->start[k],
            .covariates = saved->covariates
                              ? saved->covariates + k * saved->covariate_count * saved->outputs
                              : NULL,
            .duals = &saved->duals,
            .row = k};
    }
    return PARDAL_OK;
}

static pardal_code list_claims(PdAudit *audit, const PdRecord *fit, const PdSaved *own,
                               const PdSaved *path) {
    audit->claims = pd_allocate(&audit->arena, own->count + path->count, sizeof *audit->claims);
    pardal_code code = audit->arena.code;
    if (!code && audit->problem->comm.rank == 0) code = check_covariates(audit, fit, own);
    if (!code) code = add_claims(audit, own);
    return pd_agree(&audit->problem->comm, code ? code : add_claims(audit, path));
}

static pardal_code audit_in_hand(PdAudit *audit, double *zs) {
    int64_t m = audit->model.m, length = m * audit->model.outputs;
    for (int64_t k = 0; k < audit->count; k++) {
        PdClaim *claim = &audit->claims[k];
        claim->z = zs + k * length;
        claim->theta = audit->thetas + k * length;
        if (!claim->duals->values) continue;
        pd_spread_get(claim->duals, &audit->problem->comm, claim->row, 1, claim->z);
        pd_flip(m, audit->model.outputs, claim->z, claim->theta);
    }
    pd_zero(audit->count * length, zs);
    pardal_code code = pd_audit_objectives(audit);
    if (!code && audit->split) code = pd_audit_validation(audit);
    if (!code) code = pd_audit_dual_points(audit);
    return code ? code : pd_audit_constraints(audit);
}

/* How many claims share a pass. On disk, as many as there is room for. */
static int64_t claims_at_once(PdProblem *problem, int64_t m) {
    /* The claims in hand may have this many entries, and one more for so many columns. */
    enum { FREE_ENTRIES = 1 << 22, COLUMNS_PER_CLAIM = 1000, FEWEST = 4 };
    /* Each takes this much for a row, and all this share of the memory. */
    static const double row_bytes = 20, share = 0.4;
    if (problem->a.products) return 1;
    int64_t usual =
        pd_max(FEWEST, FREE_ENTRIES / m + problem->a.n / problem->comm.size / COLUMNS_PER_CLAIM);
    double shortage = -pd_memory_available(&problem->node);
    pd_max_over_ranks(&problem->comm, &shortage, 1);
    double room = share * -shortage / (row_bytes * (double)m);
    return (int64_t)fmax(1, fmin(room, problem->a.disk ? INT32_MAX : (double)usual));
}

static pardal_code audit_claims(PdAudit *audit) {
    PdComm *comm = &audit->problem->comm;
    PdClaim *all = audit->claims;
    int64_t count = audit->count, m = (int64_t)audit->model.m * audit->model.outputs,
            most = claims_at_once(audit->problem, m);
    audit->passes = (count + most - 1) / most;
    audit->thetas = pd_allocate_reals(&audit->arena, pd_min(most, count) * m);
    double *zs = pd_allocate_reals(&audit->arena, pd_min(most, count) * m);
    pardal_code code = pd_agree(comm, audit->arena.code);
    for (int pass = 0; pass < audit->passes && !code; pass++) {
        int64_t first = pd_part_start(count, pass, (int)audit->passes);
        audit->pass = pass;
        audit->claims = all + first;
        audit->count = pd_part_start(count, pass + 1, (int)audit->passes) - first;
        code = audit_in_hand(audit, zs);
    }
    audit->claims = all;
    audit->count = count;
    return code;
}

static bool is_refit(const PdRecord *fit) {
    return pd_get(fit, "refit_samples") != NULL;
}

/* The path is of the training rows, and the result's own fit of the validation rows too. */
static pardal_code audit_with_refit(PdAudit *audit, const PdRecord *fit) {
    PdClaim *all = audit->claims;
    int64_t count = audit->count;
    audit->claims = all + 1, audit->count = count - 1;
    pardal_code code = count > 1 ? audit_claims(audit) : PARDAL_OK;
    audit->claims = all, audit->count = 1;
    if (!code) code = pd_agree(&audit->problem->comm, read_model(audit, fit, NULL));
    if (!code) code = audit_claims(audit);
    audit->count = count;
    return code;
}

/* Any w whose loss is at most sigma^2 / 2 has a penalty of at least (bound - sigma^2 / 2) / lambda.
 * Returns why the claim is not such a w, or NULL. */
static const char *restate_for_sigma(PdAudit *audit, double sigma, double tol) {
    PdClaim *claim = audit->claims;
    double least = claim->lambda > 0 ? (claim->bound - sigma * sigma / 2) / claim->lambda : 0,
           residual = sqrt(2 * claim->loss), size = sqrt(2 * pd_audited_size(&audit->model));
    claim->exact_fit = false;
    claim->objective = claim->fault ? INFINITY : claim->penalty;
    claim->gap = claim->objective <= fmax(least, 0) ? 0 : 1 - fmax(least, 0) / claim->objective;
    if (residual - sigma <= (tol + gap_rounding) * size) return NULL;
    claim->gap = fmax(claim->gap, (residual - sigma) / size);
    return pd_sprintf(&audit->arena, "the residual's norm is %.9g, which is above sigma = %.9g",
                      residual, sigma);
}

static bool is_misreported(const PdClaim *claim, double tol) {
    return !claim->exact_fit && fabs(claim->recorded_objective - claim->objective) >
                                    fmax(tol, objective_rounding) * claim->objective;
}

/* What the figures suggest, for a claim whose gap is too large. */
static const char *cause_of_gap(const PdClaim *claim, const PdRecord *fit, double tol,
                                PdArena *arena) {
    const char *status = pd_get_text(fit, "status");
    if (claim->fault) return claim->fault;
    if (is_misreported(claim, tol))
        return "its objective is not the recorded one either, so the data or the coefficients "
               "differ from the fit's";
    if (status && strcmp(status, "converged") != 0)
        return pd_sprintf(arena, "the fit ended as '%s'", status);
    if (claim->infeasible)
        return "its dual point cannot be made orthogonal to the unpenalised columns";
    if (claim->breach.hard_ratio > 1 + tol)
        return pd_sprintf(arena, "some column breaks the dual constraint by a factor of %.9g",
                          claim->breach.hard_ratio);
    return "its dual point is feasible, but too far from the optimum";
}

/* The point of the path that a refit is of; NULL if its lambda belongs to none. */
static const PdClaim *find_refitted(const PdAudit *audit) {
    const PdProblem *problem = audit->problem;
    double training = 0;
    for (int i = 0; i < audit->model.m; i++)
        if (pd_validation(problem)[i] == PD_TRAINING_ROW) training += audit->model.s[i];
    double lambda = audit->claims->lambda * training / audit->model.weight;
    for (int64_t k = 1; k < audit->count; k++)
        if (fabs(audit->claims[k].lambda - lambda) <= objective_rounding * lambda)
            return &audit->claims[k];
    return NULL;
}

static const char *fault_in_validation(PdAudit *audit, const PdRecord *fit) {
    const PdClaim *own = is_refit(fit) ? find_refitted(audit) : audit->claims;
    if (!own) return "the lambda of the refit is none of the path's, scaled to its samples";
    for (const PdClaim *claim = audit->claims + is_refit(fit); claim < audit->claims + audit->count;
         claim++) {
        double error = claim->recorded_error,
               slack =
                   error_rounding * (strcmp(audit->metric, "error") != 0 ? 1 : claim->most_error);
        if (!claim->exact_fit &&
            (error < claim->least_error - slack || error > claim->most_error + slack))
            return pd_sprintf(&audit->arena,
                              "the recorded validation error is not that of the coefficients "
                              "at lambda = %.9g: %.9g against %.9g",
                              claim->lambda, error, (claim->least_error + claim->most_error) / 2);
        if (error < own->recorded_error)
            return pd_sprintf(&audit->arena,
                              "the result's fit is not the best on the validation rows, as "
                              "lambda = %.9g does better",
                              claim->lambda);
    }
    return NULL;
}

/* NULL if every claim holds. */
static const char *reason_to_fail(PdAudit *audit, const PdClaim *worst, const PdRecord *fit,
                                  double tol) {
    if (worst->gap > tol + gap_rounding)
        return pd_sprintf(&audit->arena,
                          "the duality gap is above the tolerance at lambda = %.9g: %s",
                          worst->lambda, cause_of_gap(worst, fit, tol, &audit->arena));
    for (const PdClaim *claim = audit->claims; claim < audit->claims + audit->count; claim++)
        if (is_misreported(claim, tol))
            return pd_sprintf(&audit->arena,
                              "the recorded objective is not the objective of the coefficients "
                              "at lambda = %.9g: %.12g against %.12g",
                              claim->lambda, claim->recorded_objective + claim->floor,
                              claim->objective + claim->floor);
    return pd_validation(audit->problem) ? fault_in_validation(audit, fit) : NULL;
}

static const char *what_was_not_checked(PdAudit *audit, const PdRecord *fit) {
    const char *text =
        pd_get(fit, "cv/mean") ? "the folds' fits and errors, and so the choice of lambda" : "";
    if (pd_get(fit, "test/samples"))
        text = pd_sprintf(&audit->arena, "%s%sthe test figures, which predict gives again", text,
                          *text ? "; " : "");
    if (pd_get(fit, "relaxed/gap"))
        text = pd_sprintf(&audit->arena, "%s%sthe relaxed fit", text, *text ? "; " : "");
    if (audit->model.times)
        text = pd_sprintf(&audit->arena, "%s%sthe baseline hazard", text, *text ? "; " : "");
    if (audit->dependent_columns == 0) return text;
    return pd_sprintf(&audit->arena,
                      "%s%s%lld unpenalised column(s) that the others make up to 8 digits or more",
                      text, *text ? "; " : "", (long long)audit->dependent_columns);
}

static void write_report(PdAudit *audit, const PdRecord *fit, PdRecord *report) {
    const PdClaim *own = audit->claims, *worst = own;
    double tol = tolerance_of(fit, audit->options);
    for (int64_t k = 1; k < audit->count; k++)
        if (own[k].gap > worst->gap) worst = &own[k];
    double sigma = pd_get_number(fit, "sigma");
    const char *reason = sigma >= 0 ? restate_for_sigma(audit, sigma, tol) : NULL;
    if (!reason) reason = reason_to_fail(audit, worst, fit, tol);
    pd_put_text(report, "status", reason ? "failed" : "verified");
    if (reason) pd_put_text(report, "reason", reason);
    pd_put_real(report, "objective", own->objective + own->floor);
    pd_put_real(report, "recorded_objective", own->recorded_objective + own->floor);
    pd_put_real(report, "gap", worst->gap);
    pd_put_real(report, "tol", tol);
    pd_put_real(report, "lambda", own->lambda);
    if (sigma >= 0) pd_put_real(report, "sigma", sigma);
    if (sigma >= 0) pd_put_real(report, "residual_norm", sqrt(2 * own->loss));
    pd_put_integer(report, "solutions", audit->count);
    pd_put_integer(report, "m", audit->model.m);
    pd_put_integer(report, "n", pd_full_width(&audit->problem->a));
    const char *path = audit->count > 1
                           ? pd_sprintf(&audit->arena, " and of its path's %lld lambda(s)",
                                        (long long)audit->count - 1)
                           : "";
    pd_put_text(report, "checked",
                pd_sprintf(&audit->arena,
                           "the objective and gap of the result's fit%s, on every column%s", path,
                           pd_validation(audit->problem)
                               ? "; the validation errors, and the choice of lambda"
                           : sigma >= 0 ? "; that its residual is within sigma"
                                        : ""));
    pd_put_text(report, "not_checked", what_was_not_checked(audit, fit));
}

pardal_code pd_verify(PdProblem *problem, const PdRecord *fit, const PdOptions *options,
                      PdRecord *report) {
    PdComm *comm = &problem->comm;
    pardal_code code = check_problem(problem, fit);
    if (code) return code;
    if (problem->a.products) code = pd_agree(comm, check_operator(problem, fit, options));
    if (code) return code;
    PdAudit audit = {.problem = problem, .options = options, .started = pd_clock()};
    PdSaved own = {0}, path = {0};
    PdThreads threads = pd_threads_begin(options, comm, &problem->node);
    code = threads.code ? threads.code
                        : pd_agree(comm, read_model(&audit, fit, pd_validation(problem)));
    if (!code) code = pd_saved_open(&own, problem, fit, false);
    if (!code && pd_has_path(fit)) code = pd_saved_open(&path, problem, fit, true);
    PdOptions as_fitted = *options;
    as_fitted.refit = pd_get_number(fit, "refit") > 0;
    if (!code) code = pd_design_make(&audit.design, problem, &as_fitted, audit.model.intercept);
    if (!code) code = list_claims(&audit, fit, &own, &path);
    if (!code) code = is_refit(fit) ? audit_with_refit(&audit, fit) : audit_claims(&audit);
    if (!code) code = pd_disk_judge(&problem->a);
    /* Ranks may round differently, so all take rank 0's word. */
    if (!code && comm->rank == 0) write_report(&audit, fit, report);
    if (!code) code = pd_agree(comm, audit.arena.code);
    if (!code) code = pd_record_share(comm, report);
    pd_saved_free(&own);
    pd_saved_free(&path);
    pd_arena_free(&audit.design.arena);
    pd_arena_free(&audit.arena);
    pd_threads_end(threads);
    return code;
}
