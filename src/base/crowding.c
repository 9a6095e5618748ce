#include "base/crowding.h"

#include <math.h>
#include <omp.h>
#include <unistd.h>

#include "base/system.h"
#include "base/thread_counts.h"
#include "base/traps.h"

/* In seconds. A look takes some tens of microseconds, and spans a few of the kernel's time slices.
 */
static const double between_looks = 0.008, first_pause = 0.1, longest_pause = 3.2;
/* A thread that shares its core waits half the time. Less than this is no rival's doing. */
static const double harmless_waiting = 0.25;
/* Rivals that were there from the start may have a low priority, so they count only this long. */
static const double foresight = 1;
/* One alarm may be a daemon that soon sleeps again. */
enum { TELLING_ALARMS = 2 };

static _Thread_local PdCrowding known;
static _Thread_local int full_team;
static _Thread_local double last_look;
/* The work has only just begun, so none of the threads that are ready to run is the team's. */
static _Thread_local bool has_slept;

void pd_judge_crowding(PdCrowding *crowding, int full, double waiting, double now) {
    if (crowding->given_up > 0 && now >= crowding->next_try) {
        crowding->given_up = 0, crowding->alarms = TELLING_ALARMS - 1;
    } else if (waiting <= harmless_waiting) {
        if (crowding->given_up == 0 && crowding->alarms == 0) crowding->pause = 0;
        crowding->alarms = 0;
    } else if (++crowding->alarms >= TELLING_ALARMS) {
        if (crowding->given_up == 0)
            crowding->pause = fmin(longest_pause, fmax(first_pause, 2 * crowding->pause));
        crowding->given_up =
            (int)fmin(full - 1, crowding->given_up + ceil(waiting - harmless_waiting));
        crowding->alarms = 0, crowding->next_try = now + crowding->pause;
    }
}

void pd_foresee_crowding(PdCrowding *crowding, int full, int free_cores, bool begins, double now) {
    int lacking = free_cores >= full ? 0 : free_cores > 1 ? full - free_cores : full - 1;
    if (begins) crowding->foreseen_at = now;
    if (begins || lacking < crowding->foreseen) crowding->foreseen = lacking;
    if (now > crowding->foreseen_at + foresight) crowding->foreseen = 0;
}

/* The machine's, less the threads that are ready to run, apart from so many of our own. */
static int free_cores(int own) {
    return (int)sysconf(_SC_NPROCESSORS_ONLN) -
           (int)fmax(0, pd_read_word("/proc/loadavg", 3, 0) - own);
}

/* How long this thread has been ready but without a core, since it last asked. Only Linux tells. */
static double seconds_in_line(void) {
    static _Thread_local double before;
    double total = 1e-9 * pd_read_word("/proc/thread-self/schedstat", 1, 0),
           added = fmax(0, total - before);
    before = total;
    return added;
}

static int present_size(void) {
    return (int)fmax(1, full_team - fmax(known.given_up, known.foreseen));
}

static void look(void) {
    int size = present_size();
    if (has_slept || known.foreseen)
        pd_foresee_crowding(&known, full_team, free_cores(has_slept ? 1 : size), has_slept,
                            omp_get_wtime());
    double waited = 0;
#pragma omp parallel num_threads(has_slept ? present_size() : size) reduction(+ : waited)
    waited += seconds_in_line();
    double now = omp_get_wtime();
    pd_judge_crowding(&known, full_team, !has_slept && size > 1 ? waited / (now - last_look) : 0,
                      now);
    last_look = now, has_slept = false;
    if (present_size() != size) pd_use_threads(present_size());
    if (present_size() > size) pd_hold_traps_of_team();
}

int pd_vary_team(int full) {
    int before = full_team;
    full_team = full > 1 ? full : 0;
    has_slept = last_look == 0 || omp_get_wtime() - last_look > foresight;
    return before;
}

int pd_team_size(int wanted) {
    if (!full_team || omp_get_level() > 0) return wanted;
    if (omp_get_wtime() - last_look >= between_looks) look();
    return wanted < present_size() ? wanted : present_size();
}
