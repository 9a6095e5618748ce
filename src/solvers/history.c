#include "solvers/history.h"

#include <string.h>

#include "base/memory_limit.h"
#include "base/monitor.h"

#define AT(field) offsetof(PdHistoryRow, field)
static const struct {
    const char *name;
    PdKind kind;
    size_t offset;
} fields[] = {
    {"history/lambda", PD_REAL, AT(lambda)},
    {"history/objective", PD_REAL, AT(objective)},
    {"history/gap", PD_REAL, AT(gap)},
    {"history/working_set_gap", PD_REAL, AT(working_set_gap)},
    {"history/eta", PD_REAL, AT(eta)},
    {"history/seconds", PD_REAL, AT(seconds)},
    {"history/nonzeros", PD_INTEGER, AT(nonzeros)},
    {"history/working_set", PD_INTEGER, AT(working_set)},
    {"history/newton_steps", PD_INTEGER, AT(newton_steps)},
};
enum { FIELD_COUNT = sizeof fields / sizeof *fields, FIELD_BYTES = 8 };

void pd_history_add(PdHistory *history, PdHistoryRow row) {
    if (history->count == history->capacity) {
        int64_t capacity = 2 * history->capacity + 64;
        /* The history is part of what is saved, for which there is a reserve. */
        PdMemoryLimit limit = pd_limit_lift();
        PdHistoryRow *rows = pd_allocate(&history->arena, capacity, sizeof *rows);
        pd_limit_restore(limit);
        if (!rows) return;
        if (history->count) memcpy(rows, history->rows, (size_t)history->count * sizeof *rows);
        pd_free(&history->arena, history->rows);
        history->rows = rows;
        history->capacity = capacity;
    }
    history->rows[history->count++] = row;
}

bool pd_history_announce(PdHistory *history, const PdOptions *options) {
    bool stop = false;
    while (history->announced < history->count) {
        const PdHistoryRow *row = &history->rows[history->announced++];
        stop |= pd_notify(options, &(pardal_event){.kind = PARDAL_EVENT_ITERATION,
                                                   .done = (double)history->announced,
                                                   .seconds = row->seconds,
                                                   .lambda = row->lambda,
                                                   .objective = row->objective,
                                                   .gap = row->gap,
                                                   .working_set_gap = row->working_set_gap,
                                                   .eta = row->eta,
                                                   .nonzeros = row->nonzeros,
                                                   .working_set = row->working_set,
                                                   .newton_steps = row->newton_steps});
    }
    return stop;
}

void pd_history_write(const PdHistory *history, PdRecord *record) {
    for (int f = 0; f < FIELD_COUNT; f++) {
        PdEntry *entry = pd_put_entry(record, &(PdEntry){NULL, fields[f].name, fields[f].kind, 1,
                                                         history->count, 0, NULL, false});
        for (int64_t k = 0; entry && k < history->count; k++)
            memcpy((char *)entry->values + k * FIELD_BYTES,
                   (const char *)&history->rows[k] + fields[f].offset, FIELD_BYTES);
    }
}

void pd_history_read(PdHistory *history, const PdRecord *record) {
    int64_t rows = 0, count = 0;
    pd_get_values(record, fields[0].name, fields[0].kind, &rows);
    for (int64_t k = 0; k < rows; k++) pd_history_add(history, (PdHistoryRow){0});
    for (int f = 0; f < FIELD_COUNT; f++) {
        const char *values = pd_get_values(record, fields[f].name, fields[f].kind, &count);
        for (int64_t k = 0; k < count && k < history->count; k++)
            memcpy((char *)&history->rows[k] + fields[f].offset, values + k * FIELD_BYTES,
                   FIELD_BYTES);
    }
    history->announced = history->count;
}
