#include "store/kinds/slab.h"

#include "store/kinds/kind.h"

int64_t pd_slab_rows(pardal_type type, int count) {
    int64_t size = (int64_t)pd_type_size(type);
    return pd_cached_rows(count * size, PD_PANEL_BYTES / size);
}

void pd_decode_as(const PdKernels *kernels, pardal_type type, PdRowRange rows,
                  const PdColumn *column, const double *weight, char *out) {
    if (type == PARDAL_FLOAT32)
        pd_narrow(kernels, rows, column, weight, (float *)out);
    else
        column->stored.kind->columns->decode(kernels, rows, column, weight, (double *)out);
}

int pd_copy_as_bytes(const PdKernels *kernels, PdRowRange rows, const PdColumn *column, char *out) {
    pardal_type type = column->stored.type;
    return kernels->copy_bytes(
        type, (int)(rows.end - rows.first),
        (const char *)column->stored.values + pd_column_bytes(type, rows.first), out);
}

static void fill(PdPanel *panel, const PdVectorSlab *slab, PdRowRange rows,
                 const PdColumn *columns) {
    int size = (int)pd_type_size(slab->type), bytes = (int)(rows.end - rows.first) * size,
        largest = 0;
    panel->bytes = (int)pd_max(bytes, PD_LINE_BYTES);
    for (int j = 0; j < PD_PANEL_COLUMNS; j++) {
        char *to = panel->entries[j];
        if (j >= panel->count || bytes < panel->bytes) memset(to, 0, (size_t)panel->bytes);
        if (j >= panel->count) continue;
        if (size > 1)
            pd_decode_as(slab->kernels, slab->type, rows, columns + j, NULL, to);
        else
            largest |= pd_copy_as_bytes(slab->kernels, rows, columns + j, to);
    }
    panel->largest_product = largest * slab->largest;
}

void pd_aim_panel(PdPanel *panel, const PdColumn *columns, int64_t count, int64_t row,
                  int64_t height) {
    panel->ahead_bytes = 0;
    for (int j = 0; j < PD_PANEL_COLUMNS && count > 0; j++) {
        const PdColumn *column = columns + pd_min(j, count - 1);
        bool dense = !column->stored.rows;
        panel->ahead[j] =
            (const char *)column->stored.values + pd_column_bytes(column->stored.type, dense * row);
        panel->ahead_bytes = (int)pd_column_bytes(column->stored.type, dense * height);
    }
}

void pd_add_slab_dots(const PdVectorSlab *slab, const PdColumn *columns, int64_t count,
                      int64_t next, double *out, int64_t stride) {
    PdPanel panel;
    panel.type = slab->type;
    panel.count = (int)pd_min(PD_PANEL_COLUMNS, count);
    int64_t size = (int64_t)pd_type_size(slab->type), most = PD_PANEL_BYTES / size;
    PdRowRange all = slab->rows;
    for (PdRowRange rows = all; rows.first < all.end; rows.first = rows.end) {
        rows.end = pd_block_end(rows.first, all.end, most);
        fill(&panel, slab, rows, columns);
        if (rows.end < all.end)
            pd_aim_panel(&panel, columns, count, rows.end, pd_min(most, all.end - rows.end));
        else
            pd_aim_panel(&panel, columns + pd_min(next, count), count - next, all.first,
                         pd_min(most, all.end - all.first));
        slab->kernels->panel_dots(&panel, slab->vectors + (rows.first - all.first) * size,
                                  slab->vector_bytes, slab->count, out, stride);
    }
}
