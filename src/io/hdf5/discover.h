/* Deciding what in a file is A, b and the columns' names, and which way round A lies. All local. */
#ifndef PD_DISCOVER_H
#define PD_DISCOVER_H

#include "io/hdf5/left_out.h"

typedef struct {
    PdItem matrix, target; /* the target may have no path */
    PdItem names[2];       /* should each stored axis be the features'; may have no path */
    int feature_axis;
    const char *reason; /* for that axis */
    PdLeftOut left_out;
} PdDiscovery;

/* Its doubts go to the scope. */
PdDiscovery pd_discover(PdHdf *h, hid_t file, const PdSourceRequest *request);

/* In orient.c. Sets the axis and its reason, and refuses sizes that disagree. */
void pd_orient(PdHdf *h, const PdSourceRequest *request, PdDiscovery *found);

#endif
