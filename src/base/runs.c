#include "base/runs.h"

#include <math.h>
#include <string.h>

#include "base/arena.h"
#include "base/vector.h"

/* What one run has of one block. */
typedef struct {
    int32_t offset, count;
} Piece;

/* One side of an all-to-all exchange. */
typedef struct {
    int *counts, *starts;
} Side;

typedef struct {
    PdComm *comm;
    const PdRuns *runs;
    const PdDeal *deal;
    int64_t next_run, next_item;
    Piece *sent, *received;
    Side sent_pieces, received_pieces, sent_items, received_items;
    char *arrived, *block; /* the same items, by sender and in order */
} Dealer;

static int64_t edge_of(const PdDeal *deal, int64_t block) {
    return pd_min(deal->end, pd_max(deal->first, block * deal->size - deal->shift));
}

static void add_up(Side side, int ranks) {
    for (int r = 1; r < ranks; r++) side.starts[r] = side.starts[r - 1] + side.counts[r - 1];
}

/* Lists this rank's pieces of the items [first, end), and returns how many there are. */
static int cut_pieces(Dealer *dealer, int64_t first, int64_t end, Piece *pieces, int *items) {
    const PdRuns *runs = dealer->runs;
    int count = 0;
    *items = 0;
    for (; runs->start && dealer->next_run < runs->count; dealer->next_run++) {
        int64_t k = dealer->next_run,
                run_end = runs->place[k] + runs->start[k + 1] - runs->start[k],
                from = pd_max(first, runs->place[k]), to = pd_min(end, run_end);
        if (from < to) {
            pieces[count++] = (Piece){(int32_t)(from - first), (int32_t)(to - from)};
            *items += (int)(to - from);
            dealer->next_item = runs->start[k] + to - runs->place[k];
        }
        if (run_end > end) break;
    }
    return count;
}

static void exchange_pieces(Dealer *dealer, int64_t first_block) {
    PdComm *comm = dealer->comm;
    Piece *next = dealer->sent;
    for (int r = 0; r < dealer->deal->takers; r++)
        next += dealer->sent_pieces.counts[r] = cut_pieces(
            dealer, edge_of(dealer->deal, first_block + r),
            edge_of(dealer->deal, first_block + r + 1), next, &dealer->sent_items.counts[r]);
    add_up(dealer->sent_pieces, comm->size);
    pd_alltoall(comm, dealer->sent_pieces.counts, dealer->received_pieces.counts);
    add_up(dealer->received_pieces, comm->size);
    pd_alltoallv(comm, sizeof(Piece), dealer->sent, dealer->sent_pieces.counts,
                 dealer->sent_pieces.starts, dealer->received, dealer->received_pieces.counts,
                 dealer->received_pieces.starts);
}

/* A rank's pieces of consecutive blocks lie end to end in its items, so they go without a copy. */
static void exchange_items(Dealer *dealer) {
    PdComm *comm = dealer->comm;
    const Piece *piece = dealer->received;
    int64_t first = dealer->next_item;
    for (int r = 0; r < comm->size; r++) {
        first -= dealer->sent_items.counts[r];
        dealer->received_items.counts[r] = 0;
        for (int p = 0; p < dealer->received_pieces.counts[r]; p++)
            dealer->received_items.counts[r] += piece++->count;
    }
    add_up(dealer->sent_items, comm->size);
    add_up(dealer->received_items, comm->size);
    const char *items = dealer->runs->items;
    pd_alltoallv(comm, PD_ITEM_BYTES, items ? items + first * PD_ITEM_BYTES : NULL,
                 dealer->sent_items.counts, dealer->sent_items.starts, dealer->arrived,
                 dealer->received_items.counts, dealer->received_items.starts);
    const char *from = dealer->arrived;
    for (const Piece *own = dealer->received; own < piece; own++) {
        size_t bytes = (size_t)own->count * PD_ITEM_BYTES;
        memcpy(dealer->block + (size_t)own->offset * PD_ITEM_BYTES, from, bytes);
        from += bytes;
    }
}

static Side take_side(PdArena *arena, int ranks) {
    return (Side){pd_allocate(arena, ranks, sizeof(int)), pd_allocate(arena, ranks, sizeof(int))};
}

pardal_code pd_deal_blocks(PdComm *comm, const PdRuns *runs, const PdDeal *deal) {
    PdArena arena = {0};
    bool takes = comm->rank < deal->takers;
    int64_t room = takes ? pd_min(deal->size, deal->end - deal->first) : 0;
    Dealer dealer = {comm,
                     runs,
                     deal,
                     .sent = pd_allocate(&arena, runs->count + deal->takers, sizeof(Piece)),
                     pd_allocate(&arena, pd_min(room, runs->count * comm->size), sizeof(Piece)),
                     take_side(&arena, comm->size),
                     take_side(&arena, comm->size),
                     take_side(&arena, comm->size),
                     take_side(&arena, comm->size),
                     pd_allocate(&arena, room, PD_ITEM_BYTES),
                     pd_allocate(&arena, room, PD_ITEM_BYTES)};
    pardal_code code = pd_agree(comm, arena.code), taken = PARDAL_OK;
    for (int64_t block = (deal->first + deal->shift) / deal->size;
         !code && edge_of(deal, block) < deal->end; block += deal->takers) {
        exchange_pieces(&dealer, block);
        exchange_items(&dealer);
        int64_t first = edge_of(deal, block + comm->rank),
                count = edge_of(deal, block + comm->rank + 1) - first;
        if (takes && count > 0 && !taken)
            taken = deal->take(deal->context, first, dealer.block, count);
    }
    pd_arena_free(&arena);
    return code ? code : pd_agree(comm, taken);
}

double pd_dealing_bytes(double length, double runs, int ranks) {
    double room = fmin(length, (double)PD_BLOCK_BYTES / PD_ITEM_BYTES);
    return 2 * room * PD_ITEM_BYTES + sizeof(Piece) * (runs + fmin(room, runs * ranks));
}
