/* The functions of the source interface. Each opens the file anew, and finds what was chosen. */
#include <math.h>
#include <string.h>

#include "base/monitor.h"
#include "base/text_index.h"
#include "io/hdf5/labels.h"
#include "io/hdf5/lookup.h"
#include "io/hdf5/opening.h"
#include "io/hdf5/placement.h"
#include "io/hdf5/references.h"
#include "io/hdf5/source.h"
#include "io/hdf5/vectors.h"

static const PdHdfSource *own(const PdSource *source) {
    return (const PdHdfSource *)source;
}

static bool recognises(const char *path) {
    PdScope scope = {.file = path};
    PdHdf h;
    pd_hdf_begin(&h, &scope);
    /* If HDF5 cannot tell, opening the file will say why. */
    bool is_other = H5Fis_hdf5(path) == 0;
    pd_hdf_end(&h);
    return !is_other;
}

static pardal_code open_source(PdComm *comm, PdArena *arena, const char *path,
                               const PdSourceRequest *request, const PdSource **source) {
    PdSource *opened = NULL;
    pardal_code code = pd_hdf_open_source(comm, arena, path, request, &opened);
    if (opened) opened->kind = &pd_hdf5_source;
    *source = opened;
    return code;
}

static pardal_code check(const PdSource *source, const PdOptions *options, PdComm *comm) {
    PdVisit visit;
    pd_visit_matrix(&visit, own(source));
    pd_doubt_writer(&visit.h, source->path);
    if (!pd_hdf_code(&visit.h)) pd_inspect_storage(&visit.h, &visit.matrix, PD_MAY_HAVE_GAPS);
    if (visit.scope.warning && !pd_hdf_code(&visit.h))
        pd_warn(options, comm, "%s", visit.scope.warning);
    return pd_hdf_end(&visit.h);
}

static pardal_code count_entries(const PdSource *source, PdSelection columns, int parts,
                                 double *most) {
    *most = (double)source->m * ceil((double)columns.count / parts);
    if (!source->format.sparse) return PARDAL_OK;
    PdVisit visit;
    PdReader reader = pd_visit_matrix(&visit, own(source));
    reader.columns = columns;
    if (!pd_hdf_code(&visit.h)) *most = pd_count_sparse(&reader, parts);
    return pd_hdf_end(&visit.h);
}

static pardal_code count_by_column(const PdSource *source, PdSelection columns, int64_t *counts) {
    PdVisit visit;
    PdReader reader = pd_visit_matrix(&visit, own(source));
    reader.columns = columns;
    if (!pd_hdf_code(&visit.h)) pd_count_sparse_columns(&reader, counts);
    return pd_hdf_end(&visit.h);
}

static bool can_read_together(const PdSource *source) {
    return own(source)->shared_file != NULL;
}

static pardal_code read_columns(const PdSource *source, PdArena *arena, PdColumnRequest request,
                                PdArrays *arrays) {
    PdVisit visit;
    PdReader reader = pd_visit_matrix(&visit, own(source));
    reader.columns = pd_frame_places(&visit.scope.arena, &own(source)->left_out, request.columns);
    reader.watch = request.watch;
    reader.collective = request.together;
    if (request.together)
        *arrays = pd_read_together(reader, arena, own(source)->shared_file);
    else if (!pd_hdf_code(&visit.h))
        *arrays = pd_read_columns(reader, arena);
    return pd_hdf_end(&visit.h);
}

static PdIds keep_ids(PdArena *arena, PdIds ids) {
    ids.iid = pd_duplicate_texts(arena, ids.iid, ids.count);
    ids.fid = pd_duplicate_texts(arena, ids.fid, ids.count);
    ids.origin = ids.origin ? pd_duplicate_text(arena, ids.origin) : "";
    return ids;
}

static PdVector keep_vector(PdArena *arena, PdVector vector) {
    vector.name = pd_duplicate_text(arena, vector.name);
    if (vector.numbers)
        vector.numbers = pd_duplicate(arena, vector.numbers, vector.count, sizeof(double));
    if (vector.parts)
        vector.parts = pd_duplicate(arena, vector.parts, 2 * vector.count, sizeof(double));
    if (vector.integers)
        vector.integers = pd_duplicate(arena, vector.integers, vector.count, sizeof(int64_t));
    if (vector.warning) vector.warning = pd_duplicate_text(arena, vector.warning);
    vector.texts = pd_duplicate_texts(arena, vector.texts, vector.count);
    vector.ids = keep_ids(arena, vector.ids);
    return vector;
}

static pardal_code finish(PdVisit *visit, const PdArena *arena) {
    pd_scope_fail(&visit->scope, arena->code);
    return pd_hdf_end(&visit->h);
}

static pardal_code read_names(const PdSource *source, PdArena *arena, PdSelection columns,
                              const char ***names) {
    PdVisit visit;
    PdItem item = pd_visit_names(&visit, own(source));
    if (columns.count < 0) columns.count = source->n;
    if (own(source)->are_names_labels)
        columns = pd_frame_places(&visit.scope.arena, &own(source)->left_out, columns);
    if (columns.count > 0 && pd_selected(columns, columns.count - 1) >= pd_item_length(&item))
        pd_refuse(&visit.scope, "it has changed since it was loaded");
    *names = pd_duplicate_texts(arena, pd_read_texts(&visit.h, &item, columns), columns.count);
    return finish(&visit, arena);
}

static pardal_code read_ids(const PdSource *source, PdArena *arena, PdIds *ids) {
    PdVisit visit;
    PdReader reader = pd_visit_matrix(&visit, own(source));
    PdLabels labels = pd_find_labels(&visit.h, &visit.matrix, 1 - reader.feature_axis, false);
    PdIds found = pd_read_labels(&visit.h, &labels, PD_WHOLE);
    *ids = pd_hdf_code(&visit.h) ? (PdIds){0} : keep_ids(arena, found);
    return finish(&visit, arena);
}

/* The visit's matrix, if it has one, has its samples or its features along `axis`. */
static PdVector find_vector(PdVisit *visit, const char *data, const char *option,
                            PdSelection entries, int axis) {
    PdHdf *h = &visit->h;
    const PdItem *matrix = visit->matrix.path ? &visit->matrix : NULL;
    PdItem item = pd_find_data(h, visit->file, data, option, matrix);
    pd_require_vector(h, &item, pd_sprintf(pd_scratch(h), "--%s", option), 0, NULL);
    PdVector found = {.name = item.path, .length = pd_item_length(&item)};
    if (entries.count < 0) entries.count = found.length;
    if (!pd_hdf_code(h) &&
        (entries.count == 0 || pd_selected(entries, entries.count - 1) < found.length)) {
        visit->scope.file = item.file_name;
        if (item.is_complex && strcmp(option, "target") != 0)
            pd_refuse(h->scope, "--%s, %s, is complex; only A and b may be", option, item.path);
        found.count = entries.count;
        if (item.is_complex)
            found.parts = pd_read_complex(h, &item, entries, PD_MUST_BE_WHOLE);
        else
            found = pd_read_vector(h, &item, entries);
        found.ids = pd_read_vector_ids(h, &item, entries, matrix, axis, pd_is_per_feature(option));
        found.warning = visit->scope.warning;
    }
    return found;
}

static pardal_code finish_with(PdVisit *visit, PdArena *arena, PdVector found, PdVector *vector) {
    *vector = pd_hdf_code(&visit->h) ? (PdVector){0} : keep_vector(arena, found);
    return finish(visit, arena);
}

static pardal_code read_vector(const PdSource *source, PdArena *arena, const char *data,
                               const char *option, PdSelection entries, PdVector *vector) {
    PdVisit visit;
    int axis = pd_visit_matrix(&visit, own(source)).feature_axis == pd_is_per_feature(option);
    return finish_with(&visit, arena, find_vector(&visit, data, option, entries, axis), vector);
}

pardal_code pd_hdf_read_vector(PdArena *arena, const char *data, const char *option,
                               PdSelection entries, PdVector *vector) {
    PdVisit visit;
    pd_visit_file(&visit, pd_sprintf(arena, "%.*s", (int)pd_data_file_length(data), data));
    return finish_with(&visit, arena, find_vector(&visit, data, option, entries, 0), vector);
}

const PdSourceKind pd_hdf5_source = {.recognises = recognises,
                                     .refers_to = pd_hdf_refers_to,
                                     .open = open_source,
                                     .check = check,
                                     .count_entries = count_entries,
                                     .count_by_column = count_by_column,
                                     .locate = pd_hdf_locate,
                                     .can_read_together = can_read_together,
                                     .read_columns = read_columns,
                                     .read_names = read_names,
                                     .read_ids = read_ids,
                                     .read_vector = read_vector};
