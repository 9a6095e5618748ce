/* The library computes with infinities and NaN, and its bounds assume rounding to nearest. A caller
 * may have unmasked floating-point traps, as gfortran's -ffpe-trap does, or changed the rounding.
 * So a call runs in the default environment, and gives the caller's back. All local. */
#ifndef PD_TRAPS_H
#define PD_TRAPS_H

#include <fenv.h>

typedef struct PdHeldTraps {
    fenv_t callers;
    struct PdHeldTraps *outer; /* a monitor may call the library again */
    int team;                  /* how many OpenMP threads are held too */
} PdHeldTraps;

void pd_hold_traps(PdHeldTraps *held);
void pd_release_traps(PdHeldTraps *held);

/* The first line of every entry point that computes. It holds until the function returns. */
#define PD_HOLD_TRAPS                                                                              \
    __attribute__((cleanup(pd_release_traps))) PdHeldTraps held_traps;                             \
    pd_hold_traps(&held_traps)

/* OpenMP's threads are shared with the caller, and each has an environment of its own. This holds
 * that of the next parallel region's team, until the entry point returns. */
void pd_hold_traps_of_team(void);

/* Around a call of the caller's code, which gets the caller's environment and may change it. */
PdHeldTraps *pd_call_back_begin(void);
void pd_call_back_end(PdHeldTraps *held);

#endif
