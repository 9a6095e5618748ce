/* What --resume knows the data by. Results record it, so it must never change. */
#include <stdio.h>

#include "base/mix.h"
#include "study/job.h"

/* Does not depend on which rank has which column. */
void pd_job_fingerprint(const PdJob *job, uint64_t matrix_checksum,
                        char text[PD_FINGERPRINT_BYTES]) {
    const PdProblem *problem = job->problem;
    const double *weights = pd_sample_weights(problem, job->work);
    uint64_t blocks = 0, rows = 0;
    for (int64_t g = 0;
         g < pd_block_count(problem) && (problem->groups.start || problem->penalty_weights); g++) {
        uint64_t block =
            pd_mix_real(problem->groups.start ? (uint64_t)problem->groups.labels[g] : 0,
                        pd_block_weight(problem, g));
        for (int64_t place = pd_first_place(problem, g); place < pd_first_place(problem, g + 1);
             place++)
            blocks +=
                pd_mix(block, (uint64_t)pd_global_index(&problem->a, pd_column_at(problem, place)));
    }
    for (int64_t j = 0; j < problem->a.local && (problem->lower || problem->upper); j++) {
        PdInterval bounds = pd_column_bounds(&job->settings.model, j);
        blocks += pd_mix_real(
            pd_mix_real(pd_mix(0, (uint64_t)pd_global_index(&problem->a, j)), bounds.lower),
            bounds.upper);
    }
    for (int i = 0; i < problem->a.m; i++)
        rows = pd_mix_real(pd_mix_real(rows, problem->b[i]), weights[i]);
    uint64_t all =
        pd_mix(pd_mix(matrix_checksum, rows), pd_total_checksum(job->work->comm, blocks));
    snprintf(text, PD_FINGERPRINT_BYTES, "%016llx", (unsigned long long)all);
}
