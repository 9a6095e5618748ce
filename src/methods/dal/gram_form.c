#include "methods/dal/gram_form.h"

#include "base/selection.h"
#include "base/vector.h"
#include "methods/dal/model_dual.h"
#include "newton/cost.h"

/* 1 / eta must stand out from the rounding of a Cholesky factorisation. */
static const double first_eta = 1e11, least_eta = 1e5, retreat = 100;
/* A column joins the core if it is expected within this share of its threshold, and leaves once
 * many are below the second. */
static const double joining_ratio = 0.995, staying_ratio = 0.85, idle_share = 0.2;
/* At once, the core may grow by this share of the support and a few more. */
static const double growth_share = 0.3, fewest_joining = 24;
/* Iterations that fail to lower the gap before the other form takes over, and times that it may. */
enum { MOST_IDLE_ITERATIONS = 3, MOST_FAILURES = 4 };
/* A fresh curvature would do with this many iterations for a lambda. */
enum { EXPECTED_ITERATIONS = 1 };
/* The secant estimate of sigma is trusted within this factor. */
static const double sigma_range = 2;
/* Iterations for one step, from which CG counts as slow. */
static const double slow_cg = 8;
/* On a smaller set, one lambda does not repay the setting up. */
static const double least_entries = 1e5;
/* With sparse columns CG is cheaper than a dense factor, beyond this many times a column's cost. */
static const double most_per_cost = 30;
/* The core, its factor and their room to grow take this times the square of the support, over
 * all ranks. Each also has batches of products with all of the core. */
static const double bytes_per_square = 24, bytes_per_seat = 4000;

typedef struct {
    PdIterate *it;
    PdGramForm *form;
    PdDescent *descent;
    bool is_fresh; /* the Gram matrix has the curvature at w */
    bool is_stale; /* it must be computed again */
} Run;

double pd_gram_form_bytes(double support, int ranks) {
    double seats = support + fewest_joining;
    return seats * (bytes_per_square * seats / ranks + bytes_per_seat);
}

bool pd_gram_form_suits(const PdIterate *it) {
    const PdSet *set = it->set;
    double support = (double)it->nonzeros;
    if (set->whole || set->part.start || it->newton->named != PD_BACK_ENDS ||
        it->gram_form->failures >= MOST_FAILURES ||
        pd_gram_form_bytes(support, it->fit->comm->size) > it->newton->memory)
        return false;
    if (!(it->task.lambda < it->fit->lambda_max)) return false;
    if (support > fmin(it->fit->rows.m, most_per_cost * set->mean_cost)) return false;
    if (it->task.on_path || (set->is_tall && it->task.final)) return true;
    if ((double)it->fit->rows.m * (double)set->total_columns < least_entries) return false;
    /* Off a path, this form does Woodbury's work in fewer steps, but does not beat a quick CG. */
    return set->is_tall ||
           (it->newton->last_used == PD_WOODBURY && it->newton->cg_forecast >= slow_cg);
}

static bool is_curved(const PdIterate *it) {
    return !it->fit->model->loss->constant_curvature;
}

/* With the whole set in the core and a constant curvature, G gives the gradient too. */
static bool needs_no_rows(const Run *run) {
    const PdIterate *it = run->it;
    return !is_curved(it) && run->form->core.count == it->set->total_columns + it->fit->free.beside;
}

static double ratio_of(const PdIterate *it, int64_t j, double c) {
    const PdSetPart *part = &it->set->part;
    if (j >= part->blocks.count || part->l1[j] == 0 || it->w[j] != 0) return INFINITY;
    return (it->fit->model->penalty->one_sided ? c : fabs(c)) / (it->task.lambda * part->l1[j]);
}

/* Drops the columns that the set has lost; and those far from entering, once they are many. */
static void drop_columns(Run *run, bool set_is_new) {
    const PdIterate *it = run->it;
    PdCore *core = &run->form->core;
    if (core->count == 0) return;
    for (int p = 0; p < core->count; p++) {
        int64_t j = core->own[p];
        core->values[p] =
            j >= 0 && (it->set->is_tall || ratio_of(it, j, it->At_alpha[j]) > staying_ratio);
    }
    pd_sum(it->fit->comm, core->values, core->count);
    if (!set_is_new && !run->is_stale &&
        pd_sum_of(core->count, core->values) > (1 - idle_share) * core->count)
        return;
    pd_core_keep(core);
    pd_pivoting_reseat(&run->form->pivoting, core);
}

/* `expected` stands for A' alpha at the solution. */
static pardal_code join_columns(Run *run, const double *expected) {
    PdIterate *it = run->it;
    PdCore *core = &run->form->core;
    int64_t columns = it->set->part.columns.count, count = 0, near = 0, *joining = it->column_list;
    bool takes_all = it->set->is_tall && !is_curved(it);
    double *ratio = it->block_work, least = joining_ratio;
    for (int64_t j = 0; j < columns; j++) {
        double r = core->is_seated[j] ? 0 : takes_all ? INFINITY : ratio_of(it, j, expected[j]);
        if (isinf(r) && r > 0) joining[count++] = j;
        near += (ratio[j] = isfinite(r) && r > least ? r : 0) > 0;
    }
    int64_t most = (int64_t)(growth_share * (double)it->nonzeros + fewest_joining);
    PdCut cut = pd_total(it->fit->comm, near) > most
                    ? pd_find_cut(it->fit->comm, ratio, columns, most)
                    : (PdCut){least, least, 0};
    for (int64_t j = 0; j < columns && near > 0; j++)
        if (pd_passes_cut(&cut, ratio[j])) joining[count++] = j;
    /* When most columns are new, the whole matrix is quicker to compute than their rows. */
    run->is_stale |= pd_total(it->fit->comm, count) > core->count;
    return pd_core_join(core, it->fit, it->set, joining, count);
}

static void take_curvature(Run *run) {
    const PdIterate *it = run->it;
    PdGramForm *form = run->form;
    const PdRows *rows = &it->fit->rows;
    double *scale = form->core.row_scale;
    it->fit->model->loss->curvature(rows, it->residual, scale);
    for (int i = 0; i < rows->m; i++) scale[i] = sqrt(scale[i]);
    if (is_curved(it)) pd_round_row_scale(it->set->part.columns.engine, scale);
    pd_spread_factor_clear(&form->pivoting.factor);
    form->sigma = 1;
    form->regret = 0;
    run->is_fresh = true;
    run->is_stale = false;
}

static pardal_code update_gram(Run *run, const double *expected) {
    PdGramForm *form = run->form;
    int known = form->core.count;
    const PdComm *team = form->core.team;
    pardal_code code = join_columns(run, expected);
    if (code) return code;
    if (run->is_stale || form->core.team != team) take_curvature(run), known = 0;
    const PdIterate *it = run->it;
    code = form->shelf && known == 0 && it->set->is_tall && !is_curved(it)
               ? pd_core_compute_shared(&form->core, it->set, it->stop, form->shelf)
               : pd_core_compute(&form->core, it->set, known, it->stop);
    form->has_gram = !run->it->stop->agreed;
    return code;
}

static double refresh_cost(const Run *run) {
    double count = run->form->core.count;
    return (pd_flop_cost(count * (count + 100) * run->it->set->mean_cost) + pd_factor_cost(count)) /
               run->it->fit->comm->size +
           pd_collective_cost(run->it->fit->comm, count * count);
}

static double iteration_cost(const Run *run) {
    const PdIterate *it = run->it;
    double support = (double)it->nonzeros;
    return pd_stream_cost(2 * ((double)it->set->total_columns + support) * it->set->mean_cost +
                          4 * support * support) /
               it->fit->comm->size +
           30.0 * it->fit->rows.m + 10 * pd_collective_cost(it->fit->comm, support);
}

/* Leaves the solution in the first of the core's values, and c there in the second. */
static pardal_code solve_on_core(Run *run, bool *solved) {
    PdIterate *it = run->it;
    PdGramForm *form = run->form;
    PdCore *core = &form->core;
    PdPivoting *pivoting = &form->pivoting;
    PdComm *comm = it->fit->comm;
    enum { CODE, SOLVES, FIGURES };
    double *w = core->values, *c = w + core->count, *figures = c + core->count;
    pd_core_collect(core, it->w, w);
    pd_core_collect(core, it->At_alpha, c);
    pd_sum(comm, w, 2 * (int64_t)core->count);
    if (comm->rank < core->team->size) {
        int rank_limit = it->fit->model->l1_ratio < 1 ? INT32_MAX : it->fit->rows_in_use;
        PdCoreProblem problem = {it->task.lambda,
                                 form->eta,
                                 form->sigma,
                                 it->fit->model->penalty->one_sided,
                                 !is_curved(it) && it->iterations == 0 && !it->task.is_retry,
                                 rank_limit,
                                 core->team == comm ? it->stop : NULL};
        pivoting->solves = 0;
        pivoting->factor.flops = 0;
        figures[CODE] = pd_pivoting_solve(pivoting, core, problem, w, c, solved);
        figures[SOLVES] = *solved ? (double)pivoting->solves : -1;
        it->set->part.columns.engine->flops += pivoting->factor.flops;
    }
    if (core->team != comm) pd_broadcast(comm, w, (size_t)(2 * core->count + FIGURES) * sizeof *w);
    *solved = figures[SOLVES] >= 0;
    if (*solved) it->counters->gram_steps += (int64_t)figures[SOLVES];
    return figures[CODE] == 0
               ? PARDAL_OK
               : pd_agree(comm, comm->rank == 0 ? (pardal_code)figures[CODE] : PARDAL_OK);
}

static void move_without_rows(Run *run) {
    PdIterate *it = run->it;
    const PdCore *core = &run->form->core;
    const double *u = core->values, *c = u + core->count;
    double change = 0;
    for (int p = 0; p < core->count; p++) {
        int64_t j = core->own[p];
        if (j >= 0) change -= (it->At_alpha[j] + c[p]) / 2 * (u[p] - it->w[j]);
    }
    pd_sum(it->fit->comm, &change, 1);
    pd_core_hand_out(core, u, it->w);
    pd_core_hand_out(core, c, it->At_alpha);
    it->loss = fmax(0, it->loss + change);
    it->rows_lag = true;
    pd_iterate_estimate_at_residual(it);
}

/* The curvature along the last step, over the Gram matrix's. alpha is still the old residual. */
static double secant_ratio(const Run *run, const double *z_before) {
    const PdIterate *it = run->it;
    const double *scale = run->form->core.row_scale;
    double found = 0, modelled = 0;
#pragma omp simd reduction(+ : found, modelled)
    for (int i = 0; i < it->fit->rows.m; i++) {
        double move = it->z[i] - z_before[i];
        found += move * (it->alpha[i] - it->residual[i]);
        modelled += move * scale[i] * (move * scale[i]);
    }
    double ratio = found > 0 && modelled > 0 ? found / modelled : 1;
    pd_broadcast(it->fit->comm, &ratio, sizeof ratio);
    return ratio;
}

/* Sets the gap too. */
static void move_with_rows(Run *run) {
    PdIterate *it = run->it;
    PdGramForm *form = run->form;
    double *w_next = it->dual_products, *z_next = it->dual, *z_before = it->z_before;
    pd_zero(it->set->part.columns.count, w_next);
    pd_core_hand_out(&form->core, form->core.values, w_next);
    pd_set_apply(it->set, it->fit->comm, w_next, z_next);
    pd_copy(it->fit->rows.m, it->z, z_before);
    double sigma = form->sigma, share = pd_descend(it, run->descent, w_next, z_next, run->is_fresh);
    if (is_curved(it)) {
        double ratio = share > 0 ? secant_ratio(run, z_before) : 0;
        form->sigma = fmin(sigma_range, fmax(1 / sigma_range, ratio));
        run->is_stale = share != 1 || ratio > sigma_range || ratio < 1 / sigma_range;
    }
    /* Without a curvature, the first step for a lambda is its whole way, and no short one. */
    bool is_short = share == 1 && it->task.on_path && !it->task.is_retry &&
                    (is_curved(it) || it->iterations > 0);
    if (is_short && pd_take_model_dual(it, &form->core, sigma, z_before)) {
        it->alpha_is_residual = !is_curved(it);
        return;
    }
    if (share > 0) pd_iterate_take_gradient(it);
    pd_iterate_estimate_at_residual(it);
}

static pardal_code iterate(Run *run, const double *expected, bool *solved) {
    PdIterate *it = run->it;
    PdGramForm *form = run->form;
    bool set_is_new = form->core.set_version != it->set->version;
    pardal_code code = set_is_new ? pd_core_follow(&form->core, it->fit->comm, it->set) : PARDAL_OK;
    if (code) return code;
    run->is_fresh = !is_curved(it);
    run->is_stale |= !form->has_gram || (is_curved(it) && form->regret > refresh_cost(run));
    if (set_is_new || run->is_stale || it->iterations == 0) drop_columns(run, set_is_new);
    code = update_gram(run, expected);
    *solved = false;
    while (!code && !*solved && !it->stop->agreed && form->core.count > 0 &&
           form->eta >= least_eta) {
        code = solve_on_core(run, solved);
        if (!*solved) form->eta /= retreat;
    }
    if (code || !*solved) return code;
    if (needs_no_rows(run) && it->task.on_path && !it->task.is_retry)
        move_without_rows(run);
    else
        move_with_rows(run);
    if (it->iterations >= EXPECTED_ITERATIONS) form->regret += iteration_cost(run);
    return PARDAL_OK;
}

/* Returns what A' alpha is expected to be at the solution. */
static const double *begin(Run *run) {
    PdIterate *it = run->it;
    if (run->form->eta < least_eta) run->form->eta = first_eta;
    if (it->rows_lag && needs_no_rows(run) && !it->task.is_retry) return it->At_alpha;
    if (it->rows_lag) pd_iterate_catch_up(it);
    if (is_curved(it) && pd_iterate_predict_w(it)) it->alpha_is_residual = false;
    if (!it->alpha_is_residual) pd_iterate_take_gradient(it);
    it->alpha_is_residual = true;
    return !is_curved(it) && pd_iterate_predict_products(it, it->dual_products) ? it->dual_products
                                                                                : it->At_alpha;
}

pardal_code pd_gram_form_run(PdIterate *it, PdDescent *descent, bool *finished) {
    Run run = {.it = it, .form = it->gram_form, .descent = descent};
    const double *expected = begin(&run);
    pd_iterate_estimate_at_residual(it);
    double best_gap = INFINITY;
    int idle = 0;
    for (; idle < MOST_IDLE_ITERATIONS && pd_iterate_continues(it); expected = it->At_alpha) {
        double before = pd_iterate_objective(it), gap_before = it->gap;
        bool solved = false;
        pardal_code code = iterate(&run, expected, &solved);
        if (code) return code;
        if (!solved) break;
        it->eta = run.form->eta;
        pd_iterate_count(it);
        bool progress = pd_is_progress(it->gap, best_gap, pd_iterate_objective(it), before);
        idle = progress ? 0 : idle + 1;
        run.is_stale |= is_curved(it) && !progress && it->gap > gap_before / 2;
        best_gap = fmin(best_gap, it->gap);
    }
    it->eta = 0;
    it->fresh = true;
    *finished =
        it->gap <= it->task.goal || it->stop->agreed || it->iterations >= it->task.most_iterations;
    if (*finished && !it->task.is_retry && it->task.on_path) {
        if (it->rows_lag)
            return it->set->is_tall && !it->stop->agreed ? pd_gram_form_bound(it) : PARDAL_OK;
        pd_iterate_take_dual(it, true);
        return PARDAL_OK;
    }
    if (it->rows_lag) pd_iterate_catch_up(it);
    pd_broadcast(it->fit->comm, it->alpha, (size_t)it->fit->rows.m * sizeof(double));
    bool reached = it->gap <= it->task.goal;
    pd_iterate_certify(it, true);
    if (reached && it->gap > it->task.goal) *finished = false;
    run.form->failures += !*finished && !reached;
    return PARDAL_OK;
}

void pd_gram_form_free(PdGramForm *form) {
    pd_core_free(&form->core);
    pd_pivoting_free(&form->pivoting);
}
