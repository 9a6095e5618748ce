#include "base/exchange.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

int pd_compare_integers(const void *left, const void *right) {
    int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

static pardal_code check_size(int64_t count, size_t size) {
    if (count <= INT_MAX && size <= INT_MAX) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_MEMORY,
                   "a rank has more than MPI can exchange at once; use more ranks");
}

/* MPI's lists of counts and of starts, for what is sent and what arrives. */
enum { COUNTS, STARTS, ARRIVING, ARRIVAL_STARTS, LISTS };

static pardal_code allocate_lists(PdComm *comm, PdArena *arena, int64_t count, size_t size,
                                  int *lists[LISTS]) {
    int *room = pd_allocate(arena, (int64_t)LISTS * comm->size, sizeof *room);
    for (int64_t k = 0; k < LISTS; k++) lists[k] = room ? room + k * comm->size : NULL;
    return pd_agree(comm, room ? check_size(count, size) : PARDAL_ERROR_MEMORY);
}

/* Makes room for what arrives, and a type for its items, which the caller frees. */
static pardal_code expect(PdComm *comm, PdArena *arena, int *const lists[LISTS], size_t size,
                          PdItems *received, int64_t *arrivals) {
    arrivals[0] = 0;
    for (int r = 0; r < comm->size; r++) {
        lists[ARRIVAL_STARTS][r] = (int)arrivals[r];
        arrivals[r + 1] = arrivals[r] + lists[ARRIVING][r];
    }
    int64_t total = arrivals[comm->size];
    *received = (PdItems){pd_allocate(arena, total, size), total, size};
    pd_comm_count(comm, (size_t)comm->size * sizeof(int));
    pardal_code code =
        pd_agree(comm, received->items ? check_size(total, size) : PARDAL_ERROR_MEMORY);
    if (code) return code;
    pd_comm_count(comm, (size_t)total * size);
    return PARDAL_OK;
}

pardal_code pd_exchange_runs(PdComm *comm, PdArena *arena, PdItems sent, const int64_t *starts,
                             PdItems *received, int64_t *arrivals) {
    int *lists[LISTS];
    pardal_code code =
        allocate_lists(comm, arena, arena->code ? 0 : starts[comm->size], sent.size, lists);
    if (code) return code;
    for (int r = 0; r < comm->size; r++)
        lists[STARTS][r] = (int)starts[r], lists[COUNTS][r] = (int)(starts[r + 1] - starts[r]);
    pd_alltoall(comm, lists[COUNTS], lists[ARRIVING]);
    code = expect(comm, arena, lists, sent.size, received, arrivals);
    if (code) return code;
    pd_alltoallv(comm, sent.size, sent.items, lists[COUNTS], lists[STARTS], received->items,
                 lists[ARRIVING], lists[ARRIVAL_STARTS]);
    pd_free(arena, lists[0]);
    return PARDAL_OK;
}

pardal_code pd_gather_everywhere(PdComm *comm, PdArena *arena, PdItems sent, PdItems *received,
                                 int64_t *arrivals) {
    int *lists[LISTS], count = (int)sent.count;
    pardal_code code = allocate_lists(comm, arena, sent.count, sent.size, lists);
    if (code) return code;
    pd_allgather(comm, count, lists[ARRIVING]);
    code = expect(comm, arena, lists, sent.size, received, arrivals);
    if (code) return code;
    pd_allgatherv(comm, sent.size, sent.items, received->items, lists[ARRIVING],
                  lists[ARRIVAL_STARTS]);
    pd_free(arena, lists[0]);
    return PARDAL_OK;
}

pardal_code pd_exchange(PdComm *comm, PdArena *arena, PdItems sent, const int *destination,
                        PdItems *received) {
    int64_t ranks = comm->size, *starts = pd_allocate_integers(arena, 2 * (ranks + 1));
    char *sorted = pd_allocate(arena, sent.count, sent.size);
    if (sorted) {
        for (int64_t k = 0; k < sent.count; k++) starts[destination[k]]++;
        for (int r = 0; r < ranks; r++) starts[r + 1] += starts[r];
        for (int64_t k = sent.count - 1; k >= 0; k--)
            memcpy(sorted + (size_t)--starts[destination[k]] * sent.size,
                   (const char *)sent.items + (size_t)k * sent.size, sent.size);
    }
    /* This is the agreement with which the exchange begins. */
    if (!sorted || !starts) return pd_agree(comm, arena->code ? arena->code : PARDAL_ERROR_MEMORY);
    pardal_code code = pd_exchange_runs(comm, arena, (PdItems){sorted, sent.count, sent.size},
                                        starts, received, starts + ranks + 1);
    pd_free(arena, sorted);
    pd_free(arena, starts);
    return code;
}

int64_t pd_sort_distinct(int64_t *values, int64_t count) {
    qsort(values, (size_t)count, sizeof *values, pd_compare_integers);
    int64_t kept = 0;
    for (int64_t k = 0; k < count; k++)
        if (kept == 0 || values[k] != values[kept - 1]) values[kept++] = values[k];
    return kept;
}
