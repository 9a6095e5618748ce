/* From a job to a result. */
#ifndef PD_REPORT_H
#define PD_REPORT_H

#include "study/job.h"

/* Collective. The job's result as it stands. */
pardal_code pd_job_report(PdJob *job, PdRecord **result);

typedef struct {
    int m, ranks;
    int64_t lambdas, folds, covariates;
    int64_t spread_tables;         /* as in pd_duals_report */
    double nonzeros, all_nonzeros; /* of the largest solution, and of all together */
} PdReportSize;

/* Local. The memory that a report takes on rank 0. */
double pd_report_bytes(const PdReportSize *size);

/* Local. What reporting the job would take, once another round has been judged. */
double pd_bytes_to_report(const PdJob *job);

#endif
