#include "verify/classes.h"

#include <math.h>

double pd_audited_classes_loss(PdAuditedClasses rows, const double *z, double *theta) {
    double loss = 0;
    for (int64_t i = 0, m = rows.m; i < m; i++) {
        int64_t own = (int64_t)rows.y[i];
        double top = z[own * m + i], others = 0;
        for (int64_t k = 0; k < rows.classes; k++) top = fmax(top, z[k * m + i]);
        for (int64_t k = 0; k < rows.classes; k++) others += k == own ? 0 : exp(z[k * m + i] - top);
        double behind = top - z[own * m + i], all = others + exp(-behind);
        if (rows.s[i] > 0) loss += rows.s[i] * (behind == 0 ? log1p(others) : behind + log(all));
        for (int64_t k = 0; k < rows.classes && theta; k++)
            theta[k * m + i] =
                rows.s[i] > 0 ? rows.s[i] * (k == own ? others : -exp(z[k * m + i] - top)) / all
                              : 0;
    }
    return isnan(loss) ? INFINITY : loss;
}

double pd_audited_classes_dual(PdAuditedClasses rows, const double *theta, double scale) {
    double sum = 0;
    for (int64_t i = 0; i < rows.m; i++)
        for (int64_t k = 0; k < rows.classes && rows.s[i] > 0; k++) {
            double t = scale * theta[k * rows.m + i] / rows.s[i];
            if (k == (int64_t)rows.y[i] ? t < 1 : t < 0)
                sum += rows.s[i] * (k == (int64_t)rows.y[i] ? (t - 1) * log1p(-t) : t * log(-t));
        }
    return sum;
}

void pd_audited_classes_clip(PdAuditedClasses rows, double *theta) {
    for (int64_t i = 0, m = rows.m; i < m; i++) {
        double s = rows.s[i], others = 0;
        theta[(int64_t)rows.y[i] * m + i] = 0;
        for (int64_t k = 0; k < rows.classes; k++)
            others -= theta[k * m + i] = theta[k * m + i] < 0 ? fmax(theta[k * m + i], -s) : 0;
        for (int64_t k = 0; k < rows.classes && others > s; k++) theta[k * m + i] *= s / others;
        theta[(int64_t)rows.y[i] * m + i] = fmin(others, s);
    }
}
