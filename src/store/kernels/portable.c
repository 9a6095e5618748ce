/* The kernels for any CPU, in the compiler's own vectors of 16 bytes, which SSE2 and NEON have. */
#define PD_VECTOR_BYTES 16
#define PD_TARGET

#ifdef __aarch64__
#include <arm_neon.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

#include "store/kernels/portable_calls.h"

enum { DOT_COLUMNS = 4, COMBINE_STEPS = 2, BYTE_VECTORS = 2 };

#include "store/kernels/loops/bytes.h"
#include "store/kernels/loops/call_normal.h"
#include "store/kernels/loops/call_rows.h"
#include "store/kernels/loops/call_scans.h"
#include "store/kernels/loops/call_words.h"
#include "store/kernels/loops/combinations.h"
#include "store/kernels/loops/complex.h"
#include "store/kernels/loops/counts.h"
#include "store/kernels/loops/dosages.h"
#include "store/kernels/loops/normal.h"
#include "store/kernels/loops/panels.h"
#include "store/kernels/loops/rotations.h"
#include "store/kernels/loops/scans.h"
#include "store/kernels/loops/small_products.h"
#include "store/kernels/loops/sparse.h"

#define FOUR(x) (x), (x) + 1, (x) + 2, (x) + 3
#define SIXTEEN(x) FOUR(x), FOUR((x) + 4), FOUR((x) + 8), FOUR((x) + 12)
#define SIXTY_FOUR(x) SIXTEEN(x), SIXTEEN((x) + 16), SIXTEEN((x) + 32), SIXTEEN((x) + 48)
/* Looking a byte up is quicker than converting it. */
static const double real_bytes[] = {SIXTY_FOUR(-128), SIXTY_FOUR(-64), SIXTY_FOUR(0),
                                    SIXTY_FOUR(64),   SIXTY_FOUR(128), SIXTY_FOUR(192)};

INLINE int byte_at(pardal_type type, const void *bytes, int64_t i) {
    return type == PARDAL_INT8 ? ((const int8_t *)bytes)[i] : ((const uint8_t *)bytes)[i];
}

INLINE Reals widen(pardal_type type, const void *column, int64_t i) {
    if (type == PARDAL_FLOAT64) return load((const double *)column + i);
    if (type == PARDAL_FLOAT32)
        return (Reals){pd_entry(type, column, i), pd_entry(type, column, i + 1)};
    if (type == PARDAL_DOSAGES)
        return (Reals){((const uint16_t *)column)[i], ((const uint16_t *)column)[i + 1]};
    if (type == PD_WORDS)
        return (Reals){((const int16_t *)column)[i], ((const int16_t *)column)[i + 1]};
    const double *real = real_bytes - INT8_MIN;
    return (Reals){real[byte_at(type, column, i)], real[byte_at(type, column, i + 1)]};
}

INLINE void widen_bytes(pardal_type type, const void *bytes, Singles out[PER_LINE]) {
    float singles[PER_LINE * SINGLE_LANES];
#pragma omp simd
    for (int i = 0; i < PER_LINE * SINGLE_LANES; i++)
        singles[i] =
            (float)(type == PD_WORDS ? ((const int16_t *)bytes)[i] : byte_at(type, bytes, i));
    memcpy(out, singles, sizeof singles);
}

INLINE Singles to_singles(Reals low, Reals high) {
    return (Singles){(float)low[0], (float)low[1], (float)high[0], (float)high[1]};
}

INLINE Reals multiply_add(Reals a, Reals b, Reals c) {
#ifdef __aarch64__
    return vfmaq_f64(c, a, b);
#else
    return a * b + c;
#endif
}

INLINE Singles multiply_add_singles(Singles a, Singles b, Singles c) {
#ifdef __aarch64__
    return vfmaq_f32(c, a, b);
#else
    return a * b + c;
#endif
}

INLINE void totals(const Reals x[4], double out[4]) {
    UNROLLED for (int j = 0; j < 4; j++) out[j] = x[j][0] + x[j][1];
}

INLINE void single_totals(const Singles x[4], double out[4]) {
    UNROLLED for (int j = 0; j < 4; j++) out[j] = (x[j][0] + x[j][2]) + (x[j][1] + x[j][3]);
}

INLINE void integer_totals(const Integers x[4], double out[4]) {
    UNROLLED for (int j = 0; j < 4; j++) out[j] = x[j][0] + x[j][1] + x[j][2] + x[j][3];
}

/* Only the sum over all lanes is used, so any two products may make a pair. */
INLINE Integers add_pairs(Bits a, Bits b, Integers sum) {
#ifdef __aarch64__
    return sum + vmlal_high_s16(vmull_s16(vget_low_s16((Words)a), vget_low_s16((Words)b)), (Words)a,
                                (Words)b);
#elif defined(__SSE2__)
    return sum + (Integers)_mm_madd_epi16((__m128i)a, (__m128i)b);
#else
    for (int k = 0; k < WORD_LANES; k++) sum[k / 2] += ((Words)a)[k] * ((Words)b)[k];
    return sum;
#endif
}

INLINE Bits turn(Bits x) {
    return x >> 8 | (Bits){x[1], x[0]} << 56;
}

/* A comparison loses a NaN, but 0 times it does not. */
INLINE void extend_range(Range *range, Singles x) {
    Singles low = range->low, high = range->high;
#pragma omp simd
    for (int k = 0; k < SINGLE_LANES; k++) {
        low[k] = low[k] < x[k] ? low[k] : x[k];
        high[k] = high[k] > x[k] ? high[k] : x[k];
    }
    *range = (Range){low, high, (Singles)((Bits)range->faults | (Bits)(x * 0))};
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
    for (int64_t i = 0; i < rows; i += STEP) {
        __builtin_prefetch(ahead + ahead_bytes * i, 0, 2);
#pragma omp simd
        for (int k = 0; k < STEP; k++)
            out[i + k] = (int8_t)nearest_integer((values[i + k] - middle) * factor);
    }
}

/* Compilers know a plain sum of 16-bit products, and have no operator on vectors for it. */
INLINE void byte_tile(pardal_type type, int depth, const ByteTile *tile, PdRowRange rows,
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

const PdKernels pd_portable_kernels = {"portable", COMMON_KERNELS, .panel_dots = float_panel_dots,
                                       .sparse = &sparse};
