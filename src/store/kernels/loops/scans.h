/* The first look at a dense column: its range and its checksum. */
#ifndef PD_LOOPS_SCANS_H
#define PD_LOOPS_SCANS_H

#include "store/kernels/checksum.h"
#include "store/kernels/loops/vector.h"

/* Its low 22 bits. After the sum, those are the last bits of the float. */
INLINE uint32_t nearest_integer(float x) {
    union {
        float real;
        uint32_t bits;
    } sum = {x + 0x1.8p23F};
    return sum.bits;
}

INLINE Singles differences_at(pardal_type type, const void *column, int64_t i, double origin) {
    if (type == PARDAL_FLOAT32) return load_singles((const float *)column + i) - (float)origin;
    return to_singles(widen(type, column, i) - origin, widen(type, column, i + LANES) - origin);
}

INLINE void absorb(Bits state[PER_LINE], const void *line) {
    UNROLLED for (int64_t k = 0; k < PER_LINE; k++) {
        state[k] = turn(state[k]) + load_bits((const char *)line + k * PD_VECTOR_BYTES);
    }
}

/* Takes in the last bytes, which may be none. */
INLINE uint64_t finish_checksum(const Bits state[PER_LINE], const void *rest, size_t bytes) {
    uint64_t words[8];
    UNROLLED for (int64_t k = 0; k < PER_LINE; k++) {
        Bits part = state[k];
        memcpy(words + k * LANES, &part, sizeof part);
    }
    if (bytes > 0) pd_checksum_absorb(words, rest, bytes);
    return pd_checksum_finish(words);
}

KERNEL uint64_t digest(const void *bytes, size_t count) {
    Bits state[PER_LINE] = {0};
    size_t done = 0;
    for (; done + PD_LINE_BYTES <= count; done += PD_LINE_BYTES)
        absorb(state, (const char *)bytes + done);
    return finish_checksum(state, (const char *)bytes + done, count - done);
}

INLINE void scan_step(pardal_type type, const void *column, int64_t i, double origin,
                      float *differences, Range *range) {
    Singles x = differences_at(type, column, i, origin);
    store_singles(differences + i, x);
    extend_range(range, x);
}

INLINE PdScan scan_typed(pardal_type type, int m, const char *column, float *differences,
                         const char *ahead, int ahead_bytes) {
    const int64_t size = type == PARDAL_FLOAT32 ? sizeof(float) : sizeof(double),
                  line = PD_LINE_BYTES / size, step = pd_max(line, SINGLE_LANES);
    double origin = pd_entry(type, column, 0);
    Bits state[PER_LINE] = {0};
    Range range = {0};
    int64_t i = 0;
    for (; i + step <= m; i += step) {
        UNROLLED for (int64_t k = 0; k < step; k += line) {
            __builtin_prefetch(ahead + (i + k) * ahead_bytes, 0, 2);
            absorb(state, column + (i + k) * size);
        }
        UNROLLED for (int64_t k = 0; k < step; k += SINGLE_LANES) {
            scan_step(type, column, i + k, origin, differences, &range);
        }
    }
    for (int64_t k = i; k < m && m >= SINGLE_LANES; k += SINGLE_LANES)
        scan_step(type, column, pd_min(k, m - SINGLE_LANES), origin, differences, &range);
    for (int k = 0; k < m && m < SINGLE_LANES; k++) {
        differences[k] = (float)(pd_entry(type, column, k) - origin);
        extend_range(&range, differences[k] - (Singles){0});
    }
    PdScan found = ends_of(range);
    found.checksum = finish_checksum(state, column + i * size, (size_t)((m - i) * size));
    return found;
}

KERNEL PdScan scan(pardal_type type, int m, const void *column, float *differences,
                   const char *ahead, int ahead_bytes) {
    return type == PARDAL_FLOAT32
               ? scan_typed(PARDAL_FLOAT32, m, column, differences, ahead, ahead_bytes)
               : scan_typed(PARDAL_FLOAT64, m, column, differences, ahead, ahead_bytes);
}

KERNEL float reach(int rows, const float *values) {
    Range range = {0};
    for (int64_t i = 0; i < rows; i += SINGLE_LANES) extend_range(&range, load_singles(values + i));
    PdScan ends = ends_of(range);
    return ends.highest > -ends.lowest ? ends.highest : -ends.lowest;
}

KERNEL void round_to_words(int rows, const float *restrict values, float factor,
                           int16_t *restrict out) {
    for (int i = 0; i < rows; i++) out[i] = (int16_t)nearest_integer(values[i] * factor);
}

/* Unsigned, since every CPU has a minimum for those. */
INLINE PdScan range_of_bytes(pardal_type type, int m, const uint8_t *column) {
    const uint8_t offset = type == PARDAL_INT8 ? 128 : 0;
    uint8_t low = UINT8_MAX, high = 0;
    for (int i = 0; i < m; i++) {
        uint8_t x = column[i] ^ offset;
        low = x < low ? x : low;
        high = x > high ? x : high;
    }
    return (PdScan){(float)(low - offset), (float)(high - offset), 0};
}

INLINE PdScan scan_bytes_typed(pardal_type type, int m, const uint8_t *column) {
    enum { STEP = PD_LINE_BYTES / sizeof(float), PREFETCH_BYTES = 2048 };
    Bits state[PER_LINE] = {0};
    int64_t i = 0;
    for (; i + STEP <= m; i += STEP) {
        __builtin_prefetch(column + i + PREFETCH_BYTES);
        Singles line[PER_LINE];
        widen_bytes(type, column + i, line);
        absorb(state, line);
    }
    float rest[STEP] = {0};
    for (int k = 0; k < m - i; k++) rest[k] = (float)pd_entry(type, column, i + k);
    PdScan found = range_of_bytes(type, m, column);
    found.checksum = finish_checksum(state, rest, i < m ? sizeof rest : 0);
    return found;
}

KERNEL PdScan scan_bytes(pardal_type type, int m, const void *column) {
    return type == PARDAL_INT8 ? scan_bytes_typed(PARDAL_INT8, m, column)
                               : scan_bytes_typed(PARDAL_UINT8, m, column);
}

#endif
