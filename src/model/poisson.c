/* l(b, z) = exp(z) - b z + b log b - b, half the deviance of b >= 0 from the mean mu = exp(z). Then
 * alpha = s (b - mu). Near mu = b the terms cancel, so there they are written in mu / b. */
#include <math.h>

#include "base/error.h"
#include "base/vector.h"
#include "model/loss.h"

/* A row whose mean is far below its count has a gradient and no curvature. It counts as having this
 * share of its gradient. */
static const double least_curvature_of_miss = 1e-6;
/* A mean below the exponential of this has no say in the fit, and would only bring denormals. */
static const double least_log_mean = -300;
/* Squares of residuals must stay finite. */
static const double largest_count = 1e100, largest_bare_offset = 200;
/* Exposures that differ by more than the exponential of this were hardly given as logarithms. */
static const double widest_likely_offsets = 50;

static pardal_code check(const PdRows *raw) {
    for (int i = 0; i < raw->m; i++)
        if (raw->s[i] > 0 && !(raw->b[i] >= 0 && raw->b[i] <= largest_count))
            return pd_fail(PARDAL_ERROR_INPUT,
                           "the Poisson loss needs counts or rates, but row %d (counting from 0) "
                           "of the target is %g; %s",
                           i, raw->b[i],
                           raw->b[i] < 0 ? "correct it, or mark it as missing" : "rescale it");
    return PARDAL_OK;
}

static double size(const PdRows *rows) {
    return pd_dot(rows->m, rows->s, rows->b);
}

/* Of `sign` times the offsets of the rows in use. */
static double largest_offset(const PdRows *rows, double sign) {
    double largest = -INFINITY;
    for (int i = 0; i < rows->m; i++)
        if (rows->s[i] > 0) largest = pd_fmax(largest, sign * pd_row_offset(rows, i));
    return largest;
}

static pardal_code examine(const PdRows *raw, bool intercept, PdEncoding *encoding) {
    *encoding = (PdEncoding){0};
    if (intercept && size(raw) == 0)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "every count in use is 0, so the intercept of the Poisson loss has no "
                       "finite optimum; check the target and the sample weights");
    if (!intercept && largest_offset(raw, 1) > largest_bare_offset)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "an offset of %g stands for a mean of exp(%g); give the logarithm of the "
                       "exposure, or add --intercept",
                       largest_offset(raw, 1), largest_offset(raw, 1));
    return PARDAL_OK;
}

static const char *doubt(const PdRows *rows) {
    return largest_offset(rows, 1) + largest_offset(rows, -1) > widest_likely_offsets
               ? "the offsets make the rows' means differ by a factor of over 1e21; the Poisson "
                 "loss takes the logarithm of an exposure, and not the exposure itself"
               : NULL;
}

static double encode(const PdEncoding *encoding, double value) {
    (void)encoding;
    return value;
}

static double best_constant(const PdRows *rows, int output) {
    (void)output;
    double top = largest_offset(rows, 1), exposure = 0;
    for (int i = 0; i < rows->m; i++)
        if (rows->s[i] > 0) exposure += rows->s[i] * exp(pd_row_offset(rows, i) - top);
    return log(size(rows) / exposure) - top;
}

static double x_log_x(double x) {
    return x > 0 ? x * log(x) : 0;
}

static double dual_value(const PdRows *rows, const double *alpha) {
    double sum = 0;
    for (int i = 0; i < rows->m; i++) {
        if (alpha[i] == 0) continue;
        double s = rows->s[i], b = rows->b[i], t = alpha[i] / s, o = pd_row_offset(rows, i);
        if (!(alpha[i] <= s * b)) return -INFINITY;
        sum += s * (fabs(t) < b / 2 ? t * (log(b) - o) - (t + (b - t) * log1p(-t / b))
                                    : x_log_x(b) - x_log_x(b - t) - t * (1 + o));
    }
    return sum;
}

static double residual(const PdRows *rows, const double *z, double *alpha) {
    double sum = 0;
    for (int i = 0; i < rows->m; i++) {
        double s = rows->s[i], b = rows->b[i], log_mean = z[i] + pd_row_offset(rows, i);
        alpha[i] = 0;
        if (s == 0) continue;
        double log_ratio = b > 0 ? log_mean - log(b) : 0;
        double excess = b > 0 && fabs(log_ratio) < 1 ? b * expm1(log_ratio)
                        : log_mean < least_log_mean  ? -b
                                                     : exp(log_mean) - b;
        alpha[i] = -s * excess;
        sum += s * (excess - b * log_ratio);
    }
    return sum;
}

static void curvature(const PdRows *rows, const double *alpha, double *out) {
    for (int i = 0; i < rows->m; i++)
        out[i] =
            pd_fmax(rows->s[i] * rows->b[i] - alpha[i], least_curvature_of_miss * fabs(alpha[i]));
}

static bool clip(const PdRows *rows, double *alpha) {
    bool outside = false;
    for (int i = 0; i < rows->m; i++) {
        double most = rows->s[i] * rows->b[i];
        if (alpha[i] <= most && (rows->s[i] > 0 || alpha[i] == 0)) continue;
        alpha[i] = most;
        outside = true;
    }
    return outside;
}

const PdLoss pd_poisson_loss = {
    .name = "poisson",
    .takes_counts = true,
    .check = check,
    .examine = examine,
    .doubt = doubt,
    .encode = encode,
    .best_constant = best_constant,
    .size = size,
    .dual_value = dual_value,
    .residual = residual,
    .curvature = curvature,
    .clip = clip,
    .response = exp,
    .response_name = "mean",
    .separated_from = "the positive counts",
    .complete_separation =
        "separate the zeros completely from the other counts, and fit those exactly",
    .error_name = "mean_deviance",
};
