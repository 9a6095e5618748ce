/* What the AVX-512 sets with and without VNNI share of their sums of 16-bit words. */
#ifndef PD_AVX512_WORDS_H
#define PD_AVX512_WORDS_H

#include <immintrin.h>

#include "store/kernels/loops/word_pairs.h"

INLINE Bits widen_to_words(pardal_type type, const char *bytes) {
    __m256i x = _mm256_loadu_si256((const __m256i_u *)bytes);
    return (Bits)(type == PARDAL_INT8 ? _mm512_cvtepi8_epi16(x) : _mm512_cvtepu8_epi16(x));
}

INLINE void store_sum_of_halves(double out[4], Reals x) {
    _mm256_storeu_pd(out, _mm512_castpd512_pd256(x) + _mm512_extractf64x4_pd(x, 1));
}

INLINE __m512i interleaved_sums(Integers a, Integers b) {
    return _mm512_add_epi32(_mm512_unpacklo_epi32((__m512i)a, (__m512i)b),
                            _mm512_unpackhi_epi32((__m512i)a, (__m512i)b));
}

INLINE void integer_totals(const Integers x[4], double out[4]) {
    __m512i low = interleaved_sums(x[0], x[1]), high = interleaved_sums(x[2], x[3]);
    __m512i quarters =
        _mm512_add_epi32(_mm512_unpacklo_epi64(low, high), _mm512_unpackhi_epi64(low, high));
    store_sum_of_halves(out, _mm512_cvtepi32_pd(_mm512_castsi512_si256(quarters)) +
                                 _mm512_cvtepi32_pd(_mm512_extracti64x4_epi64(quarters, 1)));
}

#endif
