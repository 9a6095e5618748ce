/* When a fit must stop or be saved. A rank notices by itself; all ranks then agree. */
#ifndef PD_STOP_H
#define PD_STOP_H

#include "base/comm.h"
#include "base/options.h"

/* In rising order of precedence, when several fits have one status between them. */
typedef enum {
    PD_UNFINISHED,
    PD_CONVERGED,
    PD_ITERATION_LIMIT,
    PD_STALLED,
    PD_MEMORY_LIMIT,
    PD_TIME_LIMIT,
    PD_INTERRUPTED
} PdStatus;

const char *pd_status_name(PdStatus status);

typedef struct {
    PdComm *comm;
    const PdOptions *options; /* for the monitor and the limits */
    double started, deadline, next_checkpoint;
    bool has_result;    /* until it has, a request must wait, */
    bool is_setting_up; /* but not for long while the free columns are fitted */
    double requested_at;
    PdStatus requested; /* why this rank wants to stop */
    PdStatus agreed;    /* why all ranks do */
    bool checkpoint_due;
} PdStop;

/* Local. `spent` seconds of the time limit have gone already. */
PdStop pd_stop_begin(PdComm *comm, const PdOptions *options, double spent);
double pd_stop_seconds(const PdStop *stop);
/* Passes on what a call of the monitor returned. */
void pd_stop_request(PdStop *stop, bool requested);
/* Asks the monitor and the clock. */
PdStatus pd_stop_poll(PdStop *stop);
/* Whether there is a request, and it can be granted yet. */
bool pd_wants_to_stop(PdStop *stop);

/* Collective. Sets `agreed` and `checkpoint_due`, and returns whether to stop. */
bool pd_must_stop(PdStop *stop);
/* Local. The same in two halves, between which the caller sums the votes over the ranks. */
enum { PD_VOTES = 3 };
void pd_vote(PdStop *stop, double votes[PD_VOTES]);
bool pd_count_votes(PdStop *stop, const double votes[PD_VOTES]);

/* Local. The error of a stop that came before there was anything to save. */
pardal_code pd_stopped_in_setup(void);

#endif
