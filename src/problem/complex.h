/* A complex problem is solved as a real one: the real form of its matrix
 * (store/matrix_real_form.h), with the two parts of each coefficient as one group. */
#ifndef PD_PROBLEM_COMPLEX_H
#define PD_PROBLEM_COMPLEX_H

#include "problem/problem.h"

/* Collective. The problem's samples must be settled, and it must outlast its real form. Close that
 * whatever this returns. */
pardal_code pd_real_form_open(PdProblem *form, PdProblem *problem);
void pd_real_form_close(PdProblem *form);

#endif
