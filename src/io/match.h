/* Which entry of a vector belongs to which sample, column or group. All local. */
#ifndef PD_MATCH_H
#define PD_MATCH_H

#include "io/reading.h"

/* What needs a value. */
typedef struct {
    const char *unit; /* "rows", "columns" or "groups" */
    int64_t count;
    PdIds ids;
    bool ids_are_borrowed; /* from another vector, as A has none */
    /* Where they are only some of the file's: the place of each among its `file_count`. Else NULL.
     */
    const int64_t *places;
    int64_t file_count;
    bool may_lack; /* an entry, and so needs no ID of its own unless it has one */
} PdSubjects;

/* What has the values. */
typedef struct {
    const char *label; /* for messages, such as "--target, traits.csv:height" */
    int64_t count;
    PdIds ids;
    bool in_own_file;
} PdEntries;

typedef struct {
    const int64_t *entry; /* for each subject; -1 if it has none. NULL after a failure. */
    const char *by;       /* the origin of the entries' IDs; NULL for a match by position */
    const char *remark;   /* on subjects that have no entry; NULL if all have */
} PdMatch;

void pd_require_same_length(PdScope *scope, const PdSubjects *subjects, const PdEntries *entries);

PdMatch pd_match(PdReading *reading, const PdSubjects *subjects, const PdEntries *entries);

/* Where the subjects have no IDs, the first entries that have give them, so that the others agree
 * with those. `ids` are of entries that were matched by position. */
void pd_borrow_ids(PdSubjects *subjects, PdIds ids);

#endif
