/* The unpenalised columns F: the intercept's, the covariates, and then any of A. A dual point must
 * have F' theta = 0, on each side where a coefficient has no bound. No scaling mends that:
 * it takes a projection.
 *
 * No penalty keeps such columns from being nearly dependent. So unless they have bounds, the
 * solver works on orthogonal ones with the same span, F = basis vectors times T. */
#ifndef PD_FREE_COLUMNS_H
#define PD_FREE_COLUMNS_H

#include "base/space.h"
#include "base/stop.h"
#include "model/gram_schmidt.h"
#include "model/model.h"
#include "store/columns.h"

enum { PD_TILE_ROWS = 256 };

/* A column this near the span of the others counts as lying in it: its coefficient would be so
 * large that A w kept too few digits for a certificate. */
#define PD_DEPENDENCE 1e-9

/* An orthogonal basis of the two-sided columns that is cheap to project on: the indicators of the
 * widest factor, and dense columns. With no wide factor, these are the basis vectors. */
typedef struct {
    PdLevels levels;
    int count; /* of the dense columns, some of which may be 0 */
    double *columns, *length;
} PdSpan;

/* The same on every rank, but for `first`. */
typedef struct {
    PdStop *stop; /* if it is set beforehand, gathering heeds it */
    int m, count;
    int intercept_and_covariates; /* so many come first, and are not in A */
    int first;                    /* the place of this rank's first in A */
    int two_sided;                /* so many come first, and have basis vectors */
    int dependent; /* of those, combinations of earlier ones; their basis vectors are 0 */
    double *columns, *length; /* m each; under the sample weights */
    double *shift;            /* what centring took from each of F */
    double *transform;        /* T, upper triangular */
    double *coefficients;     /* room for one each, for each output in turn */
    PdInterval *bounds;       /* of those that are not two-sided */
    bool has_cost;            /* some bound is neither 0 nor infinite */

    PdSpan span;
    int first_level;      /* the place in F of the span's first indicator */
    int *level;           /* of each row */
    double *level_weight; /* under the sample weights */

    /* Room for projecting. Only rank 0 has the directions. */
    double *directions, *direction_length, *curvature, *products, *level_means, *gram, *work;
    double *whole_theta, *bounded_products;
} PdFreeColumns;

/* Collective. `own` lists this rank's in A, centred if the model has an intercept, and
 * `local` their local indices. */
pardal_code pd_free_columns_gather(PdFreeColumns *free, PdArena *arena, PdComm *comm,
                                   const PdModel *model, const PdRows *rows, const PdColumns *own,
                                   const int64_t *local);

/* Collective; in orthogonal_basis.c. On each rank that `works`, replaces F by its basis vectors,
 * and sets the lengths, T and the span. */
pardal_code pd_make_orthogonal_basis(PdFreeColumns *free, PdComm *comm, const double *s,
                                     bool works);

/* Local. Turn `coefficients` from those of F into those of the basis vectors, and back. */
void pd_free_columns_to_basis(const PdFreeColumns *free);
void pd_free_columns_from_basis(const PdFreeColumns *free);

/* Collective; in projection.c. Makes theta feasible for F and the loss's domain; at worst, 0. Each
 * row moves in proportion to the loss's curvature, so those near the domain's edge stay inside. */
void pd_free_columns_project(const PdFreeColumns *free, const PdSpace *space, PdComm *comm,
                             const PdLoss *loss, const PdRows *all_rows, double *theta);
/* Collective. What the bounds of F take from the dual value of a feasible theta, of which this is
 * the rank's share of the rows. */
double pd_free_columns_cost(const PdFreeColumns *free, PdComm *comm, const double *share);

/* On rank 0. Whether the rows of positive `weight` leave undetermined some combination of the
 * columns with non-zero `coefficients`, and of the two-sided ones, that all rows together
 * determine. */
bool pd_free_columns_need_other_rows(const PdFreeColumns *free, const PdRows *rows,
                                     const double *weight);

/* Local. This rank's share of the rows, which starts at `first`. */
static inline PdRows pd_own_rows(const PdRows *rows, const PdComm *comm, int *first) {
    *first = pd_first_row(rows->m, comm->rank, comm->size);
    return pd_some_rows(rows, *first, pd_first_row(rows->m, comm->rank + 1, comm->size));
}

#endif
