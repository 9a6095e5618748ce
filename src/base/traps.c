#include "base/traps.h"

#include <omp.h>
#include <stddef.h>

/* NULL while the caller's code runs. */
static _Thread_local PdHeldTraps *innermost;

/* Of a thread of the team. A monitor's call leaves those of the call around it held. */
static _Thread_local const PdHeldTraps *holder;
static _Thread_local fenv_t threads_own;

void pd_hold_traps(PdHeldTraps *held) {
    *held = (PdHeldTraps){.outer = innermost};
    fegetenv(&held->callers);
    fesetenv(FE_DFL_ENV);
    if (!innermost) innermost = held;
}

/* A new thread inherits the environment of the one that starts it, so that must be the caller's. */
void pd_hold_traps_of_team(void) {
    PdHeldTraps *held = innermost;
    int team = omp_get_max_threads();
    if (!held || team == 1) return;
    if (team > held->team) held->team = team;
    fesetenv(&held->callers);
#pragma omp parallel
    {
        if (omp_get_thread_num() > 0 && !holder) holder = held, fegetenv(&threads_own);
        fesetenv(FE_DFL_ENV);
    }
}

/* OpenMP may have ended a thread and started another, which then has no environment saved. */
static void release_team(const PdHeldTraps *held) {
#pragma omp parallel num_threads(held->team)
    if (omp_get_thread_num() > 0 && (!holder || holder == held)) {
        fesetenv(holder ? &threads_own : &held->callers);
        holder = NULL;
    }
}

void pd_release_traps(PdHeldTraps *held) {
    if (held->team) release_team(held);
    fesetenv(&held->callers);
    innermost = held->outer;
}

PdHeldTraps *pd_call_back_begin(void) {
    PdHeldTraps *held = innermost;
    if (held) fesetenv(&held->callers);
    innermost = NULL;
    return held;
}

void pd_call_back_end(PdHeldTraps *held) {
    if (!held) return;
    fegetenv(&held->callers);
    fesetenv(FE_DFL_ENV);
    innermost = held;
}
