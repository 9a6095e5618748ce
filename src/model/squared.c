/* l(b, z) = (b - z)^2 / 2 */
#include <math.h>

#include "model/loss.h"

/* Measured from one of the values, so that a constant b gives exactly that constant. */
static double best_constant(const PdRows *rows) {
    double anchor = 0, sum = 0, weight = 0;
    for (int i = 0; i < rows->m; i++) {
        if (rows->s[i] == 0) continue;
        if (weight == 0) anchor = rows->b[i];
        sum += rows->s[i] * (rows->b[i] - anchor);
        weight += rows->s[i];
    }
    return anchor + sum / weight;
}

static pardal_code examine(const PdRows *raw, bool intercept, PdEncoding *encoding) {
    *encoding = (PdEncoding){.offset = intercept ? best_constant(raw) : 0};
    return PARDAL_OK;
}

static double encode(const PdEncoding *encoding, double value) {
    return value - encoding->offset;
}

static double value(const PdRows *rows, const double *z) {
    double sum = 0;
    for (int i = 0; i < rows->m; i++) sum += rows->s[i] * (rows->b[i] - z[i]) * (rows->b[i] - z[i]);
    return sum / 2;
}

static double dual_value(const PdRows *rows, const double *alpha) {
    double sum = 0;
    for (int i = 0; i < rows->m; i++)
        if (alpha[i] != 0) sum += alpha[i] * (rows->b[i] - alpha[i] / (2 * rows->s[i]));
    return sum;
}

static void residual(const PdRows *rows, const double *z, double *alpha) {
    for (int i = 0; i < rows->m; i++) alpha[i] = rows->s[i] * (rows->b[i] - z[i]);
}

static void predictor(const PdRows *rows, const double *alpha, double *z) {
    for (int i = 0; i < rows->m; i++)
        z[i] = rows->s[i] > 0 ? rows->b[i] - alpha[i] / rows->s[i] : 0;
}

static void row_scale(const PdRows *rows, const double *alpha, double *scale) {
    (void)alpha;
    for (int i = 0; i < rows->m; i++) scale[i] = sqrt(rows->s[i]);
}

const PdLoss pd_squared_loss = {
    .name = "squared",
    .constant_curvature = true,
    .examine = examine,
    .encode = encode,
    .best_constant = best_constant,
    .value = value,
    .dual_value = dual_value,
    .residual = residual,
    .predictor = predictor,
    .row_scale = row_scale,
    .error_name = "mean_squared_error",
};
