/* The inner loops over columns: a portable set, and faster ones chosen at run time.
 * Sums are float64. In a dense column the shift is subtracted from each entry before any product,
 * so centring loses no digits. */
#ifndef PD_KERNELS_H
#define PD_KERNELS_H

#include "base/vector.h"

#include "store/engine.h"
#include "store/kernels/entry.h"

/* The byte copy's columns, and all 16-bit vectors, are padded with zeros to a multiple of this. */
enum { PD_BYTE_ROWS = 32 };

static inline int pd_padded_rows(int m) {
    return (m + PD_BYTE_ROWS - 1) / PD_BYTE_ROWS * PD_BYTE_ROWS;
}

/* The same for each row of the vectors of dots_by_row. */
enum { PD_ROW_VECTORS = 4 };
/* With more, it pays to decode columns into panels. */
enum { PD_FEW_VECTORS = 6 };
/* The most vectors of many_combine. */
enum { PD_COMBINED_VECTORS = 32 };

/* Rows [first, end) of m. */
typedef struct {
    int64_t first, end, m;
} PdRowRange;

/* Cuts rows into blocks of at most `most`, a multiple of 64. No cut leaves a short block. */
static inline int64_t pd_block_end(int64_t first, int64_t end, int64_t most) {
    int64_t left = end - first;
    return left <= most ? end : first + (left < 2 * most ? (left + 127) / 128 * 64 : most);
}

/* Vectors are cut by rows, so that this much of them stays in the second-level cache. */
enum { PD_CACHED_BYTES = 256 << 10 };

/* How many rows of these vectors stay cached, in multiples of `least`. */
static inline int64_t pd_cached_rows(int64_t row_bytes, int64_t least) {
    return pd_max(1, PD_CACHED_BYTES / (row_bytes * least)) * least;
}

enum { PD_LINE_BYTES = 64, PD_PANEL_COLUMNS = 8, PD_PANEL_BYTES = 2048 };
/* Two products of a byte with this fit in 16 bits. */
enum { PD_LARGEST_SMALL = 64 };

/* Some rows of a few columns, decoded into half of the first-level cache. */
typedef struct {
    _Alignas(PD_LINE_BYTES) char entries[PD_PANEL_COLUMNS][PD_PANEL_BYTES];
    pardal_type type;
    int count;
    int bytes;           /* of each column, and at least a line */
    int largest_product; /* for int8 and uint8: a bound on an entry times a vector's */
    /* What the next panel will read, to be fetched meanwhile. */
    const char *ahead[PD_PANEL_COLUMNS];
    int ahead_bytes;
} PdPanel;

typedef struct {
    float lowest, highest; /* not both finite if an entry is not */
    uint64_t checksum;
} PdScan;

enum { PD_SINGLE_ROWS = 16 };

typedef struct PdSingleColumn {
    const void *entries;
    double weight, shift, fill;
} PdSingleColumn;

/* For sparse columns as they are stored, with no shift or scale. */
typedef struct {
    void (*dots)(const PdColumn *columns, int count, const double *vector, double *out);
    /* Entry i of vector v is by_row[i * width + v]. */
    void (*dots_by_row)(const PdColumn *columns, int count, const double *by_row, int64_t width,
                        int vector_count, double *out, int64_t stride);
    void (*combine)(const PdColumn *columns, const double *factor, int count, double *y);
} PdSparseKernels;

/* A mask of rows has the low bit of each marked row's call set, and is padded with zeros to a
 * multiple of this. */
enum { PD_MASK_BYTES = 3 * PD_LINE_BYTES };

/* A byte for each code, in one word. That of two copies is 0. */
static inline uint32_t pd_word_values(uint32_t no_call, uint32_t one_copy, uint32_t no_copy) {
    return no_call << 8 * PD_NO_CALL | one_copy << 8 * PD_ONE_COPY | no_copy << 8 * PD_NO_COPY;
}

typedef struct {
    const uint8_t *calls;
    uint32_t values;
} PdWordColumn;

/* Laid out by row, a group of this many columns has a word for each row, in an order of the set's
 * own. */
enum { PD_ROW_CALLS = 32 };

/* Room for one item a row, in any set's order. */
static inline int64_t pd_room_by_row(int m) {
    const int64_t block = (int64_t)PD_LINE_BYTES * PD_CALLS_PER_BYTE;
    return (m / block + 2) * block;
}

typedef struct {
    uint32_t place; /* of its word */
    /* As word values, its count times the copies that a call lacks of two, and times whether the
     * call is missing. A missing call lacks both. */
    uint32_t lacking, missing;
} PdListedRow;

/* For genotypes. The first three are as those for dense columns. */
typedef struct {
    void (*dots)(int m, const PdColumn *columns, int count, const double *vectors, int vector_count,
                 double *out, int64_t stride);
    void (*combine)(int m, const PdColumn *columns, const double *factor, int count, double *y);
    void (*add_squares)(int m, const PdColumn *column, double weight, double *y);
    /* The sum of `weight` over the rows with each code. */
    void (*weigh_codes)(int m, const void *calls, const double *weight, double sums[PD_CODES]);
    /* How many of the mask's `marked` rows have each code. */
    void (*count_codes)(int m, const void *calls, const uint8_t *mask, int marked,
                        int counts[PD_CODES]);
    uint64_t (*checksum)(const PdColumn *column);
    /* As normal_singles, but with nothing left to add, and with p and y in the rows' own order.
     * They are padded to a multiple of PD_SINGLE_ROWS, p with zeros. */
    void (*normal)(int m, const PdSingleColumn *columns, int64_t count, const float *p, float *y);
    /* As byte_dots, for vectors that lie pd_room_by_row apart, as order_words puts them into zeros.
     */
    void (*word_dots)(int m, const PdWordColumn *columns, int count, const int16_t *vectors,
                      int vector_count, double *out, int64_t stride);
    void (*order_words)(int m, const int16_t *vector, int16_t *out);

    /* Lays out the first PD_ROW_CALLS of `count` columns. */
    void (*lay_out_by_row)(const PdColumn *columns, int64_t count, uint64_t *rows);
    /* Lists the rows of positive count where the call is missing, and returns how many. */
    int (*list_missing)(const PdColumn *column, const uint8_t *counts, PdListedRow *out);
    /* Adds up those two over these rows, for each column of a group. `missing` may be NULL. */
    void (*sum_listed)(const PdListedRow *listed, int count, const uint64_t *rows, double *lacking,
                       double *missing);
} PdCallKernels;

/* A dosage x is rounded to the byte PD_DOSAGE_BYTE x, which keeps whole calls exact. */
enum { PD_DOSAGE_BYTE = 127 };

/* For dosages, beyond what they share with other dense columns. A gap takes the code `fill`. */
typedef struct {
    /* Over the rows whose mark is UINT16_MAX; the others' is 0. */
    PdTally (*tally)(int m, const uint16_t *codes, const uint16_t *marks, int marked);
    void (*round_to_bytes)(int count, const uint16_t *codes, uint16_t fill, uint8_t *out);
    /* At least the length of what that rounding loses, in copies of an allele. */
    double (*rounding_error)(int m, const uint16_t *codes, uint16_t fill);
    void (*to_singles)(int m, const uint16_t *codes, float fill, float *out);
} PdDosageKernels;

/* For bytes that may all be 0, 1 or 2. */
typedef struct {
    bool (*are_counts)(int m, const uint8_t *bytes);
    /* Returns their sum. The last byte is filled up with PD_NO_COPY. */
    int (*pack)(int m, const uint8_t *bytes, uint8_t *calls);
    void (*unpack)(int m, const uint8_t *calls, uint8_t *bytes);
} PdCountKernels;

typedef struct PdKernels {
    const char *name;
    int least_rows; /* with shorter columns, the next set is quicker */
    /* Its panels match a BLAS that knows the CPU, and far outrun one that is too old to. */
    bool rivals_blas;

    /* Dense columns, all of one type, which may be dosages or words. many_combine, decode and
     * narrow also take genotypes. */
    /* out[v * stride + j] = column j . vectors[v * m ...], best for PD_FEW_VECTORS at most */
    void (*dots)(int m, const PdColumn *columns, int count, const double *vectors, int vector_count,
                 double *out, int64_t stride);
    /* y += sum of factor[j] column j */
    void (*combine)(int m, const PdColumn *columns, const double *factor, int count, double *y);
    /* y[v * m ...] += sum of factor[j * PD_COMBINED_VECTORS + v] column j, in these rows. All
     * PD_COMBINED_VECTORS factors of a column must be set. */
    void (*many_combine)(PdRowRange rows, const PdColumn *columns, int count, const double *factor,
                         int vector_count, double *y);
    /* out = these rows of the column times row_scale, which may be NULL */
    void (*decode)(PdRowRange rows, const PdColumn *column, const double *row_scale, double *out);
    /* y += weight times the squares of the column's entries */
    void (*add_squares)(int m, const PdColumn *column, double weight, double *y);
    /* sums = the sums of weight (a - shift) and of weight (a - shift)^2 */
    void (*moments)(int m, const PdColumn *column, const double *weight, double sums[2]);
    /* As decode, rounded to float32. */
    void (*narrow)(PdRowRange rows, const PdColumn *column, const double *row_scale, float *out);

    /* out[v * stride + j] += the panel's column j . vector v. The vectors lie `vector_bytes` apart
     * and have the panel's type; bytes must lie in [0, PD_LARGEST_SMALL]. */
    void (*panel_dots)(const PdPanel *panel, const char *vectors, int64_t vector_bytes,
                       int vector_count, double *out, int64_t stride);
    /* Copies entries into a panel as bytes, with 0 for a missing call, and returns a bound on their
     * magnitude. NULL where panels cannot hold bytes. */
    int (*copy_bytes)(pardal_type type, int count, const char *from, char *to);

    /* These two do much arithmetic per byte, so each prefetches `ahead_bytes` per entry from
     * `ahead`. */
    /* For float32 and float64. differences = a - a[0], in float32; the scan gives their range. */
    PdScan (*scan)(pardal_type type, int m, const void *column, float *differences,
                   const char *ahead, int ahead_bytes);
    /* out = (values - middle) * factor, rounded; it must lie within +-127 */
    void (*quantise)(int rows, const float *values, float middle, float factor, int8_t *out,
                     const char *ahead, int ahead_bytes);

    /* A checksum of any bytes, as they lie. */
    uint64_t (*digest)(const void *bytes, size_t count);

    /* For int8 and uint8. The scan gives the range of the entries. */
    PdScan (*scan_bytes)(pardal_type type, int m, const void *column);
    /* Exact. The vectors lie `vector_stride` apart. */
    void (*byte_dots)(pardal_type type, int m, const void *const *columns, int count,
                      const int16_t *vectors, int64_t vector_stride, int vector_count, double *out,
                      int64_t stride);

    /* y += sum of weight (column . p) column, in float32, for at least one column of float32, words
     * or bytes. Returns what the shifts still add to every row. It takes steps of PD_SINGLE_ROWS,
     * and the last, which ends at row m, may overlap the one before. In p and y that step has a
     * place of its own, and p is 0 where it repeats rows. */
    double (*normal_singles)(pardal_type type, int m, const PdSingleColumn *columns, int64_t count,
                             const float *p, double p_sum, float *y);
    /* The same for complex columns of a multiple of PD_SINGLE_ROWS numbers, in float32 or int8. The
     * two parts of a^H p are weighed by `weight` times [shift fill; fill 1 - shift]. */
    void (*complex_normal)(pardal_type type, int m, const PdSingleColumn *columns, int64_t count,
                           const float *p, float *y);
    /* y += sum of (real[j] + i imaginary[j]) column j, for columns of m floats that are the parts
     * of complex numbers, with no shift or scale. */
    void (*complex_combine)(int m, const PdColumn *columns, const double *real,
                            const double *imaginary, int count, double *y);
    /* The largest magnitude among a multiple of PD_BYTE_ROWS values. */
    float (*reach)(int rows, const float *values);
    /* out = as many values times `factor`, rounded; it must fit. */
    void (*round_to_words)(int rows, const float *values, float factor, int16_t *out);

    /* As in store/strips.h. */
    void (*small_product)(const PdSmallProduct *product);
    void (*rotate)(const PdRotation *rotations, int count, double *rows, int64_t stride,
                   int64_t width, double *carried);

    PdCallKernels calls;
    PdCountKernels counts;
    PdDosageKernels dosages;
    const PdSparseKernels *sparse;
} PdKernels;

extern const PdKernels pd_portable_kernels;
/* NULL where the CPU or the build lacks them. */
const PdKernels *pd_avx2_kernels(void);
const PdKernels *pd_avx512_kernels(void);
const PdKernels *pd_vnni_kernels(void);
/* On x86-64 only. The AVX-512 set shares them. */
extern const PdSparseKernels pd_avx2_sparse_kernels;

/* The sets that this CPU has, best first; NULL past the last. */
const PdKernels *pd_kernel_set(int index);
/* The best set for this CPU and m rows, or the one that PARDAL_KERNELS names. */
pardal_code pd_choose_kernels(int m, const PdKernels **kernels);

#endif
