/* Files of genotypes that pardal does not read, and how to convert them. */
#ifndef PD_GENOTYPES_OTHER_GENOTYPES_H
#define PD_GENOTYPES_OTHER_GENOTYPES_H

#include <stdbool.h>

#include "io/genotypes/fileset.h"
#include "io/scope.h"

/* Local. Refuses the scope's file, and returns true, if it is one of them, a part of a fileset, or
 * a .bed that is none. */
bool pd_refuse_other_genotypes(PdScope *scope);
/* Refuses the scope's .bed, with the line that rewrites it. */
void pd_refuse_sample_major(PdScope *scope);

/* The same for a BGEN file of layout 0 or 1. */
pardal_code pd_refuse_old_bgen(const PdFileset *set, bool has_ids);

#endif
