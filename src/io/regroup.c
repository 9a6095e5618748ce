#include "io/regroup.h"

#include <stdlib.h>

#include "base/exchange.h"
#include "base/vector.h"
#include "problem/contents.h"

static int64_t count_below(const int64_t *sorted, int64_t count, int64_t value) {
    int64_t low = 0, high = count;
    while (low < high) {
        int64_t middle = low + (high - low) / 2;
        if (sorted[middle] < value)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Rank r's last label is the one in the last place of its even share, were all labels sorted.
 * All ranks' are found together, a bit at a time. */
static void find_last_labels(PdProblem *problem, const int64_t *sorted, int64_t *last,
                             int64_t *below) {
    int ranks = problem->comm.size;
    for (int r = 0; r < ranks; r++) last[r] = INT64_MIN;
    for (int bit = 63; bit >= 0; bit--) {
        for (int r = 0; r < ranks; r++)
            below[r] = count_below(sorted, problem->a.local,
                                   (int64_t)((uint64_t)last[r] + (UINT64_C(1) << bit)));
        pd_sum_integers(&problem->comm, below, ranks);
        for (int r = 0; r < ranks; r++)
            if (below[r] < pd_part_start(problem->a.n, r + 1, ranks))
                last[r] = (int64_t)((uint64_t)last[r] + (UINT64_C(1) << bit));
    }
}

static int64_t *list_columns(PdArena *arena, PdSelection columns) {
    int64_t *ids = pd_allocate_integers(arena, columns.count);
    for (int64_t j = 0; ids && j < columns.count; j++) ids[j] = pd_selected(columns, j);
    return ids;
}

pardal_code pd_regroup(PdProblem *problem, PdArena *arena, const int64_t *labels,
                       PdRegrouping *plan) {
    PdComm *comm = &problem->comm;
    PdMatrix *a = &problem->a;
    *plan = (PdRegrouping){
        {a->first, a->local, a->ids}, pd_allocate(arena, a->local, sizeof(int)), false};
    int64_t *sorted = pd_duplicate(arena, labels, a->local, sizeof *sorted),
            *ids = list_columns(arena, plan->share);
    int64_t *last = pd_allocate_integers(arena, comm->size),
            *below = pd_allocate_integers(arena, comm->size);
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    qsort(sorted, (size_t)a->local, sizeof *sorted, pd_compare_integers);
    find_last_labels(problem, sorted, last, below);
    for (int64_t j = 0; j < a->local; j++)
        plan->owner[j] = (int)count_below(last, comm->size, labels[j]);

    PdItems own_ids = {0}, own_labels = {0};
    code = pd_exchange(comm, &problem->arena, (PdItems){ids, a->local, sizeof *ids}, plan->owner,
                       &own_ids);
    if (!code)
        code = pd_exchange(comm, arena, (PdItems){(void *)labels, a->local, sizeof *labels},
                           plan->owner, &own_labels);
    if (code) return code;
    a->ids = own_ids.items;
    a->local = own_ids.count;
    int64_t span = a->local ? a->ids[a->local - 1] + 1 - a->ids[0] : 0;
    plan->scattered = pd_any(comm, span > a->local + a->local / 4);
    if (span == a->local) a->first = a->local ? a->ids[0] : 0, a->ids = NULL;
    return pd_set_groups(problem, own_labels.items);
}

static pardal_code read_and_send(PdProblem *problem, const int *owner, PdWatch *watch,
                                 PdSelection slab, char *values) {
    const PdSource *source = problem->source;
    size_t bytes = pd_column_bytes(source->format.type, problem->a.m);
    PdArena arena = {0};
    PdArrays read = {0};
    int64_t *ids = list_columns(&arena, slab);
    pd_watch_begin(watch);
    pardal_code code = pd_watch_end(
        watch, ids ? source->kind->read_columns(
                         source, &arena, (PdColumnRequest){.columns = slab, .watch = watch}, &read)
                   : arena.code);
    PdItems own_ids = {0}, columns = {0};
    if (!code)
        code = pd_exchange(&problem->comm, &arena, (PdItems){ids, slab.count, sizeof *ids}, owner,
                           &own_ids);
    if (!code)
        code = pd_exchange(&problem->comm, &arena,
                           (PdItems){(void *)read.values, slab.count, bytes}, owner, &columns);
    for (int64_t k = 0; k < columns.count && !code; k++)
        memcpy(values + (size_t)pd_local_index(&problem->a, ((int64_t *)own_ids.items)[k]) * bytes,
               (char *)columns.items + (size_t)k * bytes, bytes);
    pd_arena_free(&arena);
    return code;
}

pardal_code pd_read_scattered(PdProblem *problem, const PdRegrouping *plan, PdWatch *watch,
                              PdArrays *arrays) {
    const PdMatrix *a = &problem->a;
    PdFormat format = problem->source->format;
    size_t bytes = pd_column_bytes(format.type, a->m);
    char *values = pd_allocate(&problem->arena, a->local, bytes);
    *arrays = pd_dense_arrays(format.type, values, a->m);
    /* A slab is held three times, so it is kept to a small part of a rank's share. */
    int64_t largest_share = pd_part_start(a->n, 1, problem->comm.size);
    int64_t slab = pd_max(largest_share / 32, (1 << 20) / a->m) + 1;
    watch->total = (double)plan->share.count * a->m;
    pardal_code code = pd_agree(&problem->comm, values ? PARDAL_OK : PARDAL_ERROR_MEMORY);
    for (int64_t first = 0; first < largest_share && !code; first += slab) {
        int64_t start = pd_min(first, plan->share.count);
        code = read_and_send(
            problem, plan->owner + start, watch,
            pd_part_of(plan->share, start, pd_min(slab, plan->share.count - start)), values);
    }
    return code;
}
