/* Products of float64 and float32 panels with many vectors. */
#ifndef PD_LOOPS_PANELS_H
#define PD_LOOPS_PANELS_H

#include "store/kernels/loops/vector.h"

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
