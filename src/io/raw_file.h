/* Reading bytes at an offset. Local, and safe in threads. */
#ifndef PD_RAW_FILE_H
#define PD_RAW_FILE_H

#include <stdint.h>

enum { PD_CUT_SHORT = -1 };

/* Returns 0, an errno or PD_CUT_SHORT. */
int pd_read_fully(int descriptor, void *bytes, int64_t count, int64_t offset);

#endif
