/* The inverse R of a Cholesky factor, so that R'R is the inverse of the matrix. Each column of R
 * lies on the rank that has that row of the matrix. It takes twice the arithmetic of the factor
 * itself. But a triangular solve is a chain of messages, and a product with R is one.
 *
 * All local. A change takes one sum over the ranks, of a border, which the caller makes. */
#ifndef PD_INVERSE_FACTOR_H
#define PD_INVERSE_FACTOR_H

#include "base/arena.h"
#include "base/comm.h"
#include "base/vector.h"
#include "store/columns.h"
#include "store/strips.h"

/* The most columns that one border can add, and take out. */
enum { PD_MOST_ENTERING = 192, PD_MOST_LEAVING = 96 };
enum { PD_BORDER_COLUMNS = 1 + PD_MOST_ENTERING + PD_MOST_LEAVING };

typedef struct {
    PdArena arena;
    PdEngine *engine;
    int order, capacity;
    int *index; /* the row of the matrix behind each row and column of R */
    int own;    /* this rank's columns; */
    int *place; /* their places in R, ascending */
    /* Row after row, each with this rank's columns and then zeros. */
    double *entries;
    int64_t stride;
} PdInverseFactor;

/* The columns [R rhs, R B, R_D], where B has the matrix's columns for the indices that may enter,
 * and R_D those of R at the places that may leave. */
typedef struct {
    int entering, leaving;
    int index[PD_MOST_ENTERING];
    int place[PD_MOST_LEAVING]; /* ascending */
    double *entries;            /* row after row, pd_border_stride apart */
    /* Its room, which may serve many factors. */
    PdArena arena;
    double *gathered, *rest, *work, *carried;
} PdBorder;

static inline int pd_border_width(const PdBorder *border) {
    return 1 + border->entering + border->leaving;
}

static inline int64_t pd_border_stride(const PdBorder *border) {
    return pd_max(pd_whole_strips(1 + border->entering), pd_border_width(border));
}

/* For so many columns in all, and on this rank. A failure is left in its arena. */
void pd_inverse_reserve(PdInverseFactor *self, int capacity, int own_capacity);
double pd_inverse_bytes(double capacity, double own_capacity);
void pd_border_reserve(PdBorder *border, const PdInverseFactor *factor);
double pd_border_bytes(double capacity, double own_capacity);
/* Keeps the first `order` columns. */
void pd_inverse_shorten(PdInverseFactor *self, int order);

/* Sets the border's entries to this rank's term, and returns their length. `rhs` is by index. */
int64_t pd_inverse_border(PdInverseFactor *self, const PdBorder *border, double *const *rows,
                          const double *rhs);
/* Once that is summed: this rank's term of the upper triangle of its Gram matrix, less the
 * matrix's block of the entering indices. That block is then minus their Schur complement. */
void pd_border_products(const PdInverseFactor *self, const PdComm *comm, const PdBorder *border,
                        double *const *rows, double *products);

typedef struct {
    const double *weights;  /* of the border's columns; that of the first is 1 */
    const bool *changes;    /* whether each of those enters or leaves */
    const double *products; /* summed */
    const double *schur; /* the upper Cholesky factor of the Schur complement of those that enter */
} PdBorderChange;

/* Sets x, by index and for this rank's columns, to R' times the weighted sum of the border. Then
 * columns enter and leave.  */
void pd_inverse_change(PdInverseFactor *self, const PdBorder *border, double *const *rows,
                       PdBorderChange change, double *x);

/* In inverse_removal.c. The columns that leave are whole in the border, for the first `bordered`
 * rows. The border's `rest` has PD_MOST_LEAVING entries for each later row. */
typedef struct {
    int count, bordered;
    int place[PD_MOST_LEAVING], column[PD_MOST_LEAVING]; /* in R, and in the border */
} PdLeavingColumns;
void pd_inverse_remove(PdInverseFactor *self, const PdBorder *border,
                       const PdLeavingColumns *leaving);
enum { PD_REMOVAL_WORK = 3 * PD_MOST_LEAVING * PD_MOST_LEAVING };

#endif
