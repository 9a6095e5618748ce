#include "screening/by_columns.h"

#include "base/vector.h"

/* A rank may have this many times its even share before any is lent. */
static const double tolerated_excess = 1.25;
/* With a surplus under these columns and entries, a step is too short for the copy to pay. */
static const double slack_columns = 32, slack_entries = 1e5;
/* Keeps the copies small beside A, and every count within an int. */
static const double most_lent = 1e9;

static bool is_uneven(PdComm *comm, const PdSetPart *owned, int64_t favoured) {
    enum { FAVOURED, ALL, BYTES, COST, FIGURES };
    double most[] = {(double)pd_block_start(owned->start, favoured), (double)owned->columns.count,
                     pd_columns_bytes(&owned->columns), pd_columns_cost(&owned->columns)},
           total[FIGURES];
    pd_copy(FIGURES, most, total);
    pd_max_over_ranks(comm, most, 2);
    pd_sum(comm, total, FIGURES);
    double slack = slack_columns + slack_entries * total[ALL] / total[COST];
    bool fits = total[BYTES] < most_lent * comm->size && most[ALL] < most_lent &&
                owned->columns.engine->m * (double)sizeof(double) < most_lent;
    return fits && (most[FAVOURED] > tolerated_excess * total[FAVOURED] / comm->size + slack ||
                    most[ALL] > tolerated_excess * total[ALL] / comm->size + slack);
}

static void accumulate(const int *counts, int *before, int ranks) {
    for (int r = 0; r < ranks; r++) before[r + 1] = before[r] + counts[r];
}

/* Fills in the order and the routes. `borrower` and `next` are scratch. */
static void deal(PdComm *comm, const PdSetPart *owned, int64_t favoured, PdLoans *loans,
                 int *borrower, int *next) {
    const PdBlocks *blocks = &owned->blocks;
    PdRoutes *routes = &loans->routes;
    int64_t turns[] = {pd_total_before(comm, favoured),
                       pd_total_before(comm, blocks->count - favoured)};
    for (int64_t g = 0; g < blocks->count; g++) {
        int rank = (int)(turns[g >= favoured]++ % comm->size);
        for (int64_t j = pd_block_start(blocks->start, g); j < pd_block_start(blocks->start, g + 1);
             j++)
            borrower[j] = rank;
    }
    int64_t lent = pd_columns_in_blocks(owned);
    for (int64_t j = 0; j < lent; j++) routes->sent[borrower[j]]++;
    accumulate(routes->sent, routes->sent_before, comm->size);
    for (int64_t j = 0; j < lent; j++)
        loans->order[routes->sent_before[borrower[j]] + next[borrower[j]]++] = j;
    pd_alltoall(comm, routes->sent, routes->received);
    pd_comm_count(comm, (size_t)comm->size * sizeof(int));
    accumulate(routes->received, routes->received_before, comm->size);
}

static pardal_code borrow(PdComm *comm, PdArena *arena, const PdModel *model,
                          const PdSetPart *owned, const PdLoans *loans, PdSetPart *assigned) {
    PdEngine *engine = owned->columns.engine;
    int64_t lent = pd_columns_in_blocks(owned), count = loans->routes.received_before[comm->size];
    PdColumnLabel *labels = pd_take(arena, count + lent + owned->columns.count, sizeof *labels);
    PdColumns sent = pd_columns_take(arena, engine, lent),
              borrowed = pd_columns_take(arena, engine, count);
    *assigned = pd_part_take(arena, model, engine, count + owned->columns.count - lent, count);
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    PdColumnLabel *by_borrower = labels + count, *by_column = by_borrower + lent;
    pd_part_labels(owned, by_column);
    for (int64_t k = 0; k < lent; k++) {
        by_borrower[k] = by_column[loans->order[k]];
        pd_columns_append(&sent, owned->columns.at[loans->order[k]]);
    }
    pd_send_along(comm, &loans->routes, by_borrower, sizeof *labels, labels);
    code = pd_columns_lend(comm, arena, &loans->routes, &sent, &borrowed);
    for (int64_t k = 0; k < borrowed.count; k++)
        pd_part_append(assigned, borrowed.at[k], labels[k]);
    for (int64_t j = lent; j < owned->columns.count; j++)
        pd_part_append(assigned, owned->columns.at[j], by_column[j]);
    pd_give_back(arena, labels);
    return code;
}

pardal_code pd_balance(PdComm *comm, PdArena *arena, const PdModel *model, const PdSetPart *owned,
                       int64_t favoured, PdSetPart *assigned, PdLoans *loans) {
    *assigned = *owned;
    *loans = (PdLoans){0};
    if (comm->size == 1 || !is_uneven(comm, owned, favoured)) return PARDAL_OK;
    PdRoutes *routes = &loans->routes;
    int *next = NULL, **lists[] = {&routes->sent, &routes->sent_before, &routes->received,
                                   &routes->received_before, &next};
    for (int i = 0; i < 5; i++) *lists[i] = pd_take(arena, comm->size + 1, sizeof(int));
    int *borrower = pd_take(arena, owned->columns.count, sizeof *borrower);
    loans->order = pd_take_integers(arena, owned->columns.count);
    loans->buffer = pd_take_reals(arena, owned->columns.count);
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    deal(comm, owned, favoured, loans, borrower, next);
    return borrow(comm, arena, model, owned, loans, assigned);
}

void pd_loans_send(PdComm *comm, const PdLoans *loans, const PdSetPart *owned,
                   const double *by_owner, double *by_borrower) {
    int64_t lent = 0, borrowed = 0;
    if (loans->order) {
        lent = pd_columns_in_blocks(owned), borrowed = loans->routes.received_before[comm->size];
        for (int64_t k = 0; k < lent; k++) loans->buffer[k] = by_owner[loans->order[k]];
        pd_send_along(comm, &loans->routes, loans->buffer, sizeof(double), by_borrower);
    }
    pd_copy(owned->columns.count - lent, by_owner + lent, by_borrower + borrowed);
}

void pd_loans_return(PdComm *comm, const PdLoans *loans, const PdSetPart *owned,
                     const double *by_borrower, double *by_owner) {
    int64_t lent = 0, borrowed = 0;
    if (loans->order) {
        const PdRoutes *out = &loans->routes;
        PdRoutes back = {out->received, out->received_before, out->sent, out->sent_before};
        lent = pd_columns_in_blocks(owned), borrowed = out->received_before[comm->size];
        pd_send_along(comm, &back, by_borrower, sizeof(double), loans->buffer);
        for (int64_t k = 0; k < lent; k++) by_owner[loans->order[k]] = loans->buffer[k];
    }
    pd_copy(owned->columns.count - lent, by_borrower + borrowed, by_owner + lent);
}
