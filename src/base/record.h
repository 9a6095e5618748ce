/* A result: named scalars and arrays, laid out as in the result file. All local, but for
 * pd_record_share. A failed allocation is remembered in arena.code, so a writer puts all its
 * values and checks once. */
#ifndef PD_RECORD_H
#define PD_RECORD_H

#include "base/arena.h"
#include "base/spread.h"

typedef enum { PD_REAL, PD_INTEGER, PD_TEXT, PD_SPREAD } PdKind;

typedef struct PdEntry {
    struct PdEntry *next;
    const char *name;
    PdKind kind;
    int dimensions; /* 0, 1 or 2 */
    int64_t count;
    int64_t width; /* the length of a row, with 2 dimensions */
    void *values;  /* double, int64_t or char *; or one PdSpreadTable */
    bool rank_0_only;
} PdEntry;

struct pardal_result {
    PdArena arena;
    PdEntry *entries; /* in order of arrival */
    /* A result of many targets owns one for each, on every rank. */
    struct pardal_result **targets;
    int64_t target_count;
    bool peak_counts_writing; /* writing it raises its peak_memory_bytes to the peak so far */
};
typedef struct pardal_result PdRecord;

/* What writing a record takes, whatever its size: HDF5's code, caches and buffers. */
enum { PD_WRITING_BYTES = 3 << 20 };
/* What a fit's scalars and names take in its record. */
enum { PD_RECORD_BYTES = 48 << 10 };

pardal_code pd_record_create(PdRecord **record);
void pd_record_destroy(PdRecord *record);
/* Of its own values, spread tables too, but not of its targets. Destroy it whatever this returns.
 */
pardal_code pd_record_copy(const PdRecord *record, PdRecord **copy);
/* Makes room for so many, all NULL. */
pardal_code pd_record_take_targets(PdRecord *record, int64_t count);

/* Each replaces any value of that name. */
void pd_put_real(PdRecord *record, const char *name, double value);
void pd_put_integer(PdRecord *record, const char *name, int64_t value);
void pd_put_text(PdRecord *record, const char *name, const char *value);
/* These return the record's array, or NULL after a failure. NULL `values` gives zeros to fill. */
double *pd_put_reals(PdRecord *record, const char *name, const double *values, int64_t count);
int64_t *pd_put_integers(PdRecord *record, const char *name, const int64_t *values, int64_t count);
double *pd_put_table(PdRecord *record, const char *name, int64_t rows, int64_t width);
void pd_put_texts(PdRecord *record, const char *name, const char *const *values, int64_t count);
/* Borrows the table's values. On one rank, they can be read as reals too. */
void pd_put_spread(PdRecord *record, const char *name, const PdSpreadTable *table);
/* Copies `entry`, which may belong to another record. */
PdEntry *pd_put_entry(PdRecord *record, const PdEntry *entry);

/* NULL, or NaN, where there is no such value. `count` may be NULL. */
const PdEntry *pd_get(const PdRecord *record, const char *name);
const void *pd_get_values(const PdRecord *record, const char *name, PdKind kind, int64_t *count);
double pd_get_number(const PdRecord *record, const char *name);
const char *pd_get_text(const PdRecord *record, const char *name);
const PdSpreadTable *pd_get_spread(const PdRecord *record, const char *name);

/* Marks a value, if there is one, as too long to be copied to every rank. */
void pd_keep_on_rank_0(PdRecord *record, const char *name);
/* Collective. Copies rank 0's values to the other ranks, but for those kept there and for arrays
 * of text. Agrees on any failure of the record so far. */
pardal_code pd_record_share(PdComm *comm, PdRecord *record);

/* Collective; `code` is the same on all ranks. After it or any failure of the record, destroys the
 * record and sets it to NULL. */
pardal_code pd_record_finish(PdComm *comm, PdRecord **record, pardal_code code);

#endif
