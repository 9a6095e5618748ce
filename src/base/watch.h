/* Lets ranks work alone at their own pace, yet all stop soon after one fails or is told to. */
#ifndef PD_WATCH_H
#define PD_WATCH_H

#include "base/comm.h"
#include "base/options.h"

typedef struct {
    PdComm *comm;
    const PdOptions *options;
    const char *task;
    double started, done, total;
    double bytes;      /* that all ranks will have read at the end; may be 0 */
    PdRequest request; /* of the vote in flight */
    int votes[2];      /* failed, still working */
    bool voting, other_failed;
    pardal_code code;
} PdWatch;

/* Collective. No other collective may come before pd_watch_end. `task` is "loading" or the like. */
void pd_watch_begin(PdWatch *watch);
/* Local. Counts work, shows progress, and returns whether to go on. */
bool pd_watch_advance(PdWatch *watch, double work);
/* Collective. Waits for all ranks, and agrees on `code` or the interruption. */
pardal_code pd_watch_end(PdWatch *watch, pardal_code code);

#endif
