#include "results/coefficients.h"

#include <limits.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/exchange.h"
#include "base/vector.h"
#include "results/lists.h"
#include "results/outputs.h"

typedef struct {
    int64_t index;
    double value;
} Coefficient;

typedef struct {
    PdArena arena;
    PdComm *comm;
    const PdMatrix *a;
    PdSolutions solutions;
    Coefficient *list; /* room for one solution */
    int *counts;       /* two for each rank */
    /* Where groups have mixed the ranks' columns: for each entry of the list, the rank to take it.
     */
    int *takers;
} Lister;

static void sort_by_index(Coefficient *list, int64_t count) {
    int64_t sorted = 1;
    while (sorted < count && list[sorted - 1].index < list[sorted].index) sorted++;
    if (sorted < count) qsort(list, (size_t)count, sizeof *list, pd_compare_integers);
}

static void list_own(const Lister *lister, const PdState *state) {
    for (int64_t i = 0; i < state->count; i++)
        lister->list[i] =
            (Coefficient){pd_global_index(lister->a, state->column[i]) * state->shape.outputs +
                              pd_output_at(state->output, i),
                          state->value[i]};
    sort_by_index(lister->list, state->count);
}

static void unzip(const Coefficient *list, int64_t count, int64_t *indices, double *values) {
    for (int64_t i = 0; i < count; i++) indices[i] = list[i].index, values[i] = list[i].value;
}

static void spend(const Lister *lister, PdState *state) {
    if (!lister->solutions.are_spent) return;
    pd_free(&state->arena, state->block);
    pd_free(&state->arena, state->column);
    pd_free(&state->arena, state->value);
    pd_free(&state->arena, state->output);
    state->output = NULL;
    state->count = 0, state->block = state->column = NULL, state->value = NULL;
}

/* Rank 0 gets the coefficients of a solution, in order. */
static void gather(const Lister *lister, const PdState *state) {
    PdComm *comm = lister->comm;
    int *counts = lister->counts, *offsets = counts + comm->size;
    list_own(lister, state);
    pd_gather(comm, (int)state->count, counts);
    for (int r = 1; r < comm->size; r++) offsets[r] = offsets[r - 1] + counts[r - 1];
    pd_gatherv(comm, sizeof *lister->list, lister->list, (int)state->count, counts, offsets);
    pd_comm_count(comm, (size_t)state->nonzeros * sizeof *lister->list);
    if (comm->rank == 0) sort_by_index(lister->list, state->nonzeros);
}

/* Each column of the support has a coefficient for every output. */
static pardal_code put_own(const Lister *lister, PdRecord *record) {
    const PdState *own = lister->solutions.own;
    const Coefficient *list = lister->list;
    int64_t outputs = own->shape.outputs, count = 0;
    gather(lister, own);
    if (lister->comm->rank > 0) return pd_agree(lister->comm, record->arena.code);
    for (int64_t i = 0; i < own->nonzeros; i++)
        count += i == 0 || list[i].index / outputs != list[i - 1].index / outputs;
    int64_t *support = pd_put_integers(record, "support", NULL, count), place = -1;
    double *values = pd_put_by_output(record, "coefficients", NULL, count);
    for (int64_t i = 0; i < own->nonzeros && support && values; i++) {
        if (place < 0 || list[i].index / outputs != support[place])
            support[++place] = list[i].index / outputs;
        values[place * outputs + list[i].index % outputs] = list[i].value;
    }
    pd_keep_on_rank_0(record, "support");
    pd_keep_on_rank_0(record, "coefficients");
    return pd_agree(lister->comm, record->arena.code);
}

static pardal_code put_on_rank_0(const Lister *lister, PdRecord *record) {
    const char *names[] = {"path/w/indices", "path/w/data"};
    PdState *const *states = lister->solutions.at;
    int64_t count = lister->solutions.count, total = 0, *indices = NULL;
    double *values = NULL;
    for (int64_t k = 0; k < count; k++) total += states[k]->nonzeros;
    if (lister->comm->rank == 0) {
        indices = pd_put_integers(record, names[0], NULL, total);
        values = pd_put_reals(record, names[1], NULL, total);
        for (int k = 0; k < 2; k++) pd_keep_on_rank_0(record, names[k]);
    }
    pardal_code code = pd_agree(lister->comm, record->arena.code);
    for (int64_t k = 0, next = 0; k < count && !code; next += states[k++]->nonzeros) {
        gather(lister, states[k]);
        if (indices && values)
            unzip(lister->list, states[k]->nonzeros, indices + next, values + next);
        spend(lister, states[k]);
    }
    return code;
}

/* Whether some rank has a column that comes before one of a lower rank. */
static bool are_columns_mixed(const Lister *lister, int64_t *ends) {
    const PdMatrix *a = lister->a;
    PdComm *comm = lister->comm;
    if (a->local > 0) ends[comm->rank] = pd_global_index(a, a->local - 1) + 1;
    pd_sum_integers(comm, ends, comm->size);
    bool is_early = false;
    for (int r = 0; r < comm->rank && a->local > 0; r++)
        is_early |= pd_global_index(a, 0) < ends[r];
    for (int r = 0; r < comm->size; r++) ends[0] = pd_max(ends[0], ends[r]);
    return pd_any(comm, is_early);
}

/* Each rank takes an equal range of the first `columns`, and never half of a complex one. Returns
 * how many entries this one gets. */
static int64_t choose_takers(const Lister *lister, const PdState *state, int64_t columns) {
    PdComm *comm = lister->comm;
    int *sent = lister->counts, *received = sent + comm->size, taker = 0;
    for (int r = 0; r < comm->size; r++) sent[r] = 0;
    list_own(lister, state);
    for (int64_t i = 0; i < state->count; i++) {
        while (lister->list[i].index / 2 >= pd_part_start((columns + 1) / 2, taker + 1, comm->size))
            taker++;
        sent[lister->takers[i] = taker]++;
    }
    pd_alltoall(comm, sent, received);
    pd_comm_count(comm, (size_t)comm->size * sizeof *sent);
    int64_t count = 0;
    for (int r = 0; r < comm->size; r++) count += received[r];
    return count;
}

static pardal_code fill_run(Lister *lister, const PdState *state, int64_t columns, int64_t *indices,
                            double *values) {
    PdItems own = {lister->list, state->count, sizeof *lister->list}, run = own;
    if (lister->takers) {
        choose_takers(lister, state, columns);
        pardal_code code = pd_exchange(lister->comm, &lister->arena, own, lister->takers, &run);
        if (code) return code;
        sort_by_index(run.items, run.count);
    } else {
        list_own(lister, state);
    }
    unzip(run.items, run.count, indices, values);
    if (lister->takers) pd_free(&lister->arena, run.items);
    return PARDAL_OK;
}

static pardal_code put_parts(Lister *lister, int64_t most, PdRecord *record) {
    PdComm *comm = lister->comm;
    PdState *const *states = lister->solutions.at;
    int64_t count = lister->solutions.count;
    int64_t *ends = pd_allocate_integers(&lister->arena, comm->size),
            *start = pd_allocate_integers(&lister->arena, count + 1);
    pardal_code code = pd_agree(comm, lister->arena.code);
    if (!code && are_columns_mixed(lister, ends)) {
        lister->takers = pd_allocate(&lister->arena, most, sizeof *lister->takers);
        code = pd_agree(comm, lister->arena.code);
    }
    if (code) return code;
    int64_t columns = ends[0] * lister->solutions.own->shape.outputs;
    for (int64_t k = 0; k < count; k++)
        start[k + 1] = start[k] + (lister->takers ? choose_takers(lister, states[k], columns)
                                                  : states[k]->count);
    PdListPart part = pd_put_part(record, comm, count, start[count]);
    code = pd_agree(comm, record->arena.code);
    for (int64_t k = 0; k < count && !code; k++) {
        part.start[k + 1] = start[k + 1];
        code = fill_run(lister, states[k], columns, part.index + start[k], part.value + start[k]);
        spend(lister, states[k]);
    }
    return code ? code : pd_place_part(comm, record);
}

pardal_code pd_put_coefficients(PdComm *comm, const PdMatrix *a, PdSolutions solutions,
                                PdPathForm form, PdRecord *record) {
    int64_t most = comm->rank == 0 ? solutions.own->nonzeros : solutions.own->count;
    for (int64_t k = 0; k < solutions.count; k++) {
        bool is_gathered = comm->rank == 0 && form == PD_PATH_ON_RANK_0;
        most = pd_max(most, is_gathered ? solutions.at[k]->nonzeros : solutions.at[k]->count);
    }
    Lister lister = {.comm = comm, .a = a, .solutions = solutions};
    lister.list = pd_allocate(&lister.arena, most, sizeof *lister.list);
    lister.counts = pd_allocate(&lister.arena, 2 * (int64_t)comm->size, sizeof(int));
    pardal_code code = lister.arena.code;
    if (most > INT_MAX)
        code = pd_fail(PARDAL_ERROR_MEMORY,
                       "%lld non-zeros are too many to gather into a result; use a larger lambda",
                       (long long)most);
    code = pd_agree(comm, code);
    if (!code) code = put_own(&lister, record);
    if (!code && form == PD_PATH_ON_RANK_0) code = put_on_rank_0(&lister, record);
    if (!code && form == PD_PATH_IN_PARTS) code = put_parts(&lister, most, record);
    pd_arena_free(&lister.arena);
    return code;
}
