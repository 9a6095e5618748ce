/* Telling a table's layout from its first lines. */
#ifndef PD_TABLE_DETECT_H
#define PD_TABLE_DETECT_H

#include "io/table/layout.h"

/* Looks at the first pd_sample_length bytes. */
pardal_code pd_find_layout(const PdText *text, const char *path, const PdTableHints *hints,
                           PdTableLayout *layout);
size_t pd_sample_length(const PdText *text);
/* The layout's marks, from row `first` on. */
int pd_find_marks(const PdCells *cells, int64_t first);

#endif
