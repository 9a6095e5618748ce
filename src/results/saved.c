#include "results/saved.h"

#include "base/error.h"
#include "base/vector.h"

enum { SLAB = 1 << 16 };

/* On rank 0. */
typedef struct {
    const int64_t *start, *index;
    const double *value;
    int64_t total;
} Lists;

bool pd_has_path(const PdRecord *record) {
    return pd_get(record, "path/lambda") != NULL;
}

static pardal_code damaged(void) {
    return pd_fail(PARDAL_ERROR_INPUT, "the result's coefficients are missing or damaged; give a "
                                       "file that pardal wrote, or one with a vector /w");
}

static pardal_code find_lists(const PdRecord *record, bool path, int64_t solutions, int64_t n,
                              Lists *lists) {
    int64_t values = 0, starts = 0;
    lists->index =
        pd_get_values(record, path ? "path/w/indices" : "support", PD_INTEGER, &lists->total);
    lists->value = pd_get_values(record, path ? "path/w/data" : "coefficients", PD_REAL, &values);
    if (!lists->index || !lists->value || values != lists->total) return damaged();
    if (path) {
        const int64_t *start = lists->start =
            pd_get_values(record, "path/w/indptr", PD_INTEGER, &starts);
        if (starts != solutions + 1 || start[0] != 0 || start[solutions] != values)
            return damaged();
        for (int64_t k = 0; k < solutions; k++)
            if (start[k] > start[k + 1]) return damaged();
    }
    for (int64_t k = 0, solution = 0; k < values; k++) {
        while (path && k >= lists->start[solution + 1]) solution++;
        bool first = k == (path ? lists->start[solution] : 0);
        if (lists->index[k] < (first ? 0 : lists->index[k - 1] + 1) || lists->index[k] >= n)
            return damaged();
        if (!isfinite(lists->value[k]))
            return pd_fail(PARDAL_ERROR_INPUT,
                           "coefficient %lld of the result is NaN or Inf; give a result with "
                           "finite coefficients",
                           (long long)lists->index[k]);
    }
    return PARDAL_OK;
}

typedef struct {
    int64_t solution, index;
    double value;
} Coefficient;

/* Shows all ranks all coefficients, a slab at a time. Each counts its own, or keeps them. */
static void hand_out(PdSaved *saved, PdProblem *problem, const Lists *lists, Coefficient *slab) {
    int64_t kept = 0, solution = 0;
    for (int64_t first = 0; first < lists->total; first += SLAB) {
        int64_t count = pd_min(SLAB, lists->total - first);
        for (int64_t k = 0; k < count && lists->index; k++) {
            while (lists->start && first + k >= lists->start[solution + 1]) solution++;
            slab[k] = (Coefficient){solution, lists->index[first + k], lists->value[first + k]};
        }
        pd_broadcast(&problem->comm, slab, (size_t)count * sizeof *slab);
        for (int64_t k = 0; k < count; k++) {
            int64_t local = pd_local_index(&problem->a, slab[k].index);
            if (local < 0 || slab[k].value == 0) continue;
            if (!saved->column) {
                saved->start[slab[k].solution + 1]++;
                continue;
            }
            saved->column[kept] = local;
            saved->value[kept++] = slab[k].value;
        }
    }
}

static double *take_figures(PdSaved *saved, const PdRecord *record, bool path,
                            const char *path_name, const char *own_name) {
    int64_t count = 0;
    const double *values = pd_get_values(record, path_name, PD_REAL, &count);
    double *figures = pd_take_reals(&saved->arena, saved->count);
    for (int64_t k = 0; figures && k < saved->count; k++)
        figures[k] = !path ? pd_get_number(record, own_name) : k < count ? values[k] : NAN;
    return figures;
}

static pardal_code find_covariates(PdSaved *saved, const PdRecord *record, bool path) {
    int64_t count = 0;
    saved->covariates = pd_get_values(record, path ? "path/covariates" : "covariates/coefficients",
                                      PD_REAL, &count);
    saved->covariate_count = count / saved->count;
    bool sound =
        (double)count == (double)saved->count * fmax(0, pd_get_number(record, "num_covariates"));
    for (int64_t k = 0; k < count; k++) sound &= isfinite(saved->covariates[k]) != 0;
    return sound ? PARDAL_OK
                 : pd_fail(PARDAL_ERROR_INPUT, "the result's covariates are missing or damaged; "
                                               "give a file that pardal wrote");
}

pardal_code pd_find_duals(PdComm *comm, const PdRecord *record, bool path, PdSpreadTable *duals) {
    const char *name = path ? "path/dual" : "dual";
    const PdEntry *entry = pd_get(record, name);
    *duals = (PdSpreadTable){0};
    if (entry && entry->kind == PD_SPREAD) {
        *duals = *pd_get_spread(record, name);
        return pd_spread_check(duals, comm);
    }
    if (!entry || entry->kind != PD_REAL || entry->count == 0) return PARDAL_OK;
    int64_t width = path && entry->width ? entry->width : entry->count;
    *duals = (PdSpreadTable){.rows = entry->count / width,
                             .width = width,
                             .share = width,
                             .ranks = 1,
                             .values = entry->values};
    return PARDAL_OK;
}

pardal_code pd_saved_open(PdSaved *saved, PdProblem *problem, const PdRecord *record, bool path) {
    PdComm *comm = &problem->comm;
    *saved = (PdSaved){.count = 1};
    double n = pd_get_number(record, "n");
    if (isnan(n)) return damaged();
    if (n != (double)pd_full_width(&problem->a))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the result has %.0f coefficients but A has %lld columns; give a result for "
                       "this problem",
                       n, (long long)pd_full_width(&problem->a));
    if (path) pd_get_values(record, "path/lambda", PD_REAL, &saved->count);
    if (saved->count == 0) return damaged();
    pardal_code code = pd_find_duals(comm, record, path, &saved->duals);
    if (code) return code;
    if (saved->duals.rows != saved->count || saved->duals.width != problem->a.m)
        saved->duals.values = NULL;
    saved->lambda = take_figures(saved, record, path, "path/lambda", "lambda");
    saved->objective = take_figures(saved, record, path, "path/objective", "objective");
    saved->gap = take_figures(saved, record, path, "path/gap", "gap");
    saved->intercept = take_figures(saved, record, path, "path/intercept", "intercept");
    saved->error = take_figures(saved, record, path, "validation/error", "validation_error");
    saved->start = pd_take_integers(&saved->arena, saved->count + 1);

    Lists lists = {0};
    code = comm->rank == 0
               ? find_lists(record, path, saved->count, pd_full_width(&problem->a), &lists)
               : PARDAL_OK;
    if (!code) code = find_covariates(saved, record, path);
    pd_broadcast(comm, &lists.total, sizeof lists.total);
    Coefficient *slab = pd_take(&saved->arena, pd_min(SLAB, lists.total), sizeof *slab);
    code = pd_agree(comm, code ? code : saved->arena.code);
    if (code) return code;
    hand_out(saved, problem, &lists, slab);
    for (int64_t k = 0; k < saved->count; k++) saved->start[k + 1] += saved->start[k];
    saved->column = pd_take_integers(&saved->arena, saved->start[saved->count]);
    saved->value = pd_take_reals(&saved->arena, saved->start[saved->count]);
    code = pd_agree(comm, saved->arena.code);
    if (!code) hand_out(saved, problem, &lists, slab);
    return code;
}

void pd_saved_free(PdSaved *saved) {
    pd_arena_free(&saved->arena);
}
