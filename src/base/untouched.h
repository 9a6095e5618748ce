/* The memory that arrays have been promised, and that is not resident yet. Any thread may call. */
#ifndef PD_UNTOUCHED_H
#define PD_UNTOUCHED_H

#include <stddef.h>

/* An array's place in the process's list. It starts as zeros. */
typedef struct PdPages {
    struct PdPages *previous, *next; /* NULL once all are resident */
    char *start;
    size_t count;
} PdPages;

void pd_pages_add(PdPages *pages, void *array, size_t bytes);
void pd_pages_remove(PdPages *pages);

double pd_untouched_bytes(void);

#endif
