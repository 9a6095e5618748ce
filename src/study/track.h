/* One fit on its way down a list of lambdas. A round solves some of them on a working set, and a
 * sweep then certifies them or shows which columns were missing. All collective. */
#ifndef PD_TRACK_H
#define PD_TRACK_H

#include "methods/dal/gram_form.h"
#include "screening/sweep.h"
#include "screening/working_set.h"
#include "study/duals.h"

/* The answer for one lambda. From the start it holds a solution with a true gap. */
typedef struct {
    double lambda; /* the fit's */
    PdStatus status;
    PdState best;
    double dual_value, gap;

    PdState trial; /* where the method stands; `attempted` says whether it has begun */
    bool attempted, trial_is_final, method_stalled;
    bool is_inherited; /* a fold's, of which only the held-out error is left */
    int64_t iterations, history_row;
    int idle_rounds;
} PdPoint;

/* Lambdas solved on one set. Past this many vectors a sweep is bound by arithmetic, not by memory,
 * so a larger batch saves nothing. */
enum { PD_LARGEST_BATCH = 16 };

typedef struct {
    PdArena arena;
    PdFit fit;
    PdScores scores;
    PdWorkingSet working;
    PdIterate iterate;
    PdNewton newton;
    PdGramForm gram_form;

    PdState null; /* the solution at lambda_max and above */
    double *null_dual;
    PdDuals duals; /* of the points; feasible */

    PdPoint *points; /* by falling lambda */
    int64_t count;
    /* A round ends before the point `horizon`, and after one with more non-zeros than these. */
    int64_t horizon, most_nonzeros;
    PdState latest; /* of the last point attempted, or else a solution to start from */

    /* The round in hand. */
    int sharers; /* the targets that share its sweeps, with its own */
    int64_t batch[PD_LARGEST_BATCH];
    int batch_count, batch_limit; /* the count is 0 between rounds */
    int largest_batch;            /* that memory allows */
    bool lags[PD_LARGEST_BATCH];  /* its rows are still to be found */
    bool streams;                 /* its sweep will read the file */
    bool needs_sweep;             /* not every probe has its excess already */
    double *lagging_w;            /* one per column of the set, for each of those in turn */
    double *thetas;               /* m per point of the batch */
    int64_t violators;

} PdTrack;

/* Local. Each point of a batch takes a few vectors of length m, so long columns get short batches.
 */
int pd_largest_batch(int m, int64_t columns_per_rank, int tracks);
/* Whether lambda is close enough below the other to count as its next along a path. */
bool pd_is_near(double lambda, double other);

/* Gives the track its fit. */
pardal_code pd_track_open(PdTrack *track, const PdSettings *settings, const PdProblem *problem,
                          PdWork *work, PdSplit split);
/* Where the track's method reports to, and how much memory it may use. `history` may be NULL. */
typedef struct {
    PdStop *stop;
    PdCounters *counters;
    PdHistory *history;
    double memory;
    int largest_batch;
    PdGramShelf *shelf; /* may be NULL */
    int sharers;
} PdTrackLinks;
/* Fits the unpenalised columns, and gives the probe whose sweep finds lambda_max. */
pardal_code pd_track_begin(PdTrack *track, const PdProblem *problem, PdWork *work,
                           PdTrackLinks links, PdProbe *probe);
void pd_track_find_lambda_max(PdTrack *track, const PdProblem *problem, PdWork *work,
                              const PdProbe *probe);
/* Only a track that gives a result needs to keep all its dual points. */
pardal_code pd_track_set_lambdas(PdTrack *track, const double *lambdas, int64_t count,
                                 bool keeps_duals);
/* For a report. Points that have no dual point of their own start with a gap that is too large. */
void pd_track_tighten_gaps(PdTrack *track);
/* Local, between rounds. Drops the points from `count` on. */
void pd_track_shorten(PdTrack *track, int64_t count);
void pd_track_free(PdTrack *track);

/* Local. The first point still to be solved; `count` if there is none. */
int64_t pd_track_next(const PdTrack *track);

/* Local. Whether the round in hand may go on to point k. */
bool pd_track_reaches(const PdTrack *track, int64_t k);

/* Makes a working set as pd_working_set_build does, and puts the iterate at `start`. */
pardal_code pd_track_build_set(PdTrack *track, const PdProblem *problem, PdWork *work,
                               const PdState *start, int64_t extra);
void pd_track_load(PdTrack *track, PdWork *work, const PdState *state);
pardal_code pd_track_store(PdTrack *track, PdState *state);

/* The two halves of a round, which a sweep of the batch's probes separates. */
pardal_code pd_track_solve(PdTrack *track, const PdProblem *problem, PdWork *work, PdProbe *probes);
pardal_code pd_track_judge(PdTrack *track, const PdProblem *problem, const PdProbe *probes);

/* In place of the second half. A better trial is kept, with the gap that the old dual point gives.
 */
pardal_code pd_track_abandon_round(PdTrack *track);

/* A first half that only evaluates `start`, which came from elsewhere, for the next point. */
pardal_code pd_track_adopt(PdTrack *track, const PdProblem *problem, PdWork *work,
                           const PdState *start, PdProbe *probes);

#endif
