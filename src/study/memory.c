#include "study/memory.h"

#include "base/vector.h"
#include "screening/set_room.h"
#include "study/job.h"
#include "study/planning.h"

/* The part of the program's memory that comes once a file is open. */
static const double bytes_once_open = 16e6;
/* On disk: what is known of each column, the windows, and the columns of the smallest working set.
 */
static const double disk_column_bytes = 12, window_bytes = 4e6, fewest_set_columns = 32;
/* As in a round: the most extra columns for each row, and the share of all that is worth having. */
static const double most_extra_per_row = 16, most_extra_share = 0.125;
/* Without its Gram matrix a path can be many times slower than from disk. So A is loaded only if
 * that leaves the solver twice its likely need. As that is a guess, the larger of a share of A's
 * size and some bytes will do too. */
static const double share_for_solver = 0.15, bytes_for_solver = 200e6;
/* Vectors of length m that get written: of the problem and its IDs; of each fit; of each fit that
 * leaves the Gram form; and of each point in a sweep, which a set of all columns does without. */
static const double shared_vectors = 5, track_vectors = 12, dual_form_vectors = 14,
                    sweep_vectors = 1.25;
/* And more of them for a fit along a path, for one whose loss is curved, and for a fold. */
static const double path_vectors = 5, curved_path_vectors = 9, fold_vectors = 2;
/* For each covariate: of the problem, of each fit, and more for a fold. */
static const double shared_covariate_vectors = 2, track_covariate_vectors = 1.5,
                    fold_covariate_vectors = 0.5;
/* The share of its grid that a path with a limit on the non-zeros is guessed to reach. */
static const double limited_path_share = 0.5;
/* A fit's tiles and buffers for Gram matrices. */
static const double tile_bytes = 5e6;
/* New columns reach the other ranks in batches of at most so many, and so many bytes. Those of a
 * tall set come a few at a time. */
static const double shared_columns = 96, shared_tall_columns = 24, shared_bytes = 64e6;
/* As in the back ends: the most for CG's copy, and the support, for each entry of a sparse
 * column, up to which a Gram matrix is kept. */
static const double cg_copy_bytes = 256e6, support_per_entry = 30;
/* The columns of a working set, for each non-zero. */
static const double set_columns_per_nonzero = 4;
/* A non-zero of a path, in its point, and on rank 0 in the result and its file's image. */
static const double own_nonzero_bytes = 24, gathered_nonzero_bytes = 48;
/* The scalars of one of many targets, in its result and in the file's image. */
static const double record_bytes = 80e3;
/* Batches take this share of the spare memory at most. Past so many probes a sweep is bound by
 * arithmetic, and a larger batch would only leave more unfinished at a stop. */
static const double batch_share = 0.7, sweep_probes = 512, fewest_in_batch = 4, most_in_batch = 64;
static const double largest_named_batch = 4096;

typedef struct {
    const PdJobSize *size;
    const PdOptions *options;
    double lambdas, tracks, batch, nonzeros;
    bool is_tall, is_curved, has_whole_set;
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
    double batch = fmin(lambdas, pd_largest_batch(size->m, size->n / size->ranks, tracks));
    if (!options->lambdas.count && lambdas > 1 &&
        !pd_is_near(pow(options->lambda_min_ratio, 1 / (lambdas - 1)), 1))
        batch = 1;
    return (Job){size,
                 options,
                 lambdas,
                 tracks,
                 batch,
                 guess_nonzeros(size, options, is_path),
                 pd_is_tall(size->n, size->m),
                 strcmp(options->loss, "squared") != 0,
                 strcmp(options->method, "dal") != 0};
}

static double matrix_bytes(const PdJobSize *size) {
    double means = pd_traits(size->format.type)->column_bytes * size->columns;
    return pd_format_bytes(size->format, size->m, size->columns, size->entries) + means;
}

static double row_bytes(const Job *job) {
    const PdJobSize *size = job->size;
    double covariates = (double)size->covariates, folds = job->tracks - 1;
    double shared = shared_vectors + shared_covariate_vectors * covariates,
           per_fold = fold_vectors + fold_covariate_vectors * covariates,
           per_track = track_vectors + (1 + sweep_vectors * !job->is_tall) * job->batch +
                       job->options->intercept + track_covariate_vectors * covariates;
    if (job->lambdas > 1) per_track += path_vectors + curved_path_vectors * job->is_curved;
    double duals = (job->lambdas + folds * fmin(job->lambdas, job->batch + 2)) / size->ranks;
    return sizeof(double) * (double)size->m *
           (shared + job->tracks * per_track + folds * per_fold + duals);
}

static double score_bytes(const Job *job) {
    return sizeof(double) * job->size->columns * job->tracks * (1 + job->options->standardize);
}

static double column_bytes(const Job *job) {
    return sizeof(double) * job->size->columns * 3 + score_bytes(job);
}

static double set_bytes(const Job *job) {
    double set = fmin((double)job->size->n, set_columns_per_nonzero * job->nonzeros);
    double path = job->nonzeros * fmax(1, job->lambdas / 3);
    return job->tracks * (set * PD_SET_COLUMN_BYTES + path * own_nonzero_bytes) / job->size->ranks +
           path * gathered_nonzero_bytes;
}

static double byte_copy_bytes(const Job *job) {
    const PdOptions *options = job->options;
    bool is_on = strcmp(options->screening, "on") == 0;
    if (!is_on && (strcmp(options->screening, "off") == 0 || job->is_tall || job->has_whole_set))
        return 0;
    return job->size->columns *
           pd_screen_column_bytes(job->size->format, job->size->m, job->size->n, job->size->ranks,
                                  is_on ? PD_BOUNDS_ALWAYS : PD_BOUNDS_IF_THEY_PAY,
                                  job->size->on_disk);
}

static double active_set_bytes(const Job *job, double support) {
    const PdJobSize *size = job->size;
    double columns = fmax(1, size->columns), column = matrix_bytes(size) / columns;
    if (size->format.sparse) support = fmin(support, support_per_entry * size->entries / columns);
    double own = pd_active_set_bytes(support, size->ranks);
    bool by_slabs = job->is_tall && !pd_format_has_own_gram(size->format);
    if (by_slabs && !job->is_curved) return own;
    double batch = fmin(support, by_slabs ? shared_tall_columns : shared_columns);
    return own + tile_bytes + (1 - 1.0 / size->ranks) * fmin(shared_bytes, batch * column);
}

/* Of one fit. */
static double solver_bytes(const Job *job) {
    const PdJobSize *size = job->size;
    const char *back_end = job->options->newton;
    double m = size->m, support = job->is_tall ? (double)size->n : job->nonzeros;
    double rows = sizeof(double) * m * dual_form_vectors;
    if (strcmp(back_end, "cholesky") == 0) return rows + 16 * m * m;
    if (strcmp(back_end, "scalapack") == 0) return rows + 8 * m * m / size->ranks;
    if (strcmp(back_end, "woodbury") == 0) return rows + 28 * support * support;
    double gram =
        strcmp(back_end, "auto") == 0 && !job->options->groups ? active_set_bytes(job, support) : 0;
    if (gram > 0 && (job->lambdas > 1 || job->is_tall)) return gram;
    bool is_copied = pd_format_is_copied(size->format);
    return rows + gram + is_copied * fmin(cg_copy_bytes, sizeof(float) * m * support / size->ranks);
}

/* A small table of dual points is whole in the result. */
static double result_bytes(const Job *job) {
    return pd_is_small_table((int64_t)job->lambdas, job->size->m)
               ? sizeof(double) * job->lambdas * job->size->m
               : 0;
}

/* Room for dual points that the path will likely never write. */
static double unused_bytes(const Job *job) {
    double points = job->options->max_nonzeros ? (1 - limited_path_share) * job->lambdas : 0;
    return sizeof(double) * points * job->size->m / job->size->ranks;
}

/* A rank's share of so many columns. */
static double entry_bytes(const PdJobSize *size, double columns) {
    return matrix_bytes(size) * fmin(1, columns / (double)size->n);
}

/* On disk, what the working sets hold of A. Folds have many of their columns in common. */
static double held_bytes(const Job *job, double targets) {
    bool holds_all = job->is_tall || job->has_whole_set;
    double columns = targets * sqrt(job->tracks) * set_columns_per_nonzero * job->nonzeros;
    return job->size->on_disk ? entry_bytes(job->size, holds_all ? INFINITY : columns) : 0;
}

/* The vectors of each further target in a batch. */
static double target_bytes(const Job *job) {
    const PdJobSize *size = job->size;
    double means = pd_traits(size->format.type)->column_bytes * size->columns;
    return row_bytes(job) + score_bytes(job) + set_bytes(job) + means;
}

/* What each of many targets keeps to the end: its values, and its result with the file's image. */
static double kept_bytes(const Job *job) {
    const PdJobSize *size = job->size;
    double vectors = 4 + 4 * (job->tracks > 1) + job->lambdas / size->ranks;
    return vectors * size->m * sizeof(double) + record_bytes +
           job->nonzeros * fmax(1, job->lambdas / 3) * gathered_nonzero_bytes;
}

int pd_batch_size(const PdJobSize *size, const PdOptions *options, const char *command,
                  double spare) {
    Job job = plan(size, options, command);
    double targets = (double)size->targets;
    if (options->batch_size)
        return (int)fmin(fmin(targets, largest_named_batch), (double)options->batch_size);
    double most = fmax(fewest_in_batch, fmin(most_in_batch, sweep_probes / job.tracks / job.batch));
    double room = batch_share * fmax(spare / 2, spare - targets * kept_bytes(&job)) -
                  byte_copy_bytes(&job),
           each = target_bytes(&job) + job.tracks * solver_bytes(&job);
    int count = (int)most;
    while (count > 1 && count * each + held_bytes(&job, count) > room) count--;
    return (int)ceil(targets / ceil(targets / count));
}

PdMemory pd_predict_memory(const PdJobSize *size, const PdOptions *options, const char *command) {
    Job job = plan(size, options, command);
    double held = matrix_bytes(size), needed = row_bytes(&job) + column_bytes(&job);
    double batch = fmax(1, size->batch_size), targets = (double)size->targets;
    PdMemory memory = {.nonzeros = job.nonzeros,
                       .bounds = byte_copy_bytes(&job),
                       .solvers = batch * job.tracks * solver_bytes(&job),
                       .tracks = (int)(batch * job.tracks)};
    if (size->on_disk) {
        double widest = fmin(most_extra_per_row * size->m, most_extra_share * (double)size->n);
        memory.set_columns = held_bytes(&job, batch);
        memory.widest_set = fmax(memory.set_columns, entry_bytes(size, batch * widest));
        needed +=
            size->columns * (disk_column_bytes + (double)sizeof(int64_t) * size->format.sparse);
        held = window_bytes + size->buffer_bytes +
               entry_bytes(size, job.has_whole_set ? INFINITY : fewest_set_columns);
    }
    memory.vectors =
        needed + set_bytes(&job) + result_bytes(&job) + (batch - 1) * target_bytes(&job);
    memory.results = targets * kept_bytes(&job);
    needed += targets * (record_bytes + 2.0 * sizeof(double) * size->m);
    double wanted =
        memory.vectors + memory.results + memory.bounds + memory.solvers + memory.widest_set;
    memory.least = bytes_once_open + held + fmax(size->buffer_bytes, needed);
    memory.peak = PD_PROGRAM_BYTES + held +
                  fmax(size->buffer_bytes, fmax(needed, wanted - unused_bytes(&job)));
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
