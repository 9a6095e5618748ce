/* A start for DAL on a quadratic loss: proximal gradient steps of Barzilai and Borwein's length.
 * One costs as much as an iteration of CG, and on a well-conditioned set they find the support with
 * a fraction of the products that Newton steps take. */
#ifndef PD_SPECTRAL_STEPS_H
#define PD_SPECTRAL_STEPS_H

#include "solvers/dual_newton/subproblem.h"

/* Collective. Moves w until its gap is about `goal`, and leaves the residual in alpha. False if it
 * gave up, as the set is ill-conditioned. It borrows the subproblem's columns and vectors. */
bool pd_take_spectral_steps(PdSubproblem *sub, double goal);

#endif
