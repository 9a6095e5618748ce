#include "results/imputed_entries.h"

#include <math.h>

#include "base/monitor.h"
#include "store/gap_count.h"

PdImputedEntries pd_take_imputed_entries(PdArena *arena, const PdSupport *support, int m) {
    return (PdImputedEntries){support, pd_allocate_reals(arena, support->count),
                              pd_allocate_reals(arena, support->count),
                              pd_allocate_reals(arena, m)};
}

void pd_count_imputed(const PdImputedEntries *imputed, int64_t place, const PdMatrix *a,
                      int64_t local) {
    if (imputed->is_counted[place] > 0) return;
    imputed->is_counted[place] = 1;
    imputed->by_place[place] = pd_count_gaps(a, local, imputed->by_row);
}

typedef struct {
    long long count, first;
} Empty;

/* Variants are reported with the others that are missing. */
static void report_empty_columns(const PdImputedEntries *imputed, const PdProblem *problem,
                                 const PdOptions *options) {
    const PdSupport *support = imputed->support;
    Empty empty = {0};
    for (int64_t k = support->count - 1; k >= 0; k--) {
        if (imputed->by_place[k] < problem->a.m) continue;
        empty = (Empty){empty.count + 1, support->found[k]};
        support->notes[k] = PD_NO_CALLS;
    }
    if (empty.count && !support->by_variant)
        pd_warn(options, &problem->comm,
                "%lld of the fit's columns, such as column %lld of A (counting from 0), have no "
                "value in any sample, and stand at their means in the fit",
                empty.count, empty.first);
}

static void warn_of_empty_rows(const PdProblem *problem, const PdOptions *options, Empty empty,
                               double columns, bool are_left_out) {
    const char *const *ids = problem->samples.ids;
    bool has_calls = pd_matrix_traits(&problem->a)->counts_alleles;
    pd_warn(options, &problem->comm,
            "%lld of %d samples, such as %s%.80s%sin row %lld (counting from 0), have no %s in any "
            "of the %.0f %s that the fit needs and the data has; %s",
            empty.count, problem->a.m, ids ? "'" : "the one ", ids ? ids[empty.first] : "",
            ids ? "' " : "", empty.first, has_calls ? "call" : "value", columns,
            has_calls ? "variant(s)" : "column(s)",
            are_left_out ? "their prediction is NA"
                         : "their prediction rests on the fit's means alone");
}

pardal_code pd_report_imputed(const PdImputedEntries *imputed, PdProblem *problem,
                              const PdOptions *options, double *z, int64_t count,
                              PdRecord *report) {
    int m = problem->a.m;
    int64_t places = imputed->support->count, total = 0;
    double columns = 0, empty_columns = 0;
    pd_sum(&problem->comm, imputed->is_counted, places);
    pd_sum(&problem->comm, imputed->by_place, places);
    pd_sum(&problem->comm, imputed->by_row, m);
    for (int64_t k = 0; k < places; k++) {
        total += (int64_t)imputed->by_place[k];
        columns += imputed->is_counted[k];
        empty_columns += imputed->by_place[k] == m;
    }
    report_empty_columns(imputed, problem, options);
    /* On the problem that was fitted, held-out rows must be predicted as `cv` predicts them. */
    bool has_calls = pd_matrix_traits(&problem->a)->counts_alleles,
         leaves_out = has_calls && problem->support_only;
    int64_t *by_row = total ? pd_put_integers(report, "entries_imputed_by_sample", NULL, m) : NULL;
    Empty empty = {0};
    for (int i = m - 1; by_row && i >= 0; i--) {
        by_row[i] = (int64_t)imputed->by_row[i];
        if (imputed->by_row[i] < columns) continue;
        empty = (Empty){empty.count + 1, i};
        for (int64_t k = 0; k < count && leaves_out; k++) z[k * m + i] = NAN;
    }
    pd_put_integer(report, "entries_imputed", total);
    if (has_calls) pd_put_integer(report, "samples_without_calls", empty.count);
    /* If no variant has a call, the report on the variants refuses the whole cohort. */
    if (empty.count && !(imputed->support->by_variant && empty_columns == columns))
        warn_of_empty_rows(problem, options, empty, columns, leaves_out);
    return pd_agree(&problem->comm, report->arena.code);
}
