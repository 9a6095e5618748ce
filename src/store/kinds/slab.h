/* A slab is some rows of many vectors, which stay in the second-level cache while columns pass by
 * in panels. Local, and safe in threads. */
#ifndef PD_SLAB_H
#define PD_SLAB_H

#include "store/kernels/kernels.h"

typedef struct {
    const PdKernels *kernels;
    /* Of the vectors and the panels. Any column decodes to float64, and a dense one to float32.
     * Bytes are taken as they are stored, with no shift or scale. */
    pardal_type type;
    PdRowRange rows;
    const char *vectors;  /* from rows.first, with zeros after them if they do not fill a line */
    int64_t vector_bytes; /* from one to the next */
    int count;
    int largest; /* entry of the vectors, if they are bytes */
} PdVectorSlab;

/* The most rows for `count` vectors. */
int64_t pd_slab_rows(pardal_type type, int count);

/* Writes these rows of a column, times `weight` unless it is NULL, as float64 or float32. */
void pd_decode_as(const PdKernels *kernels, pardal_type type, PdRowRange rows,
                  const PdColumn *column, const double *weight, char *out);

/* The same for bytes or genotypes, as the kernel copy_bytes does. The rows must start a byte. */
int pd_copy_as_bytes(const PdKernels *kernels, PdRowRange rows, const PdColumn *column, char *out);

/* Has the panel's products fetch these rows of the first of `count` columns, which may be none. */
void pd_aim_panel(PdPanel *panel, const PdColumn *columns, int64_t count, int64_t row,
                  int64_t height);

/* out[v * stride + j] += column j . vector v, for the first PD_PANEL_COLUMNS of `count` columns.
 * Those from `next` are fetched meanwhile. */
void pd_add_slab_dots(const PdVectorSlab *slab, const PdColumn *columns, int64_t count,
                      int64_t next, double *out, int64_t stride);

#endif
