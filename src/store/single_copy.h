/* A rounded copy of a changing list of columns, for products whose result is only a search
 * direction. They are worked out in float32. A column is held in one byte an entry where that is
 * precise enough, and otherwise in float32; a matrix of bytes or genotypes is its own copy. All
 * local. */
#ifndef PD_SINGLE_COPY_H
#define PD_SINGLE_COPY_H

#include "store/columns.h"

/* The matrix R A diag(weight) A' R. A version changes whenever what it describes does. */
typedef struct {
    const PdColumns *columns;
    const double *weight, *row_scale;
    /* Under `key_count`, the same key is the same column. One with a negative key is not kept. */
    const int64_t *key;
    int64_t key_count, keys_version, rows_version;
    double spare_bytes;
    /* The products serve to solve with I + eta times the matrix, to this relative accuracy. If
     * that is 0, no column is rounded to bytes. */
    double eta, accuracy;
    /* NULL, or by key. Those that rounded_columns.h has put in words need no other copy. */
    const PdColumn *rounded;
} PdNormalMatrix;

/* Columns of one type, which a kernel takes together. */
typedef struct {
    pardal_type type;
    int rows;
    int64_t count;
    struct PdSingleColumn *at;
} PdSingleList;

enum {
    PD_OWN_BYTES,
    PD_OWN_CALLS,
    PD_ROUNDED_WORDS,
    PD_ROUNDED_BYTES,
    PD_SINGLES,
    PD_COMPLEX_BYTES,
    PD_COMPLEX_SINGLES,
    PD_SINGLE_LISTS
};

typedef struct {
    PdArena arena;
    int rows;           /* padded */
    int64_t slot_count; /* the most keys, and the most columns */
    int64_t keys_version, rows_version;
    /* Copies leave out the row scale, so that they outlast it. They are multiplied by `level`
     * instead, and are 0 in rows whose scale was 0. */
    double level, *copy_scale;
    double *vector_scale, vector_norm; /* the row scale over `level` */
    char *pool;
    int64_t room, used; /* bytes of it */
    struct PdSingleSlot *slots, *passing;
    PdSingleList lists[PD_SINGLE_LISTS];
    float *vector, *own_vector, *sums;
    struct PdMergedColumns *merged; /* of a real form; these are then the columns that it copies */
} PdSingleCopy;

/* Copies each column that it lacks. False if there is no room, or a copy would not be faster;
 * that is no error. */
bool pd_single_copy_update(PdSingleCopy *copy, const PdNormalMatrix *matrix);
/* y = that matrix times p */
void pd_single_copy_normal(const PdSingleCopy *copy, PdEngine *engine, const double *p, double *y);
/* The same on all ranks. Whether A's kind ever gets such a copy. */
bool pd_single_copy_suits(const PdEngine *engine);
/* What a copy of so many columns takes, with its vectors. */
double pd_single_copy_bytes(PdFormat format, double m, double columns);

/* One column of these values, rounded into `room`. */
PdColumn pd_round_column(const double *values, int m, float *room);

#endif
