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

pardal_code pd_exchange(PdComm *comm, PdArena *arena, PdItems sent, const int *destination,
                        PdItems *received) {
    int64_t ranks = comm->size, total = 0;
    int *counts = pd_take(arena, 4 * ranks, sizeof *counts);
    char *sorted = pd_take(arena, sent.count, sent.size);
    pardal_code code =
        pd_agree(comm, counts && sorted ? check_size(sent.count, sent.size) : PARDAL_ERROR_MEMORY);
    if (code) return code;
    int *starts = counts + ranks, *arriving = counts + 2 * ranks,
        *arrival_starts = counts + 3 * ranks;
    for (int64_t k = 0; k < sent.count; k++) counts[destination[k]]++;
    for (int r = 0; r < ranks; r++) starts[r] = (r ? starts[r - 1] : 0) + counts[r];
    for (int64_t k = sent.count - 1; k >= 0; k--)
        memcpy(sorted + (size_t)--starts[destination[k]] * sent.size,
               (const char *)sent.items + (size_t)k * sent.size, sent.size);
    pd_alltoall(comm, counts, arriving);
    for (int r = 0; r < ranks; r++) {
        arrival_starts[r] = (int)total;
        total += arriving[r];
    }
    *received = (PdItems){pd_take(arena, total, sent.size), total, sent.size};
    code = pd_agree(comm, received->items ? check_size(total, sent.size) : PARDAL_ERROR_MEMORY);
    if (code) return code;
    pd_alltoallv(comm, sent.size, sorted, counts, starts, received->items, arriving,
                 arrival_starts);
    pd_comm_count(comm, (size_t)total * sent.size);
    pd_give_back(arena, sorted);
    pd_give_back(arena, counts);
    return PARDAL_OK;
}

int64_t pd_sort_distinct(int64_t *values, int64_t count) {
    qsort(values, (size_t)count, sizeof *values, pd_compare_integers);
    int64_t kept = 0;
    for (int64_t k = 0; k < count; k++)
        if (kept == 0 || values[k] != values[kept - 1]) values[kept++] = values[k];
    return kept;
}
