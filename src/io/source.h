/* A problem's file, whatever its format. A source lies in the arena that it was opened in and keeps
 * no file open, so it needs no closing and may serve for as long as that arena lasts. */
#ifndef PD_SOURCE_H
#define PD_SOURCE_H

#include <sys/stat.h>

#include "base/watch.h"
#include "io/variant.h"
#include "store/arrays.h"

/* What a file calls its samples, or the entries of a vector. Numbers are given as decimal text. */
typedef struct {
    int64_t count;      /* 0 if it has no IDs */
    const char **iid;   /* "" for a missing one */
    const char **fid;   /* may be NULL */
    const char *origin; /* for messages, such as "the index of /X" */
    bool are_positions; /* 0, 1, 2 and so on: what pandas and AnnData write when given no IDs */
} PdIds;

/* The selected entries of a vector. Text has `texts`. All else has `numbers`, and so has a
 * categorical of text, whose codes they are. */
typedef struct {
    const char *name;        /* for messages, such as "/obs/age" */
    int64_t length, count;   /* of the whole vector, and of the selection */
    const double *numbers;   /* NaN for a missing one */
    const double *parts;     /* in their place, of a complex target: two for each entry */
    const int64_t *integers; /* the same exactly, if they are stored in 64 bits; else NULL */
    const char **texts;      /* NULL for a missing one */
    PdIds ids;               /* of the selected entries; none if they are A's own */
    const char *warning;     /* for the caller to pass on; may be NULL */
} PdVector;

typedef struct {
    /* Gives matrix, target, layout and names. A column of A's own table that target, sample_weights
     * or fold_ids names is no feature, and neither is a column of IDs. */
    const PdOptions *options;
    /* Rank 0's counts. The target, if the caller has read it elsewhere: the source then looks for
     * none, and uses only its length and IDs, to tell which way round A lies. */
    const PdVector *target;

    /* For predicting, when a target is optional: the number of columns that were fitted, and on
     * rank 0 any of their names. With names on both sides, A may have any number of columns. */
    int64_t fitted_columns, fitted_name_count;
    const char *const *fitted_names;
    const char *fitted_layout; /* of the fitted file; may be NULL */
    bool fitted_target;        /* the fit's target was named, and not its file's own */
    bool fitted_complex;
    bool is_first_block; /* other files have the rest of the columns */
} PdSourceRequest;

typedef struct PdSource {
    const struct PdSourceKind *kind;
    const char *path;
    int64_t m, n;
    /* Where only some of the file's `file_m` samples are kept: the place of each there. Else NULL.
     */
    const int64_t *rows;
    int64_t file_m;
    PdFormat format;     /* of the columns that it gives */
    bool is_complex;     /* A is, or the target that it found */
    double buffer_bytes; /* needed while reading, beyond the columns themselves */
    double lambda;       /* the file's own; NaN without one */

    /* What was found, as DATA. The last two may be NULL. */
    const char *matrix, *target, *names;

    /* A .fam, .psam or .sample: the text table that a bare COLUMN is in. NULL without one. */
    const char *sample_table;

    /* For `info`. */
    const char *writer, *layout, *layout_from, *storage, *stored_type;
} PdSource;

/* `count` of the places from the k-th. */
static inline PdSelection pd_part_of(PdSelection selection, int64_t k, int64_t count) {
    return (PdSelection){selection.first + k, count, selection.ids ? selection.ids + k : NULL};
}

typedef struct {
    PdSelection columns;
    PdWatch *watch; /* counts m for each column; may be NULL */
    /* Makes the call collective, through MPI-IO, if all ranks can_read_together. Else NULL. */
    PdComm *together;
    bool wants_hard_calls; /* of variants: gives genotypes, even where the source has dosages */
} PdColumnRequest;

/* A range of the columns, and the file that holds them. */
typedef struct {
    const char *file;
    int64_t first, count;
    int64_t offset; /* of the first, if they are direct */
} PdExtent;

/* Where the columns lie, for a matrix that is to stay on disk. */
typedef struct {
    const PdExtent *extents; /* in order */
    int64_t count;
    bool is_direct;        /* they lie end to end, just as read_columns gives them */
    int64_t grain;         /* reading one column costs as much as this many neighbours */
    const char *hindrance; /* why that is over 1, to follow "A"; else NULL */
    bool is_convertible;   /* the converter can remove that */
} PdPlacement;

/* All local, but for `open`. What a function gives is writable, and lies in its arena. */
typedef struct PdSourceKind {
    bool (*recognises)(const char *path);
    /* Whether `file` is one that the file at `path` refers to, directly or not. */
    bool (*refers_to)(const char *path, const struct stat *file);
    /* Collective. Warns of what it guessed or left out. */
    pardal_code (*open)(PdComm *comm, PdArena *arena, const char *path,
                        const PdSourceRequest *request, const PdSource **source);

    /* Refuses an A that is not all there. One rank's call is enough. */
    pardal_code (*check)(const PdSource *source, const PdOptions *options, PdComm *comm);
    /* The most entries that any of `parts` even shares of these columns stores. */
    pardal_code (*count_entries)(const PdSource *source, PdSelection columns, int parts,
                                 double *most);
    /* Of a sparse A. Adds each column's entries to `counts`. */
    pardal_code (*count_by_column)(const PdSource *source, PdSelection columns, int64_t *counts);
    pardal_code (*locate)(const PdSource *source, PdArena *arena, PdPlacement *placement);
    bool (*can_read_together)(const PdSource *source);
    /* Dense columns lie end to end. Sparse ones have int32 rows and int64 starts, and may be out of
     * order or repeat a row. A missing entry is NaN. After an interruption, which the watch
     * reports, the arrays are incomplete. */
    pardal_code (*read_columns)(const PdSource *source, PdArena *arena, PdColumnRequest request,
                                PdArrays *arrays);

    /* Needs source->names. */
    pardal_code (*read_names)(const PdSource *source, PdArena *arena, PdSelection columns,
                              const char ***names);
    /* In order. NULL where the columns are not variants. */
    pardal_code (*visit_variants)(const PdSource *source, PdSelection columns,
                                  PdVariantVisitor visitor);
    pardal_code (*read_ids)(const PdSource *source, PdArena *arena, PdIds *ids);
    /* With visit_variants. Sets 1 for each sample that is known to be male, and else 0. */
    pardal_code (*read_males)(const PdSource *source, double *males);
    /* DATA is /path, COLUMN of the problem's own table, or /table/COLUMN; each may follow FILE:
     * for another HDF5 file. `option` is for messages, such as "fold-ids". A selection that runs
     * past the end gives only `name` and `length`: the caller judges the length. */
    pardal_code (*read_vector)(const PdSource *source, PdArena *arena, const char *data,
                               const char *option, PdSelection entries, PdVector *vector);
} PdSourceKind;

/* Whether its columns are variants. PLINK's rules for samples and tables then hold. */
static inline bool pd_holds_variants(const PdSource *source) {
    return source->kind->visit_variants != NULL;
}

/* Local. */
bool pd_is_of_kind(const PdSourceKind *kind, const char *path);

static inline bool pd_is_one_file(const struct stat *a, const struct stat *b) {
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Local. */
bool pd_is_file(const char *path);
bool pd_names_file(const char *path, const struct stat *file);

/* Local. The length of the FILE in DATA; 0 if it names none that exists. */
size_t pd_data_file_length(const char *data);

#endif
