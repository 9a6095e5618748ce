/* Some columns of a matrix on disk, read and made ready as a matrix in memory. All local. */
#ifndef PD_WINDOW_H
#define PD_WINDOW_H

#include "store/gaps.h"

/* How the windows of one matrix are made ready. */
typedef struct PdWindowRules {
    const struct PdKernels *kernels;
    bool fills_gaps;
    PdGapRows rows;
    const struct PdTallyRows *masks; /* where gaps are codes */
} PdWindowRules;

typedef struct {
    PdMatrix a;           /* its columns ascend, and keep their global indices */
    const int64_t *order; /* the column of `a` for each place of the run; NULL for the same */
    int64_t imputed;      /* entries of the rows in use */
    uint64_t *checksums;  /* room for those of its columns, if they are still to be checked */

    /* Its own. */
    PdArena arena, arrays;
    int64_t capacity;
    int64_t *locals, *ids, *sorting;
    void *room;
    uint64_t *checksum_room;
    struct PdVariantSummary *found;
    struct PdVariants *variants;
} PdWindow;

/* Replaces what the window shows. Refuses a column that differs from its first reading. Threads may
 * read into windows of their own if the supplier is direct. */
pardal_code pd_window_read(PdWindow *window, const PdMatrix *a, PdRun run);
/* The same for a first pass. Where that finds the checksums anyway, it must leave them in the
 * window, and only pd_window_check refuses a change. */
pardal_code pd_window_read_first(PdWindow *window, const PdMatrix *a, PdRun run);
pardal_code pd_window_check(const PdWindow *window, const PdMatrix *a);
void pd_window_free(PdWindow *window);

static inline int64_t pd_window_column(const PdWindow *window, int64_t k) {
    return window->order ? window->order[k] : k;
}

/* Lets a direct supplier fetch these columns in the background. */
void pd_expect_columns(const PdMatrix *a, PdRun run);

/* What a local column takes in a window. */
double pd_window_bytes(const PdMatrix *a, int64_t local);
/* How many of the run's first columns fit in so many bytes of a window; at least one. */
int64_t pd_columns_that_fit(const PdMatrix *a, PdRun run, double bytes);

#endif
