#include "io/opening.h"

#include <limits.h>
#include <stdlib.h>

#include "base/error.h"
#include "problem/contents.h"

/* As DATA that still works from another folder. */
static void put_data(PdArena *arena, PdRecord *record, const char *key, const char *data) {
    char resolved[PATH_MAX];
    size_t length = data ? pd_data_file_length(data) : 0;
    if (length && realpath(pd_take_format(arena, "%.*s", (int)length, data), resolved))
        data = pd_take_format(arena, "%s%s", resolved, data + length);
    if (data) pd_put_text(record, key, data);
}

static pardal_code put_provenance(const PdSource *source, const PdOptions *options,
                                  PdRecord *record) {
    PdArena arena = {0};
    pd_put_text(record, "source/file", source->path);
    put_data(&arena, record, "source/matrix", source->matrix);
    put_data(&arena, record, "source/target", options->target ? options->target : source->target);
    pd_put_text(record, "source/layout", source->layout);
    pd_put_text(record, "source/chosen",
                pd_take_format(&arena, "%s%s%s", options->matrix ? " matrix" : "",
                               options->target ? " target" : "", options->layout ? " layout" : ""));
    put_data(&arena, record, "source/sample-weights", options->sample_weights);
    put_data(&arena, record, "source/penalty-weights", options->penalty_weights);
    put_data(&arena, record, "source/groups", options->groups);
    pardal_code code = arena.code;
    pd_arena_free(&arena);
    return code;
}

pardal_code pd_open_problem_file(PdProblem *problem, const char *path,
                                 const PdSourceRequest *request) {
    PdComm *comm = &problem->comm;
    pardal_code code = pd_source_open(comm, &problem->arena, path, request, &problem->source);
    if (code) return code;
    const PdSource *source = problem->source;
    if (source->m > PD_MOST_ROWS)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "%s: A has %lld rows, and pardal takes at most %d; if these are its "
                       "columns, check b and --layout",
                       path, (long long)source->m, PD_MOST_ROWS);
    int64_t first = pd_part_start(source->n, comm->rank, comm->size);
    problem->a = (PdMatrix){.m = (int)source->m,
                            .n = source->n,
                            .first = first,
                            .local = pd_part_start(source->n, comm->rank + 1, comm->size) - first};
    problem->file_lambda = source->lambda;
    if (comm->rank == 0) code = put_provenance(source, request->options, problem->provenance);
    code = pd_agree(comm, code);
    return code ? code : pd_record_share(comm, problem->provenance);
}

/* The byte copy and the direct back ends are not counted: "auto" does without them if it must. */
double pd_memory_needed(const PdSource *source, double columns, double entries) {
    enum { PER_COLUMN = 32, PER_ROW = 512, FIXED = 16 << 20 };
    return pd_format_bytes(source->format, (int)source->m, columns, entries) +
           PER_COLUMN * columns + PER_ROW * (double)source->m + FIXED + source->buffer_bytes;
}

const char *pd_bytes_text(PdArena *arena, double bytes) {
    static const char *const units[] = {"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    int unit = 0;
    for (bytes /= 1024; bytes >= 1024 && unit < 5; unit++) bytes /= 1024;
    return pd_take_format(arena, "%.1f %s", bytes, units[unit]);
}
