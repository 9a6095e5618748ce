/* Whether the unpenalised columns can fit some rows ever better, so that no optimum is finite. */
#ifndef PD_SEPARATION_H
#define PD_SEPARATION_H

#include "study/track.h"

typedef enum { PD_OVERLAPPING, PD_PARTLY_SEPARATED, PD_SEPARATED } PdSeparation;

/* Local, on rank 0, while the iterate is at the null model with all rows. Counts the rows that are
 * separated. */
PdSeparation pd_find_separation(const PdTrack *track, int *rows);

#endif
