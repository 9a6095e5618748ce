/* PLINK's codes for missing values, in a .fam or a table of phenotypes or covariates. All local. */
#ifndef PD_PLINK_PHENOTYPE_H
#define PD_PLINK_PHENOTYPE_H

#include "io/reading.h"
#include "io/table/table.h"

/* Whether a column has more than missing values and zeros. */
bool pd_has_phenotype(const PdTable *table, int64_t column);

/* Warns where a column's -9 or 0 could be taken both ways, and returns whether 0 is missing.
 * `option` is such as "target", and `label` begins the warnings. */
bool pd_settle_plink_codes(PdReading *reading, const PdTable *table, int64_t column,
                           const char *option, const char *label);

#endif
