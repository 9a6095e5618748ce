/* What would be read from a file and how, without reading A. */
#include "base/error.h"
#include "base/monitor.h"
#include "io/files.h"
#include "io/source.h"

static pardal_code recognise_result(PdComm *comm, const char *path, bool *is_result) {
    pardal_code code = PARDAL_OK;
    if (comm->rank == 0) {
        PdHdf h;
        pd_hdf_begin(&h, path);
        hid_t file = pd_open_file(&h, path);
        *is_result = pd_has_attribute(&h, file, "format_version") &&
                     (pd_has_link(&h, file, "w") || pd_has_link(&h, file, "prediction"));
        code = pd_hdf_end(&h);
    }
    *is_result = pd_decide(comm, *is_result);
    return pd_agree(comm, code);
}

static void describe(PdSource *source, PdProblem *problem, const PdOptions *options,
                     PdRecord *report) {
    const PdDiscovery *found = &source->found;
    const PdMatrix *a = &problem->a;
    int64_t ranks = options->ranks ? options->ranks : problem->comm.size;
    pd_put_integer(report, "m", a->m);
    pd_put_integer(report, "n", a->n);
    pd_put_text(report, "matrix", pd_get_text(problem->provenance, "source/matrix"));
    pd_put_text(report, "target", pd_get_text(problem->provenance, "source/target"));
    if (found->names.path) pd_put_text(report, "names", found->names.path);
    pd_put_text(report, "writer", found->matrix.writer);
    pd_put_text(report, "layout", pd_get_text(problem->provenance, "source/layout"));
    pd_put_text(report, "layout_from", found->reason);
    pd_put_text(report, "storage", source->storage.storage);
    pd_put_text(report, "stored_type", source->storage.stored_type);
    pd_put_text(report, "memory_type", a->type == PARDAL_FLOAT32 ? "float32" : "float64");
    if (!isnan(problem->file_lambda)) pd_put_real(report, "lambda", problem->file_lambda);
    pd_put_real(report, "matrix_bytes", a->m * (double)a->n * (double)pd_type_size(a->type));
    pd_put_integer(report, "ranks", ranks);
    pd_put_real(report, "memory_per_rank_bytes",
                pd_memory_needed(source, a, ceil((double)a->n / (double)ranks)));
    /* The sizes are worth knowing even for a file that is still being written. */
    PdHdf *h = &source->h;
    if (pd_hdf_code(h)) return;
    pd_survey_storage(h, &found->matrix, true);
    if (h->failure != PARDAL_ERROR_INPUT) return;
    pd_warn(options, &problem->comm, "it cannot be loaded as it is: %s", pd_message());
    h->failure = PARDAL_OK;
}

pardal_code pd_inspect_file(PdProblem *empty, const char *path, const PdOptions *options,
                            PdRecord *report) {
    PdComm *comm = &empty->comm;
    bool is_result = false;
    pardal_code code = recognise_result(comm, path, &is_result);
    if (code) return code;
    pd_put_text(report, "file_kind", is_result ? "result" : "problem");
    if (!is_result) {
        PdSource source;
        code = pd_source_open(&source, empty, path, options, 0);
        if (!code && comm->rank == 0) describe(&source, empty, options, report);
        pardal_code closed = pd_hdf_end(&source.h);
        if (!code) code = pd_agree(comm, closed);
    }
    return code ? code : pd_record_share(comm, report);
}
