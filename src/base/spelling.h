/* What a word in a table means, however it is spelled. */
#ifndef PD_SPELLING_H
#define PD_SPELLING_H

#include <stdbool.h>

#include "base/arena.h"

/* Whether `text` is among `words`, which are in lower case and separated by |, in any case. */
bool pd_is_among(const char *text, const char *words);

/* Whether `text` ends in `end`, which is in lower case, in any case. */
bool pd_ends_with(const char *text, const char *end);

/* Stands for a missing value even among labels, where "none" or "-" may be a class. */
bool pd_is_missing_label(const char *text);

/* Such as "IID", "sample_id" or "Patient ID". */
bool pd_names_ids(const char *heading);

bool pd_is_whole_number(const char *text);

/* Each text without what people vary by mistake: letter case, Latin accents, full-width forms,
 * blanks, full stops or .0 at the end, and zeros at the start. NULL stays NULL. */
const char **pd_skeletons(PdArena *arena, const char *const *texts, int64_t count);

/* The first of `texts` that has the skeleton of `text`; NULL if there is none. */
const char *pd_find_lookalike(PdArena *arena, const char *text, const char *const *texts,
                              int64_t count);

#endif
