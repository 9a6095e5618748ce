/* Telling a list of samples, as PLINK's --keep takes it, from a table of their values. Local. */
#ifndef PD_SAMPLE_LIST_H
#define PD_SAMPLE_LIST_H

#include "io/reading.h"
#include "io/table/public.h"

/* A table's column, as an option named it. */
typedef struct {
    const char *given, *option;
    const PdTable *table;
    int64_t column;
} PdNamedColumn;

/* Refuses a table's column that holds the samples' IDs where values were meant. */
void pd_refuse_sample_list(PdReading *reading, const PdNamedColumn *data, PdIds samples);

#endif
