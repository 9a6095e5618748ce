/* How a table is laid out. */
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

/* GEO's series matrix ends so, even where people have cut off what precedes the table. */
#define PD_GEO_END "!series_matrix_table_end"

/* What is known of a table before it is read. Zeros leave everything to be detected. */
typedef struct {
    const char *wanted;    /* a heading that it should have */
    const char *separator; /* one character */
    const char *missing;   /* more words for a missing value, with a line end after each */
    int mark;
    bool takes_mark; /* the user could have stated it */
    bool has_header, lacks_header;
    int64_t header_rows;
    /* Nothing else lists its samples, so a row that may be no sample is refused, and cannot just go
     * unmatched. The wanted heading may be that of a row. */
    bool is_matrix;
} PdTableHints;

typedef struct {
    char separator;
    PdHeaderKind header;
    int64_t top; /* the row of the header or, without one, the first row of data */
    int64_t header_rows;
    int64_t margin; /* empty columns on the left */
    int64_t width;  /* of the data, without columns at either end that are empty throughout */
    int marks;      /* the decimal marks that some number can only be read with */
    bool first_row_is_suspect; /* of being a header row of numbers */
} PdTableLayout;

/* Heading `column` of a header, without the # that may begin it. */
const char *pd_heading(const PdCells *cells, char separator, int64_t row, int64_t column);
int64_t pd_heading_count(const PdCells *cells, char separator, int64_t row);

/* Whether this is an Oxford .sample file, with the columns' types in the row under its header. */
bool pd_gives_types(const PdCells *cells, int64_t top, const char *path);

/* A row that begins with #, but for PLINK's header; or a code fence, or PD_GEO_END. */
bool pd_is_comment(const PdCells *cells, int64_t row);

#endif
