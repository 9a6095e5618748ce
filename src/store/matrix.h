/* This rank's columns of A, of whatever kind. */
#ifndef PD_MATRIX_H
#define PD_MATRIX_H

#include "base/arena.h"
#include "store/arrays.h"
#include "store/column.h"

typedef struct {
    int m;
    int64_t n;          /* columns on all ranks */
    int64_t local;      /* columns on this rank */
    int64_t first;      /* the global index of local column 0, where `ids` is NULL */
    const int64_t *ids; /* ascending global indices, for columns that are not one range */

    /* The store's own. */
    const struct PdMatrixKind *kind;
    PdArrays arrays;
    const struct PdVariants *variants; /* genotypes, once their gaps are filled; else NULL */
    struct PdSupplier *supplier;       /* if it stays on disk; `arrays` then has only its format */
    struct PdDisk *disk;               /* while such a one is open; see disk.h */
    const struct PdRefills *refills; /* genotypes: other means than `variants` has; see refill.h */
} PdMatrix;

/* Places [first, first + count). `order` gives each place's local column; NULL for the same. */
typedef struct {
    const int64_t *order;
    int64_t first, count;
} PdRun;

static inline int64_t pd_run_column(PdRun run, int64_t k) {
    return run.order ? run.order[run.first + k] : run.first + k;
}

/* A column, in a matrix that has it in memory. */
typedef struct {
    const PdMatrix *a;
    int64_t local;
} PdResident;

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
/* Any m numbers as a column, which may stand in one list with those of A. */
PdColumn pd_column_of_reals(const double *values, int m);

/* A column's m entries as float64. */
void pd_matrix_decode(const PdMatrix *a, int64_t local, double *values);
/* Or only those that are stored, if the kind leaves out zeros and stores fewer than `limit`. */
bool pd_matrix_list_entries(const PdMatrix *a, int64_t local, int limit, int *rows, double *values,
                            int *count);

/* Squares of entries must not overflow. */
#define PD_LARGEST_ENTRY 1e150

/* The first row that holds NaN, Inf or a huge entry, and that entry; -1 if there is none. */
int pd_find_bad_entry(const PdMatrix *a, int64_t local, double *entry);
/* Refuses that entry. */
pardal_code pd_refuse_entry(const PdMatrix *a, int64_t local, int row, double x);

/* Column j adds this to the checksum of A. */
uint64_t pd_checksum_term(const PdMatrix *a, int64_t local, uint64_t column_checksum);
/* The checksum that this rank's columns would have in a file of the other precision: float32 for
 * float64, and float64 for all else. False if that could not hold the same numbers, or they cannot
 * be read. */
bool pd_checksum_in_other_precision(const PdMatrix *a, uint64_t *checksum);

static inline int64_t pd_global_index(const PdMatrix *a, int64_t local) {
    return a->ids ? a->ids[local] : a->first + local;
}

/* -1 if the column is not on this rank. */
int64_t pd_local_index(const PdMatrix *a, int64_t global);

#endif
