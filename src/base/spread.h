/* Many vectors of length m, of which each rank holds the rows that a split space gives it. */
#ifndef PD_SPREAD_H
#define PD_SPREAD_H

#include "base/arena.h"
#include "base/comm.h"

/* A table of which a rank holds its share of every row. */
typedef struct {
    int64_t rows, width;
    int64_t first, share;
    int rank, ranks; /* that it was cut for */
    double *values;  /* `share` for each row */
} PdSpreadTable;

/* Up to this size, a result has a table whole on every rank. */
static inline bool pd_is_small_table(int64_t rows, int64_t width) {
    return (double)rows * (double)width <= 0x1p21;
}

/* Local. Each row has `outputs` adjacent values for each of m samples, and takes memory only once
 * it is set. */
PdSpreadTable pd_spread_allocate(PdArena *arena, const PdComm *comm, int64_t rows, int64_t m,
                                 int outputs);

/* Collective. Refuses ranks other than those that the table was cut for. */
pardal_code pd_spread_check(const PdSpreadTable *table, PdComm *comm);
/* Collective. Gives every rank `count` whole rows from `row`. */
void pd_spread_get(const PdSpreadTable *table, PdComm *comm, int64_t row, int64_t count,
                   double *values);
/* Collective. Sets a row of a table with one output from `values` on rank 0 alone. */
void pd_spread_scatter(const PdSpreadTable *table, PdComm *comm, int64_t row, const double *values);

#endif
