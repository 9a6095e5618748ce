/* From a file to a problem. Everything that can be refused is checked before A is read. */
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/exchange.h"
#include "base/monitor.h"
#include "io/files.h"
#include "io/opening.h"
#include "io/regroup.h"
#include "io/vectors.h"
#include "problem/contents.h"

typedef struct {
    PdScope scope;
    PdProblem *problem;
    const PdOptions *options;
    PdRegrouping regrouping;
} Load;

static pardal_code agree(Load *load) {
    return pd_agree(&load->problem->comm, pd_scope_code(&load->scope));
}

static pardal_code check_memory_for(Load *load, double entries) {
    PdProblem *problem = load->problem;
    PdFormat format = problem->source->format;
    PdArena *arena = &load->scope.arena;
    double needed = pd_memory_needed(problem->source, (double)problem->a.local, entries),
           available = pd_memory_available(&problem->node);
    double total = needed, node = available * problem->node.ranks;
    pd_sum(&problem->comm, &total, 1);
    if (needed <= available) return pd_agree(&problem->comm, PARDAL_OK);
    pd_set_message("%s: not enough memory: A is %d x %lld and needs %s in all, %s on rank %d, "
                   "which has %s available; "
                   "%.0f node(s) like this one would do%s",
                   load->scope.file, problem->a.m, (long long)problem->a.n,
                   pd_bytes_text(arena, total), pd_bytes_text(arena, needed), problem->comm.rank,
                   pd_bytes_text(arena, available), ceil(1.1 * total / fmax(node, 1 << 20)),
                   format.type == PARDAL_FLOAT64 && !format.sparse
                       ? ", or half as many with A stored as float32"
                       : "");
    return pd_agree(&problem->comm, PARDAL_ERROR_MEMORY);
}

static pardal_code check_memory(Load *load) {
    const PdSource *source = load->problem->source;
    double entries = 0;
    pd_scope_fail(&load->scope, source->kind->count_entries(
                                    source, pd_own_columns(&load->problem->a), 1, &entries));
    pardal_code code = agree(load);
    return code ? code : check_memory_for(load, entries);
}

/* Reads `entries` of a vector that must have `length`, one for each of the `unit`. */
static PdVector read_vector(Load *load, const char *data, const char *option, PdSelection entries,
                            int64_t length, const char *unit) {
    const PdSource *source = load->problem->source;
    PdScope *scope = &load->scope;
    PdVector vector = {0};
    if (!pd_scope_code(scope))
        pd_scope_fail(scope, source->kind->read_vector(source, &scope->arena, data, option, entries,
                                                       &vector));
    if (vector.length != length)
        pd_refuse(scope, "--%s, %s, has %lld entries, but there are %lld %s; give one for each",
                  option, vector.name, (long long)vector.length, (long long)length, unit);
    return vector;
}

static PdVector read_per_row(Load *load, const char *data, const char *option) {
    int m = load->problem->a.m;
    return read_vector(load, data, option, (PdSelection){0, m, NULL}, m, "rows");
}

static pardal_code load_rows(Load *load) {
    PdProblem *problem = load->problem;
    const PdOptions *options = load->options;
    const char *target = problem->source->target;
    const double *b = NULL, *weights = NULL;
    const int64_t *fold_ids = NULL;
    bool reads = problem->comm.rank == 0;
    if (reads && target) {
        PdVector vector = read_per_row(load, target, "target");
        b = pd_vector_target(&load->scope, &vector, problem->provenance);
    }
    if (reads && options->sample_weights) {
        PdVector vector = read_per_row(load, options->sample_weights, "sample-weights");
        weights = pd_vector_reals(&load->scope, &vector);
    }
    if (reads && options->fold_ids) {
        PdVector vector = read_per_row(load, options->fold_ids, "fold-ids");
        fold_ids = pd_vector_labels(&load->scope, &vector, 0);
    }
    pardal_code code = agree(load);
    if (!code) code = pd_record_share(&problem->comm, problem->provenance);
    if (!code && target) code = pd_set_target(problem, b);
    if (!code && options->sample_weights) code = pd_set_sample_weights(problem, weights);
    if (!code && options->fold_ids) code = pd_set_fold_ids(problem, fold_ids);
    return code;
}

static pardal_code load_groups(Load *load) {
    PdProblem *problem = load->problem;
    PdVector vector = read_vector(load, load->options->groups, "groups",
                                  pd_own_columns(&problem->a), problem->a.n, "columns");
    const int64_t *labels = pd_vector_labels(&load->scope, &vector, problem->a.first);
    pardal_code code = agree(load);
    if (!code) code = pd_regroup(problem, &load->scope.arena, labels, &load->regrouping);
    return code ? code : check_memory(load);
}

static pardal_code load_penalty_weights(Load *load) {
    PdProblem *problem = load->problem;
    int64_t count = pd_block_count(problem), first = pd_total_before(&problem->comm, count),
            total = pd_total(&problem->comm, count);
    PdVector vector = read_vector(load, load->options->penalty_weights, "penalty-weights",
                                  (PdSelection){first, count, NULL}, total,
                                  problem->groups.start ? "groups" : "columns");
    const double *weights = pd_vector_reals(&load->scope, &vector);
    pardal_code code = agree(load);
    return code ? code : pd_set_penalty_weights(problem, weights);
}

/* Shares out the columns that are non-zero anywhere in the result, which rank 0 lists. */
static pardal_code narrow_to_support(Load *load, const PdRecord *fit) {
    PdProblem *problem = load->problem;
    PdComm *comm = &problem->comm;
    PdArena *arena = &load->scope.arena;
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

static pardal_code read_own_columns(Load *load, PdWatch *watch, PdArrays *arrays) {
    PdProblem *problem = load->problem;
    const PdSource *source = problem->source;
    /* A rank picks its sparse columns out of the file, wherever they lie. */
    bool scattered = load->regrouping.scattered && !source->format.sparse;
    PdColumnRequest request = {pd_own_columns(&problem->a), watch, NULL};
    if (strcmp(load->options->io, "collective") == 0) {
        if (source->kind->can_read_together(source) && !scattered)
            request.together = &problem->comm;
        else
            pd_warn(
                load->options, &problem->comm,
                "--io collective needs a contiguous dataset at a short path with no colon, and no "
                "scattered groups; each rank reads by itself");
    }
    if (scattered) return pd_read_scattered(problem, &load->regrouping, watch, arrays);
    if (!request.together) pd_watch_begin(watch);
    return pd_watch_end(watch,
                        source->kind->read_columns(source, &problem->arena, request, arrays));
}

static pardal_code load_matrix(Load *load, double started) {
    PdProblem *problem = load->problem;
    PdMatrix *a = &problem->a;
    PdWatch watch = {.comm = &problem->comm,
                     .options = load->options,
                     .task = "loading",
                     .started = started,
                     .total = (double)a->local * a->m};
    PdArrays arrays = {0};
    pardal_code code = read_own_columns(load, &watch, &arrays);
    if (!code) code = pd_agree(&problem->comm, pd_matrix_adopt(a, &problem->arena, arrays));
    if (code || pd_matrix_borrows(a, arrays)) return code;
    pd_give_back(&problem->arena, arrays.values);
    pd_give_back(&problem->arena, arrays.rows);
    pd_give_back(&problem->arena, arrays.starts);
    return PARDAL_OK;
}

static pardal_code check_storage(Load *load) {
    const PdSource *source = load->problem->source;
    PdComm *comm = &load->problem->comm;
    return pd_agree(comm,
                    comm->rank == 0 ? source->kind->check(source, load->options, comm) : PARDAL_OK);
}

pardal_code pd_load_problem(PdProblem *problem, const char *path, const PdOptions *options,
                            const PdRecord *fit) {
    double started = MPI_Wtime(), columns = pd_get_number(fit, "n");
    if (fit && !(columns >= 1 && columns < 0x1p63))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the result has no coefficients; give one from solve, path or cv");
    Load load = {.scope = {.file = path}, .problem = problem, .options = options};
    pardal_code code = pd_open_problem_file(
        problem, path,
        &(PdSourceRequest){.options = options, .fitted_columns = fit ? (int64_t)columns : 0});
    if (!code && fit) code = narrow_to_support(&load, fit);
    if (!code) code = check_memory_for(&load, 0);
    if (!code) code = check_storage(&load);
    if (!code && problem->source->format.sparse) code = check_memory(&load);
    if (!code) code = load_rows(&load);
    if (!code && !fit && options->groups) code = load_groups(&load);
    if (!code && !fit && options->penalty_weights) code = load_penalty_weights(&load);
    if (!code) code = load_matrix(&load, started);
    pardal_code closed = pd_scope_end(&load.scope);
    if (code) return code;
    double seconds = MPI_Wtime() - started;
    pd_max_over_ranks(&problem->comm, &seconds, 1);
    pd_put_real(problem->provenance, "seconds/load", seconds);
    return pd_agree(&problem->comm, closed ? closed : problem->provenance->arena.code);
}
