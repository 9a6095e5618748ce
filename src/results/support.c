#include "results/support.h"

#include <stdlib.h>

#include "base/exchange.h"
#include "store/cursor.h"
#include "store/gaps.h"
#include "store/refill.h"

/* A result lists columns twice: its own fit's, and the whole path's. */
static const struct {
    const char *columns, *names, *means;
} lists[] = {{"support", "support_names", "support_means"},
             {"path/support", "path/support_names", "path/support_means"}};
enum { LIST_COUNT = sizeof lists / sizeof *lists };

int64_t pd_support_place(const PdSupport *support, int64_t column) {
    const int64_t *found = bsearch(&column, support->columns, (size_t)support->count, sizeof column,
                                   pd_compare_integers);
    return found ? found - support->columns : -1;
}

static int64_t *gather_columns(PdArena *arena, const PdRecord *fit, int64_t *count) {
    int64_t own = 0, on_path = 0;
    const int64_t *support = pd_get_values(fit, "support", PD_INTEGER, &own),
                  *path = pd_get_values(fit, "path/w/indices", PD_INTEGER, &on_path);
    int64_t *columns = pd_take_integers(arena, own + on_path);
    if (!columns) return NULL;
    for (int64_t k = 0; k < own + on_path; k++) columns[k] = k < own ? support[k] : path[k - own];
    qsort(columns, (size_t)(own + on_path), sizeof *columns, pd_compare_integers);
    double n = pd_get_number(fit, "n");
    for (int64_t k = 0; k < own + on_path; k++)
        if (columns[k] >= 0 && (double)columns[k] < n &&
            (*count == 0 || columns[k] != columns[*count - 1]))
            columns[(*count)++] = columns[k];
    return columns;
}

static void gather_names_and_means(const PdRecord *fit, PdSupport *support, double *means) {
    bool named = false;
    for (int list = 0; list < LIST_COUNT; list++) {
        int64_t count = 0, name_count = 0, mean_count = 0;
        const int64_t *columns = pd_get_values(fit, lists[list].columns, PD_INTEGER, &count);
        const char *const *names = pd_get_values(fit, lists[list].names, PD_TEXT, &name_count);
        const double *own_means = pd_get_values(fit, lists[list].means, PD_REAL, &mean_count);
        named |= names != NULL;
        for (int64_t k = 0; k < count; k++) {
            int64_t place = pd_support_place(support, columns[k]);
            if (place >= 0 && names && name_count == count) support->names[place] = names[k];
            if (place >= 0 && mean_count == count) means[place] = own_means[k];
        }
    }
    for (int64_t k = 0; k < support->count; k++) named &= support->names[k] != NULL;
    if (!named) support->names = NULL;
}

pardal_code pd_list_support(PdComm *comm, PdArena *arena, const PdRecord *fit, PdSupport *support) {
    int64_t count = 0, *columns = comm->rank == 0 ? gather_columns(arena, fit, &count) : NULL;
    pd_broadcast(comm, &count, sizeof count);
    if (comm->rank != 0) columns = pd_take_integers(arena, count);
    double *means = pd_take_reals(arena, count);
    *support = (PdSupport){fit, count, columns, means, .found = pd_take_integers(arena, count)};
    support->notes = pd_take(arena, count, sizeof *support->notes);
    if (comm->rank == 0) support->names = pd_take(arena, count, sizeof *support->names);
    pardal_code code = pd_agree(comm, columns ? arena->code : PARDAL_ERROR_MEMORY);
    if (code) return code;
    for (int64_t k = 0; k < count; k++) means[k] = NAN;
    if (comm->rank == 0) gather_names_and_means(fit, support, means);
    pd_broadcast(comm, columns, (size_t)count * sizeof *columns);
    pd_broadcast(comm, means, (size_t)count * sizeof *means);
    for (int64_t k = 0; k < count; k++) support->found[k] = columns[k];
    return PARDAL_OK;
}

/* A column keeps its mean when its gaps are filled, so the means need not be kept until now. */
static pardal_code put_means(PdProblem *problem, PdArena *arena, const PdSupport *support,
                             PdRecord *fit) {
    double *means = pd_take_reals(arena, support->count);
    PdGapRows rows = pd_gap_rows(arena, problem->a.m, problem->sample_weights, true);
    int64_t *locals = pd_take_integers(arena, support->count), own_count = 0;
    for (int64_t k = 0; k < support->count && locals; k++)
        own_count += (locals[own_count] = pd_local_index(&problem->a, support->columns[k])) >= 0;
    PdCursor cursor = pd_cursor(&problem->a, (PdRun){locals, 0, own_count});
    pardal_code code = arena->code;
    for (int64_t j = 0; j < own_count && !code; j++) {
        PdResident at;
        code = pd_cursor_get(&cursor, j, &at);
        if (!code)
            means[pd_support_place(support, pd_global_index(at.a, at.local))] =
                problem->a.refills ? pd_refilled_mean(&problem->a, locals[j])
                                   : pd_mean_of_present(at.a, at.local, &rows);
    }
    code = pd_agree(&problem->comm, code);
    if (code) return code;
    pd_sum(&problem->comm, means, support->count);
    for (int list = 0; list < LIST_COUNT && problem->comm.rank == 0; list++) {
        int64_t count = 0;
        const int64_t *columns = pd_get_values(fit, lists[list].columns, PD_INTEGER, &count);
        double *own = columns ? pd_put_reals(fit, lists[list].means, NULL, count) : NULL;
        for (int64_t k = 0; own && k < count; k++)
            own[k] = means[pd_support_place(support, columns[k])];
    }
    return PARDAL_OK;
}

pardal_code pd_describe_support(PdProblem *problem, bool with_means, PdRecord *fit) {
    PdArena arena = {0};
    PdSupport support;
    pardal_code code = pd_list_support(&problem->comm, &arena, fit, &support);
    if (!code && pd_get(fit, "path/w/indices"))
        pd_put_integers(fit, "path/support", support.columns, support.count);
    if (!code && with_means) code = put_means(problem, &arena, &support, fit);
    pd_arena_free(&arena);
    return code;
}
