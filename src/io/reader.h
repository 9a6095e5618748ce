/* Reading some columns of a matrix into memory, column after column. */
#ifndef PD_READER_H
#define PD_READER_H

#include "base/watch.h"
#include "io/item.h"
#include "store/matrix.h"

/* The columns wanted are those of `a`, whose values are zero beforehand. */
typedef struct {
    PdHdf *h;
    const PdItem *item;
    int feature_axis;
    PdMatrix a;
    PdWatch *watch;     /* counts entries; may be NULL */
    PdComm *collective; /* where all ranks read together through MPI-IO; else NULL */
} PdReader;

/* Local, unless `collective` is set. */
void pd_read_columns(const PdReader *reader);

/* Local. What reading an item involves. */
typedef struct {
    pardal_type type; /* in memory */
    const char *stored_type, *storage;
    double buffer_bytes;
    bool has_unwritten_chunks, is_contiguous;
} PdStorage;
PdStorage pd_survey_storage(PdHdf *h, const PdItem *item, bool check);

/* Between the readers of each form. A block is one dataset that holds some rows or columns. */
typedef struct {
    const PdArray *array;
    int64_t count;         /* of columns to read */
    int64_t first;         /* their places in the dataset, where `stored` is NULL */
    const int64_t *stored; /* ascending */
    const int64_t *column; /* where each goes; NULL for in order */
    const int64_t *row;    /* where each of the dataset's samples goes; NULL for in order */
} PdBlockRead;
void pd_read_block(const PdReader *reader, PdBlockRead block);
void pd_read_sparse(const PdReader *reader);
void pd_read_frame(const PdReader *reader);

static inline bool pd_reader_advance(const PdReader *reader, double entries) {
    return !pd_hdf_code(reader->h) && (!reader->watch || pd_watch_advance(reader->watch, entries));
}

#endif
