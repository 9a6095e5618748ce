/* A .h5list as a kind of source. Each function goes through the files that its columns lie in. */
#include <string.h>

#include "base/error.h"
#include "base/vector.h"
#include "io/hdf5/file_list.h"
#include "io/hdf5/list_opening.h"
#include "io/hdf5/lookup.h"
#include "io/hdf5/source.h"

static const PdListSource *own(const PdSource *source) {
    return (const PdListSource *)source;
}

/* Those of some columns that lie in one file. */
typedef struct {
    const PdListSource *list;
    PdSelection all;
    PdArena arena;
    int64_t file, first; /* the second is a place in `all` */
    PdHdfSource block;
    PdSelection columns; /* as the file counts them */
} Part;

static Part parts_of(const PdSource *source, PdSelection columns) {
    if (columns.count < 0) columns.count = source->n;
    return (Part){.list = own(source), .all = columns};
}

/* Moves on unless `code` is a failure. False at the end, when the part holds no memory. */
static bool next_part(Part *part, pardal_code *code) {
    PdSelection all = part->all;
    pd_arena_free(&part->arena);
    part->first += part->columns.count;
    if (*code || part->first == all.count) return false;
    const PdBlockPlace *place = part->list->places + part->file;
    for (; pd_selected(all, part->first) >= place->first + place->count; place++) part->file++;
    int64_t end = place->first + place->count, count = 1;
    if (!all.ids) count = pd_min(all.count, end - all.first) - part->first;
    while (part->first + count < all.count && pd_selected(all, part->first + count) < end) count++;
    int64_t *ids = all.ids ? pd_allocate_integers(&part->arena, count) : NULL;
    for (int64_t k = 0; ids && k < count; k++) ids[k] = all.ids[part->first + k] - place->first;
    part->columns = (PdSelection){pd_selected(all, part->first) - place->first, count, ids};
    part->block = pd_listed_source(part->list, &part->arena, part->file);
    *code = part->arena.code;
    if (*code) pd_arena_free(&part->arena);
    return !*code;
}

static bool refers_to(const char *path, const struct stat *file) {
    PdArena arena = {0};
    PdFileList list;
    bool found = pd_read_file_list(&arena, path, &list) == PARDAL_ERROR_MEMORY;
    for (int64_t k = 0; k < list.count && !found; k++)
        found =
            pd_names_file(list.files[k], file) || (pd_is_of_kind(&pd_hdf5_source, list.files[k]) &&
                                                   pd_hdf5_source.refers_to(list.files[k], file));
    pd_arena_free(&arena);
    return found;
}

static pardal_code open_source(PdComm *comm, PdArena *arena, const char *path,
                               const PdSourceRequest *request, const PdSource **source) {
    PdSource *opened = NULL;
    pardal_code code = pd_open_file_list(comm, arena, path, request, &opened);
    if (opened) opened->kind = &pd_file_list_source;
    *source = opened;
    return code;
}

static pardal_code check(const PdSource *source, const PdOptions *options, PdComm *comm) {
    pardal_code code = PARDAL_OK;
    for (Part part = parts_of(source, PD_WHOLE); next_part(&part, &code);)
        code = pd_hdf5_source.check(&part.block.source, options, comm);
    return code;
}

static pardal_code count_by_column(const PdSource *source, PdSelection columns, int64_t *counts) {
    pardal_code code = PARDAL_OK;
    for (Part part = parts_of(source, columns); next_part(&part, &code);)
        code =
            pd_hdf5_source.count_by_column(&part.block.source, part.columns, counts + part.first);
    return code;
}

static pardal_code count_entries(const PdSource *source, PdSelection columns, int parts,
                                 double *most) {
    if (!source->format.sparse) return pd_hdf5_source.count_entries(source, columns, parts, most);
    pardal_code code = PARDAL_OK;
    *most = 0;
    for (int share = 0; share < pd_min(parts, columns.count) && !code; share++) {
        int64_t first = pd_part_start(columns.count, share, parts),
                count = pd_part_start(columns.count, share + 1, parts) - first;
        double all = 0, entries = 0;
        for (Part part = parts_of(source, pd_part_of(columns, first, count));
             next_part(&part, &code); all += entries)
            code = pd_hdf5_source.count_entries(&part.block.source, part.columns, 1, &entries);
        *most = fmax(*most, all);
    }
    return code;
}

static pardal_code locate(const PdSource *source, PdArena *arena, PdPlacement *placement) {
    const PdListSource *list = own(source);
    PdHdfSource first = pd_listed_source(list, arena, 0);
    pardal_code code = pd_hdf5_source.locate(&first.source, arena, placement);
    PdExtent *extents = pd_allocate(arena, list->count, sizeof *extents);
    if (code || !extents) return code ? code : arena->code;
    *placement = (PdPlacement){extents, 0, true, 1, placement->hindrance, false};
    for (int64_t k = 0; k < list->count; k++) {
        PdBlockPlace place = list->places[k];
        if (place.count == 0) continue;
        extents[placement->count++] =
            (PdExtent){list->files[k], place.first, place.count, place.offset};
        placement->is_direct &= place.offset >= 0;
        placement->grain = pd_max(placement->grain, place.grain);
    }
    return PARDAL_OK;
}

static bool can_read_together(const PdSource *source) {
    (void)source;
    return false;
}

static bool has_stopped(const PdWatch *watch) {
    return watch && (watch->code || watch->other_failed);
}

static pardal_code read_dense(const PdSource *source, PdArena *arena, PdColumnRequest request,
                              PdArrays *arrays) {
    size_t each = pd_column_bytes(source->format.type, source->m);
    char *values = pd_allocate(arena, request.columns.count, each);
    *arrays = pd_dense_arrays(source->format.type, values, source->m);
    pardal_code code = arena->code;
    for (Part part = parts_of(source, request.columns); next_part(&part, &code);) {
        if (has_stopped(request.watch)) continue;
        PdVisit visit;
        PdReader reader = pd_visit_matrix(&visit, &part.block);
        reader.columns = part.columns, reader.watch = request.watch;
        reader.values = values + (size_t)part.first * each;
        if (!pd_hdf_code(&visit.h)) pd_read_columns(reader, arena);
        code = pd_hdf_end(&visit.h);
    }
    return code;
}

/* Into the place that the counts have left for them. */
static pardal_code append_sparse(Part *part, PdWatch *watch, PdArrays all) {
    const PdSource *block = &part->block.source;
    PdArrays read = {0};
    pardal_code code = pd_hdf5_source.read_columns(
        block, &part->arena, (PdColumnRequest){.columns = part->columns, .watch = watch}, &read);
    if (code || has_stopped(watch)) return code;
    const int64_t *starts = (const int64_t *)all.starts + part->first, *found = read.starts;
    for (int64_t j = 0; j <= part->columns.count; j++)
        if (found[j] != starts[j] - starts[0])
            return pd_fail(PARDAL_ERROR_IO, "%s changed while it was read; run again", block->path);
    size_t size = pd_type_size(all.format.type), count = (size_t)found[part->columns.count];
    memcpy((char *)all.values + (size_t)starts[0] * size, read.values, count * size);
    memcpy((int32_t *)all.rows + starts[0], read.rows, count * sizeof(int32_t));
    return PARDAL_OK;
}

static pardal_code read_sparse(const PdSource *source, PdArena *arena, PdColumnRequest request,
                               PdArrays *arrays) {
    int64_t count = request.columns.count, *starts = pd_allocate_integers(arena, count + 1);
    pardal_code code = starts ? count_by_column(source, request.columns, starts + 1) : arena->code;
    if (code || !starts) return code;
    for (int64_t j = 0; j < count; j++) starts[j + 1] += starts[j];
    *arrays = (PdArrays){source->format,
                         pd_allocate(arena, starts[count], pd_type_size(source->format.type)),
                         .rows = pd_allocate(arena, starts[count], sizeof(int32_t)),
                         starts,
                         PARDAL_INDEX32,
                         PARDAL_INDEX64};
    code = arena->code;
    for (Part part = parts_of(source, request.columns); next_part(&part, &code);)
        if (!has_stopped(request.watch)) code = append_sparse(&part, request.watch, *arrays);
    return code;
}

static pardal_code read_columns(const PdSource *source, PdArena *arena, PdColumnRequest request,
                                PdArrays *arrays) {
    return (source->format.sparse ? read_sparse : read_dense)(source, arena, request, arrays);
}

static pardal_code read_names(const PdSource *source, PdArena *arena, PdSelection columns,
                              const char ***names) {
    Part part = parts_of(source, columns);
    *names = pd_allocate(arena, part.all.count, sizeof **names);
    for (pardal_code code = arena->code;;) {
        if (!next_part(&part, &code)) return code;
        const char **some = NULL;
        code = pd_hdf5_source.read_names(&part.block.source, arena, part.columns, &some);
        for (int64_t k = 0; k < part.columns.count && !code; k++)
            (*names)[part.first + k] = some[k];
    }
}

static pardal_code read_ids(const PdSource *source, PdArena *arena, PdIds *ids) {
    return pd_hdf5_source.read_ids(&own(source)->first->source, arena, ids);
}

/* Each file has the values of its own columns. */
static pardal_code join_vectors(const PdSource *source, PdArena *arena, const char *data,
                                const char *option, PdSelection entries, PdVector *vector) {
    Part part = parts_of(source, entries);
    int64_t count = part.all.count;
    *vector = (PdVector){.name = vector->name, .length = source->n};
    if (count > 0 && pd_selected(part.all, count - 1) >= source->n) return PARDAL_OK;
    double *numbers = pd_allocate_reals(arena, count);
    int64_t *integers = pd_allocate_integers(arena, count);
    vector->count = count, vector->numbers = numbers, vector->integers = integers;
    pardal_code code = arena->code;
    while (next_part(&part, &code)) {
        const PdSource *block = &part.block.source;
        PdVector some = {0};
        code = pd_hdf5_source.read_vector(block, &part.arena, data, option, part.columns, &some);
        if (!code && (some.length != block->n || some.texts || !some.numbers))
            code = pd_fail(PARDAL_ERROR_INPUT,
                           "%s: --%s, %s, must have a number for each of the file's %lld columns; "
                           "or give one for all columns, in the list's first file or another",
                           block->path, option, some.name, (long long)block->n);
        if (code) continue;
        pd_copy(some.count, some.numbers, numbers + part.first);
        if (!some.integers) vector->integers = NULL;
        for (int64_t k = 0; some.integers && k < some.count; k++)
            integers[part.first + k] = some.integers[k];
    }
    return code;
}

static pardal_code read_vector(const PdSource *source, PdArena *arena, const char *data,
                               const char *option, PdSelection entries, PdVector *vector) {
    const PdSource *first = &own(source)->first->source;
    pardal_code code = pd_hdf5_source.read_vector(first, arena, data, option, entries, vector);
    bool is_of_block = (pd_is_per_feature(option) || pd_is_among(option, "lower|upper")) &&
                       pd_data_file_length(data) == 0 && first->n < source->n;
    return code || !is_of_block || vector->length != first->n
               ? code
               : join_vectors(source, arena, data, option, entries, vector);
}

const PdSourceKind pd_file_list_source = {.recognises = pd_names_file_list,
                                          .refers_to = refers_to,
                                          .open = open_source,
                                          .check = check,
                                          .count_entries = count_entries,
                                          .count_by_column = count_by_column,
                                          .locate = locate,
                                          .can_read_together = can_read_together,
                                          .read_columns = read_columns,
                                          .read_names = read_names,
                                          .read_ids = read_ids,
                                          .read_vector = read_vector};
