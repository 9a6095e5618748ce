#include "verify/formulas.h"

#include <math.h>
#include <string.h>

#include "base/error.h"
#include "verify/classes.h"

/* One row of weight 1, with the target y. Its residual t is minus the loss's slope. */
typedef struct {
    const char *name;
    double (*loss)(double y, double z);
    double (*residual)(double y, double z);
    double (*dual)(double y, double t);
} Formulas;

static double squared_loss(double y, double z) {
    return (y - z) * (y - z) / 2;
}

static double squared_residual(double y, double z) {
    return y - z;
}

static double squared_dual(double y, double t) {
    return t * (y - t / 2);
}

static double logistic_loss(double y, double z) {
    return y * z > 0 ? log1p(exp(-y * z)) : log1p(exp(y * z)) - y * z;
}

static double logistic_residual(double y, double z) {
    return y / (1 + exp(y * z));
}

static double logistic_dual(double y, double t) {
    double p = y * t;
    return p > 0 && p < 1 ? -p * log(p) - (1 - p) * log1p(-p) : 0;
}

/* The terms cancel where the mean is near y, and are then taken relative to y. */
static double poisson_loss(double y, double z) {
    if (y == 0) return exp(z);
    double apart = z - log(y);
    return apart < 1 ? y * (expm1(apart) - apart) : exp(z) - y * (1 + apart);
}

static double poisson_residual(double y, double z) {
    return y - exp(z);
}

/* y log y - y, less the same of the mean y - t. */
static double poisson_dual(double y, double t) {
    double mean = y - t;
    if (y == 0) return mean > 0 ? mean * (1 - log(mean)) : 0;
    double apart = mean <= 0 ? 0 : fabs(t) < y / 2 ? log1p(-t / y) : log(mean) - log(y);
    return t * log(y) - (t + mean * apart);
}

static const Formulas formulas[] = {
    [PD_AUDITED_SQUARED] = {"squared", squared_loss, squared_residual, squared_dual},
    [PD_AUDITED_LOGISTIC] = {"logistic", logistic_loss, logistic_residual, logistic_dual},
    [PD_AUDITED_POISSON] = {"poisson", poisson_loss, poisson_residual, poisson_dual},
    [PD_AUDITED_MULTINOMIAL] = {.name = "multinomial"},
    [PD_AUDITED_COX] = {.name = "cox"},
};

static PdAuditedClasses classes_of(const PdAuditedModel *model) {
    return (PdAuditedClasses){model->m, model->outputs, model->y, model->s};
}

static int64_t length_of(const PdAuditedModel *model) {
    return (int64_t)model->m * model->outputs;
}

pardal_code pd_audited_loss_named(const char *name, PdAuditedLoss *loss) {
    for (size_t k = 0; k < sizeof formulas / sizeof *formulas; k++) {
        *loss = (PdAuditedLoss)k;
        if (strcmp(name, formulas[k].name) == 0) return PARDAL_OK;
    }
    return pd_fail(PARDAL_ERROR_INPUT, "this release has no loss '%s'; use a newer one", name);
}

static pardal_code encode_target(PdAuditedModel *model, int64_t output) {
    double *s = model->s, *y = model->y + output * model->m, low = INFINITY, high = -INFINITY,
           above_low = 0;
    bool logistic = model->loss == PD_AUDITED_LOGISTIC;
    for (int i = 0; i < model->m; i++)
        if (s[i] > 0) low = fmin(low, y[i]), high = fmax(high, y[i]);
    for (int i = 0; i < model->m; i++) above_low += s[i] > 0 ? s[i] * (y[i] - low) : 0;
    if (model->intercept && model->loss == PD_AUDITED_SQUARED)
        model->offset[output] = low + above_low / model->weight;
    for (int i = 0; i < model->m; i++) {
        if (s[i] + model->held_out[i] == 0) continue;
        if (logistic && (y[i] == low) == (y[i] == high))
            return pd_fail(PARDAL_ERROR_INPUT,
                           "the result is of a logistic fit, but the target does not have two "
                           "classes; give the target that it was fitted to");
        if (model->loss == PD_AUDITED_POISSON && y[i] < 0)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "the result is of a Poisson fit, but row %d (counting from 0) of the "
                           "target is negative; give the target that it was fitted to",
                           i);
        y[i] = !logistic ? y[i] - model->offset[output] : y[i] == high ? 1 : -1;
    }
    return PARDAL_OK;
}

pardal_code pd_audited_rows(PdAuditedModel *model, PdArena *arena, const double *b,
                            const double *weights, const double *user_offset,
                            const double *validation) {
    model->s = pd_allocate_reals(arena, model->m);
    model->held_out = pd_allocate_reals(arena, model->m);
    int64_t m = model->m, targets = model->loss == PD_AUDITED_MULTINOMIAL ? 1 : model->outputs;
    model->y = pd_allocate_reals(arena, targets * m);
    model->offset = pd_allocate_reals(arena, model->outputs);
    model->o = pd_allocate_reals(arena, model->m);
    if (arena->code) return arena->code;
    bool is_squared = model->loss == PD_AUDITED_SQUARED;
    for (int i = 0; i < model->m; i++) {
        double weight = weights ? weights[i] : 1, o = user_offset ? user_offset[i] : 0;
        if (weight == 0) continue;
        (validation && validation[i] == 1 ? model->held_out : model->s)[i] = weight;
        model->weight += model->s[i];
        model->rows_in_use += model->s[i] > 0;
        for (int64_t k = 0; k < targets; k++)
            model->y[k * m + i] = is_squared ? b[k * m + i] - o : b[i];
        model->o[i] = is_squared ? 0 : o;
    }
    if (model->rows_in_use == 0)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "no row is left to train on; give the data that the result was fitted to");
    if (model->loss == PD_AUDITED_COX) {
        model->times = pd_audited_times(arena, model->m, b, model->s, model->o, model->survival,
                                        model->by_efron);
        if (validation)
            model->held_out_times = pd_audited_times(arena, model->m, b, model->held_out, model->o,
                                                     model->survival, model->by_efron);
    }
    pardal_code code = arena->code;
    for (int64_t k = 0; k < targets && !code; k++) code = encode_target(model, k);
    return code;
}

double pd_audited_loss(const PdAuditedModel *model, const double *z) {
    if (model->times) return pd_audited_cox(model->times, z, NULL);
    if (model->loss == PD_AUDITED_MULTINOMIAL)
        return pd_audited_classes_loss(classes_of(model), z, NULL);
    double sum = 0;
    for (int64_t first = 0; first < length_of(model); first += model->m)
        for (int i = 0; i < model->m; i++)
            if (model->s[i] > 0)
                sum += model->s[i] *
                       formulas[model->loss].loss(model->y[first + i], z[first + i] + model->o[i]);
    return sum;
}

double pd_audited_size(const PdAuditedModel *model) {
    if (!formulas[model->loss].loss) return model->weight;
    double sum = 0;
    for (int64_t i = 0; i < length_of(model); i++) {
        double y = fabs(model->y[i]);
        sum += model->s[i % model->m] * (model->loss == PD_AUDITED_SQUARED ? y * y / 2 : y);
    }
    return sum;
}

void pd_audited_residual(const PdAuditedModel *model, const double *z, double *theta) {
    if (model->times) pd_audited_cox(model->times, z, theta);
    if (model->loss == PD_AUDITED_MULTINOMIAL) pd_audited_classes_loss(classes_of(model), z, theta);
    for (int64_t first = 0; first < length_of(model) && formulas[model->loss].residual;
         first += model->m)
        for (int i = 0; i < model->m; i++)
            theta[first + i] =
                model->s[i] > 0 ? model->s[i] * formulas[model->loss].residual(
                                                    model->y[first + i], z[first + i] + model->o[i])
                                : 0;
}

double pd_audited_dual(const PdAuditedModel *model, const double *theta, double scale) {
    if (model->loss == PD_AUDITED_MULTINOMIAL)
        return pd_audited_classes_dual(classes_of(model), theta, scale);
    double sum = 0;
    for (int64_t first = 0; first < length_of(model); first += model->m)
        for (int i = 0; i < model->m; i++) {
            if (model->s[i] == 0) continue;
            double t = scale * theta[first + i] / model->s[i];
            sum += model->s[i] *
                   (formulas[model->loss].dual(model->y[first + i], t) - t * model->o[i]);
        }
    return sum;
}

void pd_audited_clip(const PdAuditedModel *model, double *theta) {
    for (int64_t first = 0; first < length_of(model); first += model->m)
        for (int i = 0; i < model->m; i++)
            if (model->s[i] == 0 || !(fabs(theta[first + i]) <= 1e150)) theta[first + i] = 0;
    if (model->loss == PD_AUDITED_MULTINOMIAL) pd_audited_classes_clip(classes_of(model), theta);
    for (int i = 0; i < model->m; i++) {
        double s = model->s[i], y = model->y[i];
        if (model->loss == PD_AUDITED_LOGISTIC) theta[i] = y * fmin(fmax(y * theta[i], 0), s);
        if (model->loss == PD_AUDITED_POISSON) theta[i] = fmin(theta[i], s * y);
    }
}

void pd_audited_curvature(const PdAuditedModel *model, const double *theta, double *curvature) {
    for (int i = 0; i < model->m; i++) {
        double s = model->s[i], count = model->times ? model->survival->event[i] : model->y[i];
        bool classifies =
            model->loss == PD_AUDITED_LOGISTIC || model->loss == PD_AUDITED_MULTINOMIAL;
        curvature[i] = s == 0 || model->loss == PD_AUDITED_SQUARED ? s
                       : classifies                                ? 0
                                                                   : fmax(s * count - theta[i], 0);
        for (int64_t k = i; k < length_of(model) && classifies && s > 0; k += model->m)
            curvature[i] += fabs(theta[k]) * (1 - fabs(theta[k]) / s);
    }
}

double pd_audited_length(const PdAuditedModel *model, const double *theta) {
    double sum = 0;
    for (int64_t k = 0; k < model->outputs; k++, theta += model->m)
        for (int i = 0; i < model->m; i++)
            if (model->s[i] > 0) sum += theta[i] / model->s[i] * theta[i];
    return sqrt(sum);
}
