#include "io/storage_choice.h"

#include <limits.h>
#include <string.h>

#include "base/error.h"
#include "base/monitor.h"
#include "io/opening.h"
#include "io/shell_word.h"
#include "io/supply.h"
#include "model/model.h"

/* One solve reads A once. Copying it to fresh memory then costs more than fetching the working set,
 * if a rank has this many bytes of it, and it has this many columns for each row. */
static const double faster_from_bytes = 128e6, faster_from_width = 128;
/* Many targets must make one batch, and have this width each, so that their sets leave out most of
 * A. */
static const double faster_width_per_target = 4;

/* Reading the tables, the groups and the lengths of sparse columns takes about so many bytes for
 * each row and column. No job runs in fewer than `learning_room`, so any may take that. */
static const double bytes_to_learn = 64, learning_room = 16e6;

static PdJobSize own_size(const PdReading *reading, double entries) {
    const PdProblem *problem = reading->problem;
    return pd_job_size(reading, problem->comm.size, (double)problem->a.local, entries);
}

/* More ranks do not shorten the vectors that each has whole. */
static const char *more_nodes(PdReading *reading, bool on_disk, double total, double available) {
    const PdProblem *problem = reading->problem;
    PdArena *arena = &reading->scope.arena;
    PdJobSize thin = pd_job_size(reading, INT_MAX, 0, 0);
    thin.on_disk = on_disk;
    double fixed = pd_predict_memory(&thin, reading->options, reading->options->command).least,
           node = available * problem->node.ranks;
    if (fixed > available / 2)
        return pd_sprintf(arena,
                          "%s of that does not shrink with more ranks, so run fewer on each "
                          "node, with more threads",
                          pd_bytes_text(arena, fixed));
    return pd_sprintf(arena, "%.0f node(s) like this one would do%s",
                      ceil(1.1 * (total - fixed * problem->comm.size) /
                           fmax(node - fixed * problem->node.ranks, 1 << 20)),
                      !on_disk && pd_type_size(thin.format.type) == sizeof(double) &&
                              !thin.format.sparse
                          ? ", or half as many with A stored as float32"
                          : "");
}

/* Whether the need is still to grow, with what a few more bytes would show. */
static bool can_learn_more(const PdOptions *options, const PdJobSize *size, double available) {
    return (size->format.sparse || options->covariates || options->targets || options->groups) &&
           bytes_to_learn * (size->m + size->columns) < fmax(available, learning_room);
}

/* `limit` is in MiB for a rank; NULL if no stated limit is at fault. */
static const char *raise_limit(PdArena *arena, const PdNode *node, double limit) {
    return pd_is_memory_limit_binding(node)
               ? pd_sprintf(arena, "raise --memory to %.0fM or more", limit)
           : pd_is_job_memory_binding(node)
               ? pd_sprintf(arena, "ask SLURM for --mem=%.0fM or more", limit * node->ranks)
               : NULL;
}

/* Collective. The limit that it advises is enough for every rank, and likely for the solver too.
 * Advice that came too early would be too low, so a refusal may wait for the last check. */
static pardal_code check_memory(PdReading *reading, double entries, bool is_last) {
    PdProblem *problem = reading->problem;
    PdComm *comm = &problem->comm;
    const PdOptions *options = reading->options;
    PdArena *arena = &reading->scope.arena;
    PdJobSize size = own_size(reading, entries);
    double available = pd_memory_available(&problem->node);
    size.on_disk = pd_any(comm, pd_needs_disk(&size, options, available));
    PdMemory need = pd_predict_memory(&size, options, options->command);
    bool lacks = need.least > available;
    if (!pd_any(comm, lacks)) return PARDAL_OK;
    double total = need.least,
           limit = pd_memory_limit_for(&problem->node, need.least + need.wanted - available);
    pd_sum(comm, &total, 1);
    pd_max_over_ranks(comm, &limit, 1);
    const char *remedy = raise_limit(arena, &problem->node, limit);
    if (!lacks || (!is_last && remedy && can_learn_more(options, &size, available))) {
        if (lacks) pd_limit_at_least(PD_PROGRAM_BYTES + learning_room);
        return pd_agree(comm, PARDAL_OK);
    }
    pd_set_message("%s: not enough memory: A is %d x %lld and%s needs %s in all, %s on rank %d, "
                   "which has %s available; %s%s%s",
                   reading->scope.file, problem->a.m, (long long)problem->a.n,
                   size.on_disk ? ", even if it stays on disk," : "", pd_bytes_text(arena, total),
                   pd_bytes_text(arena, need.least), comm->rank, pd_bytes_text(arena, available),
                   remedy ? remedy : more_nodes(reading, size.on_disk, total, available),
                   strcmp(options->storage, "memory") == 0 ? "; or try --storage disk" : "",
                   strcmp(options->newton, "auto") != 0 ? "; or drop --newton" : "");
    return pd_agree(comm, PARDAL_ERROR_MEMORY);
}

pardal_code pd_check_memory(PdReading *reading, double entries) {
    return check_memory(reading, entries, false);
}

static bool are_few_targets(const PdJobSize *size, const PdOptions *options) {
    return (double)size->n >= faster_width_per_target * size->m * (double)size->targets &&
           pd_batch_size(size, options, "solve", INFINITY) == size->targets;
}

/* A caller of the library that names no command may fit the problem many times. */
static bool may_be_faster(const PdReading *reading, const PdJobSize *size) {
    const PdOptions *options = reading->options;
    /* With more ranks too, a fit must not start to load what it would read on two. */
    double share = (double)size->n / fmin(size->ranks, 2);
    return strcmp(options->storage, "auto") == 0 && options->command &&
           strcmp(options->command, "solve") == 0 && !reading->problem->support_only &&
           (size->targets <= 1 || are_few_targets(size, options)) &&
           strcmp(options->method, "dal") == 0 && strcmp(options->screening, "off") != 0 &&
           strcmp(options->io, "independent") == 0 && !options->groups &&
           !pd_penalty_traits(options).has_ridge && !size->format.sparse &&
           pd_type_size(size->format.type) > 1 && (double)size->n >= faster_from_width * size->m &&
           pd_format_bytes(size->format, size->m, share, 0) >= faster_from_bytes;
}

static const char *better_layout(PdArena *arena, const PdSource *source, bool is_convertible) {
    if (!is_convertible)
        return source->format.sparse ? "save it by columns (CSC), with no compression"
                                     : "save it as one contiguous dataset, features by samples";
    const char *path = pd_shell_word(arena, source->path),
               *matrix = pd_shell_word(arena, source->matrix);
    return pd_sprintf(arena,
                      "use the copy that this makes: pardal-convert %s -o columns.h5 "
                      "--by-columns --matrix %s --layout %s",
                      path, matrix, source->layout);
}

static void advise_layout(PdReading *reading, const PdPlacement *placement) {
    PdProblem *problem = reading->problem;
    if (placement->hindrance && !problem->support_only)
        pd_warn(
            reading->options, &problem->comm,
            "A %s, so fetching a few columns may read much of the file. To be faster on disk, %s",
            placement->hindrance,
            better_layout(&reading->scope.arena, problem->source, placement->is_convertible));
}

/* `most` has the largest need in memory, and the negative of the least that is available. */
static const char *reason_for(PdReading *reading, bool lacks_room, bool is_faster,
                              const double most[2]) {
    PdArena *arena = &reading->scope.arena;
    if (strcmp(reading->options->storage, "auto") != 0) return "--storage says so";
    if (is_faster && !lacks_room) return "one solve is faster without loading A";
    return pd_sprintf(arena, "A %s %s%s, and has %s",
                      lacks_room ? "does not fit: a rank would need" : "fits: a rank needs",
                      pd_bytes_text(arena, most[0]),
                      lacks_room && most[0] <= -most[1] ? " and room to solve" : "",
                      pd_bytes_text(arena, -most[1]));
}

pardal_code pd_choose_storage(PdReading *reading, double entries) {
    PdProblem *problem = reading->problem;
    const PdSource *source = problem->source;
    const PdOptions *options = reading->options;
    pardal_code code = check_memory(reading, entries, true);
    if (code) return code;
    pd_limit_at_least(0);
    PdJobSize size = own_size(reading, entries);
    double available = pd_memory_available(&problem->node);
    double most[] = {pd_predict_memory(&size, options, options->command).least, -available,
                     pd_needs_disk(&size, options, available)};
    pd_max_over_ranks(&problem->comm, most, 3);
    bool needs_disk = most[2] > 0, is_faster = may_be_faster(reading, &size);
    PdPlacement placement = {0};
    if (needs_disk || is_faster)
        pd_scope_fail(&reading->scope,
                      source->kind->locate(source, &reading->scope.arena, &placement));
    is_faster = !pd_any(&problem->comm, !(is_faster && placement.is_direct));
    bool on_disk = needs_disk || is_faster;
    if (on_disk && !pd_scope_code(&reading->scope))
        pd_scope_fail(&reading->scope, pd_supply_from_source(problem, &placement));
    const char *reason = reason_for(reading, needs_disk, is_faster, most);
    pd_put_text(problem->provenance, "storage_reason", reason);
    code = pd_reading_agree(reading);
    if (code) return code;
    pd_note(options, &problem->comm,
            pd_sprintf(&reading->scope.arena, "storage: %s, as %s", on_disk ? "disk" : "memory",
                       reason));
    if (on_disk) advise_layout(reading, &placement);
    if (on_disk && strcmp(options->io, "collective") == 0)
        pd_warn(options, &problem->comm, "--io collective has no effect with A on disk");
    return PARDAL_OK;
}
