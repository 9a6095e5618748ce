/* The first look at a column of genotypes: its counts and its checksum. */
#ifndef PD_LOOPS_CALL_SCANS_H
#define PD_LOOPS_CALL_SCANS_H

#include "store/kernels/loops/calls.h"
#include "store/kernels/loops/scans.h"

enum { CALL_PREFETCH_BYTES = 2048 };

/* The sums of neighbouring fields of `bits` bits; `low` has the lower of each two set. */
INLINE Bits add_fields(Bits x, int bits, uint64_t low) {
    return (x & low) + (x >> bits & low);
}

/* Counts, in bytes, the marked calls with their low bit set, their high bit, and both. A field of
 * two bits has room for the sum over three lines. */
INLINE void count_bits(const uint8_t *calls, const uint8_t *mask, Bits bytes[3]) {
    UNROLLED for (int64_t k = 0; k < PD_LINE_BYTES; k += PD_VECTOR_BYTES) {
        Bits fields[3] = {0};
        UNROLLED for (int64_t at = k; at < PD_MASK_BYTES; at += PD_LINE_BYTES) {
            if (k == 0) __builtin_prefetch(calls + at + CALL_PREFETCH_BYTES);
            Bits x = load_bits(calls + at), marked = load_bits(mask + at), high = x >> 1 & marked;
            fields[0] += x & marked, fields[1] += high, fields[2] += x & high;
        }
        UNROLLED for (int c = 0; c < 3; c++) {
            Bits nibbles = add_fields(fields[c], 2, 0x3333333333333333U);
            bytes[c] += (nibbles + (nibbles >> 4)) & 0x0f0f0f0f0f0f0f0fU;
        }
    }
}

INLINE int total_of_bytes(Bits bytes) {
    Bits words = add_fields(bytes, 8, 0x00ff00ff00ff00ffU);
    uint64_t sum = 0;
    UNROLLED for (int k = 0; k < LANES; k++) sum += words[k];
    return (int)(sum * 0x0001000100010001U >> 48);
}

KERNEL void count_codes(int m, const void *column, const uint8_t *mask, int marked,
                        int counts[PD_CODES]) {
    enum { SAFE_BYTES = UINT8_MAX / (3 * PD_CALLS_PER_BYTE * PER_LINE) * PD_MASK_BYTES };
    const uint8_t *calls = column;
    int set[3] = {0};
    for (int64_t at = 0, size = pd_call_bytes(m); at < size;) {
        Bits bytes[3] = {0};
        for (int64_t end = pd_min(size, at + SAFE_BYTES); at < end; at += PD_MASK_BYTES) {
            uint8_t last[PD_MASK_BYTES];
            bool whole = at + PD_MASK_BYTES <= size;
            if (!whole) memcpy(memset(last, 0, sizeof last), calls + at, (size_t)(size - at));
            count_bits(whole ? calls + at : last, mask + at, bytes);
        }
        UNROLLED for (int c = 0; c < 3; c++) set[c] += total_of_bytes(bytes[c]);
    }
    counts[PD_NO_COPY] = set[2];
    counts[PD_NO_CALL] = set[0] - set[2];
    counts[PD_ONE_COPY] = set[1] - set[2];
    counts[PD_TWO_COPIES] = marked - set[0] - counts[PD_ONE_COPY];
}

INLINE void absorb_calls(Bits state[PER_LINE], const SingleTable *table, const uint8_t *calls) {
    Singles line[PER_LINE];
    UNROLLED for (int k = 0; k < PER_LINE; k++) line[k] = look_up_singles(table, calls, k);
    absorb(state, line);
}

/* As of the same numbers in float32. */
KERNEL uint64_t call_checksum(const PdColumn *column) {
    const uint8_t *calls = column->stored.values;
    float values[PD_CODES], rest[CALL_STEP] = {0};
    for (int code = 0; code < PD_CODES; code++)
        values[code] = (float)pd_value_of_code(code, column->stored.fill);
    SingleTable table;
    set_single_table(&table, values);
    Bits state[PER_LINE] = {0};
    int64_t i = 0, m = column->stored.count;
    for (; i + LINE_CALLS <= m; i += LINE_CALLS) {
        const uint8_t *line = calls + (i >> 2);
        __builtin_prefetch(line + CALL_PREFETCH_BYTES);
        UNROLLED for (int k = 0; k < PD_LINE_BYTES; k += STEP_BYTES)
            absorb_calls(state, &table, line + k);
    }
    for (; i + CALL_STEP <= m; i += CALL_STEP) absorb_calls(state, &table, calls + (i >> 2));
    for (int k = 0; k < m - i; k++) rest[k] = values[pd_code_at(calls, i + k)];
    return finish_checksum(state, rest, i < m ? sizeof rest : 0);
}

#endif
