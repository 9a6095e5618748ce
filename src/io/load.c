/* From a file to a problem. Everything that can be refused is checked before A is read. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/exchange.h"
#include "base/monitor.h"
#include "io/column_data.h"
#include "io/files.h"
#include "io/fitted_variants.h"
#include "io/names.h"
#include "io/opening.h"
#include "io/regroup.h"
#include "io/sample_data.h"

static pardal_code check_memory_for(PdReading *load, double entries) {
    PdProblem *problem = load->problem;
    PdFormat format = problem->source->format;
    PdArena *arena = &load->scope.arena;
    PdJobSize size = pd_job_size(problem, problem->comm.size, (double)problem->a.local, entries);
    double needed = pd_predict_memory(&size, load->options, load->options->command).least,
           available = pd_memory_available(&problem->node);
    double total = needed, node = available * problem->node.ranks;
    pd_sum(&problem->comm, &total, 1);
    if (needed <= available) return pd_agree(&problem->comm, PARDAL_OK);
    /* More ranks do not shorten the vectors that each has whole. */
    PdJobSize thin = pd_job_size(problem, INT_MAX, 0, 0);
    double fixed = pd_predict_memory(&thin, load->options, load->options->command).least;
    const char *remedy =
        fixed > available / 2
            ? pd_take_format(arena,
                             "%s of that does not shrink with more ranks, so run fewer on each "
                             "node, with more threads",
                             pd_bytes_text(arena, fixed))
            : pd_take_format(arena, "%.0f node(s) like this one would do%s",
                             ceil(1.1 * (total - fixed * problem->comm.size) /
                                  fmax(node - fixed * problem->node.ranks, 1 << 20)),
                             format.type == PARDAL_FLOAT64 && !format.sparse
                                 ? ", or half as many with A stored as float32"
                                 : "");
    pd_set_message("%s: not enough memory: A is %d x %lld and needs %s in all, %s on rank %d, "
                   "which has %s available; %s",
                   load->scope.file, problem->a.m, (long long)problem->a.n,
                   pd_bytes_text(arena, total), pd_bytes_text(arena, needed), problem->comm.rank,
                   pd_bytes_text(arena, available), remedy);
    return pd_agree(&problem->comm, PARDAL_ERROR_MEMORY);
}

static pardal_code check_memory(PdReading *load) {
    const PdSource *source = load->problem->source;
    double entries = 0;
    pd_scope_fail(&load->scope, source->kind->count_entries(
                                    source, pd_own_columns(&load->problem->a), 1, &entries));
    pardal_code code = pd_reading_agree(load);
    return code ? code : check_memory_for(load, entries);
}

/* Shares out the columns that are non-zero anywhere in the result. */
static pardal_code narrow_to_support(PdReading *load, PdSupport *support, double fitted_columns) {
    PdProblem *problem = load->problem;
    PdComm *comm = &problem->comm;
    pardal_code code = pd_find_support(problem, support, fitted_columns);
    if (code) return code;
    int64_t *found = support->found, count = 0;
    qsort(found, (size_t)support->count, sizeof *found, pd_compare_integers);
    for (int64_t k = 0; k < support->count; k++)
        if (found[k] > (count ? found[count - 1] : -1) && found[k] < problem->a.n)
            found[count++] = found[k];
    int64_t first = pd_part_start(count, comm->rank, comm->size);
    problem->a.local = pd_part_start(count, comm->rank + 1, comm->size) - first;
    problem->a.ids = pd_take_copy(&problem->arena, found + first, problem->a.local, sizeof *found);
    problem->support_only = true;
    return pd_agree(comm, problem->arena.code);
}

static pardal_code open_for_predicting(PdReading *load, const PdRecord *fit, PdData *table_target) {
    double columns = pd_get_number(fit, "n");
    if (!(columns >= 1 && columns < 0x1p63))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the result has no coefficients; give one from solve, path or cv");
    PdSupport support;
    pardal_code code = pd_list_support(&load->problem->comm, &load->scope.arena, fit, &support);
    const char *chosen = pd_get_text(fit, "source/chosen");
    PdSourceRequest request = {.fitted_columns = (int64_t)columns,
                               .fitted_name_count = support.names ? support.count : 0,
                               .fitted_names = support.names,
                               .fitted_layout = pd_get_text(fit, "source/layout"),
                               .fitted_target = chosen && strstr(chosen, "target")};
    if (!code) code = pd_open_problem_file(load, request, table_target);
    return code ? code : narrow_to_support(load, &support, columns);
}

static pardal_code load_groups_and_weights(PdReading *load, PdRegrouping *regrouping) {
    PdCoded groups = {0};
    pardal_code code = PARDAL_OK;
    if (load->options->groups) {
        code = pd_read_groups(load, &groups);
        if (!code) code = pd_regroup(load->problem, &load->scope.arena, groups.labels, regrouping);
        if (!code) code = check_memory(load);
    }
    return code || !load->options->penalty_weights ? code : pd_load_penalty_weights(load, &groups);
}

static pardal_code read_own_columns(PdReading *load, const PdRegrouping *regrouping, PdWatch *watch,
                                    PdArrays *arrays) {
    PdProblem *problem = load->problem;
    const PdSource *source = problem->source;
    /* A rank picks its sparse columns out of the file, wherever they lie. */
    bool scattered = regrouping->scattered && !source->format.sparse;
    PdColumnRequest request = {pd_own_columns(&problem->a), watch, NULL};
    if (strcmp(load->options->io, "collective") == 0) {
        if (source->kind->can_read_together(source) && !scattered)
            request.together = &problem->comm;
        else
            pd_warn(load->options, &problem->comm,
                    "--io collective needs a contiguous HDF5 dataset at a short path with no "
                    "colon, and no "
                    "scattered groups; each rank reads by itself");
    }
    if (scattered) return pd_read_scattered(problem, regrouping, watch, arrays);
    if (!request.together) pd_watch_begin(watch);
    return pd_watch_end(watch,
                        source->kind->read_columns(source, &problem->arena, request, arrays));
}

static pardal_code load_matrix(PdReading *load, const PdRegrouping *regrouping, double started) {
    PdProblem *problem = load->problem;
    PdMatrix *a = &problem->a;
    PdWatch watch = {.comm = &problem->comm,
                     .options = load->options,
                     .task = "loading",
                     .started = started,
                     .total = (double)a->local * a->m};
    PdArrays arrays = {0};
    pardal_code code = read_own_columns(load, regrouping, &watch, &arrays);
    if (!code) code = pd_agree(&problem->comm, pd_matrix_adopt(a, &problem->arena, arrays));
    if (code || pd_matrix_borrows(a, arrays)) return code;
    pd_give_back(&problem->arena, arrays.values);
    pd_give_back(&problem->arena, arrays.rows);
    pd_give_back(&problem->arena, arrays.starts);
    return PARDAL_OK;
}

static pardal_code check_storage(PdReading *load) {
    const PdSource *source = load->problem->source;
    PdComm *comm = &load->problem->comm;
    return pd_agree(comm,
                    comm->rank == 0 ? source->kind->check(source, load->options, comm) : PARDAL_OK);
}

/* Every study of genotypes lacks some phenotypes and some calls. */
static void take_plink_defaults(PdOptions *options) {
    options->drop_missing = true;
    if (!options->impute) options->impute = "mean";
}

pardal_code pd_load_problem(PdProblem *problem, const char *path, const PdOptions *given,
                            const PdRecord *fit) {
    double started = MPI_Wtime();
    PdOptions options = *given;
    PdReading load = {{.file = path}, problem, &options};
    PdRegrouping regrouping = {0};
    PdData table_target;
    pardal_code code = fit ? open_for_predicting(&load, fit, &table_target)
                           : pd_open_problem_file(&load, (PdSourceRequest){0}, &table_target);
    if (!code && problem->source->sample_table) take_plink_defaults(&options);
    if (!code) code = check_memory_for(&load, 0);
    if (!code) code = check_storage(&load);
    if (!code && !fit && options.resume) code = pd_check_variants(problem, options.resume);
    if (!code && problem->source->format.sparse) code = check_memory(&load);
    if (!code) code = pd_load_samples(&load, &table_target, fit);
    if (!code && options.covariates) code = check_memory(&load);
    /* Tables may be large, and A needs the room. */
    if (!code) pd_arena_free(&load.scope.arena);
    if (!code && !fit) code = load_groups_and_weights(&load, &regrouping);
    if (!code) code = load_matrix(&load, &regrouping, started);
    pardal_code closed = pd_scope_end(&load.scope);
    if (code) return code;
    double seconds = MPI_Wtime() - started;
    pd_max_over_ranks(&problem->comm, &seconds, 1);
    pd_put_real(problem->provenance, "seconds/load", seconds);
    return pd_agree(&problem->comm, closed ? closed : problem->provenance->arena.code);
}
