/* A column is g + f M, with f its fill and M marking its missing calls. So
 *     a . b = g_a . g_b + f_a M_a . (g_b + f_b M_b) + f_b M_b . g_a,
 * and each product with an M is a sum over a list of rows. A column that misses nothing has f = 0.
 */
#include "store/kinds/missing_calls.h"

#include <omp.h>

/* The right columns may miss one call in eight. */
enum { RIGHT_GROUPS = PD_MOST_RIGHT / PD_ROW_CALLS, LISTED_PER_ROW = PD_MOST_RIGHT / 8 };

struct PdMissingCalls {
    int64_t room;                     /* for one list, or one group by row */
    uint64_t *right_rows, *left_rows; /* per group, and per thread */
    PdListedRow *right_lists, *left_lists;
    int64_t start[PD_MOST_RIGHT + 1]; /* of each right column's list */
    double total[PD_MOST_RIGHT];      /* of its counts */
};

PdMissingCalls *pd_missing_calls_allocate(PdArena *arena, const PdEngine *engine) {
    int64_t room = pd_room_by_row(engine->m);
    PdMissingCalls self = {
        room, .right_rows = pd_allocate(arena, RIGHT_GROUPS * room, sizeof(uint64_t)),
        .left_rows = pd_allocate(arena, engine->threads * room, sizeof(uint64_t)),
        .right_lists = pd_allocate(arena, (LISTED_PER_ROW + 1) * room, sizeof(PdListedRow)),
        .left_lists = pd_allocate(arena, engine->threads * room, sizeof(PdListedRow))};
    return pd_duplicate(arena, &self, 1, sizeof self);
}

static double total_count(const PdListedRow *listed, int count) {
    int64_t total = 0;
    for (int k = 0; k < count; k++) total += listed[k].missing / pd_word_values(1, 0, 0);
    return (double)total;
}

bool pd_missing_calls_list(PdMissingCalls *self, const PdColumns *right, const uint8_t *counts) {
    const PdCallKernels *kernels = &right->engine->kernels->calls;
    for (int64_t v = 0; v < right->count; v++) {
        if (self->start[v] > LISTED_PER_ROW * self->room) return false;
        PdListedRow *listed = self->right_lists + self->start[v];
        int count = right->at[v].stored.fill != 0
                        ? kernels->list_missing(right->at + v, counts, listed)
                        : 0;
        self->start[v + 1] = self->start[v] + count;
        self->total[v] = total_count(listed, count);
    }
    return true;
}

static void add_for_left(const PdMissingCalls *self, const PdCross *cross, const uint8_t *counts,
                         int64_t k, double *left_sums) {
    const PdCallKernels *kernels = &cross->engine->kernels->calls;
    PdListedRow *listed = self->left_lists + omp_get_thread_num() * self->room;
    int count = kernels->list_missing(cross->left.at + k, counts, listed);
    double fill = cross->left.at[k].stored.fill, total = total_count(listed, count);
    double lacking[PD_MOST_RIGHT] = {0}, missing[PD_MOST_RIGHT] = {0};
    left_sums[k] += fill * total;
    for (int64_t v = 0; v < cross->right.count; v += PD_ROW_CALLS)
        kernels->sum_listed(listed, count, self->right_rows + v / PD_ROW_CALLS * self->room,
                            lacking + v, missing + v);
    for (int64_t v = 0; v < cross->right.count; v++)
        cross->products[v * cross->stride + k] +=
            fill * (2 * total - lacking[v] + cross->right.at[v].stored.fill * missing[v]);
}

/* For a group of left columns. */
static void add_for_right(const PdMissingCalls *self, const PdCross *cross, int64_t first,
                          int64_t count) {
    const PdCallKernels *kernels = &cross->engine->kernels->calls;
    uint64_t *rows = self->left_rows + omp_get_thread_num() * self->room;
    kernels->lay_out_by_row(cross->left.at + first, count, rows);
    for (int64_t v = 0; v < cross->right.count; v++) {
        double lacking[PD_ROW_CALLS] = {0}, *products = cross->products + v * cross->stride + first,
               fill = cross->right.at[v].stored.fill;
        kernels->sum_listed(self->right_lists + self->start[v],
                            (int)(self->start[v + 1] - self->start[v]), rows, lacking, NULL);
        for (int64_t k = 0; k < count; k++) products[k] += fill * (2 * self->total[v] - lacking[k]);
    }
}

void pd_missing_calls_add(const PdMissingCalls *self, const PdCross *cross, const uint8_t *counts,
                          double *left_sums) {
    const PdEngine *engine = cross->engine;
    const PdColumns *left = &cross->left, *right = &cross->right;
    for (int64_t v = 0; v < right->count; v += PD_ROW_CALLS)
        engine->kernels->calls.lay_out_by_row(right->at + v, right->count - v,
                                              self->right_rows + v / PD_ROW_CALLS * self->room);
#pragma omp parallel for schedule(dynamic)                                                         \
    num_threads(pd_threads_for(engine, (double)left->count * engine->m))
    for (int64_t first = 0; first < left->count; first += PD_ROW_CALLS) {
        int64_t count = pd_min(PD_ROW_CALLS, left->count - first);
        if (self->start[right->count] > 0) add_for_right(self, cross, first, count);
        for (int64_t k = first; k < first + count; k++)
            if (left->at[k].stored.fill != 0) add_for_left(self, cross, counts, k, left_sums);
    }
}
