/* Recomputes objectives and gaps with BLAS on plain copies of the columns. It uses neither the
 * solver's product kernels nor its byte copy, and trusts no figure in the result. */
#include "base/error.h"
#include "base/lapack.h"
#include "base/monitor.h"
#include "base/vector.h"
#include "screening/working_set.h"
#include "study/evaluate.h"
#include "study/saved.h"

typedef struct {
    double lambda, claimed, objective, gap;
    bool exact_fit;
} Claim;

typedef struct {
    PdArena arena;
    PdSession session;
    PdFit fit;
    PdWorkingSet set;
    int64_t count, width; /* claims; columns in a panel */
    Claim *claims;
    double *thetas, *largest_ratio, *conjugate;
    double *panel, *products, *polar, *z;
    PdColumns columns;
    int64_t *start;
} Verifier;

static pardal_code adopt_model(const PdProblem *problem, const PdRecord *fit, PdOptions *options) {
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
    double m = pd_get_number(fit, "m"), rho = pd_get_number(fit, "l1_ratio"),
           tol = pd_get_number(fit, "tol");
    if (!isnan(m) && m != problem->a.m)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "the result was fitted on %.0f rows but A has %d; give the problem that it came from",
            m, problem->a.m);
    if (pd_get_text(fit, "loss")) options->loss = pd_get_text(fit, "loss");
    options->intercept = pd_get_number(fit, "fit_intercept") > 0;
    options->standardize = pd_get_number(fit, "standardize") > 0;
    options->nonnegative = pd_get_number(fit, "nonnegative") > 0;
    options->l1_ratio = rho > 0 && rho <= 1 ? rho : 1;
    if (tol > 0) options->tol = tol;
    return PARDAL_OK;
}

static pardal_code reserve(Verifier *v) {
    const PdProblem *problem = v->session.problem;
    int64_t m = problem->a.m;
    v->width = pd_max(4, 32768 / m);
    for (int64_t g = 0; g < pd_block_count(problem) && problem->groups.start; g++)
        v->width = pd_max(v->width, pd_first_place(problem, g + 1) - pd_first_place(problem, g));
    v->claims = pd_take(&v->arena, v->count, sizeof *v->claims);
    v->thetas = pd_take_reals(&v->arena, v->count * m);
    v->largest_ratio = pd_take_reals(&v->arena, v->count);
    v->conjugate = pd_take_reals(&v->arena, v->count);
    v->panel = pd_take_reals(&v->arena, v->width * m);
    v->products = pd_take_reals(&v->arena, v->width * v->count);
    v->polar = pd_take_reals(&v->arena, v->width);
    v->z = pd_take_reals(&v->arena, m);
    v->columns = pd_columns_take(&v->arena, &v->session.engine, v->width);
    v->start = pd_take_integers(&v->arena, v->width + 1);
    return pd_agree(v->session.comm, v->arena.code);
}

/* Leaves A w + c in z, and returns the penalty. */
static double apply_state(Verifier *v, const PdState *state, double *w, double *norm) {
    const PdShare *own = &v->set.own;
    int m = v->fit.rows.m;
    pd_working_set_load(&v->set, state, w);
    pd_zero(m, v->z);
    for (int64_t first = 0; first < own->columns.count; first += v->width) {
        PdColumns some = pd_columns_slice(&own->columns, first, v->width);
        pd_columns_pack(&some, m, NULL, NULL, v->panel);
        pd_gemv("N", m, (int)some.count, 1, v->panel, m, w + first, 1, v->z);
    }
    pd_sum(v->session.comm, v->z, m);
    double penalty = 0;
    int64_t loaded = 0;
    v->session.model.penalty->norm(&own->blocks, w, norm);
    for (int64_t g = 0; g < own->blocks.count; g++)
        penalty += pd_block_penalty(norm[g], own->l1[g], own->l2[g]);
    for (int64_t j = 0; j < pd_share_penalised_columns(own); j++) loaded += w[j] != 0;
    /* A non-zero that the set dropped is on a column that the model excludes. */
    if (loaded < state->count) penalty = INFINITY;
    pd_sum(v->session.comm, &penalty, 1);
    return penalty;
}

static pardal_code check_primal(Verifier *v, const PdSaved *saved, int64_t k, int64_t claim) {
    PdFit *fit = &v->fit;
    const PdModel *model = &v->session.model;
    int64_t m = fit->rows.m;
    if (!(saved->lambda[k] >= 0 && isfinite(saved->lambda[k])))
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "the result has no valid 'lambda'; give a file that solve, path or cv wrote");
    PdState state = {0};
    pardal_code code = pd_saved_state(saved, k, fit, &state);
    if (!code) code = pd_working_set_build(&v->set, fit, &state, 0);
    double *w = code ? NULL : pd_take(&v->set.arena, v->set.own.columns.count, 2 * sizeof *w);
    if (!code) code = pd_agree(v->session.comm, w ? PARDAL_OK : PARDAL_ERROR_MEMORY);
    if (!code) {
        double penalty = apply_state(v, &state, w, w + v->set.own.columns.count);
        double loss = model->loss->value(&fit->rows, v->z), *theta = v->thetas + claim * m;
        if (!model->intercept && fabs(state.intercept) > 0) loss = INFINITY;
        v->claims[claim] = (Claim){saved->lambda[k], saved->objective[k],
                                   isinf(penalty) ? penalty : loss + saved->lambda[k] * penalty, 1,
                                   penalty == 0 && loss <= fit->rounding_floor};
        if (!saved->dual) model->loss->residual(&fit->rows, v->z, theta);
        for (int i = 0; i < m && saved->dual; i++)
            theta[i] = fit->rows.s[i] > 0 && fabs(saved->dual[k * m + i]) <= PD_LARGEST_ENTRY
                           ? saved->dual[k * m + i]
                           : 0;
        pd_free_columns_project(&fit->free, v->session.comm, model->loss, &fit->rows, theta);
    }
    pd_state_free(&state);
    return code;
}

/* Lists whole blocks from `first`, as the model sees them, and returns the block after the last. */
static int64_t fill_panel(Verifier *v, int64_t first) {
    const PdProblem *problem = v->session.problem;
    bool shaped = v->session.model.intercept || v->session.model.standardize;
    int64_t g = first;
    for (v->columns.count = 0;
         g < pd_block_count(problem) &&
         pd_first_place(problem, g + 1) - pd_first_place(problem, first) <= v->width;
         g++) {
        for (int64_t place = pd_first_place(problem, g); place < pd_first_place(problem, g + 1);
             place++) {
            const void *column = pd_column(&problem->a, pd_column_at(problem, place));
            PdColumnShape shape =
                shaped ? pd_column_shape(&v->fit, column, true) : (PdColumnShape){.unit = 1};
            pd_columns_append(&v->columns, column, shape.shift, shape.unit);
        }
        v->start[g - first + 1] = v->columns.count;
    }
    pd_columns_pack(&v->columns, problem->a.m, NULL, NULL, v->panel);
    return g;
}

static pardal_code check_panel(Verifier *v, int64_t first, int64_t end) {
    const PdProblem *problem = v->session.problem;
    int m = problem->a.m, width = (int)v->columns.count;
    double rho = v->session.model.l1_ratio;
    if (v->count == 1)
        pd_gemv("T", m, width, 1, v->panel, m, v->thetas, 0, v->products);
    else
        pd_gemm("T", "N", width, (int)v->count, m, v->panel, m, v->thetas, m, 0, v->products,
                width);
    pardal_code code = PARDAL_OK;
    for (int j = 0; j < width && !code; j++)
        if (!isfinite(v->products[j]))
            code = pd_check_column(&problem->a,
                                   pd_column_at(problem, pd_first_place(problem, first) + j));
    PdBlocks blocks = {.count = end - first, .start = problem->groups.start ? v->start : NULL};
    for (int64_t k = 0; k < v->count; k++) {
        v->session.model.penalty->polar(&blocks, v->products + k * width, v->polar);
        for (int64_t g = 0; g < blocks.count; g++) {
            double weight = pd_block_weight(problem, first + g),
                   scaled = weight * v->claims[k].lambda;
            if (weight == 0 || isinf(weight) || v->polar[g] == 0) continue;
            v->largest_ratio[k] = pd_fmax(v->largest_ratio[k], v->polar[g] / (rho * scaled));
            v->conjugate[k] +=
                scaled > 0 ? pd_conjugate(v->polar[g], rho * scaled, (1 - rho) * scaled) : INFINITY;
        }
    }
    return code;
}

static pardal_code check_duals(Verifier *v) {
    PdSession *session = &v->session;
    int64_t blocks = pd_block_count(session->problem);
    pardal_code code = PARDAL_OK;
    for (int64_t first = 0, end = 0; first < blocks && !code; first = end) {
        end = fill_panel(v, first);
        code = check_panel(v, first, end);
        if (pd_progress(session->options, "verifying", (double)end, (double)blocks,
                        pd_session_seconds(session)))
            code = pd_fail(PARDAL_INTERRUPTED, "stopped before the result was verified");
    }
    code = pd_agree(session->comm, code);
    if (code) return code;
    pd_max_over_ranks(session->comm, v->largest_ratio, (int)v->count);
    pd_sum(session->comm, v->conjugate, v->count);
    for (int64_t k = 0; k < v->count; k++) {
        PdDualBound bound = pd_dual_bound(&v->fit, v->thetas + k * v->fit.rows.m,
                                          (PdExcess){v->largest_ratio[k], v->conjugate[k]}, v->z);
        v->claims[k].gap =
            v->claims[k].exact_fit ? 0 : pd_relative_gap(v->claims[k].objective, bound.value);
    }
    pd_broadcast(session->comm, v->claims, (size_t)v->count * sizeof *v->claims);
    return PARDAL_OK;
}

static void write_report(const Verifier *v, PdRecord *report) {
    double tol = v->session.options->tol, gap = 0;
    bool misreported = false;
    for (const Claim *claim = v->claims; claim < v->claims + v->count; claim++) {
        gap = claim->gap <= gap ? gap : isnan(claim->gap) ? 1 : claim->gap;
        misreported |= !claim->exact_fit &&
                       fabs(claim->claimed - claim->objective) > fmax(tol, 1e-9) * claim->objective;
    }
    /* The allowance is for the rounding of the gap itself. */
    bool within = gap <= tol + 1e-14;
    pd_put_text(report, "status", within && !misreported ? "verified" : "failed");
    if (!within || misreported)
        pd_put_text(report, "reason",
                    within ? "the recorded objective is not the objective of the coefficients"
                           : "the duality gap is above the tolerance");
    pd_put_real(report, "objective", v->claims[0].objective);
    pd_put_real(report, "recorded_objective", v->claims[0].claimed);
    pd_put_real(report, "gap", gap);
    pd_put_real(report, "tol", tol);
    pd_put_real(report, "lambda", v->claims[0].lambda);
    pd_put_integer(report, "solutions", v->count);
    pd_put_integer(report, "m", v->session.problem->a.m);
    pd_put_integer(report, "n", v->session.problem->a.n);
}

pardal_code pd_verify(PdProblem *problem, const PdRecord *fit, const PdOptions *given,
                      PdRecord *report) {
    PdOptions options = *given;
    pardal_code code = adopt_model(problem, fit, &options);
    if (code) return code;
    Verifier v = {0};
    PdSaved own = {0}, path = {0};
    code = pd_session_open(&v.session, problem, &options);
    if (!code) code = pd_saved_open(&own, problem, fit, false);
    if (!code && pd_has_path(fit)) code = pd_saved_open(&path, problem, fit, true);
    v.count = 1 + path.count;
    if (!code) code = pd_fit_init(&v.fit, &v.session, NULL, 0);
    if (!code) code = pd_working_set_of_free_columns(&v.set, &v.fit);
    if (!code) code = reserve(&v);
    for (int64_t k = 0; k < v.count && !code; k++)
        code = k == 0 ? check_primal(&v, &own, 0, 0) : check_primal(&v, &path, k - 1, k);
    if (!code) code = check_duals(&v);
    if (!code) write_report(&v, report);
    pd_saved_free(&own);
    pd_saved_free(&path);
    pd_working_set_free(&v.set);
    pd_fit_free(&v.fit);
    pd_arena_free(&v.arena);
    pd_session_close(&v.session);
    return code;
}
