/* l(b, z) = log(sum of exp(z_k)) - z_b, for the class b of K. Then alpha = s (y - p), where y marks
 * the class and p holds the chances that the model gives, and the dual value is p's entropy. */
#include "base/error.h"
#include "base/vector.h"
#include "model/loss.h"

/* As for the logistic loss. */
static const double least_curvature_of_miss = 1e-3, greatest_margin = 200;
/* The intercept of a class that no row has, whose optimum is minus infinity. */
static const double intercept_of_absent = -100;

static pardal_code examine(const PdRows *raw, bool intercept, PdEncoding *encoding) {
    (void)intercept, (void)encoding;
    for (int i = 0, first = -1; i < raw->m; i++) {
        if (raw->s[i] == 0) continue;
        if (first >= 0 && raw->b[i] != raw->b[first]) return PARDAL_OK;
        first = i;
    }
    return pd_fail(PARDAL_ERROR_INPUT,
                   "the multinomial loss needs two or more classes, but every row in use has the "
                   "same; check the target and the sample weights");
}

static double size(const PdRows *rows) {
    return pd_sum_of(rows->m, rows->s);
}

static double best_constant(const PdRows *rows, int output) {
    double weight = 0;
    for (int i = 0; i < rows->m; i++) weight += rows->b[i] == output ? rows->s[i] : 0;
    return weight > 0 ? log(weight / size(rows)) : intercept_of_absent;
}

/* The entry of the row's own class is taken from the others', which have more digits. */
static double dual_value(const PdRows *rows, const double *alpha) {
    double sum = 0;
    for (int64_t i = 0, m = rows->m; i < m; i++) {
        double miss = 0, entropy = 0;
        for (int k = 0; k < rows->outputs && rows->s[i] > 0; k++) {
            double p = k == rows->b[i] ? 0 : -alpha[k * m + i] / rows->s[i];
            if (!(p >= 0)) return -INFINITY;
            if (p > 0) miss += p, entropy -= p * log(p);
        }
        sum += rows->s[i] * (miss < 1 ? entropy - (1 - miss) * log1p(-miss) : entropy);
    }
    return sum;
}

static double residual_of_row(const PdRows *rows, int64_t i, const double *z, double *alpha) {
    int64_t m = rows->m, own = (int64_t)rows->b[i], best = own;
    for (int64_t k = 0; k < rows->outputs; k++)
        if (z[k * m] > z[best * m]) best = k;
    double rest = 0, miss = 0;
    for (int64_t k = 0; k < rows->outputs; k++) {
        double margin = z[best * m] - z[k * m];
        alpha[k * m] = k == best ? 1 : margin > greatest_margin ? 0 : exp(-margin);
        rest += k == best ? 0 : alpha[k * m];
    }
    double factor = -rows->s[i] / (1 + rest);
    for (int64_t k = 0; k < rows->outputs; k++)
        if (k != own) miss -= alpha[k * m] *= factor;
    alpha[own * m] = miss;
    return rows->s[i] * (log1p(rest) + (z[best * m] - z[own * m]));
}

static double residual(const PdRows *rows, const double *z, double *alpha) {
    double sum = 0;
    for (int64_t i = 0; i < rows->m; i++) {
        if (rows->s[i] > 0) sum += residual_of_row(rows, i, z + i, alpha + i);
        for (int64_t k = 0; k < rows->outputs && rows->s[i] == 0; k++) alpha[k * rows->m + i] = 0;
    }
    return sum;
}

static void curvature(const PdRows *rows, const double *alpha, double *out) {
    for (int64_t k = 0, m = rows->m; k < rows->outputs; k++)
        for (int64_t i = 0; i < m; i++) {
            double miss = fabs(alpha[k * m + i]);
            out[k * m + i] =
                miss > 0 ? miss * pd_fmax(1 - miss / rows->s[i], least_curvature_of_miss) : 0;
        }
}

/* s p_k (v_k - p'v). The mean is measured from the row's own class, where p is often near 1. */
static void hessian(const PdRows *rows, const double *alpha, const double *v, double *out) {
    for (int64_t i = 0, m = rows->m, own = 0; i < m; i++) {
        double s = rows->s[i], mean = 0;
        own = s > 0 ? (int64_t)rows->b[i] : 0;
        double origin = v[own * m + i];
        for (int64_t k = 0; k < rows->outputs; k++)
            mean -= alpha[k * m + i] * (v[k * m + i] - origin);
        mean = s > 0 ? mean / s : 0;
        for (int64_t k = 0; k < rows->outputs; k++)
            out[k * m + i] = -alpha[k * m + i] * (v[k * m + i] - origin - mean);
        out[own * m + i] -= s * mean;
    }
}

const PdLoss pd_multinomial_loss = {
    .name = "multinomial",
    .target = PD_CLASSES,
    .examine = examine,
    .best_constant = best_constant,
    .size = size,
    .dual_value = dual_value,
    .residual = residual,
    .curvature = curvature,
    .hessian = hessian,
    .response_name = "probability",
    .separated_from = "one of the classes",
    .complete_separation = "separate a class completely from the others",
    .error_name = "mean_deviance",
};
