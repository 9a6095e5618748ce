/* The data of a problem, wherever it came from. */
#ifndef PD_PROBLEM_H
#define PD_PROBLEM_H

#include <math.h>

#include "base/machine.h"
#include "base/record.h"
#include "base/text_index.h"
#include "store/matrix.h"

enum { PD_MOST_OUTPUTS = 100000 };

/* A partition of columns into penalty blocks: the groups, or else single columns. */
typedef struct {
    int64_t count;
    const int64_t *start;   /* count + 1 offsets into `columns`; NULL for single columns */
    const int64_t *columns; /* local indices, block after block */
    const int64_t *labels;  /* one per block, ascending */
} PdGroups;

/* What takes one value per sample. */
typedef enum {
    PD_TARGET,
    PD_WEIGHT,
    PD_FOLD,
    PD_OFFSET,
    PD_VALIDATION,
    PD_COVARIATE,
    PD_EVENT,
    PD_START,
    PD_STRATUM,
    PD_ROLE_COUNT
} PdRole;

/* The options that say what becomes of missing values and of classes. */
typedef struct {
    bool drop_missing;
    const char *impute, *positive_class;
} PdSampleRules;

/* What goes with a target of times, for each row. Tied times are equal, in b and in the starts. */
typedef struct {
    bool *event;
    double *start;         /* NULL if every row is at risk from the beginning */
    const double *stratum; /* may be NULL */
    int *order, count;     /* the rows in use, by stratum and time */
} PdSurvival;

static inline double pd_stratum_of(const PdSurvival *survival, int row) {
    return survival->stratum ? survival->stratum[row] : 0;
}

/* The per-sample data as they were given, from which pd_settle_samples makes those in use. */
typedef struct {
    /* NaN for a missing value; NULL if none was given. Of folds and covariates it says only which
     * are missing. */
    const double *given[PD_ROLE_COUNT];
    PdSampleRules rules; /* those that the problem was read with */
    int joint_targets;   /* so many are fitted together; 0 for one alone */

    /* On rank 0 only. Any may be NULL. */
    const char *remarks[PD_ROLE_COUNT]; /* why some values are missing */
    const char *const *ids, *const *family_ids;
    const char *const *class_names; /* by code, where the target holds codes */
    bool keeps_codes;               /* they are the file's own, and so the target's numbers */
    const char *const *stratum_names;
    const struct PdTarget *joint; /* those targets, of which the first is also the given one */

    /* What the latest settling made. */
    PdRecord *facts; /* copied into results: "samples_dropped", "class_names/..." */
    double *b, *weights, *offset;
    double *test_weights; /* of the test rows, whose `weights` are 0; NULL if none is marked */
    PdSurvival survival;

    /* Set once gaps were filled in the problem's own A, which cannot be undone. */
    uint64_t filled_for_rows; /* a checksum of the rows in use */
    int64_t imputed;
} PdSamples;

/* A covariate as it was given: numbers, or the codes of its levels. NaN is a missing value. */
typedef struct {
    const char *name;
    const double *values;
    const char *const *levels; /* NULL for numbers */
    int64_t level_count;
} PdVariable;

typedef struct {
    PdArena arena;
    int count;
    const PdVariable *at;
    int64_t columns; /* the most that they become; on every rank */
} PdVariables;

/* One of many targets, as it was given. Any text but the name may be NULL. */
typedef struct PdTarget {
    const char *name, *data; /* the second says where it is, as DATA */
    const double *values;    /* NaN for a missing one */
    const char *fault;       /* why it has no values */
    const char *remark;      /* this and the rest as in PdSamples */
    const char *const *class_names;
    int64_t class_count;
    bool keeps_codes;
} PdTarget;

typedef struct {
    PdArena arena;
    int64_t count; /* on every rank, and the rest on rank 0 */
    const PdTarget *at;
    PdTextIndex names;
} PdTargets;

struct pardal_problem {
    PdArena arena; /* owns this struct and all below, but for borrowed columns */
    PdComm comm;
    PdNode node;
    PdMatrix a;
    bool support_only; /* some columns were left unread: good for predicting only */
    bool is_complex;   /* A or b is; see complex.h */
    bool is_real_form; /* of a complex problem */

    /* One per row, on every rank. Each may be NULL. A sample that was left out has weight 0. */
    const double *b; /* of joint targets, one after another; of many classes, each row's place */
    const double *imaginary_b;
    const double *sample_weights;
    const int64_t *fold_ids;
    bool folds_are_groups; /* the ids are of groups, from which the folds are drawn */
    PdSamples samples;
    PdVariables variables; /* on rank 0 */
    PdTargets targets;     /* in place of b, if there are any */
    bool keeps_gaps;       /* of A, as other targets need them; a copy is filled */

    PdGroups groups;
    const double *penalty_weights; /* one per local block, or NULL */
    const double *lower, *upper;   /* bounds on w: one per local column, or NULL */

    /* Set by the file reader. */
    double file_lambda;            /* the root attribute "lambda"; NaN without one */
    double bytes_loaded;           /* by this rank */
    PdRecord *provenance;          /* copied into results: "seconds/load", "source/..." */
    const struct PdSource *source; /* NULL for columns that the caller gave */
};
typedef struct pardal_problem PdProblem;

static inline bool pd_is_complex(const PdProblem *problem) {
    return problem->is_complex;
}

/* A real form has two rows for each sample, and as many columns for each feature. */
static inline int pd_rows_per_sample(const PdProblem *problem) {
    return problem->is_real_form ? 2 : 1;
}

/* One per row, or NULL. Once the samples are settled; it is 0 where it was missing. */
static inline const double *pd_offset(const PdProblem *problem) {
    return problem->samples.offset;
}

/* The linear predictors that a fit has for each row, as its result or its settled samples say. */
static inline int pd_outputs_of(const PdRecord *record) {
    double outputs = pd_get_number(record, "num_outputs");
    return outputs >= 1 && outputs <= PD_MOST_OUTPUTS ? (int)outputs : 1;
}

static inline int pd_outputs(const PdProblem *problem) {
    return pd_outputs_of(problem->samples.facts);
}

enum { PD_TRAINING_ROW, PD_VALIDATION_ROW, PD_TEST_ROW };

/* Which of those each row is; or NULL. */
static inline const double *pd_validation(const PdProblem *problem) {
    return problem->samples.given[PD_VALIDATION];
}

static inline int64_t pd_block_count(const PdProblem *problem) {
    return problem->groups.start ? problem->groups.count : problem->a.local;
}

/* The mean over this rank's blocks; 0 if it has none. */
static inline double pd_group_size(const PdProblem *problem) {
    int64_t blocks = pd_block_count(problem);
    return blocks ? (double)problem->a.local / (double)blocks : 0;
}

/* Columns stand in places, block after block. */
static inline int64_t pd_first_place(const PdProblem *problem, int64_t block) {
    return problem->groups.start ? problem->groups.start[block] : block;
}

static inline int64_t pd_column_at(const PdProblem *problem, int64_t place) {
    return problem->groups.start ? problem->groups.columns[place] : place;
}

static inline double pd_block_weight(const PdProblem *problem, int64_t block) {
    if (problem->penalty_weights) return problem->penalty_weights[block];
    const int64_t *start = problem->groups.start;
    return start ? sqrt((double)(start[block + 1] - start[block])) : 1;
}

/* Local. Refuses a column with NaN, Inf or a huge entry, naming the first. */
pardal_code pd_check_column(const PdMatrix *a, int64_t local);

/* Local. Refuses a problem that has no b, or lacks some columns. */
pardal_code pd_check_whole_problem(const PdProblem *problem);

/* Collective. The bytes of A that all ranks have read from its file. */
double pd_bytes_read(PdProblem *problem);
/* Collective. Adds "storage" and "bytes_read". */
void pd_put_storage(PdProblem *problem, PdRecord *record);

/* Collective. An empty problem on a duplicate of `comm`. */
pardal_code pd_problem_open(pardal_comm comm, PdProblem **problem);
void pd_problem_close(PdProblem *problem);

#endif
