/* A whole solve, path or cross-validation. Its fits move in step, so one sweep serves them all. */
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
} PdJobOrder;

typedef struct {
    PdJobOrder order;
    PdArena arena;
    const PdOptions *options;

    PdSettings settings;
    PdProblem *problem;
    PdWork work;
    PdCounters counters;
    PdStop stop;
    PdComm comm_at_start;

    PdHistory history;
    char fingerprint[PD_FINGERPRINT_BYTES];
    uint64_t covariates_checksum; /* is added to that of A */

    double *lambdas;                  /* falling */
    int64_t lambda_count, grid_count; /* the second counts those past an early end too */
    const char *ended_by;
    PdFolds folds;

    PdTrack *full;        /* fits all rows but those for validation, and gives the result */
    PdTrack *fold_tracks; /* the folds in hand, from `first_fold` */
    int fold_track_count;
    int64_t first_fold;
    PdProbe *probes; /* of the full track, and then of the folds' */
    bool refits;     /* folds are being fitted again, for their predictions */
} PdJob;

/* The tracks in hand are the folds' and the full one, which comes first. */
static inline int pd_track_count(const PdJob *job) {
    return 1 + job->fold_track_count;
}

static inline PdTrack *pd_track_at(const PdJob *job, int t) {
    return t == 0 ? job->full : &job->fold_tracks[t - 1];
}

/* Collective. */
pardal_code pd_run_job(PdProblem *problem, const PdOptions *options, PdJobOrder order,
                       PdRecord **result);

/* Collective; in fingerprint.c. Identifies the data, given the checksum of A. */
void pd_job_fingerprint(const PdJob *job, uint64_t matrix_checksum,
                        char text[PD_FINGERPRINT_BYTES]);

/* Collective; in report.c. The job's result as it stands. */
pardal_code pd_job_report(PdJob *job, PdRecord **result);
/* Local; in report.c. The command and the model, which a resumed job must share. */
void pd_job_describe(const PdJob *job, PdRecord *record);

#endif
