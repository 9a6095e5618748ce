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
    PD_FRAME,       /* pandas, in blocks whose labels say where their columns go */
    PD_CATEGORICAL, /* `values` are codes into `categories` */
} PdForm;

typedef enum { PD_UNMARKED, PD_SAMPLES_BY_FEATURES, PD_FEATURES_BY_SAMPLES } PdLayout;

/* The frame or series of pandas that an item is, or is a part of. */
typedef struct {
    const char *path; /* NULL if there is none */
    bool is_table;    /* in the table format */
    bool is_series;
    int blocks, levels; /* a table's first `levels` columns are its index */
    int64_t rows;
    bool has_text;              /* or other columns that cannot be features */
    const int64_t *idle_blocks; /* 1 for each block that holds no feature; may be NULL */
} PdFrame;

typedef struct {
    hid_t file;
    const char *file_name, *path;
    const char *fault; /* why it cannot be read as numbers, to follow "is"; or NULL */
    const char *writer;
    int64_t shape[2]; /* as stored; a vector is one column */
    int dimensions;
    PdForm form;
    PdLayout mark;
    bool is_mark_certain; /* its format allows no other layout */
    bool is_main;         /* its format makes it the file's matrix */
    bool is_text;         /* it can be read as names */
    bool is_index;        /* it labels rows or columns */

    const char *values, *indices, *pointers, *categories, *mask;
    int compressed_axis;
    bool has_spare_room; /* a sparse one may store more values than it uses */
    bool is_complex;     /* which only A, b and w may be */

    /* Where in `values` it lies, if not in all of it. */
    bool is_pickled;
    const char *field;
    int64_t column, width; /* one column of so many, unless the width is 0 */
    const char *attribute; /* that holds the pickle, if the dataset does not */

    PdFrame frame;
    const char *tables[2]; /* that describe each stored axis, such as /obs and /var; or NULL */
} PdItem;

/* In describe.c. Any item but a frame is its own only block. */
PdItem pd_describe(PdHdf *h, hid_t file, const char *file_name, const char *path);
PdItem pd_describe_block(PdHdf *h, const PdItem *item, int block);

/* For those who describe one writer's items. */
const char *pd_child_path(PdHdf *h, const PdItem *item, const char *name);
void pd_describe_dataset(PdHdf *h, PdItem *item, hid_t dataset, const char *path);
/* The dataset `name` inside the item's group, or the item's field of it, becomes its values. */
void pd_describe_child(PdHdf *h, PdItem *item, const char *name);
/* `parts` names its values, indices and pointers. */
void pd_describe_sparse(PdHdf *h, PdItem *item, const char *const parts[3], const double shape[2]);
/* The entries of a dataset inside the item's group. */
int64_t pd_child_length(PdHdf *h, PdItem *item, const char *name);

/* One field of a dataset of records; no path if there is no such field. */
PdItem pd_describe_field(PdHdf *h, const PdItem *records, const char *name);

/* A dense item's values. */
PdArray pd_item_array(PdHdf *h, const PdItem *item);

static inline bool pd_is_vector(const PdItem *item) {
    return item->dimensions <= 2 && (item->shape[0] == 1 || item->shape[1] == 1);
}

static inline int64_t pd_item_length(const PdItem *item) {
    return item->shape[0] == 1 ? item->shape[1] : item->shape[0];
}

const char *pd_shape_text(PdHdf *h, const PdItem *item);

#endif
