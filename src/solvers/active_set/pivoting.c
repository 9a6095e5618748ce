#include "solvers/active_set/pivoting.h"

#include "base/lapack.h"

/* At a new lambda, the support's own move satisfies most violators. Finding that move first costs
 * as much as taking a few of them into the factor, unless the factor is small. */
enum { FEW_VIOLATORS = 16, SMALL_SUPPORT = 300 };

static pardal_code reserve(PdPivoting *self, int capacity) {
    PdArena *arena = &self->arena;
    if (self->factor.capacity < capacity) {
        pd_factor_reserve(&self->factor, capacity);
        double **reals[] = {&self->sign, &self->next.u, &self->next.slope, &self->step,
                            &self->move};
        for (size_t k = 0; k < sizeof reals / sizeof *reals; k++)
            *reals[k] = pd_reallocate(arena, *reals[k], 0, capacity, sizeof(double));
        self->in_factor = pd_reallocate(arena, self->in_factor, 0, capacity, sizeof(bool));
        self->kept = pd_reallocate(arena, self->kept, 0, capacity, sizeof(bool));
        self->ranked = pd_reallocate(arena, self->ranked, 0, capacity, sizeof *self->ranked);
    }
    return arena->code ? arena->code : self->factor.arena.code;
}

static void mark_factor(PdPivoting *self) {
    memset(self->in_factor, 0, (size_t)self->problem->count * sizeof(bool));
    for (int k = 0; k < self->factor.order; k++) self->in_factor[self->factor.index[k]] = true;
}

/* Gives a sign to the entries between kinks, and to some violators. Returns how many of those. */
static int admit(PdPivoting *self, bool is_first) {
    const PdQuadratic *problem = self->problem;
    PdQuadraticPoint at = problem->best;
    int support = 0;
    for (int p = 0; p < problem->count; p++)
        support += (self->sign[p] = pd_sign_at(problem, p, at.u[p])) != 0;
    int count = pd_find_violators(problem, at, self->sign, self->ranked);
    if (is_first && problem->starts_afar && count > FEW_VIOLATORS && support > SMALL_SUPPORT)
        return 0;
    count = pd_thin_violators(problem, at, NULL, self->ranked, count,
                              (int)pd_max(1, problem->rank_limit - support), self->step);
    for (int k = 0; k < count; k++) {
        int p = self->ranked[k].index;
        self->sign[p] = pd_sign_on_leaving(at.u[p], at.slope[p]);
    }
    return count;
}

/* Makes the factor that of the indices with a sign, and solves forward. The columns likeliest to
 * leave stand last, where taking them out is cheap. */
static pardal_code follow_signs(PdPivoting *self, PdStop *stop, bool *followed) {
    const PdQuadratic *problem = self->problem;
    PdFactor *factor = &self->factor;
    for (int k = 0; k < factor->order; k++)
        self->kept[k] = factor->index[k] >= 0 && self->sign[factor->index[k]] != 0;
    pd_factor_remove(factor, self->kept);
    mark_factor(self);
    int added = 0, order = factor->order;
    double *rhs = self->move;
    for (int p = 0; p < problem->count; p++) {
        rhs[p] = problem->best.slope[p] - self->sign[p] * problem->threshold[p];
        if (self->sign[p] != 0 && !self->in_factor[p])
            self->ranked[added++] = (PdRankedIndex){
                pd_distance_to_kink(problem, p, self->sign[p], problem->best.u[p]), p};
    }
    pd_sort_largest_first(self->ranked, added);
    for (int k = 0; k < added; k++) factor->index[order++] = self->ranked[k].index;
    pardal_code code = pd_factor_extend(
        factor, order, (PdSymmetricRows){problem->rows, problem->ridge}, rhs, stop);
    *followed = !code && factor->order == order;
    return code;
}

/* The kink that the whole step would take column k to, or past; NaN if there is none. */
static double kink_ahead(const PdPivoting *self, int k) {
    int p = self->factor.index[k];
    PdInterval segment = pd_segment_of(self->problem, p, self->sign[p]);
    double end = self->next.u[p] + self->step[k];
    return end <= segment.lower ? segment.lower : end >= segment.upper ? segment.upper : NAN;
}

/* The share of the step at which it gets there; above 1 if it does not. */
static double share_to_kink(const PdPivoting *self, int k) {
    double way = kink_ahead(self, k) - self->next.u[self->factor.index[k]];
    return isnan(way) ? 2 : way == 0 ? 0 : fmin(way / self->step[k], 1);
}

static bool is_entering(const PdPivoting *self, int k) {
    int p = self->factor.index[k];
    return pd_is_at_kink(self->problem, p, self->next.u[p]);
}

/* Entering columns that would go the wrong way show in the cheap end of the step alone. */
static void drop_wrong_entering(PdPivoting *self) {
    for (bool dropped = true; dropped;) {
        int first = self->factor.order;
        while (first > 0 && is_entering(self, first - 1)) first--;
        pd_factor_solve(&self->factor, first, self->step);
        dropped = false;
        for (int k = 0; k < self->factor.order; k++) {
            self->kept[k] = k < first || share_to_kink(self, k) > 0;
            dropped |= !self->kept[k];
        }
        if (dropped) pd_factor_remove(&self->factor, self->kept);
    }
}

/* From the best point to the minimum on some face of the signs. `by_blocks` takes out all columns
 * that a step would carry past a kink; otherwise the step ends where the first gets there. */
static void descend_to_face(PdPivoting *self, bool by_blocks) {
    pd_copy(self->problem->count, self->problem->best.u, self->next.u);
    for (double share = 0; share <= 1;) {
        drop_wrong_entering(self);
        pd_factor_solve(&self->factor, 0, self->step);
        self->solves++;
        share = 2;
        for (int k = 0; k < self->factor.order; k++) share = pd_fmin(share, share_to_kink(self, k));
        double taken = share > 1   ? 1
                       : by_blocks ? 0
                                   : share,
               last_leaving = by_blocks ? 1 : fmin(share, 1);
        pd_scale(self->factor.order, 1 - taken, self->factor.forward);
        for (int k = 0; k < self->factor.order; k++) {
            double *u = &self->next.u[self->factor.index[k]], kink = kink_ahead(self, k);
            self->kept[k] = share_to_kink(self, k) > last_leaving;
            *u += taken * self->step[k];
            if (self->kept[k]) continue;
            pd_factor_add_column(&self->factor, k, *u - kink);
            *u = kink;
        }
        if (share <= 1) pd_factor_remove(&self->factor, self->kept);
    }
}

/* From the rows of the entries that have moved, or of those outside the factor; the fewer. */
static void find_slopes(PdPivoting *self) {
    const PdQuadratic *problem = self->problem;
    mark_factor(self);
    int count = problem->count, moved = 0, outside = count - self->factor.order;
    double *slope = self->next.slope, *move = self->move;
    for (int p = 0; p < count; p++) {
        moved += (move[p] = self->next.u[p] - problem->best.u[p]) != 0;
        slope[p] = problem->best.slope[p] - problem->ridge[p] * move[p];
    }
    for (int p = 0; p < count; p++)
        if (moved < outside && move[p] != 0)
            pd_blas_axpy(count, -move[p], problem->rows[p], slope);
        else if (moved >= outside && !self->in_factor[p])
            slope[p] -= pd_blas_dot(count, problem->rows[p], move);
    for (int p = 0; p < count; p++)
        if (self->in_factor[p]) slope[p] = self->sign[p] * problem->threshold[p];
    self->factor.flops += 2.0 * count * (double)pd_min(moved, outside);
}

static bool has_dropped(const PdPivoting *self) {
    for (int p = 0; p < self->problem->count; p++)
        if (self->move[p] != 0 && pd_is_at_kink(self->problem, p, self->next.u[p])) return true;
    return false;
}

pardal_code pd_pivoting_solve(PdPivoting *self, PdQuadratic *problem, int capacity, PdStop *stop,
                              bool *solved) {
    *solved = false;
    pardal_code code = reserve(self, capacity);
    if (code) return code;
    self->problem = problem;
    bool by_blocks = true, on_minimum = false; /* of its face */
    for (int round = 0; round < PD_MOST_PIVOTING_ROUNDS; round++) {
        if (admit(self, round == 0) == 0 && on_minimum) break;
        code = follow_signs(self, stop, solved);
        if (!*solved) return code;
        bool in_blocks = by_blocks && self->factor.order <= problem->rank_limit;
        descend_to_face(self, in_blocks);
        find_slopes(self);
        double change = pd_quadratic_change(problem, self->next);
        if (!(change < 0) && in_blocks && has_dropped(self)) {
            by_blocks = false;
            continue;
        }
        pd_copy(problem->count, self->next.u, problem->best.u);
        pd_copy(problem->count, self->next.slope, problem->best.slope);
        if (!(change < 0) && on_minimum) break;
        on_minimum = true;
    }
    return PARDAL_OK;
}

void pd_pivoting_free(PdPivoting *self) {
    pd_arena_free(&self->factor.arena);
    pd_arena_free(&self->arena);
    *self = (PdPivoting){0};
}
