/* A loss f(z), as the solver sees it. Most are a sum of s_i l(b_i, z_i + o_i). The dual variable
 * alpha is minus its gradient; it is 0 in rows of weight 0. A vector has `m` values for each output
 * in turn. All is local, but for a loss with risk sets, which sums over the ranks that have the
 * other rows. */
#ifndef PD_LOSS_H
#define PD_LOSS_H

#include <stdbool.h>
#include <stddef.h>

#include "base/options.h"
#include "problem/problem.h"

typedef struct {
    int m;
    const double *b; /* as encoded by the loss */
    const double *s;
    /* o, or NULL. A quadratic loss never has one: it is taken out of b. */
    const double *offset;
    int outputs;
    int64_t stride; /* from one output's b to the next, where each has its own */

    /* With a target of times. Both speak of all rows, among which these begin at `first`. */
    const PdSurvival *survival;
    const struct PdRiskSets *risk_sets;
    int first;
    PdComm *parts;
} PdRows;

static inline double pd_row_offset(const PdRows *rows, int i) {
    return rows->offset ? rows->offset[i] : 0;
}

static inline PdRows pd_some_rows(const PdRows *rows, int first, int end) {
    PdRows some = *rows;
    some.m = end - first, some.first += first, some.b += first, some.s += first;
    if (some.offset) some.offset += first;
    return some;
}

static inline PdRows pd_rows_of_output(const PdRows *rows, int output) {
    PdRows one = *rows;
    one.outputs = 1, one.b += output * rows->stride;
    return one;
}

/* How the user's target became b. */
typedef struct {
    double offset; /* taken out of b, and owed to the intercept */
    int class_count;
    double classes[2];
} PdEncoding;

typedef struct {
    const char *name;
    PdTargetForm target;
    bool is_quadratic;
    bool classifies;   /* b is one of two labels */
    bool takes_counts; /* so a b of 0, 1 and 2 is no code for classes */

    /* Refuses a row of positive weight that no fit could take. NULL if there is none such. */
    pardal_code (*check)(const PdRows *raw);
    /* Checks that the rows of positive weight can be fitted, and chooses an encoding for them. */
    pardal_code (*examine)(const PdRows *raw, bool intercept, PdEncoding *encoding);
    /* A warning about rows that look mistaken, or NULL. May be NULL itself. */
    const char *(*doubt)(const PdRows *rows);
    /* NaN for a value that the encoding does not know. NULL if b stays as it is. */
    double (*encode)(const PdEncoding *encoding, double value);
    /* The constant z of least loss; with an offset, a start for finding it. NULL if any will do. */
    double (*best_constant)(const PdRows *rows, int output);
    /* The scale of f: errors of a share e in the data leave a loss of about e^2 times this. */
    double (*size)(const PdRows *rows);

    /* -f*(-alpha); minus infinity outside the domain. NULL where that has no closed form. The bound
     * then comes from the tangent at a point z, the witness, whose residual alpha is. */
    double (*dual_value)(const PdRows *rows, const double *alpha);
    /* Sets alpha = -grad f(z), and returns f(z). */
    double (*residual)(const PdRows *rows, const double *z, double *alpha);
    /* The diagonal Hessian of f, at the z that belongs to alpha. It may be raised in a row where it
     * is far smaller than the gradient. */
    void (*curvature)(const PdRows *rows, const double *alpha, double *curvature);
    /* out = the Hessian times v, if that is not diagonal; else NULL. It is taken at the z that
     * belongs to alpha, which `linearise` must have been given last, if there is one. */
    void (*hessian)(const PdRows *rows, const double *alpha, const double *v, double *out);
    void (*linearise)(const PdRows *rows, const double *z);
    /* Moves alpha to the nearest point of the dual's domain, and returns whether it was outside.
     * NULL if the domain is everything. */
    bool (*clip)(const PdRows *rows, double *alpha);

    /* What z predicts of b, and its name in a result. NULL if that is z itself. */
    double (*response)(double z);
    const char *response_name;
    /* If some rows can be fitted ever better as z runs off: what to call the others, and what
     * columns do that fit all rows so. */
    const char *separated_from, *complete_separation;
    const char *error_name; /* of twice the mean loss */
} PdLoss;

extern const PdLoss pd_squared_loss, pd_logistic_loss, pd_poisson_loss, pd_multinomial_loss,
    pd_cox_loss;

/* The kind of row that folds keep in proportion, from 0. */
static inline int pd_kind_of_row(const PdLoss *loss, const PdRows *rows, int i) {
    if (loss->target == PD_TIMES) return rows->survival->event[rows->first + i];
    return loss->target == PD_CLASSES ? (int)rows->b[i] : loss->separated_from && rows->b[i] > 0;
}

static inline bool pd_has_witness(const PdLoss *loss) {
    return !loss->dual_value;
}

/* In cox.c. The cumulative hazard at each event time, for a row whose z + o is `centre`. Only the
 * ranks that want it need give room. */
void pd_baseline_hazard(const PdRows *rows, const double *z, double centre, double *hazard);

#endif
