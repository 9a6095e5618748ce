/* With B = R A+, the solution is rhs - B (W^-1 / eta + B'B)^-1 B' rhs: a system as small as the
 * active set. Its factor is updated as columns come and go. The columns likeliest to leave stand
 * last, where taking them out is cheap. Rank 0 alone holds it: copies would save no time, and would
 * crowd each other out of a shared cache. */
#include "base/vector.h"
#include "linalg/cost.h"
#include "linalg/factor.h"
#include "linalg/gram.h"

typedef struct {
    PdGram gram;
    int capacity;
    PdFactor factor; /* its indices are the slots of the Gram matrix */
    double **rows, *ridge, *by_slot, *ordered, *by_index, *vector;
    bool *kept;
    double eta; /* of the factor; 0 without one */
    int64_t factored_version;
} Woodbury;

static double refactor_cost(double order) {
    return pd_factor_cost(order) + 0.5 * order * (order + 200);
}

/* Infinite where the factor cannot be updated. */
static double update_cost(const Woodbury *self, const PdNewtonSystem *system) {
    const PdGram *gram = &self->gram;
    if (self->eta != system->eta) return INFINITY;
    double removed = 0, tail = 0;
    for (int p = 0; p < gram->held_count; p++) {
        int i = gram->successor[p];
        if (i >= 0 && gram->members[i].weight != gram->held[p].weight) return INFINITY;
        removed += i < 0;
        tail += i >= 0 && removed > 0;
    }
    double order = gram->count, joining = gram->joining;
    return pd_flop_cost(tail * tail * (3 * removed + 25) + order * order * (joining + 10)) +
           300 * tail;
}

static pardal_code reserve(Woodbury *self, PdArena *arena, const PdNewtonSystem *system) {
    if (self->capacity == self->gram.capacity) return PARDAL_OK;
    int64_t capacity = self->capacity = self->gram.capacity;
    double **lists[] = {&self->ridge, &self->by_slot, &self->ordered, &self->by_index};
    for (size_t k = 0; k < sizeof lists / sizeof *lists; k++)
        *lists[k] = pd_reallocate(arena, *lists[k], 0, capacity + 1, sizeof(double));
    self->rows = pd_reallocate(arena, self->rows, 0, capacity, sizeof(double *));
    for (int64_t slot = 0; slot < capacity && self->rows && self->gram.matrix; slot++)
        self->rows[slot] = self->gram.matrix + slot * capacity;
    self->kept = pd_reallocate(arena, self->kept, 0, capacity, sizeof(bool));
    if (!self->vector) self->vector = pd_allocate_reals(arena, system->active.engine->m);
    if (system->comm->rank == 0) pd_factor_reserve(&self->factor, self->capacity);
    return pd_agree(system->comm, arena->code ? arena->code : self->factor.arena.code);
}

/* Takes the columns that have left out of the factor, or else all, and lists those that it lacks.
 */
static pardal_code follow_columns(Woodbury *self, PdArena *arena, const PdNewtonSystem *system) {
    PdGram *gram = &self->gram;
    pardal_code code = pd_gram_compare(gram, arena, system);
    if (code) return code;
    bool update = gram->held_count > 0 && update_cost(self, system) < refactor_cost(gram->count);
    for (int p = 0; p < gram->held_count && update; p++) self->kept[p] = gram->successor[p] >= 0;
    if (!update) pd_factor_clear(&self->factor);
    pd_factor_remove(&self->factor, self->kept);
    code = pd_gram_update(gram, arena, system);
    if (!code) code = reserve(self, arena, system);
    if (code) return code;
    if (!update) pd_gram_sort_largest_first(gram->held, gram->count);
    for (int p = 0; p < gram->count && system->comm->rank == 0; p++) {
        self->factor.index[p] = gram->held[p].slot;
        self->ridge[gram->held[p].slot] = 1 / (system->eta * gram->held[p].weight);
    }
    return PARDAL_OK;
}

/* On rank 0. Replaces `by_index` by the small system's solution, followed by whether it failed. */
static pardal_code solve_small_system(Woodbury *self, const PdNewtonSystem *system) {
    const PdGram *gram = &self->gram;
    PdFactor *factor = &self->factor;
    for (int p = 0; p < gram->count; p++)
        self->by_slot[gram->held[p].slot] = self->by_index[gram->held[p].index];
    factor->flops = 0;
    pardal_code code = pd_factor_extend(
        factor, gram->count, (PdSymmetricRows){self->rows, self->ridge}, self->by_slot, NULL);
    pd_factor_solve(factor, 0, self->ordered);
    system->active.engine->flops += factor->flops;
    for (int p = 0; p < gram->count; p++) self->by_index[gram->held[p].index] = self->ordered[p];
    self->by_index[gram->count] = factor->order < gram->count;
    return code;
}

static pardal_code solve(void *state, PdArena *arena, const PdNewtonSystem *system, double *x,
                         PdNewtonOutcome *outcome) {
    Woodbury *self = state;
    pardal_code code = self->factored_version != system->matrix_version
                           ? follow_columns(self, arena, system)
                           : PARDAL_OK;
    if (code) return code;
    int m = system->active.engine->m;
    double *local = self->by_index + self->gram.first_local;
    for (int i = 0; i < m; i++) self->vector[i] = system->row_scale[i] * x[i];
    pd_zero(self->gram.count, self->by_index);
    pd_columns_dots(&system->active, self->vector, local);
    pd_sum(system->comm, self->by_index, self->gram.count);
    if (system->comm->rank == 0) code = solve_small_system(self, system);
    pd_broadcast(system->comm, self->by_index, ((size_t)self->gram.count + 1) * sizeof(double));
    outcome->broke_down = self->by_index[self->gram.count] > 0;
    self->eta = outcome->broke_down ? 0 : system->eta;
    self->factored_version = outcome->broke_down ? 0 : system->matrix_version;
    if (outcome->broke_down) return pd_agree(system->comm, code);
    pd_columns_combine(&system->active, local, self->vector);
    pd_sum(system->comm, self->vector, m);
    for (int i = 0; i < m; i++) x[i] -= system->row_scale[i] * self->vector[i];
    return PARDAL_OK;
}

static double bytes(int m, double active, int ranks) {
    return 28 * active * active + pd_gram_block_bytes(m, active, ranks);
}

static pardal_code cost(void *state, PdArena *arena, const PdNewtonSystem *system,
                        PdNewtonCost *cost) {
    Woodbury *self = state;
    double m = system->active.engine->m, order = (double)system->total;
    double apply = 2 * pd_active_cost(system) + pd_stream_cost(order * order) +
                   3 * pd_allreduce_cost(system->comm->size, m);
    *cost = (PdNewtonCost){apply, 2.5 * apply, bytes((int)m, order, system->comm->size)};
    if (self->factored_version == system->matrix_version) return PARDAL_OK;
    /* The m x m system is then far cheaper, and even comparing the lists would cost. */
    if (order > 2 * m + 64) {
        cost->now = INFINITY;
        return PARDAL_OK;
    }
    /* Comparing the lists takes messages, and is worth them only if the factor may be kept. */
    double held = self->gram.rows_version == system->rows_version ? self->gram.held_count : 0,
           joining = fmin(order, (double)system->rank_one_count + fmax(0, order - held)),
           factoring = refactor_cost(order);
    if (held > 0 && !system->rank_one_count) {
        pardal_code code = pd_gram_compare(&self->gram, arena, system);
        if (code) return code;
        joining = self->gram.joining;
        factoring = fmin(factoring, update_cost(self, system));
    }
    double products = joining * (order - joining / 2);
    cost->now += pd_flop_cost(2.5 * system->column_cost * products / system->comm->size) +
                 2 * products + pd_allreduce_cost(system->comm->size, joining * m + products) +
                 factoring;
    return PARDAL_OK;
}

static void release(void *state) {
    Woodbury *self = state;
    pd_arena_free(&self->gram.block.arena);
    pd_arena_free(&self->factor.arena);
}

const PdBackEnd pd_woodbury = {"woodbury", sizeof(Woodbury), solve, cost, release, bytes};
