/* Dense columns combined for many vectors. A panel of a few columns and rows is decoded once into
 * the first-level cache, and meets every vector there while the next panel is fetched.
 *
 * The set gives the tile that fills its registers: COMBINE_STEPS steps of rows by PD_ROW_VECTORS
 * vectors. */
#ifndef PD_LOOPS_COMBINATIONS_H
#define PD_LOOPS_COMBINATIONS_H

#include <limits.h>

#include "store/kernels/loops/columns.h"

enum {
    COMBINE_PANEL_COLUMNS = 16,
    COMBINE_PANEL_ROWS = 192,
    COMBINE_ROWS = COMBINE_STEPS * LANES,
    PANEL_ENTRIES = COMBINE_PANEL_COLUMNS * COMBINE_PANEL_ROWS
};

typedef struct {
    _Alignas(PD_LINE_BYTES) double entries[PANEL_ENTRIES];
    const char *ahead[COMBINE_PANEL_COLUMNS]; /* where the next panel's columns start */
    int64_t entry_bits;
} Panel;

/* Panels go down `all` rows, and then on to the next `width` of the `count` columns. */
INLINE void fill_panel(Panel *panel, int width, int64_t height, PdRowRange rows, PdRowRange all,
                       const PdColumn *columns, int count) {
    bool bottom = rows.end == all.end;
    panel->entry_bits = pd_traits(columns->stored.type)->entry_bits;
    for (int j = 0; j < width; j++) {
        const char *next = columns[pd_min(bottom ? width + j : j, count - 1)].stored.values;
        panel->ahead[j] = next + (bottom ? all.first : rows.end) * panel->entry_bits / CHAR_BIT;
        if (j < count) decode(rows, columns + j, NULL, panel->entries + j * height);
    }
}

INLINE void add_rows(const Reals sums[COMBINE_STEPS], int64_t count, double *y) {
    double last[COMBINE_ROWS];
    UNROLLED for (int64_t u = 0; u < COMBINE_STEPS; u++) {
        if (count >= COMBINE_ROWS)
            store(y + u * LANES, load(y + u * LANES) + sums[u]);
        else
            store(last + u * LANES, sums[u]);
    }
    for (int i = 0; i < count && count < COMBINE_ROWS; i++) y[i] += last[i];
}

/* Takes the panel's rows from i, of which `height` count, and the vectors from `first`. */
INLINE void panel_combine_tile(const Panel *panel, int count, int64_t i, int64_t height,
                               const double *factor, int first, int vector_count, double *y,
                               int64_t m) {
    Reals sums[PD_ROW_VECTORS][COMBINE_STEPS] = {0};
    int64_t ahead =
        (i + first * LANES / PD_ROW_VECTORS % COMBINE_ROWS) * panel->entry_bits / CHAR_BIT;
    for (int64_t j = 0; j < count; j++) {
        __builtin_prefetch(panel->ahead[j] + ahead, 0, 2);
        Reals a[COMBINE_STEPS];
        UNROLLED for (int64_t u = 0; u < COMBINE_STEPS; u++) {
            a[u] = load(panel->entries + j * COMBINE_PANEL_ROWS + i + u * LANES);
            LOAD_ONCE(a[u]);
        }
        UNROLLED for (int v = 0; v < PD_ROW_VECTORS; v++) {
            Reals x = spread(factor[j * PD_COMBINED_VECTORS + first + v]);
            UNROLLED for (int u = 0; u < COMBINE_STEPS; u++) {
                sums[v][u] = multiply_add(a[u], x, sums[v][u]);
            }
        }
    }
    UNROLLED for (int v = 0; v < PD_ROW_VECTORS; v++) {
        if (first + v < vector_count) add_rows(sums[v], height, y + (first + v) * m + i);
    }
}

KERNEL void many_combine(PdRowRange all, const PdColumn *columns, int count, const double *factor,
                         int vector_count, double *y) {
    Panel panel;
    pd_zero(PANEL_ENTRIES, panel.entries);
    for (int64_t j = 0; j < count; j += COMBINE_PANEL_COLUMNS)
        for (PdRowRange rows = all; rows.first < all.end; rows.first = rows.end) {
            rows.end = pd_min(all.end, rows.first + COMBINE_PANEL_ROWS);
            fill_panel(&panel, COMBINE_PANEL_COLUMNS, COMBINE_PANEL_ROWS, rows, all, columns + j,
                       (int)(count - j));
            for (int v = 0; v < vector_count; v += PD_ROW_VECTORS)
                for (int64_t i = 0; i < rows.end - rows.first; i += COMBINE_ROWS)
                    panel_combine_tile(&panel, (int)pd_min(COMBINE_PANEL_COLUMNS, count - j), i,
                                       rows.end - rows.first - i, factor + j * PD_COMBINED_VECTORS,
                                       v, vector_count, y + rows.first, all.m);
        }
}

#endif
