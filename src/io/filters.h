/* Leaving samples and columns of a file out of its problem. Each filter notes what it dropped, in
 * the log and in the provenance. All collective. */
#ifndef PD_FILTERS_H
#define PD_FILTERS_H

#include "io/reading.h"

/* --keep and --remove. Replaces the problem's source. */
pardal_code pd_filter_samples(PdReading *reading);

/* Both share out the columns that are left, evenly, and set the reading's list of them. */
pardal_code pd_filter_columns_by_id(PdReading *reading);
pardal_code pd_filter_columns_by_frequency(PdReading *reading);

static inline bool pd_filters_by_frequency(const PdOptions *options) {
    return options->maf > 0 || options->geno < 1;
}

#endif
