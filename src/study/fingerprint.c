#include "study/fingerprint.h"

#include <stdio.h>

#include "base/mix.h"
#include "study/ending.h"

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
    for (int64_t i = problem->a.m; i < (int64_t)problem->a.m * problem->samples.joint_targets; i++)
        rows = pd_mix_real(rows, problem->b[i]);
    uint64_t all =
        pd_mix(pd_mix(matrix_checksum, rows), pd_total_checksum(job->work->comm, blocks));
    snprintf(text, PD_FINGERPRINT_BYTES, "%016llx", (unsigned long long)all);
}

static void put_bound(PdRecord *record, const char *flag, const char *name, const double *by_column,
                      double for_all) {
    pd_put_integer(record, flag, by_column || isfinite(for_all));
    if (!by_column && isfinite(for_all)) pd_put_real(record, name, for_all);
}

void pd_job_describe(const PdJob *job, PdRecord *record) {
    const PdProblem *problem = job->problem;
    const PdOptions *options = job->options;
    pd_put_text(record, "command", pd_command_name(job->order.kind));
    pd_put_integer(record, "m", problem->a.m);
    pd_put_integer(record, "n", pd_full_width(&problem->a));
    pd_put_text(record, "loss", options->loss);
    bool of_times = options->loss_target == PD_TIMES;
    if (of_times) pd_put_text(record, "ties", options->ties);
    if (of_times) pd_put_integer(record, "has_start", problem->samples.given[PD_START] != NULL);
    if (of_times) pd_put_integer(record, "has_strata", problem->samples.given[PD_STRATUM] != NULL);
    if (pd_get(problem->samples.facts, "num_outputs")) {
        pd_put_integer(record, "num_outputs", pd_outputs(problem));
        pd_put_integer(record, "multi_task", options->multi_task);
    }
    pd_put_integer(record, "fit_intercept", options->intercept && !of_times);
    pd_put_integer(record, "standardize", options->standardize);
    pd_put_integer(record, "nonnegative", options->nonnegative);
    pd_put_real(record, "l1_ratio", options->l1_ratio);
    pd_put_real(record, "group_l1_ratio", options->group_l1_ratio);
    put_bound(record, "has_lower", "lower", problem->lower, options->lower.value);
    put_bound(record, "has_upper", "upper", problem->upper, options->upper.value);
    pd_put_integer(record, "has_sample_weights", problem->samples.given[PD_WEIGHT] != NULL);
    pd_put_integer(record, "has_penalty_weights", problem->penalty_weights != NULL);
    pd_put_integer(record, "has_groups", problem->groups.start != NULL);
    pd_put_integer(record, "num_covariates", job->settings.model.covariates.count);
    pd_put_integer(record, "has_offset", pd_offset(problem) != NULL);
    pd_put_integer(record, "has_validation", pd_validation(problem) != NULL);
    pd_put_integer(record, "has_sigma", options->sigma >= 0);
    if (options->sigma >= 0) pd_put_real(record, "sigma", options->sigma);
    if (pd_job_chooses(job)) pd_put_text(record, "metric", options->metric);
}
