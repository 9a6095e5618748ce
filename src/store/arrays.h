/* Columns as a reader or the library's caller hands them to the store. */
#ifndef PD_ARRAYS_H
#define PD_ARRAYS_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>

#include "pardal.h"

/* `count` ascending places: those in `ids`, or else a range from `first`. */
typedef struct {
    int64_t first, count;
    const int64_t *ids;
} PdSelection;

/* All of a vector, however long it is. */
#define PD_WHOLE ((PdSelection){0, -1, NULL})

static inline int64_t pd_selected(PdSelection selection, int64_t k) {
    return selection.ids ? selection.ids[k] : selection.first + k;
}

/* How many of the places from the k-th on are neighbours, up to `most`. */
static inline int64_t pd_run_length(PdSelection selection, int64_t k, int64_t most) {
    if (most > selection.count - k) most = selection.count - k;
    int64_t length = selection.ids ? 1 : most;
    while (length < most && selection.ids[k + length] == selection.ids[k] + length) length++;
    return length;
}

/* The store's own types, of the real forms that matrix_real_form.h describes. */
#define PD_FORM_OF_FLOAT64 ((pardal_type)(PARDAL_COMPLEX64 + 1))
#define PD_FORM_OF_FLOAT32 ((pardal_type)(PARDAL_COMPLEX64 + 2))
#define PD_FORM_OF_COMPLEX128 ((pardal_type)(PARDAL_COMPLEX64 + 3))
#define PD_FORM_OF_COMPLEX64 ((pardal_type)(PARDAL_COMPLEX64 + 4))
/* And that of rounded_columns.h, whose entries are int16_t. */
#define PD_WORDS ((pardal_type)(PARDAL_COMPLEX64 + 5))

/* What decides the kind of a matrix. */
typedef struct {
    pardal_type type;
    bool sparse;
} PdFormat;

typedef struct {
    PdFormat format;
    const void *values;
    int64_t stride; /* dense: from one column to the next, in units of pd_type_size */

    /* Sparse: column j has values [starts[j], starts[j + 1]), in `rows`. */
    const void *rows, *starts;
    pardal_index_type row_type, start_type;
} PdArrays;

typedef enum {
    PD_NO_GAPS,
    PD_GAPS_ARE_NAN,  /* and are filled by writing over them */
    PD_GAPS_ARE_CODES /* which stay; a column's handle says what they stand for */
} PdGapForm;

/* What the dense kind of each type declares. Code outside the store asks these, and not which kind
 * it has. */
typedef struct {
    const char *name;
    int entry_bits;
    PdGapForm gaps;
    bool counts_alleles; /* every entry lies between 0 and 2 */
    double column_bytes; /* kept for each column, beside its entries */
    /* Entry k, or `fill` for a gap. NULL for the types that C has, which pd_entry reads. */
    double (*decode)(const void *values, int64_t k, double fill);
    bool is_complex;         /* its entries are, or those that it is the real form of */
    bool is_real_form;       /* each two columns share their entries */
    pardal_type number_type; /* with either of those: of the stored numbers */
} PdKindTraits;

extern const PdKindTraits *const pd_traits_by_type[];

/* The type must have passed pd_check_format. */
static inline const PdKindTraits *pd_traits(pardal_type type) {
    return pd_traits_by_type[type];
}

/* The bytes of an entry, or 1 where a byte holds several. */
static inline size_t pd_type_size(pardal_type type) {
    return (size_t)(pd_traits(type)->entry_bits + CHAR_BIT - 1) / CHAR_BIT;
}

/* Of some rows of a column whose gaps are codes. */
typedef struct {
    int present, missing;
    double sum;       /* of those present */
    bool is_constant; /* they are all the same, or there are none */
} PdTally;

/* PLINK's two bits for a call. A byte's first call is in its lowest bits. */
enum { PD_TWO_COPIES, PD_NO_CALL, PD_ONE_COPY, PD_NO_COPY, PD_CODES };
enum { PD_CALLS_PER_BYTE = 4 };

static inline int pd_code_at(const void *calls, int64_t i) {
    return ((const uint8_t *)calls)[i >> 2] >> 2 * (i & 3) & 3;
}

static inline int64_t pd_call_bytes(int64_t calls) {
    return (calls + PD_CALLS_PER_BYTE - 1) / PD_CALLS_PER_BYTE;
}

/* Four calls with this code. */
static inline int pd_byte_of_code(int code) {
    return code * 0x55;
}

static inline void pd_set_code(uint8_t *calls, int64_t i, int code) {
    calls[i >> 2] ^= (uint8_t)((pd_code_at(calls, i) ^ code) << 2 * (i & 3));
}

/* A dosage counts in steps of 1 / PD_DOSAGE_ONE. Readers write PD_NO_DOSAGE for a missing one, but
 * so is any code above PD_DOSAGE_TWO. */
enum { PD_DOSAGE_ONE = 1 << 14, PD_DOSAGE_TWO = 2 * PD_DOSAGE_ONE, PD_NO_DOSAGE = UINT16_MAX };

/* The bytes that hold `count` entries of a column. */
static inline size_t pd_column_bytes(pardal_type type, int64_t count) {
    return ((size_t)count * (size_t)pd_traits(type)->entry_bits + CHAR_BIT - 1) / CHAR_BIT;
}

/* Dense columns of m entries that lie end to end. */
static inline PdArrays pd_dense_arrays(pardal_type type, const void *values, int64_t m) {
    return (PdArrays){
        {type, false}, values, .stride = (int64_t)(pd_column_bytes(type, m) / pd_type_size(type))};
}

/* Refuses a format that no kind holds. */
pardal_code pd_check_format(PdFormat format);
/* The name of the kind that holds this format, such as "int8" or "sparse". */
const char *pd_format_name(PdFormat format);
/* The bytes that the kind needs for these columns. `stored` counts a sparse one's entries. */
double pd_format_bytes(PdFormat format, int m, double columns, double stored);
/* Whether the kind has a way of its own to a Gram matrix. */
bool pd_format_has_own_gram(PdFormat format);
/* Whether products in float32 take a rounded copy of its columns. */
bool pd_format_is_copied(PdFormat format);

#endif
