/* Numbers as text. The caller's locale may write a decimal comma; options and files never do. */
#ifndef PD_NUMBER_H
#define PD_NUMBER_H

#include <locale.h>

/* Between these, this thread's strtod and printf use a decimal point. */
locale_t pd_plain_numbers_begin(void);
void pd_plain_numbers_end(locale_t callers);

/* As strtod. */
double pd_read_real(const char *text, char **end);
/* NaN unless all of the text is a number. */
double pd_real_of(const char *text);

enum { PD_REAL_TEXT_BYTES = 32 };
/* The shortest text that reads back the same. */
const char *pd_real_text(double value, char text[PD_REAL_TEXT_BYTES]);

#endif
