/* A whole solve, path or cross-validation of one target. Its fits move in step, so one sweep serves
 * them all. A job makes no sweep itself: each step leaves dual candidates, which its batch answers.
 */
#ifndef PD_JOB_H
#define PD_JOB_H

#include "study/folds.h"
#include "study/track.h"

/* Folds that share a sweep. Each holds a score for every column, and a working set. */
enum { PD_MOST_FOLDS_AT_ONCE = 10 };

enum { PD_FINGERPRINT_BYTES = 17 };

typedef enum { PD_SOLVE, PD_PATH, PD_CV } PdJobKind;

static inline const char *pd_command_name(PdJobKind kind) {
    return kind == PD_SOLVE ? "solve" : kind == PD_PATH ? "path" : "cv";
}

typedef struct {
    PdJobKind kind;
    const PdMethod *method;
    /* Collective. Adds what only the problem's file knows to a result. */
    pardal_code (*annotate)(PdProblem *problem, const PdOptions *options, PdRecord *record);
    bool has_names; /* for it to add */
} PdJobOrder;

/* The unpenalised fits beside the result's own. */
typedef struct {
    bool is_done, has_covariates_alone, has_relaxed;
    PdPoint covariates_alone, relaxed;
} PdEvaluation;

/* A lambda that has been solved, and the norm of its residual. */
typedef struct {
    double lambda, residual, nonzeros;
} PdNoiseSample;

/* The search for the lambda of --sigma. */
typedef struct {
    double aim, norm_of_b;
    PdNoiseSample samples[3]; /* the latest first; lambda is 0 where there is none yet */
    double low, high;         /* that lambda is known to lie between these */
    int solves, stalls, near_misses;
    bool is_rough;           /* the lambda in hand gets only a few iterations, */
    int64_t most_iterations; /* and not these */
} PdNoiseSearch;

typedef struct {
    PdJobOrder order;
    PdArena arena;
    const PdOptions *options;
    const char *name; /* of its target, if the run has many; else NULL */
    int64_t targets;  /* in the run */

    PdSettings settings;
    PdProblem *problem;
    PdCounters counters;
    PdComm comm_at_start;

    /* Shared with the other jobs of its batch. */
    PdWork *work;
    PdStop *stop;
    PdGramCache *gram_cache; /* may be NULL */
    int in_batch, place;     /* the jobs, with this one; and its place among them */

    PdHistory history;
    char fingerprint[PD_FINGERPRINT_BYTES];
    uint64_t covariates_checksum; /* is added to that of A */

    double *lambdas;                  /* falling */
    int64_t lambda_count, grid_count; /* the second counts those past an early end too */
    const char *ended_by;
    PdNoiseSearch search;
    PdFolds folds;

    PdTrack *full;        /* fits all rows but those for validation, and gives the result */
    PdTrack *fold_tracks; /* the folds in hand, from `first_fold` */
    int fold_track_count;
    int64_t first_fold;
    PdTrack *refit; /* at the chosen lambda, on the validation rows too; NULL until it begins */
    PdDualCandidate *dual_candidates; /* of the full track, and then of the folds' */
    int dual_candidate_count;         /* those that wait for a sweep */

    bool has_begun, is_over; /* the first once it can be reported */
    const char *fault;       /* why it was given up, with no result; else NULL */

    PdEvaluation evaluation;

    /* Folds that are fitted again, for their predictions. */
    bool refits;
    int64_t refit_end; /* the folds from here on have theirs */
    double *prediction;
} PdJob;

/* The tracks in hand are the full one, and then the folds' or the refit. */
static inline int pd_track_count(const PdJob *job) {
    return 1 + job->fold_track_count + (job->refit != NULL);
}

static inline PdTrack *pd_track_at(const PdJob *job, int t) {
    return t == 0 ? job->full : job->refit ? job->refit : &job->fold_tracks[t - 1];
}

#endif
