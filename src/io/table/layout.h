/* How a table is laid out, told from its first lines. */
#ifndef PD_TABLE_LAYOUT_H
#define PD_TABLE_LAYOUT_H

#include "io/table/cells.h"
#include "io/table/text.h"

typedef enum {
    PD_NO_HEADER,
    PD_FULL_HEADER,
    PD_SHORT_HEADER, /* as R writes it: the first column, of row names, has no heading */
    PD_PLINK_HEADER  /* the last columns have no heading, and are ignored as PLINK ignores them */
} PdHeaderKind;

typedef struct {
    char separator;
    PdHeaderKind header;
    int64_t top;   /* the row of the header or, without one, the first row of data */
    int64_t width; /* of the data, without columns at the end that are empty throughout */
    int marks;     /* the decimal marks that some number can only be read with */
} PdTableLayout;

/* `wanted` is a heading that the table should have, or NULL. */
pardal_code pd_find_layout(const PdText *text, const char *path, const char *wanted,
                           PdTableLayout *layout);

/* Heading `column` of a header, without the # that may begin it. */
const char *pd_heading(const PdCells *cells, char separator, int64_t row, int64_t column);
int64_t pd_heading_count(const PdCells *cells, char separator, int64_t row);

/* A row that begins with #, but for PLINK's header, or a code fence. */
bool pd_is_comment(const PdCells *cells, int64_t row);

#endif
