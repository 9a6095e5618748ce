#include "base/spread.h"

#include "base/error.h"
#include "base/space.h"
#include "base/vector.h"

PdSpreadTable pd_spread_allocate(PdArena *arena, const PdComm *comm, int64_t rows, int64_t m,
                                 int outputs) {
    int64_t first = (int64_t)pd_first_row((int)m, comm->rank, comm->size) * outputs,
            share = (int64_t)pd_first_row((int)m, comm->rank + 1, comm->size) * outputs - first;
    return (PdSpreadTable){rows,
                           m * outputs,
                           first,
                           share,
                           comm->rank,
                           comm->size,
                           pd_allocate(arena, rows, (size_t)share * sizeof(double))};
}

static double *own_row(const PdSpreadTable *table, int64_t row) {
    return table->values + row * table->share;
}

pardal_code pd_spread_check(const PdSpreadTable *table, PdComm *comm) {
    if (!pd_any(comm,
                table->ranks > 1 && (table->rank != comm->rank || table->ranks != comm->size)))
        return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT, "the result's dual points are spread over the ranks that "
                                       "made or read it; use the same communicator");
}

void pd_spread_get(const PdSpreadTable *table, PdComm *comm, int64_t row, int64_t count,
                   double *values) {
    if (table->ranks > 1) pd_zero(count * table->width, values);
    for (int64_t k = 0; k < count; k++)
        pd_copy(table->share, own_row(table, row + k), values + k * table->width + table->first);
    if (table->ranks > 1) pd_sum(comm, values, count * table->width);
}

static int share_of(const PdSpreadTable *table, int rank, int64_t *first) {
    *first = pd_first_row((int)table->width, rank, table->ranks);
    return (int)(pd_first_row((int)table->width, rank + 1, table->ranks) - *first);
}

void pd_spread_scatter(const PdSpreadTable *table, PdComm *comm, int64_t row,
                       const double *values) {
    if (comm->rank == 0) pd_copy(table->share, values, own_row(table, row));
    if (comm->rank > 0) pd_recv(comm, 0, own_row(table, row), (int)table->share, PD_DOUBLE);
    for (int rank = 1; rank < table->ranks && comm->rank == 0; rank++) {
        int64_t first = 0;
        int count = share_of(table, rank, &first);
        pd_send(comm, rank, values + first, count, PD_DOUBLE);
    }
}
