#include "study/norms.h"

#include "study/ending.h"

/* This rank's part. The two parts of a complex entry are listed together, unless one is 0. */
static double l1_norm(const PdJob *job, const PdState *state) {
    double sum = 0;
    for (int64_t k = 0; k < state->count; k++) {
        bool is_pair = job->problem->is_real_form && k + 1 < state->count &&
                       state->column[k] / 2 == state->column[k + 1] / 2;
        sum += is_pair ? hypot(state->value[k], state->value[k + 1]) : fabs(state->value[k]);
        k += is_pair;
    }
    return sum;
}

void pd_put_norms(const PdJob *job, PdRecord *record) {
    if (!job->settings.model.loss->is_quadratic) return;
    PdComm *comm = job->work->comm;
    const PdState *own = &pd_own_point(job)->best;
    double norm = l1_norm(job, own);
    pd_sum(comm, &norm, 1);
    pd_put_real(record, "residual_norm", pd_residual_norm(own));
    pd_put_real(record, "l1_norm", norm);
    if (job->order.kind == PD_SOLVE) return;

    double *residuals = pd_put_reals(record, "path/residual_norm", NULL, job->lambda_count);
    double *norms = pd_put_reals(record, "path/l1_norm", NULL, job->lambda_count);
    if (pd_any(comm, !residuals || !norms)) return;
    for (int64_t k = 0; k < job->lambda_count && residuals && norms; k++) {
        residuals[k] = pd_residual_norm(&job->full->points[k].best);
        norms[k] = l1_norm(job, &job->full->points[k].best);
    }
    pd_sum(comm, norms, job->lambda_count);
}
