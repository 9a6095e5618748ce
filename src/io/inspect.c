/* What would be read from a file and how, without reading A. */
#include "base/error.h"
#include "base/monitor.h"
#include "base/vector.h"
#include "io/column_data.h"
#include "io/files.h"
#include "io/filters.h"
#include "io/opening.h"
#include "io/regroup.h"
#include "io/sample_data.h"

/* The entries that A stores, and the most that a rank would. The sizes are worth knowing even for
 * a file that is still being written, so bad input is only a warning. */
static pardal_code count_entries(PdProblem *problem, const PdOptions *options, PdSelection columns,
                                 int ranks, double *all, double *most) {
    const PdSource *source = problem->source;
    pardal_code code = source->kind->count_entries(source, columns, 1, all);
    if (!code) code = source->kind->check(source, options, &problem->comm);
    if (!code) code = source->kind->count_entries(source, columns, ranks, most);
    if (code != PARDAL_ERROR_INPUT) return code;
    *most = *all / ranks;
    pd_warn(options, &problem->comm, "it cannot be loaded as it is: %s", pd_message());
    return PARDAL_OK;
}

/* The job may run elsewhere, so only the options can send it to disk. */
static void put_memory(PdJobSize *size, const PdOptions *options, PdRecord *report) {
    double limit = options->memory > 0 ? options->memory : INFINITY;
    size->on_disk = pd_needs_disk(size, options, limit - PD_PROGRAM_BYTES);
    PdMemory memory = pd_predict_memory(size, options, options->command);
    PdJobSize on_disk = *size;
    on_disk.on_disk = true;
    pd_put_text(report, "memory_for", options->command ? options->command : "solve");
    pd_put_text(report, "assumed_storage", size->on_disk ? "disk" : "memory");
    pd_put_real(report, "least_memory_on_disk_bytes",
                pd_predict_memory(&on_disk, options, options->command).least);
    pd_put_real(report, "memory_per_rank_bytes",
                fmin(memory.peak, fmax(limit, memory.least + PD_PROGRAM_BYTES)));
    pd_put_real(report, "least_memory_per_rank_bytes", memory.least);
    pd_put_real(report, "assumed_nonzeros",
                round(memory.nonzeros / (pd_traits(size->format.type)->is_real_form ? 2 : 1)));
}

/* How many columns the covariates become is known only once they are read. */
static pardal_code read_samples(PdReading *reading, const PdData *target) {
    const PdOptions *given = reading->options;
    PdOptions lenient = *given;
    lenient.drop_missing = true;
    reading->options = &lenient;
    pardal_code code = pd_load_samples(reading, target, NULL);
    reading->options = given;
    return code;
}

static pardal_code read_groups(PdReading *reading) {
    PdCoded groups = {0};
    pardal_code code = pd_read_groups(reading, &groups);
    return code ? code
                : pd_regroup(reading->problem, &reading->scope.arena, groups.labels,
                             &(PdRegrouping){0});
}

static pardal_code describe(const PdReading *reading, PdRecord *report) {
    PdProblem *problem = reading->problem;
    const PdOptions *options = reading->options;
    const PdSource *source = problem->source;
    const PdMatrix *a = &problem->a;
    int64_t ranks = options->ranks ? options->ranks : problem->comm.size;
    double entries = 0, most = 0;
    pardal_code code =
        count_entries(problem, options, (PdSelection){0, a->n, reading->kept_columns},
                      (int)pd_min(ranks, INT32_MAX), &entries, &most);
    pd_put_integer(report, "m", a->m);
    pd_put_integer(report, "n", a->n);
    pd_put_text(report, "matrix", pd_get_text(problem->provenance, "source/matrix"));
    const char *target = pd_get_text(problem->provenance, "source/target");
    pd_put_text(report, "target", target ? target : "none");
    if (problem->targets.count) pd_put_integer(report, "num_targets", problem->targets.count);
    if (source->names) pd_put_text(report, "names", source->names);
    pd_put_text(report, "writer", source->writer);
    pd_put_text(report, "layout", source->layout);
    pd_put_text(report, "layout_from", source->layout_from);
    pd_put_text(report, "storage", source->storage);
    pd_put_text(report, "stored_type", source->stored_type);
    pd_put_text(report, "memory_type", pd_format_name((PdFormat){source->format.type, false}));
    pd_put_text(report, "matrix_kind", pd_format_name(source->format));
    if (source->is_complex) pd_put_integer(report, "complex", 1);
    if (!isnan(problem->file_lambda)) pd_put_real(report, "lambda", problem->file_lambda);
    pd_put_real(report, "matrix_bytes",
                pd_format_bytes(source->format, a->m, (double)a->n, entries));
    pd_put_integer(report, "ranks", ranks);
    PdJobSize size = pd_job_size(reading, (int)pd_min(ranks, INT32_MAX),
                                 ceil((double)a->n / (double)ranks), most);
    if (size.targets) size.batch_size = pd_batch_size(&size, options, options->command, INFINITY);
    put_memory(&size, options, report);
    return code;
}

pardal_code pd_inspect_file(PdProblem *empty, const char *path, const PdOptions *options,
                            PdRecord *report) {
    PdComm *comm = &empty->comm;
    bool is_result = false;
    pardal_code code =
        pd_agree(comm, comm->rank == 0 ? pd_recognise_result(path, &is_result) : PARDAL_OK);
    if (code) return code;
    is_result = pd_decide(comm, is_result);
    pd_put_text(report, "file_kind", is_result ? "result" : "problem");
    if (!is_result) {
        PdReading reading = {{.file = path}, empty, .options = options};
        PdData target;
        code = pd_open_problem_file(&reading, (PdSourceRequest){0}, &target);
        if (!code &&
            (options->covariates || options->targets || options->loss_target == PD_CLASSES))
            code = read_samples(&reading, &target);
        if (!code && options->groups) code = read_groups(&reading);
        pd_scope_end(&reading.scope);
        if (!code && pd_filters_by_frequency(options))
            pd_warn(options, comm,
                    "info reads no genotypes, so its sizes are those before --maf and --geno");
        if (!code) code = pd_agree(comm, comm->rank == 0 ? describe(&reading, report) : PARDAL_OK);
    }
    return code ? code : pd_record_share(comm, report);
}
