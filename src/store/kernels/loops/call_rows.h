/* Sums over the few rows in which a column's calls are missing, of the calls of other columns.
 * Those are first laid out by row: a block of LANES words from each column is transposed at once,
 * each lane by itself. */
#ifndef PD_LOOPS_CALL_ROWS_H
#define PD_LOOPS_CALL_ROWS_H

#include "store/kernels/loops/call_words.h"

static const uint64_t low_bits = 0x5555555555555555U;

/* Some rounds of a transposition, among words of columns that lie `apart`. */
INLINE void swap_calls(Bits *words, int count, int apart) {
    UNROLLED for (int distance = 1; distance < count; distance *= 2) {
        int bits = 2 * apart * distance;
        uint64_t low = UINT64_MAX / ((UINT64_C(1) << bits) + 1);
        UNROLLED for (int k = 0; k < count; k++) {
            if (k & distance) continue;
            Bits change = (words[k] >> bits ^ words[k + distance]) & low;
            words[k + distance] ^= change;
            words[k] ^= change << bits;
        }
    }
}

KERNEL void lay_out_by_row(const PdColumn *columns, int64_t count, uint64_t *rows) {
    enum { NEAR = 8, FAR = PD_ROW_CALLS / NEAR };
    int64_t size = pd_call_bytes(columns->stored.count);
    for (int64_t at = 0; at < size; at += PD_VECTOR_BYTES, rows += BLOCK_CALLS) {
        Bits block[FAR][NEAR];
        for (int64_t f = 0; f < FAR; f++) {
            Bits words[NEAR];
            UNROLLED for (int k = 0; k < NEAR; k++) {
                words[k] =
                    load_within(columns[pd_min(f * NEAR + k, count - 1)].stored.values, at, size);
            }
            swap_calls(words, NEAR, 1);
            UNROLLED for (int k = 0; k < NEAR; k++) block[f][k] = words[k];
        }
        for (int64_t k = 0; k < NEAR; k++) {
            Bits words[FAR];
            UNROLLED for (int f = 0; f < FAR; f++) words[f] = block[f][k];
            swap_calls(words, FAR, NEAR);
            UNROLLED for (int64_t f = 0; f < FAR; f++)
                memcpy(rows + (f * NEAR + k) * LANES, words + f, sizeof(Bits));
        }
    }
}

/* Bit 2 r + h of `missing` is for row first + r + h PD_ROW_CALLS. The first few are listed whether
 * they are there or not, which saves most mispredicted branches. */
INLINE int64_t list_bits(uint64_t missing, uint32_t first, PdListedRow *out) {
    enum { AT_ONCE = 3 };
    int64_t count = 0;
    do {
        UNROLLED for (int k = 0; k < AT_ONCE; k++) {
            out[count].place = first + (uint32_t)__builtin_ctzll(missing | UINT64_C(1) << 63);
            count += missing != 0;
            missing &= missing - 1;
        }
    } while (missing);
    return count;
}

KERNEL int list_missing(const PdColumn *column, const uint8_t *counts, PdListedRow *out) {
    int64_t m = column->stored.count, size = pd_call_bytes(m), found = 0;
    for (int64_t at = 0; at < size; at += PD_VECTOR_BYTES) {
        Bits x = load_within(column->stored.values, at, size), missing = x & ~(x >> 1) & low_bits;
        uint64_t words[LANES];
        memcpy(words, &missing, sizeof words);
        for (int64_t k = 0; k < LANES; k += 2)
            found += list_bits(words[k] | words[k + 1] << 1,
                               (uint32_t)(at * PD_CALLS_PER_BYTE + k * PD_ROW_CALLS), out + found);
    }
    int kept = 0;
    for (int64_t k = 0; k < found; k++) {
        uint32_t bit = out[k].place, call = bit / 2 % PD_ROW_CALLS,
                 word = bit / (2 * PD_ROW_CALLS) * 2 + bit % 2, row = word * PD_ROW_CALLS + call;
        uint32_t count = row < m ? counts[row] : 0;
        out[kept] = (PdListedRow){word / LANES * BLOCK_CALLS + call * LANES + word % LANES,
                                  count * pd_word_values(2, 1, 2), count * pd_word_values(1, 0, 0)};
        kept += count > 0;
    }
    return kept;
}

/* Part p of a row's calls, each at the bottom of a word. Word w of lane k has call k + 8 w. */
INLINE Words spread_row(uint64_t row, int64_t p) {
    Bits shifts;
    UNROLLED for (int k = 0; k < LANES; k++) shifts[k] = 2 * (uint64_t)(p * LANES + k);
    return (Words)(((Bits){0} + row) >> shifts) & 3;
}

INLINE void add_words(const Words parts[], double sums[PD_ROW_CALLS]) {
    enum { PER_LANE = WORD_LANES / LANES };
    int16_t words[WORD_CALLS][PER_LANE];
    memcpy(words, parts, sizeof words);
    for (int w = 0; w < PER_LANE; w++)
        for (int k = 0; k < WORD_CALLS; k++) sums[w * WORD_CALLS + k] += words[k][w];
}

INLINE void sum_listed_into(const PdListedRow *listed, int count, const uint64_t *rows,
                            double *lacking, double *missing) {
    enum { PARTS = PD_ROW_CALLS / WORD_LANES, SAFE_COUNT = INT16_MAX / (2 * PD_LARGEST_SMALL) };
    for (int64_t k = 0; k < count;) {
        Words of_lacking[PARTS] = {0}, of_missing[PARTS] = {0};
        for (int64_t end = pd_min(count, k + SAFE_COUNT); k < end; k++) {
            WordTable lacks = word_table(listed[k].lacking), misses = word_table(listed[k].missing);
            UNROLLED for (int64_t p = 0; p < PARTS; p++) {
                Words calls = spread_row(rows[listed[k].place], p);
                of_lacking[p] += look_up_words(&lacks, calls, 0);
                of_missing[p] += look_up_words(&misses, calls, 0);
            }
        }
        add_words(of_lacking, lacking);
        if (missing) add_words(of_missing, missing);
    }
}

KERNEL void sum_listed(const PdListedRow *listed, int count, const uint64_t *rows, double *lacking,
                       double *missing) {
    if (missing)
        sum_listed_into(listed, count, rows, lacking, missing);
    else
        sum_listed_into(listed, count, rows, lacking, NULL);
}

#endif
