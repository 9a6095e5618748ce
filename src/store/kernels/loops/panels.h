/* Products of float64 and float32 panels with many vectors. */
#ifndef PD_LOOPS_PANELS_H
#define PD_LOOPS_PANELS_H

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

#define DEPTH TILE_VECTORS
#define ADD multiply_add
#define TOTALS totals
#define NAMED(x) real_panel_##x
#define Sum Reals
#include "store/kernels/loops/panel_tiles.h"

#define DEPTH TILE_VECTORS
#define ADD multiply_add_singles
#define TOTALS single_totals
#define NAMED(x) single_panel_##x
#define Sum Singles
#include "store/kernels/loops/panel_tiles.h"

KERNEL void float_panel_dots(const PdPanel *panel, const char *vectors, int64_t vector_bytes,
                             int vector_count, double *out, int64_t stride) {
    if (panel->type == PARDAL_FLOAT64)
        real_panel_dots(panel, PD_PANEL_BYTES, vectors, vector_bytes, vector_count, out, stride);
    else
        single_panel_dots(panel, PD_PANEL_BYTES, vectors, vector_bytes, vector_count, out, stride);
}

#endif
