/* The blocks that may break a constraint of a claim in hand. All local. */
#ifndef PD_SHORTLIST_H
#define PD_SHORTLIST_H

#include "verify/claim_sets.h"

bool pd_shortlist_pays(const PdAudit *audit);
/* `blocks` must have room for all. Spoils the claims' z. */
pardal_code pd_shortlist(const PdAudit *audit, PdListedBlock *blocks, int64_t *count);

#endif
