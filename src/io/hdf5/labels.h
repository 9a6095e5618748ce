/* What a file calls the samples and the features. All local. */
#ifndef PD_LABELS_H
#define PD_LABELS_H

#include "io/hdf5/pandas.h"

/* The vectors that together label one axis of an item. The last is the IID. */
typedef struct {
    int count;
    PdItem levels[PD_MOST_LEVELS];
    bool are_columns; /* of a frame, which were preferred to its index */
} PdLabels;

PdLabels pd_find_labels(PdHdf *h, const PdItem *item, int axis, bool of_features);
PdIds pd_read_labels(PdHdf *h, const PdLabels *labels, PdSelection entries);

/* The IDs of a vector's entries; none if it lies in the table that describes this axis of A. */
PdIds pd_read_vector_ids(PdHdf *h, const PdItem *vector, PdSelection entries, const PdItem *matrix,
                         int axis, bool of_features);

/* Whether a column is text or whole numbers, and whether they all differ. */
typedef struct {
    bool are_labels, are_distinct, ascend;
} PdIdLikeness;
PdIdLikeness pd_id_likeness(PdHdf *h, const PdItem *column);

#endif
