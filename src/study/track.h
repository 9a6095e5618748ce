/* One fit on its way down a list of lambdas. A round solves some of them on a working set, and a
 * sweep then certifies them or shows which columns were missing. All collective. */
#ifndef PD_TRACK_H
#define PD_TRACK_H

#include "results/duals.h"
#include "screening/sweep.h"
#include "screening/working_set.h"
#include "solvers/active_set/solver.h"
#include "solvers/block_newton/solver.h"

/* The answer for one lambda. From the start it holds a solution with a true gap. */
typedef struct {
    double lambda; /* the fit's */
    PdStatus status;
    PdState best;
    double dual_value, gap;

    PdState trial; /* where the solver stands; `attempted` says whether it has begun */
    bool attempted, trial_is_final, solver_stalled;
    bool needs_other_solver; /* the active-set solver has given it up */
    bool is_inherited;       /* a fold's, of which only the held-out error is left */
    int64_t iterations, history_row;
    int idle_rounds, settling_rounds;
} PdPoint;

/* Lambdas solved on one set. Past this many vectors a sweep is bound by arithmetic, not by memory,
 * so a larger batch saves nothing. */
enum { PD_LARGEST_BATCH = 16 };

typedef struct {
    PdArena arena;
    const PdProblem *problem;
    PdWork *work;
    PdFit fit;
    PdScores scores;
    PdWorkingSet working;
    PdIterate iterate;
    PdNewton newton;
    PdActiveSet active_set;
    PdBlockNewton block_newton;

    PdState null;      /* the solution at lambda_max and above */
    double *null_dual; /* this rank's share */
    PdDuals duals;     /* of the points; feasible */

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
    bool is_solving;
    int64_t in_hand; /* the point that it is at */
    PdDualCandidate dual_candidates[PD_LARGEST_BATCH];
    bool lacks_rows[PD_LARGEST_BATCH];
    bool needs_sweep;  /* not every dual candidate has its infeasibility already */
    double *rowless_w; /* one per column of the set, for each point that lacks rows */
    double *thetas;    /* this rank's share, for each point of the batch */
    double nonzeros[PD_LARGEST_BATCH]; /* of their trials, while those wait for sums */
    pardal_code failure;               /* of this rank, in keeping one */
    int64_t violators;
    double shortfall; /* the last sweep's largest product, over the lambda that was solved for */
    bool descends_as_path; /* its way to its lambda is long or hard, or is a search */
} PdTrack;

/* Local. Each point of a batch takes a few vectors of length m, so long columns get short batches.
 */
int pd_largest_batch(int m, int outputs, int64_t columns_per_rank, int tracks);
/* Local. What a track keeps of all m rows, beside its iterate and its dual points. */
double pd_track_bytes(double m, double outputs, double batch, double free_columns, int ranks);

/* Gives the track its fit. */
pardal_code pd_track_open(PdTrack *track, const PdSettings *settings, const PdProblem *problem,
                          PdWork *work, PdSplit split);
/* Where the track's solver reports to, and how much memory it may use. `history` may be NULL. */
typedef struct {
    PdStop *stop;
    PdCounters *counters;
    PdHistory *history;
    double memory;
    int largest_batch;
    PdGramCache *gram_cache; /* may be NULL */
    int sharers;
    int host; /* the rank for its small factors */
    int fits; /* that are solved together, with its own */
} PdTrackLinks;
/* Fits the unpenalised columns, and gives the dual candidate whose sweep finds lambda_max. */
pardal_code pd_track_begin(PdTrack *track, PdTrackLinks links, PdDualCandidate *dual_candidate);
void pd_track_find_lambda_max(PdTrack *track, const PdDualCandidate *dual_candidate);
/* Only a track that gives a result needs to keep all its dual points. */
pardal_code pd_track_set_lambdas(PdTrack *track, const double *lambdas, int64_t count,
                                 bool keeps_duals);
/* Local, between rounds. Reopens a track's only point at another lambda, and keeps what still
 * holds. */
void pd_track_move_point(PdTrack *track, double lambda);
/* For a report. Points that have no dual point of their own start with a gap that is too large. */
void pd_track_tighten_gaps(PdTrack *track);
/* Local, between rounds. Drops the points from `count` on. */
void pd_track_shorten(PdTrack *track, int64_t count);
/* Local. Gives back what only rounds need, once it has had its last. */
void pd_track_retire(PdTrack *track);
void pd_track_free(PdTrack *track);

/* Local. About how many columns have so many non-zeros between them. */
static inline double pd_support_columns(const PdTrack *track, int64_t nonzeros) {
    const PdModel *model = track->fit.model;
    return (double)nonzeros / (model->traits.is_separable ? 1 : model->outputs);
}

/* Local. The first point still to be solved; `count` if there is none. */
int64_t pd_track_next(const PdTrack *track);

/* Local. Whether the round in hand may go on to point k. */
bool pd_track_reaches(const PdTrack *track, int64_t k);

/* Gives the working set that has just been built to a solver, and puts the iterate at `start`. */
pardal_code pd_track_lay_out(PdTrack *track, const PdSolver *solver, const PdState *start);
/* The same for a set of only its support, with all rows on every rank. */
pardal_code pd_track_evaluate(PdTrack *track, const PdState *start);
void pd_track_load(PdTrack *track, const PdState *state);
/* As pd_working_set_store_later. */
pardal_code pd_track_store_later(PdTrack *track, PdState *state, double *nonzeros);
/* At a multiple of its null dual point. */
PdDualBound pd_null_dual_bound(const PdTrack *track, PdInfeasibility infeasibility);

/* The first half of a round. It chooses the working set and the solver. */
pardal_code pd_track_begin_round(PdTrack *track);
/* Then the tracks that are solving, all with one solver, take their lambdas in step, and leave a
 * dual candidate for each. `batch` has room for one iterate each. It spoils the list. */
pardal_code pd_solve_together(PdTrack **tracks, int count, PdIterate **batch);
/* The second half, once a sweep has answered the dual candidates. */
pardal_code pd_track_judge(PdTrack *track, const PdDualCandidate *dual_candidates);

/* In place of the second half. A better trial is kept, with the gap that the old dual point gives.
 */
pardal_code pd_track_abandon_round(PdTrack *track);

/* A first half that only evaluates `start`, which came from elsewhere, for the next point. */
pardal_code pd_track_adopt(PdTrack *track, const PdState *start);

#endif
