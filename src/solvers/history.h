/* One row per outer iteration, for the result file and the monitor. All local. */
#ifndef PD_HISTORY_H
#define PD_HISTORY_H

#include "base/options.h"
#include "base/record.h"

typedef struct {
    double lambda, objective, gap, working_set_gap, eta, seconds;
    int64_t nonzeros, working_set, newton_steps;
} PdHistoryRow;

typedef struct {
    PdArena arena; /* a failure to grow is left in its code */
    PdHistoryRow *rows;
    int64_t count, capacity, announced;
} PdHistory;

void pd_history_add(PdHistory *history, PdHistoryRow row);
/* Shows the monitor the rows that it has not seen. Returns whether it asks to stop. */
bool pd_history_announce(PdHistory *history, const PdOptions *options);
void pd_history_write(const PdHistory *history, PdRecord *record);
/* Takes over the rows of an earlier run. */
void pd_history_read(PdHistory *history, const PdRecord *record);

#endif
