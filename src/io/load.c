/* From a file to a problem. Everything that can be refused is checked before A is read. */
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/exchange.h"
#include "base/monitor.h"
#include "io/files.h"
#include "io/regroup.h"
#include "io/source.h"
#include "io/vectors.h"
#include "problem/contents.h"

typedef struct {
    PdSource source;
    PdProblem *problem;
    const PdOptions *options;
    PdRegrouping regrouping;
} Load;

static pardal_code agree(Load *load) {
    return pd_agree(&load->problem->comm, pd_hdf_code(&load->source.h));
}

static pardal_code check_memory(Load *load) {
    PdProblem *problem = load->problem;
    PdArena *arena = &load->source.h.arena;
    double needed = pd_memory_needed(&load->source, &problem->a, (double)problem->a.local),
           available = pd_memory_available(&problem->node);
    double total = needed, node = available * problem->node.ranks;
    pd_sum(&problem->comm, &total, 1);
    if (needed <= available) return pd_agree(&problem->comm, PARDAL_OK);
    pd_set_message("%s: not enough memory: A is %d x %lld and needs %s in all, %s on rank %d, "
                   "which has %s available; "
                   "%.0f node(s) like this one would do%s",
                   load->source.h.file, problem->a.m, (long long)problem->a.n,
                   pd_bytes_text(arena, total), pd_bytes_text(arena, needed), problem->comm.rank,
                   pd_bytes_text(arena, available), ceil(1.1 * total / fmax(node, 1 << 20)),
                   problem->a.type == PARDAL_FLOAT64 ? ", or half as many with A stored as float32"
                                                     : "");
    return pd_agree(&problem->comm, PARDAL_ERROR_MEMORY);
}

static PdItem find_vector(Load *load, const char *data, const char *option, int64_t length,
                          const char *unit) {
    PdHdf *h = &load->source.h;
    PdItem item = pd_find_data(h, load->source.file, data, option);
    pd_require_vector(h, &item, pd_take_format(&h->arena, "--%s", option), length, unit);
    return item;
}

static pardal_code load_rows(Load *load) {
    PdProblem *problem = load->problem;
    const PdOptions *options = load->options;
    PdHdf *h = &load->source.h;
    const double *b = NULL, *weights = NULL;
    const int64_t *fold_ids = NULL;
    int m = problem->a.m;
    if (problem->comm.rank == 0) {
        if (load->source.has_target)
            b = pd_read_target(h, &load->source.found.target, problem->provenance);
        PdItem item = options->sample_weights
                          ? find_vector(load, options->sample_weights, "sample-weights", m, "rows")
                          : (PdItem){0};
        if (item.path && !pd_hdf_code(h)) weights = pd_read_reals(h, &item, 0, m);
        item = options->fold_ids ? find_vector(load, options->fold_ids, "fold-ids", m, "rows")
                                 : (PdItem){0};
        if (item.path && !pd_hdf_code(h)) fold_ids = pd_read_labels(h, &item, 0, m);
    }
    pardal_code code = agree(load);
    if (!code) code = pd_record_share(&problem->comm, problem->provenance);
    if (!code && load->source.has_target) code = pd_set_target(problem, b);
    if (!code && options->sample_weights) code = pd_set_sample_weights(problem, weights);
    if (!code && options->fold_ids) code = pd_set_fold_ids(problem, fold_ids);
    return code;
}

static pardal_code load_groups(Load *load) {
    PdProblem *problem = load->problem;
    PdHdf *h = &load->source.h;
    PdItem item = find_vector(load, load->options->groups, "groups", problem->a.n, "columns");
    const int64_t *labels =
        pd_hdf_code(h) ? NULL : pd_read_labels(h, &item, problem->a.first, problem->a.local);
    pardal_code code = agree(load);
    if (!code) code = pd_regroup(problem, &h->arena, labels, &load->regrouping);
    return code ? code : check_memory(load);
}

static pardal_code load_penalty_weights(Load *load) {
    PdProblem *problem = load->problem;
    PdHdf *h = &load->source.h;
    int64_t count = pd_block_count(problem), first = pd_total_before(&problem->comm, count),
            total = pd_total(&problem->comm, count);
    PdItem item = find_vector(load, load->options->penalty_weights, "penalty-weights", total,
                              problem->groups.start ? "groups" : "columns");
    const double *weights = pd_hdf_code(h) ? NULL : pd_read_reals(h, &item, first, count);
    pardal_code code = agree(load);
    return code ? code : pd_set_penalty_weights(problem, weights);
}

/* Shares out the columns that are non-zero anywhere in the result, which rank 0 lists. */
static pardal_code narrow_to_support(Load *load, const PdRecord *fit) {
    PdProblem *problem = load->problem;
    PdComm *comm = &problem->comm;
    PdArena *arena = &load->source.h.arena;
    int64_t own = 0, on_path = 0, count = 0;
    const int64_t *support = pd_get_values(fit, "support", PD_INTEGER, &own),
                  *path = pd_get_values(fit, "path/w/indices", PD_INTEGER, &on_path);
    if (comm->rank != 0) own = on_path = 0;
    int64_t *ids = pd_take_integers(arena, own + on_path);
    int *destination = pd_take(arena, own + on_path, sizeof *destination);
    pardal_code code = agree(load);
    if (code) return code;
    for (int64_t k = 0; k < own + on_path; k++) ids[k] = k < own ? support[k] : path[k - own];
    qsort(ids, (size_t)(own + on_path), sizeof *ids, pd_compare_integers);
    for (int64_t k = 0; k < own + on_path; k++)
        if (ids[k] >= 0 && ids[k] < problem->a.n && (count == 0 || ids[k] != ids[count - 1]))
            ids[count++] = ids[k];
    for (int64_t k = 0; k < count; k++) destination[k] = (int)(k * comm->size / count);
    PdItems received = {0};
    code = pd_exchange(comm, &problem->arena, (PdItems){ids, count, sizeof *ids}, destination,
                       &received);
    problem->a.ids = received.items;
    problem->a.local = received.count;
    problem->support_only = true;
    return code;
}

/* Open MPI aborts on a path of 256 bytes, and ROMIO takes a colon for a file system's name. */
static bool suits_mpi_io(const Load *load, const char *file) {
    return load->source.storage.is_contiguous && !load->regrouping.scattered &&
           strlen(file) < 200 && !strchr(file, ':') &&
           strcmp(file, load->source.found.matrix.file_name) == 0;
}

static pardal_code read_through_mpi_io(Load *load, PdReader reader, const char *file_name) {
    PdHdf *h = reader.h;
    PdComm *comm = reader.collective = &load->problem->comm;
    int mark = h->open_count;
    hid_t access = pd_keep(h, H5Pcreate(H5P_FILE_ACCESS)),
          transfer = pd_keep(h, H5Pcreate(H5P_DATASET_XFER));
    pd_ok(h, H5Pset_dxpl_mpio(transfer, H5FD_MPIO_COLLECTIVE));
    pardal_code code = agree(load);
    if (!code) pd_ok(h, H5Pset_fapl_mpio(access, comm->mpi, MPI_INFO_NULL));
    if (!code) code = agree(load);
    if (code) return code;
    PdArray array = pd_array_open(h, pd_keep(h, H5Fopen(file_name, H5F_ACC_RDONLY, access)),
                                  reader.item->values);
    array.transfer = transfer;
    pd_read_block(&reader,
                  (PdBlockRead){&array, reader.a.local, reader.a.first, reader.a.ids, NULL, NULL});
    pd_release(h, mark);
    return pd_watch_end(reader.watch, pd_hdf_code(h));
}

static const char *file_of_values(PdHdf *h, const PdItem *item) {
    int mark = h->open_count;
    const char *name =
        item->values ? pd_file_of(h, pd_keep(h, H5Oopen(item->file, item->values, H5P_DEFAULT)))
                     : "";
    pd_release(h, mark);
    return name;
}

static pardal_code load_matrix(Load *load, double started) {
    PdProblem *problem = load->problem;
    PdMatrix *a = &problem->a;
    PdHdf *h = &load->source.h;
    const PdItem *item = &load->source.found.matrix;
    bool collective = strcmp(load->options->io, "collective") == 0;
    const char *file = collective ? file_of_values(h, item) : "";
    a->values = pd_take(&problem->arena, a->local, (size_t)a->m * pd_type_size(a->type));
    pardal_code code = pd_agree(&problem->comm, a->values ? pd_hdf_code(h) : PARDAL_ERROR_MEMORY);
    if (code) return code;
    PdWatch watch = {.comm = &problem->comm,
                     .options = load->options,
                     .task = "loading",
                     .started = started,
                     .total = (double)a->local * a->m};
    PdReader reader = {h, item, load->source.found.feature_axis, *a, &watch, NULL};
    if (collective && !pd_any(&problem->comm, !suits_mpi_io(load, file)))
        return read_through_mpi_io(load, reader, file);
    if (collective)
        pd_warn(load->options, &problem->comm,
                "--io collective needs a contiguous dataset at a short path with no colon, and no "
                "scattered groups; each rank reads by itself");
    if (load->regrouping.scattered) return pd_read_scattered(problem, &load->regrouping, reader);
    pd_watch_begin(&watch);
    pd_read_columns(&reader);
    return pd_watch_end(&watch, pd_hdf_code(h));
}

static pardal_code check_storage(Load *load) {
    const PdItem *matrix = &load->source.found.matrix;
    if (load->problem->comm.rank == 0 &&
        pd_survey_storage(&load->source.h, matrix, true).has_unwritten_chunks)
        pd_warn(load->options, &load->problem->comm,
                "some chunks of %s were never written, and are read as its fill value; check that "
                "the file is complete",
                matrix->path);
    return agree(load);
}

pardal_code pd_load_problem(PdProblem *problem, const char *path, const PdOptions *options,
                            const PdRecord *fit) {
    double started = MPI_Wtime(), columns = pd_get_number(fit, "n");
    if (fit && !(columns >= 1 && columns < 0x1p63))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the result has no coefficients; give one from solve, path or cv");
    Load load = {.problem = problem, .options = options};
    pardal_code code =
        pd_source_open(&load.source, problem, path, options, fit ? (int64_t)columns : 0);
    if (!code && fit) code = narrow_to_support(&load, fit);
    if (!code) code = check_memory(&load);
    if (!code) code = check_storage(&load);
    if (!code) code = load_rows(&load);
    if (!code && !fit && options->groups) code = load_groups(&load);
    if (!code && !fit && options->penalty_weights) code = load_penalty_weights(&load);
    if (!code) code = load_matrix(&load, started);
    pardal_code closed = pd_hdf_end(&load.source.h);
    if (code) return code;
    double seconds = MPI_Wtime() - started;
    pd_max_over_ranks(&problem->comm, &seconds, 1);
    pd_put_real(problem->provenance, "seconds/load", seconds);
    return pd_agree(&problem->comm, closed ? closed : problem->provenance->arena.code);
}
