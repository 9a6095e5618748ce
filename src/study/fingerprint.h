/* What --resume knows a job by. Results record it, so it must never change. */
#ifndef PD_FINGERPRINT_H
#define PD_FINGERPRINT_H

#include "study/job.h"

/* Collective. Identifies the data, given the checksum of A. */
void pd_job_fingerprint(const PdJob *job, uint64_t matrix_checksum,
                        char text[PD_FINGERPRINT_BYTES]);

/* Local. The command and the model, which a resumed job must share. */
void pd_job_describe(const PdJob *job, PdRecord *record);

#endif
