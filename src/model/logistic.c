/* l(b, z) = log(1 + exp(-b z)), b = +-1. Then alpha = s b p, where p in (0, 1) is the chance that
 * the model gives to the wrong class, and the dual value is the entropy of p. */
#include <math.h>

#include "base/error.h"
#include "base/vector.h"
#include "model/loss.h"

/* Iterates keep p in here, where its logit and curvature are finite and not zero. */
static const double least_p = 1e-100, greatest_p = 1 - 1e-15;

static double probability(double z) {
    return z >= 0 ? 1 / (1 + exp(-z)) : exp(z) / (1 + exp(z));
}

static double inside(double p) {
    return p < least_p ? least_p : p > greatest_p ? greatest_p : p;
}

static double chance(const PdRows *rows, const double *alpha, int i) {
    return inside(rows->b[i] * alpha[i] / rows->s[i]);
}

static pardal_code examine(const PdRows *raw, bool intercept, PdEncoding *encoding) {
    (void)intercept;
    double low = INFINITY, high = -INFINITY;
    for (int i = 0; i < raw->m; i++)
        if (raw->s[i] > 0) low = fmin(low, raw->b[i]), high = fmax(high, raw->b[i]);
    if (low == high)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the logistic loss needs two classes, but every row in use has the one "
                       "label %g; check the target and the sample weights",
                       low);
    for (int i = 0; i < raw->m; i++)
        if (raw->s[i] > 0 && raw->b[i] != low && raw->b[i] != high)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "the logistic loss needs two classes, but the target has three or more "
                           "labels (%g, %g, %g); merge them into two, or use --loss squared",
                           low, raw->b[i], high);
    *encoding = (PdEncoding){.class_count = 2, .classes = {low, high}};
    return PARDAL_OK;
}

static double encode(const PdEncoding *encoding, double value) {
    return value == encoding->classes[1] ? 1 : value == encoding->classes[0] ? -1 : NAN;
}

static double best_constant(const PdRows *rows) {
    double weights[2] = {0};
    for (int i = 0; i < rows->m; i++) weights[rows->b[i] > 0] += rows->s[i];
    return log(weights[1] / weights[0]);
}

static double value(const PdRows *rows, const double *z) {
    double sum = 0;
    for (int i = 0; i < rows->m; i++) {
        double margin = rows->b[i] * z[i];
        if (rows->s[i] > 0) sum += rows->s[i] * (log1p(exp(-fabs(margin))) + pd_fmax(-margin, 0));
    }
    return sum;
}

static double dual_value(const PdRows *rows, const double *alpha) {
    double sum = 0;
    for (int i = 0; i < rows->m; i++) {
        if (alpha[i] == 0) continue;
        double p = rows->b[i] * alpha[i] / rows->s[i];
        if (!(p > 0 && p <= 1)) return -INFINITY;
        if (p < 1) sum -= rows->s[i] * (p * log(p) + (1 - p) * log1p(-p));
    }
    return sum;
}

static void residual(const PdRows *rows, const double *z, double *alpha) {
    for (int i = 0; i < rows->m; i++)
        alpha[i] = rows->s[i] * rows->b[i] * inside(probability(-rows->b[i] * z[i]));
}

static void predictor(const PdRows *rows, const double *alpha, double *z) {
    for (int i = 0; i < rows->m; i++) {
        double p = rows->s[i] > 0 ? chance(rows, alpha, i) : 0.5;
        z[i] = rows->b[i] * log((1 - p) / p);
    }
}

static void row_scale(const PdRows *rows, const double *alpha, double *scale) {
    for (int i = 0; i < rows->m; i++) {
        double p = rows->s[i] > 0 ? chance(rows, alpha, i) : 0;
        scale[i] = sqrt(rows->s[i] * p * (1 - p));
    }
}

/* Where Newton's step in p is far from the step that it stands for in the logit, go toward the
 * latter. Otherwise one row near 0 or 1 would cut the step short for all. */
static double bent_target(double p, double step, double allowance) {
    double logit_step = step / (p * (1 - p)), straight = p + step;
    if (fabs(logit_step) < 0.5) return straight;
    double curved = probability(log(p / (1 - p)) + logit_step);
    double target = straight + fmax(-allowance, fmin(allowance, curved - straight));
    double low = fmin(fmax(curved, 1e-6 * p), 0.1 * p);
    double high = fmax(fmin(curved, 1 - 1e-6 * (1 - p)), 1 - 0.1 * (1 - p));
    return inside(fmax(low, fmin(high, target)));
}

static double confine(const PdRows *rows, const double *alpha, const double *gradient, double *d,
                      double *bent) {
    double typical = sqrt(pd_dot(rows->m, d, d) / rows->m);
    for (int i = 0; i < rows->m; i++) {
        bent[i] = d[i];
        if (rows->s[i] == 0) continue;
        double p = chance(rows, alpha, i), step = rows->b[i] * d[i] / rows->s[i];
        double target = bent_target(p, step, 0.03 * typical / rows->s[i]);
        if (target != p + step) bent[i] = rows->s[i] * rows->b[i] * (target - p);
    }
    if (pd_dot(rows->m, bent, gradient) < 0.1 * pd_dot(rows->m, d, gradient)) {
        pd_copy(rows->m, bent, d);
        return 1;
    }
    double longest = 1;
    for (int i = 0; i < rows->m; i++) {
        if (d[i] == 0) continue;
        double p = chance(rows, alpha, i), step = rows->b[i] * d[i] / rows->s[i];
        longest = fmin(longest, 0.99 * (step < 0 ? p : 1 - p) / fabs(step));
    }
    return longest;
}

const PdLoss pd_logistic_loss = {
    .name = "logistic",
    .classifies = true,
    .examine = examine,
    .encode = encode,
    .best_constant = best_constant,
    .value = value,
    .dual_value = dual_value,
    .residual = residual,
    .predictor = predictor,
    .row_scale = row_scale,
    .confine = confine,
    .probability = probability,
    .error_name = "mean_deviance",
};
