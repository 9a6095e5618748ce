/* A whole solve, path or cross-validation. Its fits move in step, so one sweep serves them all. */
#ifndef PD_JOB_H
#define PD_JOB_H

#include "study/folds.h"
#include "study/track.h"

/* Folds that share a sweep. Each holds a score for every column, and a working set. */
enum { PD_MOST_FOLDS_AT_ONCE = 10 };

enum { PD_FINGERPRINT_BYTES = 17 };

typedef enum { PD_SOLVE, PD_PATH, PD_CV } PdJobKind;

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

    double *lambdas; /* falling */
    int64_t lambda_count;
    PdFolds folds;

    PdTrack *full;        /* fits all rows, and gives the result */
    PdTrack *fold_tracks; /* the folds in hand, from `first_fold` */
    int fold_track_count;
    int64_t first_fold;
    PdProbe *probes; /* of the full track, and then of the folds' */
} PdJob;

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
