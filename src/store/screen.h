/* Passes over all of this rank's columns: the first, which checks them, and later ones, which bound
 * their products at a fraction of the cost of exact ones. Columns stand in places, in an order that
 * the caller chooses. Local unless it says otherwise; threads may work on different places. */
#ifndef PD_SCREEN_H
#define PD_SCREEN_H

#include "base/comm.h"
#include "store/columns.h"
#include "store/screen_data.h"
#include "store/window.h"

typedef enum { PD_BOUNDS_NEVER, PD_BOUNDS_IF_THEY_PAY, PD_BOUNDS_ALWAYS } PdBoundPolicy;

/* Collective. Bounds are optional: they cover what fits in `room`, and may cover nothing. */
void pd_screen_open(PdScreen *screen, PdComm *comm, PdEngine *engine, const PdMatrix *a,
                    const int64_t *order, int anchor_row, PdBoundPolicy policy, double room);
/* What they take for each column of such a matrix, on average, where there is room. */
double pd_screen_column_bytes(PdFormat format, int m, int64_t n, int ranks, PdBoundPolicy policy,
                              bool on_disk);
/* Local. The bytes that an optional copy of a dense A may take by default. */
double pd_copy_allowance(const PdMatrix *a);
/* On all ranks at once. */
void pd_screen_give_up_bounds(PdScreen *screen);
void pd_screen_free(PdScreen *screen);

/* The same on all ranks. What a pass costs, in exact columns over all ranks. */
double pd_screen_pass_cost(const PdScreen *screen);
/* The same on all ranks. Whether bounds come from a copy, and so need no reading of A. */
bool pd_screen_has_copy(const PdScreen *screen);

/* The same on all ranks. The columns that every pass reads from disk. */
int64_t pd_screen_streamed_columns(const PdScreen *screen);

/* The columns in a window as a screen, whose place 0 has the bounds of `first`. */
PdScreen pd_screen_view(const PdScreen *screen, const PdWindow *window, int64_t first);

/* Appends the columns in `count` places from `first`, which must be in memory. */
void pd_screen_list(const PdScreen *screen, int64_t first, int64_t count, PdColumns *columns);

/* One thread's first look at its columns. */
typedef struct {
    float *scratch;
    uint64_t checksum;
    int64_t first_bad_column; /* -1 without one */
    uint64_t *checksums;      /* gets each local column's own, unless it is NULL */
} PdFirstPass;

PdFirstPass pd_first_pass_allocate(PdArena *arena, const PdScreen *screen);
/* `columns` are as listed for the places from `first`. */
void pd_screen_first_pass(PdScreen *screen, int64_t first, const PdColumns *columns,
                          PdFirstPass *first_pass);

/* Of adjacent vectors, those that are listed; with no list, the first `count`. */
PdRoundedVectors pd_round_listed(PdArena *arena, const PdScreen *screen, const double *vectors,
                                 const int *listed, int count);
static inline PdRoundedVectors pd_round_vectors(PdArena *arena, const PdScreen *screen,
                                                const PdVectors *vectors) {
    return pd_round_listed(arena, screen, vectors->values, NULL, vectors->count);
}

/* For covered places: the product of place first + j with vector v lies within
 * radius[v * stride + j] of estimate[v * stride + j]. */
void pd_screen_bound(const PdScreen *screen, int64_t first, int64_t count,
                     const PdRoundedVectors *vectors, double *estimate, double *radius,
                     int64_t stride);

#endif
