#include "solvers/prediction.h"

#include "base/vector.h"

static bool has_trend(const PdIterate *it) {
    return it->trend.lambda == it->task.lambda;
}

bool pd_propose_prediction(PdIterate *it, PdTrial *trial) {
    if (!has_trend(it)) return false;
    const PdBlocks *blocks = pd_set_blocks(it->set);
    int64_t count = pd_coefficients(it->set);
    double *w = trial->w, *cut = it->block_work;
    for (int64_t j = 0; j < count; j++) cut[j] = w[j] = it->w[j] + it->trend.w[j];
    /* A block that is 0 now, or would pass through 0, has left. */
    for (int64_t g = 0; g < blocks->count; g++) {
        int64_t first = pd_block_start(blocks->start, g),
                end = pd_block_start(blocks->start, g + 1);
        double along = 0;
        for (int64_t j = first; j < end; j++) along += w[j] * it->w[j];
        for (int64_t j = first; j < end; j++)
            w[j] = along > 0 ? pd_within_bounds(blocks, j, w[j]) : 0;
    }
    pd_axpy(count, -1, w, cut);
    pd_apply(it->set, &it->fit->space, cut, trial->z);
    for (int64_t i = 0; i < pd_length(&it->fit->space); i++)
        trial->z[i] = it->z[i] + it->trend.z[i] - trial->z[i];
    pd_evaluate_later(it, trial);
    return true;
}

bool pd_take_prediction(PdIterate *it, PdTrial *trial) {
    if (!(pd_trial_objective(it, trial) < pd_iterate_objective(it))) return false;
    pd_take_trial(it, trial);
    return true;
}

bool pd_predict_products(const PdIterate *it, double *At_alpha) {
    for (int64_t j = 0; j < it->set->part.columns.count && has_trend(it); j++)
        At_alpha[j] = it->At_alpha[j] + it->trend.At_alpha[j];
    return has_trend(it);
}

void pd_predict_alpha(PdIterate *it) {
    int64_t length = pd_length(&it->fit->space);
    if (pd_predict_products(it, it->At_alpha)) {
        pd_axpy(length, 1, it->trend.alpha, it->alpha);
    } else if (it->task.lambda < it->alpha_lambda) {
        /* This keeps the same columns active. */
        pd_scale(length, it->task.lambda / it->alpha_lambda, it->alpha);
        pd_scale(it->set->part.columns.count, it->task.lambda / it->alpha_lambda, it->At_alpha);
    }
}
