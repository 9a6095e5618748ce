/* AVX-512 kernels, for CPUs with its F, BW, DQ and VL parts. */
#include "store/kernels/kernels.h"

#if defined(__x86_64__) && defined(__GNUC__)

#define PD_VECTOR_BYTES 64
#define PD_TARGET __attribute__((target("avx2,fma,avx512f,avx512bw,avx512dq,avx512vl")))

#include <immintrin.h>

enum { DOT_COLUMNS = 8, COMBINE_STEPS = 4, BYTE_VECTORS = 4, SMALL_VECTORS = 3 };

#include "store/kernels/avx512_calls.h"
#include "store/kernels/avx512_words.h"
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
#include "store/kernels/loops/word_pairs.h"

INLINE Reals widen(pardal_type type, const void *column, int64_t i) {
    if (type == PARDAL_FLOAT64) return load((const double *)column + i);
    if (type == PARDAL_FLOAT32) return _mm512_cvtps_pd(_mm256_loadu_ps((const float *)column + i));
    if (type == PARDAL_DOSAGES)
        return _mm512_cvtepi64_pd(_mm512_cvtepu16_epi64(
            _mm_loadu_si128((const __m128i_u *)((const uint16_t *)column + i))));
    if (type == PD_WORDS)
        return _mm512_cvtepi64_pd(_mm512_cvtepi16_epi64(
            _mm_loadu_si128((const __m128i_u *)((const int16_t *)column + i))));
    __m128i bytes = _mm_loadl_epi64((const __m128i_u *)((const char *)column + i));
    return _mm512_cvtepi64_pd(type == PARDAL_INT8 ? _mm512_cvtepi8_epi64(bytes)
                                                  : _mm512_cvtepu8_epi64(bytes));
}

INLINE void widen_bytes(pardal_type type, const void *bytes, Singles out[PER_LINE]) {
    __m128i x = _mm_loadu_si128(bytes);
    out[0] = _mm512_cvtepi32_ps(type == PD_WORDS ? _mm512_cvtepi16_epi32(_mm256_loadu_si256(bytes))
                                : type == PARDAL_INT8 ? _mm512_cvtepi8_epi32(x)
                                                      : _mm512_cvtepu8_epi32(x));
}

INLINE Singles to_singles(Reals low, Reals high) {
    return _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_cvtpd_ps(low)), _mm512_cvtpd_ps(high),
                              1);
}

INLINE Reals multiply_add(Reals a, Reals b, Reals c) {
    return _mm512_fmadd_pd(a, b, c);
}

INLINE Singles multiply_add_singles(Singles a, Singles b, Singles c) {
    return _mm512_fmadd_ps(a, b, c);
}

/* Each 16 bytes get the sum of a's two lanes there, and that of b's. */
INLINE Reals add_neighbours(Reals a, Reals b) {
    return _mm512_unpacklo_pd(a, b) + _mm512_unpackhi_pd(a, b);
}

INLINE void totals(const Reals x[4], double out[4]) {
    Reals low = add_neighbours(x[0], x[1]), high = add_neighbours(x[2], x[3]);
    store_sum_of_halves(
        out, _mm512_mask_blend_pd(0xcc, low, high) +
                 _mm512_permutex2var_pd(low, _mm512_setr_epi64(2, 3, 8, 9, 6, 7, 12, 13), high));
}

INLINE void single_totals(const Singles x[4], double out[4]) {
    Singles low = _mm512_unpacklo_ps(x[0], x[1]) + _mm512_unpackhi_ps(x[0], x[1]),
            high = _mm512_unpacklo_ps(x[2], x[3]) + _mm512_unpackhi_ps(x[2], x[3]);
    Singles quarters = _mm512_shuffle_ps(low, high, 0x44) + _mm512_shuffle_ps(low, high, 0xee);
    __m256 halves = _mm512_castps512_ps256(quarters) + _mm512_extractf32x8_ps(quarters, 1);
    _mm256_storeu_pd(
        out, _mm256_cvtps_pd(_mm256_castps256_ps128(halves) + _mm256_extractf128_ps(halves, 1)));
}

INLINE Bits turn(Bits x) {
    return (Bits)_mm512_alignr_epi8((__m512i)x, (__m512i)x, 1);
}

/* By the floats' bits, as in the AVX2 set. */
INLINE void extend_range(Range *range, Singles x) {
    range->low = (Singles)_mm512_max_epu32((__m512i)range->low, (__m512i)x);
    range->high = (Singles)_mm512_max_epi32((__m512i)range->high, (__m512i)x);
}

INLINE PdScan ends_of(Range range) {
    __m128 ends = (__m128)_mm_setr_epi32((int)_mm512_reduce_max_epu32((__m512i)range.low),
                                         _mm512_reduce_max_epi32((__m512i)range.high), 0, 0);
    return (PdScan){ends[0] > 0 ? 0 : ends[0], ends[1], 0};
}

INLINE Words multiply_byte_pairs(Bits without_sign, Bits with_sign) {
    return (Words)_mm512_maddubs_epi16((__m512i)without_sign, (__m512i)with_sign);
}

INLINE Bits byte_magnitudes(Bits x) {
    return (Bits)_mm512_abs_epi8((__m512i)x);
}

INLINE Integers widen_to_integers(const char *bytes) {
    return (Integers)_mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i_u *)bytes));
}

INLINE Integers add_pairs(Bits a, Bits b, Integers sum) {
    return sum + (Integers)_mm512_madd_epi16((__m512i)a, (__m512i)b);
}

KERNEL void quantise(int rows, const float *values, float middle, float factor, int8_t *out,
                     const char *ahead, int ahead_bytes) {
    const Singles scale = _mm512_set1_ps(factor), offset = _mm512_set1_ps(-middle * factor);
    for (int64_t i = 0; i < rows; i += SINGLE_LANES) {
        __builtin_prefetch(ahead + ahead_bytes * i, 0, 2);
        Singles x = multiply_add_singles(load_singles(values + i), scale, offset);
        _mm_storeu_si128((__m128i_u *)(out + i), _mm512_cvtsepi32_epi8(_mm512_cvtps_epi32(x)));
    }
}

const PdKernels *pd_avx512_kernels(void) {
    static const PdKernels kernels = {"avx512",
                                      .least_rows = 128,
                                      .rivals_blas = true,
                                      COMMON_KERNELS,
                                      .panel_dots = panel_dots,
                                      .copy_bytes = copy_bytes,
                                      .sparse = &pd_avx2_sparse_kernels};
    bool present = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                   __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
    return present && pd_avx2_kernels() ? &kernels : NULL;
}

#else

const PdKernels *pd_avx512_kernels(void) {
    return NULL;
}

#endif
