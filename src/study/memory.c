/* Each layer says what it takes for given sizes. What is left here are guesses about the data, and
 * the choices of what to do when memory is short. */
#include "study/memory.h"

#include "base/vector.h"
#include "model/risk_sets.h"
#include "screening/set_room.h"
#include "solvers/active_set/gram_free.h"
#include "solvers/block_newton/solver.h"
#include "solvers/choice.h"
#include "solvers/dual_newton/solver.h"
#include "store/single_copy.h"
#include "study/planning.h"
#include "study/report.h"

/* The part of the program's memory that comes once a file is open, and room for a first round. */
static const double bytes_once_open = 4e6;
/* On disk: the columns of the smallest working set, and the share of all that is worth having. */
static const double fewest_set_columns = 32, most_extra_share = 0.125;
/* Without its Gram matrix a path can be many times slower than from disk. So A is loaded only if
 * that leaves the solver twice its likely need. As that is a guess, the larger of a share of A's
 * size and some bytes will do too. */
static const double share_for_solver = 0.15, bytes_for_solver = 200e6;
/* Vectors of length m that all fits share: the target, the weights, the IDs and scratch. */
static const double shared_vectors = 5;
/* The share of its grid that a path with a limit on the non-zeros is guessed to reach. */
static const double limited_path_share = 0.5;

/* Past this support for each entry of a sparse column, CG is likely to beat a Gram matrix. */
static const double support_per_entry = 30;
/* Up to this support, "auto" is likely to take a direct back end where there is room. */
static const double direct_support = 200;
/* Batches take this share of the spare memory at most. Past so many dual candidates a sweep is
 * bound by arithmetic, and a larger batch would only leave more unfinished at a stop. */
static const double batch_share = 0.7, sweep_dual_candidates = 512, fewest_in_batch = 4,
                    most_in_batch = 64;
static const double largest_named_batch = 4096;

typedef struct {
    const PdJobSize *size;
    const PdOptions *options;
    double lambdas, tracks, batch, outputs;
    double nonzeros; /* as columns */
    bool is_tall, is_sparse, is_separable, has_whole_set;
    const PdSolver *solver; /* NULL if each working set chooses */
} Job;

/* Only the data can tell. Without a limit, this follows typical paths: the support nears the
 * number of rows, or of columns, as lambda nears 0. */
static double guess_nonzeros(const PdJobSize *size, const PdOptions *options, bool is_path) {
    static const double usual_ratio = 0.1, overshoot = 1.08;
    double ratio = is_path                     ? options->lambda_min_ratio
                   : options->lambda_ratio > 0 ? options->lambda_ratio
                                               : usual_ratio;
    double most = fmin(size->m, (double)size->n), guess = most * pow(1 - fmin(1, ratio), 8);
    return is_path && options->max_nonzeros ? fmin(most, overshoot * (double)options->max_nonzeros)
                                            : guess;
}

static Job plan(const PdJobSize *size, const PdOptions *options, const char *command) {
    if (!command) command = "solve";
    bool is_path = strcmp(command, "solve") != 0;
    int tracks =
        1 + (strcmp(command, "cv") == 0 ? (int)pd_min(options->folds, PD_MOST_FOLDS_AT_ONCE) : 0);
    double lambdas =
        !is_path ? 1
                 : (double)(options->lambdas.count ? options->lambdas.count : options->num_lambdas);
    int outputs = (int)pd_max(1, size->outputs);
    double batch = fmin(lambdas, pd_largest_batch(size->m, outputs, size->n / size->ranks, tracks));
    if (!options->lambdas.count && lambdas > 1 &&
        !pd_is_near(pow(options->lambda_min_ratio, 1 / (lambdas - 1)), 1))
        batch = 1;
    if (size->lambdas) batch = fmin(batch, size->lambdas);
    PdPenaltyTraits penalty = pd_penalty_traits(options);
    double nonzeros = penalty.is_sparse ? guess_nonzeros(size, options, is_path) : (double)size->n;
    if (size->format.sparse) nonzeros = fmin(nonzeros, size->entries * size->ranks);
    return (Job){size,
                 options,
                 lambdas,
                 tracks,
                 batch,
                 outputs,
                 nonzeros,
                 pd_is_tall(size->n, size->m),
                 penalty.is_sparse,
                 penalty.is_separable,
                 pd_find_method(options->method)->whole_set,
                 pd_only_solver(options, penalty)};
}

static double matrix_bytes(const PdJobSize *size) {
    double means = pd_traits(size->format.type)->column_bytes * size->columns;
    return pd_format_bytes(size->format, size->m, size->columns, size->entries) + means;
}

static double vector_bytes(const Job *job) {
    return sizeof(double) * (double)job->size->m * job->outputs;
}

static bool has_block_newton(const Job *job) {
    return job->solver == &pd_block_newton;
}

/* Of a column in the support. */
static double column_nonzeros(const Job *job) {
    return job->options->multi_task || !job->is_sparse ? job->outputs : 1;
}

/* Of one target's fits. */
static double fit_row_bytes(const Job *job) {
    const PdJobSize *size = job->size;
    double free_columns = (double)size->covariates + job->options->intercept,
           fold_duals = (job->tracks - 1) * fmin(job->lambdas, job->batch + 2) / size->ranks;
    double vectors = job->tracks * job->batch * job->outputs,
           of_times = job->options->loss_target == PD_TIMES ? pd_risk_sets_bytes(size->m) : 0;
    return vector_bytes(job) * fold_duals +
           job->tracks * (of_times + pd_track_bytes(size->m, job->outputs, job->batch, free_columns,
                                                    size->ranks)) +
           pd_sweep_bytes(size->format, size->m, vectors, !job->is_tall) +
           pd_row_gather_bytes(size->m, vectors, size->ranks) * !job->is_tall;
}

static double row_bytes(const Job *job) {
    const PdJobSize *size = job->size;
    /* Each further output has its target, as given and as it is used. */
    double shared = shared_vectors + (double)size->covariates + 2 * (job->outputs - 1);
    return fit_row_bytes(job) +
           vector_bytes(job) * (shared / job->outputs + job->lambdas / size->ranks);
}

static double score_bytes(const Job *job) {
    return sizeof(double) * job->size->columns * job->tracks * (1 + job->options->standardize);
}

static double column_bytes(const Job *job) {
    bool shares_units = job->lambdas > 1 && job->options->intercept && !job->options->standardize;
    return sizeof(double) * job->size->columns * (3 + shares_units) + score_bytes(job);
}

/* A lasso's support grows faster than in a line. */
static double path_nonzeros(const Job *job) {
    return job->nonzeros * column_nonzeros(job) *
           (job->is_sparse ? fmax(1, job->lambdas / 3) : job->lambdas);
}

/* Each lambda of each fit has a point, whose solution has three arrays. */
static double point_bytes(const Job *job) {
    return job->tracks * job->lambdas * (sizeof(PdPoint) + 3.0 * PD_ARRAY_OVERHEAD);
}

static double set_columns(const Job *job) {
    double n = (double)job->size->n;
    return job->is_tall || job->has_whole_set ? n : pd_likely_set_columns(job->nonzeros, n);
}

static bool has_active_set(const Job *job) {
    return job->solver ? job->solver == &pd_active_set
                       : job->is_separable && (job->is_tall || job->is_sparse);
}

static bool is_by_rows(const Job *job) {
    return has_active_set(job) ||
           ((!job->solver || has_block_newton(job)) && (job->is_tall || job->is_sparse));
}

/* A set by rows is listed on every rank. */
static double set_bytes(const Job *job) {
    const PdState *state = NULL;
    double nonzero = sizeof *state->block + sizeof *state->column + sizeof *state->value,
           ranks = job->size->ranks;
    double listed = is_by_rows(job) * (ranks - 1) * PD_LISTED_COLUMN_BYTES +
                    (is_by_rows(job) ? ranks : 1) * (job->outputs - 1) * PD_SET_OUTPUT_BYTES;
    return job->tracks *
           (set_columns(job) * (PD_SET_COLUMN_BYTES + listed) + path_nonzeros(job) * nonzero) /
           ranks;
}

/* Of one target. Without `is_solved`, its solutions are all 0. */
static double report_bytes(const Job *job, bool is_solved) {
    const PdJobSize *size = job->size;
    return pd_report_bytes(
        &(PdReportSize){size->m * job->outputs, size->ranks, (int64_t)job->lambdas,
                        job->tracks > 1 ? job->options->folds : 0, size->covariates,
                        job->options->spreads_duals ? pd_max(1, size->targets) : 0,
                        is_solved * job->nonzeros, is_solved * path_nonzeros(job)});
}

static double byte_copy_bytes(const Job *job) {
    const PdOptions *options = job->options;
    bool is_on = strcmp(options->screening, "on") == 0;
    if (!is_on && (strcmp(options->screening, "off") == 0 || job->is_tall || job->has_whole_set ||
                   !job->is_sparse))
        return 0;
    return job->size->columns *
           pd_screen_column_bytes(job->size->format, job->size->m, job->size->n, job->size->ranks,
                                  is_on ? PD_BOUNDS_ALWAYS : PD_BOUNDS_IF_THEY_PAY,
                                  job->size->on_disk);
}

static double likely_support(const Job *job) {
    return job->is_tall ? (double)job->size->n : job->nonzeros;
}

/* These are of one fit. A Gram matrix may be dropped while the working sets are still small. */
static double factor_bytes(const Job *job) {
    const PdJobSize *size = job->size;
    double support = likely_support(job), entries = size->entries / fmax(1, size->columns);
    if (size->format.sparse) support = fmin(support, support_per_entry * entries);
    Job then = *job;
    then.nonzeros =
        pd_largest_gram(support, size->m, size->format.sparse ? entries : size->m, size->ranks);
    double gram = pd_active_set_bytes(then.nonzeros, size->ranks, (int)job->tracks);
    if (then.nonzeros == support) return gram;
    return fmax(pd_gram_free_bytes(support),
                job->tracks * gram - (set_bytes(job) - set_bytes(&then))) /
           job->tracks;
}

static double active_set_row_bytes(const Job *job) {
    double rows = (double)job->size->m / job->size->ranks;
    return pd_gram_rows_bytes(job->size->format, rows) / job->tracks +
           sizeof(double) * rows * (PD_ITERATE_VECTORS + PD_ACTIVE_SET_VECTORS);
}

static double active_set_bytes(const Job *job) {
    return factor_bytes(job) + active_set_row_bytes(job);
}

/* That of "auto" is CG, which needs least. */
static double back_end_bytes(const Job *job, double support) {
    int i = 0;
    while (i < PD_CG && strcmp(job->options->newton, pd_back_ends[i]->name) != 0) i++;
    return pd_back_ends[i]->bytes(job->size->m, support, job->size->ranks);
}

/* Each point of a batch keeps its alpha, and each active group adds a column to the system. */
static double dual_newton_bytes(const Job *job, double support) {
    const PdJobSize *size = job->size;
    double groups = size->group_size > 1 ? support / size->group_size / size->ranks : 0;
    return back_end_bytes(job, support) +
           vector_bytes(job) * (PD_ITERATE_VECTORS + PD_DUAL_NEWTON_VECTORS + job->batch + groups);
}

static double block_newton_bytes(const Job *job, double support) {
    double ranks = job->size->ranks, row_parts = is_by_rows(job) ? ranks : 1;
    return vector_bytes(job) / row_parts * PD_ITERATE_VECTORS +
           pd_gram_rows_bytes(job->size->format, job->size->m / row_parts) +
           pd_block_newton_bytes(job->size->m / row_parts, support * row_parts / ranks,
                                 job->outputs);
}

/* With no copy of columns, and no Gram matrix that it can do without. */
static double frugal_solver_bytes(const Job *job, double support) {
    if (has_block_newton(job)) return block_newton_bytes(job, support);
    return fmin(dual_newton_bytes(job, support),
                has_active_set(job) ? active_set_bytes(job) : INFINITY);
}

/* One lambda on a wide matrix begins with dual Newton steps. */
static double solver_bytes(const Job *job) {
    const PdJobSize *size = job->size;
    double support = likely_support(job), gram = has_active_set(job) ? active_set_bytes(job) : 0;
    if (has_block_newton(job)) return block_newton_bytes(job, support);
    if (gram > 0 && (job->lambdas > 1 || job->is_tall)) return gram;
    bool has_cg = back_end_bytes(job, support) == pd_cg.bytes(size->m, support, size->ranks);
    double direct = strcmp(job->options->newton, "auto") == 0
                        ? pd_woodbury.bytes(size->m, fmin(support, direct_support), size->ranks)
                        : 0;
    return gram + dual_newton_bytes(job, support) + direct +
           has_cg * fmax(pd_single_copy_bytes(size->format, size->m, support / size->ranks),
                         pd_rounded_bytes(size->format, size->m, set_columns(job) / size->ranks));
}

/* What one target has room for, but will likely never write: the dual points past the end of a
 * path; trends, which a single lambda and a tall set's Gram matrix do without; and the dual
 * candidates of later sweeps, which a tall set rarely needs. */
static double unused_bytes(const Job *job) {
    const PdJobSize *size = job->size;
    const PdLoss *loss = NULL;
    bool is_rowless = job->is_tall && has_active_set(job) &&
                      !pd_find_loss(job->options->loss, &loss) && loss->is_quadratic;
    double points = job->options->max_nonzeros ? (1 - limited_path_share) * job->lambdas : 0,
           trends = job->lambdas > 1 && !is_rowless ? 0 : job->tracks * PD_TREND_VECTORS,
           dual_candidates = job->is_tall * job->tracks * (job->batch - 1);
    /* A fit of all rows has no weights of its own, nor any for held-out rows. */
    double weights = job->options->validation ? 0 : 2.0 * sizeof(double) * size->m;
    return weights + vector_bytes(job) * (points + trends) / size->ranks +
           pd_sweep_bytes(size->format, size->m, dual_candidates, false);
}

/* A rank's share of so many columns. */
static double entry_bytes(const PdJobSize *size, double columns) {
    return matrix_bytes(size) * fmin(1, columns / (double)size->n);
}

/* A rank's share of the entries of all working sets. Folds have many columns in common. */
static double set_entry_bytes(const Job *job, double targets) {
    return entry_bytes(job->size, targets * sqrt(job->tracks) * set_columns(job));
}

static double held_bytes(const Job *job, double targets) {
    return job->size->on_disk ? set_entry_bytes(job, targets) : 0;
}

static double moved_bytes(const Job *job, double targets) {
    return is_by_rows(job) ? pd_slices_bytes(set_entry_bytes(job, targets), job->size->ranks) : 0;
}

/* With long columns the dual Newton solver, which has all rows on every rank, takes more. */
static bool is_active_set_leaner(const Job *job) {
    return has_active_set(job) && active_set_bytes(job) + moved_bytes(job, 1) / job->tracks <
                                      dual_newton_bytes(job, likely_support(job));
}

/* What each further target in a batch takes, beside what it keeps. */
static double target_bytes(const Job *job) {
    const PdJobSize *size = job->size;
    double means = pd_traits(size->format.type)->column_bytes * size->columns;
    return fit_row_bytes(job) + score_bytes(job) + set_bytes(job) + point_bytes(job) + means;
}

/* What each of many targets keeps to the end: its values, its dual points and its report. */
static double kept_bytes(const Job *job) {
    return (2 + job->lambdas / job->size->ranks) * vector_bytes(job) + report_bytes(job, true);
}

int pd_batch_size(const PdJobSize *size, const PdOptions *options, const char *command,
                  double spare) {
    Job job = plan(size, options, command);
    double targets = (double)size->targets;
    if (options->batch_size)
        return (int)fmin(fmin(targets, largest_named_batch), (double)options->batch_size);
    double most =
        fmax(fewest_in_batch, fmin(most_in_batch, sweep_dual_candidates / job.tracks / job.batch));
    double room = batch_share * fmax(spare / 2, spare - targets * kept_bytes(&job)) -
                  byte_copy_bytes(&job),
           each = target_bytes(&job) + job.tracks * solver_bytes(&job);
    int count = (int)most;
    while (count > 1 && count * each + held_bytes(&job, count) > room) count--;
    return (int)ceil(targets / ceil(targets / count));
}

/* What a job takes whatever its solutions are. */
static double array_bytes(const Job *job) {
    return row_bytes(job) + column_bytes(job) + point_bytes(job);
}

/* The same with its solver and its report, if it takes one target and one lambda at a time. The
 * null models are fitted by dual Newton steps, one after another. */
static double least_to_begin(Job job) {
    job.batch = 1;
    double null_model = has_block_newton(&job)
                            ? 0
                            : vector_bytes(&job) * (PD_ITERATE_VECTORS + PD_DUAL_NEWTON_VECTORS);
    return array_bytes(&job) +
           fmax(null_model, job.tracks * frugal_solver_bytes(&job, 0) + report_bytes(&job, false)) +
           (double)job.size->targets * (PD_RECORD_BYTES + 2 * vector_bytes(&job));
}

PdMemory pd_predict_memory(const PdJobSize *size, const PdOptions *options, const char *command) {
    Job job = plan(size, options, command);
    double batch = fmax(1, size->batch_size), targets = (double)size->targets,
           held = matrix_bytes(size);
    PdMemory memory = {.nonzeros = job.nonzeros,
                       .vectors =
                           array_bytes(&job) + set_bytes(&job) + (batch - 1) * target_bytes(&job),
                       .bounds = byte_copy_bytes(&job),
                       .solvers = batch * job.tracks * solver_bytes(&job),
                       .solver_vectors = batch * job.tracks * frugal_solver_bytes(&job, 0),
                       .results = targets * kept_bytes(&job),
                       .saving = PD_WRITING_BYTES + (targets > 0 ? 0 : report_bytes(&job, true)),
                       .moved_columns = moved_bytes(&job, batch),
                       .set_columns = held_bytes(&job, batch),
                       .tracks = (int)(batch * job.tracks),
                       .lambdas = (int)job.batch};
    if (is_active_set_leaner(&job)) {
        double columns = set_columns(&job);
        memory.lean_factors = memory.tracks * factor_bytes(&job);
        memory.lean_columns = (size->ranks > 1) * memory.tracks *
                              (entry_bytes(size, columns) + PD_SET_COLUMN_BYTES * columns);
    }
    if (size->on_disk) {
        double widest = fmin(pd_most_extra_columns(size->m), most_extra_share * (double)size->n);
        memory.widest_set = fmax(memory.set_columns, entry_bytes(size, batch * widest));
        held = pd_disk_bytes(size->format, size->columns) + size->buffer_bytes +
               entry_bytes(size, job.has_whole_set ? INFINITY : fewest_set_columns);
    }
    double needed = least_to_begin(job), least = held + fmax(size->buffer_bytes, needed),
           kept = memory.vectors + memory.results + memory.saving;
    memory.least = bytes_once_open + least + PD_WRITING_BYTES + pd_memory_margin(least, 1);
    memory.wanted = fmax(0, kept + memory.set_columns + memory.moved_columns - needed +
                                job.tracks * frugal_solver_bytes(&job, likely_support(&job)));
    /* The program's own bytes cover the writing. */
    double fitting = kept + memory.bounds + memory.solvers + memory.moved_columns +
                     memory.widest_set - batch * unused_bytes(&job) - PD_WRITING_BYTES;
    memory.peak = PD_PROGRAM_BYTES + held + fmax(size->buffer_bytes, fitting);
    return memory;
}

bool pd_needs_disk(const PdJobSize *size, const PdOptions *options, double available) {
    if (strcmp(options->storage, "auto") != 0) return strcmp(options->storage, "disk") == 0;
    PdJobSize other = *size;
    other.on_disk = false;
    PdMemory loaded = pd_predict_memory(&other, options, options->command);
    other.on_disk = true;
    double comfort =
        fmin(2 * loaded.solvers, fmax(bytes_for_solver, share_for_solver * matrix_bytes(size)));
    PdMemory streamed = pd_predict_memory(&other, options, options->command);
    /* Where the working set is all of A, the disk helps only to begin a path. */
    double saving = loaded.least - streamed.least;
    return loaded.least > available
               ? saving > 0
               : loaded.least + comfort > available && saving > streamed.set_columns;
}
