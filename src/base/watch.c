#include "base/watch.h"

#include "base/error.h"
#include "base/monitor.h"

enum { FAILED, WORKING };

static void vote(PdWatch *watch, bool failed, bool working) {
    watch->votes[FAILED] = failed;
    watch->votes[WORKING] = working;
    pd_iallreduce(watch->comm, watch->votes, 2, PD_INT, PD_MAX, &watch->request);
    watch->voting = true;
}

void pd_watch_begin(PdWatch *watch) {
    vote(watch, false, true);
}

bool pd_watch_advance(PdWatch *watch, double work) {
    double seconds = pd_clock() - watch->started, limit = watch->options->time_limit;
    watch->done += work;
    /* A short load is let through, so that a tight limit still leaves a result. */
    bool late = limit > 0 && seconds > limit && seconds > 0.5;
    double bytes = watch->total > 0 ? watch->bytes * watch->done / watch->total : 0;
    if (!watch->code && (pd_progress_of_reading(watch->options, watch->task, watch->done,
                                                watch->total, seconds, bytes) ||
                         late))
        watch->code = pd_fail(PARDAL_INTERRUPTED, "stopped while %s%s; nothing was written",
                              watch->task, late ? ", at the time limit" : "");
    if (watch->voting && pd_test(&watch->request)) {
        watch->voting = false;
        watch->other_failed = watch->votes[FAILED];
        if (!watch->other_failed) vote(watch, watch->code != PARDAL_OK, true);
    }
    return !watch->code && !watch->other_failed;
}

pardal_code pd_watch_end(PdWatch *watch, pardal_code code) {
    if (!code) code = watch->code;
    while (watch->voting) {
        pd_wait(1, &watch->request);
        watch->voting = false;
        if (!watch->votes[FAILED] && watch->votes[WORKING]) vote(watch, code != PARDAL_OK, false);
    }
    return pd_agree(watch->comm, code);
}
