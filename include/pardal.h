/* pardal: a distributed, certified solver for the lasso and its relatives.
 *
 * A function marked "Collective" is called by every rank of the communicator with the same
 * options, and returns the same code and message on all of them. The others are local.
 * The caller initialises MPI (MPI_THREAD_FUNNELED or better) and destroys every handle before
 * MPI_Finalize. The library never prints, exits or aborts. It works on a duplicate of the caller's
 * intracommunicator; only a failure of MPI itself on that duplicate ends the job. */
#ifndef PARDAL_H
#define PARDAL_H

#include <stdint.h>

/* The header of a build without MPI defines PARDAL_COMM. There, pass NULL as the communicator. */
#ifdef PARDAL_COMM
typedef PARDAL_COMM pardal_comm;
#else
/* MPI's old C++ bindings would need a library of their own. */
#if defined(__cplusplus) && !defined(OMPI_SKIP_MPICXX)
#define OMPI_SKIP_MPICXX 1
#endif
#if defined(__cplusplus) && !defined(MPICH_SKIP_MPICXX)
#define MPICH_SKIP_MPICXX 1
#endif
#include <mpi.h>
typedef MPI_Comm pardal_comm;
#endif

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define PARDAL_API __attribute__((visibility("default")))
#else
#define PARDAL_API
#endif

/* Whether a call worked. Why a solver stopped is the text "status" of its result. */
typedef enum {
    PARDAL_OK = 0,
    PARDAL_ERROR_IO = 1,
    PARDAL_ERROR_INPUT = 2,
    PARDAL_ERROR_MEMORY = 3,
    PARDAL_INTERRUPTED = 4 /* the monitor stopped a call that had no result to keep */
} pardal_code;

/* The type of A's entries. A bool is PARDAL_UINT8. PARDAL_GENOTYPES are dense columns as in a PLINK
 * .bed file, four calls to a byte; their stride counts bytes. PARDAL_DOSAGES are dense columns of
 * uint16_t as in a .pgen file: 16384 is one copy of the allele, and above 32768 is missing.
 * A complex entry is its real part and then its imaginary part, as in C's complex types. */
typedef enum {
    PARDAL_FLOAT64 = 0,
    PARDAL_FLOAT32 = 1,
    PARDAL_INT8 = 2,
    PARDAL_UINT8 = 3,
    PARDAL_GENOTYPES = 4,
    PARDAL_DOSAGES = 5,
    PARDAL_COMPLEX128 = 6,
    PARDAL_COMPLEX64 = 7
} pardal_type;
/* The type of a sparse matrix's indices. */
typedef enum { PARDAL_INDEX32 = 0, PARDAL_INDEX64 = 1 } pardal_index_type;

typedef struct pardal_options pardal_options;
typedef struct pardal_problem pardal_problem;
typedef struct pardal_result pardal_result;

PARDAL_API const char *pardal_version(void);
/* Cause and remedy of this thread's latest failure. */
PARDAL_API const char *pardal_error_message(void);

/* ---- Monitoring ---- */

typedef enum {
    PARDAL_EVENT_POLL = 0,       /* only asks whether to stop */
    PARDAL_EVENT_WARNING = 1,    /* text; on rank 0 */
    PARDAL_EVENT_PROGRESS = 2,   /* text names the task; done, total, seconds, bytes_read */
    PARDAL_EVENT_ITERATION = 3,  /* done counts outer iterations; seconds to newton_steps */
    PARDAL_EVENT_CHECKPOINT = 4, /* snapshot; on all ranks at once, so it may be written */
    PARDAL_EVENT_NOTE = 5        /* text, on a choice that was made; on rank 0 */
} pardal_event_kind;

/* Later releases may add kinds, and fields at the end. */
typedef struct {
    pardal_event_kind kind;
    const char *text;
    double done, total, seconds;
    double lambda, objective, gap;
    double working_set_gap, eta;
    int64_t nonzeros, working_set, newton_steps;
    const pardal_result *snapshot;
    double bytes_read; /* of A, by all ranks so far; 0 where it does not apply */
} pardal_event;

/* Called often, on the calling thread. A non-zero return on any rank stops all ranks. */
typedef int (*pardal_monitor)(const pardal_event *event, void *context);

/* ---- Options: named as on the command line, without the dashes. NULL means the defaults. ---- */

PARDAL_API pardal_code pardal_options_create(pardal_options **options);
PARDAL_API void pardal_options_destroy(pardal_options *options);
/* A switch takes "true" or "false". */
PARDAL_API pardal_code pardal_options_set(pardal_options *options, const char *name,
                                          const char *value);
/* Gives "covariates" one more table, to be joined by ID to those that it has. */
PARDAL_API pardal_code pardal_options_add(pardal_options *options, const char *name,
                                          const char *value);
PARDAL_API pardal_code pardal_options_set_number(pardal_options *options, const char *name,
                                                 double value);
PARDAL_API void pardal_options_set_monitor(pardal_options *options, pardal_monitor monitor,
                                           void *context);
/* Both borrow the result, which must outlive the calls that use the options. */
PARDAL_API void pardal_options_set_warm_start(pardal_options *options, const pardal_result *start);
PARDAL_API void pardal_options_set_resume(pardal_options *options, const pardal_result *earlier);
/* A path's dual points are m values for each lambda. After this call, a "path/dual" of over 16 MiB
 * is spread over the ranks, and is not whole on each. On several ranks it is then read only through
 * pardal_result_dual, and the result can be used only on the same ranks. */
PARDAL_API void pardal_options_spread_duals(pardal_options *options);
/* The same for a "path/dual" of any size, and for the path's coefficients too, as ridge needs. In
 * place of "path/w/indices" and "path/w/data", each rank then has its own compressed rows in
 * "path/w/part/indptr", "path/w/part/indices" and "path/w/part/data". */
PARDAL_API void pardal_options_spread_path(pardal_options *options);
/* Refuses options that do not go together in `command` ("solve", "path" or "cv"). Those functions
 * do so themselves; this does it before a long load. */
PARDAL_API pardal_code pardal_options_check(const pardal_options *options, const char *command);
/* The option table. Fields: "name", "value" (empty for a switch; "a|b" lists choices),
 * "default", "commands" (separated by spaces), "help". NULL past the last option. */
PARDAL_API const char *pardal_option_field(int index, const char *field);

/* ---- Problems ---- */

/* Collective. Columns are numbered in rank order; a rank may have none. Local column j starts at
 * entry j * stride of `columns`, which is borrowed and never written. b (m values, the same on
 * every rank) is copied; it may be NULL for a problem that is only used to predict. NaN is a
 * missing value, here and in the sample weights: see the options "drop-missing" and "impute".
 * With a complex type, b's values are complex too, each two doubles. */
PARDAL_API pardal_code pardal_problem_create(pardal_comm comm, int64_t m, int64_t local_columns,
                                             pardal_type type, const void *columns, int64_t stride,
                                             const double *b, pardal_problem **problem);
/* Collective. The same for floats or bytes in row order: row i of this rank's columns starts at
 * entry i * stride of `rows`. Nothing is transposed; a fit reads them as it reads an A on disk. */
PARDAL_API pardal_code pardal_problem_create_from_rows(pardal_comm comm, int64_t m,
                                                       int64_t local_columns, pardal_type type,
                                                       const void *rows, int64_t stride,
                                                       const double *b, pardal_problem **problem);
/* Collective. The same for compressed sparse columns: local column j holds values[k] in row
 * rows[k], for k from starts[j] up to starts[j + 1]. The arrays are borrowed if the rows of each
 * column ascend; otherwise they are copied, and entries in the same row add up. */
PARDAL_API pardal_code pardal_problem_create_sparse(pardal_comm comm, int64_t m,
                                                    int64_t local_columns, pardal_type type,
                                                    const void *values,
                                                    pardal_index_type index_type, const void *rows,
                                                    const void *starts, const double *b,
                                                    pardal_problem **problem);
/* out = this rank's columns times `in`, or their adjoint (conjugate transpose) times it. It sets
 * all of `out`, leaves `in` as it is, and returns 0; anything else ends the work on all ranks. */
typedef int (*pardal_product)(const double *in, double *out, void *context);
/* Collective. A problem whose A is known only by its products. `apply` takes `local_columns` values
 * to m, and the library sums those over the ranks; `adjoint` takes m to `local_columns`. Both run
 * on the calling thread, at different times on different ranks, so they must not communicate.
 * `type` is PARDAL_FLOAT64, or PARDAL_COMPLEX128 if b and all those values are complex. */
PARDAL_API pardal_code pardal_problem_create_operator(pardal_comm comm, int64_t m,
                                                      int64_t local_columns, pardal_type type,
                                                      pardal_product apply, pardal_product adjoint,
                                                      void *context, const double *b,
                                                      pardal_problem **problem);
/* Collective. Each rank reads its columns of an HDF5 file, and whatever the options name. If the
 * option "storage" leaves A on disk, the file must not change while the problem is in use. */
PARDAL_API pardal_code pardal_problem_read(pardal_comm comm, const char *path,
                                           const pardal_options *options, pardal_problem **problem);
/* Collective. Reads only the columns that pardal_predict needs for `fit`, and b if there is one. */
PARDAL_API pardal_code pardal_problem_read_support(pardal_comm comm, const char *path,
                                                   const pardal_result *fit,
                                                   const pardal_options *options,
                                                   pardal_problem **problem);
/* Collective. */
PARDAL_API void pardal_problem_destroy(pardal_problem *problem);

/* Collective; the values are copied. One per row, the same on every rank: */
PARDAL_API pardal_code pardal_problem_set_sample_weights(pardal_problem *problem,
                                                         const double *weights);
/* A complex b, two doubles for each row, for an A of floats that may be real. */
PARDAL_API pardal_code pardal_problem_set_complex_target(pardal_problem *problem, const double *b);
PARDAL_API pardal_code pardal_problem_set_fold_ids(pardal_problem *problem, const int64_t *ids);
/* Added to the linear predictor. */
PARDAL_API pardal_code pardal_problem_set_offset(pardal_problem *problem, const double *offset);
/* 0 for a row that pardal_path is to train on, 1 for one that chooses lambda, 2 for a test row. */
PARDAL_API pardal_code pardal_problem_set_validation(pardal_problem *problem,
                                                     const double *held_out);
/* For the loss "cox", whose b is the time: 1 for an event and 0 for censoring; the time after which
 * each row is at risk; and a number for its stratum. The last two may be NULL, and so may the first
 * for rows that are only to be predicted. */
PARDAL_API pardal_code pardal_problem_set_survival(pardal_problem *problem, const double *event,
                                                   const double *start, const double *strata);
/* `count` unpenalised columns of m values, end to end. pardal_predict matches them by `names`,
 * which may be NULL. */
PARDAL_API pardal_code pardal_problem_set_covariates(pardal_problem *problem, int64_t count,
                                                     const double *values,
                                                     const char *const *names);
/* `count` targets of m values, end to end, in place of b. pardal_solve, pardal_path and pardal_cv
 * then fit each by itself, and share their passes over A; or, with the option "multi-task", make
 * one fit with an output for each. `names` may be NULL, for "0", "1"... */
PARDAL_API pardal_code pardal_problem_set_targets(pardal_problem *problem, int64_t count,
                                                  const double *values, const char *const *names);
/* One label per local column. A group must lie on one rank. Set groups before their weights. */
PARDAL_API pardal_code pardal_problem_set_groups(pardal_problem *problem, const int64_t *labels);
/* One per local column, with lower <= 0 <= upper, in place of the options of those names. NULL on
 * all ranks leaves that side as it is. */
PARDAL_API pardal_code pardal_problem_set_bounds(pardal_problem *problem, const double *lower,
                                                 const double *upper);
/* One per local column or, with groups, per local group in ascending order of label. */
PARDAL_API pardal_code pardal_problem_set_penalty_weights(pardal_problem *problem,
                                                          const double *weights);

/* ---- Work. All collective. The caller destroys the result, which is NULL after a failure. ---- */

PARDAL_API pardal_code pardal_solve(pardal_problem *problem, const pardal_options *options,
                                    pardal_result **result);
PARDAL_API pardal_code pardal_path(pardal_problem *problem, const pardal_options *options,
                                   pardal_result **result);
PARDAL_API pardal_code pardal_cv(pardal_problem *problem, const pardal_options *options,
                                 pardal_result **result);
PARDAL_API pardal_code pardal_predict(pardal_problem *problem, const pardal_result *fit,
                                      const pardal_options *options, pardal_result **prediction);
/* Recomputes objective and gap under the model recorded in `fit`. The report's "status" is
 * "verified" or "failed". */
PARDAL_API pardal_code pardal_verify(pardal_problem *problem, const pardal_result *fit,
                                     const pardal_options *options, pardal_result **report);
/* Describes a problem file without loading A. For a result file, "file_kind" is all it says. */
PARDAL_API pardal_code pardal_inspect(pardal_comm comm, const char *path,
                                      const pardal_options *options, pardal_result **report);
PARDAL_API pardal_code pardal_generate(pardal_comm comm, const char *path,
                                       const pardal_options *options, pardal_result **report);

/* ---- Results: values named as in the result file, such as "gap" or "path/lambda". Lists of
 * coefficients, their indices and their names are on rank 0, as are all lists of text; all else is
 * on every rank, unless the caller asks for a spread path. Where "complex" is 1, each coefficient,
 * prediction and entry of a dual point is two doubles, in lists and in the caller's arrays. ---- */

PARDAL_API void pardal_result_destroy(pardal_result *result);
/* NaN or NULL where there is no such value. Pointers last as long as the result. */
PARDAL_API double pardal_result_number(const pardal_result *result, const char *name);
PARDAL_API const char *pardal_result_text(const pardal_result *result, const char *name);
PARDAL_API const double *pardal_result_reals(const pardal_result *result, const char *name,
                                             int64_t *count);
PARDAL_API const int64_t *pardal_result_integers(const pardal_result *result, const char *name,
                                                 int64_t *count);
PARDAL_API const char *const *pardal_result_texts(const pardal_result *result, const char *name,
                                                  int64_t *count);
/* Texts keep the bytes that they came in. This writes `length` of them as UTF-8, with no NUL, and
 * takes any that are not valid as Windows-1252. It returns the new length, at most three times the
 * old. With `out` NULL it only counts. */
PARDAL_API int64_t pardal_text_as_utf8(const char *bytes, int64_t length, char *out);
/* The name of value `index`, or NULL past the last. `is_array` may be NULL. */
PARDAL_API const char *pardal_result_name(const pardal_result *result, int index, int *is_array);
/* A result of many targets has "num_targets", and a whole result for each, which lasts as long as
 * it does and is not to be destroyed. That has "name" and "status"; if the status is "failed" it
 * has "reason", and perhaps no fit. NULL past the last target, and for a result of one alone. */
PARDAL_API const pardal_result *pardal_result_target(const pardal_result *result, int64_t index);
/* The same by name, or else a message that lists the names. NULL names the only one. */
PARDAL_API pardal_code pardal_result_find_target(const pardal_result *result, const char *name,
                                                 const pardal_result **target);
/* Collective. Fills one coefficient per local column, from point `index` of the path, or from
 * the result's own fit if `index` is -1. */
PARDAL_API pardal_code pardal_result_coefficients(const pardal_result *result,
                                                  pardal_problem *problem, int64_t index,
                                                  double *w);
/* Collective. Fills in the m values of the dual point, for `index` as above. */
PARDAL_API pardal_code pardal_result_dual(const pardal_result *result, pardal_problem *problem,
                                          int64_t index, double *dual);

/* Collective. Those two refuse a result with "num_outputs" K over 1, and the second a Cox fit.
 * These serve all. They fill in K adjacent values for each local column, and for each row; a Cox
 * fit's certificate is its witness. */
PARDAL_API pardal_code pardal_result_coefficient_rows(const pardal_result *result,
                                                      pardal_problem *problem, int64_t index,
                                                      double *w);
PARDAL_API pardal_code pardal_result_certificate(const pardal_result *result,
                                                 pardal_problem *problem, int64_t index,
                                                 double *dual);

/* Collective. Reads a result, or any HDF5 file with a vector /w. */
PARDAL_API pardal_code pardal_result_read(pardal_comm comm, const char *path,
                                          pardal_result **result);
/* What becomes of a "path/dual" of over 16 MiB, which only verifying and resuming need; and of such
 * lists in "path/w". With either PARDAL_W, all that describes the support stays on rank 0. */
typedef enum {
    PARDAL_DUALS_WHOLE = 0,
    PARDAL_DUALS_SPREAD = 1,
    PARDAL_DUALS_LEFT_OUT = 2,
    PARDAL_W_SPREAD = 4,
    PARDAL_W_LEFT_OUT = 8
} pardal_duals;
/* Collective. As pardal_result_read, which keeps both whole. `keeping` has one or none of each,
 * joined by |. */
PARDAL_API pardal_code pardal_result_read_as(pardal_comm comm, const char *path, int keeping,
                                             pardal_result **result);
/* Collective. The file at `path` is replaced whole or not at all. A prediction is written in the
 * "format" of the options that made it, or else as CSV if the name ends in .csv. */
PARDAL_API pardal_code pardal_result_write(pardal_comm comm, const char *path,
                                           const pardal_result *result);
/* Collective. Fails if `path` cannot be written, or is the file `input` (which may be NULL) or
 * another file that the options name. Call it before the work. */
PARDAL_API pardal_code pardal_check_output(pardal_comm comm, const char *path, const char *input,
                                           const pardal_options *options);

/* ---- For bindings to other languages ---- */

/* Gives MPI_COMM_SELF. If MPI is not yet running, starts it (MPI_THREAD_SERIALIZED) as a job of
 * this process alone, whatever launched it, and leaves the environment as it was. */
PARDAL_API pardal_code pardal_start_alone(pardal_comm *self);

/* Where a call back is dear, set pardal_filter_events as the monitor, with this as its context. */
typedef struct {
    pardal_monitor monitor;
    void *context;
    unsigned kinds; /* the sum of 1 << kind over the events that `monitor` is to get */
    int stop;       /* any thread may set it */
} pardal_filter;
PARDAL_API int pardal_filter_events(const pardal_event *event, void *filter);

/* Collective and threaded. Copies m rows, `stride` entries apart, to columns of stride m. */
PARDAL_API pardal_code pardal_transpose(pardal_comm comm, int64_t m, int64_t local_columns,
                                        pardal_type type, const void *rows, int64_t stride,
                                        const pardal_options *options, void *columns);
/* Collective. Reports "m", "n", and each row's "target", "weight" and "fold_ids" as a fit with
 * these options would use them. A row that is left out or held out has weight 0. */
PARDAL_API pardal_code pardal_problem_describe(pardal_problem *problem,
                                               const pardal_options *options,
                                               pardal_result **report);
/* A fit of n coefficients, to start from or predict with, from its `count` non-zeros in ascending
 * order of column. `names` has one name for each of those, or is NULL. Only rank 0's lists count.
 */
PARDAL_API pardal_code pardal_result_create(int64_t n, int64_t count, const int64_t *support,
                                            const double *coefficients, const char *const *names,
                                            double intercept, pardal_result **fit);
/* The same with a row of `outputs` coefficients for each of those columns. `intercepts` may be
 * NULL. */
PARDAL_API pardal_code pardal_result_create_outputs(int64_t n, int64_t outputs, int64_t count,
                                                    const int64_t *support,
                                                    const double *coefficients,
                                                    const char *const *names,
                                                    const double *intercepts, pardal_result **fit);
/* Copies of such fits as one result, to start many targets from, each from the fit in its place. */
PARDAL_API pardal_code pardal_result_join(int64_t count, const pardal_result *const *fits,
                                          pardal_result **joined);

/* Reads a text table as the command does, whole or in pieces; docs/tables.md lists the settings and
 * the values of `piece`. Neither function needs MPI. `settings` are names and values in turn, and
 * end with NULL. `bytes` begin after those that earlier pieces "used", and `is_last` says that they
 * reach the end. `first` is the first piece that used any, or NULL; it must outlast the others. */
PARDAL_API pardal_code pardal_table_read(const char *name, const char *const *settings,
                                         const void *bytes, int64_t length, int is_last,
                                         pardal_result *first, pardal_result **piece);
/* Finds the row of each of `count` samples in a table that was read whole, and reads their cells in
 * `column`, unless that is -1. The samples' `ids`, which stood under `heading`, and their
 * `families` may be NULL. */
PARDAL_API pardal_code pardal_table_match(const pardal_result *table, int64_t column, int64_t count,
                                          const char *heading, const char *const *ids,
                                          const char *const *families, pardal_result **match);

#ifdef __cplusplus
}
#endif
#endif
