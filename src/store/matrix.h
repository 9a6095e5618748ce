/* This rank's columns of A, of whatever kind. */
#ifndef PD_MATRIX_H
#define PD_MATRIX_H

#include "base/arena.h"
#include "store/matrix_data.h"

/* All local. */

/* Makes `arrays`, which must outlive it, the a->local columns of `a`. Sparse arrays are checked; if
 * a column's rows repeat or are out of order, a sorted copy is taken from `arena`. */
pardal_code pd_matrix_adopt(PdMatrix *a, PdArena *arena, PdArrays arrays);
/* Whether `a` still points into `arrays`, and so has taken no copy. */
bool pd_matrix_borrows(const PdMatrix *a, PdArrays arrays);
const char *pd_matrix_kind_name(const PdMatrix *a);

/* The entries that this rank stores, and the bytes of one column's. */
double pd_matrix_entries(const PdMatrix *a);
double pd_stored_bytes(const PdMatrix *a, int64_t local);

/* On disk, this and all below that take one column need it to be in memory. */
PdColumn pd_matrix_column(const PdMatrix *a, int64_t local);
/* A handle that the shared matrix gave for a local column, as `view` has that column. */
PdColumn pd_refill_column(const PdMatrix *view, int64_t local, PdColumn column);
/* Whether the `count` columns of a group are the two of one complex column, which takes no more
 * bytes than m numbers. Any combination of them then has a handle of its own. */
bool pd_are_complex_pair(const PdColumn *columns, int64_t count, int m);
/* That handle, for an x that is not 0. */
PdColumn pd_combine_pair(const PdColumn pair[2], const double x[2]);
/* Any m numbers as a column, which may stand in one list with those of A. */
PdColumn pd_column_of_reals(const double *values, int m);

/* A column's m entries as float64. */
void pd_matrix_decode(const PdMatrix *a, int64_t local, double *values);
/* Or as a dense column of a real type lies in memory, with the value that a gap stands for. */
typedef struct {
    const void *values;
    double fill;
} PdStoredEntries;
PdStoredEntries pd_matrix_stored_entries(const PdMatrix *a, int64_t local);
/* Or only those that are stored, if the kind leaves out zeros and stores fewer than `limit`. */
bool pd_matrix_list_entries(const PdMatrix *a, int64_t local, int limit, int *rows, double *values,
                            int *count);

/* The first row that holds NaN, Inf or a huge entry, and that entry; -1 if there is none. */
int pd_find_bad_entry(const PdMatrix *a, int64_t local, double *entry);
/* Refuses that entry. */
pardal_code pd_refuse_entry(const PdMatrix *a, int64_t local, int row, double x);

/* Column j adds this to the checksum of A. */
uint64_t pd_checksum_term(const PdMatrix *a, int64_t local, uint64_t column_checksum);
/* -1 if the column is not on this rank. */
int64_t pd_local_index(const PdMatrix *a, int64_t global);

#endif
