#include "screening/by_columns.h"

#include "base/vector.h"

/* A rank may have this many times its even share before any is moved. */
static const double tolerated_excess = 1.25;
/* With a surplus under these columns and entries, a step is too short for the copy to pay. */
static const double slack_columns = 32, slack_entries = 1e5;
/* Keeps the copies small beside A, and every count within an int. */
static const double most_moved = 1e9;

static bool is_uneven(PdComm *comm, const PdSetPart *owned, int64_t favoured) {
    enum { FAVOURED, ALL, BYTES, COST, FIGURES };
    double most[] = {(double)pd_block_start(owned->start, favoured), (double)owned->columns.count,
                     pd_columns_bytes(&owned->columns), pd_columns_cost(&owned->columns)},
           total[FIGURES];
    pd_copy(FIGURES, most, total);
    pd_max_over_ranks(comm, most, 2);
    pd_sum(comm, total, FIGURES);
    double slack = slack_columns + slack_entries * total[ALL] / total[COST];
    bool fits = total[BYTES] < most_moved * comm->size && most[ALL] < most_moved &&
                owned->columns.engine->m * (double)sizeof(double) < most_moved;
    return fits && (most[FAVOURED] > tolerated_excess * total[FAVOURED] / comm->size + slack ||
                    most[ALL] > tolerated_excess * total[ALL] / comm->size + slack);
}

static void accumulate(const int *counts, int *before, int ranks) {
    for (int r = 0; r < ranks; r++) before[r + 1] = before[r] + counts[r];
}

/* Fills in the order and the routes. `receiver` and `next` are scratch. */
static void deal(PdComm *comm, const PdSetPart *owned, int64_t favoured,
                 PdRedistribution *redistribution, int *receiver, int *next) {
    const PdBlocks *blocks = &owned->blocks;
    PdRoutes *routes = &redistribution->routes;
    int64_t turns[] = {pd_total_before(comm, favoured),
                       pd_total_before(comm, blocks->count - favoured)};
    for (int64_t g = 0; g < blocks->count; g++) {
        int rank = (int)(turns[g >= favoured]++ % comm->size);
        for (int64_t j = pd_block_start(blocks->start, g); j < pd_block_start(blocks->start, g + 1);
             j++)
            receiver[j] = rank;
    }
    int64_t outgoing = pd_columns_in_blocks(owned);
    for (int64_t j = 0; j < outgoing; j++) routes->sent[receiver[j]]++;
    accumulate(routes->sent, routes->sent_before, comm->size);
    for (int64_t j = 0; j < outgoing; j++)
        redistribution->order[routes->sent_before[receiver[j]] + next[receiver[j]]++] = j;
    pd_alltoall(comm, routes->sent, routes->received);
    pd_comm_count(comm, (size_t)comm->size * sizeof(int));
    accumulate(routes->received, routes->received_before, comm->size);
}

static pardal_code borrow(PdComm *comm, PdArena *arena, const PdModel *model,
                          const PdSetPart *owned, const PdRedistribution *redistribution,
                          PdSetPart *assigned) {
    PdEngine *engine = owned->columns.engine;
    int64_t outgoing = pd_columns_in_blocks(owned),
            count = redistribution->routes.received_before[comm->size];
    PdColumnLabel *labels =
        pd_allocate(arena, count + outgoing + owned->columns.count, sizeof *labels);
    PdColumns sent = pd_columns_allocate(arena, engine, outgoing),
              incoming = pd_columns_allocate(arena, engine, count);
    *assigned =
        pd_part_allocate(arena, model, engine, count + owned->columns.count - outgoing, count);
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    PdColumnLabel *by_receiver = labels + count, *by_column = by_receiver + outgoing;
    pd_part_labels(owned, by_column);
    for (int64_t k = 0; k < outgoing; k++) {
        by_receiver[k] = by_column[redistribution->order[k]];
        pd_columns_append(&sent, owned->columns.at[redistribution->order[k]]);
    }
    pd_send_along(comm, &redistribution->routes, by_receiver, sizeof *labels, labels);
    code = pd_columns_redistribute(comm, arena, &redistribution->routes, &sent, &incoming);
    for (int64_t k = 0; k < incoming.count; k++)
        pd_part_append(assigned, incoming.at[k], labels[k]);
    for (int64_t j = outgoing; j < owned->columns.count; j++)
        pd_part_append(assigned, owned->columns.at[j], by_column[j]);
    pd_free(arena, labels);
    return code;
}

pardal_code pd_balance(PdComm *comm, PdArena *arena, const PdModel *model, const PdSetPart *owned,
                       int64_t favoured, PdSetPart *assigned, PdRedistribution *redistribution) {
    *assigned = *owned;
    *redistribution = (PdRedistribution){.outputs = model->outputs};
    if (comm->size == 1 || !is_uneven(comm, owned, favoured)) return PARDAL_OK;
    PdRoutes *routes = &redistribution->routes;
    int *next = NULL, **lists[] = {&routes->sent, &routes->sent_before, &routes->received,
                                   &routes->received_before, &next};
    for (int i = 0; i < 5; i++) *lists[i] = pd_allocate(arena, comm->size + 1, sizeof(int));
    int *receiver = pd_allocate(arena, owned->columns.count, sizeof *receiver);
    redistribution->order = pd_allocate_integers(arena, owned->columns.count);
    redistribution->buffer = pd_allocate_reals(arena, owned->columns.count * model->outputs);
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    deal(comm, owned, favoured, redistribution, receiver, next);
    return borrow(comm, arena, model, owned, redistribution, assigned);
}

void pd_redistribution_send(PdComm *comm, const PdRedistribution *redistribution,
                            const PdSetPart *owned, const double *by_owner, double *by_receiver) {
    int64_t outgoing = 0, incoming = 0, width = redistribution->outputs;
    if (redistribution->order) {
        outgoing = pd_columns_in_blocks(owned),
        incoming = redistribution->routes.received_before[comm->size];
        for (int64_t k = 0; k < outgoing; k++)
            pd_copy(width, by_owner + redistribution->order[k] * width,
                    redistribution->buffer + k * width);
        pd_send_along(comm, &redistribution->routes, redistribution->buffer,
                      (size_t)width * sizeof(double), by_receiver);
    }
    pd_copy((owned->columns.count - outgoing) * width, by_owner + outgoing * width,
            by_receiver + incoming * width);
}

void pd_redistribution_return(PdComm *comm, const PdRedistribution *redistribution,
                              const PdSetPart *owned, const double *by_receiver, double *by_owner) {
    int64_t outgoing = 0, incoming = 0, width = redistribution->outputs;
    if (redistribution->order) {
        const PdRoutes *out = &redistribution->routes;
        PdRoutes back = {out->received, out->received_before, out->sent, out->sent_before};
        outgoing = pd_columns_in_blocks(owned), incoming = out->received_before[comm->size];
        pd_send_along(comm, &back, by_receiver, (size_t)width * sizeof(double),
                      redistribution->buffer);
        for (int64_t k = 0; k < outgoing; k++)
            pd_copy(width, redistribution->buffer + k * width,
                    by_owner + redistribution->order[k] * width);
    }
    pd_copy((owned->columns.count - outgoing) * width, by_receiver + incoming * width,
            by_owner + outgoing * width);
}
