/* What a binding to another language needs beside the entry points. */
#include "api/alike.h"
#include "api/options.h"
#include "base/error.h"
#include "base/traps.h"
#include "base/vector.h"
#include "base/watch.h"
#include "problem/joint_view.h"
#include "problem/samples.h"
#include "problem/targets.h"
#include "results/outputs.h"
#include "store/transpose.h"

/* Between two looks at the monitor; about a tenth of a second. */
static const double slab_bytes = 256e6;

int pardal_filter_events(const pardal_event *event, void *filter) {
    pardal_filter *own = filter;
    bool wanted = own->monitor && (own->kinds >> event->kind & 1);
    return (wanted && own->monitor(event, own->context)) ||
           __atomic_load_n(&own->stop, __ATOMIC_RELAXED);
}

static pardal_code check_rows(PdRowMajor rows, pardal_type type, const void *columns) {
    if ((unsigned)type > PARDAL_UINT8)
        return pd_fail(PARDAL_ERROR_INPUT, "only rows of floats or bytes can be transposed");
    if (rows.rows < 1 || rows.columns < 0 || rows.stride < rows.columns)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "cannot transpose %lld rows of %lld entries at stride %lld; give at least "
                       "one row, and a stride of at least its length",
                       (long long)rows.rows, (long long)rows.columns, (long long)rows.stride);
    return rows.columns == 0 || (rows.values && columns)
               ? PARDAL_OK
               : pd_fail(PARDAL_ERROR_INPUT, "the rows or the columns are NULL; pass both");
}

static pardal_code transpose_in_slabs(PdWatch *watch, PdRowMajor rows, char *columns) {
    int64_t size = (int64_t)rows.size, line = PD_TRANSPOSE_COLUMNS;
    int64_t width = line * (int64_t)ceil(slab_bytes / (double)(line * size * rows.rows));
    pd_watch_begin(watch);
    for (int64_t first = 0; first < rows.columns; first += width) {
        PdRowMajor slab = rows;
        slab.values += first * size;
        slab.columns = pd_min(width, rows.columns - first);
        pd_transpose(slab, columns + first * rows.rows * size, rows.rows);
        if (!pd_watch_advance(watch, (double)slab.columns)) break;
    }
    return pd_watch_end(watch, PARDAL_OK);
}

pardal_code pardal_transpose(pardal_comm comm, int64_t m, int64_t local_columns, pardal_type type,
                             const void *rows, int64_t stride, const pardal_options *given,
                             void *columns) {
    PD_HOLD_TRAPS;
    PdComm ours;
    pardal_code code = pd_comm_open(comm, &ours);
    if (code) return code;
    PdRowMajor from = {rows, pd_type_size(type), m, local_columns, stride};
    PdOptions options = pd_options_or_defaults(given), silent = options;
    silent.monitor = NULL; /* the solve will warn about threads */
    PdNode node = pd_node_inspect(&ours);
    PdThreads threads = pd_threads_begin(&silent, &ours, &node);
    PdWatch watch = {&ours, &options, "copying", pd_clock(), .total = (double)local_columns};
    code = threads.code ? threads.code : pd_agree(&ours, check_rows(from, type, columns));
    if (!code) code = transpose_in_slabs(&watch, from, columns);
    pd_threads_end(threads);
    pd_comm_close(&ours);
    return code;
}

static void put_samples(const PdProblem *problem, PdRecord *report) {
    int m = problem->a.m;
    pd_put_integer(report, "m", m);
    pd_put_integer(report, "n", pd_full_width(&problem->a));
    if (problem->targets.count) pd_put_integer(report, "num_targets", problem->targets.count);
    if (problem->b) /* joint targets lie end to end */
        pd_put_reals(report, "target", problem->b, m * pd_max(1, problem->samples.joint_targets));
    double *weights = pd_put_reals(report, "weight", problem->samples.weights, m);
    const double *held_out = pd_validation(problem);
    for (int i = 0; weights && held_out && i < m; i++)
        if (held_out[i] != 0) weights[i] = 0;
    if (problem->fold_ids) pd_put_integers(report, "fold_ids", problem->fold_ids, m);
    for (const PdEntry *fact = problem->samples.facts->entries; fact; fact = fact->next)
        pd_put_entry(report, fact);
}

static pardal_code describe(PdProblem *problem, const PdOptions *options, PdRecord **report) {
    pardal_code code = pd_agree(&problem->comm, pd_record_create(report));
    if (!code) code = pd_settle_samples(problem, options, NULL);
    if (!code) put_samples(problem, *report);
    return pd_record_finish(&problem->comm, report, code);
}

pardal_code pardal_problem_describe(pardal_problem *problem, const pardal_options *given,
                                    pardal_result **report) {
    PD_HOLD_TRAPS;
    *report = NULL;
    if (!problem) return pd_fail(PARDAL_ERROR_INPUT, "the problem is NULL; pass it on every rank");
    PdOptions silent = pd_options_or_defaults(given);
    silent.monitor = NULL; /* the fit settles the samples again, and warns */
    pardal_code code = pd_agree_on_options(&problem->comm, "pardal_problem_describe", &silent);
    if (code) return code;
    bool is_joint = pd_fits_jointly(problem, &silent);
    if (!is_joint && !(problem->targets.count && silent.target_name))
        return describe(problem, &silent, report);
    PdProblem view;
    code = is_joint ? pd_view_joint(&view, problem, NULL)
                    : pd_view_named(&view, problem, silent.target_name);
    if (!code) code = describe(&view, &silent, report);
    pd_view_close(&view, problem);
    return code;
}

/* `outputs` is 0 for a fit that has no list of them. */
static pardal_code create_fit(int64_t n, int64_t outputs, int64_t count, const int64_t *support,
                              const double *coefficients, const char *const *names,
                              const double *intercepts, pardal_result **fit) {
    *fit = NULL;
    if (count < 0 || count > n || (count > 0 && !(support && coefficients)))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "cannot make a fit of %lld coefficients with %lld non-zeros; give at most "
                       "as many, with their columns and values",
                       (long long)n, (long long)count);
    pardal_code code = pd_record_create(fit);
    if (code) return code;
    pd_put_integer(*fit, "n", n);
    if (outputs) pd_put_integer(*fit, "num_outputs", outputs);
    pd_put_for_outputs(*fit, "intercept", intercepts);
    pd_put_integers(*fit, "support", support, count);
    pd_put_by_output(*fit, "coefficients", coefficients, count);
    if (names) pd_put_texts(*fit, "support_names", names, count);
    code = (*fit)->arena.code;
    if (code) pd_record_destroy(*fit), *fit = NULL;
    return code;
}

pardal_code pardal_result_create(int64_t n, int64_t count, const int64_t *support,
                                 const double *coefficients, const char *const *names,
                                 double intercept, pardal_result **fit) {
    return create_fit(n, 0, count, support, coefficients, names, &intercept, fit);
}

pardal_code pardal_result_create_outputs(int64_t n, int64_t outputs, int64_t count,
                                         const int64_t *support, const double *coefficients,
                                         const char *const *names, const double *intercepts,
                                         pardal_result **fit) {
    *fit = NULL;
    if (outputs < 1 || outputs > PD_MOST_OUTPUTS)
        return pd_fail(PARDAL_ERROR_INPUT, "cannot make a fit with %lld outputs; give from 1 to %d",
                       (long long)outputs, PD_MOST_OUTPUTS);
    return create_fit(n, outputs, count, support, coefficients, names, intercepts, fit);
}
