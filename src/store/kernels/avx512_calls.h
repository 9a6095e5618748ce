/* Looking up genotypes with AVX-512, whose permutations ignore the high bits of an index. */
#ifndef PD_AVX512_CALLS_H
#define PD_AVX512_CALLS_H

#include <immintrin.h>

#include "store/kernels/loops/vector.h"

#define PD_SHUFFLES_BYTES

typedef Reals RealTable;
typedef Singles SingleTable;

INLINE void set_real_table(RealTable *table, const double values[PD_CODES]) {
    *table = _mm512_broadcast_f64x4(_mm256_setr_pd(values[0], values[1], values[2], values[3]));
}

INLINE void set_single_table(SingleTable *table, const float values[PD_CODES]) {
    *table = _mm512_broadcast_f32x4(_mm_setr_ps(values[0], values[1], values[2], values[3]));
}

INLINE __m512i spread_calls(const uint8_t *calls) {
    int32_t sixteen = 0;
    memcpy(&sixteen, calls, sizeof sixteen);
    return _mm512_set1_epi32(sixteen);
}

INLINE Reals look_up_reals(const RealTable *table, const uint8_t *calls, int64_t k) {
    Bits shifts = (Bits){0, 2, 4, 6, 8, 10, 12, 14} + (uint64_t)(16 * k);
    return _mm512_permutexvar_pd(_mm512_srlv_epi64(spread_calls(calls), (__m512i)shifts), *table);
}

INLINE Singles look_up_singles(const SingleTable *table, const uint8_t *calls, int64_t k) {
    (void)k;
    __m512i shifts = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
    return _mm512_permutevar_ps(*table, _mm512_srlv_epi32(spread_calls(calls), shifts));
}

INLINE Bits shuffle_bytes(Bits table, Bits indices) {
    return (Bits)_mm512_shuffle_epi8((__m512i)table, (__m512i)indices);
}

#endif
