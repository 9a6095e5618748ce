#include "verify/verify.h"

#include <string.h>

#include "base/error.h"
#include "verify/audit.h"

/* Allowances for the rounding of a gap, and of a recorded objective. */
static const double gap_rounding = 1e-14, objective_rounding = 1e-9;

static pardal_code check_problem(const PdProblem *problem, const PdRecord *fit) {
    const struct {
        const char *key, *option;
        bool present;
    } parts[] = {{"has_sample_weights", "--sample-weights", problem->sample_weights != NULL},
                 {"has_penalty_weights", "--penalty-weights", problem->penalty_weights != NULL},
                 {"has_groups", "--groups", problem->groups.start != NULL}};
    for (int i = 0; i < 3; i++)
        if (pd_get_number(fit, parts[i].key) > 0 && !parts[i].present)
            return pd_fail(PARDAL_ERROR_INPUT, "the result was fitted with %s; give the same here",
                           parts[i].option);
    double m = pd_get_number(fit, "m");
    if (!isnan(m) && m != problem->a.m)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "the result was fitted on %.0f rows but A has %d; give the problem that it came from",
            m, problem->a.m);
    return pd_check_whole_problem(problem);
}

static pardal_code read_model(PdAudit *audit, const PdRecord *fit) {
    const PdProblem *problem = audit->problem;
    const char *loss = pd_get_text(fit, "loss") ? pd_get_text(fit, "loss") : audit->options->loss;
    double rho = pd_get_number(fit, "l1_ratio");
    audit->model = (PdAuditedModel){.m = problem->a.m,
                                    .logistic = strcmp(loss, "logistic") == 0,
                                    .intercept = pd_get_number(fit, "fit_intercept") > 0,
                                    .standardize = pd_get_number(fit, "standardize") > 0,
                                    .nonnegative = pd_get_number(fit, "nonnegative") > 0,
                                    .rho = rho > 0 && rho <= 1 ? rho : 1};
    if (!audit->model.logistic && strcmp(loss, "squared") != 0)
        return pd_fail(PARDAL_ERROR_INPUT, "this release has no loss '%s'; use a newer one", loss);
    if (audit->model.nonnegative && problem->groups.start)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "the result was fitted with --nonnegative, and so without --groups; drop them");
    return pd_audited_rows(&audit->model, &audit->arena, problem->b, problem->sample_weights);
}

static pardal_code add_claims(PdAudit *audit, const PdSaved *saved, double *zs) {
    int64_t m = audit->model.m;
    for (int64_t k = 0; k < saved->count; k++) {
        if (!(saved->lambda[k] >= 0 && isfinite(saved->lambda[k])))
            return pd_fail(
                PARDAL_ERROR_INPUT,
                "the result has no valid 'lambda'; give a file that solve, path or cv wrote");
        PdClaim *claim = &audit->claims[audit->count];
        *claim = (PdClaim){.lambda = saved->lambda[k],
                           .recorded_objective = saved->objective[k],
                           .intercept = isnan(saved->intercept[k]) ? 0 : saved->intercept[k],
                           .column = saved->column + saved->start[k],
                           .value = saved->value + saved->start[k],
                           .nonzeros = saved->start[k + 1] - saved->start[k],
                           .has_theta = saved->dual != NULL};
        claim->z = zs + audit->count * m;
        claim->theta = audit->thetas + audit->count++ * m;
        if (saved->dual) memcpy(claim->theta, saved->dual + k * m, (size_t)m * sizeof(double));
    }
    return PARDAL_OK;
}

static pardal_code list_claims(PdAudit *audit, const PdSaved *own, const PdSaved *path) {
    int64_t count = own->count + path->count;
    audit->claims = pd_take(&audit->arena, count, sizeof *audit->claims);
    audit->thetas = pd_take_reals(&audit->arena, count * audit->model.m);
    double *zs = pd_take_reals(&audit->arena, count * audit->model.m);
    pardal_code code = audit->arena.code;
    if (!code) code = add_claims(audit, own, zs);
    return pd_agree(&audit->problem->comm, code ? code : add_claims(audit, path, zs));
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
        return pd_take_format(arena, "the fit ended as '%s'", status);
    if (claim->infeasible)
        return "its dual point cannot be made orthogonal to the unpenalised columns";
    if (claim->largest_ratio > 1 + tol)
        return pd_take_format(arena, "some column breaks the dual constraint by a factor of %.9g",
                              claim->largest_ratio);
    return "its dual point is feasible, but too far from the optimum";
}

/* NULL if every claim holds. */
static const char *reason_to_fail(PdAudit *audit, const PdClaim *worst, const PdRecord *fit,
                                  double tol) {
    if (worst->gap > tol + gap_rounding)
        return pd_take_format(&audit->arena,
                              "the duality gap is above the tolerance at lambda = %.9g: %s",
                              worst->lambda, cause_of_gap(worst, fit, tol, &audit->arena));
    for (const PdClaim *claim = audit->claims; claim < audit->claims + audit->count; claim++)
        if (is_misreported(claim, tol))
            return pd_take_format(&audit->arena,
                                  "the recorded objective is not the objective of the coefficients "
                                  "at lambda = %.9g: %.12g against %.12g",
                                  claim->lambda, claim->recorded_objective, claim->objective);
    return NULL;
}

static const char *what_was_not_checked(PdAudit *audit, const PdRecord *fit) {
    const char *text =
        pd_get(fit, "cv/mean") ? "the folds' fits and errors, and so the choice of lambda" : "";
    if (audit->dependent_columns == 0) return text;
    return pd_take_format(
        &audit->arena, "%s%s%lld unpenalised column(s) that the others make up to 8 digits or more",
        text, *text ? "; " : "", (long long)audit->dependent_columns);
}

static void write_report(PdAudit *audit, const PdRecord *fit, PdRecord *report) {
    const PdClaim *own = audit->claims, *worst = own;
    double tol = pd_get_number(fit, "tol") > 0 ? pd_get_number(fit, "tol") : audit->options->tol;
    for (int64_t k = 1; k < audit->count; k++)
        if (own[k].gap > worst->gap) worst = &own[k];
    const char *reason = reason_to_fail(audit, worst, fit, tol);
    pd_put_text(report, "status", reason ? "failed" : "verified");
    if (reason) pd_put_text(report, "reason", reason);
    pd_put_real(report, "objective", own->objective);
    pd_put_real(report, "recorded_objective", own->recorded_objective);
    pd_put_real(report, "gap", worst->gap);
    pd_put_real(report, "tol", tol);
    pd_put_real(report, "lambda", own->lambda);
    pd_put_integer(report, "solutions", audit->count);
    pd_put_integer(report, "m", audit->model.m);
    pd_put_integer(report, "n", audit->problem->a.n);
    const char *path = audit->count > 1
                           ? pd_take_format(&audit->arena, " and of its path's %lld lambda(s)",
                                            (long long)audit->count - 1)
                           : "";
    pd_put_text(report, "checked",
                pd_take_format(&audit->arena,
                               "the objective and gap of the result's fit%s, on every column",
                               path));
    pd_put_text(report, "not_checked", what_was_not_checked(audit, fit));
}

pardal_code pd_verify(PdProblem *problem, const PdRecord *fit, const PdOptions *options,
                      PdRecord *report) {
    PdComm *comm = &problem->comm;
    pardal_code code = check_problem(problem, fit);
    if (code) return code;
    PdAudit audit = {.problem = problem, .options = options};
    PdSaved own = {0}, path = {0};
    PdThreads threads = pd_threads_begin(options, comm, &problem->node);
    code = threads.code ? threads.code : pd_agree(comm, read_model(&audit, fit));
    if (!code) code = pd_saved_open(&own, problem, fit, false);
    if (!code && pd_has_path(fit)) code = pd_saved_open(&path, problem, fit, true);
    if (!code) code = list_claims(&audit, &own, &path);
    if (!code) code = pd_audit_objectives(&audit);
    if (!code) code = pd_audit_dual_points(&audit);
    if (!code) code = pd_audit_constraints(&audit);
    /* Ranks may round differently, so all take rank 0's word. */
    if (!code && comm->rank == 0) write_report(&audit, fit, report);
    if (!code) code = pd_agree(comm, audit.arena.code);
    if (!code) code = pd_record_share(comm, report);
    pd_saved_free(&own);
    pd_saved_free(&path);
    pd_arena_free(&audit.arena);
    pd_threads_end(threads);
    return code;
}
