/* A matrix that is known only by its products. All local, and for the calling thread.
 *
 * A product that fails gives zeros, and so do all after it. The work then goes on harmlessly until
 * the ranks next agree on pd_operator_failure, which they do before any answer is judged. */
#ifndef PD_OPERATOR_H
#define PD_OPERATOR_H

#include "store/columns.h"

typedef struct PdOperator {
    pardal_product apply, adjoint;
    void *context;
    int64_t rows, columns; /* in float64, of which a complex entry has two */
    double *in, *out;      /* room for one value per column */

    /* Since pd_operator_begin. */
    int64_t calls;
    double seconds;
    uint64_t checksum;
    const char *failed; /* the name of the function that did; or NULL */
    int returned;       /* by that function; 0 if its values were at fault */
} PdOperator;

/* Makes `a`, whose shape is set, such a matrix. */
void pd_matrix_of_products(PdMatrix *a, PdOperator *products);

/* Begins a fit or a verification, with a test of the adjoint that suits this tolerance. */
pardal_code pd_operator_begin(const PdMatrix *a, double tol);
pardal_code pd_operator_failure(const PdOperator *self);

/* With one value for each of this rank's columns. */
void pd_operator_apply(PdOperator *self, const double *w, double *z);
void pd_operator_adjoint(PdOperator *self, const double *v, double *c);

/* Some of its columns, as a working set has them. */
typedef struct {
    PdOperator *products; /* NULL for columns that have entries */
    const PdColumns *columns;
    const int64_t *locals; /* NULL if they are all, in their order and unscaled */
} PdOperatorColumns;

PdOperatorColumns pd_operator_columns(PdOperator *products, const PdColumns *columns,
                                      const int64_t *locals);
/* As pd_columns_combine and pd_columns_dots. */
void pd_operator_combine(PdOperatorColumns some, const double *x, double *y);
void pd_operator_dots(PdOperatorColumns some, const double *vector, double *out);

#endif
