#include "base/crowding.h"

#include <fcntl.h>
#include <math.h>
#include <omp.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/traps.h"

/* In seconds. A look takes some tens of microseconds, and spans a few of the kernel's time slices.
 */
static const double between_looks = 0.008, first_pause = 0.1, longest_pause = 3.2;
/* A thread that shares its core waits half the time. Less than this is no rival's doing. */
static const double harmless_waiting = 0.25;
/* One alarm may be a daemon that soon sleeps again. */
enum { TELLING_ALARMS = 2 };

static _Thread_local PdCrowding known;
static _Thread_local int full_team;
static _Thread_local double last_look;

/* OpenBLAS built on pthreads ignores OpenMP's setting. */
void openblas_set_num_threads(int count) __attribute__((weak));

int openblas_get_parallel(void) __attribute__((weak));

void pd_restore_threads(int count) {
    if (openblas_set_num_threads) openblas_set_num_threads(count);
    omp_set_num_threads(count);
}

/* Its own threads and OpenMP's would each spin on the cores that the others need. */
void pd_use_threads(int count) {
    enum { ON_PTHREADS = 1 };
    pd_restore_threads(openblas_get_parallel && openblas_get_parallel() == ON_PTHREADS ? 1 : count);
    omp_set_num_threads(count);
}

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

/* How long this thread has been ready but without a core, since it last asked. Only Linux tells. */
static double seconds_in_line(void) {
    static _Thread_local double before;
    char text[96] = "", *second = text;
    int file = open("/proc/thread-self/schedstat", O_RDONLY | O_CLOEXEC);
    if (file < 0) return 0;
    if (read(file, text, sizeof text - 1) > 0) (void)strtoull(text, &second, 10);
    close(file);
    double total = 1e-9 * (double)strtoull(second, NULL, 10), added = fmax(0, total - before);
    before = total;
    return added;
}

static int present_size(void) {
    return known.given_up < full_team ? full_team - known.given_up : 1;
}

static void look(void) {
    int size = present_size();
    double waited = 0;
#pragma omp parallel num_threads(size) reduction(+ : waited)
    waited += seconds_in_line();
    double now = omp_get_wtime();
    pd_judge_crowding(&known, full_team, last_look > 0 && size > 1 ? waited / (now - last_look) : 0,
                      now);
    last_look = now;
    if (present_size() != size) pd_use_threads(present_size());
    if (present_size() > size) pd_hold_traps_of_team();
}

int pd_vary_team(int full) {
    int before = full_team;
    full_team = full > 1 ? full : 0;
    return before;
}

int pd_team_size(int wanted) {
    if (!full_team || omp_get_level() > 0) return wanted;
    if (omp_get_wtime() - last_look >= between_looks) look();
    return wanted < present_size() ? wanted : present_size();
}
