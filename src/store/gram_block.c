/* New columns go to every rank in their stored form, a batch at a time, and each rank multiplies
 * them by those of its own that come before. Here a column's place is its turn in that order. */
#include "store/gram_block.h"

#include <math.h>
#include <stdlib.h>

#include "store/kinds/cross.h"

/* A wider block shares its work among the ranks more evenly, but takes memory. */
enum { BLOCK_ENTRIES = 1 << 20, WIDEST_BLOCK = 1024 };
/* A batch of long columns is narrowed to this many bytes, as far as products stay quick. */
enum { BATCH_BYTES = 64 << 20, NARROWEST_BATCH = 24 };

typedef struct {
    double turn, owner, column; /* summed over ranks */
} Place;

typedef struct PdGramWork {
    PdCross cross;
    int batch;
    char *copies;
    int *lists;
    Place *places;
    int64_t *left_place;
    double *by_place; /* all ranks' products */
} Work;

static int batch_size(int64_t column_bytes) {
    return (int)pd_max(NARROWEST_BATCH, pd_min(PD_MOST_RIGHT, BATCH_BYTES / column_bytes));
}

double pd_gram_block_bytes(int m, double rows, int ranks) {
    int64_t column_bytes = m * (int64_t)sizeof(double);
    return sizeof(double) * fmin(BLOCK_ENTRIES, rows * rows) +
           (1 + (ranks > 1) * fmin(rows, batch_size(column_bytes))) * (double)column_bytes;
}

pardal_code pd_gram_block_reserve(PdGramBlock *block, PdEngine *engine, int64_t rows, int ranks) {
    PdArena *arena = &block->arena;
    pd_arena_free(arena);
    int64_t column_bytes = pd_shared_column_bytes(engine);
    block->width =
        (int)pd_max(PD_MOST_RIGHT, pd_min(WIDEST_BLOCK, BLOCK_ENTRIES / pd_max(1, rows)));
    block->entries = pd_allocate_reals(arena, pd_min(block->width, rows) * rows);
    Work work = {.batch = batch_size(column_bytes)};
    pd_cross_allocate(&work.cross, arena, engine, rows);
    work.copies =
        pd_allocate(arena, ranks > 1 ? pd_min(work.batch, rows) : 0, (size_t)column_bytes);
    work.lists = pd_allocate(arena, 2 * (int64_t)ranks, sizeof(int));
    work.places = pd_allocate(arena, rows, sizeof(Place));
    work.left_place = pd_allocate_integers(arena, rows);
    work.by_place = pd_allocate_reals(arena, work.batch * rows);
    block->work = pd_duplicate(arena, &work, 1, sizeof work);
    return arena->code;
}

static int compare(double a, double b) {
    return (a > b) - (a < b);
}

static int by_owner(const void *left, const void *right) {
    const Place *a = left, *b = right;
    return a->owner != b->owner ? compare(a->owner, b->owner) : compare(a->column, b->column);
}

static int by_turn(const void *left, const void *right) {
    const Place *a = left, *b = right;
    return a->turn != b->turn ? compare(a->turn, b->turn) : by_owner(a, b);
}

/* Every batch gets its share of each rank's new columns, so that all ranks have work in it. */
static void deal_places(Place *places, const PdGramRequest *request) {
    int first = request->first, count = request->end - first, owned = 0, dealt = 0;
    for (int p = first; p < request->end; p++) owned += request->own[p] >= 0;
    for (int p = first; p < request->end; p++)
        places[p] = request->own[p] < 0 ? (Place){0}
                                        : (Place){(dealt++ + 0.5) / owned, request->comm->rank, p};
    for (int p = 0; p < first; p++) places[p].column = p;
    if (request->comm->size == 1) return;
    pd_sum(request->comm, &places[first].turn, count * (int64_t)(sizeof(Place) / sizeof(double)));
    qsort(places + first, (size_t)count, sizeof *places, by_turn);
}

static void add_left(Work *work, const PdGramRequest *request, int64_t place, int64_t column) {
    work->left_place[work->cross.left.count] = place;
    pd_columns_append(&work->cross.left, request->columns->at[request->own[column]]);
}

static void share_batch(Work *work, const PdGramRequest *request, int first, int end) {
    PdCross *cross = &work->cross;
    qsort(work->places + first, (size_t)(end - first), sizeof(Place), by_owner);
    int owner[PD_MOST_RIGHT];
    cross->first_skewed = cross->left.count;
    cross->right.count = end - first;
    for (int v = 0; v < end - first; v++) {
        Place place = work->places[first + v];
        owner[v] = (int)place.owner;
        if (owner[v] != request->comm->rank) continue;
        cross->skew = v - cross->left.count;
        add_left(work, request, first + v, (int64_t)place.column);
        cross->right.at[v] = cross->left.at[cross->left.count - 1];
    }
    pd_columns_share(request->comm, &cross->right, owner, work->copies, work->lists);
}

/* Products of a batch: [v * stride + place], for places up to the column's own. */
typedef struct {
    const double *at;
    int64_t stride;
} Products;

static Products multiply_batch(Work *work, PdComm *comm, int end) {
    PdCross *cross = &work->cross;
    pd_cross_multiply(cross);
    if (comm->size == 1) return (Products){cross->products, cross->stride};
    pd_zero(cross->right.count * end, work->by_place);
    for (int64_t v = 0; v < cross->right.count; v++)
        for (int64_t k = 0; k < cross->left.count; k++)
            work->by_place[v * end + work->left_place[k]] = cross->products[v * cross->stride + k];
    pd_sum(comm, work->by_place, cross->right.count * end);
    return (Products){work->by_place, end};
}

static void put_in_block(const PdGramBlock *block, const PdGramRequest *request, Products products,
                         double factor, int first, int end) {
    const Place *places = block->work->places;
    int64_t width = request->end - request->first;
    for (int64_t other = 0; other < end; other++)
        for (int64_t place = pd_max(first, other), p = (int64_t)places[other].column; place < end;
             place++) {
            int64_t q = (int64_t)places[place].column;
            double entry = factor * products.at[(place - first) * products.stride + other];
            block->entries[p * width + q - request->first] = entry;
            if (p >= request->first) block->entries[q * width + p - request->first] = entry;
        }
}

void pd_gram_block_compute(PdGramBlock *block, const PdGramRequest *request) {
    Work *work = block->work;
    double factor = pd_cross_weigh(&work->cross, request->row_scale);
    deal_places(work->places, request);
    work->cross.left.count = 0;
    for (int p = 0; p < request->first; p++)
        if (request->own[p] >= 0) add_left(work, request, p, p);
    int count = request->end - request->first, batches = (count + work->batch - 1) / work->batch;
    for (int b = 0; b < batches; b++) {
        int first = request->first + (int)pd_part_start(count, b, batches),
            end = request->first + (int)pd_part_start(count, b + 1, batches);
        share_batch(work, request, first, end);
        Products products = multiply_batch(work, request->comm, end);
        put_in_block(block, request, products, factor, first, end);
    }
}
