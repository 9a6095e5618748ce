/* Choosing a file's matrix once, and coming back to it. */
#ifndef PD_HDF5_OPENING_H
#define PD_HDF5_OPENING_H

#include "io/hdf5/discover.h"
#include "io/hdf5/reader.h"

typedef struct {
    PdSource source;
    int feature_axis;
    PdLeftOut left_out;
    int64_t blocks; /* of a frame that has columns left out */
    /* The names are `names_path`, or else the labels of the matrix there. */
    const char *names_file, *names_path; /* the file's path is absolute */
    bool are_names_labels;
    const char *shared_file; /* that holds A, if MPI-IO can read it; else NULL */
} PdHdfSource;

/* Collective. Leaves the source's kind to the caller. */
pardal_code pd_hdf_open_source(PdComm *comm, PdArena *arena, const char *path,
                               const PdSourceRequest *request, PdSource **source);

typedef struct {
    PdScope scope;
    PdHdf h;
    hid_t file;
    PdItem matrix;
} PdVisit;

/* Local. Each begins a visit, which pd_hdf_end ends. */
void pd_visit_file(PdVisit *visit, const char *path);
/* The reader has no columns yet. */
PdReader pd_visit_matrix(PdVisit *visit, const PdHdfSource *own);
PdItem pd_visit_names(PdVisit *visit, const PdHdfSource *own);

#endif
