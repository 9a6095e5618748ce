/* A line of a .fam, .bim or .bedlist, cut at blanks and tabs. All local. */
#ifndef PD_TABLE_WORDS_H
#define PD_TABLE_WORDS_H

#include <stdbool.h>

/* The next word of `*rest`, without the quotes that R puts round it; NULL past the last. Writes a
 * NUL after it. */
char *pd_next_word(char **rest);

/* A name that may hold blanks: the line without those, or quotes, at its ends. */
char *pd_trimmed(char *line);

/* Blank, or a comment: # alone, or ## as in VCF. An ID may begin with #. */
bool pd_is_idle_line(const char *line);

#endif
