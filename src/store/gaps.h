/* Missing entries of A, which are stored as NaN, or as a code. All local. */
#ifndef PD_GAPS_H
#define PD_GAPS_H

#include "store/matrix.h"

/* Which gaps to fill: those in idle rows, of weight 0, and perhaps those in rows in use too. */
typedef struct {
    const double *weights; /* NULL if every row is in use */
    const int *idle;
    int idle_count;
    bool in_use_too;
} PdGapRows;

PdGapRows pd_gap_rows(PdArena *arena, int m, const double *weights, bool in_use_too);

bool pd_matrix_has_gaps(const PdMatrix *a, const PdGapRows *rows);

/* Makes `a` hold a copy of its values, so that borrowed ones are never written. */
pardal_code pd_matrix_copy_values(PdMatrix *a, PdArena *arena);

typedef struct {
    int64_t idle, in_use;
} PdGapCounts;

/* Writes each column's mean into its gaps. The values must be the library's own. */
PdGapCounts pd_matrix_fill_gaps(PdMatrix *a, const PdGapRows *rows);

/* Where gaps are codes, in place of the above: no entry is written, and `a` keeps the means, which
 * it takes from `arena`. A variant that is constant in the rows in use reads as zeros from then on.
 * Refuses a gap that is not to be filled. */
pardal_code pd_matrix_fill_codes(PdMatrix *a, PdArena *arena, const PdGapRows *rows,
                                 PdGapCounts *counts);

/* The same, for the store's windows, with all that it keeps taken beforehand. */
struct PdTallyRows;
struct PdVariantSummary;
pardal_code pd_summarise_variants(PdMatrix *a, const PdGapRows *rows,
                                  const struct PdTallyRows *masks, struct PdVariants *variants,
                                  struct PdVariantSummary *found, PdGapCounts *counts);

/* Makes a handle's gaps, which are otherwise NaN, stand for `value`, if they are codes. */
static inline void pd_column_fill_gaps(PdColumn *column, double value) {
    column->stored.fill = value;
}

/* Of a matrix in memory. The plain mean of a column's finite entries in the rows in use; 0 if it
 * has none. */
double pd_mean_of_present(const PdMatrix *a, int64_t local, const PdGapRows *rows);

#endif
