#include "methods/dal/pivoting.h"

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

typedef struct PdCandidate {
    double key;
    int seat;
} Candidate;

static pardal_code reserve(PdPivoting *self, const PdCore *core) {
    if (self->factor.capacity >= core->capacity) return PARDAL_OK;
    if (self->factor.comm != core->team) pd_pivoting_free(self);
    PdArena *arena = &self->arena;
    int capacity = core->capacity;
    pd_spread_factor_reserve(&self->factor, core->team, capacity);
    if (!self->products)
        self->products = pd_take(arena, ADMISSION_BATCH + 1, ADMISSION_BATCH * sizeof(double));
    double **reals[] = {&self->ridge, &self->threshold, &self->sign, &self->u,   &self->slope,
                        &self->v,     &self->new_slope, &self->step, &self->move};
    for (size_t k = 0; k < sizeof reals / sizeof *reals; k++)
        *reals[k] = pd_retake(arena, *reals[k], 0, capacity, sizeof(double));
    self->in_factor = pd_retake(arena, self->in_factor, 0, capacity, sizeof(bool));
    self->kept = pd_retake(arena, self->kept, 0, capacity, sizeof(bool));
    self->candidates = pd_retake(arena, self->candidates, 0, capacity, sizeof(Candidate));
    return pd_agree(core->team, arena->code ? arena->code : self->factor.arena.code);
}

void pd_pivoting_reseat(PdPivoting *self, const PdCore *core) {
    int *seat = self->factor.seat;
    for (int k = 0; k < self->factor.order; k++)
        if (seat[k] >= 0) seat[k] = core->new_seat[seat[k]];
}

static bool is_free(const PdCore *core, int seat) {
    return core->l1[seat] < 0;
}

static int largest_key_first(const void *left, const void *right) {
    const Candidate *a = left, *b = right;
    return a->key > b->key ? -1 : a->key < b->key ? 1 : a->seat - b->seat;
}

static void mark_factor(PdPivoting *self, const PdCore *core) {
    memset(self->in_factor, 0, (size_t)core->count * sizeof(bool));
    for (int k = 0; k < self->factor.order; k++) self->in_factor[self->factor.seat[k]] = true;
}

/* Sets the signs of the support, and lists the other seats that pull past their thresholds. */
static int find_violators(PdPivoting *self, const PdCore *core, bool one_sided, int *support) {
    int violators = 0;
    for (int p = 0; p < core->count; p++) {
        double pull = one_sided ? self->slope[p] : fabs(self->slope[p]);
        self->sign[p] =
            is_free(core, p) ? core->diagonal[p] > 0 : (self->u[p] > 0) - (self->u[p] < 0);
        *support += self->sign[p] != 0;
        if (self->sign[p] == 0 && pull > self->threshold[p] * (1 + slope_rounding))
            self->candidates[violators++] = (Candidate){
                (pull - self->threshold[p]) / sqrt(core->diagonal[p] + self->ridge[p]), p};
    }
    qsort(self->candidates, (size_t)violators, sizeof(Candidate), largest_key_first);
    return violators;
}

/* For each of `count` violators from `first`: its products with those after it, and in its own
 * place, what the steps of the earlier violators take from its slope. */
static void gather_products(PdPivoting *self, const PdCore *core, int first, int64_t count) {
    const Candidate *batch = self->candidates + first;
    pd_zero(count * count, self->products);
    for (int64_t k = 0; k < count; k++) {
        const double *row = core->rows[batch[k].seat];
        double *products = self->products + k * count;
        for (int a = 0; a < first && row; a++)
            products[k] += row[self->candidates[a].seat] * self->step[a];
        for (int64_t later = k + 1; later < count && row; later++)
            products[later] = row[batch[later].seat];
    }
    pd_sum(self->factor.comm, self->products, count * count);
}

/* Gives a sign to the strongest violators, but for those that stronger ones would satisfy, as in a
 * pass of coordinate descent. Returns how many. */
static int admit(PdPivoting *self, const PdCore *core, PdCoreProblem problem, bool is_first) {
    int support = 0, admitted = 0,
        violators = find_violators(self, core, problem.one_sided, &support);
    if (is_first && problem.is_far && violators > FEW_VIOLATORS && support > SMALL_SUPPORT)
        return 0;
    int64_t most = pd_max(1, problem.rank_limit - support);
    pd_zero(violators, self->step);
    for (int first = 0; first < violators && admitted < most; first += ADMISSION_BATCH) {
        int64_t count = pd_min(ADMISSION_BATCH, violators - first);
        gather_products(self, core, first, count);
        for (int64_t k = 0; k < count && admitted < most; k++) {
            int p = self->candidates[first + k].seat;
            double sign = copysign(1, self->slope[p]),
                   slope = self->slope[p] - self->products[k * count + k];
            if (sign * slope <= self->threshold[p]) continue;
            double step = self->step[first + k] =
                (slope - sign * self->threshold[p]) / (core->diagonal[p] + self->ridge[p]);
            for (int64_t later = k + 1; later < count; later++)
                self->products[later * count + later] += step * self->products[k * count + later];
            self->sign[p] = sign;
            admitted++;
        }
    }
    return admitted;
}

/* Makes the factor that of the seats with a sign, and solves forward. The columns likeliest to
 * leave stand last, where taking them out is cheap. */
static pardal_code follow_signs(PdPivoting *self, const PdCore *core, PdStop *stop,
                                bool *followed) {
    PdSpreadFactor *factor = &self->factor;
    for (int k = 0; k < factor->order; k++)
        self->kept[k] = factor->seat[k] >= 0 && self->sign[factor->seat[k]] != 0;
    pd_spread_factor_remove(factor, self->kept);
    mark_factor(self, core);
    int added = 0, order = factor->order;
    double *rhs = self->move;
    for (int p = 0; p < core->count; p++) {
        rhs[p] = self->slope[p] - self->sign[p] * self->threshold[p];
        if (self->sign[p] != 0 && !self->in_factor[p])
            self->candidates[added++] =
                (Candidate){is_free(core, p) ? INFINITY : fabs(self->u[p]), p};
    }
    qsort(self->candidates, (size_t)added, sizeof(Candidate), largest_key_first);
    for (int k = 0; k < added; k++) factor->seat[order++] = self->candidates[k].seat;
    pardal_code code = pd_spread_factor_extend(
        factor, order, (PdSpreadMatrix){core->rows, self->ridge}, rhs, stop);
    *followed = !code && factor->order == order;
    return code;
}

/* The share of the step at which column k would reach 0; above 1 if it does not. */
static double share_to_zero(const PdPivoting *self, const PdCore *core, int k) {
    int p = self->factor.seat[k];
    bool crosses = !is_free(core, p) && !(self->sign[p] * (self->v[p] + self->step[k]) > 0);
    return !crosses ? 2 : self->v[p] == 0 ? 0 : -self->v[p] / self->step[k];
}

/* New columns that would go the wrong way show in the end of the step alone, which is cheap. */
static void dismiss_newcomers(PdPivoting *self, const PdCore *core) {
    for (bool dismissed = true; dismissed;) {
        int first = self->factor.order;
        while (first > 0 && self->v[self->factor.seat[first - 1]] == 0) first--;
        pd_spread_factor_solve(&self->factor, first, self->step);
        dismissed = false;
        for (int k = 0; k < self->factor.order; k++) {
            self->kept[k] = k < first || share_to_zero(self, core, k) > 1;
            dismissed |= !self->kept[k];
        }
        if (dismissed) pd_spread_factor_remove(&self->factor, self->kept);
    }
}

/* From v = u to the minimum on some face of the signs. `boldly` takes out all columns that a step
 * would carry past 0; otherwise the step ends where the first gets there. */
static void descend_to_face(PdPivoting *self, const PdCore *core, bool boldly) {
    pd_copy(core->count, self->u, self->v);
    for (double share = 0; share <= 1;) {
        dismiss_newcomers(self, core);
        pd_spread_factor_solve(&self->factor, 0, self->step);
        self->solves++;
        share = 2;
        for (int k = 0; k < self->factor.order; k++)
            share = fmin(share, share_to_zero(self, core, k));
        double taken = share > 1 ? 1 : boldly ? 0 : share;
        pd_scale(self->factor.order, 1 - taken, self->factor.forward);
        for (int k = 0; k < self->factor.order; k++) {
            double *v = &self->v[self->factor.seat[k]];
            self->kept[k] = share_to_zero(self, core, k) > (boldly ? 1 : fmin(share, 1));
            *v += taken * self->step[k];
            if (self->kept[k]) continue;
            pd_spread_factor_add_column(&self->factor, k, *v);
            *v = 0;
        }
        if (share <= 1) pd_spread_factor_remove(&self->factor, self->kept);
    }
}

/* Finds the slopes at v, and returns how the objective changes from u to there. */
static double compare(PdPivoting *self, const PdCore *core) {
    double change = 0;
    mark_factor(self, core);
    for (int p = 0; p < core->count; p++) self->move[p] = self->v[p] - self->u[p];
    for (int p = 0; p < core->count; p++) {
        bool is_needed = core->rows[p] && !self->in_factor[p];
        self->new_slope[p] = is_needed ? pd_dot(core->count, core->rows[p], self->move) : 0;
        self->factor.flops += is_needed ? 2.0 * core->count : 0;
    }
    pd_sum(self->factor.comm, self->new_slope, core->count);
    for (int p = 0; p < core->count; p++) {
        self->new_slope[p] = self->in_factor[p] ? self->sign[p] * self->threshold[p]
                                                : self->slope[p] - self->new_slope[p] -
                                                      self->ridge[p] * self->move[p];
        double slope = (self->slope[p] + self->new_slope[p]) / 2;
        change +=
            self->threshold[p] * (fabs(self->v[p]) - fabs(self->u[p])) - slope * self->move[p];
    }
    return change;
}

static bool has_dropped(const PdPivoting *self, const PdCore *core) {
    for (int p = 0; p < core->count; p++)
        if (self->u[p] != 0 && self->v[p] == 0) return true;
    return false;
}

/* Divides the problem by sigma. The ridge is left as it is, which only changes the model. */
static void set_up(PdPivoting *self, const PdCore *core, PdCoreProblem problem, const double *w,
                   const double *c) {
    bool has_ridge = false;
    for (int p = 0; p < core->count; p++) {
        self->ridge[p] =
            fmax(core->diagonal[p], least_diagonal) / problem.eta + problem.lambda * core->l2[p];
        self->threshold[p] = problem.lambda * fmax(core->l1[p], 0) / problem.sigma;
        self->slope[p] = (c[p] - problem.lambda * core->l2[p] * w[p]) / problem.sigma;
        self->u[p] = w[p];
        has_ridge |= core->l2[p] > 0;
    }
    if (self->factor_eta != problem.eta || (has_ridge && self->factor_lambda != problem.lambda))
        pd_spread_factor_clear(&self->factor);
    self->factor_eta = problem.eta;
    self->factor_lambda = problem.lambda;
}

pardal_code pd_pivoting_solve(PdPivoting *self, const PdCore *core, PdCoreProblem problem,
                              double *w, double *c, bool *solved) {
    pardal_code code = reserve(self, core);
    if (code) return code;
    set_up(self, core, problem, w, c);
    bool boldly = true, on_minimum = false; /* of its face */
    for (int round = 0; round < MOST_ROUNDS; round++) {
        if (admit(self, core, problem, round == 0) == 0 && on_minimum) break;
        code = follow_signs(self, core, problem.stop, solved);
        if (!*solved) return code;
        bool was_bold = boldly && self->factor.order <= problem.rank_limit;
        descend_to_face(self, core, was_bold);
        double change = compare(self, core);
        if (!(change < 0) && was_bold && has_dropped(self, core)) {
            boldly = false;
            continue;
        }
        pd_copy(core->count, self->v, self->u);
        pd_copy(core->count, self->new_slope, self->slope);
        if (!(change < 0) && on_minimum) break;
        on_minimum = true;
    }
    for (int p = 0; p < core->count; p++) {
        double move = self->u[p] - w[p];
        c[p] = problem.sigma * (self->slope[p] + self->ridge[p] * move) +
               problem.lambda * core->l2[p] * w[p];
        w[p] = self->u[p];
    }
    return PARDAL_OK;
}

void pd_pivoting_free(PdPivoting *self) {
    pd_arena_free(&self->factor.arena);
    pd_arena_free(&self->arena);
    *self = (PdPivoting){0};
}
