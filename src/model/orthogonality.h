/* A solver's residual is nearly always orthogonal to the free columns already. The sums that show
 * it can ride on a message that is sent anyway. Both local, for a split space. */
#ifndef PD_ORTHOGONALITY_H
#define PD_ORTHOGONALITY_H

#include "model/fit.h"

enum { PD_MOST_MEASURED = 64 };

typedef struct {
    bool is_measured; /* not on one rank, nor with many or one-sided columns */
    double products[PD_MOST_MEASURED];
} PdOrthogonality;

void pd_measure_orthogonality_later(const PdFit *fit, const double *theta, PdOrthogonality *found);
/* Once the sums are finished: whether pd_fit_project is sure to have nothing to do. */
bool pd_is_found_orthogonal(const PdFit *fit, const PdOrthogonality *found);

#endif
