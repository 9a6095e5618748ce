/* Keeping a working set within the memory that it may use. All collective. */
#ifndef PD_SET_ROOM_H
#define PD_SET_ROOM_H

#include "base/selection.h"
#include "screening/work.h"
#include "store/disk.h"

/* What a fit keeps for a column of its working set, besides the entries; and for each further
 * output. */
enum { PD_SET_COLUMN_BYTES = 400, PD_SET_OUTPUT_BYTES = 100 };
/* Of those, what every rank keeps if the set is held by rows. */
enum { PD_LISTED_COLUMN_BYTES = 180 };

/* The cut of `scores` that passes `extra` blocks, or as many as fit beside the `count` blocks that
 * the set must have. If even a few do not, it gives up the byte copy; and then fails. */
pardal_code pd_cut_to_fit(const PdProblem *problem, PdWork *work, const double *scores,
                          const int64_t *blocks, int64_t count, int64_t extra, PdCut *cut);

/* What copies of these columns would take on a rank, if they were dealt evenly; NaN if some rank
 * has no room for that. */
double pd_room_to_redistribute(const PdProblem *problem, PdWork *work, const PdColumns *owned);

#endif
