/* With B = R A+, the solution is rhs - B (W^-1 / eta + B'B)^-1 B' rhs: a system as small as the
 * active set. Its factor is updated as columns come and go. The columns likeliest to leave stand
 * last, where taking them out is cheap. */
#include "base/lapack.h"
#include "base/vector.h"
#include "newton/cost.h"
#include "newton/factor_update.h"
#include "newton/gram.h"

typedef struct {
    PdGram gram;
    int capacity;
    double *factor, *work, *ordered, *by_index, *vector;
    bool *kept;
    double eta; /* of the factor; 0 without one */
    int64_t factored_version;
} Woodbury;

static double refactor_cost(const PdGram *gram) {
    return pd_factor_cost(gram->count) + 0.5 * gram->count * (gram->count + 200.0);
}

/* Infinite where the factor cannot be updated. */
static double update_cost(const Woodbury *self, const PdNewtonSystem *system) {
    const PdGram *gram = &self->gram;
    if (self->eta != system->eta || gram->count > self->capacity) return INFINITY;
    double removed = 0, tail = 0;
    for (int p = 0; p < gram->held_count; p++) {
        int i = gram->successor[p];
        if (i >= 0 && gram->members[i].weight != gram->held[p].weight) return INFINITY;
        removed += i < 0;
        tail += i >= 0 && removed > 0;
    }
    if (removed > pd_factor_most_removals(self->capacity)) return INFINITY;
    double order = gram->count, joining = gram->joining;
    return pd_flop_cost(tail * tail * (3 * removed + 25) + order * order * (joining + 10)) +
           300 * tail;
}

static pardal_code reserve(Woodbury *self, PdArena *arena, const PdNewtonSystem *system) {
    if (self->capacity == self->gram.capacity) return PARDAL_OK;
    const void *old[] = {self->factor,   self->work,   self->ordered,
                         self->by_index, self->vector, self->kept};
    for (int i = 0; i < 6; i++) pd_give_back(arena, old[i]);
    int64_t capacity = self->capacity = self->gram.capacity;
    self->factor = pd_take_reals(arena, capacity * capacity);
    self->work = pd_take_reals(arena, pd_factor_work_size(self->capacity));
    self->ordered = pd_take_reals(arena, capacity);
    self->by_index = pd_take_reals(arena, capacity);
    self->vector = pd_take_reals(arena, system->active.engine->m);
    self->kept = pd_take(arena, capacity, sizeof(bool));
    return pd_agree(system->comm, arena->code);
}

static bool factor_from(Woodbury *self, const PdNewtonSystem *system, int first) {
    const PdGram *gram = &self->gram;
    for (int64_t p = first; p < gram->count; p++) {
        const double *products = gram->matrix + (int64_t)gram->held[p].slot * gram->capacity;
        double *column = self->factor + p * self->capacity;
        for (int q = 0; q <= p; q++) column[q] = products[gram->held[q].slot];
        column[p] += 1 / (system->eta * gram->held[p].weight);
    }
    system->active.engine->flops += (pow(gram->count, 3) - pow(first, 3)) / 3;
    return pd_factor_append(self->factor, self->capacity, first, gram->count - first);
}

static pardal_code refresh(Woodbury *self, PdArena *arena, const PdNewtonSystem *system,
                           bool *broke_down) {
    PdGram *gram = &self->gram;
    pardal_code code = pd_gram_compare(gram, arena, system);
    if (code) return code;
    bool update = update_cost(self, system) < refactor_cost(gram);
    if (update) {
        for (int p = 0; p < gram->held_count; p++) self->kept[p] = gram->successor[p] >= 0;
        pd_factor_remove(self->factor, self->capacity, gram->held_count, self->kept, self->work);
    }
    code = pd_gram_update(gram, arena, system);
    if (!code) code = reserve(self, arena, system);
    if (code) return code;
    if (!update) pd_gram_sort_largest_first(gram->held, gram->count);
    *broke_down =
        pd_any(system->comm, !factor_from(self, system, update ? gram->count - gram->joining : 0));
    self->eta = *broke_down ? 0 : system->eta;
    self->factored_version = *broke_down ? 0 : system->matrix_version;
    return PARDAL_OK;
}

static pardal_code solve(void *state, PdArena *arena, const PdNewtonSystem *system, double *x,
                         PdNewtonOutcome *outcome) {
    Woodbury *self = state;
    if (self->factored_version != system->matrix_version) {
        pardal_code code = refresh(self, arena, system, &outcome->broke_down);
        if (code || outcome->broke_down) return code;
    }
    const PdGram *gram = &self->gram;
    int m = system->active.engine->m;
    double *local = self->by_index + gram->first_local;
    for (int i = 0; i < m; i++) self->vector[i] = system->row_scale[i] * x[i];
    pd_zero(gram->count, self->by_index);
    pd_columns_dots(&system->active, self->vector, local);
    pd_sum(system->comm, self->by_index, gram->count);

    for (int p = 0; p < gram->count; p++) self->ordered[p] = self->by_index[gram->held[p].index];
    pd_cholesky_solve(gram->count, self->factor, self->capacity, self->ordered);
    /* Pieces of differently rounded solutions would not cancel as one solution does. */
    pd_broadcast(system->comm, self->ordered, (size_t)gram->count * sizeof(double));
    for (int p = 0; p < gram->count; p++) self->by_index[gram->held[p].index] = self->ordered[p];

    pd_columns_combine(&system->active, local, self->vector);
    pd_sum(system->comm, self->vector, m);
    for (int i = 0; i < m; i++) x[i] -= system->row_scale[i] * self->vector[i];
    return PARDAL_OK;
}

static pardal_code cost(void *state, PdArena *arena, const PdNewtonSystem *system,
                        PdNewtonCost *cost) {
    Woodbury *self = state;
    double m = system->active.engine->m, order = (double)system->total;
    double apply = 2 * pd_active_cost(system) + pd_stream_cost(order * order) +
                   4 * pd_collective_cost(system->comm, m);
    *cost = (PdNewtonCost){apply, 2.5 * apply, 28 * order * order};
    if (self->factored_version == system->matrix_version) return PARDAL_OK;
    /* The m x m system is then far cheaper, and even comparing the lists would cost. */
    if (order > 2 * m + 64) {
        cost->now = INFINITY;
        return PARDAL_OK;
    }
    pardal_code code = pd_gram_compare(&self->gram, arena, system);
    if (code) return code;
    double joining = self->gram.joining, products = joining * (order - joining / 2);
    cost->now += pd_flop_cost(2.5 * system->column_cost * products / system->comm->size) +
                 2 * products + pd_collective_cost(system->comm, joining * m + products) +
                 fmin(update_cost(self, system), refactor_cost(&self->gram));
    return PARDAL_OK;
}

static void release(void *state) {
    pd_arena_free(&((Woodbury *)state)->gram.block.arena);
}

const PdBackEnd pd_woodbury = {"woodbury", sizeof(Woodbury), solve, cost, release};
