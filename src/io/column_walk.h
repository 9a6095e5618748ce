/* Reading each of the per-sample columns that DATA names: a matrix, TABLE:a,b,c or a whole table.
 * Local, on rank 0. */
#ifndef PD_COLUMN_WALK_H
#define PD_COLUMN_WALK_H

#include "io/data.h"
#include "io/data_list.h"

typedef struct {
    const char *name; /* NULL for a column of a matrix */
    const char *data; /* where it is, as DATA; for a column of a matrix, the matrix */
    int64_t place;    /* among all that were named */
    PdValues values;
    bool is_categorical;
} PdWalkedColumn;

typedef struct {
    PdReading *reading;
    const PdSubjects *samples;
    const char *given, *option, *noun; /* such as "covariates" and "covariate" */
    const PdTable *table;              /* the text table, if it was read already */
    bool doubts_ids;                   /* warns of a column that it takes for IDs */

    void *context;
    bool (*wants)(void *context, const char *name);
    void (*take)(void *context, const PdWalkedColumn *column);

    const char *suffix; /* for the names PHENO1 and so on, of a table with no header; may be NULL */

    /* The walk's own. */
    bool has_made_up_names;
    int64_t named, taken;
    PdDataList others; /* of --targets and --covariates, what the other names */
    PdValues first;    /* tells how they were matched */
} PdColumnWalk;

/* A whole table's columns of IDs, and those that other options name, are left out. */
void pd_walk_columns(PdColumnWalk *walk);

/* The text table that `given` names, with the first of its columns; -1 for a whole table. */
PdData pd_read_listed_table(PdReading *reading, const char *given, const char *option);

#endif
