/* The m x m system on ScaLAPACK's 2-D block-cyclic grid, whose ranks are numbered row by row. */
#ifndef PD_GRID_H
#define PD_GRID_H

#include "base/vector.h"

enum { PD_DESCRIPTOR = 9, PD_DECODED_COLUMNS = 128 };

/* ScaLAPACK has no C header. */
int numroc_(const int *n, const int *nb, const int *process, const int *first,
            const int *processes);
void descinit_(int *descriptor, const int *m, const int *n, const int *mb, const int *nb,
               const int *first_row, const int *first_column, const int *context, const int *lld,
               int *info);

typedef struct {
    int context, rows, columns, my_row, my_column;
    int m, block, local_rows, leading;
    int descriptor[PD_DESCRIPTOR];
    double *matrix;
    /* Scratch. The first two take PD_DECODED_COLUMNS columns, and with one grid row are the same.
     * The third takes a block of columns. */
    double *decoded, *dealt, *panel;
} PdGrid;

/* How many of the first `end` rows lie in this grid row. */
static inline int pd_grid_rows_of(const PdGrid *grid, int grid_row, int end) {
    return numroc_(&end, &grid->block, &grid_row, &(int){0}, &grid->rows);
}

/* Copies those entries of a vector, and returns where they end. */
static inline double *pd_grid_pick(const PdGrid *grid, int grid_row, int end, const double *vector,
                                   double *to) {
    for (int64_t i = (int64_t)grid_row * grid->block; i < end;
         i += (int64_t)grid->rows * grid->block) {
        int64_t count = pd_min(grid->block, end - i);
        pd_copy(count, vector + i, to);
        to += count;
    }
    return to;
}

/* Describes a matrix with m rows, in blocks of `width` columns. */
static inline void pd_grid_describe(const PdGrid *grid, int columns, int width, int *descriptor) {
    descinit_(descriptor, &grid->m, &columns, &grid->block, &width, &(int){0}, &(int){0},
              &grid->context, &grid->leading, &(int){0});
}

#endif
