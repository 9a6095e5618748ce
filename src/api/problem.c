/* Making problems, from the caller's columns or from a file. */
#include "api/problem.h"

#include "api/alike.h"
#include "api/options.h"
#include "base/error.h"
#include "base/mix.h"
#include "base/traps.h"
#include "base/vector.h"
#include "io/files.h"
#include "problem/contents.h"
#include "results/target_results.h"
#include "store/row_supply.h"

static pardal_code missing(const char *what) {
    return pd_fail(PARDAL_ERROR_INPUT, "%s is NULL; pass it on every rank", what);
}

pardal_code pd_missing_handle(void) {
    return pd_fail(PARDAL_ERROR_INPUT,
                   "the problem or the result is NULL; check the call that should have made it");
}

static pardal_code check_values(PdProblem *problem, const void *values, int64_t per_row,
                                const char *what) {
    if (!problem) return missing("the problem");
    pardal_code code = pd_agree(&problem->comm, values ? PARDAL_OK : missing(what));
    uint64_t checksum = 0, word = 0;
    for (int64_t i = 0; i < per_row * problem->a.m && !code; i++) {
        memcpy(&word, (const char *)values + i * (int64_t)sizeof word, sizeof word);
        checksum = pd_mix(checksum, word);
    }
    return code ? code : pd_check_same(&problem->comm, checksum, what);
}

pardal_code pd_check_rows(PdProblem *problem, const void *values, const char *what) {
    return check_values(problem, values, 1, what);
}

pardal_code pardal_problem_set_complex_target(pardal_problem *problem, const double *b) {
    PD_HOLD_TRAPS;
    pardal_code code = check_values(problem, b, 2, "b");
    return code ? code : pd_set_complex_target(problem, b);
}

static pardal_code check_arrays(int64_t m, int64_t count, PdArrays arrays, bool by_rows) {
    if (m < 1 || m > PD_MOST_ROWS)
        return pd_fail(PARDAL_ERROR_INPUT, "m is %lld; it must be from 1 to %d", (long long)m,
                       PD_MOST_ROWS);
    pardal_code code = pd_check_format(arrays.format);
    if (code) return code;
    if ((unsigned)arrays.row_type > PARDAL_INDEX64)
        return pd_fail(PARDAL_ERROR_INPUT, "the type is unknown; use one that pardal.h lists");
    const PdKindTraits *traits = pd_traits(arrays.format.type);
    if (by_rows && traits->decode)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "packed %s cannot be in row order; pass them to pardal_problem_create",
                       traits->name);
    if (count < 0)
        return pd_fail(PARDAL_ERROR_INPUT, "a rank has %lld columns; give 0 or more",
                       (long long)count);
    if (count == 0) return PARDAL_OK;
    if (arrays.format.sparse) return arrays.starts ? PARDAL_OK : missing("the array of starts");
    if (by_rows && arrays.stride < count)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "a rank's rows have stride %lld; give a stride of at least its %lld columns",
                       (long long)arrays.stride, (long long)count);
    if (by_rows) return arrays.values ? PARDAL_OK : missing("the array of rows");
    if (arrays.stride < pd_dense_arrays(arrays.format.type, NULL, m).stride)
        return pd_fail(
            PARDAL_ERROR_INPUT, "a rank's columns have stride %lld; give a stride of at least %s",
            (long long)arrays.stride, traits->entry_bits < CHAR_BIT ? "(m + 3) / 4 bytes" : "m");
    return arrays.values ? PARDAL_OK : missing("the array of columns");
}

static pardal_code finish(pardal_problem **problem, pardal_code code) {
    if (code) pd_problem_close(*problem);
    if (code) *problem = NULL;
    return code;
}

static pardal_code create(pardal_comm comm, int64_t m, int64_t local_columns, PdArrays arrays,
                          bool by_rows, const double *b, pardal_problem **problem) {
    PD_HOLD_TRAPS;
    pardal_code code = pd_problem_open(comm, problem);
    if (code) return code;
    PdComm *ours = &(*problem)->comm;
    PdMatrix *a = &(*problem)->a;
    code = pd_agree(ours, check_arrays(m, local_columns, arrays, by_rows));
    if (!code)
        code = pd_check_same(ours,
                             pd_mix(pd_mix((uint64_t)m, arrays.format.type),
                                    4U * by_rows + 2U * arrays.format.sparse + !b),
                             "m, the type or whether b is given");
    if (code) return finish(problem, code);
    *a = (PdMatrix){.m = (int)m, .n = pd_total(ours, local_columns), .local = local_columns};
    if (pd_traits(arrays.format.type)->counts_alleles) (*problem)->samples.rules.impute = "mean";
    a->first = pd_total_before(ours, local_columns);
    code = a->n == 0 ? pd_fail(PARDAL_ERROR_INPUT, "no rank has a column; give at least one")
                     : pd_agree(ours, (by_rows ? pd_supply_from_rows
                                               : pd_matrix_adopt)(a, &(*problem)->arena, arrays));
    (*problem)->is_complex = pd_traits(arrays.format.type)->is_complex;
    if (!code && b && (*problem)->is_complex)
        return finish(problem, pardal_problem_set_complex_target(*problem, b));
    if (!code && b) code = pd_check_rows(*problem, b, "b");
    if (!code && b) code = pd_set_target(*problem, b);
    return finish(problem, code);
}

pardal_code pardal_problem_create(pardal_comm comm, int64_t m, int64_t local_columns,
                                  pardal_type type, const void *columns, int64_t stride,
                                  const double *b, pardal_problem **problem) {
    PdArrays arrays = {.format = {type, false}, .values = columns, .stride = stride};
    return create(comm, m, local_columns, arrays, false, b, problem);
}

pardal_code pardal_problem_create_from_rows(pardal_comm comm, int64_t m, int64_t local_columns,
                                            pardal_type type, const void *rows, int64_t stride,
                                            const double *b, pardal_problem **problem) {
    PdArrays arrays = {.format = {type, false}, .values = rows, .stride = stride};
    return create(comm, m, local_columns, arrays, true, b, problem);
}

pardal_code pardal_problem_create_sparse(pardal_comm comm, int64_t m, int64_t local_columns,
                                         pardal_type type, const void *values,
                                         pardal_index_type index_type, const void *rows,
                                         const void *starts, const double *b,
                                         pardal_problem **problem) {
    PdArrays arrays = {{type, true}, values, 0, rows, starts, index_type, index_type};
    return create(comm, m, local_columns, arrays, false, b, problem);
}

static pardal_code read_problem(pardal_comm comm, const char *path, bool needs_fit,
                                const pardal_result *fit, const pardal_options *given,
                                pardal_problem **problem) {
    PD_HOLD_TRAPS;
    *problem = NULL;
    pardal_code code = pd_problem_open(comm, problem);
    if (code) return code;
    PdComm *ours = &(*problem)->comm;
    PdOptions options = pd_options_or_defaults(given);
    code = pd_agree(ours, !path               ? missing("the path")
                          : needs_fit && !fit ? missing("the result")
                                              : PARDAL_OK);
    if (!code) code = pd_agree_on_options(ours, "pardal_problem_read", &options);
    if (!code) code = pd_check_same_result(ours, fit);
    if (code) return finish(problem, code);
    PdOptions silent = options;
    (*problem)->node.memory_limit = options.memory;
    silent.monitor = NULL; /* the solve will warn about threads */
    PdThreads threads = pd_threads_begin(&silent, ours, &(*problem)->node);
    code = threads.code;
    if (!code && fit && !pd_predicts_all(fit, &options))
        code = pd_agree(ours, pd_choose_fit_for(fit, options.target_name, options.targets, &fit,
                                                &options.target_name));
    if (!code) code = pd_load_problem(*problem, path, &options, fit);
    pd_threads_end(threads);
    return finish(problem, code);
}

pardal_code pardal_problem_read(pardal_comm comm, const char *path, const pardal_options *options,
                                pardal_problem **problem) {
    return read_problem(comm, path, false, NULL, options, problem);
}

pardal_code pardal_problem_read_support(pardal_comm comm, const char *path,
                                        const pardal_result *fit, const pardal_options *options,
                                        pardal_problem **problem) {
    return read_problem(comm, path, true, fit, options, problem);
}

void pardal_problem_destroy(pardal_problem *problem) {
    PD_HOLD_TRAPS;
    pd_problem_close(problem);
}

pardal_code pardal_problem_set_sample_weights(pardal_problem *problem, const double *weights) {
    PD_HOLD_TRAPS;
    pardal_code code = pd_check_rows(problem, weights, "the array of sample weights");
    return code ? code : pd_set_sample_weights(problem, weights);
}

pardal_code pardal_problem_set_fold_ids(pardal_problem *problem, const int64_t *ids) {
    PD_HOLD_TRAPS;
    pardal_code code = pd_check_rows(problem, ids, "the array of fold ids");
    return code ? code : pd_set_fold_ids(problem, ids, NULL);
}

static pardal_code check_per_column(PdProblem *problem, const void *values, const char *what) {
    if (!problem) return missing("the problem");
    return pd_agree(&problem->comm, values || problem->a.local == 0 ? PARDAL_OK : missing(what));
}

pardal_code pardal_problem_set_groups(pardal_problem *problem, const int64_t *labels) {
    PD_HOLD_TRAPS;
    pardal_code code = check_per_column(problem, labels, "the array of labels");
    return code ? code : pd_set_groups(problem, labels);
}

pardal_code pardal_problem_set_bounds(pardal_problem *problem, const double *lower,
                                      const double *upper) {
    PD_HOLD_TRAPS;
    return problem ? pd_set_bounds(problem, lower, upper) : pd_missing_handle();
}

pardal_code pardal_problem_set_penalty_weights(pardal_problem *problem, const double *weights) {
    PD_HOLD_TRAPS;
    pardal_code code = check_per_column(problem, weights, "the array of penalty weights");
    return code ? code : pd_set_penalty_weights(problem, weights);
}
