#include "io/opening_support.h"

#include <string.h>

#include "base/error.h"
#include "base/exchange.h"
#include "io/names.h"
#include "io/opening.h"
#include "results/lists.h"
#include "results/target_results.h"

typedef struct {
    int64_t *at, count; /* ascending */
} Columns;

/* Adds where the fit's columns are in the problem. */
static pardal_code add_support(PdReading *reading, const PdRecord *fit, Columns *columns) {
    PdProblem *problem = reading->problem;
    PdArena scratch = {0};
    PdSupport support;
    pardal_code code = pd_list_support(&problem->comm, &scratch, fit, &support);
    if (!code) code = pd_find_support(problem, &support, pd_get_number(fit, "n"));
    int64_t *all =
                code ? NULL
                     : pd_allocate_integers(&reading->scope.arena, columns->count + support.count),
            count = 0;
    if (!code) code = pd_reading_agree(reading);
    if (all && !code) {
        for (; count < columns->count; count++) all[count] = columns->at[count];
        for (int64_t k = 0; k < support.count; k++)
            if (support.found[k] >= 0 && support.found[k] < problem->a.n)
                all[count++] = support.found[k];
        pd_free(&reading->scope.arena, columns->at);
        *columns = (Columns){all, pd_sort_distinct(all, count)};
    }
    pd_arena_free(&scratch);
    return code;
}

static pardal_code narrow_to_support(PdReading *reading, const PdRecord *result) {
    PdProblem *problem = reading->problem;
    PdComm *comm = &problem->comm;
    Columns columns = {0};
    pardal_code code = result->target_count ? PARDAL_OK : add_support(reading, result, &columns);
    for (int64_t k = 0; k < result->target_count && !code; k++)
        if (pd_has_fit(result->targets[k]))
            code = add_support(reading, result->targets[k], &columns);
    if (code) return code;
    int64_t first = pd_part_start(columns.count, comm->rank, comm->size);
    problem->a.local = pd_part_start(columns.count, comm->rank + 1, comm->size) - first;
    problem->a.ids =
        pd_duplicate(&problem->arena, columns.at + first, problem->a.local, sizeof *columns.at);
    problem->support_only = true;
    return pd_agree(comm, problem->arena.code);
}

pardal_code pd_open_for_predicting(PdReading *reading, const PdRecord *result,
                                   PdData *table_target) {
    const PdRecord *fit = pd_first_fit(result);
    double columns = pd_get_number(fit, "n");
    if (!(columns >= 1 && columns < 0x1p63))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the result has no coefficients; give one from solve, path or cv");
    PdSupport support;
    pardal_code code =
        pd_list_support(&reading->problem->comm, &reading->scope.arena, fit, &support);
    if (code) return code;
    const char *chosen = pd_get_text(fit, "source/chosen");
    PdSourceRequest request = {.fitted_columns = (int64_t)columns,
                               .fitted_name_count = support.names ? support.count : 0,
                               .fitted_names = support.names,
                               .fitted_layout = pd_get_text(fit, "source/layout"),
                               .fitted_target = chosen && strstr(chosen, "target"),
                               .fitted_complex = pd_is_complex_result(fit)};
    code = pd_open_problem_file(reading, request, table_target);
    return code ? code : narrow_to_support(reading, result);
}
