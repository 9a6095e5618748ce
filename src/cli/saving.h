/* Writing a fit's checkpoints and its result, without undoing what another job has finished. */
#ifndef PARDAL_CLI_SAVING_H
#define PARDAL_CLI_SAVING_H

#include <limits.h>
#include <sys/stat.h>

#include "cli/cli.h"

typedef struct {
    Call *call;
    /* On rank 0. */
    struct stat known;    /* the output as this job found it, or last wrote it; zeros if absent */
    char aside[PATH_MAX]; /* where this job's work is, while another's result is in the way */
} Saver;

/* Local. Call it before the output is read or written. */
Saver begin_saving(Call *call);

/* Collective. Writes to call->output, unless another job has put a more complete result there since
 * this one began. Then it warns, and writes beside it. */
pardal_code save(Saver *saver, const pardal_result *result, bool is_checkpoint);

/* A monitor that saves the checkpoints, and leaves all else to the log. */
int monitor_and_save(const pardal_event *event, void *saver);

#endif
