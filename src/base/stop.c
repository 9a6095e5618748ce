#include "base/stop.h"

#include <math.h>

#include "base/error.h"
#include "base/monitor.h"

const char *pd_status_name(PdStatus status) {
    /* A checkpoint is what an interruption at that moment would leave. */
    static const char *const names[] = {"interrupted",  "converged",  "iteration_limit", "stalled",
                                        "memory_limit", "time_limit", "interrupted"};
    return names[status];
}

PdStop pd_stop_begin(PdComm *comm, const PdOptions *options, double spent) {
    double now = pd_clock(), limit = options->time_limit;
    return (PdStop){.comm = comm,
                    .options = options,
                    .started = now,
                    .deadline = limit > 0 ? now - spent + limit : INFINITY,
                    .next_checkpoint = now + options->checkpoint_every};
}

double pd_stop_seconds(const PdStop *stop) {
    return pd_clock() - stop->started;
}

void pd_stop_request(PdStop *stop, bool requested) {
    if (requested && !stop->requested)
        stop->requested = PD_INTERRUPTED, stop->requested_at = pd_clock();
}

PdStatus pd_stop_poll(PdStop *stop) {
    if (!stop->requested)
        pd_stop_request(stop, pd_notify(stop->options, &(pardal_event){.kind = PARDAL_EVENT_POLL}));
    if (!stop->requested && pd_clock() >= stop->deadline)
        stop->requested = PD_TIME_LIMIT, stop->requested_at = pd_clock();
    return stop->requested;
}

bool pd_wants_to_stop(PdStop *stop) {
    static const double longest_wait = 1;
    if (pd_stop_poll(stop) == PD_UNFINISHED) return false;
    return stop->has_result ||
           (stop->is_setting_up && pd_clock() > stop->requested_at + longest_wait);
}

enum { FOR_TIME_LIMIT, FOR_INTERRUPTION, FOR_CHECKPOINT };

void pd_vote(PdStop *stop, double votes[PD_VOTES]) {
    PdStatus request = pd_wants_to_stop(stop) ? stop->requested : PD_UNFINISHED;
    votes[FOR_TIME_LIMIT] = request == PD_TIME_LIMIT;
    votes[FOR_INTERRUPTION] = request == PD_INTERRUPTED;
    votes[FOR_CHECKPOINT] = pd_clock() >= stop->next_checkpoint;
}

bool pd_count_votes(PdStop *stop, const double votes[PD_VOTES]) {
    stop->agreed = votes[FOR_INTERRUPTION] > 0 ? PD_INTERRUPTED
                   : votes[FOR_TIME_LIMIT] > 0 ? PD_TIME_LIMIT
                                               : PD_UNFINISHED;
    stop->checkpoint_due = votes[FOR_CHECKPOINT] > 0;
    return stop->agreed != PD_UNFINISHED;
}

bool pd_must_stop(PdStop *stop) {
    double votes[PD_VOTES];
    pd_vote(stop, votes);
    pd_sum(stop->comm, votes, PD_VOTES);
    return pd_count_votes(stop, votes);
}

pardal_code pd_stopped_in_setup(void) {
    return pd_fail(PARDAL_INTERRUPTED,
                   "stopped before the covariates and other unpenalised columns were fitted");
}
