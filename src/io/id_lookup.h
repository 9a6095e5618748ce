/* Finding one list's IDs in another, in the forms that PLINK gives them. Local, and silent. */
#ifndef PD_ID_LOOKUP_H
#define PD_ID_LOOKUP_H

#include "base/text_index.h"
#include "io/source.h"

typedef enum {
    PD_IDS_AS_GIVEN,    /* FID and IID if both sides have them, and else IID */
    PD_IDS_WITHOUT_FID, /* IID, though both sides have FIDs */
    PD_OUR_IDS_JOINED,  /* our FID_IID is their IID */
    PD_THEIR_IDS_JOINED
} PdIdForm;

typedef struct {
    PdIdForm form;
    const char **wanted, **offered; /* ours and theirs as compared; NULL for a missing one */
    PdTextIndex index;              /* of those offered */
    int64_t *entry, found;          /* for each of ours, the first that is the same, or -1 */
} PdIdLookup;

/* In the form that finds most of ours. After a failure of the arena it finds none. */
PdIdLookup pd_look_up_ids(PdArena *arena, PdIds ours, PdIds theirs);
/* The same where it is no fault to find none, so the IID alone never crosses real families. */
PdIdLookup pd_look_up_listed(PdArena *arena, PdIds ours, PdIds theirs);
PdIdLookup pd_look_up_iids(PdArena *arena, PdIds ours, PdIds theirs);

/* FID_IID, as PLINK names a sample in VCF or BGEN. With no FID it is IID_IID. */
PdIds pd_joined_ids(PdArena *arena, PdIds ids);

/* For lists with no ID in common. If many IDs of one are parts of the other's, such as 17 of
 * F3:17, and not in the same order, returns a text that names two such. Otherwise NULL. */
const char *pd_find_reordered_parts(PdArena *arena, PdIds ours, PdIds theirs);

#endif
