#include "store/row_supply.h"

#include <string.h>

#include "base/vector.h"
#include "store/disk.h"
#include "store/kernels/kernels.h"

/* A band of rows fills a line of each column. No row follows another in memory, so the processor
 * must be told of those that come next. */
enum { BAND_ROWS = 8, ROWS_AHEAD = 8 };

typedef struct {
    PdSupplier supplier;
    PdArrays rows;
    int64_t m, first;
} Supply;

static inline void gather(int64_t size, const Supply *self, PdSelection columns, char *to) {
    int64_t m = self->m, step = self->rows.stride * size, per_line = PD_LINE_BYTES / size;
    for (int64_t band = 0; band < m; band += BAND_ROWS) {
        int64_t height = pd_min(BAND_ROWS, m - band),
                ahead = pd_min(BAND_ROWS, m - band - ROWS_AHEAD);
        for (int64_t j = 0; j < columns.count; j++) {
            const char *from = (const char *)self->rows.values + band * step +
                               (pd_selected(columns, j) - self->first) * size;
            if (columns.ids || j % per_line == 0 || j + 1 == columns.count)
                for (int64_t i = 0; i < ahead; i++)
                    __builtin_prefetch(from + (ROWS_AHEAD + i) * step, 0, 2);
#pragma GCC unroll 8
            for (int64_t i = 0; i < height; i++)
                memcpy(to + (j * m + band + i) * size, from + i * step, (size_t)size);
        }
    }
}

static pardal_code read_columns(PdSupplier *supplier, PdSelection columns, void *room,
                                PdArena *arena, PdArrays *arrays) {
    (void)arena;
    const Supply *self = (const Supply *)supplier;
    size_t size = pd_type_size(self->rows.format.type);
    /* Constant sizes, so that each case compiles to a plain loop. */
    if (size == 2 * sizeof(double))
        gather(2 * sizeof(double), self, columns, room);
    else if (size == sizeof(double))
        gather(sizeof(double), self, columns, room);
    else if (size == sizeof(float))
        gather(sizeof(float), self, columns, room);
    else
        gather(1, self, columns, room);
    *arrays = (PdArrays){.format = self->rows.format, .values = room, .stride = self->m};
#pragma omp atomic update
    supplier->bytes_read += (double)(columns.count * self->m) * (double)size;
    return PARDAL_OK;
}

pardal_code pd_supply_from_rows(PdMatrix *a, PdArena *arena, PdArrays rows) {
    Supply *self = pd_allocate(arena, 1, sizeof *self);
    uint32_t *digests = pd_allocate(arena, a->local, sizeof *digests);
    if (arena->code) return arena->code;
    *self = (Supply){{.name = "the matrix",
                      .is_direct = true,
                      .grain = 1,
                      .digests = digests,
                      .read = read_columns},
                     rows,
                     a->m,
                     a->first};
    pd_matrix_leave_on_disk(a, rows.format, &self->supplier);
    return PARDAL_OK;
}
