#include "study/separation.h"

#include "base/vector.h"

/* A row whose curvature is under this share of the loss's scale is taken to be separated. */
static const double saturated = 1e-8;

/* No covariate has a hazard ratio of exp of this, unless its optimum is infinite. */
static const double widest_log_hazard = 16;

/* Whether the rows of positive `weight` are fitted so well that the others have most of the loss.
 * Its infimum is then 0, and no gap relative to it can be certified. */
static bool is_loss_vanishing(const PdTrack *track, const double *weight) {
    const PdIterate *it = &track->iterate;
    PdRows others = track->fit.rows;
    others.s = weight;
    double loss = track->fit.model->loss->residual(&others, it->z, track->work->whole);
    return loss <= it->loss / 2 + track->fit.rounding_floor;
}

/* The fit has run the coefficients out along any direction that separates. Where it
 * has, only the separated rows could pin them down. */
static PdSeparation find_among_rows(const PdTrack *track, int *separated_rows) {
    const PdIterate *it = &track->iterate;
    const PdRows *rows = &track->fit.rows;
    const PdLoss *loss = track->fit.model->loss;
    double *weight = it->row_work, scale = loss->size(rows) / track->fit.weights.total;
    double least = saturated * (scale > 0 ? scale : 1);
    bool all_right = loss->classifies;
    loss->curvature(rows, it->residual, weight);
    for (int i = 0; i < rows->m; i++) {
        weight[i] = weight[i] > least * rows->s[i] ? rows->s[i] : 0;
        all_right &= rows->s[i] == 0 || rows->b[i] * it->z[i] > 0;
        *separated_rows += weight[i] < rows->s[i];
    }
    if (all_right) return PD_SEPARATED;
    if (*separated_rows == 0 || !pd_free_columns_need_other_rows(&track->fit.free, rows, weight))
        return PD_OVERLAPPING;
    return is_loss_vanishing(track, weight) ? PD_SEPARATED : PD_PARTLY_SEPARATED;
}

/* A class that no training row has is ruled out everywhere, and rightly so. */
static PdSeparation find_among_classes(const PdTrack *track, int *separated_rows) {
    const PdIterate *it = &track->iterate;
    const PdRows *rows = &track->fit.rows;
    PdSeparation found = PD_OVERLAPPING;
    for (int64_t k = 0, m = rows->m; k < rows->outputs; k++) {
        double *weight = it->row_work;
        int sure = 0, members = 0;
        for (int64_t i = 0; i < m; i++) {
            weight[i] = fabs(it->dual[k * m + i]) > saturated * rows->s[i] ? rows->s[i] : 0;
            sure += weight[i]<rows->s[i], members += rows->s[i]> 0 && rows->b[i] == (double)k;
        }
        if (members == 0 || sure == 0) continue;
        if (sure == track->fit.rows_in_use) return PD_SEPARATED;
        if (pd_free_columns_need_other_rows(&track->fit.free, rows, weight))
            found = PD_PARTLY_SEPARATED, *separated_rows = (int)pd_max(*separated_rows, sure);
    }
    return found;
}

static PdSeparation find_among_times(const PdTrack *track, int *separated_rows) {
    const PdIterate *it = &track->iterate;
    const PdRows *rows = &track->fit.rows;
    if (it->loss <= sqrt(saturated) * track->fit.size || pd_dot(rows->m, it->dual, it->dual) == 0)
        return PD_SEPARATED;
    double low = INFINITY, high = -INFINITY;
    for (int i = 0; i < rows->m; i++)
        if (rows->s[i] > 0) low = fmin(low, it->z[i]), high = fmax(high, it->z[i]);
    for (int i = 0; i < rows->m; i++)
        *separated_rows += rows->s[i] > 0 && 2 * it->z[i] < low + high;
    return high - low > widest_log_hazard ? PD_PARTLY_SEPARATED : PD_OVERLAPPING;
}

PdSeparation pd_find_separation(const PdTrack *track, int *rows) {
    const PdLoss *loss = track->fit.model->loss;
    return loss->target == PD_CLASSES ? find_among_classes(track, rows)
           : loss->target == PD_TIMES ? find_among_times(track, rows)
                                      : find_among_rows(track, rows);
}
