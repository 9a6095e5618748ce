/* Looking up genotypes with AVX2. */
#ifndef PD_AVX2_CALLS_H
#define PD_AVX2_CALLS_H

#include <immintrin.h>

#include "store/kernels/loops/vector.h"

#define PD_SHUFFLES_BYTES

typedef Reals RealTable;
typedef Singles SingleTable;

INLINE void set_real_table(RealTable *table, const double values[PD_CODES]) {
    *table = _mm256_setr_pd(values[0], values[1], values[2], values[3]);
}

INLINE void set_single_table(SingleTable *table, const float values[PD_CODES]) {
    __m128 four = _mm_setr_ps(values[0], values[1], values[2], values[3]);
    *table = _mm256_setr_m128(four, four);
}

INLINE __m256i spread_calls(const uint8_t *calls) {
    int32_t sixteen = 0;
    memcpy(&sixteen, calls, sizeof sixteen);
    return _mm256_set1_epi32(sixteen);
}

/* Only halves of a float64 can be permuted by a variable. */
#define HALVES(code) 2 * (code), 2 * (code) + 1
#define HALVES_OF_BYTE(a, b, c, d)                                                                 \
    { HALVES(a), HALVES(b), HALVES(c), HALVES(d) }
static _Alignas(PD_VECTOR_BYTES) const int32_t halves_of_byte[][8] = {
    FOR_EACH_BYTE(HALVES_OF_BYTE)};

INLINE Reals look_up_reals(const RealTable *table, const uint8_t *calls, int64_t k) {
    return (Reals)_mm256_permutevar8x32_ps((Singles)*table,
                                           (__m256i)load_bits(halves_of_byte[calls[k]]));
}

INLINE Singles look_up_singles(const SingleTable *table, const uint8_t *calls, int64_t k) {
    __m256i shifts = _mm256_add_epi32(_mm256_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14),
                                      _mm256_set1_epi32(16 * (int)k));
    return _mm256_permutevar_ps(*table, _mm256_srlv_epi32(spread_calls(calls), shifts));
}

INLINE Bits shuffle_bytes(Bits table, Bits indices) {
    return (Bits)_mm256_shuffle_epi8((__m256i)table, (__m256i)indices);
}

#endif
