#include "methods/dal/pivoting.h"

#include <stdlib.h>

#include "base/lapack.h"
#include "base/vector.h"
#include "newton/factor_update.h"

/* A caller that is not satisfied after so many rounds of new columns asks again. */
enum { MOST_ROUNDS = 40 };
/* A slope within this share of its threshold is taken to be on it. */
static const double slope_rounding = 1e-13;
/* Keeps a column whose rows have all lost their curvature from making the matrix singular. */
static const double least_diagonal = 1e-30;
/* The right-hand side rides as one more column of the factor, which then keeps it solved forward
 * through every update. This diagonal entry keeps that column from failing a factorisation. */
static const double rider_diagonal = 1e250;

typedef struct PdCandidate {
    double key;
    int seat;
} Candidate;

pardal_code pd_pivoting_reserve(PdPivoting *self, const PdCore *core) {
    if (self->capacity > core->capacity) return PARDAL_OK;
    PdArena *arena = &self->arena;
    int64_t capacity = core->capacity + 16;
    double *factor = pd_take_reals(arena, capacity * capacity);
    for (int64_t k = 0; k < self->order && factor; k++)
        pd_copy(k + 1, self->factor + k * self->capacity, factor + k * capacity);
    pd_give_back(arena, self->factor);
    self->factor = factor;
    self->capacity = (int)capacity;
    self->work =
        pd_retake(arena, self->work, 0, pd_factor_work_size(self->capacity), sizeof(double));
    self->seat = pd_retake(arena, self->seat, self->order, capacity, sizeof(int));
    double **reals[] = {&self->ridge, &self->threshold, &self->sign, &self->u,   &self->slope,
                        &self->v,     &self->new_slope, &self->step, &self->move};
    for (size_t k = 0; k < sizeof reals / sizeof *reals; k++)
        *reals[k] = pd_retake(arena, *reals[k], 0, capacity, sizeof(double));
    self->in_factor = pd_retake(arena, self->in_factor, 0, capacity, sizeof(bool));
    self->kept = pd_retake(arena, self->kept, 0, capacity, sizeof(bool));
    self->candidates = pd_retake(arena, self->candidates, 0, capacity, sizeof(Candidate));
    return arena->code;
}

void pd_pivoting_reseat(PdPivoting *self, const PdCore *core) {
    for (int k = 0; k < self->order; k++)
        if (self->seat[k] >= 0) self->seat[k] = core->new_seat[self->seat[k]];
}

static const double *gram_column(const PdCore *core, int64_t seat) {
    return core->gram + seat * core->capacity;
}

static double *factor_column(const PdPivoting *self, int64_t k) {
    return self->factor + k * self->capacity;
}

static bool is_free(const PdCore *core, int seat) {
    return core->l1[seat] < 0;
}

static int largest_key_first(const void *left, const void *right) {
    const Candidate *a = left, *b = right;
    return a->key > b->key ? -1 : a->key < b->key ? 1 : a->seat - b->seat;
}

/* Takes out the columns that are not `kept`, a limited number at a time and the last first. */
static void remove_columns(PdPivoting *self, bool with_rider) {
    bool *batch = self->in_factor;
    for (int removed = 1; removed > 0;) {
        int order = self->order, left = 0, first = order;
        removed = 0;
        for (int k = order - 1; k >= 0; k--) {
            batch[k] = self->kept[k] || removed == pd_factor_most_removals(self->capacity);
            if (!batch[k]) removed++, first = k;
        }
        batch[order] = true;
        pd_factor_remove(self->factor, self->capacity, order + with_rider, batch, self->work);
        self->flops += 2.0 * removed * (order - first) * (order - first);
        for (int k = 0; k < order; k++)
            if (batch[k]) self->seat[left] = self->seat[k], self->kept[left++] = self->kept[k];
        self->order = left;
    }
}

static void mark_factor(PdPivoting *self, const PdCore *core) {
    memset(self->in_factor, 0, (size_t)core->count * sizeof(bool));
    for (int k = 0; k < self->order; k++) self->in_factor[self->seat[k]] = true;
}

/* Gives a sign to the strongest violators, but for those that stronger ones would satisfy, as in a
 * pass of coordinate descent. Returns how many. */
static int admit(PdPivoting *self, const PdCore *core, PdCoreProblem problem) {
    int violators = 0, admitted = 0, support = 0;
    for (int p = 0; p < core->count; p++) {
        double pull = problem.one_sided ? self->slope[p] : fabs(self->slope[p]);
        self->sign[p] =
            is_free(core, p) ? gram_column(core, p)[p] > 0 : (self->u[p] > 0) - (self->u[p] < 0);
        support += self->sign[p] != 0;
        if (self->sign[p] == 0 && pull > self->threshold[p] * (1 + slope_rounding))
            self->candidates[violators++] = (Candidate){
                (pull - self->threshold[p]) / sqrt(gram_column(core, p)[p] + self->ridge[p]), p};
    }
    qsort(self->candidates, (size_t)violators, sizeof(Candidate), largest_key_first);
    int64_t most = pd_max(1, problem.rank_limit - support);
    for (int k = 0; k < violators && admitted < most; k++) {
        int p = self->candidates[k].seat;
        const double *products = gram_column(core, p);
        double slope = self->slope[p], sign = copysign(1, slope);
        for (int a = 0; a < admitted; a++)
            slope -= products[self->candidates[a].seat] * self->step[a];
        if (sign * slope <= self->threshold[p]) continue;
        self->sign[p] = sign;
        self->step[admitted] = (slope - sign * self->threshold[p]) / (products[p] + self->ridge[p]);
        self->candidates[admitted++].seat = p;
    }
    return admitted;
}

/* Makes the factor that of the seats with a sign, and solves forward. The columns likeliest to
 * leave stand last, where taking them out is cheap. */
static bool follow_signs(PdPivoting *self, const PdCore *core) {
    for (int k = 0; k < self->order; k++)
        self->kept[k] = self->seat[k] >= 0 && self->sign[self->seat[k]] != 0;
    remove_columns(self, false);
    mark_factor(self, core);
    int old = self->order, added = 0;
    for (int p = 0; p < core->count; p++)
        if (self->sign[p] != 0 && !self->in_factor[p])
            self->candidates[added++] =
                (Candidate){is_free(core, p) ? INFINITY : fabs(self->u[p]), p};
    qsort(self->candidates, (size_t)added, sizeof(Candidate), largest_key_first);
    for (int k = old; k < old + added; k++) {
        int p = self->seat[k] = self->candidates[k - old].seat;
        double *column = factor_column(self, k);
        for (int i = 0; i <= k; i++) column[i] = gram_column(core, p)[self->seat[i]];
        column[k] += self->ridge[p];
    }
    self->order += added;
    double *rider = factor_column(self, self->order);
    for (int k = 0; k < self->order; k++) {
        int p = self->seat[k];
        rider[k] = self->slope[p] - self->sign[p] * self->threshold[p];
    }
    rider[self->order] = rider_diagonal;
    self->flops += (pow(self->order + 1, 3) - pow(old, 3)) / 3;
    return pd_factor_append(self->factor, self->capacity, old, added + 1);
}

/* Solves backward for the Newton step in the factor's columns from `first`. */
static void find_step(PdPivoting *self, int first) {
    int count = self->order - first;
    pd_copy(count, factor_column(self, self->order) + first, self->step + first);
    dtrsv_("U", "N", "N", &count, factor_column(self, first) + first, &self->capacity,
           self->step + first, &(int){1}, 1, 1, 1);
    self->flops += (double)count * count;
}

/* The share of the step at which column k would reach 0; above 1 if it does not. */
static double share_to_zero(const PdPivoting *self, const PdCore *core, int k) {
    int p = self->seat[k];
    bool crosses = !is_free(core, p) && !(self->sign[p] * (self->v[p] + self->step[k]) > 0);
    return !crosses ? 2 : self->v[p] == 0 ? 0 : -self->v[p] / self->step[k];
}

/* New columns that would go the wrong way show in the end of the step alone, which is cheap. */
static void dismiss_newcomers(PdPivoting *self, const PdCore *core) {
    for (bool dismissed = true; dismissed;) {
        int first = self->order;
        while (first > 0 && self->v[self->seat[first - 1]] == 0) first--;
        find_step(self, first);
        dismissed = false;
        for (int k = 0; k < self->order; k++) {
            self->kept[k] = k < first || share_to_zero(self, core, k) > 1;
            dismissed |= !self->kept[k];
        }
        if (dismissed) remove_columns(self, true);
    }
}

/* From v = u to the minimum on some face of the signs. `boldly` takes out all columns that a step
 * would carry past 0; otherwise the step ends where the first gets there. */
static void descend_to_face(PdPivoting *self, const PdCore *core, bool boldly) {
    pd_copy(core->count, self->u, self->v);
    for (double share = 0; share <= 1;) {
        dismiss_newcomers(self, core);
        find_step(self, 0);
        self->solves++;
        share = 2;
        for (int k = 0; k < self->order; k++) share = fmin(share, share_to_zero(self, core, k));
        double *rider = factor_column(self, self->order), taken = share > 1 ? 1
                                                                  : boldly  ? 0
                                                                            : share;
        pd_scale(self->order, 1 - taken, rider);
        for (int k = 0; k < self->order; k++) {
            double *v = &self->v[self->seat[k]];
            self->kept[k] = share_to_zero(self, core, k) > (boldly ? 1 : fmin(share, 1));
            *v += taken * self->step[k];
            if (self->kept[k]) continue;
            pd_axpy(k + 1, *v, factor_column(self, k), rider);
            *v = 0;
        }
        if (share <= 1) remove_columns(self, true);
    }
}

/* Finds the slopes at v, and returns how the objective changes from u to there. */
static double compare(PdPivoting *self, const PdCore *core) {
    double change = 0;
    mark_factor(self, core);
    for (int p = 0; p < core->count; p++) self->move[p] = self->v[p] - self->u[p];
    for (int p = 0; p < core->count; p++) {
        self->new_slope[p] = self->in_factor[p]
                                 ? self->sign[p] * self->threshold[p]
                                 : self->slope[p] -
                                       pd_dot(core->count, gram_column(core, p), self->move) -
                                       self->ridge[p] * self->move[p];
        double slope = (self->slope[p] + self->new_slope[p]) / 2;
        change +=
            self->threshold[p] * (fabs(self->v[p]) - fabs(self->u[p])) - slope * self->move[p];
    }
    self->flops += 2.0 * core->count * (core->count - self->order);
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
        self->ridge[p] = fmax(gram_column(core, p)[p], least_diagonal) / problem.eta +
                         problem.lambda * core->l2[p];
        self->threshold[p] = problem.lambda * fmax(core->l1[p], 0) / problem.sigma;
        self->slope[p] = (c[p] - problem.lambda * core->l2[p] * w[p]) / problem.sigma;
        self->u[p] = w[p];
        has_ridge |= core->l2[p] > 0;
    }
    if (self->factor_eta != problem.eta || (has_ridge && self->factor_lambda != problem.lambda))
        self->order = 0;
    self->factor_eta = problem.eta;
    self->factor_lambda = problem.lambda;
}

bool pd_pivoting_solve(PdPivoting *self, const PdCore *core, PdCoreProblem problem, double *w,
                       double *c) {
    set_up(self, core, problem, w, c);
    bool boldly = true, on_minimum = false; /* of its face */
    for (int round = 0; round < MOST_ROUNDS; round++) {
        if (admit(self, core, problem) == 0 && on_minimum) break;
        if (!follow_signs(self, core)) {
            self->order = 0;
            return false;
        }
        bool was_bold = boldly && self->order <= problem.rank_limit;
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
    return true;
}
