/* Where a result keeps its lists of coefficients. Those of a path are whole on rank 0, or else in
 * parts: each rank then has one run of every solution's list, and the runs ascend with the ranks.
 */
#ifndef PD_LISTS_H
#define PD_LISTS_H

#include "base/record.h"

/* A complex result has two numbers, side by side, for each entry of the values that this names.
 * Both are local, and the record may be NULL. */
bool pd_is_complex_result(const PdRecord *record);
bool pd_may_be_complex(const char *name);

static inline int pd_numbers_per_entry(const PdRecord *record) {
    return pd_is_complex_result(record) ? 2 : 1;
}

/* This rank's entries of some solutions. */
typedef struct {
    int64_t count;
    const int64_t *start; /* count + 1 offsets; NULL on a rank that has no list, or a damaged one */
    const int64_t *index; /* j K + k, for output k of K in column j */
    int outputs;
    const double *value;
    const int64_t *place; /* of each run in the whole path's list; NULL unless it is in parts */
    bool is_damaged;
} PdLists;

static inline int64_t pd_list_start(const PdLists *lists, int64_t k) {
    return lists->start ? lists->start[k] : 0;
}

/* Collective. Of the path, or else of the result's own fit. Refuses ranks other than those that
 * the parts were cut for. The lists last as long as both record and arena. */
pardal_code pd_find_lists(PdComm *comm, PdArena *arena, const PdRecord *record, bool path,
                          PdLists *lists);

/* Local. Whether these count + 1 numbers, which may be NULL, rise from 0 to `total`. */
bool pd_are_offsets(const int64_t *start, int64_t count, int64_t total);

typedef struct {
    int64_t *start, *place, *index;
    double *value;
} PdListPart;

/* Local. Makes room for this rank's part, with zeros to fill. */
PdListPart pd_put_part(PdRecord *record, const PdComm *comm, int64_t solutions, int64_t entries);
/* Collective. Once its starts are set, finds where the part's runs lie in the whole lists. */
pardal_code pd_place_part(PdComm *comm, PdRecord *record);
/* Local. */
bool pd_has_parts(const PdRecord *record);
/* Local. Whether a value of this name belongs to a part, and so is not in a file. */
bool pd_is_of_part(const char *name);

#endif
