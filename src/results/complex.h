/* Results of complex problems, and of their real forms (problem/complex.h). */
#ifndef PD_RESULTS_COMPLEX_H
#define PD_RESULTS_COMPLEX_H

#include "results/support.h"

/* Collective. Makes a report on the real form of `problem` one on `problem` itself. */
pardal_code pd_report_from_real_form(PdProblem *problem, PdRecord *report);

/* Collective. A fit, complex or real, as one of a real form. That borrows from `fit`; destroy it
 * whatever this returns. */
pardal_code pd_fit_to_real_form(PdComm *comm, const PdRecord *fit, PdRecord **form);
/* Local. The same for the fit's support. */
PdSupport pd_support_to_real_form(PdArena *arena, const PdSupport *support, const PdRecord *form);

#endif
