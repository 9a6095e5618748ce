#include "io/source.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/monitor.h"
#include "problem/contents.h"

/* As DATA that still works from another folder. */
static void put_data(PdHdf *h, PdRecord *record, const char *key, const char *data) {
    char resolved[PATH_MAX];
    size_t length = data ? pd_data_file_length(data) : 0;
    if (length && realpath(pd_take_format(&h->arena, "%.*s", (int)length, data), resolved))
        data = pd_take_format(&h->arena, "%s%s", resolved, data + length);
    if (data) pd_put_text(record, key, data);
}

static void discover(PdSource *source, PdProblem *problem, const PdOptions *options,
                     int64_t columns) {
    PdHdf *h = &source->h;
    PdRecord *record = problem->provenance;
    const PdDiscovery *found = &source->found;
    source->found = pd_discover(h, source->file, options, columns);
    if (pd_hdf_code(h)) return;
    if (found->guessed)
        pd_warn(options, &problem->comm,
                "%s is square and nothing marks its orientation, so it is read as samples by "
                "features; if R or "
                "Julia wrote it, add --layout features-by-samples",
                found->matrix.path);
    pd_put_text(record, "source/file", h->file);
    put_data(h, record, "source/matrix", options->matrix ? options->matrix : found->matrix.path);
    put_data(h, record, "source/target", options->target ? options->target : found->target.path);
    pd_put_text(record, "source/layout",
                found->feature_axis ? "samples-by-features" : "features-by-samples");
    pd_put_text(record, "source/chosen",
                pd_take_format(&h->arena, "%s%s%s", options->matrix ? " matrix" : "",
                               options->target ? " target" : "", options->layout ? " layout" : ""));
    put_data(h, record, "source/sample-weights", options->sample_weights);
    put_data(h, record, "source/penalty-weights", options->penalty_weights);
    put_data(h, record, "source/groups", options->groups);
    if (found->names.path) {
        char resolved[PATH_MAX];
        problem->names_file = pd_take_text(
            &problem->arena,
            realpath(found->names.file_name, resolved) ? resolved : found->names.file_name);
        problem->names_path = pd_take_text(&problem->arena, found->names.path);
    }
}

/* Rank 0 alone has searched the file. The others look only at what it chose. */
static pardal_code follow_rank_0(PdSource *source, PdProblem *problem) {
    PdHdf *h = &source->h;
    PdItem *matrix = &source->found.matrix;
    int64_t choice[] = {matrix->shape[0], matrix->shape[1], source->found.feature_axis};
    pd_broadcast(&problem->comm, choice, sizeof choice);
    source->found.feature_axis = (int)choice[2];
    source->has_target = pd_get(problem->provenance, "source/target") != NULL;
    if (problem->comm.rank != 0)
        *matrix = pd_find_data(h, source->file, pd_get_text(problem->provenance, "source/matrix"),
                               "matrix");
    if (matrix->fault || matrix->shape[0] != choice[0] || matrix->shape[1] != choice[1])
        pd_refuse(h,
                  "rank %d sees another matrix than rank 0 does; all ranks must read the same file",
                  problem->comm.rank);
    if (!pd_hdf_code(h)) source->storage = pd_survey_storage(h, matrix, false);
    return pd_agree(&problem->comm, pd_hdf_code(h));
}

pardal_code pd_source_open(PdSource *source, PdProblem *problem, const char *path,
                           const PdOptions *options, int64_t columns) {
    PdComm *comm = &problem->comm;
    PdHdf *h = &source->h;
    *source = (PdSource){0};
    pd_hdf_begin(h, path);
    source->file = pd_open_file(h, path);
    if (comm->rank == 0 && !pd_hdf_code(h)) discover(source, problem, options, columns);
    pardal_code code = pd_agree(comm, pd_hdf_code(h) ? pd_hdf_code(h) : problem->arena.code);
    if (!code) code = pd_record_share(comm, problem->provenance);
    if (!code) code = follow_rank_0(source, problem);
    if (code) return code;
    int64_t m = source->found.matrix.shape[1 - source->found.feature_axis],
            n = source->found.matrix.shape[source->found.feature_axis];
    if (m > PD_MOST_ROWS)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "%s: A has %lld rows, and pardal takes at most %d; if these are its "
                       "columns, check b and --layout",
                       path, (long long)m, PD_MOST_ROWS);
    int64_t first = pd_part_start(n, comm->rank, comm->size);
    problem->a = (PdMatrix){.m = (int)m,
                            .n = n,
                            .first = first,
                            .local = pd_part_start(n, comm->rank + 1, comm->size) - first,
                            .type = source->storage.type,
                            .stride = m};
    pd_broadcast(comm, &problem->a.type, sizeof problem->a.type);
    if (comm->rank == 0) pd_number_attribute(h, source->file, "lambda", &problem->file_lambda, 1);
    pd_broadcast(comm, &problem->file_lambda, sizeof problem->file_lambda);
    return pd_agree(comm, pd_hdf_code(h));
}

/* The byte copy and the direct back ends are not counted: "auto" does without them if it must. */
double pd_memory_needed(const PdSource *source, const PdMatrix *a, double columns) {
    enum { PER_COLUMN = 32, PER_ROW = 512, FIXED = 16 << 20 };
    return columns * (a->m * (double)pd_type_size(a->type) + PER_COLUMN) + (double)PER_ROW * a->m +
           FIXED + source->storage.buffer_bytes;
}

const char *pd_bytes_text(PdArena *arena, double bytes) {
    static const char *const units[] = {"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    int unit = 0;
    for (bytes /= 1024; bytes >= 1024 && unit < 5; unit++) bytes /= 1024;
    return pd_take_format(arena, "%.1f %s", bytes, units[unit]);
}
