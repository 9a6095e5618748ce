/* From a job to a result. */
#ifndef PD_REPORT_H
#define PD_REPORT_H

#include "study/job.h"

/* Collective. The job's result as it stands. */
pardal_code pd_job_report(PdJob *job, PdRecord **result);
/* Collective. The same, but it takes over the job's coefficients and dual points. */
pardal_code pd_job_last_report(PdJob *job, PdRecord **result);

typedef struct {
    double m; /* times the outputs */
    int ranks;
    int64_t lambdas, folds, covariates;
    int64_t spread_tables;         /* 0 unless the path is spread over the ranks */
    double nonzeros, all_nonzeros; /* of the largest solution, and of all together */
} PdReportSize;

/* Local. The memory that a report takes on rank 0. */
double pd_report_bytes(const PdReportSize *size);

/* Local. What reporting the job would take, once another round has been judged. */
double pd_bytes_to_report(const PdJob *job);
/* Local. What writing that report would take. */
double pd_bytes_to_write(const PdJob *job);

#endif
