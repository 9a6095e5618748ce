#include "io/opening.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "io/table/ids.h"
#include "problem/contents.h"

void pd_put_data(PdReading *reading, const char *key, const char *data) {
    if (!data) return;
    PdArena *arena = &reading->scope.arena;
    char resolved[PATH_MAX];
    size_t length = pd_data_file_length(data);
    if (length == 0 && pd_names_text_table(data)) length = strlen(data);
    if (length && realpath(pd_take_format(arena, "%.*s", (int)length, data), resolved))
        data = pd_take_format(arena, "%s%s", resolved, data + length);
    pd_put_text(reading->problem->provenance, key, data);
}

static void put_provenance(PdReading *reading) {
    const PdSource *source = reading->problem->source;
    const PdOptions *options = reading->options;
    PdRecord *record = reading->problem->provenance;
    pd_put_text(record, "source/file", source->path);
    pd_put_data(reading, "source/matrix", source->matrix);
    pd_put_data(reading, "source/target", options->target ? options->target : source->target);
    pd_put_text(record, "source/layout", source->layout);
    pd_put_text(record, "source/chosen",
                pd_take_format(&reading->scope.arena, "%s%s%s", options->matrix ? " matrix" : "",
                               options->target ? " target" : "", options->layout ? " layout" : ""));
    pd_put_data(reading, "source/sample-weights", options->sample_weights);
    pd_put_data(reading, "source/penalty-weights", options->penalty_weights);
    pd_put_data(reading, "source/groups", options->groups);
}

pardal_code pd_open_problem_file(PdReading *reading, PdSourceRequest request,
                                 PdData *table_target) {
    PdProblem *problem = reading->problem;
    PdComm *comm = &problem->comm;
    const char *path = reading->scope.file, *target = reading->options->target;
    *table_target = (PdData){0};
    request.options = reading->options;
    if (comm->rank == 0 && target && pd_names_text_table(target))
        *table_target = pd_read_data(reading, target, "target");
    PdVector evidence = table_target->vector;
    if (table_target->table && !pd_scope_code(&reading->scope)) {
        pd_table_possible_ids(&reading->scope.arena, table_target->table, table_target->column,
                              &evidence.ids);
        request.target = &evidence;
    }
    pardal_code code = pd_reading_agree(reading);
    if (!code) code = pd_source_open(comm, &problem->arena, path, &request, &problem->source);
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
    if (comm->rank == 0) put_provenance(reading);
    code = pd_reading_agree(reading);
    return code ? code : pd_record_share(comm, problem->provenance);
}

PdJobSize pd_job_size(const PdProblem *problem, int ranks, double columns, double entries) {
    const PdSource *source = problem->source;
    return (PdJobSize){source->format,
                       (int)source->m,
                       ranks,
                       source->n,
                       columns,
                       entries,
                       source->buffer_bytes,
                       problem->variables.columns,
                       false};
}

const char *pd_bytes_text(PdArena *arena, double bytes) {
    static const char *const units[] = {"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    int unit = 0;
    for (bytes /= 1024; bytes >= 1024 && unit < 5; unit++) bytes /= 1024;
    return pd_take_format(arena, "%.1f %s", bytes, units[unit]);
}

double pd_bytes_read_since(double before, const PdArrays *arrays, int m, int64_t count) {
    double bytes = pd_bytes_read_by_process() - before;
    if (!isnan(bytes)) return bytes;
    const int64_t *starts = arrays->starts;
    return pd_format_bytes(arrays->format, m, (double)count, starts ? (double)starts[count] : 0);
}
