/* A matrix or vector as a user thinks of it, whichever tool stored it and how. All local. */
#ifndef PD_ITEM_H
#define PD_ITEM_H

#include "base/spelling.h"
#include "io/hdf5/array.h"
#include "io/source.h"

typedef enum {
    PD_PLAIN_GROUP, /* no item, but it may hold some */
    PD_DENSE,       /* `values` */
    PD_SPARSE,      /* `values`, `indices` and `pointers` */
    PD_FRAME,       /* pandas, in several blocks */
    PD_CATEGORICAL, /* `values` are codes into `categories` */
} PdForm;

typedef enum { PD_UNMARKED, PD_SAMPLES_BY_FEATURES, PD_FEATURES_BY_SAMPLES } PdLayout;

typedef struct {
    hid_t file;
    const char *file_name, *path;
    PdForm form;
    const char *fault; /* why it cannot be read as numbers, to follow "is"; or NULL */
    bool is_text;      /* it can be read as names */
    bool is_index;     /* it labels rows or columns */
    int dimensions;
    int64_t shape[2]; /* as stored; a vector is one column */
    PdLayout mark;
    const char *writer;

    const char *values, *indices, *pointers, *categories, *mask;
    int compressed_axis, blocks;
    bool has_spare_room;   /* a sparse one may store more values than it uses */
    const char *labels[2]; /* the writer's names for each stored axis, or NULL */
} PdItem;

PdItem pd_describe(PdHdf *h, hid_t file, const char *file_name, const char *path);

/* The item that DATA names: a path in `file`, or FILE:/path. `option` is for messages. */
PdItem pd_find_data(PdHdf *h, hid_t file, const char *data, const char *option);

static inline bool pd_is_vector(const PdItem *item) {
    return item->dimensions <= 2 && (item->shape[0] == 1 || item->shape[1] == 1);
}

static inline int64_t pd_item_length(const PdItem *item) {
    return item->shape[0] == 1 ? item->shape[1] : item->shape[0];
}

const char *pd_shape_text(PdHdf *h, const PdItem *item);

#endif
