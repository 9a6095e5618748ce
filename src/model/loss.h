/* A loss f(z) = sum of s_i l(b_i, z_i + o_i), as the solver sees it. The dual variable alpha is
 * minus its gradient; it is 0 in rows of weight 0. All local. */
#ifndef PD_LOSS_H
#define PD_LOSS_H

#include <stdbool.h>
#include <stddef.h>

#include "pardal.h"

typedef struct {
    int m;
    const double *b; /* as encoded by the loss */
    const double *s;
    /* o, or NULL. A quadratic loss never has one: it is taken out of b. */
    const double *offset;
} PdRows;

static inline double pd_row_offset(const PdRows *rows, int i) {
    return rows->offset ? rows->offset[i] : 0;
}

static inline PdRows pd_some_rows(const PdRows *rows, int first, int end) {
    return (PdRows){end - first, rows->b + first, rows->s + first,
                    rows->offset ? rows->offset + first : NULL};
}

/* How the user's target became b. */
typedef struct {
    double offset; /* taken out of b, and owed to the intercept */
    int class_count;
    double classes[2];
} PdEncoding;

typedef struct {
    const char *name;
    bool is_quadratic;
    bool classifies;   /* b is one of two labels */
    bool takes_counts; /* so a b of 0, 1 and 2 is no code for classes */

    /* Refuses a row of positive weight that no fit could take. NULL if there is none such. */
    pardal_code (*check)(const PdRows *raw);
    /* Checks that the rows of positive weight can be fitted, and chooses an encoding for them. */
    pardal_code (*examine)(const PdRows *raw, bool intercept, PdEncoding *encoding);
    /* A warning about rows that look mistaken, or NULL. May be NULL itself. */
    const char *(*doubt)(const PdRows *rows);
    /* NaN for a value that the encoding does not know. */
    double (*encode)(const PdEncoding *encoding, double value);
    /* The constant z of least loss; with an offset, a start for finding it. */
    double (*best_constant)(const PdRows *rows);
    /* The scale of f: errors of a share e in the data leave a loss of about e^2 times this. */
    double (*size)(const PdRows *rows);

    /* -f*(-alpha); minus infinity outside the domain. */
    double (*dual_value)(const PdRows *rows, const double *alpha);
    /* Sets alpha = -grad f(z), and returns f(z). */
    double (*residual)(const PdRows *rows, const double *z, double *alpha);
    /* The diagonal Hessian of f, at the z that belongs to alpha. It may be raised in a row where it
     * is far smaller than the gradient. */
    void (*curvature)(const PdRows *rows, const double *alpha, double *curvature);
    /* Moves alpha to the nearest point of the dual's domain, and returns whether it was outside.
     * NULL if the domain is everything. */
    bool (*clip)(const PdRows *rows, double *alpha);

    /* What z predicts of b, and its name in a result. NULL if that is z itself. */
    double (*response)(double z);
    const char *response_name;
    /* If rows with b <= 0 can be fitted ever better as z falls: what to call the other rows. */
    const char *separated_from;
    const char *error_name; /* of twice the mean loss */
} PdLoss;

extern const PdLoss pd_squared_loss, pd_logistic_loss, pd_poisson_loss;

#endif
