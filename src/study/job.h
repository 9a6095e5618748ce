/* A whole solve, path or cross-validation. Its fits move in step, so one sweep serves them all. */
#ifndef PD_JOB_H
#define PD_JOB_H

#include "study/folds.h"
#include "study/track.h"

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
    PdSession session;
    PdHistory history;
    char fingerprint[17];

    double *lambdas; /* falling */
    int64_t lambda_count;
    PdFolds folds;

    /* Track 0 fits all rows. Those after it are the folds in hand, from `first_fold`. */
    PdTrack *tracks;
    int track_count;
    int64_t first_fold;
    PdProbe *probes;
    int *probe_counts;
} PdJob;

/* Collective. */
pardal_code pd_run_job(PdProblem *problem, const PdOptions *options, PdJobOrder order,
                       PdRecord **result);

/* Collective; in report.c. The job's result as it stands. */
pardal_code pd_job_report(PdJob *job, PdRecord **result);
/* Local; in report.c. The command and the model, which a resumed job must share. */
void pd_job_describe(const PdJob *job, PdRecord *record);

#endif
