/* Columns of floats, rounded to 16 bits an entry. A set that is too large for the caches is then
 * read up to four times as fast, and its products are still summed in float64. All local. */
#ifndef PD_ROUNDED_COLUMNS_H
#define PD_ROUNDED_COLUMNS_H

#include "store/columns.h"

/* The length of the rounding error, for a typical column of length 1. */
static const double pd_word_rounding = 5e-5;

/* It starts as zeros, and keeps its room from one list to the next. */
typedef struct {
    PdArena arena;
    PdColumns columns; /* `at` is NULL if there was no room */
    int64_t version;   /* the caller's, of the list; 0 once it is freed */
    int16_t *words;
    float *scratch;
} PdRoundedColumns;

/* The same on all ranks. Whether a rank gains by rounding so many bytes of A. */
bool pd_rounding_pays(const PdEngine *engine, double bytes);
/* What that takes for so many columns. */
double pd_rounded_bytes(PdFormat format, double m, double columns);

/* Sets `columns` to the list with its first `count` columns rounded, or as many as fit in
 * `spare_bytes`. Their length must be about 1, under sample weights that sum to `weight`. One that
 * would lose far more than is typical stays as it is. */
void pd_round_columns(PdRoundedColumns *self, const PdColumns *exact, int64_t count, double weight,
                      double spare_bytes);
void pd_rounded_columns_free(PdRoundedColumns *self);

#endif
