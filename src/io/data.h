/* What an option's DATA names: a column of a text table, or a vector of the source. All local. */
#ifndef PD_DATA_H
#define PD_DATA_H

#include "io/match.h"
#include "io/table/public.h"

typedef struct {
    const char *given, *option; /* `option` is for messages, such as "fold-ids" */
    PdVector vector;            /* of a table: only its name, length and likeliest IDs */
    const PdTable *table;       /* NULL for the source's */
    int64_t column;
} PdData;

/* Whether DATA is TABLE:COLUMN, or a TABLE alone. */
bool pd_names_text_table(const char *data);
/* Whether DATA lies in the problem's own file. */
bool pd_is_own_data(const char *data);

/* DATA, so that it still works from another folder. */
const char *pd_absolute_data(PdArena *arena, const char *data);

/* Reads all of it. A text table needs no source yet. */
PdData pd_read_data(PdReading *reading, const char *data, const char *option);
/* Only some entries of the source's vector. */
PdData pd_read_part(PdReading *reading, const char *data, const char *option, PdSelection entries);

/* One value for each subject, in their order. All is NULL after a failure. */
typedef struct {
    const char *label; /* for messages, such as "--target, traits.csv:height" */
    int64_t count;
    const double *numbers; /* NaN for a missing one; NULL for text, unless it has codes */
    const double *parts;   /* this and the next as in PdVector */
    const int64_t *integers;
    const char **texts;      /* NULL for a missing one; NULL unless it was stored as text */
    bool are_codes;          /* `numbers` only stand for `texts` */
    const char *not_numbers; /* which text is no number */
    PdIds ids;               /* its own, if it was matched by position */
    PdMatch match;
} PdValues;

/* The table's column that holds the `wanted` IDs, or else the likeliest, but not `column`. */
PdIds pd_find_table_ids(PdScope *scope, const PdTable *table, int64_t column, PdIds wanted);

PdValues pd_match_data(PdReading *reading, const PdData *data, const PdSubjects *subjects);
/* Another column of the same text table, for `count` subjects, by the match of an earlier one. */
PdValues pd_match_alike(PdReading *reading, const PdData *data, PdMatch match, int64_t count);
/* A part of a vector as it lies, which must have `subjects->count` entries in all. */
PdValues pd_part_values(PdReading *reading, const PdData *part, const PdSubjects *subjects);

#endif
