/* From rows to columns, which one entry at a time would take longer than reading them. */
#ifndef PD_TRANSPOSE_H
#define PD_TRANSPOSE_H

#include <stddef.h>
#include <stdint.h>

/* A thread takes at most this many columns at a time. */
enum { PD_TRANSPOSE_COLUMNS = 256 };

typedef struct {
    const char *values;
    size_t size; /* of an entry: 1, 4 or 8 bytes */
    int64_t rows, columns;
    int64_t stride; /* entries from one row to the next */
} PdRowMajor;

/* Local and threaded. Column j goes to entry j * stride of `to`. */
void pd_transpose(PdRowMajor from, char *to, int64_t stride);

#endif
