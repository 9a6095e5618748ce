/* One fit on its way down a list of lambdas. A round solves some of them on a working set, and a
 * sweep then certifies them or shows which columns were missing. All collective. */
#ifndef PD_TRACK_H
#define PD_TRACK_H

#include "methods/iterate.h"
#include "screening/sweep.h"

/* The answer for one lambda. From the start it holds a solution with a true gap. */
typedef struct {
    double lambda; /* the fit's */
    PdStatus status;
    PdState best;
    double *dual; /* feasible; m */
    double dual_value, gap;

    PdState trial; /* where the method stands; `attempted` says whether it has begun */
    bool attempted, trial_is_final, method_stalled;
    int64_t iterations, history_row;
    int idle_rounds;
} PdPoint;

enum { PD_LARGEST_BATCH = 16 };

typedef struct {
    PdArena arena;
    PdFit fit;
    const PdMethod *method;
    PdWorkingSet set;
    PdIterate iterate;
    PdNewton newton;

    PdState null; /* the solution at lambda_max and above */
    double *null_dual;

    PdPoint *points; /* by falling lambda */
    int64_t count;
    PdState latest; /* of the last point attempted, or else a solution to start from */

    /* The round in hand. */
    int64_t batch[PD_LARGEST_BATCH];
    int batch_count, batch_limit;
    double *thetas; /* m per point of the batch */
    int64_t violators;
} PdTrack;

/* Fits the unpenalised columns, and gives the probe whose sweep finds lambda_max. */
pardal_code pd_track_begin(PdTrack *track, const PdMethod *method, PdHistory *history,
                           PdProbe *probe);
void pd_track_find_lambda_max(PdTrack *track, const PdProbe *probe);
pardal_code pd_track_set_lambdas(PdTrack *track, const double *lambdas, int64_t count);
void pd_track_free(PdTrack *track);

/* Local. The first point still to be solved; `count` if there is none. */
int64_t pd_track_next(const PdTrack *track);

/* The two halves of a round, which a sweep of the probes separates. */
pardal_code pd_track_solve(PdTrack *track, PdProbe *probes, int *count);
pardal_code pd_track_judge(PdTrack *track, const PdProbe *probes);

/* A first half that only evaluates `start`, which came from elsewhere, for the next point. */
pardal_code pd_track_adopt(PdTrack *track, const PdState *start, PdProbe *probes, int *count);

#endif
