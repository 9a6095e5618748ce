#include "solvers/active_set/spread_pivoting.h"

#include <float.h>
#include <stdlib.h>

#include "base/lapack.h"

/* An entry may leave if a move takes it, or is expected to, this share of the way to its kink. */
static const double doubtful_reach = 0.5;
/* Rounds that may end beyond a kink, one after another, before they are made cautious. */
enum { MOST_ROUNDS_ASTRAY = 5 };
/* With more violators than the first, thinning them out is worth a message. */
enum { FEW_VIOLATORS = 64, MOST_VIOLATORS = 2 * PD_MOST_ENTERING };
_Static_assert(MOST_VIOLATORS *MOST_VIOLATORS / 2 < PD_BORDER_COLUMNS * PD_BORDER_COLUMNS,
               "the violators' products take the place of the border's");

/* Rank 0's answer starts with these, and goes on with values, weights and a Cholesky factor. */
enum { CODE, IS_SOLVED, FIGURES };

static int64_t answer_length(int64_t width, int64_t entering) {
    return FIGURES + 2 * width + entering * entering;
}

pardal_code pd_spread_pivoting_reserve(PdSpreadPivoting *self, const PdInverseFactor *factor) {
    PdArena *arena = &self->arena;
    pd_border_reserve(&self->border, factor);
    if (arena->code || self->capacity < factor->capacity) {
        pd_arena_free(arena);
        int64_t capacity = self->capacity = (int)pd_max(self->capacity, factor->capacity);
        double **reals[] = {&self->at.u, &self->at.slope, &self->expected.u, &self->expected.slope,
                            &self->sign, &self->move,     &self->sums,       &self->doubt};
        for (size_t k = 0; k < sizeof reals / sizeof *reals; k++)
            *reals[k] = pd_allocate_reals(arena, capacity);
        self->in_factor = pd_allocate(arena, capacity, sizeof(bool));
        self->ranked = pd_allocate(arena, capacity, sizeof *self->ranked);
        self->products =
            pd_allocate_reals(arena, (int64_t)PD_BORDER_COLUMNS * PD_BORDER_COLUMNS + PD_VOTES);
        self->answer = pd_allocate_reals(arena, answer_length(PD_BORDER_COLUMNS, PD_MOST_ENTERING));
    }
    return arena->code ? arena->code : self->border.arena.code;
}

double pd_spread_pivoting_bytes(double capacity, double own_capacity) {
    return pd_border_bytes(capacity, own_capacity) + pd_reduced_bytes() +
           sizeof(double) * (11 * capacity + 2.0 * PD_BORDER_COLUMNS * PD_BORDER_COLUMNS);
}

static void return_to_best(PdSpreadPivoting *self) {
    const PdQuadratic *problem = self->problem;
    pd_copy(problem->count, problem->best.u, self->at.u);
    pd_copy(problem->count, problem->best.slope, self->at.slope);
    for (int p = 0; p < problem->count; p++) self->sign[p] = pd_sign_at(problem, p, self->at.u[p]);
    self->rounds_astray = 0;
    self->is_settled = false;
}

/* How far a move from `from` to `to` takes an entry, with 1 at the kink ahead. */
static double reach_of(const PdSpreadPivoting *self, int p, double from, double to) {
    PdInterval segment = pd_segment_of(self->problem, p, self->sign[p]);
    return to == from ? 0 : (to - from) / ((to < from ? segment.lower : segment.upper) - from);
}

static void start(PdSpreadPivoting *self) {
    self->rounds = 0;
    self->is_cautious = self->is_stopped = false;
    return_to_best(self);
    memset(self->in_factor, 0, (size_t)self->problem->count * sizeof(bool));
    for (int k = 0; k < self->factor->order; k++)
        if (self->factor->index[k] >= 0) self->in_factor[self->factor->index[k]] = true;
    for (int p = 0; p < self->problem->count; p++) {
        double reach =
            self->sign[p] != 0 ? reach_of(self, p, self->at.u[p], self->expected.u[p]) : 0;
        self->doubt[p] = reach > doubtful_reach ? reach : 0;
    }
}

static bool has_left(const PdSpreadPivoting *self, int place) {
    int p = self->factor->index[place];
    return p < 0 || self->sign[p] == 0;
}

/* The last columns go for nothing. Taking out over a quarter costs more than starting again. */
static void shorten_factor(PdSpreadPivoting *self) {
    PdInverseFactor *factor = self->factor;
    int order = factor->order, left = 0;
    while (order > 0 && has_left(self, order - 1)) order--;
    for (int k = 0; k < order; k++) left += has_left(self, k);
    if (4 * left > order) order = 0;
    for (int k = order; k < factor->order; k++)
        if (factor->index[k] >= 0) self->in_factor[factor->index[k]] = false;
    pd_inverse_shorten(factor, order);
}

static int by_place(const void *left, const void *right) {
    return *(const int *)left - *(const int *)right;
}

/* Lists the columns that must leave, and if the round does more than follow, those that may. */
static void list_leaving(PdSpreadPivoting *self) {
    const PdInverseFactor *factor = self->factor;
    PdBorder *border = &self->border;
    int count = 0;
    for (int k = 0; k < factor->order; k++)
        if (has_left(self, k))
            self->ranked[count++] = (PdRankedIndex){INFINITY, factor->order - k};
        else if (!self->only_follows && self->doubt[factor->index[k]] > 0)
            self->ranked[count++] =
                (PdRankedIndex){pd_fmin(self->doubt[factor->index[k]], DBL_MAX), factor->order - k};
    if (count > PD_MOST_LEAVING) pd_sort_largest_first(self->ranked, count);
    border->leaving = (int)pd_min(count, PD_MOST_LEAVING);
    for (int d = 0; d < border->leaving; d++)
        border->place[d] = factor->order - self->ranked[d].index;
    qsort(border->place, (size_t)border->leaving, sizeof(int), by_place);
}

/* Lists the columns that have a sign and are not in the factor. Those likeliest to leave again
 * come last, where taking them out is cheap. */
static void list_missing(PdSpreadPivoting *self) {
    const PdQuadratic *problem = self->problem;
    int missing = 0, left = 0, gone = 0;
    for (int k = 0; k < self->factor->order; k++)
        left += has_left(self, k), gone += self->factor->index[k] < 0;
    for (int p = 0; p < problem->count && gone == 0; p++)
        if (self->sign[p] != 0 && !self->in_factor[p])
            self->ranked[missing++] =
                (PdRankedIndex){pd_distance_to_kink(problem, p, self->sign[p], self->at.u[p]), p};
    pd_sort_largest_first(self->ranked, missing);
    self->only_follows = gone > 0 || left > PD_MOST_LEAVING / 2 || missing > PD_MOST_ENTERING / 2;
    /* Beside columns that have left, the missing ones might not be independent. */
    if (self->only_follows && left > 0) missing = 0;
    self->border.entering = (int)pd_min(missing, PD_MOST_ENTERING);
    for (int e = 0; e < self->border.entering; e++) self->border.index[e] = self->ranked[e].index;
}

static int thin(PdSpreadPivoting *self, PdQuadraticPoint at, int64_t count, int most) {
    pd_zero(count * (count - 1) / 2, self->products);
    for (int64_t k = 0; k < count; k++) {
        const double *row = self->problem->rows[self->ranked[k].index];
        for (int64_t i = 0; i < k && row; i++)
            self->products[k * (k - 1) / 2 + i] = row[self->ranked[i].index];
    }
    pd_sum(self->comm, self->products, count * (count - 1) / 2);
    return pd_thin_violators(self->problem, at, self->products, self->ranked, (int)count, most,
                             self->move);
}

/* Returns how many it has added to the border. */
static int list_violators(PdSpreadPivoting *self) {
    const PdQuadratic *problem = self->problem;
    PdBorder *border = &self->border;
    PdQuadraticPoint at = {self->at.u, self->rounds == 0 ? self->expected.slope : self->at.slope};
    for (int p = 0; p < problem->count; p++) self->move[p] = self->in_factor[p] ? 1 : self->sign[p];
    int64_t count = pd_find_violators(problem, at, self->move, self->ranked),
            independent = (int64_t)problem->rank_limit - self->factor->order - border->entering,
            most = pd_min(PD_MOST_ENTERING - border->entering, pd_max(FEW_VIOLATORS, independent));
    if (count > FEW_VIOLATORS) count = thin(self, at, pd_min(count, MOST_VIOLATORS), (int)most);
    for (int k = 0; k < count; k++) border->index[border->entering++] = self->ranked[k].index;
    /* With dependent columns, only the kinks keep a step finite. */
    self->is_cautious |= count > independent && self->rounds_astray == 0;
    return (int)count;
}

static void find_border(PdSpreadPivoting *self) {
    const PdQuadratic *problem = self->problem;
    const PdBorder *border = &self->border;
    PdComm *comm = self->comm;
    int64_t width = pd_border_width(border);
    for (int p = 0; p < problem->count; p++)
        self->move[p] = self->at.slope[p] - self->sign[p] * problem->threshold[p];
    pd_sum(comm, border->entries,
           pd_inverse_border(self->factor, border, problem->rows, self->move));
    if (width == 1 || (self->only_follows && border->entering == 0)) return;
    pd_border_products(self->factor, comm, border, problem->rows, self->products);
    double *votes = self->products + width * width;
    pd_vote(self->stop, votes);
    pd_sum(comm, self->products, width * width + PD_VOTES);
    PdStop of_team = *self->stop;
    self->is_stopped =
        pd_count_votes(comm->size == of_team.comm->size ? self->stop : &of_team, votes);
}

static PdBordered bordered_of(const PdSpreadPivoting *self) {
    return (PdBordered){self->problem, self->at,      self->sign,
                        self->factor,  &self->border, self->products};
}

static void find_changes(const PdSpreadPivoting *self, bool *changes) {
    PdBordered bordered = bordered_of(self);
    const double *values = self->answer + FIGURES;
    for (int j = 1; j < pd_border_width(&self->border); j++)
        changes[j] = self->only_follows ||
                     (pd_sign_at(self->problem, pd_bordered_index(&bordered, j), values[j]) != 0) ==
                         (j <= self->border.entering);
}

/* Ranks may round differently, so one of them takes the decisions. */
static pardal_code solve_reduced(PdSpreadPivoting *self, bool *solved) {
    PdComm *comm = self->comm;
    int64_t width = pd_border_width(&self->border),
            length = answer_length(width, self->border.entering);
    double *values = self->answer + FIGURES, *weights = values + width;
    pd_zero(comm->rank == 0 ? length : FIGURES + 2 * width, self->answer);
    *solved = !self->is_stopped;
    if (self->is_stopped || width == 1 || (self->only_follows && self->border.entering == 0))
        return PARDAL_OK;
    pardal_code code = PARDAL_OK;
    if (comm->rank == 0) {
        PdBordered bordered = bordered_of(self);
        bool changes[PD_BORDER_COLUMNS] = {0};
        if (!self->only_follows)
            code = pd_reduced_solve(&self->reduced, &bordered, values, weights, solved);
        find_changes(self, changes);
        self->answer[CODE] = code;
        self->answer[IS_SOLVED] =
            *solved && pd_factor_entering(&bordered, changes, weights + width);
    }
    pd_broadcast(comm, self->answer, (size_t)length * sizeof *self->answer);
    *solved = self->answer[IS_SOLVED] > 0;
    return (pardal_code)self->answer[CODE];
}

static void change_factor(PdSpreadPivoting *self) {
    const PdQuadratic *problem = self->problem;
    const PdBorder *border = &self->border;
    PdBordered bordered = bordered_of(self);
    int width = pd_border_width(border), *index = self->decided;
    double *values = self->answer + FIGURES, *weights = values + width;
    bool changes[PD_BORDER_COLUMNS] = {0};
    find_changes(self, changes);
    for (int j = 1; j < width; j++) {
        index[j] = pd_bordered_index(&bordered, j);
        if (changes[j] && index[j] >= 0) self->in_factor[index[j]] = j <= border->entering;
    }

    pd_zero(problem->count, self->move);
    pd_inverse_change(self->factor, border, problem->rows,
                      (PdBorderChange){weights, changes, self->products, weights + width},
                      self->move);
}

/* Moves to the round's minimum. That leaves `move` 0 for the entries that rank 0 has decided. */
static void move_to_minimum(PdSpreadPivoting *self) {
    const PdQuadratic *problem = self->problem;
    const double *values = self->answer + FIGURES;
    PdQuadraticPoint at = self->at;
    int width = pd_border_width(&self->border);
    for (int j = 1; j < width; j++) {
        int p = self->decided[j];
        self->move[p] = problem->rows[p] ? values[j] - at.u[p] : 0;
        self->sign[p] = pd_sign_at(problem, p, values[j]);
    }
    pd_sum(self->comm, self->move, problem->count);
    int others = 0;
    for (int p = 0; p < problem->count; p++)
        if (!self->in_factor[p])
            self->sums[others++] =
                problem->rows[p] ? pd_blas_dot(problem->count, problem->rows[p], self->move) : 0;
    self->factor->engine->flops += 2.0 * problem->count * others / self->comm->size;
    pd_sum(self->comm, self->sums, others);
    for (int p = 0, k = 0; p < problem->count; p++) {
        at.slope[p] = self->in_factor[p]
                          ? self->sign[p] * problem->threshold[p]
                          : at.slope[p] - self->sums[k++] - problem->ridge[p] * self->move[p];
        at.u[p] += self->move[p];
    }
    for (int j = 1; j < width; j++)
        at.u[self->decided[j]] = values[j], self->move[self->decided[j]] = 0;
}

/* Leaves in `sums` the reach of each entry's last move, and returns the furthest past a kink. */
static double find_crossings(PdSpreadPivoting *self) {
    double furthest = 0;
    for (int p = 0; p < self->problem->count; p++) {
        double u = self->at.u[p], reach = 0;
        if (self->in_factor[p]) {
            double distance = pd_distance_to_kink(self->problem, p, self->sign[p], u),
                   move = fabs(self->move[p]);
            if (distance <= 0) {
                reach = pd_fmin(DBL_MAX, move / pd_fmax(DBL_MIN, move + distance));
                furthest = pd_fmax(furthest, reach = pd_fmax(reach, 1));
            } else if (move > doubtful_reach * (move + distance)) {
                reach = pd_fmin(move / (move + distance), 1 - DBL_EPSILON);
            }
        }
        self->sums[p] = reach;
        if (reach > 0 || !self->is_cautious) self->doubt[p] = reach;
    }
    return furthest;
}

/* Moves the best point toward the round's minimum, as far as the first kink. */
static void step_to_first_kink(PdSpreadPivoting *self, double furthest) {
    const PdQuadratic *problem = self->problem;
    PdQuadraticPoint best = problem->best;
    for (int p = 0; p < problem->count; p++) {
        double u = best.u[p] + (self->at.u[p] - best.u[p]) / furthest;
        if (self->in_factor[p] && self->sums[p] >= 1) {
            PdInterval segment = pd_segment_of(problem, p, self->sign[p]);
            double kink = self->at.u[p] < best.u[p] ? segment.lower : segment.upper;
            if (self->sums[p] == furthest || (u - kink) * (best.u[p] - kink) < 0) u = kink;
        }
        best.u[p] = pd_fmin(problem->upper[p], pd_fmax(problem->lower[p], u));
        best.slope[p] += (self->at.slope[p] - best.slope[p]) / furthest;
    }
    return_to_best(self);
}

/* Returns false if only rounding is left to gain. */
static bool judge_round(PdSpreadPivoting *self) {
    PdQuadratic *problem = self->problem;
    double furthest = find_crossings(self);
    bool has_fallen = pd_quadratic_change(problem, self->at) < 0, was_settled = self->is_settled;
    self->is_settled = furthest == 0 && (has_fallen || self->rounds_astray == 0);
    if (self->is_settled) {
        pd_copy(problem->count, self->at.u, problem->best.u);
        pd_copy(problem->count, self->at.slope, problem->best.slope);
        self->rounds_astray = 0;
        return has_fallen || !was_settled;
    }
    if (self->is_cautious) {
        step_to_first_kink(self, furthest);
    } else if (self->border.leaving == PD_MOST_LEAVING && furthest > 0) {
        /* More had crossed than one round can take back, which is no sign of a cycle. */
        self->rounds_astray = (int)pd_max(1, self->rounds_astray);
    } else if (++self->rounds_astray > MOST_ROUNDS_ASTRAY || furthest == 0) {
        return_to_best(self);
        self->is_cautious = true;
    }
    return true;
}

pardal_code pd_spread_pivoting_solve(PdSpreadPivoting *self, bool *solved) {
    start(self);
    for (bool goes_on = true; goes_on;) {
        shorten_factor(self);
        list_missing(self);
        list_leaving(self);
        if (!self->only_follows && list_violators(self) == 0 && self->is_settled) break;
        find_border(self);
        pardal_code code = solve_reduced(self, solved);
        if (code || !*solved) return code;
        change_factor(self);
        if (self->only_follows) continue;
        move_to_minimum(self);
        goes_on = ++self->rounds < PD_MOST_PIVOTING_ROUNDS;
        goes_on &= judge_round(self);
    }
    return PARDAL_OK;
}

void pd_spread_pivoting_free(PdSpreadPivoting *self) {
    pd_reduced_free(&self->reduced);
    pd_arena_free(&self->border.arena);
    pd_arena_free(&self->arena);
    *self = (PdSpreadPivoting){0};
}
