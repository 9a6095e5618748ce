/* Finding a fit's variants among those of a fileset. */
#ifndef PD_VARIANT_MATCH_H
#define PD_VARIANT_MATCH_H

#include "io/fitted_variants.h"

/* Local. Sets the support's `found` and `notes`, in one pass over the source's variants. */
pardal_code pd_match_variants(const PdSource *source, PdArena *arena, PdFittedVariants fitted,
                              PdSupport *support);

#endif
