#include "solvers/active_set/pivoting.h"

#include <stdlib.h>

#include "base/vector.h"

/* A caller that is not satisfied after so many rounds of new columns asks again. */
enum { MOST_ROUNDS = 40 };
/* A slope within this share of its threshold is taken to be on it. */
static const double slope_rounding = 1e-13;
/* Keeps a column whose rows have all lost their curvature from making the matrix singular. */
static const double least_diagonal = 1e-30;
/* At a new lambda, the support's own move satisfies most violators. Finding that move first costs
 * as much as taking a few of them into the factor, unless the factor is small. */
enum { FEW_VIOLATORS = 16, SMALL_SUPPORT = 300 };
/* Violators whose products with one another are brought to all ranks at once. */
enum { ADMISSION_BATCH = 96 };

typedef struct PdRankedIndex {
    double key;
    int index;
} Ranked;

static pardal_code reserve(PdPivoting *self, const PdCandidates *candidates) {
    if (self->factor.capacity >= candidates->capacity) return PARDAL_OK;
    if (self->factor.comm != candidates->team) pd_pivoting_free(self);
    PdArena *arena = &self->arena;
    int capacity = candidates->capacity;
    pd_factor_reserve(&self->factor, candidates->team, capacity);
    if (!self->products)
        self->products = pd_take(arena, ADMISSION_BATCH + 1, ADMISSION_BATCH * sizeof(double));
    double **reals[] = {&self->ridge,     &self->l2,        &self->lower, &self->upper,
                        &self->threshold, &self->sign,      &self->u,     &self->slope,
                        &self->v,         &self->new_slope, &self->step,  &self->move};
    for (size_t k = 0; k < sizeof reals / sizeof *reals; k++)
        *reals[k] = pd_retake(arena, *reals[k], 0, capacity, sizeof(double));
    self->in_factor = pd_retake(arena, self->in_factor, 0, capacity, sizeof(bool));
    self->kept = pd_retake(arena, self->kept, 0, capacity, sizeof(bool));
    self->ranked = pd_retake(arena, self->ranked, 0, capacity, sizeof(Ranked));
    return pd_agree(candidates->team, arena->code ? arena->code : self->factor.arena.code);
}

void pd_pivoting_renumber(PdPivoting *self, const PdCandidates *candidates) {
    int *index = self->factor.index;
    for (int k = 0; k < self->factor.order; k++)
        if (index[k] >= 0) index[k] = candidates->new_index[index[k]];
}

static bool is_at_kink(const PdPivoting *self, int p, double u) {
    return u == self->lower[p] || u == self->upper[p] || (u == 0 && self->threshold[p] > 0);
}

/* The sign that an entry at a kink would take on leaving it. */
static double sign_on_leaving(const PdPivoting *self, int p) {
    return copysign(1, self->u[p] != 0 ? self->u[p] : self->slope[p]);
}

/* By how much a slope beats the penalty's in that direction; 0 if it does not. */
static double pull_from_kink(const PdPivoting *self, int p, double slope) {
    double sign = sign_on_leaving(self, p), pull = slope - sign * self->threshold[p];
    bool has_room = pull > 0 ? self->u[p] < self->upper[p] : self->u[p] > self->lower[p];
    return has_room && (self->u[p] != 0 || sign * pull > 0) ? pull : 0;
}

static int largest_key_first(const void *left, const void *right) {
    const Ranked *a = left, *b = right;
    return a->key > b->key ? -1 : a->key < b->key ? 1 : a->index - b->index;
}

static void mark_factor(PdPivoting *self, const PdCandidates *candidates) {
    memset(self->in_factor, 0, (size_t)candidates->count * sizeof(bool));
    for (int k = 0; k < self->factor.order; k++) self->in_factor[self->factor.index[k]] = true;
}

/* Sets the signs of the entries between kinks, and lists the others that pull away from theirs. */
static int find_violators(PdPivoting *self, const PdCandidates *candidates, int *support) {
    int violators = 0;
    for (int p = 0; p < candidates->count; p++) {
        bool stands =
            is_at_kink(self, p, self->u[p]) || (self->u[p] == 0 && candidates->diagonal[p] == 0);
        self->sign[p] = stands ? 0 : copysign(1, self->u[p]);
        *support += !stands;
        double pull = stands ? fabs(pull_from_kink(self, p, self->slope[p])) : 0;
        if (pull > self->threshold[p] * slope_rounding)
            self->ranked[violators++] =
                (Ranked){pull / sqrt(candidates->diagonal[p] + self->ridge[p]), p};
    }
    qsort(self->ranked, (size_t)violators, sizeof(Ranked), largest_key_first);
    return violators;
}

/* For each of `count` violators from `first`: its products with those after it, and in its own
 * place, what the steps of the earlier violators take from its slope. */
static void gather_products(PdPivoting *self, const PdCandidates *candidates, int first,
                            int64_t count) {
    const Ranked *batch = self->ranked + first;
    pd_zero(count * count, self->products);
    for (int64_t k = 0; k < count; k++) {
        const double *row = candidates->rows[batch[k].index];
        double *products = self->products + k * count;
        for (int a = 0; a < first && row; a++)
            products[k] += row[self->ranked[a].index] * self->step[a];
        for (int64_t later = k + 1; later < count && row; later++)
            products[later] = row[batch[later].index];
    }
    pd_sum(self->factor.comm, self->products, count * count);
}

/* Gives a sign to the strongest violators, but for those that stronger ones would satisfy, as in a
 * pass of coordinate descent. Returns how many. */
static int admit(PdPivoting *self, const PdCandidates *candidates, PdQuadraticProblem problem,
                 bool is_first) {
    int support = 0, admitted = 0, violators = find_violators(self, candidates, &support);
    if (is_first && problem.starts_afar && violators > FEW_VIOLATORS && support > SMALL_SUPPORT)
        return 0;
    int64_t most = pd_max(1, problem.rank_limit - support);
    pd_zero(violators, self->step);
    for (int first = 0; first < violators && admitted < most; first += ADMISSION_BATCH) {
        int64_t count = pd_min(ADMISSION_BATCH, violators - first);
        gather_products(self, candidates, first, count);
        for (int64_t k = 0; k < count && admitted < most; k++) {
            int p = self->ranked[first + k].index;
            double pull = pull_from_kink(self, p, self->slope[p] - self->products[k * count + k]);
            if (pull == 0) continue;
            double step = self->step[first + k] = pull / (candidates->diagonal[p] + self->ridge[p]);
            for (int64_t later = k + 1; later < count; later++)
                self->products[later * count + later] += step * self->products[k * count + later];
            self->sign[p] = sign_on_leaving(self, p);
            admitted++;
        }
    }
    return admitted;
}

/* The kinks on either side of an entry that has a sign. */
static PdInterval segment_of(const PdPivoting *self, int p) {
    bool has_l1 = self->threshold[p] > 0;
    return (PdInterval){has_l1 && self->sign[p] > 0 ? 0 : self->lower[p],
                        has_l1 && self->sign[p] < 0 ? 0 : self->upper[p]};
}

static double distance_to_kink(const PdPivoting *self, int p) {
    PdInterval segment = segment_of(self, p);
    return fmin(self->u[p] - segment.lower, segment.upper - self->u[p]);
}

/* Makes the factor that of the indices with a sign, and solves forward. The columns likeliest to
 * leave stand last, where taking them out is cheap. */
static pardal_code follow_signs(PdPivoting *self, const PdCandidates *candidates, PdStop *stop,
                                bool *followed) {
    PdFactor *factor = &self->factor;
    for (int k = 0; k < factor->order; k++)
        self->kept[k] = factor->index[k] >= 0 && self->sign[factor->index[k]] != 0;
    pd_factor_remove(factor, self->kept);
    mark_factor(self, candidates);
    int added = 0, order = factor->order;
    double *rhs = self->move;
    for (int p = 0; p < candidates->count; p++) {
        rhs[p] = self->slope[p] - self->sign[p] * self->threshold[p];
        if (self->sign[p] != 0 && !self->in_factor[p])
            self->ranked[added++] = (Ranked){distance_to_kink(self, p), p};
    }
    qsort(self->ranked, (size_t)added, sizeof(Ranked), largest_key_first);
    for (int k = 0; k < added; k++) factor->index[order++] = self->ranked[k].index;
    pardal_code code = pd_factor_extend(
        factor, order, (PdSymmetricRows){candidates->rows, self->ridge}, rhs, stop);
    *followed = !code && factor->order == order;
    return code;
}

/* The kink that the whole step would take column k to, or past; NaN if there is none. */
static double kink_ahead(const PdPivoting *self, int k) {
    int p = self->factor.index[k];
    PdInterval segment = segment_of(self, p);
    double end = self->v[p] + self->step[k];
    return end <= segment.lower ? segment.lower : end >= segment.upper ? segment.upper : NAN;
}

/* The share of the step at which it gets there; above 1 if it does not. */
static double share_to_kink(const PdPivoting *self, int k) {
    double way = kink_ahead(self, k) - self->v[self->factor.index[k]];
    return isnan(way) ? 2 : way == 0 ? 0 : fmin(way / self->step[k], 1);
}

static bool is_entering(const PdPivoting *self, int k) {
    return is_at_kink(self, self->factor.index[k], self->v[self->factor.index[k]]);
}

/* Entering columns that would go the wrong way show in the end of the step alone, which is cheap.
 */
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

/* From v = u to the minimum on some face of the signs. `by_blocks` takes out all columns that a
 * step would carry past a kink; otherwise the step ends where the first gets there. */
static void descend_to_face(PdPivoting *self, const PdCandidates *candidates, bool by_blocks) {
    pd_copy(candidates->count, self->u, self->v);
    for (double share = 0; share <= 1;) {
        drop_wrong_entering(self);
        pd_factor_solve(&self->factor, 0, self->step);
        self->solves++;
        share = 2;
        for (int k = 0; k < self->factor.order; k++) share = fmin(share, share_to_kink(self, k));
        double taken = share > 1 ? 1 : by_blocks ? 0 : share;
        pd_scale(self->factor.order, 1 - taken, self->factor.forward);
        for (int k = 0; k < self->factor.order; k++) {
            double *v = &self->v[self->factor.index[k]], kink = kink_ahead(self, k);
            self->kept[k] = share_to_kink(self, k) > (by_blocks ? 1 : fmin(share, 1));
            *v += taken * self->step[k];
            if (self->kept[k]) continue;
            pd_factor_add_column(&self->factor, k, *v - kink);
            *v = kink;
        }
        if (share <= 1) pd_factor_remove(&self->factor, self->kept);
    }
}

/* Finds the slopes at v, and returns how the objective changes from u to there. */
static double compare(PdPivoting *self, const PdCandidates *candidates) {
    double change = 0;
    mark_factor(self, candidates);
    for (int p = 0; p < candidates->count; p++) self->move[p] = self->v[p] - self->u[p];
    for (int p = 0; p < candidates->count; p++) {
        bool is_needed = candidates->rows[p] && !self->in_factor[p];
        self->new_slope[p] =
            is_needed ? pd_dot(candidates->count, candidates->rows[p], self->move) : 0;
        self->factor.flops += is_needed ? 2.0 * candidates->count : 0;
    }
    pd_sum(self->factor.comm, self->new_slope, candidates->count);
    for (int p = 0; p < candidates->count; p++) {
        self->new_slope[p] = self->in_factor[p] ? self->sign[p] * self->threshold[p]
                                                : self->slope[p] - self->new_slope[p] -
                                                      self->ridge[p] * self->move[p];
        double slope = (self->slope[p] + self->new_slope[p]) / 2;
        change +=
            self->threshold[p] * (fabs(self->v[p]) - fabs(self->u[p])) - slope * self->move[p];
    }
    return change;
}

static bool has_dropped(const PdPivoting *self, const PdCandidates *candidates) {
    for (int p = 0; p < candidates->count; p++)
        if (self->u[p] != self->v[p] && is_at_kink(self, p, self->v[p])) return true;
    return false;
}

/* Divides the problem by sigma. The ridge is left as it is, which only changes the model. */
static void set_up(PdPivoting *self, const PdCandidates *candidates, PdQuadraticProblem problem,
                   const double *w, const double *c) {
    bool has_ridge = false;
    for (int p = 0; p < candidates->count; p++) {
        int64_t j = candidates->column[p];
        bool is_in_block = j < problem.blocks->count;
        self->l2[p] = is_in_block ? problem.lambda * problem.blocks->l2[j] : 0;
        self->threshold[p] =
            is_in_block ? problem.lambda * problem.blocks->l1[j] / problem.sigma : 0;
        self->lower[p] = is_in_block ? -pd_reach(problem.blocks, j, -1) : -INFINITY;
        self->upper[p] = is_in_block ? pd_reach(problem.blocks, j, 1) : INFINITY;
        self->ridge[p] = fmax(candidates->diagonal[p], least_diagonal) / problem.eta + self->l2[p];
        self->slope[p] = (c[p] - self->l2[p] * w[p]) / problem.sigma;
        self->u[p] = w[p];
        has_ridge |= self->l2[p] > 0;
    }
    if (self->factor_eta != problem.eta || (has_ridge && self->factor_lambda != problem.lambda))
        pd_factor_clear(&self->factor);
    self->factor_eta = problem.eta;
    self->factor_lambda = problem.lambda;
}

pardal_code pd_pivoting_solve(PdPivoting *self, const PdCandidates *candidates,
                              PdQuadraticProblem problem, double *w, double *c, bool *solved) {
    pardal_code code = reserve(self, candidates);
    if (code) return code;
    set_up(self, candidates, problem, w, c);
    bool by_blocks = true, on_minimum = false; /* of its face */
    for (int round = 0; round < MOST_ROUNDS; round++) {
        if (admit(self, candidates, problem, round == 0) == 0 && on_minimum) break;
        code = follow_signs(self, candidates, problem.stop, solved);
        if (!*solved) return code;
        bool in_blocks = by_blocks && self->factor.order <= problem.rank_limit;
        descend_to_face(self, candidates, in_blocks);
        double change = compare(self, candidates);
        if (!(change < 0) && in_blocks && has_dropped(self, candidates)) {
            by_blocks = false;
            continue;
        }
        pd_copy(candidates->count, self->v, self->u);
        pd_copy(candidates->count, self->new_slope, self->slope);
        if (!(change < 0) && on_minimum) break;
        on_minimum = true;
    }
    for (int p = 0; p < candidates->count; p++) {
        double move = self->u[p] - w[p];
        c[p] = problem.sigma * (self->slope[p] + self->ridge[p] * move) + self->l2[p] * w[p];
        w[p] = self->u[p];
    }
    return PARDAL_OK;
}

void pd_pivoting_free(PdPivoting *self) {
    pd_arena_free(&self->factor.arena);
    pd_arena_free(&self->arena);
    *self = (PdPivoting){0};
}
