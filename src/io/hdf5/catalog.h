/* The items in a file. All local. */
#ifndef PD_CATALOG_H
#define PD_CATALOG_H

#include "io/hdf5/item.h"

typedef struct {
    PdItem item;
    const char *name; /* the last part of its path */
    int parent, depth;
    uint64_t identity; /* the same for two links to one object */
} PdListed;

typedef struct {
    PdListed *entries; /* the root first; a group before what it holds */
    int count, capacity, opened;
} PdCatalog;

/* Adds what lies within `depth` levels of the root. May be called again to go deeper. */
void pd_catalog_extend(PdHdf *h, PdCatalog *catalog, hid_t file, int depth);

#endif
