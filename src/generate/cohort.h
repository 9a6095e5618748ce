#ifndef PD_COHORT_H
#define PD_COHORT_H

#include "base/record.h"
#include "base/watch.h"
#include "generate/recipe.h"

/* Collective. Writes a cohort, of which this rank makes the columns of `a`: as a PLINK fileset if
 * `path` names one, and else as int8. */
pardal_code pd_generate_cohort(const PdRecipe *recipe, const PdMatrix *a, PdWatch *watch,
                               const char *path, PdRecord *report);

#endif
