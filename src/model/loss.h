/* A loss f(z) = sum of s_i l(b_i, z_i), as the solver sees it. The dual variable alpha is minus its
 * gradient; it is 0 in rows of weight 0. All local. */
#ifndef PD_LOSS_H
#define PD_LOSS_H

#include <stdbool.h>

#include "pardal.h"

typedef struct {
    int m;
    const double *b; /* as encoded by the loss */
    const double *s;
} PdRows;

/* How the user's target became b. */
typedef struct {
    double offset; /* taken out of b, and owed to the intercept */
    int class_count;
    double classes[2];
} PdEncoding;

typedef struct {
    const char *name;
    bool constant_curvature;
    bool classifies; /* b is one of two labels */

    /* Checks the rows of positive weight, and chooses an encoding for them. */
    pardal_code (*examine)(const PdRows *raw, bool intercept, PdEncoding *encoding);
    /* NaN for a value that the encoding does not know. */
    double (*encode)(const PdEncoding *encoding, double value);
    /* The constant z of least loss. */
    double (*best_constant)(const PdRows *rows);

    double (*value)(const PdRows *rows, const double *z);
    /* -f*(-alpha); minus infinity outside the domain. */
    double (*dual_value)(const PdRows *rows, const double *alpha);
    /* alpha = -grad f(z), and its inverse. */
    void (*residual)(const PdRows *rows, const double *z, double *alpha);
    void (*predictor)(const PdRows *rows, const double *alpha, double *z);
    /* The square root of the diagonal Hessian of f, at the z that belongs to alpha. */
    void (*row_scale)(const PdRows *rows, const double *alpha, double *scale);
    /* Returns the longest step from alpha along d that stays in the domain. May first bend d,
     * keeping it a descent direction for `gradient`. `work` has m entries. NULL if the domain is
     * everything. */
    double (*confine)(const PdRows *rows, const double *alpha, const double *gradient, double *d,
                      double *work);

    /* The chance of the larger class, for a loss that classifies. */
    double (*probability)(double z);
    const char *error_name; /* of twice the mean loss */
} PdLoss;

extern const PdLoss pd_squared_loss, pd_logistic_loss;

#endif
