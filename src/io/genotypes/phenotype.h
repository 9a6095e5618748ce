/* PLINK's codes for missing values, in a .fam or a table of phenotypes or covariates. All local. */
#ifndef PD_GENOTYPES_PHENOTYPE_H
#define PD_GENOTYPES_PHENOTYPE_H

#include "io/reading.h"
#include "io/table/public.h"

/* Whether a column has more than missing values and zeros. */
bool pd_has_phenotype(const PdTable *table, int64_t column);

/* `rows` has the table's row for each of `count` samples, or -1. This sets it to -1 too where a
 * code makes the value missing: 0 among cases and controls, or an unknown sex. It warns of these,
 * and of a -9 that could be taken both ways. `option` is such as "target", and `label` begins the
 * warnings. */
void pd_settle_plink_codes(PdReading *reading, const PdTable *table, int64_t column, int64_t *rows,
                           int64_t count, const char *option, const char *label);

#endif
