/* Folds that keep groups of samples, such as families, whole. Local. */
#ifndef PD_FOLD_GROUPS_H
#define PD_FOLD_GROUPS_H

#include "model/fit.h"

/* `labels` has each row's group. Gives each row its fold, or -1 if its weight is 0. */
pardal_code pd_draw_folds_of_groups(PdArena *arena, const PdFit *fit, const int64_t *labels,
                                    const PdOptions *options, const int64_t **ids);

#endif
