/* A team is as slow as its slowest thread, and one that shares its core with another program makes
 * the others wait at every barrier. So a team that the user has not sized shrinks while its threads
 * wait for cores, and tries its full size again from time to time. All for the calling thread. */
#ifndef PD_CROWDING_H
#define PD_CROWDING_H

#include <stdbool.h>

/* What is known of the cores. It starts as zeros, and outlasts a call of the library. */
typedef struct {
    int given_up; /* threads */
    int alarms;   /* looks in a row that found threads waiting */
    double pause; /* before the last try of a full team; 0 if that went well */
    double next_try;
    int foreseen; /* threads that had no free core when the work began, and still have none */
    double foreseen_at;
} PdCrowding;

/* Takes note that on average `waiting` threads of the team stood in line since the last look. */
void pd_judge_crowding(PdCrowding *crowding, int full, double waiting, double now);

/* Takes note of the cores that other programs leave. To learn of them by waiting would take several
 * time slices, which is as long as a small fit. */
void pd_foresee_crowding(PdCrowding *crowding, int full, int free_cores, bool begins, double now);

/* Lets the team vary up to `full` threads, or not at all for 0. Returns the setting before. */
int pd_vary_team(int full);
/* How many of the threads that some work is worth should do it now. */
int pd_team_size(int wanted);

#endif
