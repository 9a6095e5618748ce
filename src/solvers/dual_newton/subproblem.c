#include "solvers/dual_newton/subproblem.h"

#include <float.h>

#include "base/vector.h"

enum { ACTIVE, RANK_ONE_COUNT, REWEIGHTED, CHANGES, MOVE, SIZE, STOP, FAILED, TALLY_COUNT };

/* A step is idle if it is this long, changes no column and leaves this share of the gradient. */
static const double long_step = 0.25, idle_share = 0.9;
enum { MOST_IDLE_STEPS = 3 };
/* More steps than this show columns that come and go a few at a time. The
 * active-set solver follows those far more cheaply. */
enum { MOST_EASY_STEPS = 12 };
/* Idle steps count as a solution within this many times the gradient's rounding. */
static const double near_rounding = 1e4;
/* A row starts afresh if its alpha would put its z further than this from where it is. */
static const double furthest_start = 30;
/* With the gap within this many times its goal, about one more outer iteration will do. */
static const double nearly_done = 100;

/* CG's residual over the gradient is half the share of columns that just changed, within these
 * limits. The first step of a subproblem expects this share to change. */
static const double tightest_forcing = 1e-3, loosest_forcing = 0.1, first_flux = 0.05;
/* Where the Hessian changes with every step, a more exact direction is wasted. */
static const double changing_forcing = 0.02, changing_forcing_on_path = 0.002;
/* With groups, a lambda's first subproblem is seldom its last, and the next step mends both. So its
 * tolerance is this many times as loose. */
static const double first_slack = 20;
/* CG need not go below this share of the subproblem's own tolerance. */
static const double needed_share = 0.3;

void pd_subproblem_allocate(PdSubproblem *sub, PdIterate *it) {
    PdArena *arena = &it->arena;
    const PdSetPart *part = &it->set->part;
    int64_t m = pd_length(&it->fit->space), columns = part->columns.count;
    int64_t rank_one = pd_min(part->blocks.count, columns - part->blocks.count),
            listed = columns + rank_one;
    *sub = (PdSubproblem){.it = it, .columns = &part->columns, .steps_are_full = true};
    double **per_column[] = {
        &sub->base,      &sub->offset,    &sub->w_next,     &sub->trial_offset,     &sub->w_trial,
        &sub->At_y,      &sub->diagonal,  &sub->rank_one,   &sub->candidate_weight, &sub->weight,
        &sub->magnitude, &sub->last_move, &sub->share_of_z, &sub->listed_weight};
    double **per_row[] = {&sub->z_next, &sub->z_alpha, &sub->gradient,    &sub->row_scale,
                          &sub->y,      &sub->model_z, &sub->model_alpha, &sub->z_lacking};
    for (size_t i = 0; i < sizeof per_column / sizeof *per_column; i++)
        *per_column[i] = pd_allocate_reals(arena, listed);
    for (size_t i = 0; i < sizeof per_row / sizeof *per_row; i++)
        *per_row[i] = pd_allocate_reals(arena, m + TALLY_COUNT + PD_STEP_FIGURES);
    /* The prox passes the columns after the blocks through. */
    for (int64_t j = pd_columns_in_blocks(part); j < columns && sub->diagonal; j++)
        sub->diagonal[j] = 1;
    sub->id = pd_allocate_integers(arena, listed);
    sub->candidate = pd_allocate_integers(arena, listed);
    sub->stands_for = pd_allocate_integers(arena, listed);
    sub->rank_one_columns = pd_allocate(arena, rank_one, sizeof(double *));
    sub->system =
        (PdNewtonSystem){.comm = it->fit->comm,
                         .row_scale = sub->row_scale,
                         .active = pd_columns_allocate(arena, part->columns.engine, listed),
                         .weight = sub->weight,
                         .id = sub->id,
                         .magnitude = sub->magnitude,
                         .candidates = &part->columns,
                         .candidate_weight = sub->candidate_weight,
                         .candidate = sub->candidate,
                         .stands_for = sub->stands_for,
                         .candidates_version = it->set->version,
                         .column_cost = it->set->mean_cost,
                         .column_bytes = it->set->mean_bytes,
                         .candidate_total = it->set->total_columns,
                         .spare_bytes = 0.5 * it->newton->memory,
                         .stop = it->stop};
}

/* A row whose curvature has all but gone could not bring an old alpha back within rounding. */
static void restart_far_rows(PdSubproblem *sub, const double *curvature) {
    PdIterate *it = sub->it;
    int64_t m = pd_length(&it->fit->space);
    bool restarted = false;
    for (int64_t i = 0; i < m; i++) {
        if (fabs(it->alpha[i] - it->residual[i]) <= furthest_start * curvature[i]) continue;
        it->alpha[i] = it->residual[i];
        restarted = true;
    }
    if (restarted) pd_iterate_dots(it, it->alpha, it->At_alpha);
}

/* A quadratic loss is its own model, and is best measured from its minimum. */
static void expand_loss(PdSubproblem *sub) {
    PdIterate *it = sub->it;
    const PdFit *fit = it->fit;
    const PdLoss *loss = fit->model->loss;
    int64_t m = pd_length(&fit->space);
    if (loss->is_quadratic && sub->system.rows_version) return;
    if (!loss->is_quadratic) pd_unify(&fit->space, it->residual);
    loss->curvature(&fit->rows, it->residual, sub->row_scale);
    pd_copy(m, loss->is_quadratic ? fit->rows.b : it->z, sub->model_z);
    if (!loss->is_quadratic) {
        pd_copy(m, it->residual, sub->model_alpha);
        restart_far_rows(sub, sub->row_scale);
    }
    for (int64_t i = 0; i < m; i++) sub->row_scale[i] = sqrt(sub->row_scale[i]);
    sub->system.rows_version = loss->is_quadratic ? -1 : ++it->newton->last_version;
    sub->system.matrix_version = ++it->newton->last_version;
}

/* In plain loops, so that all ranks get the same bits with no message. */
static void measure_gradient(PdSubproblem *sub, double size_squared) {
    enum { GRADIENT, PLAIN, DUAL, PREDICTOR, SUMS, RUN = 256 };
    const double *alpha = sub->it->alpha, *r = sub->row_scale;
    int64_t m = pd_length(&sub->it->fit->space);
    double sums[SUMS] = {0}, terms[SUMS][RUN];
    for (int64_t first = 0; first < m; first += RUN) {
        int64_t count = pd_min(RUN, m - first);
#pragma omp simd
        for (int64_t k = 0; k < count; k++) {
            int64_t i = first + k;
            double inverse = r[i] > 0 ? 1 / r[i] : 0;
            double z = sub->z_alpha[i] =
                sub->model_z[i] + (sub->model_alpha[i] - alpha[i]) * inverse * inverse;
            terms[PLAIN][k] = sub->gradient[i] = r[i] > 0 ? sub->z_next[i] - z : 0;
            terms[GRADIENT][k] = r[i] * terms[PLAIN][k];
            terms[DUAL][k] = alpha[i] * inverse;
            terms[PREDICTOR][k] = r[i] * z;
        }
        for (int s = 0; s < SUMS; s++) sums[s] += pd_dot(count, terms[s], terms[s]);
    }
    sub->gradient_norm = sqrt(sums[GRADIENT]);
    /* A row with no curvature left may be far from its z, and do no harm. */
    sub->plain_gradient_norm = sqrt(sums[pd_is_quadratic(sub->it) ? PLAIN : GRADIENT]);
    sub->dual_norm = sqrt(sums[DUAL]);
    sub->rounding_level = 4 * DBL_EPSILON * sqrt(sums[DUAL] + sums[PREDICTOR] + size_squared);
}

static double *tally_of(const PdSubproblem *sub) {
    return sub->z_next + pd_length(&sub->it->fit->space);
}

/* One allreduce gives A w, the tally of the active columns at w, and `extra` sums after that. The
 * columns must have been combined at w. */
static void sum_at(PdSubproblem *sub, const double *w, int extra) {
    PdIterate *it = sub->it;
    const PdSetPart *part = &it->set->part;
    double *tally = tally_of(sub), move = 0, size = 0;
    int64_t changes = 0;
    tally[REWEIGHTED] = (double)pd_list_active(sub, w, &changes);
#pragma omp simd reduction(+ : move, size)
    for (int64_t j = 0; j < part->columns.count; j++) {
        move += (w[j] - it->w[j]) * (w[j] - it->w[j]);
        size += part->norm_squared[j] * w[j] * w[j];
    }
    tally[ACTIVE] = (double)sub->system.active.count;
    tally[RANK_ONE_COUNT] = (double)sub->system.rank_one_count;
    tally[CHANGES] = (double)changes;
    tally[MOVE] = move;
    tally[SIZE] = size;
    tally[STOP] = pd_wants_to_stop(it->stop);
    tally[FAILED] = it->arena.code != PARDAL_OK;
    pd_sum(it->fit->comm, sub->z_next, pd_length(&it->fit->space) + TALLY_COUNT + extra);
}

/* Local. The gradient and the Newton system at the present alpha, from the sums at `w_next`. */
static void adopt_sums(PdSubproblem *sub) {
    PdIterate *it = sub->it;
    PdNewtonSystem *system = &sub->system;
    const double *tally = tally_of(sub);
    measure_gradient(sub, tally[SIZE]);
    pd_swap(&sub->candidate_weight, &sub->listed_weight);
    system->candidate_weight = sub->candidate_weight;
    if (tally[REWEIGHTED] > 0 || system->eta != it->eta)
        system->matrix_version = ++it->newton->last_version;
    system->eta = it->eta;
    system->tolerates_single = pd_tolerates_single(it);
    system->on_path = it->task.on_path;
    system->nearly_done = pd_is_final(&it->task) && it->task.start != PD_FROM_NEIGHBOUR &&
                          it->gap < nearly_done * it->task.goal;
    system->total = (int64_t)tally[ACTIVE];
    system->rank_one_count = (int64_t)tally[RANK_ONE_COUNT];
    sub->changes = (int64_t)tally[CHANGES];
    sub->move_squared = tally[MOVE];
    sub->interrupted = tally[STOP] > 0;
    sub->lacks_memory = tally[FAILED] > 0;
    sub->estimate.is_known = false;
}

static void evaluate(PdSubproblem *sub) {
    pd_combine_at(sub, sub->w_next);
    sum_at(sub, sub->w_next, 0);
    adopt_sums(sub);
}

/* A larger eta stretches the last move of w, and the prox would cut off many columns that only
 * come back. So the first step is taken on the prox's tangent at w, where they stay active. */
static void follow_tangent(PdSubproblem *sub) {
    const PdIterate *it = sub->it;
    const PdSetPart *part = &it->set->part;
    double stretch = it->eta / sub->last_eta;
    it->fit->model->penalty->jacobian(&part->blocks, it->eta * it->task.lambda, it->w,
                                      sub->diagonal, sub->rank_one);
    for (int64_t g = 0; g < part->blocks.count; g++) {
        int64_t first = pd_block_start(part->start, g), end = pd_block_start(part->start, g + 1);
        double along = 0;
        for (int64_t j = first; j < end && sub->rank_one[g] != 0; j++)
            along += sub->diagonal[j] != 0 ? sub->rank_one[g] * it->w[j] * sub->last_move[j] : 0;
        for (int64_t j = first; j < end; j++) {
            double move = sub->diagonal[j] * sub->last_move[j] + along * it->w[j];
            sub->w_next[j] = it->w[j] + (sub->diagonal[j] != 0 ? stretch * move : 0);
        }
    }
}

void pd_subproblem_remember_move(PdSubproblem *sub) {
    const PdIterate *it = sub->it;
    for (int64_t j = 0; j < it->set->part.columns.count; j++)
        sub->last_move[j] = sub->w_next[j] - it->w[j];
    sub->last_eta = it->eta;
}

void pd_subproblem_start(PdSubproblem *sub, bool predict) {
    const PdIterate *it = sub->it;
    int64_t count = it->set->part.columns.count;
    pd_choose_columns(sub);
    expand_loss(sub);
    for (int64_t j = 0; j < count; j++) sub->base[j] = it->w[j] + it->eta * it->At_alpha[j];
    pd_zero(count, sub->offset);
    pd_set_prox(it->set, it->fit->model->penalty, it->eta * it->task.lambda, sub->base, sub->offset,
                sub->w_next);
    sub->steps = sub->uphill_steps = sub->climbs = 0;
    sub->above_lowest = 0;
    sub->on_tangent = predict && it->eta >= sub->last_eta;
    if (sub->on_tangent) follow_tangent(sub);
    evaluate(sub);
}

/* The gradient norm at which the step from w to w_next is sure to lower the objective. */
static double scale_free_tolerance(const PdSubproblem *sub) {
    return sqrt(sub->move_squared / sub->it->eta);
}

void pd_subproblem_estimate(PdSubproblem *sub, PdIterate *it) {
    PdEstimate *found = &sub->estimate;
    if (!found->is_known) {
        pd_iterate_estimate(it, sub->w_next, sub->z_next);
        *found = (PdEstimate){true, it->loss, it->penalty, it->gap, it->bound, it->nonzeros};
    }
    it->loss = found->loss, it->penalty = found->penalty, it->gap = found->gap;
    it->bound = found->bound, it->nonzeros = found->nonzeros;
}

/* Whether w_next and alpha would end the whole task. */
static bool meets_goal(PdSubproblem *sub) {
    if (!sub->it->task.on_path || sub->gradient_norm > sub->it->task.residual_goal * sub->dual_norm)
        return false;
    PdIterate trial = *sub->it;
    pd_subproblem_estimate(sub, &trial);
    return trial.gap <= trial.task.goal &&
           pd_iterate_objective(&trial) <= pd_iterate_objective(sub->it);
}

static bool is_solved(PdSubproblem *sub, PdInnerRule rule) {
    double tolerance = scale_free_tolerance(sub);
    if (sub->it->task.start == PD_FROM_NEIGHBOUR && sub->it->outcome.iterations == 0 &&
        sub->steps > 0 && sub->changes == 0 && sub->system.rank_one_count)
        tolerance *= first_slack;
    if (sub->gradient_norm <= sub->rounding_level || (isinf(rule.epsilon) && meets_goal(sub)))
        return true;
    return sub->plain_gradient_norm <= rule.epsilon && sub->gradient_norm <= tolerance;
}

/* CG solves loosely while the active set is in flux, and to the end once it has settled. */
static double cg_goal(const PdSubproblem *sub, PdInnerRule rule) {
    double needed = fmin(scale_free_tolerance(sub),
                         rule.epsilon * sub->gradient_norm / sub->plain_gradient_norm);
    double flux =
        ((double)sub->changes + (sub->steps == 0) * first_flux * (double)sub->system.total) /
        (double)(sub->system.total + 1);
    double forcing = fmax(tightest_forcing, fmin(loosest_forcing, 0.5 * flux));
    if (!pd_is_quadratic(sub->it) || sub->system.rank_one_count)
        forcing =
            fmax(forcing, sub->it->task.on_path ? changing_forcing_on_path : changing_forcing);
    return fmin(0.5 * sub->gradient_norm,
                fmax(forcing * sub->gradient_norm, needed_share * needed));
}

/* Sets y. */
static pardal_code find_direction(PdSubproblem *sub, PdInnerRule rule, bool *broke_down) {
    PdIterate *it = sub->it;
    int64_t m = pd_length(&it->fit->space);
    for (int64_t i = 0; i < m; i++) sub->y[i] = -sub->row_scale[i] * sub->gradient[i];
    sub->system.residual_goal = cg_goal(sub, rule);
    PdNewtonOutcome outcome;
    pardal_code code = pd_newton_solve(it->newton, &sub->system, sub->y, &outcome);
    if (code) return code;
    it->counters->newton_steps[it->newton->last_used]++;
    it->counters->cg_iterations += outcome.iterations;
    *broke_down = outcome.broke_down;
    for (int64_t i = 0; i < m; i++) sub->y[i] *= sub->row_scale[i];
    return PARDAL_OK;
}

/* Makes the full step the trial, and sums its figures. Where it is likely to be taken, the sums at
 * its end share that message; returns whether they did. */
static bool try_full_step(PdSubproblem *sub, double figures[PD_STEP_FIGURES]) {
    PdIterate *it = sub->it;
    bool is_likely = sub->steps_are_full || sub->on_tangent,
         is_combined = is_likely && pd_combine_full_step(sub);
    if (!is_combined) {
        it->counters->passes += it->set->whole;
        pd_columns_dots(sub->columns, sub->y, sub->At_y);
        pd_move_trial(sub, 1);
    }
    if (!sub->on_tangent) pd_measure_trial(sub, 1, figures);
    if (!is_combined && (!is_likely || it->fit->comm->size == 1)) {
        pd_sum(it->fit->comm, figures, PD_STEP_FIGURES);
        return false;
    }
    if (!is_combined) pd_combine_at(sub, sub->w_trial);
    pd_copy(PD_STEP_FIGURES, figures, tally_of(sub) + TALLY_COUNT);
    sum_at(sub, sub->w_trial, PD_STEP_FIGURES);
    pd_copy(PD_STEP_FIGURES, tally_of(sub) + TALLY_COUNT, figures);
    return true;
}

/* Returns its length. */
static double take_step(PdSubproblem *sub, PdInnerRule rule) {
    PdIterate *it = sub->it;
    double figures[PD_STEP_FIGURES] = {0};
    bool is_summed = try_full_step(sub, figures);
    double step = sub->on_tangent ? 1 : rule.search(sub, figures);
    if (step > 0) {
        pd_axpy(pd_length(&it->fit->space), step, sub->y, it->alpha);
        pd_axpy(it->set->part.columns.count, step, sub->At_y, it->At_alpha);
        pd_swap(&sub->offset, &sub->trial_offset);
        pd_swap(&sub->w_next, &sub->w_trial);
    }
    sub->on_tangent = false;
    sub->steps_are_full = step == 1;
    sub->steps++;
    if (is_summed && step == 1)
        adopt_sums(sub);
    else
        evaluate(sub);
    return step;
}

static bool is_hard(const PdSubproblem *sub) {
    const PdIterate *it = sub->it;
    return it->task.may_hand_over && sub->steps >= MOST_EASY_STEPS;
}

static pardal_code minimise(PdSubproblem *sub, PdInnerRule rule, PdInnerOutcome *outcome) {
    for (int idle = 0; sub->on_tangent || !is_solved(sub, rule);) {
        *outcome = sub->interrupted ? PD_INNER_INTERRUPTED : PD_INNER_TOO_HARD;
        sub->it->outcome.was_hard = is_hard(sub);
        if (sub->interrupted || sub->lacks_memory || sub->steps >= rule.most_steps ||
            sub->it->outcome.was_hard)
            return PARDAL_OK;
        double before = sub->gradient_norm;
        bool broke_down = false;
        pardal_code code = find_direction(sub, rule, &broke_down);
        *outcome = PD_INNER_BROKE_DOWN;
        if (code || broke_down) return code;
        double step = take_step(sub, rule);
        /* On a settled active set, only rounding keeps Newton's method from making headway. */
        idle = sub->changes == 0 && sub->gradient_norm > idle_share * before && step >= long_step
                   ? idle + 1
                   : 0;
        if (step == 0 || idle == MOST_IDLE_STEPS) {
            if (sub->gradient_norm > near_rounding * sub->rounding_level) return PARDAL_OK;
            break;
        }
    }
    *outcome = PD_INNER_SOLVED;
    return PARDAL_OK;
}

pardal_code pd_subproblem_minimise(PdSubproblem *sub, PdInnerRule rule, PdInnerOutcome *outcome) {
    pardal_code code = minimise(sub, rule, outcome);
    return sub->lacks_memory ? pd_agree(sub->it->fit->comm, sub->it->arena.code) : code;
}
