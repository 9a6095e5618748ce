/* Exact products of genotypes with 16-bit vectors. A block is a vector of a column's bytes. Its
 * words give up their calls from the bottom, so the vectors hold a block's rows 0, 8, 16, ...
 * first, then 1, 9, 17, ..., and so on. The set gives BYTE_VECTORS, as for bytes. */
#ifndef PD_LOOPS_CALL_WORDS_H
#define PD_LOOPS_CALL_WORDS_H

#include "store/kernels/loops/word_tables.h"

enum { WORD_CALLS = sizeof(int16_t) * PD_CALLS_PER_BYTE, BLOCK_CALLS = WORD_CALLS * WORD_LANES };

KERNEL void order_words(int m, const int16_t *vector, int16_t *out) {
    for (int64_t i = 0; i < m; i++)
        out[i / BLOCK_CALLS * BLOCK_CALLS + i % WORD_CALLS * WORD_LANES +
            i % BLOCK_CALLS / WORD_CALLS] = vector[i];
}

typedef struct {
    WordTable tables[TILE_COLUMNS];
    Bits last[TILE_COLUMNS]; /* the bytes after the last whole block */
    const uint8_t *calls[TILE_COLUMNS], *ahead[TILE_COLUMNS];
    int64_t size; /* of a column */
    int count;    /* of real columns; the others repeat the last */
} WordTile;

INLINE void call_word_block(int depth, const WordTile *tile,
                            const uint8_t *const calls[TILE_COLUMNS], const int16_t *vectors,
                            int64_t vector_stride, Integers sums[][TILE_COLUMNS]) {
    UNROLLED for (int64_t k = 0; k < WORD_CALLS; k += 2) {
        Words pairs[TILE_COLUMNS];
        UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) pairs[j] =
            (Words)(load_bits(calls[j]) >> 2 * k) & 0xf;
        UNROLLED for (int call = 0; call < 2; call++) {
            Bits x[BYTE_VECTORS];
            UNROLLED for (int v = 0; v < depth; v++) {
                x[v] = load_bits(vectors + v * vector_stride + (k + call) * WORD_LANES);
                LOAD_ONCE(x[v]);
            }
            UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
                Bits a = (Bits)look_up_words(tile->tables + j, pairs[j], call);
                UNROLLED for (int v = 0; v < depth; v++) {
                    sums[v][j] = add_pairs(a, x[v], sums[v][j]);
                    LOAD_ONCE(sums[v][j]); /* or the sums are regrouped, and spill */
                }
            }
        }
    }
}

/* Adds the products over at most SAFE_ROWS rows to `out`. The vectors lie rows.m apart. */
INLINE void call_word_tile(int depth, const WordTile *tile, PdRowRange rows, const int16_t *vectors,
                           double *out, int64_t stride) {
    Integers sums[BYTE_VECTORS][TILE_COLUMNS] = {0};
    for (int64_t at = rows.first / PD_CALLS_PER_BYTE; at * PD_CALLS_PER_BYTE < rows.end;
         at += PD_VECTOR_BYTES) {
        const uint8_t *calls[TILE_COLUMNS];
        UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
            __builtin_prefetch(tile->ahead[j] + at, 0, 2);
            calls[j] = tile->calls[j] + at;
        }
        if (__builtin_expect(at + PD_VECTOR_BYTES > tile->size, 0)) {
            UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) calls[j] =
                (const uint8_t *)(tile->last + j);
        }
        call_word_block(depth, tile, calls, vectors + at * PD_CALLS_PER_BYTE, rows.m, sums);
    }
    UNROLLED for (int v = 0; v < depth; v++) {
        double four[TILE_COLUMNS];
        integer_totals(sums[v], four);
        add_four(four, tile->count, out + v * stride);
    }
}

INLINE void call_word_strip(int depth, const WordTile *tile, PdRowRange all, const int16_t *vectors,
                            double *out, int64_t stride) {
    for (PdRowRange rows = all; rows.first < all.end; rows.first = rows.end) {
        rows.end = pd_min(all.end, rows.first + SAFE_ROWS);
        call_word_tile(depth, tile, rows, vectors, out, stride);
    }
}

INLINE void call_word_strips(int m, PdRowRange rows, const PdWordColumn *columns, int count,
                             const int16_t *vectors, int vector_count, double *out,
                             int64_t stride) {
    WordTile tile;
    tile.size = pd_call_bytes(m), tile.count = (int)pd_min(TILE_COLUMNS, count);
    UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
        const PdWordColumn *column = columns + pd_min(j, count - 1);
        tile.tables[j] = word_table(column->values);
        tile.calls[j] = column->calls;
        tile.ahead[j] = columns[pd_min(j + TILE_COLUMNS, count - 1)].calls;
        tile.last[j] = rows.end < m
                           ? (Bits){0}
                           : load_within(column->calls,
                                         tile.size / PD_VECTOR_BYTES * PD_VECTOR_BYTES, tile.size);
    }
    int depth = 0;
    for (int64_t v = 0; v < vector_count; v += depth) {
        const int16_t *x = vectors + v * rows.m;
        if (vector_count - v >= BYTE_VECTORS)
            call_word_strip(depth = BYTE_VECTORS, &tile, rows, x, out + v * stride, stride);
        else if (BYTE_VECTORS > 2 && vector_count - v >= 2)
            call_word_strip(depth = 2, &tile, rows, x, out + v * stride, stride);
        else
            call_word_strip(depth = 1, &tile, rows, x, out + v * stride, stride);
    }
}

KERNEL void call_word_dots(int m, const PdWordColumn *columns, int count, const int16_t *vectors,
                           int vector_count, double *out, int64_t stride) {
    for (int64_t v = 0; v < vector_count; v++) pd_zero(count, out + v * stride);
    int64_t most = pd_cached_rows(vector_count * (int64_t)sizeof(int16_t), SAFE_ROWS);
    for (PdRowRange rows = {.m = pd_room_by_row(m)}; rows.first < m; rows.first = rows.end) {
        rows.end = pd_min(m, rows.first + most);
        for (int j = 0; j < count; j += TILE_COLUMNS)
            call_word_strips(m, rows, columns + j, count - j, vectors, vector_count, out + j,
                             stride);
    }
}

#endif
