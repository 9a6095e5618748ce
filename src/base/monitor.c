#include "base/monitor.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/error.h"
#include "base/traps.h"

bool pd_notify(const PdOptions *options, const pardal_event *event) {
    if (!options->monitor) return false;
    PdHeldTraps *held = pd_call_back_begin();
    bool stop = options->monitor(event, options->monitor_context) != 0;
    pd_call_back_end(held);
    return stop;
}

bool pd_progress_of_reading(const PdOptions *options, const char *task, double done, double total,
                            double seconds, double bytes) {
    return pd_notify(options, &(pardal_event){.kind = PARDAL_EVENT_PROGRESS,
                                              .text = task,
                                              .done = done,
                                              .total = total,
                                              .seconds = seconds,
                                              .bytes_read = bytes});
}

bool pd_progress(const PdOptions *options, const char *task, double done, double total,
                 double seconds) {
    return pd_progress_of_reading(options, task, done, total, seconds, 0);
}

void pd_note(const PdOptions *options, const PdComm *comm, const char *text) {
    if (comm->rank == 0)
        pd_notify(options, &(pardal_event){.kind = PARDAL_EVENT_NOTE, .text = text});
}

void pd_warn(const PdOptions *options, const PdComm *comm, const char *format, ...) {
    if (comm->rank != 0) return;
    char text[PD_MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    pd_notify(options, &(pardal_event){.kind = PARDAL_EVENT_WARNING, .text = text});
}

static int pass_on(const pardal_event *event, void *context) {
    const PdWarningPrefix *own = context;
    if (event->kind != PARDAL_EVENT_WARNING) return pd_notify(own->given, event);
    char text[PD_MESSAGE_BYTES];
    snprintf(text, sizeof text, "%s%s", own->prefix, event->text);
    return pd_notify(own->given, &(pardal_event){.kind = PARDAL_EVENT_WARNING, .text = text});
}

PdOptions pd_with_prefix(PdWarningPrefix *prefix) {
    PdOptions options = *prefix->given;
    options.monitor = pass_on, options.monitor_context = prefix;
    return options;
}
