/* l(b, z) = log(1 + exp(-b z)), b = +-1. Then alpha = s b p, where p in [0, 1] is the chance that
 * the model gives to the wrong class, and the dual value is the entropy of p. */
#include <math.h>

#include "base/error.h"
#include "base/vector.h"
#include "model/loss.h"

/* A row that is surely misclassified has a gradient and no curvature. It counts as having this. */
static const double least_curvature_of_miss = 1e-3;
/* A row surer of its class than this has no say in the fit, and would only bring denormals. */
static const double greatest_margin = 200;

static double probability(double z) {
    return z >= 0 ? 1 / (1 + exp(-z)) : exp(z) / (1 + exp(z));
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
                           "labels (%g, %g, %g); merge them into two, or use --loss multinomial",
                           low, raw->b[i], high);
    *encoding = (PdEncoding){.class_count = 2, .classes = {low, high}};
    return PARDAL_OK;
}

static double encode(const PdEncoding *encoding, double value) {
    return value == encoding->classes[1] ? 1 : value == encoding->classes[0] ? -1 : NAN;
}

static double best_constant(const PdRows *rows, int output) {
    (void)output;
    double weights[2] = {0}, offsets = 0;
    for (int i = 0; i < rows->m; i++) {
        weights[rows->b[i] > 0] += rows->s[i];
        offsets += rows->s[i] * pd_row_offset(rows, i);
    }
    return log(weights[1] / weights[0]) - offsets / (weights[0] + weights[1]);
}

static double size(const PdRows *rows) {
    return pd_sum_of(rows->m, rows->s);
}

static double dual_value(const PdRows *rows, const double *alpha) {
    double sum = 0;
    for (int i = 0; i < rows->m; i++) {
        if (alpha[i] == 0) continue;
        double p = rows->b[i] * alpha[i] / rows->s[i];
        if (!(p >= 0 && p <= 1)) return -INFINITY;
        if (p > 0 && p < 1) sum -= rows->s[i] * (p * log(p) + (1 - p) * log1p(-p));
    }
    return rows->offset ? sum - pd_dot(rows->m, alpha, rows->offset) : sum;
}

/* Rows of equal weight share one logarithm: 1 + excess is the product of their 1 + odds. */
static double residual(const PdRows *rows, const double *z, double *alpha) {
    static const double most_excess = 1e6;
    double sum = 0, excess = 0, weight = 0;
    for (int i = 0; i < rows->m; i++) {
        double margin = rows->b[i] * (z[i] + pd_row_offset(rows, i)), s = rows->s[i];
        alpha[i] = 0;
        if (s == 0 || margin > greatest_margin) continue;
        if (s != weight || excess > most_excess)
            sum += weight * log1p(excess), excess = 0, weight = s;
        double odds = exp(-fabs(margin));
        alpha[i] = s * rows->b[i] * ((margin > 0 ? odds : 1) / (1 + odds));
        excess += odds + excess * odds;
        sum += s * pd_fmax(-margin, 0);
    }
    return sum + weight * log1p(excess);
}

static void curvature(const PdRows *rows, const double *alpha, double *out) {
    for (int i = 0; i < rows->m; i++) {
        double miss = fabs(alpha[i]);
        out[i] = miss > 0 ? miss * pd_fmax(1 - miss / rows->s[i], least_curvature_of_miss) : 0;
    }
}

static bool clip(const PdRows *rows, double *alpha) {
    bool outside = false;
    for (int i = 0; i < rows->m; i++) {
        double miss = rows->b[i] * alpha[i];
        if (miss >= 0 && miss <= rows->s[i]) continue;
        alpha[i] = miss > 0 ? rows->b[i] * rows->s[i] : 0;
        outside = true;
    }
    return outside;
}

const PdLoss pd_logistic_loss = {
    .name = "logistic",
    .classifies = true,
    .examine = examine,
    .encode = encode,
    .best_constant = best_constant,
    .size = size,
    .dual_value = dual_value,
    .residual = residual,
    .curvature = curvature,
    .clip = clip,
    .response = probability,
    .response_name = "probability",
    .separated_from = "the other class",
    .complete_separation = "separate the two classes completely",
    .error_name = "mean_deviance",
};
