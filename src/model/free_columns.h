/* The unpenalised columns F: the intercept's, the covariates, and then any of A. A dual point must
 * have F' theta = 0, or F' theta <= 0 where coefficients cannot be negative. No scaling mends that:
 * it takes a projection.
 *
 * No penalty keeps such columns from being nearly dependent. So unless their signs are bound, the
 * solver works on orthogonal ones with the same span, F = stand-ins times T. */
#ifndef PD_FREE_COLUMNS_H
#define PD_FREE_COLUMNS_H

#include "base/comm.h"
#include "model/model.h"
#include "store/columns.h"

enum { PD_TILE_ROWS = 256 };

/* The same on every rank, but for `first`. */
typedef struct {
    int m, count;
    int beside;               /* so many come first, and are not in A */
    int first;                /* the place of this rank's first in A */
    int two_sided;            /* so many come first, and have stand-ins */
    int dependent;            /* of those, combinations of earlier ones; their stand-ins are 0 */
    double *columns, *length; /* m each; under the sample weights */
    double *shift;            /* what centring took from each of F */
    double *transform;        /* T, upper triangular */
    double *coefficients;     /* room for one each */
    double *directions, *curvature;
    double *gram, *tile; /* for projecting off many at once */
} PdFreeColumns;

/* Collective. `own` lists this rank's in A, centred if the model has an intercept. */
pardal_code pd_free_columns_gather(PdFreeColumns *free, PdArena *arena, PdComm *comm,
                                   const PdModel *model, const PdRows *rows, const PdColumns *own);

/* Local. Turn `coefficients` from those of F into those of the stand-ins, and back. */
void pd_free_columns_to_stand_ins(const PdFreeColumns *free);
void pd_free_columns_from_stand_ins(const PdFreeColumns *free);

/* Local. Takes from v its parts along `count` unit vectors, twice for the rounding's sake, and adds
 * them to `parts` unless that is NULL. Scales what is left to length 1 and returns its old length;
 * or makes it 0, if it was under `least`. */
double pd_orthonormalise(int m, double *v, const double *units, int count, const double *weight,
                         double least, double *parts);

/* Collective; in projection.c. Makes theta feasible for F and the loss's domain; at worst, 0. Each
 * row moves in proportion to the loss's curvature, so those near the domain's edge stay inside. */
void pd_free_columns_project(const PdFreeColumns *free, PdComm *comm, const PdLoss *loss,
                             const PdRows *rows, double *theta);

/* On rank 0. Whether the rows of positive `weight` leave undetermined some combination of the
 * columns with non-zero `coefficients`, and of the two-sided ones, that all rows together
 * determine. */
bool pd_free_columns_need_other_rows(const PdFreeColumns *free, const PdRows *rows,
                                     const double *weight);

/* Local. This rank's share of the rows, which starts at `first`. */
static inline PdRows pd_own_rows(const PdRows *rows, const PdComm *comm, int *first) {
    *first = (int)pd_part_start(rows->m, comm->rank, comm->size);
    return pd_some_rows(rows, *first, (int)pd_part_start(rows->m, comm->rank + 1, comm->size));
}

#endif
