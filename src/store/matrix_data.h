/* The fields of a matrix, for the kinds, which matrix.h stands above. */
#ifndef PD_MATRIX_DATA_H
#define PD_MATRIX_DATA_H

#include "store/arrays.h"
#include "store/column.h"

typedef struct PdMatrix {
    int m;
    int64_t n;          /* columns on all ranks */
    int64_t left_out;   /* of its file's columns, which the global indices count too */
    int64_t local;      /* columns on this rank */
    int64_t first;      /* the global index of local column 0, where `ids` is NULL */
    const int64_t *ids; /* ascending global indices, for columns that are not one range */

    /* The store's own. */
    const struct PdMatrixKind *kind;
    PdArrays arrays;
    const int64_t
        *stored_at; /* of a real form with `ids`: each column's place in `arrays`, or NULL */
    const struct PdVariants *variants; /* where gaps are codes, once they are filled; else NULL */
    const struct PdRefills *refills;   /* other means than `variants` has; see refill.h */
    struct PdSupplier *supplier;       /* if it stays on disk; `arrays` then has only its format */
    const struct PdMatrix *unpacked;   /* as it was given, if it is packed; see packed_counts.h */
    struct PdOperator *products;       /* if it is known only by its products; see operator.h */

    /* While such a one is open; see disk.h. */
    struct PdDisk *disk;
    const struct PdWindowRules *window_rules;
    struct PdMatrix **kept; /* each local column as a matrix; NULL for one that is not in memory */
} PdMatrix;

static inline const PdKindTraits *pd_matrix_traits(const PdMatrix *a) {
    return pd_traits((a->unpacked ? a->unpacked : a)->arrays.format.type);
}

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

/* The length of w, and so past the last global index. */
static inline int64_t pd_full_width(const PdMatrix *a) {
    return a->n + a->left_out;
}

static inline int64_t pd_global_index(const PdMatrix *a, int64_t local) {
    return a->ids ? a->ids[local] : a->first + local;
}

/* Of a real form: which column of its arrays, or of its supplier's, holds a local column. */
static inline int64_t pd_stored_column(const PdMatrix *a, int64_t local) {
    return a->ids && a->stored_at ? a->stored_at[local] : (local + (a->ids ? 0 : a->first % 2)) / 2;
}

/* Whether pd_matrix_column and its like may be asked for this column. */
static inline bool pd_is_in_memory(const PdMatrix *a, int64_t local) {
    return !a->kept || a->kept[local];
}

/* Where such a column is. */
static inline PdResident pd_resident(const PdMatrix *a, int64_t local) {
    return a->kept ? (PdResident){a->kept[local], 0} : (PdResident){a, local};
}

/* Squares of entries must not overflow. */
#define PD_LARGEST_ENTRY 1e150

#endif
