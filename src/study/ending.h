/* Where a path ends, and which of its lambdas is chosen. All local, and the same on all ranks. */
#ifndef PD_ENDING_H
#define PD_ENDING_H

#include "study/job.h"

/* Whether the job chooses a lambda by held-out rows. */
bool pd_job_chooses(const PdJob *job);
/* The held-out error at lambda k; NaN until all its fits have finished. */
double pd_job_error(const PdJob *job, int64_t k);
/* The point that is chosen. */
int64_t pd_job_choice(const PdJob *job);

/* The result's own fit: that point, or its refit. */
typedef struct {
    PdTrack *track;
    int64_t k;
} PdOwnFit;
PdOwnFit pd_own_fit(const PdJob *job);

static inline PdPoint *pd_own_point(const PdJob *job) {
    PdOwnFit own = pd_own_fit(job);
    return &own.track->points[own.k];
}

/* Drops the lambdas from `count` on, which no round in hand may have. */
void pd_end_at(PdJob *job, int64_t count, const char *reason);
/* Between rounds. Shortens the path if what has finished shows that it ends early. */
void pd_find_ending(PdJob *job);
/* Before a track's round. Keeps it from going far past where the path may end. */
void pd_limit_round(const PdJob *job, PdTrack *track);

#endif
