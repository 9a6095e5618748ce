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
/* Within these limits on the diagonal, float32 neither overflows nor underflows. */
static const double least_rough = 1e-20, greatest_rough = 1e30;

typedef struct {
    double turn, owner, column; /* summed over ranks */
} Place;

typedef struct PdGramWork {
    PdCross cross;
    int batch;
    char *copies;
    Place *places;
    int64_t *left_place;
    double *by_place; /* all ranks' products */
} Work;

/* What is asked for, and where it goes. */
typedef struct {
    PdComm *comm;
    const PdColumns *columns;
    const int64_t *own;
    int first, end;
    bool rough, whole;
    double *out;
    int64_t stride;
} Request;

pardal_code pd_gram_block_reserve(PdGramBlock *block, PdEngine *engine, int64_t rows) {
    PdArena *arena = &block->arena;
    pd_arena_free(arena);
    int64_t column_bytes = pd_shared_column_bytes(engine);
    block->width =
        (int)pd_max(PD_MOST_RIGHT, pd_min(WIDEST_BLOCK, BLOCK_ENTRIES / pd_max(1, rows)));
    block->entries = pd_take_reals(arena, pd_min(block->width, rows) * rows);
    Work work = {
        .batch = (int)pd_max(NARROWEST_BATCH, pd_min(PD_MOST_RIGHT, BATCH_BYTES / column_bytes))};
    pd_cross_take(&work.cross, arena, engine, rows);
    work.copies = pd_take(arena, pd_min(work.batch, rows), (size_t)column_bytes);
    work.places = pd_take(arena, rows, sizeof(Place));
    work.left_place = pd_take_integers(arena, rows);
    work.by_place = pd_take_reals(arena, work.batch * rows);
    block->work = pd_take_copy(arena, &work, 1, sizeof work);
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
static void deal_places(Place *places, const Request *request) {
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

/* Returns the factor that brings the weights back. */
static double set_weights(PdCross *cross, const double *row_scale) {
    int m = cross->engine->m;
    double largest = 0;
    for (int i = 0; i < m; i++) largest = pd_fmax(largest, fabs(row_scale[i]));
    for (int i = 0; i < m; i++) {
        double share = largest > 0 ? row_scale[i] / largest : 0;
        cross->weight[i] = share * share;
    }
    return largest * largest;
}

static void add_left(Work *work, const Request *request, int64_t place, int64_t column) {
    work->left_place[work->cross.left.count] = place;
    pd_columns_append(&work->cross.left, request->columns->at[request->own[column]]);
}

static void share_batch(Work *work, const Request *request, int first, int end) {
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
    pd_columns_share(request->comm, &cross->right, owner, work->copies);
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

static bool suits_float32(Products products, int first, int end) {
    for (int64_t place = first; place < end; place++) {
        double square = products.at[(place - first) * products.stride + place];
        if (!(square > least_rough && square < greatest_rough)) return false;
    }
    return true;
}

static void put_in_triangle(const Place *places, const Request *request, Products products,
                            double factor, int first, int end) {
    for (int64_t place = first; place < end && request->comm->rank == 0; place++)
        for (int64_t other = 0, q = (int64_t)places[place].column; other <= place; other++) {
            int64_t p = (int64_t)places[other].column;
            request->out[pd_max(p, q) * request->stride + pd_min(p, q)] =
                factor * products.at[(place - first) * products.stride + other];
        }
}

static void put_in_block(const Place *places, const Request *request, Products products,
                         double factor, int first, int end) {
    for (int64_t other = 0; other < end; other++)
        for (int64_t place = pd_max(first, other), p = (int64_t)places[other].column; place < end;
             place++) {
            int64_t q = (int64_t)places[place].column;
            double entry = factor * products.at[(place - first) * products.stride + other];
            request->out[p * request->stride + q - request->first] = entry;
            if (p >= request->first) request->out[q * request->stride + p - request->first] = entry;
        }
}

/* Returns whether rough entries may still be used. */
static bool compute(Work *work, const Request *request, const double *row_scale) {
    PdCross *cross = &work->cross;
    double factor = set_weights(cross, row_scale);
    deal_places(work->places, request);
    cross->rough = request->rough;
    cross->left.count = 0;
    for (int p = 0; p < request->first; p++)
        if (request->own[p] >= 0) add_left(work, request, p, p);
    int count = request->end - request->first, batches = (count + work->batch - 1) / work->batch;
    for (int b = 0; b < batches; b++) {
        int first = request->first + (int)pd_part_start(count, b, batches),
            end = request->first + (int)pd_part_start(count, b + 1, batches);
        share_batch(work, request, first, end);
        Products products = multiply_batch(work, request->comm, end);
        if (cross->rough && !suits_float32(products, first, end)) {
            cross->rough = false;
            products = multiply_batch(work, request->comm, end);
        }
        (request->whole ? put_in_triangle : put_in_block)(work->places, request, products, factor,
                                                          first, end);
    }
    return cross->rough;
}

void pd_gram_block_compute(PdGramBlock *block, PdComm *comm, const PdColumns *columns,
                           const int64_t *own, const double *row_scale, int first, int end) {
    Request request = {comm,  columns,        own,        first, end, block->rough,
                       false, block->entries, end - first};
    block->rough = compute(block->work, &request, row_scale);
}

pardal_code pd_gram_whole(PdGramBlock *block, PdComm *comm, const PdColumns *columns,
                          const int64_t *own, const double *row_scale, int count, bool rough,
                          double *out, int64_t stride) {
    Request request = {comm, columns, own, 0, count, rough, true, NULL, stride};
    request.out = out;
    if (!compute(block->work, &request, row_scale) && rough) block->rough = false;
    return PARDAL_OK;
}

void pd_round_row_scale(const PdEngine *engine, double *row_scale) {
    const PdGramMethods *gram = engine->kind->gram;
    if (gram && gram->round_row_scale) gram->round_row_scale(engine->m, row_scale);
}
