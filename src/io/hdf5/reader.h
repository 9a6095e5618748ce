/* Reading some columns of a matrix into memory, column after column. */
#ifndef PD_READER_H
#define PD_READER_H

#include "io/hdf5/item.h"

typedef struct {
    PdHdf *h;
    const PdItem *item;
    int feature_axis, m;
    PdSelection columns;
    pardal_type type;   /* in memory */
    PdWatch *watch;     /* counts m for each column; may be NULL */
    PdComm *collective; /* where all ranks read together through MPI-IO; else NULL */
    char *values;       /* where dense columns go; NULL to have that allocated */
} PdReader;

/* Local. */
PdArrays pd_read_columns(PdReader reader, PdArena *arena);
/* Collective. For a contiguous dataset, in the file that is named. */
PdArrays pd_read_together(PdReader reader, PdArena *arena, const char *file_name);

/* Local. What reading an item involves. */
typedef struct {
    pardal_type type;    /* in memory */
    bool may_miss_bytes; /* the type has one byte, but an entry could stand for a missing one */
    const char *stored_type, *storage;
    double buffer_bytes;
    bool is_contiguous;
} PdStorage;
PdStorage pd_inspect_storage(PdHdf *h, const PdItem *item, PdCheck check);

/* Local. Whether part `part` of `parts` of a dataset of bytes has a missing entry. */
bool pd_finds_missing_byte(const PdReader *reader, int part, int parts);

/* Between the readers of each form. A block is one dataset that holds some rows or columns. */
typedef struct {
    const PdArray *array;
    PdSelection stored;    /* the places in the dataset of the columns to read */
    const int64_t *column; /* where each goes; NULL for in order */
    const int64_t *row;    /* where each of the dataset's samples goes; NULL for in order */
} PdBlockRead;
void pd_read_block(const PdReader *reader, PdBlockRead block);
void pd_read_frame(const PdReader *reader);
PdArrays pd_read_sparse(const PdReader *reader, PdArena *arena);
/* The most entries that any of `parts` even shares of the reader's columns stores. */
double pd_count_sparse(const PdReader *reader, int parts);
/* Adds each column's entries to `counts`. */
void pd_count_sparse_columns(const PdReader *reader, int64_t *counts);

static inline bool pd_reader_advance(const PdReader *reader, double entries) {
    return !pd_hdf_code(reader->h) && (!reader->watch || pd_watch_advance(reader->watch, entries));
}

#endif
