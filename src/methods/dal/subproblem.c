#include "methods/dal/subproblem.h"

#include <float.h>

#include "base/vector.h"

enum { ACTIVE, ONE_OFFS, REWEIGHTED, CHANGES, MOVE, SIZE, STOP, TALLY_COUNT };
enum { MOST_IDLE_STEPS = 3 };

/* Beyond this eta, float32 rounding in a Hessian product swamps the identity term. */
static const double largest_eta_for_single = 1e5;

void pd_subproblem_take(PdSubproblem *sub, PdIterate *it) {
    PdArena *arena = &it->arena;
    PdSession *session = it->fit->session;
    const PdShare *own = &it->set->own;
    int64_t m = it->fit->rows.m, columns = own->columns.count;
    int64_t radial = pd_min(own->blocks.count, columns - own->blocks.count),
            listed = columns + radial;
    *sub = (PdSubproblem){.it = it};
    double **per_column[] = {&sub->base,         &sub->offset,   &sub->next,
                             &sub->trial_offset, &sub->trial,    &sub->e,
                             &sub->isotropic,    &sub->radial,   &sub->candidate_weight,
                             &sub->weight,       &sub->firmness, &sub->last_move};
    double **per_row[] = {&sub->z_next, &sub->z_alpha,     &sub->gradient, &sub->row_scale,
                          &sub->d,      &sub->trial_alpha, &sub->trial_z};
    for (size_t i = 0; i < sizeof per_column / sizeof *per_column; i++)
        *per_column[i] = pd_take_reals(arena, listed);
    for (size_t i = 0; i < sizeof per_row / sizeof *per_row; i++)
        *per_row[i] = pd_take_reals(arena, m + TALLY_COUNT);
    sub->id = pd_take_integers(arena, listed);
    sub->radial_columns =
        pd_take(arena, own->start ? radial * m : 0, pd_type_size(session->engine.type));
    sub->system = (PdNewtonSystem){.comm = session->comm,
                                   .row_scale = sub->row_scale,
                                   .active = pd_columns_take(arena, &session->engine, listed),
                                   .weight = sub->weight,
                                   .id = sub->id,
                                   .firmness = sub->firmness,
                                   .candidates = &own->columns,
                                   .candidate_weight = sub->candidate_weight,
                                   .candidates_version = it->set->version,
                                   .spare_bytes = 0.5 * session->newton_memory,
                                   .wants_to_stop = pd_wants_to_stop,
                                   .context = session};
}

/* The part of the gradient that every rank computes alike, but for rounding in libm. */
static void measure_gradient(PdSubproblem *sub, double size_squared) {
    const PdFit *fit = sub->it->fit;
    const PdLoss *loss = fit->session->model.loss;
    const double *alpha = sub->it->alpha, *r = sub->row_scale;
    int m = fit->rows.m;
    loss->predictor(&fit->rows, alpha, sub->z_alpha);
    if (!loss->constant_curvature || !sub->system.rows_version)
        loss->row_scale(&fit->rows, alpha, sub->row_scale);
    double squares[3] = {0}, mismatch = 0;
    for (int i = 0; i < m; i++) {
        sub->gradient[i] = r[i] > 0 ? sub->z_next[i] - sub->z_alpha[i] : 0;
        squares[0] += r[i] * sub->gradient[i] * (r[i] * sub->gradient[i]);
        squares[1] += r[i] > 0 ? alpha[i] / r[i] * (alpha[i] / r[i]) : 0;
        squares[2] += r[i] * sub->z_alpha[i] * (r[i] * sub->z_alpha[i]);
    }
    if (!loss->constant_curvature) {
        double value = loss->value(&fit->rows, sub->z_next),
               dual = loss->dual_value(&fit->rows, alpha);
        mismatch = value - dual + pd_dot(m, alpha, sub->z_next) - 1e-13 * (value + fabs(dual));
    }
    double agreed[] = {sqrt(squares[0]), sqrt(squares[1]),
                       4 * DBL_EPSILON * sqrt(squares[1] + squares[2] + size_squared), mismatch,
                       sqrt(pd_dot(m, sub->gradient, sub->gradient))};
    pd_broadcast(fit->session->comm, agreed, sizeof agreed);
    sub->gradient_norm = agreed[0];
    sub->dual_norm = agreed[1];
    sub->rounding_level = agreed[2];
    sub->mismatch = agreed[3];
    sub->plain_gradient_norm = agreed[4];
}

/* The gradient and the Newton system at the present alpha, with one allreduce. */
static void evaluate(PdSubproblem *sub) {
    PdIterate *it = sub->it;
    PdSession *session = it->fit->session;
    const PdShare *own = &it->set->own;
    PdNewtonSystem *system = &sub->system;
    int m = it->fit->rows.m;
    double *tally = sub->z_next + m, move = 0, size = 0;
    int64_t changes = 0;
    tally[REWEIGHTED] = (double)pd_list_active(sub, &changes);
    pd_columns_combine(&own->columns, sub->next, sub->z_next);
#pragma omp simd reduction(+ : move, size)
    for (int64_t j = 0; j < own->columns.count; j++) {
        move += (sub->next[j] - it->w[j]) * (sub->next[j] - it->w[j]);
        size += own->norm_squared[j] * sub->next[j] * sub->next[j];
    }
    tally[ACTIVE] = (double)system->active.count;
    tally[ONE_OFFS] = (double)system->one_offs;
    tally[CHANGES] = (double)changes;
    tally[MOVE] = move;
    tally[SIZE] = size;
    tally[STOP] = pd_wants_to_stop(session);
    pd_sum(session->comm, sub->z_next, m + TALLY_COUNT);
    measure_gradient(sub, tally[SIZE]);

    bool constant = session->model.loss->constant_curvature;
    if (tally[REWEIGHTED] > 0 || system->eta != it->eta || !constant)
        system->matrix_version = pd_new_version(session);
    system->rows_version = constant ? 1 : system->matrix_version;
    system->eta = it->eta;
    system->tolerates_single = !it->set->whole && it->eta <= largest_eta_for_single;
    system->nearly_done = it->task.final && !it->task.follows_path && it->gap < 100 * it->task.goal;
    system->total = (int64_t)tally[ACTIVE];
    system->one_offs = (int64_t)tally[ONE_OFFS];
    sub->changes = (int64_t)tally[CHANGES];
    sub->move_squared = tally[MOVE];
    sub->interrupted = tally[STOP] > 0;
}

/* A larger eta stretches the last move of w, and the prox would cut off many columns that only
 * come back. So the first step is taken on the prox's tangent at w, where they stay active. */
static void follow_tangent(PdSubproblem *sub) {
    const PdIterate *it = sub->it;
    const PdShare *own = &it->set->own;
    double stretch = it->eta / sub->last_eta;
    it->fit->session->model.penalty->jacobian(&own->blocks, it->eta * it->task.lambda, it->w,
                                              sub->isotropic, sub->radial);
    for (int64_t g = 0; g < own->blocks.count; g++) {
        int64_t first = pd_block_start(own->start, g), end = pd_block_start(own->start, g + 1);
        double along = sub->radial[g] == 0 ? 0
                                           : sub->radial[g] * pd_dot(end - first, it->w + first,
                                                                     sub->last_move + first);
        for (int64_t j = first; j < end; j++)
            sub->next[j] =
                it->w[j] + stretch * (sub->isotropic[g] * sub->last_move[j] + along * it->w[j]);
    }
}

void pd_subproblem_accept(PdSubproblem *sub) {
    PdIterate *it = sub->it;
    for (int64_t j = 0; j < it->set->own.columns.count; j++) {
        sub->last_move[j] = sub->next[j] - it->w[j];
        it->w[j] = sub->next[j];
    }
    pd_copy(it->fit->rows.m, sub->z_next, it->z);
    sub->last_eta = it->eta;
}

void pd_subproblem_start(PdSubproblem *sub, bool predict) {
    const PdIterate *it = sub->it;
    int64_t count = it->set->own.columns.count;
    for (int64_t j = 0; j < count; j++) sub->base[j] = it->w[j] + it->eta * it->c[j];
    pd_zero(count, sub->offset);
    pd_working_set_prox(it->set, it->eta * it->task.lambda, sub->base, sub->offset, sub->next);
    sub->steps = sub->uphill_steps = sub->climbs = 0;
    sub->above_lowest = 0;
    sub->on_tangent = predict && it->eta >= sub->last_eta;
    if (sub->on_tangent) follow_tangent(sub);
    evaluate(sub);
}

/* The gradient norm at which the step from w to next is sure to lower the objective. */
static double scale_free_tolerance(const PdSubproblem *sub) {
    return sqrt(sub->move_squared / sub->it->eta);
}

static bool is_solved(const PdSubproblem *sub, PdInnerRule rule) {
    double tolerance = scale_free_tolerance(sub);
    if (sub->gradient_norm <= sub->rounding_level && sub->mismatch <= 0) return true;
    return sub->plain_gradient_norm <= rule.epsilon && sub->gradient_norm <= tolerance &&
           sub->mismatch <= 0.5 * tolerance * tolerance;
}

/* CG solves loosely while the active set is in flux, and to the end once it has settled. */
static double cg_goal(const PdSubproblem *sub, PdInnerRule rule) {
    double needed = fmin(scale_free_tolerance(sub),
                         rule.epsilon * sub->gradient_norm / sub->plain_gradient_norm);
    double flux = ((double)sub->changes + (sub->steps == 0) * 0.05 * (double)sub->system.total) /
                  (double)(sub->system.total + 1);
    double forcing = fmax(1e-3, fmin(0.1, 0.5 * flux));
    if (!sub->it->fit->session->model.loss->constant_curvature || sub->system.one_offs)
        forcing = fmax(forcing, 0.02);
    return fmin(0.5 * sub->gradient_norm, fmax(forcing * sub->gradient_norm, 0.3 * needed));
}

/* Sets d, and returns the longest step along it. */
static pardal_code find_direction(PdSubproblem *sub, PdInnerRule rule, double *longest,
                                  bool *broke_down) {
    PdIterate *it = sub->it;
    PdSession *session = it->fit->session;
    int m = it->fit->rows.m;
    for (int i = 0; i < m; i++) sub->d[i] = -sub->row_scale[i] * sub->gradient[i];
    sub->system.residual_goal = cg_goal(sub, rule);
    PdNewtonOutcome outcome;
    pardal_code code = pd_newton_solve(it->newton, &sub->system, sub->d, &outcome);
    if (code) return code;
    session->newton_steps[it->newton->last_used]++;
    session->cg_iterations += outcome.iterations;
    *broke_down = outcome.broke_down;
    for (int i = 0; i < m; i++) sub->d[i] *= sub->row_scale[i];
    *longest = INFINITY;
    if (session->model.loss->confine && !*broke_down) {
        sub->d[m] = session->model.loss->confine(&it->fit->rows, it->alpha, sub->gradient, sub->d,
                                                 it->row_work);
        pd_broadcast(session->comm, sub->d, (size_t)(m + 1) * sizeof(double));
        *longest = sub->d[m];
    }
    return PARDAL_OK;
}

static void swap(double **a, double **b) {
    double *kept = *a;
    *a = *b;
    *b = kept;
}

pardal_code pd_subproblem_minimise(PdSubproblem *sub, PdInnerRule rule, PdInnerOutcome *outcome) {
    PdIterate *it = sub->it;
    for (int idle = 0; sub->on_tangent || !is_solved(sub, rule);) {
        *outcome = sub->interrupted ? PD_INNER_INTERRUPTED : PD_INNER_TOO_HARD;
        if (sub->interrupted || sub->steps >= rule.most_steps) return PARDAL_OK;
        double longest = 0, before = sub->gradient_norm;
        bool broke_down = false;
        pardal_code code = find_direction(sub, rule, &longest, &broke_down);
        *outcome = PD_INNER_BROKE_DOWN;
        if (code || broke_down) return code;
        pd_working_set_dots(it->set, sub->d, sub->e);
        double step = (sub->on_tangent ? pd_take_full_step : rule.search)(sub, longest);
        sub->on_tangent = false;
        if (step > 0) {
            pd_axpy(it->fit->rows.m, step, sub->d, it->alpha);
            pd_axpy(it->set->own.columns.count, step, sub->e, it->c);
            swap(&sub->offset, &sub->trial_offset);
            swap(&sub->next, &sub->trial);
            evaluate(sub);
        }
        sub->steps++;
        /* On a settled active set, only rounding keeps Newton's method from making headway. */
        idle =
            sub->changes == 0 && sub->gradient_norm > 0.9 * before && step >= 0.25 ? idle + 1 : 0;
        if (step == 0 || idle == MOST_IDLE_STEPS) {
            if (sub->gradient_norm > 1e4 * sub->rounding_level) return PARDAL_OK;
            break;
        }
    }
    *outcome = PD_INNER_SOLVED;
    return PARDAL_OK;
}
