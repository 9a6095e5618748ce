/* Text cut into rows of cells. Cells have no quotes or blanks round them. */
#ifndef PD_TABLE_CELLS_H
#define PD_TABLE_CELLS_H

#include <stdbool.h>

#include "io/table/text.h"

/* Beside real separators: any run of spaces and tabs, and none at all. */
enum { PD_BLANKS = ' ', PD_ONE_COLUMN = '\0' };

typedef struct {
    uint32_t first, width; /* of its cells */
    uint32_t line;         /* where it begins, from 1 */
} PdCellRow;

typedef struct {
    char *text;
    uint32_t *starts; /* of each cell in `text` */
    PdCellRow *rows;  /* but for blank ones */
    int64_t count;
    long long open_quote; /* the line of a row whose quote is never closed, or 0 */
} PdCells;

/* A cell that is one of the lines of `missing`, which may be NULL, becomes NA or ?. */
pardal_code pd_split_cells(PdArena *arena, const PdText *whole, char separator, const char *missing,
                           PdCells *cells);

/* How many columns on the left are empty throughout, as where a sheet's table begins in B2. */
int64_t pd_find_margin(const PdCells *cells);
/* A row that has text in the margin is left with no cells. */
void pd_drop_margin(PdCells *cells, int64_t margin);

/* "" past the end of the row. */
static inline const char *pd_cell(const PdCells *cells, int64_t row, int64_t column) {
    PdCellRow place = cells->rows[row];
    return column < place.width ? cells->text + cells->starts[place.first + column] : "";
}

/* A row's width without the empty cells at its end. */
static inline int64_t pd_filled_width(const PdCells *cells, int64_t row) {
    int64_t width = cells->rows[row].width;
    while (width > 0 && !*pd_cell(cells, row, width - 1)) width--;
    return width;
}

#endif
