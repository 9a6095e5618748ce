#include "io/opening.h"

#include <string.h>

#include "base/error.h"
#include "base/monitor.h"
#include "io/column_ranges.h"
#include "io/filters.h"
#include "io/formats.h"
#include "io/table/public.h"
#include "io/target_data.h"
#include "model/complex_model.h"
#include "problem/contents.h"
#include "problem/joint_view.h"
#include "problem/targets.h"
#include "store/matrix_real_form.h"

void pd_put_data(PdReading *reading, const char *key, const char *data) {
    if (data)
        pd_put_text(reading->problem->provenance, key,
                    pd_absolute_data(&reading->scope.arena, data));
}

static void put_provenance(PdReading *reading) {
    const PdSource *source = reading->problem->source;
    const PdOptions *options = reading->options;
    PdRecord *record = reading->problem->provenance;
    pd_put_text(record, "source/file", source->path);
    pd_put_data(reading, "source/matrix", source->matrix);
    const char *named = options->targets ? options->targets : options->target;
    pd_put_data(reading, "source/target", named ? named : source->target);
    pd_put_data(reading, "source/targets", options->targets);
    pd_put_text(record, "source/layout", source->layout);
    pd_put_text(record, "source/chosen",
                pd_sprintf(&reading->scope.arena, "%s%s%s", options->matrix ? " matrix" : "",
                           named ? " target" : "", options->layout ? " layout" : ""));
    pd_put_data(reading, "source/sample-weights", options->sample_weights);
    pd_put_data(reading, "source/penalty-weights", options->penalty_weights);
    pd_put_data(reading, "source/groups", options->groups);
    if (options->categorical) pd_put_text(record, "source/categorical", options->categorical);
    if (options->zero_is_a_value) pd_put_text(record, "source/zero-is-a-value", "true");
    pd_put_data(reading, "source/lower", options->lower.data);
    pd_put_data(reading, "source/upper", options->upper.data);
}

/* A matrix of targets has the samples along its first axis or, as R writes it, its second. */
static pardal_code open_beside_matrix(PdReading *reading, PdSourceRequest request,
                                      const int64_t shape[2]) {
    PdProblem *problem = reading->problem;
    char first_message[PD_MESSAGE_BYTES] = "";
    pardal_code code = PARDAL_ERROR_INPUT;
    for (int axis = 0; axis < 2 && code == PARDAL_ERROR_INPUT; axis++) {
        if (axis) strcpy(first_message, pd_message());
        request.target = &(PdVector){.name = request.options->targets, .length = shape[axis]};
        code = pd_source_open(&problem->comm, &problem->arena, reading->scope.file, &request,
                              &problem->source);
    }
    if (code == PARDAL_ERROR_INPUT) pd_set_message("%s", first_message);
    if (!code && shape[0] != shape[1] && shape[1] == problem->source->n &&
        strcmp(problem->source->layout_from, "the length of b") == 0)
        pd_warn(reading->options, &problem->comm,
                "there are as many targets as features, so the sizes cannot tell which axis has "
                "the samples; %lld are taken, with A as %s. Confirm that with --layout",
                (long long)shape[0], problem->source->layout);
    return code;
}

static pardal_code open_source(PdReading *reading, PdSourceRequest request, PdData *table_target) {
    PdProblem *problem = reading->problem;
    PdComm *comm = &problem->comm;
    PdOptions options = *reading->options;
    PdTargetEvidence of_many = {0};
    if (comm->rank == 0 && options.targets) of_many = pd_look_at_targets(reading);
    *table_target = of_many.table;
    if (comm->rank == 0 && options.target && pd_names_text_table(options.target))
        *table_target = pd_read_data(reading, options.target, "target");
    /* The source looks for no target of its own. */
    if (options.targets) options.target = of_many.vector ? of_many.vector : options.targets;
    request.options = &options;
    PdVector evidence = table_target->vector;
    if (table_target->table && !pd_scope_code(&reading->scope)) {
        pd_table_possible_ids(&reading->scope.arena, table_target->table, table_target->column,
                              &evidence.ids);
        request.target = &evidence;
    }
    pardal_code code = pd_reading_agree(reading);
    if (code) return code;
    if (options.targets) pd_broadcast(comm, of_many.shape, sizeof of_many.shape);
    return of_many.shape[0] ? open_beside_matrix(reading, request, of_many.shape)
                            : pd_source_open(comm, &problem->arena, reading->scope.file, &request,
                                             &problem->source);
}

/* Every study of genotypes lacks some phenotypes and some calls. */
static void complete_options(PdReading *reading, PdOptions *options) {
    if (pd_holds_variants(reading->problem->source)) {
        options->drop_missing = true;
        if (!options->impute) options->impute = "mean";
    }
    if (reading->problem->comm.rank > 0) return;
    if (options->targets && !strchr(options->targets, ':'))
        options->targets = pd_expand_ranges(reading, options->targets, "targets");
    options->covariates = pd_expand_ranges(reading, options->covariates, "covariates");
}

pardal_code pd_open_problem_file(PdReading *reading, PdSourceRequest request,
                                 PdData *table_target) {
    PdProblem *problem = reading->problem;
    PdComm *comm = &problem->comm;
    const char *path = reading->scope.file;
    PdOptions *options = pd_duplicate(&problem->arena, reading->options, 1, sizeof *options);
    pardal_code code =
        pd_agree(comm, options ? pd_check_target_options(options) : PARDAL_ERROR_MEMORY);
    if (code) return code;
    reading->options = options;
    if (comm->rank == 0) options->targets = pd_expand_ranges(reading, options->targets, "targets");
    code = open_source(reading, request, table_target);
    if (code) return code;
    complete_options(reading, options);
    code = pd_filter_samples(reading);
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
    problem->is_complex = source->is_complex;
    code = source->is_complex ? pd_check_complex_model(problem, options) : PARDAL_OK;
    if (code) return code;
    if (comm->rank == 0) put_provenance(reading);
    code = pd_reading_agree(reading);
    if (!code && !request.fitted_columns) code = pd_filter_columns_by_id(reading);
    return code ? code : pd_record_share(comm, problem->provenance);
}

PdJobSize pd_job_size(const PdReading *reading, int ranks, double columns, double entries) {
    const PdProblem *problem = reading->problem;
    bool is_joint = pd_fits_jointly(problem, reading->options);
    const PdSource *source = problem->source;
    PdJobSize size = {source->format,
                      (int)source->m,
                      ranks,
                      problem->a.n,
                      columns,
                      entries,
                      source->buffer_bytes,
                      problem->variables.columns,
                      .targets = is_joint ? 0 : problem->targets.count,
                      .outputs = is_joint ? (int)problem->targets.count : pd_outputs(problem),
                      .group_size = pd_group_size(problem)};
    if (!source->is_complex) return size;
    size.format = pd_real_form_format(size.format);
    size.m *= 2, size.n *= 2, size.columns *= 2, size.entries *= 4, size.group_size *= 2;
    return size;
}

const char *pd_bytes_text(PdArena *arena, double bytes) {
    static const char *const units[] = {"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    int unit = 0;
    for (bytes /= 1024; bytes >= 1024 && unit < 5; unit++) bytes /= 1024;
    return pd_sprintf(arena, "%.1f %s", bytes, units[unit]);
}

double pd_bytes_read_since(double before, const PdArrays *arrays, int m, int64_t count) {
    double bytes = pd_bytes_read_by_process() - before;
    if (!isnan(bytes)) return bytes;
    const int64_t *starts = arrays->starts;
    return pd_format_bytes(arrays->format, m, (double)count, starts ? (double)starts[count] : 0);
}
