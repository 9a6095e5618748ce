/* Rank 0 alone searches the file. The others look only at what it chose. */
#include "io/hdf5/opening.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "base/monitor.h"
#include "base/record.h"
#include "io/hdf5/labels.h"
#include "io/hdf5/lookup.h"

void pd_visit_file(PdVisit *visit, const char *path) {
    *visit = (PdVisit){.scope = {.file = path}};
    pd_hdf_begin(&visit->h, &visit->scope);
    visit->h.checked_file = path;
    visit->file = pd_open_file(&visit->h, path);
}

PdReader pd_visit_matrix(PdVisit *visit, const PdHdfSource *own) {
    const PdSource *source = &own->source;
    PdItem *matrix = &visit->matrix;
    int axis = own->feature_axis;
    pd_visit_file(visit, source->path);
    *matrix = pd_find_data(&visit->h, visit->file, source->matrix, "matrix", NULL);
    matrix->frame.idle_blocks = own->left_out.idle_blocks;
    if (matrix->fault || matrix->shape[axis] != source->n + own->left_out.count ||
        (own->left_out.idle_blocks && matrix->frame.blocks != own->blocks) ||
        matrix->shape[1 - axis] != source->m ||
        (matrix->form == PD_SPARSE) != source->format.sparse)
        pd_refuse(&visit->scope, "it has changed, or one rank sees another matrix than rank 0 "
                                 "does; all ranks must read the same file");
    return (PdReader){.h = &visit->h,
                      .item = matrix,
                      .feature_axis = axis,
                      .m = (int)source->m,
                      .type = source->format.type};
}

PdItem pd_visit_names(PdVisit *visit, const PdHdfSource *own) {
    pd_visit_file(visit, own->names_file);
    PdItem item = pd_find_data(&visit->h, visit->file, own->names_path, "names", NULL);
    if (!own->are_names_labels) return item;
    PdLabels labels = pd_find_labels(&visit->h, &item, own->feature_axis, true);
    if (labels.count == 0) pd_refuse(&visit->scope, "it has changed since it was loaded");
    return labels.levels[labels.count ? labels.count - 1 : 0];
}

/* Links are not followed, since HDF5 looks for other files beside the name that it was given. */
static const char *absolute(PdHdf *h, const char *path) {
    char folder[PATH_MAX];
    return path[0] == '/' || !getcwd(folder, sizeof folder)
               ? path
               : pd_sprintf(pd_scratch(h), "%s/%s", folder, path);
}

/* Open MPI aborts on a path of 256 bytes, and ROMIO takes a colon for a file system's name. */
static bool suits_mpi_io(PdHdf *h, const PdItem *matrix) {
    const char *file = pd_file_of(h, pd_open_object(h, matrix->file, matrix->values));
    return strlen(file) < 200 && !strchr(file, ':') && strcmp(file, matrix->file_name) == 0;
}

static void record_storage(PdHdf *h, const PdItem *matrix, bool is_complex, PdRecord *facts) {
    PdStorage storage = pd_inspect_storage(h, matrix, PD_UNCHECKED);
    if (pd_hdf_code(h)) return;
    /* Complex vectors meet only floats. */
    if (is_complex && pd_type_size(storage.type) == 1)
        storage.type = PARDAL_FLOAT32, storage.may_miss_bytes = false;
    pd_put_integer(facts, "type", storage.type);
    pd_put_integer(facts, "sparse", matrix->form == PD_SPARSE);
    pd_put_integer(facts, "may_miss_bytes", storage.may_miss_bytes);
    pd_put_real(facts, "buffer_bytes", storage.buffer_bytes);
    pd_put_text(facts, "storage", storage.storage);
    pd_put_text(facts, "stored_type", storage.stored_type);
    if (storage.is_contiguous && !matrix->field && suits_mpi_io(h, matrix))
        pd_put_text(facts, "shared_file", matrix->file_name);
}

static void record_names(PdHdf *h, const PdDiscovery *found, const PdOptions *options,
                         PdRecord *facts) {
    const PdItem *names = &found->names[found->feature_axis];
    bool are_labels = !options->names && found->matrix.frame.path;
    if (!names->path) return;
    pd_put_text(facts, "names", names->path);
    pd_put_text(facts, "names_file", absolute(h, names->file_name));
    pd_put_text(facts, "names_path", are_labels ? found->matrix.path : names->path);
    pd_put_integer(facts, "are_names_labels", are_labels);
}

static void record_choice(PdVisit *visit, const PdSourceRequest *request, PdComm *comm,
                          PdRecord *facts) {
    PdHdf *h = &visit->h;
    const PdOptions *options = request->options;
    PdDiscovery found = pd_discover(h, visit->file, request);
    if (h->scope->failure == PARDAL_ERROR_INPUT && pd_is_being_written(visit->scope.file) &&
        !strstr(pd_message(), "open for writing"))
        pd_set_message("%s. The file is open for writing in a program, and may be incomplete",
                       pd_message());
    if (pd_hdf_code(h)) return;
    if (h->scope->warning) pd_warn(options, comm, "%s", h->scope->warning);
    found.matrix.frame.idle_blocks = found.left_out.idle_blocks;
    if (found.left_out.count) {
        pd_put_integers(facts, "left_out", found.left_out.places, found.left_out.count);
        pd_put_integers(facts, "idle_blocks", found.left_out.idle_blocks,
                        found.matrix.frame.blocks);
    }
    pd_put_integer(facts, "m", found.matrix.shape[1 - found.feature_axis]);
    pd_put_integer(facts, "n", found.matrix.shape[found.feature_axis] - found.left_out.count);
    pd_put_integer(facts, "feature_axis", found.feature_axis);
    pd_put_text(facts, "layout_from", found.reason);
    pd_put_text(facts, "writer", found.matrix.writer);
    pd_put_text(facts, "matrix", options->matrix ? options->matrix : found.matrix.path);
    if (found.target.path)
        pd_put_text(facts, "target", options->target ? options->target : found.target.path);
    record_names(h, &found, options, facts);
    double lambda = NAN;
    pd_number_attribute(h, visit->file, "lambda", &lambda, 1);
    pd_put_real(facts, "lambda", lambda);
    bool is_complex = found.matrix.is_complex || found.target.is_complex;
    pd_put_integer(facts, "is_complex", is_complex);
    record_storage(h, &found.matrix, is_complex || request->fitted_complex, facts);
}

static const char *keep_text(PdArena *arena, const PdRecord *facts, const char *name) {
    const char *text = pd_get_text(facts, name);
    return text ? pd_duplicate_text(arena, text) : NULL;
}

static int64_t integer(const PdRecord *facts, const char *name) {
    return *(const int64_t *)pd_get_values(facts, name, PD_INTEGER, NULL);
}

static int64_t *keep_integers(PdArena *arena, const PdRecord *facts, const char *name,
                              int64_t *count) {
    const int64_t *values = pd_get_values(facts, name, PD_INTEGER, count);
    return values ? pd_duplicate(arena, values, *count, sizeof *values) : NULL;
}

static PdHdfSource from_facts(PdArena *arena, const char *path, const PdRecord *facts) {
    PdHdfSource own = {.feature_axis = (int)integer(facts, "feature_axis"),
                       .names_file = keep_text(arena, facts, "names_file"),
                       .names_path = keep_text(arena, facts, "names_path"),
                       .shared_file = keep_text(arena, facts, "shared_file"),
                       .are_names_labels = pd_get_number(facts, "are_names_labels") == 1};
    own.left_out.places = keep_integers(arena, facts, "left_out", &own.left_out.count);
    own.left_out.idle_blocks = keep_integers(arena, facts, "idle_blocks", &own.blocks);
    own.source =
        (PdSource){.path = pd_duplicate_text(arena, path),
                   .m = integer(facts, "m"),
                   .n = integer(facts, "n"),
                   .format = {(pardal_type)integer(facts, "type"), integer(facts, "sparse") != 0},
                   .is_complex = integer(facts, "is_complex") != 0,
                   .buffer_bytes = pd_get_number(facts, "buffer_bytes"),
                   .lambda = pd_get_number(facts, "lambda"),
                   .matrix = keep_text(arena, facts, "matrix"),
                   .target = keep_text(arena, facts, "target"),
                   .names = keep_text(arena, facts, "names"),
                   .writer = keep_text(arena, facts, "writer"),
                   .layout = own.feature_axis ? "samples-by-features" : "features-by-samples",
                   .layout_from = keep_text(arena, facts, "layout_from"),
                   .storage = keep_text(arena, facts, "storage"),
                   .stored_type = keep_text(arena, facts, "stored_type")};
    return own;
}

/* A byte cannot be NaN, so bytes among which one is missing are read as float32. So are the few
 * columns of a prediction, which are not worth a search. */
static pardal_code widen_if_missing(PdComm *comm, PdHdfSource *own,
                                    const PdSourceRequest *request) {
    bool missing = request->fitted_columns > 0;
    pardal_code code = PARDAL_OK;
    if (!missing) {
        PdVisit visit;
        PdReader reader = pd_visit_matrix(&visit, own);
        reader.watch =
            &(PdWatch){.comm = comm,
                       .options = request->options,
                       .task = "looking for missing values",
                       .started = pd_clock(),
                       .total = (double)own->source.m * (double)own->source.n / comm->size};
        pd_watch_begin(reader.watch);
        missing = pd_finds_missing_byte(&reader, comm->rank, comm->size);
        code = pd_watch_end(reader.watch, pd_hdf_end(&visit.h));
    }
    if (pd_any(comm, missing)) own->source.format.type = PARDAL_FLOAT32;
    return code;
}

pardal_code pd_hdf_open_source(PdComm *comm, PdArena *arena, const char *path,
                               const PdSourceRequest *request, PdSource **source) {
    PdRecord facts = {0};
    pardal_code code = PARDAL_OK;
    if (comm->rank == 0) {
        PdVisit visit;
        pd_visit_file(&visit, path);
        if (!pd_hdf_code(&visit.h)) record_choice(&visit, request, comm, &facts);
        code = pd_hdf_end(&visit.h);
    }
    code = pd_agree(comm, code);
    if (!code) code = pd_record_share(comm, &facts);
    PdHdfSource *own = code ? NULL : pd_allocate(arena, 1, sizeof *own);
    if (own) *own = from_facts(arena, path, &facts);
    if (!code) code = pd_agree(comm, own ? arena->code : PARDAL_ERROR_MEMORY);
    if (!code && integer(&facts, "may_miss_bytes")) code = widen_if_missing(comm, own, request);
    pd_arena_free(&facts.arena);
    *source = code ? NULL : &own->source;
    return code;
}
