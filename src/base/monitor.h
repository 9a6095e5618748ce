/* Calls to the user's monitor. All local: a wish to stop must still be agreed across ranks. */
#ifndef PD_MONITOR_H
#define PD_MONITOR_H

#include "base/comm.h"
#include "base/options.h"

/* Each returns whether the monitor asks to stop. */
bool pd_notify(const PdOptions *options, const pardal_event *event);
bool pd_progress(const PdOptions *options, const char *task, double done, double total,
                 double seconds);
/* The same for a task that reads A. `bytes` are those of all ranks. */
bool pd_progress_of_reading(const PdOptions *options, const char *task, double done, double total,
                            double seconds, double bytes);

/* Only rank 0's note is passed on. */
void pd_note(const PdOptions *options, const PdComm *comm, const char *text);

/* Only rank 0's warning is passed on. */
void pd_warn(const PdOptions *options, const PdComm *comm, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Passes all events on to the monitor of `given`, with `prefix` before each warning. */
typedef struct {
    const PdOptions *given;
    const char *prefix;
} PdWarningPrefix;
/* The given options, with a monitor that does so for as long as `prefix` lasts. */
PdOptions pd_with_prefix(PdWarningPrefix *prefix);

#endif
