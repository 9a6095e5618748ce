/* AVX2 + FMA kernels. Only these functions are built for that target, so the library still loads
 * on any x86-64. The INLINE bodies take constants, and compile to one loop per type and tile. */
#include "store/kernels/kernels.h"

#if defined(__x86_64__) && defined(__GNUC__)

#include <immintrin.h>
#include <math.h>

#include "store/kernels/sparse_loops.h"

#define KERNEL static __attribute__((target("avx2,fma")))
#define INLINE static inline __attribute__((target("avx2,fma"), always_inline))

enum { TILE_COLUMNS = 4, TILE_VECTORS = 3 };

INLINE __m256d load(pardal_type type, const void *column, int i) {
    if (type == PARDAL_FLOAT64) return _mm256_loadu_pd((const double *)column + i);
    if (type == PARDAL_FLOAT32) return _mm256_cvtps_pd(_mm_loadu_ps((const float *)column + i));
    int32_t four = 0;
    memcpy(&four, (const char *)column + i, sizeof four);
    __m128i bytes = _mm_cvtsi32_si128(four);
    return _mm256_cvtepi32_pd(type == PARDAL_INT8 ? _mm_cvtepi8_epi32(bytes)
                                                  : _mm_cvtepu8_epi32(bytes));
}

INLINE double total(__m256d x) {
    __m128d half = _mm_add_pd(_mm256_castpd256_pd128(x), _mm256_extractf128_pd(x, 1));
    return half[0] + half[1];
}

INLINE void dots_tile(pardal_type type, bool shifted, int width, int depth, int m,
                      const PdColumn *columns, const double *vectors, double *out, int64_t stride) {
    /* With one vector, two sums per column hide the latency of the FMA. */
    const int unroll = depth == 1 ? 2 : 1;
    __m256d sums[TILE_COLUMNS][TILE_VECTORS] = {0};
    int i = 0;
    for (; i + 4 * unroll <= m; i += 4 * unroll)
        for (int u = 0; u < unroll; u++)
            for (int j = 0; j < width; j++) {
                __m256d a = load(type, columns[j].stored.values, i + 4 * u);
                if (shifted) a -= columns[j].shift;
                for (int64_t v = 0; v < depth; v++) {
                    __m256d x = load(PARDAL_FLOAT64, vectors + v * m, i + 4 * u);
                    sums[j][u + v] = _mm256_fmadd_pd(a, x, sums[j][u + v]);
                }
            }
    for (int j = 0; j < width; j++) {
        if (unroll == 2) sums[j][0] += sums[j][1];
        for (int64_t v = 0; v < depth; v++)
            out[v * stride + j] = total(sums[j][v]) * columns[j].scale;
    }
    for (; i < m; i++)
        for (int j = 0; j < width; j++) {
            double a =
                (pd_entry(type, columns[j].stored.values, i) - columns[j].shift) * columns[j].scale;
            for (int64_t v = 0; v < depth; v++) out[v * stride + j] += a * vectors[v * m + i];
        }
}

INLINE void dots_strip(pardal_type type, bool shifted, int width, int m, const PdColumn *columns,
                       const double *vectors, int vector_count, double *out, int64_t stride) {
    for (int left = vector_count; left > 0; left -= TILE_VECTORS) {
        const double *x = vectors + (int64_t)(vector_count - left) * m;
        double *y = out + (vector_count - left) * stride;
        if (left == 1)
            dots_tile(type, shifted, width, 1, m, columns, x, y, stride);
        else if (left == 2)
            dots_tile(type, shifted, width, 2, m, columns, x, y, stride);
        else
            dots_tile(type, shifted, width, 3, m, columns, x, y, stride);
    }
}

INLINE void dots_typed(pardal_type type, int m, const PdColumn *columns, int count,
                       const double *vectors, int vector_count, double *out, int64_t stride) {
    int j = 0;
    for (; j + TILE_COLUMNS <= count; j += TILE_COLUMNS) {
        const PdColumn *c = columns + j;
        if (c[0].shift != 0 || c[1].shift != 0 || c[2].shift != 0 || c[3].shift != 0)
            dots_strip(type, true, 4, m, c, vectors, vector_count, out + j, stride);
        else
            dots_strip(type, false, 4, m, c, vectors, vector_count, out + j, stride);
    }
    for (; j < count; j++)
        dots_strip(type, true, 1, m, columns + j, vectors, vector_count, out + j, stride);
}

KERNEL void dots(int m, const PdColumn *columns, int count, const double *vectors, int vector_count,
                 double *out, int64_t stride) {
    PD_BY_TYPE(dots_typed, columns->stored.type, m, columns, count, vectors, vector_count, out,
               stride);
}

INLINE void combine_tile(pardal_type type, int width, int m, const PdColumn *columns,
                         const double *factor, double *restrict y) {
    const void *a[TILE_COLUMNS];
    __m256d s[TILE_COLUMNS], f[TILE_COLUMNS];
    for (int j = 0; j < width; j++) {
        a[j] = columns[j].stored.values;
        s[j] = _mm256_set1_pd(columns[j].shift);
        f[j] = _mm256_set1_pd(factor[j] * columns[j].scale);
    }
    int i = 0;
    for (; i + 4 <= m; i += 4) {
        __m256d sum = _mm256_loadu_pd(y + i);
        for (int j = 0; j < width; j++)
            sum = _mm256_fmadd_pd(load(type, a[j], i) - s[j], f[j], sum);
        _mm256_storeu_pd(y + i, sum);
    }
    for (; i < m; i++)
        for (int j = 0; j < width; j++) y[i] += f[j][0] * (pd_entry(type, a[j], i) - s[j][0]);
}

INLINE void combine_typed(pardal_type type, int m, const PdColumn *columns, const double *factor,
                          int count, double *y) {
    int j = 0;
    for (; j + TILE_COLUMNS <= count; j += TILE_COLUMNS)
        combine_tile(type, TILE_COLUMNS, m, columns + j, factor + j, y);
    for (; j < count; j++) combine_tile(type, 1, m, columns + j, factor + j, y);
}

KERNEL void combine(int m, const PdColumn *columns, const double *factor, int count, double *y) {
    PD_BY_TYPE(combine_typed, columns->stored.type, m, columns, factor, count, y);
}

INLINE void moments_typed(pardal_type type, int m, const void *column, double shift,
                          const double *weight, double sums[2]) {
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

KERNEL void moments(int m, const PdColumn *column, const double *weight, double sums[2]) {
    PD_BY_TYPE(moments_typed, column->stored.type, m, column->stored.values, column->shift, weight,
               sums);
}

INLINE void narrow_typed(pardal_type type, int m, const void *column, double shift, double scale,
                         const double *row_scale, float *out) {
    int i = 0;
    for (; i + 4 <= m; i += 4)
        _mm_storeu_ps(out + i, _mm256_cvtpd_ps((load(type, column, i) - shift) * scale *
                                               load(PARDAL_FLOAT64, row_scale, i)));
    for (; i < m; i++) out[i] = (float)((pd_entry(type, column, i) - shift) * scale * row_scale[i]);
}

KERNEL void narrow(int m, const PdColumn *column, const double *row_scale, float *out) {
    PD_BY_TYPE(narrow_typed, column->stored.type, m, column->stored.values, column->shift,
               column->scale, row_scale, out);
}

INLINE __m256i absorb(__m256i state, const char *at) {
    return _mm256_add_epi64(_mm256_alignr_epi8(state, state, 1),
                            _mm256_loadu_si256((const __m256i_u *)at));
}

INLINE __m256 differences_at(pardal_type type, const void *column, int i, double origin) {
    if (type == PARDAL_FLOAT32) return _mm256_loadu_ps((const float *)column + i) - (float)origin;
    return _mm256_setr_m128(_mm256_cvtpd_ps(load(type, column, i) - origin),
                            _mm256_cvtpd_ps(load(type, column, i + 4) - origin));
}

/* As unsigned integers, negative floats rank by magnitude above all others, and as signed integers
 * positive ones do. A NaN outranks infinity, so unlike a float maximum these cannot lose it. */
INLINE PdScan scan_typed(pardal_type type, int m, const void *column, float *differences,
                         const char *ahead, int ahead_bytes) {
    const int step = 64 / (int)pd_type_size(type);
    double origin = pd_entry(type, column, 0);
    __m256i state[2] = {0}, low = {0}, high = {0};
    const char *at = column;
    int i = 0;
    for (; i + step <= m; i += step, at += 64, ahead += (int64_t)step * ahead_bytes) {
        _mm_prefetch(ahead, _MM_HINT_T1);
        state[0] = absorb(state[0], at);
        state[1] = absorb(state[1], at + 32);
        for (int k = i; k < i + step; k += 8) {
            __m256 x = differences_at(type, column, k, origin);
            _mm256_storeu_ps(differences + k, x);
            low = _mm256_max_epu32(low, (__m256i)x);
            high = _mm256_max_epi32(high, (__m256i)x);
        }
    }
    __m128i lows = _mm_max_epu32(_mm256_castsi256_si128(low), _mm256_extracti128_si256(low, 1));
    __m128i highs = _mm_max_epi32(_mm256_castsi256_si128(high), _mm256_extracti128_si256(high, 1));
    lows = _mm_max_epu32(lows, _mm_shuffle_epi32(lows, 0x4e));
    highs = _mm_max_epi32(highs, _mm_shuffle_epi32(highs, 0x4e));
    float lowest = ((__m128)_mm_max_epu32(lows, _mm_shuffle_epi32(lows, 0xb1)))[0];
    float highest = ((__m128)_mm_max_epi32(highs, _mm_shuffle_epi32(highs, 0xb1)))[0];
    uint64_t words[8];
    _mm256_storeu_si256((__m256i_u *)words, state[0]);
    _mm256_storeu_si256((__m256i_u *)(words + 4), state[1]);
    return pd_finish_scan(type, i, m, column, differences,
                          (PdScan){lowest > 0 ? 0 : lowest, highest, 0}, words);
}

KERNEL PdScan scan(pardal_type type, int m, const void *column, float *differences,
                   const char *ahead, int ahead_bytes) {
    return type == PARDAL_FLOAT32
               ? scan_typed(PARDAL_FLOAT32, m, column, differences, ahead, ahead_bytes)
               : scan_typed(PARDAL_FLOAT64, m, column, differences, ahead, ahead_bytes);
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

INLINE __m256i widen_to_words(pardal_type type, const void *column, int64_t i) {
    __m128i bytes = _mm_loadu_si128((const __m128i_u *)((const char *)column + i));
    return type == PARDAL_INT8 ? _mm256_cvtepi8_epi16(bytes) : _mm256_cvtepu8_epi16(bytes);
}

INLINE PdScan scan_bytes_typed(pardal_type type, int m, const char *column) {
    enum { PREFETCH_BYTES = 2048 };
    __m256i state[2] = {0}, low = _mm256_set1_epi16(INT16_MAX), high = _mm256_set1_epi16(INT16_MIN);
    int i = 0;
    for (; i + 16 <= m; i += 16) {
        _mm_prefetch(column + i + PREFETCH_BYTES, _MM_HINT_T0);
        __m256i words = widen_to_words(type, column, i);
        low = _mm256_min_epi16(low, words);
        high = _mm256_max_epi16(high, words);
        for (int64_t half = 0; half < 2; half++) {
            __m128i bytes = _mm_loadl_epi64((const __m128i_u *)(column + i + 8 * half));
            __m256 singles = _mm256_cvtepi32_ps(type == PARDAL_INT8 ? _mm256_cvtepi8_epi32(bytes)
                                                                    : _mm256_cvtepu8_epi32(bytes));
            state[half] = absorb(state[half], (const char *)&singles);
        }
    }
    int16_t lows[16], highs[16], lowest = INT16_MAX, highest = INT16_MIN;
    uint64_t words[8];
    memcpy(lows, &low, sizeof lows);
    memcpy(highs, &high, sizeof highs);
    memcpy(words, state, sizeof words);
    for (int k = 0; k < 16; k++) {
        if (lows[k] < lowest) lowest = lows[k];
        if (highs[k] > highest) highest = highs[k];
    }
    return pd_finish_byte_scan(type, i, m, column, (PdScan){lowest, highest, 0}, words);
}

KERNEL PdScan scan_bytes(pardal_type type, int m, const void *column) {
    return type == PARDAL_INT8 ? scan_bytes_typed(PARDAL_INT8, m, column)
                               : scan_bytes_typed(PARDAL_UINT8, m, column);
}

/* Adds 16 rows from row i, of which `mask` keeps those that are not yet counted. */
INLINE void byte_step(pardal_type type, int width, int depth, const void *const *columns,
                      const int16_t *vectors, int64_t vector_stride, int64_t i, __m256i mask,
                      __m256i sums[TILE_COLUMNS][2]) {
    for (int j = 0; j < width; j++) {
        __m256i a = widen_to_words(type, columns[j], i) & mask;
        for (int64_t v = 0; v < depth; v++) {
            __m256i x = _mm256_loadu_si256((const __m256i_u *)(vectors + v * vector_stride + i));
            sums[j][v] = _mm256_add_epi32(sums[j][v], _mm256_madd_epi16(a, x));
        }
    }
}

INLINE void byte_tile(pardal_type type, int width, int depth, int m, const void *const *columns,
                      const int16_t *vectors, int64_t vector_stride, double *out, int64_t stride) {
    /* 128 steps of at most 2 * 255 * 32767 fit in a 32-bit lane. */
    enum { SAFE_ROWS = 2048, PREFETCH_COLUMNS = 8 };
    /* Columns mostly follow one another in memory. */
    const char *ahead = (const char *)columns[0] + (int64_t)PREFETCH_COLUMNS * m;
    for (int start = 0; start < m; start += SAFE_ROWS) {
        int64_t i = start, end = m - start < SAFE_ROWS ? m : start + SAFE_ROWS;
        __m256i sums[TILE_COLUMNS][2] = {0};
        for (; i + 16 <= end; i += 16) {
            _mm_prefetch(ahead + width * i, _MM_HINT_T0);
            byte_step(type, width, depth, columns, vectors, vector_stride, i, _mm256_set1_epi16(-1),
                      sums);
        }
        /* The last step overlaps the one before, so that nothing past a column is read. */
        if (i < end)
            byte_step(type, width, depth, columns, vectors, vector_stride, end - 16,
                      _mm256_cmpgt_epi16(
                          _mm256_set1_epi16((int16_t)(end - i)),
                          _mm256_set_epi16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)),
                      sums);
        for (int j = 0; j < width; j++)
            for (int64_t v = 0; v < depth; v++) {
                double sum = total(_mm256_cvtepi32_pd(_mm256_castsi256_si128(sums[j][v])) +
                                   _mm256_cvtepi32_pd(_mm256_extracti128_si256(sums[j][v], 1)));
                out[v * stride + j] = start ? out[v * stride + j] + sum : sum;
            }
    }
}

INLINE void byte_strips(pardal_type type, int width, int m, const void *const *columns, int count,
                        const int16_t *vectors, int64_t vector_stride, int vector_count,
                        double *out, int64_t stride) {
    for (int j = 0; j < count; j += width) {
        int64_t v = 0;
        for (; v + 2 <= vector_count; v += 2)
            byte_tile(type, width, 2, m, columns + j, vectors + v * vector_stride, vector_stride,
                      out + v * stride + j, stride);
        if (v < vector_count)
            byte_tile(type, width, 1, m, columns + j, vectors + v * vector_stride, vector_stride,
                      out + v * stride + j, stride);
    }
}

INLINE void byte_dots_typed(pardal_type type, int m, const void *const *columns, int count,
                            const int16_t *vectors, int64_t vector_stride, int vector_count,
                            double *out, int64_t stride) {
    int tiled = count / TILE_COLUMNS * TILE_COLUMNS;
    byte_strips(type, TILE_COLUMNS, m, columns, tiled, vectors, vector_stride, vector_count, out,
                stride);
    byte_strips(type, 1, m, columns + tiled, count - tiled, vectors, vector_stride, vector_count,
                out + tiled, stride);
}

KERNEL void byte_dots(pardal_type type, int m, const void *const *columns, int count,
                      const int16_t *vectors, int64_t vector_stride, int vector_count, double *out,
                      int64_t stride) {
    if (m < 16)
        pd_portable_kernels.byte_dots(type, m, columns, count, vectors, vector_stride, vector_count,
                                      out, stride);
    else if (type == PARDAL_INT8)
        byte_dots_typed(PARDAL_INT8, m, columns, count, vectors, vector_stride, vector_count, out,
                        stride);
    else
        byte_dots_typed(PARDAL_UINT8, m, columns, count, vectors, vector_stride, vector_count, out,
                        stride);
}

/* One loop adds the last four columns to y while it fetches the next four for their products. */
KERNEL void normal_singles(int rows, const float *const *columns, const float *weight,
                           int64_t count, const float *p, float *y) {
    const float *last[TILE_COLUMNS] = {p, p, p, p}, *next[TILE_COLUMNS];
    __m256 factor[TILE_COLUMNS] = {0};
    for (int64_t first = 0; first < count + TILE_COLUMNS; first += TILE_COLUMNS) {
        __m256 sums[TILE_COLUMNS] = {0};
        for (int j = 0; j < TILE_COLUMNS; j++) next[j] = first + j < count ? columns[first + j] : p;
        for (int i = 0; i < rows; i += PD_SINGLE_ROWS) {
            __m256 x = _mm256_loadu_ps(p + i), sum = _mm256_loadu_ps(y + i);
            for (int j = 0; j < TILE_COLUMNS; j++) {
                sums[j] = _mm256_fmadd_ps(_mm256_loadu_ps(next[j] + i), x, sums[j]);
                sum = _mm256_fmadd_ps(_mm256_loadu_ps(last[j] + i), factor[j], sum);
            }
            _mm256_storeu_ps(y + i, sum);
        }
        __m256 halves =
            _mm256_hadd_ps(_mm256_hadd_ps(sums[0], sums[1]), _mm256_hadd_ps(sums[2], sums[3]));
        __m128 products = _mm256_castps256_ps128(halves) + _mm256_extractf128_ps(halves, 1);
        for (int j = 0; j < TILE_COLUMNS; j++) {
            factor[j] = _mm256_set1_ps(first + j < count ? products[j] * weight[first + j] : 0);
            last[j] = next[j];
        }
    }
}

KERNEL void sparse_dots(const PdColumn *columns, int count, const double *vector, double *out) {
    PD_BY_TYPES(pd_sparse_dots_typed, columns, columns, count, vector, out);
}

KERNEL void sparse_dots_by_row(const PdColumn *columns, int count, const double *by_row,
                               int64_t width, int vector_count, double *out, int64_t stride) {
    PD_BY_TYPES(pd_sparse_dots_by_row_typed, columns, columns, count, by_row, width, vector_count,
                out, stride);
}

KERNEL void sparse_combine(const PdColumn *columns, const double *factor, int count, double *y) {
    PD_BY_TYPES(pd_sparse_combine_typed, columns, columns, factor, count, y);
}

const PdKernels *pd_avx2_kernels(void) {
    static const PdKernels kernels = {
        "avx2",        dots,       combine,   moments,        narrow,      scan,
        quantise,      scan_bytes, byte_dots, normal_singles, sparse_dots, sparse_dots_by_row,
        sparse_combine};
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &kernels : NULL;
}

#else

const PdKernels *pd_avx2_kernels(void) {
    return NULL;
}

#endif
