/* Transposing bytes, which one at a time would take longer than reading them. */
#ifndef PD_TRANSPOSE_H
#define PD_TRANSPOSE_H

#include <stdint.h>

/* Local and threaded. `from` has `rows` rows of `columns` bytes; to[j * stride + i] = from[i][j].
 */
void pd_transpose_bytes(const char *from, int64_t rows, int64_t columns, char *to, int64_t stride);

#endif
