/* The values of the options. Their names, defaults and help are in api/option_table.c. */
#ifndef PD_OPTIONS_H
#define PD_OPTIONS_H

#include <stdbool.h>

#include "base/arena.h"

typedef struct {
    double *values;
    int64_t count;
} PdList;

/* Parts the DATA of a repeated --covariates. Commas, blanks and even line ends occur in the names
 * of files and columns, so it is ASCII's record separator. */
#define PD_DATA_SEPARATOR "\x1e"

/* One number for all columns, or DATA with one for each. */
typedef struct {
    double value;
    const char *data;
} PdBoundOption;

/* What a loss takes as its target. Two classes count as numbers, since they have one output. */
typedef enum { PD_NUMBERS, PD_CLASSES, PD_TIMES } PdTargetForm;

/* Where an option has no default and was not given, a number is 0 and a text is NULL. */
struct pardal_options {
    PdArena arena;

    double lambda, sigma; /* NaN unless they were given, since they may be 0 */
    double lambda_ratio, lambda_min_ratio;
    int64_t num_lambdas;
    PdList lambdas;
    bool lambda_per_sample;
    int64_t folds, seed;
    const char *rule, *metric;
    int64_t max_nonzeros, patience;

    const char *loss;
    bool loss_classifies; /* its traits, for the layers below the losses */
    PdTargetForm loss_target;
    const char *ties;
    bool multi_task;
    bool intercept, standardize, nonnegative;
    double l1_ratio, group_l1_ratio;
    PdBoundOption lower, upper;

    const char *method, *solver, *newton, *screening;
    double tol, eta, time_limit, checkpoint_every;
    int64_t max_iterations, threads;
    const char *storage;
    double memory;

    const char *matrix, *target, *layout, *names, *io, *format;
    const char *penalty_weights, *sample_weights, *groups, *fold_ids, *fold_groups;
    const char *targets, *target_name;
    int64_t batch_size;
    const char *covariates, *offset, *validation;
    const char *event, *start, *strata;
    PdList times;
    const char *keep, *remove, *extract, *exclude;
    double maf, geno;
    const char *categorical;
    bool drop_missing, zero_is_a_value;
    bool refit, relax, score_only;
    double min_overlap;
    const char *impute, *positive_class;

    const char *kind, *dtype, *command;
    int64_t rows, columns, causal, ranks;
    double missing_rate;

    bool spreads_duals, spreads_path; /* the second implies the first */
    pardal_monitor monitor;
    void *monitor_context;
    const pardal_result *warm_start, *resume;
};
typedef struct pardal_options PdOptions;

/* Both options give each sample a label, and only one may be given. */
static inline const char *pd_fold_data(const PdOptions *options) {
    return options->fold_ids ? options->fold_ids : options->fold_groups;
}

#endif
