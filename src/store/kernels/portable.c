/* The kernels for any CPU, in the compiler's own vectors of 16 bytes, which SSE2 and NEON have. */
#define PD_VECTOR_BYTES 16
#define PD_TARGET

#include <math.h>

#include "store/kernels/loops/vector.h"

/* 256 products of at most 255 * 32767 fit in 32 bits. */
enum { DOT_COLUMNS = 4, COMBINE_STEPS = 2, BYTE_VECTORS = 2, SAFE_ROWS = 256 };

#include "store/kernels/loops/bytes.h"
#include "store/kernels/loops/combinations.h"
#include "store/kernels/loops/normal.h"
#include "store/kernels/loops/panels.h"
#include "store/kernels/loops/scans.h"
#include "store/kernels/loops/sparse.h"

INLINE Reals widen(pardal_type type, const void *column, int64_t i) {
    if (type == PARDAL_FLOAT64) return load((const double *)column + i);
    return (Reals){pd_entry(type, column, i), pd_entry(type, column, i + 1)};
}

INLINE int byte_at(pardal_type type, const void *bytes, int64_t i) {
    return type == PARDAL_INT8 ? ((const int8_t *)bytes)[i] : ((const uint8_t *)bytes)[i];
}

INLINE void widen_bytes(pardal_type type, const void *bytes, Singles out[PER_LINE]) {
    float singles[PER_LINE * SINGLE_LANES];
#pragma omp simd
    for (int i = 0; i < PER_LINE * SINGLE_LANES; i++) singles[i] = (float)byte_at(type, bytes, i);
    memcpy(out, singles, sizeof singles);
}

INLINE Singles to_singles(Reals low, Reals high) {
    return (Singles){(float)low[0], (float)low[1], (float)high[0], (float)high[1]};
}

INLINE Reals multiply_add(Reals a, Reals b, Reals c) {
#ifdef FP_FAST_FMA
    return (Reals){fma(a[0], b[0], c[0]), fma(a[1], b[1], c[1])};
#else
    return a * b + c;
#endif
}

INLINE Singles multiply_add_singles(Singles a, Singles b, Singles c) {
    return a * b + c;
}

INLINE void totals(const Reals x[4], double out[4]) {
    UNROLLED for (int j = 0; j < 4; j++) out[j] = x[j][0] + x[j][1];
}

INLINE void single_totals(const Singles x[4], double out[4]) {
    UNROLLED for (int j = 0; j < 4; j++) out[j] = (x[j][0] + x[j][2]) + (x[j][1] + x[j][3]);
}

INLINE Bits turn(Bits x) {
    return x >> 8 | (Bits){x[1], x[0]} << 56;
}

INLINE Singles choose(Bits first, Singles a, Singles b) {
    return (Singles)(((Bits)a & first) | ((Bits)b & ~first));
}

/* A comparison loses a NaN, but 0 times it does not. */
INLINE void extend_range(Range *range, Singles x) {
    range->low = choose((Bits)(x < range->low), x, range->low);
    range->high = choose((Bits)(x > range->high), x, range->high);
    range->faults = (Singles)((Bits)range->faults | (Bits)(x * 0));
}

INLINE PdScan ends_of(Range range) {
    PdScan ends = {0};
    float faults = 0;
    for (int k = 0; k < SINGLE_LANES; k++) {
        ends.lowest = range.low[k] < ends.lowest ? range.low[k] : ends.lowest;
        ends.highest = range.high[k] > ends.highest ? range.high[k] : ends.highest;
        faults += range.faults[k];
    }
    ends.highest += faults;
    return ends;
}

static void quantise(int rows, const float *restrict values, float middle, float factor,
                     int8_t *restrict out, const char *ahead, int ahead_bytes) {
    enum { STEP = 16 };
    /* After this is added, a float's last bits are the nearest integer. */
    const float rounder = 0x1.8p23F;
    for (int64_t i = 0; i < rows; i += STEP) {
        __builtin_prefetch(ahead + ahead_bytes * i, 0, 2);
#pragma omp simd
        for (int k = 0; k < STEP; k++) {
            union {
                float real;
                uint32_t bits;
            } x = {(values[i + k] - middle) * factor + rounder};
            out[i + k] = (int8_t)x.bits;
        }
    }
}

/* Compilers know a plain sum of 16-bit products, and have no operator on vectors for it. */
INLINE void byte_tile(pardal_type type, int depth, const ByteTile *tile, PdRows rows,
                      const int16_t *vectors, double *out, int64_t stride) {
    int32_t sums[BYTE_VECTORS][TILE_COLUMNS] = {0};
    for (int64_t at = rows.first * tile->ahead_bytes; at < rows.end * tile->ahead_bytes;
         at += PD_LINE_BYTES)
        __builtin_prefetch(tile->ahead + at, 0, 2);
    for (int64_t i = rows.first; i < rows.end; i++) {
        UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
            int16_t a = (int16_t)byte_at(type, tile->columns[j], i);
            UNROLLED for (int v = 0; v < depth; v++) sums[v][j] += a * vectors[v * rows.m + i];
        }
    }
    UNROLLED for (int v = 0; v < depth; v++) {
        double four[TILE_COLUMNS] = {sums[v][0], sums[v][1], sums[v][2], sums[v][3]};
        add_four(four, tile->count, out + v * stride);
    }
}

static const PdSparseKernels sparse = {sparse_dots, sparse_dots_by_row, sparse_combine};

const PdKernels pd_portable_kernels = {
    "portable", dots, combine,  many_combine, decode,    moments,        narrow, float_panel_dots,
    NULL,       scan, quantise, scan_bytes,   byte_dots, normal_singles, reach,  &sparse};
