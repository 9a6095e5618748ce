/* Numbers as tables spell them. */
#ifndef PD_TABLE_NUMBERS_H
#define PD_TABLE_NUMBERS_H

#include <stdbool.h>

/* Decimal marks, as a set. */
enum { PD_POINT = 1, PD_COMMA = 2, PD_EITHER_MARK = PD_POINT | PD_COMMA };

/* The value with this decimal mark, where the other may group thousands; NaN if there is none.
 * TRUE and FALSE are 1 and 0. */
double pd_cell_number(const char *cell, int mark);

/* The value with the first of the marks that can read it, and those marks; NaN and 0 for text. */
double pd_read_cell(const char *cell, int *marks);

/* The marks with which a cell is a number: both for 12 and for 1,234, and none for text. */
int pd_cell_marks(const char *cell);

/* A number with a sign of currency or per cent, such as $1,200 or 5 %. */
bool pd_is_amount(const char *cell);

bool pd_is_missing_number(const char *cell);
/* Neither a number nor missing. */
bool pd_is_word(const char *cell);
bool pd_is_fraction(const char *cell);

#endif
