/* What a heading says of its column. */
#ifndef PD_TABLE_HEADINGS_H
#define PD_TABLE_HEADINGS_H

#include <stdbool.h>

/* Such as "IID", "Patient No" or "mouseID". */
bool pd_heads_ids(const char *heading);
/* Such as "gene" or "probe_id": the rows are features. */
bool pd_heads_features(const char *heading);
/* Such as "units" or "wavelength (nm)", or nothing, at the start of a row. */
bool pd_labels_header_row(const char *label);
/* Such as "y", or else `wanted`, which may be NULL. */
bool pd_names_target(const char *heading, const char *wanted);

#endif
