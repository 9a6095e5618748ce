/* The first file decides where A is and which way round it lies. The ranks share out the others, so
 * that each is opened once. */
#include "io/hdf5/list_opening.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "base/exchange.h"
#include "base/monitor.h"
#include "base/vector.h"
#include "io/hdf5/file_list.h"
#include "io/hdf5/lookup.h"
#include "io/hdf5/source.h"
#include "io/hdf5/vectors.h"

typedef struct {
    int64_t inode, device, line;
} Identity;

static int by_file(const void *left, const void *right) {
    int order = pd_compare_integers(left, right);
    return order ? order
                 : pd_compare_integers(&((const Identity *)left)->device,
                                       &((const Identity *)right)->device);
}

static pardal_code check_files(PdArena *arena, const char *path, PdFileList list) {
    Identity *files = pd_allocate(arena, list.count, sizeof *files);
    if (!files) return arena->code;
    for (int64_t k = 0; k < list.count; k++) {
        struct stat status;
        bool exists = stat(list.files[k], &status) == 0;
        if (!exists || !pd_is_of_kind(&pd_hdf5_source, list.files[k]))
            return pd_fail(PARDAL_ERROR_INPUT,
                           "%s names '%.300s', which is %s; give one HDF5 file on each line, "
                           "relative to the list's own folder",
                           path, list.files[k], exists ? "no HDF5 file" : "missing");
        files[k] = (Identity){(int64_t)status.st_ino, (int64_t)status.st_dev, k};
    }
    qsort(files, (size_t)list.count, sizeof *files, by_file);
    for (int64_t k = 1; k < list.count; k++)
        if (by_file(files + k - 1, files + k) == 0)
            return pd_fail(PARDAL_ERROR_INPUT, "%s names %s twice; remove one of the lines", path,
                           list.files[files[k].line]);
    return PARDAL_OK;
}

/* `ls` puts part10 before part2, which would permute the columns without a word. */
static void doubt_order(const PdOptions *options, PdComm *comm, const char *path, PdFileList list) {
    int64_t early = -1;
    for (int64_t k = list.count - 1; k > 0; k--) {
        if (strcmp(list.files[k - 1], list.files[k]) > 0) return;
        if (strverscmp(list.files[k - 1], list.files[k]) > 0) early = k - 1;
    }
    if (early >= 0)
        pd_warn(options, comm,
                "%s has %s before %s, and the columns are numbered in that order; if the files' "
                "own numbers are meant, make the list with 'ls -v'",
                path, list.files[early], list.files[early + 1]);
}

/* Gives every rank the list that rank 0 reads. */
static pardal_code share_list(PdComm *comm, PdArena *arena, const char *path,
                              const PdOptions *options, PdListSource *own) {
    PdArena scratch = {0};
    PdFileList list = {0};
    pardal_code code = comm->rank == 0 ? pd_read_file_list(&scratch, path, &list) : PARDAL_OK;
    if (!code && comm->rank == 0) code = check_files(&scratch, path, list);
    if (!code) doubt_order(options, comm, path, list);
    int64_t sizes[] = {code ? 0 : list.count, 0};
    for (int64_t k = 0; k < sizes[0]; k++) sizes[1] += (int64_t)strlen(list.files[k]) + 1;
    pd_broadcast(comm, sizes, sizeof sizes);
    char *text = pd_allocate(arena, sizes[1], 1), *next = text;
    own->files = pd_allocate(arena, own->count = sizes[0], sizeof *own->files);
    code = pd_agree(comm, code ? code : arena->code);
    for (int64_t k = 0; k < list.count && !code; k++) next = stpcpy(next, list.files[k]) + 1;
    pd_arena_free(&scratch);
    if (code) return code;
    pd_broadcast(comm, text, (size_t)sizes[1]);
    for (int64_t k = 0; k < own->count; k++) own->files[k] = text, text += strlen(text) + 1;
    return PARDAL_OK;
}

PdHdfSource pd_listed_source(const PdListSource *list, PdArena *arena, int64_t k) {
    PdHdfSource block = *list->first;
    const char *file = list->files[k];
    block.source.kind = &pd_hdf5_source;
    block.source.path = file, block.source.n = list->places[k].count;
    block.source.format = list->source.format;
    block.names_file = *file == '/' ? file : pd_sprintf(arena, "%s/%s", list->folder, file);
    block.shared_file = NULL;
    return block;
}

/* What all files together call for. Doubles, to be reduced as such. */
typedef struct {
    double buffer_bytes, may_miss_bytes;
} Needs;

static bool has_no_columns(const PdItem *matrix, int axis) {
    return matrix->fault && strcmp(matrix->fault, "empty") == 0 && matrix->dimensions == 2 &&
           matrix->shape[axis] == 0;
}

static void check_block(PdVisit *visit, const PdHdfSource *first, const PdOptions *options,
                        Needs *needs) {
    PdHdf *h = &visit->h;
    const PdItem *matrix = &visit->matrix;
    const PdSource *model = &first->source;
    int axis = first->feature_axis;
    pd_require_numbers(h, matrix, "A");
    if (matrix->frame.path || matrix->dimensions != 2 || matrix->mask ||
        (matrix->form != PD_DENSE && matrix->form != PD_SPARSE))
        pd_refuse(h->scope,
                  "%s is not a plain matrix, dense or sparse, as each file of a list needs",
                  matrix->path);
    if (pd_hdf_code(h)) return;
    bool is_marked_otherwise = !options->layout && matrix->mark &&
                               (matrix->mark == PD_SAMPLES_BY_FEATURES) != axis &&
                               matrix->shape[axis] == model->m;
    if (matrix->shape[1 - axis] != model->m || is_marked_otherwise)
        pd_refuse(h->scope,
                  "%s is %s%s, but in %s it has %lld samples, as %s; store all blocks the same way "
                  "round, and if that one is misread give --layout",
                  matrix->path, pd_shape_text(h, matrix),
                  is_marked_otherwise ? " and marked as lying the other way" : "", model->path,
                  (long long)model->m, model->layout);
    PdStorage storage = pd_inspect_storage(h, matrix, PD_UNCHECKED);
    if (pd_hdf_code(h)) return;
    bool is_sparse = matrix->form == PD_SPARSE;
    if (is_sparse != model->format.sparse ||
        (matrix->values && (strcmp(storage.stored_type, model->stored_type) != 0 ||
                            pd_type_size(storage.type) > pd_type_size(model->format.type))))
        pd_refuse(h->scope, "%s is %s %s, but in %s it is %s %s; store all blocks alike",
                  matrix->path, is_sparse ? "sparse" : "dense", storage.stored_type, model->path,
                  model->format.sparse ? "sparse" : "dense", model->stored_type);
    needs->buffer_bytes = fmax(needs->buffer_bytes, storage.buffer_bytes);
    needs->may_miss_bytes += storage.may_miss_bytes;
}

static pardal_code measure_block(const PdListSource *list, int64_t k, const PdOptions *options,
                                 PdBlockPlace *place, Needs *needs) {
    PdVisit visit;
    int axis = list->first->feature_axis;
    pd_visit_file(&visit, list->files[k]);
    visit.matrix = pd_find_data(&visit.h, visit.file, list->first->source.matrix, "matrix", NULL);
    if (!pd_hdf_code(&visit.h) && !has_no_columns(&visit.matrix, axis)) {
        check_block(&visit, list->first, options, needs);
        place->count = visit.matrix.shape[axis];
    }
    return pd_hdf_end(&visit.h);
}

static pardal_code locate_block(const PdListSource *list, int64_t k, PdBlockPlace *place) {
    PdArena arena = {0};
    PdHdfSource block = pd_listed_source(list, &arena, k);
    PdPlacement placement = {0};
    pardal_code code = pd_hdf5_source.locate(&block.source, &arena, &placement);
    if (!code) {
        bool is_in_own_file = pd_is_same_file(placement.extents->file, list->files[k]);
        place->offset = placement.is_direct && is_in_own_file ? placement.extents->offset : -1;
        place->grain = pd_min(placement.grain, place->count);
    }
    pd_arena_free(&arena);
    return code;
}

static pardal_code place_blocks(PdComm *comm, PdArena *arena, const PdOptions *options,
                                PdListSource *list) {
    PdBlockPlace *places = pd_allocate(arena, list->count, sizeof *places);
    int64_t first = pd_part_start(list->count, comm->rank, comm->size),
            end = pd_part_start(list->count, comm->rank + 1, comm->size);
    Needs needs = {0};
    list->places = places;
    pardal_code code = arena->code;
    for (int64_t k = first; k < end && !code; k++)
        code = measure_block(list, k, options, places + k, &needs);
    pd_max_over_ranks(comm, &needs.buffer_bytes, sizeof needs / sizeof(double));
    /* No search for a missing byte is made, as there is in one file. */
    if (needs.may_miss_bytes > 0) list->source.format.type = PARDAL_FLOAT32;
    for (int64_t k = first; k < end && !code; k++)
        if (places[k].count > 0) code = locate_block(list, k, places + k);
    code = pd_agree(comm, code);
    if (code) return code;
    pd_sum_integers(comm, &places->first,
                    (int)(list->count * (int64_t)(sizeof *places / sizeof(int64_t))));
    list->source.n = 0, list->source.buffer_bytes = needs.buffer_bytes;
    for (int64_t k = 0; k < list->count; k++) {
        if (places[k].count > INT64_MAX / 4 - list->source.n)
            return pd_fail(PARDAL_ERROR_INPUT, "%s has more columns than can be counted; check it",
                           list->files[k]);
        places[k].first = list->source.n, list->source.n += places[k].count;
    }
    return PARDAL_OK;
}

static pardal_code check_options(const char *path, const PdOptions *options) {
    const char *option = options->matrix && pd_data_file_length(options->matrix) ? "matrix"
                         : options->names && pd_data_file_length(options->names) ? "names"
                                                                                 : NULL;
    return option ? pd_fail(PARDAL_ERROR_INPUT,
                            "--%s is sought in each file of %s; give it as /path, with no file",
                            option, path)
                  : PARDAL_OK;
}

pardal_code pd_open_file_list(PdComm *comm, PdArena *arena, const char *path,
                              const PdSourceRequest *request, PdSource **source) {
    PdListSource list = {0};
    PdSourceRequest of_first = *request;
    of_first.is_first_block = true;
    PdSource *first = NULL;
    *source = NULL;
    pardal_code code = pd_agree(comm, check_options(path, request->options));
    if (!code) code = share_list(comm, arena, path, request->options, &list);
    if (!code) code = pd_hdf_open_source(comm, arena, list.files[0], &of_first, &first);
    if (code) return code;
    char folder[PATH_MAX];
    list.first = (const PdHdfSource *)first, list.source = *first;
    list.folder = pd_duplicate_text(arena, getcwd(folder, sizeof folder) ? folder : ".");
    list.source.path = pd_duplicate_text(arena, path);
    if (!pd_is_among(first->storage, "virtual|external"))
        list.source.storage =
            pd_sprintf(arena, "%s, in %lld file(s)", first->storage, (long long)list.count);
    code = place_blocks(comm, arena, request->options, &list);
    if (code) return code;
    PdListSource *kept = pd_duplicate(arena, &list, 1, sizeof list);
    *source = kept ? &kept->source : NULL;
    return pd_agree(comm, arena->code);
}
