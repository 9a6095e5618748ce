/* Products of a panel with many vectors, included once for each type of panel. A compiler keeps
 * sums in registers only if they have one type throughout, so that is given by macros:
 *   NAMED(x)   a name for this type's copy of x
 *   Sum        the type of the sums
 *   ADD        takes the product of two steps into a sum
 *   TOTALS     adds up the lanes of four sums
 *   DEPTH      the most vectors in a tile
 * The set gives DOT_COLUMNS, the columns in a tile. */
#ifndef PD_LOOPS_PANEL_TILES_H
#define PD_LOOPS_PANEL_TILES_H

#include "store/kernels/loops/vector.h"

/* One more line a column, since columns need not start at one. */
INLINE int64_t lines_ahead(const PdPanel *panel) {
    return panel->ahead_bytes ? PD_PANEL_COLUMNS * (panel->ahead_bytes / PD_LINE_BYTES + 1) : 0;
}

/* Fetches lines [first, end) of the next panel, counted across its columns. */
INLINE void fetch_ahead(const PdPanel *panel, uint64_t first, uint64_t end) {
    for (uint64_t line = first; line < end; line++)
        __builtin_prefetch(
            panel->ahead[line % PD_PANEL_COLUMNS] + line / PD_PANEL_COLUMNS * PD_LINE_BYTES, 0, 2);
}

#endif

#ifdef NAMED

INLINE void NAMED(step)(int depth, const char *entries, const char *vectors, int64_t vector_bytes,
                        Bits mask, Sum sums[][DOT_COLUMNS]) {
    Sum x[TILE_VECTORS];
    UNROLLED for (int v = 0; v < depth; v++) {
        x[v] = (Sum)(load_bits(vectors + v * vector_bytes) & mask);
        LOAD_ONCE(x[v]);
    }
    UNROLLED for (int64_t j = 0; j < DOT_COLUMNS; j++) {
        Sum a = (Sum)load_bits(entries + j * PD_PANEL_BYTES);
        LOAD_ONCE(a);
        UNROLLED for (int v = 0; v < depth; v++) sums[v][j] = ADD(a, x[v], sums[v][j]);
    }
}

/* The last step ends at `bytes`, and so may begin before `entries`. */
INLINE void NAMED(tile)(int depth, const char *entries, int count, int64_t bytes,
                        const char *vectors, int64_t vector_bytes, double *out, int64_t stride) {
    Sum sums[TILE_VECTORS][DOT_COLUMNS] = {0};
    int64_t at = 0, last = bytes - PD_VECTOR_BYTES;
    UNROLLED for (int v = 0; v < depth; v++) __builtin_prefetch(out + v * stride, 1);
    for (; at < last; at += PD_VECTOR_BYTES)
        NAMED(step)(depth, entries + at, vectors + at, vector_bytes, ~(Bits){0}, sums);
    NAMED(step)(depth, entries + last, vectors + last, vector_bytes, last_bytes(bytes - at), sums);
    double found[TILE_VECTORS][DOT_COLUMNS];
    UNROLLED for (int v = 0; v < depth; v++) {
        UNROLLED for (int j = 0; j < DOT_COLUMNS; j += 4) TOTALS(sums[v] + j, found[v] + j);
    }
    UNROLLED for (int v = 0; v < depth; v++) {
        UNROLLED for (int j = 0; j < DOT_COLUMNS; j += 4)
            add_four(found[v] + j, count - j, out + v * stride + j);
    }
}

KERNEL __attribute__((noinline)) void NAMED(any_tile)(int64_t depth, const char *entries, int count,
                                                      int64_t bytes, const char *vectors,
                                                      int64_t vector_bytes, double *out,
                                                      int64_t stride) {
    if (depth == DEPTH)
        NAMED(tile)(DEPTH, entries, count, bytes, vectors, vector_bytes, out, stride);
    else if (depth == 2)
        NAMED(tile)(2, entries, count, bytes, vectors, vector_bytes, out, stride);
    else
        NAMED(tile)(1, entries, count, bytes, vectors, vector_bytes, out, stride);
}

/* A sum takes in at most `piece` bytes of a column. */
INLINE void NAMED(dots)(const PdPanel *panel, int64_t piece, const char *vectors,
                        int64_t vector_bytes, int vector_count, double *out, int64_t stride) {
    int64_t lines = lines_ahead(panel), per_vector = (lines + vector_count - 1) / vector_count;
    for (int64_t v = 0, depth = 0; v < vector_count; v += depth) {
        depth = vector_count - v == 4 ? 2 : pd_min(DEPTH, vector_count - v);
        fetch_ahead(panel, v * per_vector, pd_min(lines, (v + depth) * per_vector));
        for (int j = 0; j < panel->count; j += DOT_COLUMNS)
            for (int64_t at = 0; at < panel->bytes; at += piece) NAMED(any_tile)
        (depth, panel->entries[j] + at, panel->count - j, pd_min(piece, panel->bytes - at),
         vectors + v * vector_bytes + at, vector_bytes, out + v * stride + j, stride);
    }
}

#undef NAMED
#undef Sum
#undef ADD
#undef TOTALS
#undef DEPTH
#endif
