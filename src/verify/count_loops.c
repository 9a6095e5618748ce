#include "verify/count_loops.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { TILE = PD_COUNT_TILE, ROWS = PD_COUNT_ROWS, BLOCK = PD_COUNT_BLOCK, LINE = BLOCK / 4 };

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 4")

/* The loops over a line's words are vectorised for the CPU. */
typedef uint64_t Word __attribute__((aligned(1), may_alias));
enum { WORDS = LINE / sizeof(Word) };
static const uint64_t each_byte = 0x0101010101010101, each_call = 0x5555555555555555;

INLINE bool has_bits(const uint64_t line[WORDS]) {
    uint64_t bits = 0;
    for (int k = 0; k < WORDS; k++) bits |= line[k];
    return bits != 0;
}

/* PLINK's codes 00, 10 and 11 are two copies, one and none; 01 is a missing call. */
INLINE PdUnpacked unpack_calls(const uint8_t *calls, int blocks, PdCountTile *tile, int place) {
    uint64_t any_gap[WORDS] = {0};
    for (int64_t block = 0; block < blocks; block++) {
        __builtin_prefetch(calls + block * LINE + ROWS / 4);
        int64_t first = (int64_t)place * ROWS + block * BLOCK;
#pragma omp simd
        for (int64_t k = 0; k < WORDS; k++) {
            uint64_t codes = ((const Word *)(calls + block * LINE))[k], low = codes & each_call,
                     high = codes >> 1 & each_call, gaps = low & ~high,
                     twos = (low | high) ^ each_call, counts = (high & ~low) | twos << 1;
            any_gap[k] |= gaps;
            UNROLLED for (int64_t part = 0; part < 4; part++) {
                ((Word *)(tile->counts + first))[part * WORDS + k] =
                    counts >> 2 * part & 3 * each_byte;
                ((Word *)(tile->twos + first))[part * WORDS + k] = twos >> 2 * part & each_byte;
                ((Word *)(tile->gaps + first))[part * WORDS + k] = gaps >> 2 * part & each_byte;
            }
        }
    }
    return has_bits(any_gap) ? PD_WITH_GAPS : PD_WITHOUT_GAPS;
}

INLINE PdUnpacked unpack_bytes(const uint8_t *bytes, int blocks, PdCountTile *tile, int place) {
    uint64_t above_two[WORDS] = {0};
    for (int64_t i = 0, at = (int64_t)place * ROWS; i < (int64_t)blocks * BLOCK; i += LINE) {
        __builtin_prefetch(bytes + i + ROWS);
#pragma omp simd
        for (int k = 0; k < WORDS; k++) {
            uint64_t counts = ((const Word *)(bytes + i))[k], twos = counts >> 1 & each_byte;
            above_two[k] |= (counts & ~(3 * each_byte)) | (counts & twos);
            ((Word *)(tile->counts + at + i))[k] = counts;
            ((Word *)(tile->twos + at + i))[k] = twos;
        }
    }
    return has_bits(above_two) ? PD_NOT_COUNTS : PD_WITHOUT_GAPS;
}

static void portable_multiply(const uint8_t *plane, const int8_t *vectors, int64_t pitch, int rows,
                              int32_t out[TILE][TILE]) {
    for (int64_t j = 0; j < TILE; j++)
        for (int64_t k = 0; k < TILE; k++) {
            int32_t sum = 0;
            for (int i = 0; i < rows; i++) sum += plane[j * ROWS + i] * vectors[k * pitch + i];
            out[j][k] = sum;
        }
}

static const PdCountLoops portable = {unpack_calls, unpack_bytes, portable_multiply};

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))
#define VNNI __attribute__((target("avx512f,avx512bw,avx512vnni")))

AVX2 static PdUnpacked avx2_calls(const uint8_t *calls, int blocks, PdCountTile *tile, int place) {
    return unpack_calls(calls, blocks, tile, place);
}

AVX2 static PdUnpacked avx2_bytes(const uint8_t *bytes, int blocks, PdCountTile *tile, int place) {
    return unpack_bytes(bytes, blocks, tile, place);
}

/* Adds up the lanes of each. */
AVX2 INLINE void store_totals(const __m256i lanes[TILE], int32_t out[TILE]) {
    __m256i halves = _mm256_hadd_epi32(_mm256_hadd_epi32(lanes[0], lanes[1]),
                                       _mm256_hadd_epi32(lanes[2], lanes[3]));
    _mm_storeu_si128((__m128i_u *)out, _mm_add_epi32(_mm256_castsi256_si128(halves),
                                                     _mm256_extracti128_si256(halves, 1)));
}

AVX2 static void avx2_multiply(const uint8_t *plane, const int8_t *vectors, int64_t pitch, int rows,
                               int32_t out[TILE][TILE]) {
    _Static_assert(ROWS / sizeof(__m256i) * 2 * 2 * INT8_MAX <= INT16_MAX, "the sums have 16 bits");
    for (int64_t first = 0; first < TILE; first += 2) {
        __m256i sums[2][TILE] = {0};
        for (int64_t i = 0; i < rows; i += sizeof(__m256i))
            UNROLLED for (int64_t k = 0; k < TILE; k++) {
                __m256i vector = _mm256_loadu_si256((const __m256i_u *)(vectors + k * pitch + i));
                UNROLLED for (int64_t j = 0; j < 2; j++) {
                    __m256i counts =
                        _mm256_loadu_si256((const __m256i_u *)(plane + (first + j) * ROWS + i));
                    sums[j][k] = _mm256_add_epi16(sums[j][k], _mm256_maddubs_epi16(counts, vector));
                }
            }
        UNROLLED for (int j = 0; j < 2; j++) {
            UNROLLED for (int k = 0; k < TILE; k++) {
                sums[j][k] = _mm256_madd_epi16(sums[j][k], _mm256_set1_epi16(1));
            }
            store_totals(sums[j], out[first + j]);
        }
    }
}

VNNI static PdUnpacked vnni_calls(const uint8_t *calls, int blocks, PdCountTile *tile, int place) {
    return unpack_calls(calls, blocks, tile, place);
}

VNNI static void vnni_multiply(const uint8_t *plane, const int8_t *vectors, int64_t pitch, int rows,
                               int32_t out[TILE][TILE]) {
    __m512i sums[TILE][TILE] = {0};
    for (int64_t i = 0; i < rows; i += sizeof(__m512i))
        UNROLLED for (int64_t k = 0; k < TILE; k++) {
            __m512i vector = _mm512_loadu_si512(vectors + k * pitch + i);
            UNROLLED for (int64_t j = 0; j < TILE; j++) {
                sums[j][k] = _mm512_dpbusd_epi32(sums[j][k],
                                                 _mm512_loadu_si512(plane + j * ROWS + i), vector);
            }
        }
    UNROLLED for (int j = 0; j < TILE; j++) {
        __m256i lanes[TILE];
        UNROLLED for (int k = 0; k < TILE; k++) {
            lanes[k] = _mm256_add_epi32(_mm512_castsi512_si256(sums[j][k]),
                                        _mm512_extracti64x4_epi64(sums[j][k], 1));
        }
        store_totals(lanes, out[j]);
    }
}

static bool is_asked_for(const char *name) {
    const char *wanted = getenv("PARDAL_KERNELS");
    return !wanted || !*wanted || strcmp(wanted, name) == 0;
}

const PdCountLoops *pd_count_loops(void) {
    static const PdCountLoops avx2 = {avx2_calls, avx2_bytes, avx2_multiply},
                              vnni = {vnni_calls, avx2_bytes, vnni_multiply};
    if (is_asked_for("vnni") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512vnni"))
        return &vnni;
    return (is_asked_for("avx2") || is_asked_for("avx512")) && __builtin_cpu_supports("avx2")
               ? &avx2
               : &portable;
}
#else
const PdCountLoops *pd_count_loops(void) {
    return &portable;
}
#endif
