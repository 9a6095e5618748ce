/* l(b, z) = (b - z)^2 / 2, for each output. */
#include <math.h>

#include "base/vector.h"
#include "model/loss.h"

/* Measured from one of the values, so that a constant b gives exactly that constant. */
static double best_constant(const PdRows *rows, int output) {
    const double *b = rows->b + output * rows->stride;
    double anchor = 0, sum = 0, weight = 0;
    for (int i = 0; i < rows->m; i++) {
        if (rows->s[i] == 0) continue;
        if (weight == 0) anchor = b[i];
        sum += rows->s[i] * (b[i] - anchor);
        weight += rows->s[i];
    }
    return anchor + sum / weight;
}

static pardal_code examine(const PdRows *raw, bool intercept, PdEncoding *encoding) {
    *encoding = (PdEncoding){.offset = intercept ? best_constant(raw, 0) : 0};
    return PARDAL_OK;
}

static double encode(const PdEncoding *encoding, double value) {
    return value - encoding->offset;
}

static int64_t outputs(const PdRows *rows) {
    return pd_max(1, rows->outputs);
}

static double size(const PdRows *rows) {
    double sum = 0;
    for (int64_t k = 0; k < outputs(rows); k++) {
        const double *b = rows->b + k * rows->stride;
        for (int i = 0; i < rows->m; i++) sum += rows->s[i] * b[i] * b[i];
    }
    return sum / 2;
}

static double dual_value(const PdRows *rows, const double *alpha) {
    double sum = 0;
    for (int64_t k = 0; k < outputs(rows); k++, alpha += rows->m) {
        const double *b = rows->b + k * rows->stride;
#pragma omp simd reduction(+ : sum)
        for (int i = 0; i < rows->m; i++)
            sum += alpha[i] != 0 ? alpha[i] * (b[i] - alpha[i] / (2 * rows->s[i])) : 0;
    }
    return sum;
}

static double residual(const PdRows *rows, const double *z, double *alpha) {
    double sum = 0;
    for (int64_t k = 0; k < outputs(rows); k++, z += rows->m, alpha += rows->m) {
        const double *b = rows->b + k * rows->stride;
#pragma omp simd reduction(+ : sum)
        for (int i = 0; i < rows->m; i++) {
            double miss = b[i] - z[i];
            alpha[i] = rows->s[i] * miss;
            sum += alpha[i] * miss;
        }
    }
    return sum / 2;
}

static void curvature(const PdRows *rows, const double *alpha, double *out) {
    (void)alpha;
    for (int64_t k = 0; k < outputs(rows); k++) pd_copy(rows->m, rows->s, out + k * rows->m);
}

const PdLoss pd_squared_loss = {
    .name = "squared",
    .is_quadratic = true,
    .examine = examine,
    .encode = encode,
    .best_constant = best_constant,
    .size = size,
    .dual_value = dual_value,
    .residual = residual,
    .curvature = curvature,
    .error_name = "mean_squared_error",
};
