#include "verify/formulas.h"

#include <math.h>

#include "base/error.h"

static pardal_code encode_target(PdAuditedModel *model) {
    double *s = model->s, *y = model->y, low = INFINITY, high = -INFINITY, above_low = 0;
    for (int i = 0; i < model->m; i++)
        if (s[i] > 0) low = fmin(low, y[i]), high = fmax(high, y[i]);
    for (int i = 0; i < model->m; i++) above_low += s[i] > 0 ? s[i] * (y[i] - low) : 0;
    if (model->intercept && !model->logistic) model->offset = low + above_low / model->weight;
    for (int i = 0; i < model->m; i++) {
        if (s[i] + model->held_out[i] == 0) continue;
        if (model->logistic && (y[i] == low) == (y[i] == high))
            return pd_fail(PARDAL_ERROR_INPUT,
                           "the result is of a logistic fit, but the target does not have two "
                           "classes; give the target that it was fitted to");
        y[i] = !model->logistic ? y[i] - model->offset : y[i] == high ? 1 : -1;
    }
    return PARDAL_OK;
}

pardal_code pd_audited_rows(PdAuditedModel *model, PdArena *arena, const double *b,
                            const double *weights, const double *user_offset,
                            const double *validation) {
    model->s = pd_take_reals(arena, model->m);
    model->held_out = pd_take_reals(arena, model->m);
    model->y = pd_take_reals(arena, model->m);
    model->o = pd_take_reals(arena, model->m);
    if (arena->code) return arena->code;
    for (int i = 0; i < model->m; i++) {
        double weight = weights ? weights[i] : 1, o = user_offset ? user_offset[i] : 0;
        if (weight == 0) continue;
        (validation && validation[i] == 1 ? model->held_out : model->s)[i] = weight;
        model->weight += model->s[i];
        model->rows_in_use += model->s[i] > 0;
        model->y[i] = model->logistic ? b[i] : b[i] - o;
        model->o[i] = model->logistic ? o : 0;
    }
    if (model->rows_in_use == 0)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "no row is left to train on; give the data that the result was fitted to");
    return encode_target(model);
}

double pd_audited_loss(const PdAuditedModel *model, const double *z) {
    double sum = 0;
    for (int i = 0; i < model->m; i++) {
        if (model->s[i] == 0) continue;
        double miss = model->y[i] - z[i], margin = model->y[i] * (z[i] + model->o[i]);
        sum += model->s[i] * (!model->logistic ? miss * miss / 2
                              : margin > 0     ? log1p(exp(-margin))
                                               : log1p(exp(margin)) - margin);
    }
    return sum;
}

void pd_audited_residual(const PdAuditedModel *model, const double *z, double *theta) {
    for (int i = 0; i < model->m; i++) {
        double y = model->y[i];
        theta[i] =
            model->s[i] * (model->logistic ? y / (1 + exp(y * (z[i] + model->o[i]))) : y - z[i]);
    }
}

static double entropy(double p) {
    return p > 0 && p < 1 ? -p * log(p) - (1 - p) * log1p(-p) : 0;
}

double pd_audited_dual(const PdAuditedModel *model, const double *theta, double scale) {
    double sum = 0;
    for (int i = 0; i < model->m; i++) {
        if (model->s[i] == 0) continue;
        double t = scale * theta[i] / model->s[i], y = model->y[i];
        sum += model->s[i] * (model->logistic ? entropy(y * t) - t * model->o[i] : t * (y - t / 2));
    }
    return sum;
}

void pd_audited_clip(const PdAuditedModel *model, double *theta) {
    for (int i = 0; i < model->m; i++) {
        double s = model->s[i], y = model->y[i];
        if (s == 0 || !(fabs(theta[i]) <= 1e150)) theta[i] = 0;
        if (model->logistic) theta[i] = y * fmin(fmax(y * theta[i], 0), s);
    }
}

void pd_audited_curvature(const PdAuditedModel *model, const double *theta, double *curvature) {
    for (int i = 0; i < model->m; i++) {
        double s = model->s[i];
        curvature[i] = model->logistic && s > 0 ? fabs(theta[i]) * (1 - fabs(theta[i]) / s) : s;
    }
}

double pd_audited_length(const PdAuditedModel *model, const double *theta) {
    double sum = 0;
    for (int i = 0; i < model->m; i++)
        if (model->s[i] > 0) sum += theta[i] / model->s[i] * theta[i];
    return sqrt(sum);
}
