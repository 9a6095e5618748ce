/* How far down a path a working set will last. A column that it lacks spoils the rest of a batch,
 * and the scores say how soon the first such column will enter. Both local. */
#ifndef PD_FORESIGHT_H
#define PD_FORESIGHT_H

#include "study/track.h"

/* Once a round has its set. */
void pd_foresee_batch(PdTrack *track);
/* Once its `count` points have been judged. */
void pd_learn_from_batch(PdTrack *track, int count);

#endif
