/* From a file to a problem. Everything that can be refused is checked before A is read. */
#include <string.h>

#include "base/error.h"
#include "base/exchange.h"
#include "base/monitor.h"
#include "io/column_data.h"
#include "io/copies.h"
#include "io/files.h"
#include "io/filters.h"
#include "io/fitted_variants.h"
#include "io/opening.h"
#include "io/opening_support.h"
#include "io/regroup.h"
#include "io/sample_data.h"
#include "io/storage_choice.h"
#include "io/unmarked_na.h"
#include "problem/contents.h"
#include "results/target_results.h"

/* Also counts the entries that this rank stores. */
static pardal_code check_memory(PdReading *load, double *entries) {
    const PdSource *source = load->problem->source;
    pd_scope_fail(&load->scope, source->kind->count_entries(
                                    source, pd_own_columns(&load->problem->a), 1, entries));
    pardal_code code = pd_reading_agree(load);
    return code ? code : pd_check_memory(load, *entries);
}

static pardal_code read_bounds(PdReading *load, const char *given, const char *option,
                               const void **bounds) {
    pardal_code code = given ? pd_read_per_column(load, given, option, bounds) : PARDAL_OK;
    return code || !given ? code : pd_compare_vector_copies(load, given, option);
}

/* Sends one number per column of the even share to the column's owner. */
static pardal_code follow_columns(PdReading *load, const PdRegrouping *plan, const void **values) {
    PdItems own = {0};
    pardal_code code = pd_exchange(&load->problem->comm, &load->scope.arena,
                                   (PdItems){(void *)*values, plan->share.count, sizeof(double)},
                                   plan->owner, &own);
    *values = own.items;
    return code;
}

static pardal_code load_groups_and_weights(PdReading *load, PdRegrouping *regrouping,
                                           double *entries) {
    PdCoded groups = {0};
    const void *lower = NULL, *upper = NULL;
    pardal_code code = read_bounds(load, load->options->lower.data, "lower", &lower);
    if (!code) code = read_bounds(load, load->options->upper.data, "upper", &upper);
    if (!code && load->options->groups) {
        code = pd_read_groups(load, &groups);
        if (!code) code = pd_compare_vector_copies(load, load->options->groups, "groups");
        if (!code) code = pd_regroup(load->problem, &load->scope.arena, groups.labels, regrouping);
        if (!code && load->options->lower.data) code = follow_columns(load, regrouping, &lower);
        if (!code && load->options->upper.data) code = follow_columns(load, regrouping, &upper);
        if (!code) code = check_memory(load, entries);
    }
    if (!code) code = pd_set_bounds(load->problem, lower, upper);
    const char *weights = load->options->penalty_weights;
    if (code || !weights) return code;
    code = pd_load_penalty_weights(load, &groups);
    return code ? code : pd_compare_vector_copies(load, weights, "penalty-weights");
}

static bool reads_together(PdReading *load, bool scattered) {
    /* HDF5 and MPI-IO make several, and abort or hang where they cannot. */
    enum { COMMUNICATORS = 12 };
    /* MPI-IO's own buffers, which no arena sees, and the larger slabs. */
    static const double buffer_bytes = 160e6;
    const PdSource *source = load->problem->source;
    PdComm *comm = &load->problem->comm;
    if (strcmp(load->options->io, "collective") != 0) return false;
    const PdMatrix *a = &load->problem->a;
    bool is_short =
        pd_any(comm, pd_memory_available(&load->problem->node) <
                         buffer_bytes + pd_format_bytes(source->format, a->m, (double)a->local, 0));
    const char *need = !source->kind->can_read_together(source) || scattered
                           ? "a contiguous HDF5 dataset at a short path with no colon, and no "
                             "scattered groups"
                       : comm->size > 1 && pd_check_spare_communicators(comm, COMMUNICATORS)
                           ? "more communicators than MPI has left"
                       : is_short ? "160 MB on each rank beside A"
                                  : NULL;
    if (need)
        pd_warn(load->options, comm, "--io collective needs %s; each rank reads by itself", need);
    /* A process that started alone has no session folder, which Open MPI's MPI-IO wants. */
    return !need && comm->size > 1;
}

static pardal_code read_own_columns(PdReading *load, const PdRegrouping *regrouping, PdWatch *watch,
                                    PdArrays *arrays) {
    PdProblem *problem = load->problem;
    const PdSource *source = problem->source;
    /* A rank picks its sparse columns out of the file, wherever they lie. */
    bool scattered = regrouping->scattered && !source->format.sparse;
    PdColumnRequest request = {.columns = pd_own_columns(&problem->a), .watch = watch};
    if (reads_together(load, scattered)) request.together = &problem->comm;
    if (scattered) return pd_read_scattered(problem, regrouping, watch, arrays);
    if (!request.together) pd_watch_begin(watch);
    return pd_watch_end(watch,
                        source->kind->read_columns(source, &problem->arena, request, arrays));
}

static pardal_code adopt(PdProblem *problem, PdArrays arrays) {
    PdMatrix *a = &problem->a;
    PdByteCensus census = {0};
    if (arrays.format.type == PARDAL_INT8) pd_count_bytes(&census, arrays.values, a->local * a->m);
    pardal_code code = pd_judge_census(&problem->comm, census, problem->source, a->local * a->m);
    return code ? code : pd_matrix_adopt(a, &problem->arena, arrays);
}

static pardal_code load_matrix(PdReading *load, const PdRegrouping *regrouping, double entries,
                               double started) {
    PdProblem *problem = load->problem;
    PdMatrix *a = &problem->a;
    PdWatch watch = {.comm = &problem->comm,
                     .options = load->options,
                     .task = "loading",
                     .started = started,
                     .total = (double)a->local * a->m,
                     .bytes =
                         pd_format_bytes(problem->source->format, a->m, (double)a->local, entries)};
    pd_sum(&problem->comm, &watch.bytes, 1);
    double before = pd_bytes_read_by_process();
    PdArrays arrays = {0};
    pardal_code code = read_own_columns(load, regrouping, &watch, &arrays);
    if (!code) problem->bytes_loaded = pd_bytes_read_since(before, &arrays, a->m, a->local);
    if (!code) code = pd_agree(&problem->comm, adopt(problem, arrays));
    if (code || pd_matrix_borrows(a, arrays)) return code;
    pd_free(&problem->arena, arrays.values);
    pd_free(&problem->arena, arrays.rows);
    pd_free(&problem->arena, arrays.starts);
    return PARDAL_OK;
}

static pardal_code check_storage(PdReading *load) {
    const PdSource *source = load->problem->source;
    PdComm *comm = &load->problem->comm;
    return pd_agree(comm,
                    comm->rank == 0 ? source->kind->check(source, load->options, comm) : PARDAL_OK);
}

static pardal_code check_earlier_variants(PdProblem *problem, const PdRecord *earlier) {
    pardal_code code = earlier->target_count ? PARDAL_OK : pd_check_variants(problem, earlier);
    for (int64_t k = 0; k < earlier->target_count && !code; k++)
        code = pd_check_variants(problem, earlier->targets[k]);
    return code;
}

pardal_code pd_load_problem(PdProblem *problem, const char *path, const PdOptions *given,
                            const PdRecord *result) {
    double started = pd_clock();
    const PdRecord *fit = pd_first_fit(result);
    PdOptions options = *given;
    options.zero_is_a_value |= pd_get(fit, "source/zero-is-a-value") != NULL;
    if (pd_get_text(fit, "loss")) options.loss = pd_get_text(fit, "loss");
    PdReading load = {{.file = path}, problem, .options = &options};
    PdRegrouping regrouping = {0};
    PdData table_target;
    double entries = 0;
    pardal_code code = fit ? pd_open_for_predicting(&load, result, &table_target)
                           : pd_open_problem_file(&load, (PdSourceRequest){0}, &table_target);
    bool counts_alleles = !fit && pd_filters_by_frequency(given);
    if (!code && !counts_alleles) code = pd_check_memory(&load, 0);
    if (!code) code = check_storage(&load);
    if (!code) code = pd_compare_problem_copies(&load);
    if (!code && !fit && options.resume) code = check_earlier_variants(problem, options.resume);
    if (!code && problem->source->format.sparse) code = check_memory(&load, &entries);
    if (!code) code = pd_load_samples(&load, &table_target, fit);
    if (!code && counts_alleles) code = pd_filter_columns_by_frequency(&load);
    if (!code && (options.covariates || options.targets || counts_alleles))
        code = check_memory(&load, &entries);
    /* Tables may be large, and A needs the room. */
    if (!code) pd_arena_free(&load.scope.arena);
    if (!code && !fit) code = load_groups_and_weights(&load, &regrouping, &entries);
    if (!code) code = pd_choose_storage(&load, entries);
    if (!code && !problem->a.supplier) code = load_matrix(&load, &regrouping, entries, started);
    pd_free(&problem->arena, load.kept_columns);
    pardal_code closed = pd_scope_end(&load.scope);
    if (code) return code;
    double seconds = pd_clock() - started;
    pd_max_over_ranks(&problem->comm, &seconds, 1);
    pd_put_real(problem->provenance, "seconds/load", seconds);
    return pd_agree(&problem->comm, closed ? closed : problem->provenance->arena.code);
}
