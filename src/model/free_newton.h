/* Dual points of a model that is not diagonal. No projection keeps those in the loss's domain. So
 * the unpenalised coefficients take Newton steps until the residual is orthogonal to their columns.
 */
#ifndef PD_FREE_NEWTON_H
#define PD_FREE_NEWTON_H

#include "model/free_columns.h"

/* With a Hessian that is not diagonal: the most unpenalised columns times outputs. */
enum { PD_MOST_FREE_COEFFICIENTS = 2500 };

typedef struct {
    double *products, *step;
    double *factor; /* of the Hessian, at some earlier point */
    bool has_factor;
} PdFreeNewton;

/* Local. NULL after a failure of the arena. */
PdFreeNewton *pd_free_newton_allocate(PdArena *arena, const PdFreeColumns *free,
                                      const PdModel *model);

typedef struct {
    PdFreeNewton *room;
    const PdFreeColumns *free;
    const PdLoss *loss;
    const PdSpace *space;
    const PdRows *rows;
    double size;                      /* of the loss */
    double *theta, *z, *work, *spare; /* vectors */
} PdFreeStep;

/* Collective, for a loss with a Hessian. Moves z, and sets theta to its residual, or at worst to 0.
 * Returns the height at z = 0 of the loss's tangent there. */
double pd_free_newton(const PdFreeStep *step);
/* Collective, for the squared loss, where one step is a projection of theta. It needs no z. */
void pd_project_outputs(const PdFreeStep *step);

#endif
