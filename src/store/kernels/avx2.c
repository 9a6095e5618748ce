/* AVX2 + FMA kernels. Only these functions are built for that target, so the library still loads
 * on any x86-64. */
#include "store/kernels/kernels.h"

#if defined(__x86_64__) && defined(__GNUC__)

#define PD_VECTOR_BYTES 32
#define PD_TARGET __attribute__((target("avx2,fma")))

#include <immintrin.h>

enum { DOT_COLUMNS = 4, COMBINE_STEPS = 3, BYTE_VECTORS = 2, SMALL_VECTORS = 2 };

#include "store/kernels/avx2_calls.h"
#include "store/kernels/loops/call_normal.h"
#include "store/kernels/loops/call_rows.h"
#include "store/kernels/loops/call_scans.h"
#include "store/kernels/loops/call_words.h"
#include "store/kernels/loops/combinations.h"
#include "store/kernels/loops/complex.h"
#include "store/kernels/loops/counts.h"
#include "store/kernels/loops/dosages.h"
#include "store/kernels/loops/normal.h"
#include "store/kernels/loops/rotations.h"
#include "store/kernels/loops/scans.h"
#include "store/kernels/loops/small_bytes.h"
#include "store/kernels/loops/small_products.h"
#include "store/kernels/loops/sparse.h"
#include "store/kernels/loops/word_pairs.h"

INLINE Reals widen(pardal_type type, const void *column, int64_t i) {
    if (type == PARDAL_FLOAT64) return load((const double *)column + i);
    if (type == PARDAL_FLOAT32) return _mm256_cvtps_pd(_mm_loadu_ps((const float *)column + i));
    if (type == PARDAL_DOSAGES)
        return _mm256_cvtepi32_pd(
            _mm_cvtepu16_epi32(_mm_loadl_epi64((const __m128i_u *)((const uint16_t *)column + i))));
    if (type == PD_WORDS)
        return _mm256_cvtepi32_pd(
            _mm_cvtepi16_epi32(_mm_loadl_epi64((const __m128i_u *)((const int16_t *)column + i))));
    int32_t four = 0;
    memcpy(&four, (const char *)column + i, sizeof four);
    __m128i bytes = _mm_cvtsi32_si128(four);
    return _mm256_cvtepi32_pd(type == PARDAL_INT8 ? _mm_cvtepi8_epi32(bytes)
                                                  : _mm_cvtepu8_epi32(bytes));
}

INLINE void widen_bytes(pardal_type type, const void *bytes, Singles out[PER_LINE]) {
    UNROLLED for (int64_t k = 0; k < PER_LINE; k++) {
        __m128i eight = type == PD_WORDS
                            ? _mm_loadu_si128((const __m128i_u *)bytes + k)
                            : _mm_loadl_epi64((const __m128i_u *)((const char *)bytes + 8 * k));
        out[k] = _mm256_cvtepi32_ps(type == PD_WORDS      ? _mm256_cvtepi16_epi32(eight)
                                    : type == PARDAL_INT8 ? _mm256_cvtepi8_epi32(eight)
                                                          : _mm256_cvtepu8_epi32(eight));
    }
}

INLINE Singles to_singles(Reals low, Reals high) {
    return _mm256_setr_m128(_mm256_cvtpd_ps(low), _mm256_cvtpd_ps(high));
}

INLINE Reals multiply_add(Reals a, Reals b, Reals c) {
    return _mm256_fmadd_pd(a, b, c);
}

INLINE Singles multiply_add_singles(Singles a, Singles b, Singles c) {
    return _mm256_fmadd_ps(a, b, c);
}

INLINE void totals(const Reals x[4], double out[4]) {
    Reals low = _mm256_hadd_pd(x[0], x[1]), high = _mm256_hadd_pd(x[2], x[3]);
    store(out, _mm256_blend_pd(low, high, 0xc) + _mm256_permute2f128_pd(low, high, 0x21));
}

INLINE void single_totals(const Singles x[4], double out[4]) {
    Singles halves = _mm256_hadd_ps(_mm256_hadd_ps(x[0], x[1]), _mm256_hadd_ps(x[2], x[3]));
    store(out, _mm256_cvtps_pd(_mm256_castps256_ps128(halves) + _mm256_extractf128_ps(halves, 1)));
}

INLINE Bits turn(Bits x) {
    return (Bits)_mm256_alignr_epi8((__m256i)x, (__m256i)x, 1);
}

/* As unsigned integers, negative floats rank by magnitude above all others, and as signed integers
 * positive ones do. A NaN outranks infinity, so unlike a float maximum these cannot lose it. */
INLINE void extend_range(Range *range, Singles x) {
    range->low = (Singles)_mm256_max_epu32((__m256i)range->low, (__m256i)x);
    range->high = (Singles)_mm256_max_epi32((__m256i)range->high, (__m256i)x);
}

INLINE PdScan ends_of(Range range) {
    __m256i low = (__m256i)range.low, high = (__m256i)range.high;
    __m128i lows = _mm_max_epu32(_mm256_castsi256_si128(low), _mm256_extracti128_si256(low, 1));
    __m128i highs = _mm_max_epi32(_mm256_castsi256_si128(high), _mm256_extracti128_si256(high, 1));
    lows = _mm_max_epu32(lows, _mm_shuffle_epi32(lows, 0x4e));
    highs = _mm_max_epi32(highs, _mm_shuffle_epi32(highs, 0x4e));
    float lowest = ((__m128)_mm_max_epu32(lows, _mm_shuffle_epi32(lows, 0xb1)))[0];
    float highest = ((__m128)_mm_max_epi32(highs, _mm_shuffle_epi32(highs, 0xb1)))[0];
    return (PdScan){lowest > 0 ? 0 : lowest, highest, 0};
}

INLINE Bits widen_to_words(pardal_type type, const char *bytes) {
    __m128i x = _mm_loadu_si128((const __m128i_u *)bytes);
    return (Bits)(type == PARDAL_INT8 ? _mm256_cvtepi8_epi16(x) : _mm256_cvtepu8_epi16(x));
}

INLINE Words multiply_byte_pairs(Bits without_sign, Bits with_sign) {
    return (Words)_mm256_maddubs_epi16((__m256i)without_sign, (__m256i)with_sign);
}

INLINE Bits byte_magnitudes(Bits x) {
    return (Bits)_mm256_abs_epi8((__m256i)x);
}

INLINE Integers widen_to_integers(const char *bytes) {
    return (Integers)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i_u *)bytes));
}

INLINE Integers add_pairs(Bits a, Bits b, Integers sum) {
    return sum + (Integers)_mm256_madd_epi16((__m256i)a, (__m256i)b);
}

INLINE void integer_totals(const Integers x[4], double out[4]) {
    __m256i halves = _mm256_hadd_epi32(_mm256_hadd_epi32((__m256i)x[0], (__m256i)x[1]),
                                       _mm256_hadd_epi32((__m256i)x[2], (__m256i)x[3]));
    store(out, _mm256_cvtepi32_pd(_mm256_castsi256_si128(halves)) +
                   _mm256_cvtepi32_pd(_mm256_extracti128_si256(halves, 1)));
}

KERNEL void quantise(int rows, const float *values, float middle, float factor, int8_t *out,
                     const char *ahead, int ahead_bytes) {
    const __m256 scale = _mm256_set1_ps(factor), offset = _mm256_set1_ps(-middle * factor);
    for (int64_t i = 0; i < rows; i += PD_BYTE_ROWS) {
        _mm_prefetch(ahead + ahead_bytes * i, _MM_HINT_T1);
        _mm_prefetch(ahead + ahead_bytes * (i + PD_BYTE_ROWS / 2), _MM_HINT_T1);
        __m256i words[4];
        for (int64_t k = 0; k < 4; k++)
            words[k] = _mm256_cvtps_epi32(
                _mm256_fmadd_ps(_mm256_loadu_ps(values + i + 8 * k), scale, offset));
        __m256i bytes = _mm256_packs_epi16(_mm256_packs_epi32(words[0], words[1]),
                                           _mm256_packs_epi32(words[2], words[3]));
        _mm256_storeu_si256(
            (__m256i_u *)(out + i),
            _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
    }
}

const PdSparseKernels pd_avx2_sparse_kernels = {sparse_dots, sparse_dots_by_row, sparse_combine};

const PdKernels *pd_avx2_kernels(void) {
    static const PdKernels kernels = {"avx2", COMMON_KERNELS, .panel_dots = panel_dots,
                                      .copy_bytes = copy_bytes, .sparse = &pd_avx2_sparse_kernels};
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &kernels : NULL;
}

#else

const PdKernels *pd_avx2_kernels(void) {
    return NULL;
}

#endif
