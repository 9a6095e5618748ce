/* The memory that pd_job_report takes, on rank 0. Local. */
#ifndef PD_REPORT_H
#define PD_REPORT_H

#include "study/job.h"

typedef struct {
    int m, ranks;
    int64_t lambdas, folds, covariates;
    int64_t spread_tables;         /* as in pd_duals_report */
    double nonzeros, all_nonzeros; /* of the largest solution, and of all together */
} PdReportSize;

double pd_report_bytes(const PdReportSize *size);

/* What reporting the job would take, once another round has been judged. */
double pd_bytes_to_report(const PdJob *job);

#endif
