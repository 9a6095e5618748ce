/* The names of columns. They stay in their file until a result needs a few. */
#ifndef PD_NAMES_H
#define PD_NAMES_H

#include "io/source.h"
#include "results/support.h"

/* Collective. Adds to a result how the problem was read, and what is known of its support. */
pardal_code pd_annotate(PdProblem *problem, const PdOptions *options, PdRecord *record);

/* Collective. If the fit and the problem both name their columns, finds the support by name;
 * if both are of genotypes, by variant and allele. */
pardal_code pd_find_support(PdProblem *problem, PdSupport *support, double fitted_columns);

/* Local. Whether these names are 0, 1, 2 and so on, as pandas and AnnData make them up. */
bool pd_names_are_positions(const char *const *names, PdSelection columns);

#endif
