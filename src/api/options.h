#ifndef PD_API_OPTIONS_H
#define PD_API_OPTIONS_H

#include "base/options.h"

/* A copy of the options, or the defaults for NULL. It borrows their texts and needs no freeing. */
PdOptions pd_options_or_defaults(const pardal_options *options);

/* Of the value of an option, numbered as for pardal_option_field. */
uint64_t pd_option_checksum(const PdOptions *options, int index);

#endif
