/* AVX2 + FMA kernels. Only these functions are built for that target, so the library still loads
 * on any x86-64. The INLINE bodies take constants, and compile to one loop per type and tile. */
#include "matrix/kernels.h"

#if defined(__x86_64__) && defined(__GNUC__)

#include <immintrin.h>
#include <math.h>

#define KERNEL static __attribute__((target("avx2,fma")))
#define INLINE static inline __attribute__((target("avx2,fma"), always_inline))

enum { TILE_COLUMNS = 4, TILE_VECTORS = 3 };

INLINE __m256d load(pardal_type type, const void *column, int i) {
    return type == PARDAL_FLOAT32 ? _mm256_cvtps_pd(_mm_loadu_ps((const float *)column + i))
                                  : _mm256_loadu_pd((const double *)column + i);
}

INLINE double total(__m256d x) {
    __m128d half = _mm_add_pd(_mm256_castpd256_pd128(x), _mm256_extractf128_pd(x, 1));
    return half[0] + half[1];
}

INLINE void dots_tile(pardal_type type, bool shifted, int width, int depth, int m,
                      const void *const *columns, const double *shift, const double *vectors,
                      double *out, int64_t stride) {
    /* With one vector, two sums per column hide the latency of the FMA. */
    const int unroll = depth == 1 ? 2 : 1;
    __m256d sums[TILE_COLUMNS][TILE_VECTORS] = {0};
    int i = 0;
    for (; i + 4 * unroll <= m; i += 4 * unroll)
        for (int u = 0; u < unroll; u++)
            for (int j = 0; j < width; j++) {
                __m256d a = load(type, columns[j], i + 4 * u);
                if (shifted) a -= shift[j];
                for (int64_t v = 0; v < depth; v++) {
                    __m256d x = load(PARDAL_FLOAT64, vectors + v * m, i + 4 * u);
                    sums[j][u + v] = _mm256_fmadd_pd(a, x, sums[j][u + v]);
                }
            }
    for (int j = 0; j < width; j++) {
        if (unroll == 2) sums[j][0] += sums[j][1];
        for (int64_t v = 0; v < depth; v++) out[v * stride + j] = total(sums[j][v]);
    }
    for (; i < m; i++)
        for (int j = 0; j < width; j++)
            for (int64_t v = 0; v < depth; v++)
                out[v * stride + j] +=
                    (pd_entry(type, columns[j], i) - shift[j]) * vectors[v * m + i];
}

INLINE void dots_strip(pardal_type type, bool shifted, int width, int m, const void *const *columns,
                       const double *shift, const double *vectors, int vector_count, double *out,
                       int64_t stride) {
    for (int left = vector_count; left > 0; left -= TILE_VECTORS) {
        const double *x = vectors + (int64_t)(vector_count - left) * m;
        double *y = out + (vector_count - left) * stride;
        if (left == 1)
            dots_tile(type, shifted, width, 1, m, columns, shift, x, y, stride);
        else if (left == 2)
            dots_tile(type, shifted, width, 2, m, columns, shift, x, y, stride);
        else
            dots_tile(type, shifted, width, 3, m, columns, shift, x, y, stride);
    }
}

INLINE void dots_typed(pardal_type type, int m, const void *const *columns, const double *shift,
                       int count, const double *vectors, int vector_count, double *out,
                       int64_t stride) {
    int j = 0;
    for (; j + TILE_COLUMNS <= count; j += TILE_COLUMNS) {
        const double *s = shift + j;
        if (s[0] != 0 || s[1] != 0 || s[2] != 0 || s[3] != 0)
            dots_strip(type, true, 4, m, columns + j, s, vectors, vector_count, out + j, stride);
        else
            dots_strip(type, false, 4, m, columns + j, s, vectors, vector_count, out + j, stride);
    }
    for (; j < count; j++)
        dots_strip(type, true, 1, m, columns + j, shift + j, vectors, vector_count, out + j,
                   stride);
}

KERNEL void dots(pardal_type type, int m, const void *const *columns, const double *shift,
                 int count, const double *vectors, int vector_count, double *out, int64_t stride) {
    if (type == PARDAL_FLOAT32)
        dots_typed(PARDAL_FLOAT32, m, columns, shift, count, vectors, vector_count, out, stride);
    else
        dots_typed(PARDAL_FLOAT64, m, columns, shift, count, vectors, vector_count, out, stride);
}

INLINE void combine_tile(pardal_type type, int width, int m, const void *const *columns,
                         const double *shift, const double *factor, double *restrict y) {
    const void *a[TILE_COLUMNS];
    __m256d s[TILE_COLUMNS], f[TILE_COLUMNS];
    for (int j = 0; j < width; j++) {
        a[j] = columns[j];
        s[j] = _mm256_set1_pd(shift[j]);
        f[j] = _mm256_set1_pd(factor[j]);
    }
    int i = 0;
    for (; i + 4 <= m; i += 4) {
        __m256d sum = _mm256_loadu_pd(y + i);
        for (int j = 0; j < width; j++)
            sum = _mm256_fmadd_pd(load(type, a[j], i) - s[j], f[j], sum);
        _mm256_storeu_pd(y + i, sum);
    }
    for (; i < m; i++)
        for (int j = 0; j < width; j++) y[i] += factor[j] * (pd_entry(type, a[j], i) - shift[j]);
}

INLINE void combine_typed(pardal_type type, int m, const void *const *columns, const double *shift,
                          const double *factor, int count, double *y) {
    int j = 0;
    for (; j + TILE_COLUMNS <= count; j += TILE_COLUMNS)
        combine_tile(type, TILE_COLUMNS, m, columns + j, shift + j, factor + j, y);
    for (; j < count; j++) combine_tile(type, 1, m, columns + j, shift + j, factor + j, y);
}

KERNEL void combine(pardal_type type, int m, const void *const *columns, const double *shift,
                    const double *factor, int count, double *y) {
    if (type == PARDAL_FLOAT32)
        combine_typed(PARDAL_FLOAT32, m, columns, shift, factor, count, y);
    else
        combine_typed(PARDAL_FLOAT64, m, columns, shift, factor, count, y);
}

KERNEL void moments(pardal_type type, int m, const void *column, double shift, const double *weight,
                    double sums[2]) {
    __m256d first[4] = {0}, second[4] = {0};
    int i = 0;
    for (; i + 16 <= m; i += 16)
        for (int u = 0; u < 4; u++) {
            __m256d x = load(type, column, i + 4 * u) - shift;
            __m256d weighted = x * load(PARDAL_FLOAT64, weight, i + 4 * u);
            first[u] += weighted;
            second[u] = _mm256_fmadd_pd(weighted, x, second[u]);
        }
    sums[0] = total(first[0] + first[1] + first[2] + first[3]);
    sums[1] = total(second[0] + second[1] + second[2] + second[3]);
    for (; i < m; i++) {
        double x = pd_entry(type, column, i) - shift;
        sums[0] += weight[i] * x;
        sums[1] += weight[i] * x * x;
    }
}

INLINE __m256d extreme(pardal_type type, bool highest, __m256d a, __m256d b) {
    if (type == PARDAL_FLOAT64) return highest ? _mm256_max_pd(a, b) : _mm256_min_pd(a, b);
    return (__m256d)(highest ? _mm256_max_ps((__m256)a, (__m256)b)
                             : _mm256_min_ps((__m256)a, (__m256)b));
}

typedef struct {
    __m256d low, high;
    __m256i sum, sum_of_sums;
} ScanState;

INLINE void scan_vector(pardal_type type, const char *at, ScanState *state) {
    __m256i bits = _mm256_loadu_si256((const __m256i_u *)at);
    state->sum = _mm256_add_epi64(state->sum, bits ^ _mm256_srli_epi64(bits, 29));
    state->sum_of_sums = _mm256_add_epi64(state->sum_of_sums, state->sum);
    state->low = extreme(type, false, state->low, (__m256d)bits);
    state->high = extreme(type, true, state->high, (__m256d)bits);
}

INLINE PdScan scan_typed(pardal_type type, int m, const char *column, const char *ahead) {
    size_t size = pd_type_size(type), bytes = (size_t)m * size, done = 0;
    __m256d start = _mm256_loadu_pd((const double *)column);
    ScanState state = {start, start, {0}, {0}};
    for (; done + 128 <= bytes; done += 128) {
        _mm_prefetch(ahead + done / 2, _MM_HINT_T1);
        for (size_t part = 0; part < 128; part += 32)
            scan_vector(type, column + done + part, &state);
    }
    for (; done + 32 <= bytes; done += 32) scan_vector(type, column + done, &state);
    __m256d last = _mm256_loadu_pd((const double *)(column + bytes - 32));
    union {
        __m256d all;
        float singles[8];
        double doubles[4];
    } low = {extreme(type, false, state.low, last)}, high = {extreme(type, true, state.high, last)};
    PdScan found = {INFINITY, -INFINITY, 0};
    for (size_t i = 0; i < 32 / size; i++) {
        double a = type == PARDAL_FLOAT32 ? low.singles[i] : low.doubles[i];
        double b = type == PARDAL_FLOAT32 ? high.singles[i] : high.doubles[i];
        found.lowest = a < found.lowest ? a : found.lowest;
        found.highest = b > found.highest ? b : found.highest;
    }
    uint64_t sums[8];
    _mm256_storeu_si256((__m256i_u *)sums, state.sum);
    _mm256_storeu_si256((__m256i_u *)(sums + 4), state.sum_of_sums);
    found.checksum = pd_finish_checksum(sums, column + done, bytes - done);
    return found;
}

KERNEL PdScan scan(pardal_type type, int m, const void *column, const char *ahead) {
    if (m < 8) return pd_portable_kernels.scan(type, m, column, ahead);
    return type == PARDAL_FLOAT32 ? scan_typed(PARDAL_FLOAT32, m, column, ahead)
                                  : scan_typed(PARDAL_FLOAT64, m, column, ahead);
}

INLINE __m256i pack_bytes(const __m256i words[4]) {
    return _mm256_packs_epi16(_mm256_packs_epi32(words[0], words[1]),
                              _mm256_packs_epi32(words[2], words[3]));
}

INLINE __m256i quantise_singles(const float *x, double middle, double factor) {
    __m256i words[4];
    for (int64_t k = 0; k < 4; k++)
        words[k] = _mm256_cvtps_epi32((_mm256_loadu_ps(x + 8 * k) - (float)middle) * (float)factor);
    return _mm256_permutevar8x32_epi32(pack_bytes(words),
                                       _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
}

INLINE __m256i quantise_doubles(const double *x, double middle, double factor) {
    /* Adding 1.5 * 2^52 leaves the rounded integer in the low word. */
    const __m256d magic = _mm256_set1_pd(0x1.8p52), scale = _mm256_set1_pd(factor);
    __m256i words[4];
    for (int64_t k = 0; k < 4; k++) {
        __m256d a = _mm256_fmadd_pd(_mm256_loadu_pd(x + 8 * k) - middle, scale, magic);
        __m256d b = _mm256_fmadd_pd(_mm256_loadu_pd(x + 8 * k + 4) - middle, scale, magic);
        words[k] = (__m256i)_mm256_shuffle_ps((__m256)a, (__m256)b, 0x88);
    }
    __m256i pairs = pack_bytes(words);
    __m128i even = _mm256_castsi256_si128(pairs), odd = _mm256_extracti128_si256(pairs, 1);
    return _mm256_setr_m128i(_mm_unpacklo_epi16(even, odd), _mm_unpackhi_epi16(even, odd));
}

KERNEL void quantise(pardal_type type, int m, const void *column, double middle, double factor,
                     int8_t *out, const char *ahead) {
    if (m < PD_BYTE_ROWS) {
        pd_portable_kernels.quantise(type, m, column, middle, factor, out, ahead);
        return;
    }
    for (int64_t next = 0; next < m; next += PD_BYTE_ROWS) {
        int64_t i = next + PD_BYTE_ROWS <= m ? next : m - PD_BYTE_ROWS; /* the last 32 overlap */
        __m256i bytes;
        if (type == PARDAL_FLOAT32) {
            _mm_prefetch(ahead + 2 * i, _MM_HINT_T1);
            bytes = quantise_singles((const float *)column + i, middle, factor);
        } else {
            _mm_prefetch(ahead + 4 * i, _MM_HINT_T1);
            _mm_prefetch(ahead + 4 * i + 64, _MM_HINT_T1);
            bytes = quantise_doubles((const double *)column + i, middle, factor);
        }
        _mm256_storeu_si256((__m256i_u *)(out + i), bytes);
    }
}

INLINE void byte_tile(int width, int depth, int rows, const int8_t *columns, const int16_t *vectors,
                      double *out, int64_t stride) {
    /* 256 steps of at most 2 * 127 * 32767 fit in a 32-bit lane. */
    enum { SAFE_ROWS = 4096, PREFETCH_COLUMNS = 8 };
    for (int start = 0; start < rows; start += SAFE_ROWS) {
        int end = rows - start < SAFE_ROWS ? rows : start + SAFE_ROWS;
        __m256i sums[TILE_COLUMNS][2] = {0};
        for (int64_t i = start; i < end; i += 16) {
            _mm_prefetch(columns + (int64_t)PREFETCH_COLUMNS * rows + width * i, _MM_HINT_T0);
            for (int j = 0; j < width; j++) {
                __m256i a = _mm256_cvtepi8_epi16(
                    _mm_loadu_si128((const __m128i_u *)(columns + (int64_t)j * rows + i)));
                for (int64_t v = 0; v < depth; v++) {
                    __m256i x = _mm256_loadu_si256((const __m256i_u *)(vectors + v * rows + i));
                    sums[j][v] = _mm256_add_epi32(sums[j][v], _mm256_madd_epi16(a, x));
                }
            }
        }
        for (int j = 0; j < width; j++)
            for (int64_t v = 0; v < depth; v++) {
                double sum = total(_mm256_cvtepi32_pd(_mm256_castsi256_si128(sums[j][v])) +
                                   _mm256_cvtepi32_pd(_mm256_extracti128_si256(sums[j][v], 1)));
                out[v * stride + j] = start ? out[v * stride + j] + sum : sum;
            }
    }
}

INLINE void byte_strip(int width, int rows, const int8_t *columns, const int16_t *vectors,
                       int vector_count, double *out, int64_t stride) {
    int64_t v = 0;
    for (; v + 2 <= vector_count; v += 2)
        byte_tile(width, 2, rows, columns, vectors + v * rows, out + v * stride, stride);
    if (v < vector_count)
        byte_tile(width, 1, rows, columns, vectors + v * rows, out + v * stride, stride);
}

KERNEL void byte_dots(int rows, const int8_t *columns, int count, const int16_t *vectors,
                      int vector_count, double *out, int64_t stride) {
    int j = 0;
    for (; j + TILE_COLUMNS <= count; j += TILE_COLUMNS)
        byte_strip(TILE_COLUMNS, rows, columns + (int64_t)j * rows, vectors, vector_count, out + j,
                   stride);
    for (; j < count; j++)
        byte_strip(1, rows, columns + (int64_t)j * rows, vectors, vector_count, out + j, stride);
}

const PdKernels *pd_avx2_kernels(void) {
    static const PdKernels kernels = {"avx2", dots, combine, moments, scan, quantise, byte_dots};
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &kernels : NULL;
}

#else

const PdKernels *pd_avx2_kernels(void) {
    return NULL;
}

#endif
