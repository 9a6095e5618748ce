#include "results/saved.h"

#include "base/error.h"
#include "base/vector.h"
#include "model/state.h"
#include "results/lists.h"
#include "results/outputs.h"

enum { SLAB = 1 << 16 };

bool pd_has_path(const PdRecord *record) {
    return pd_get(record, "path/lambda") != NULL;
}

static pardal_code damaged(void) {
    return pd_fail(PARDAL_ERROR_INPUT, "the result's coefficients are missing or damaged; give a "
                                       "file that pardal wrote, or one with a vector /w");
}

static pardal_code check_lists(const PdLists *lists, int64_t n) {
    if (lists->is_damaged) return damaged();
    for (int64_t k = 0; k < lists->count && lists->start; k++)
        for (int64_t i = lists->start[k]; i < lists->start[k + 1]; i++) {
            if (lists->index[i] <= (i > lists->start[k] ? lists->index[i - 1] : -1) ||
                lists->index[i] / lists->outputs >= n)
                return damaged();
            if (!isfinite(lists->value[i]))
                return pd_fail(PARDAL_ERROR_INPUT,
                               "coefficient %lld of the result is NaN or Inf; give a result with "
                               "finite coefficients",
                               (long long)lists->index[i]);
        }
    return PARDAL_OK;
}

typedef struct {
    int64_t solution, index;
    double value;
} Coefficient;

/* The lists are gone through twice: each rank counts its own coefficients, and then keeps them. */
typedef struct {
    PdSaved *saved;
    PdProblem *problem;
    const PdLists *lists;
    int64_t *held; /* by each rank; 0 for one that has only those of its own columns */
    int64_t *kept; /* of each solution */
    Coefficient *slab;
    bool is_disordered; /* from one rank's part to the next */
} Handout;

static void offer(Handout *out, Coefficient coefficient) {
    PdSaved *saved = out->saved;
    int64_t k = coefficient.solution, outputs = out->lists->outputs,
            local = pd_local_index(&out->problem->a, coefficient.index / outputs);
    if (local < 0 || coefficient.value == 0) return;
    if (!saved->column) {
        saved->start[k + 1]++;
        return;
    }
    int64_t at = saved->start[k] + out->kept[k]++;
    out->is_disordered |= at > saved->start[k] &&
                          local * outputs + coefficient.index % outputs <=
                              saved->column[at - 1] * outputs + pd_output_at(saved->output, at - 1);
    if (saved->output) saved->output[at] = (int)(coefficient.index % outputs);
    saved->column[at] = local, saved->value[at] = coefficient.value;
}

/* Shows all ranks the coefficients that one holds, a slab at a time. */
static void show_all(Handout *out, int holder) {
    const PdLists *lists = out->lists;
    PdComm *comm = &out->problem->comm;
    int64_t solution = 0, next = pd_list_start(lists, 0);
    for (int64_t left = out->held[holder]; left > 0; left -= SLAB) {
        int64_t count = pd_min(SLAB, left);
        for (int64_t i = 0; i < count && comm->rank == holder && lists->start; i++, next++) {
            while (next >= lists->start[solution + 1]) solution++;
            out->slab[i] = (Coefficient){solution, lists->index[next], lists->value[next]};
        }
        pd_broadcast_from(comm, holder, out->slab, (size_t)count * sizeof *out->slab);
        for (int64_t i = 0; i < count; i++) offer(out, out->slab[i]);
    }
}

static void go_through(Handout *out) {
    const PdLists *lists = out->lists;
    PdComm *comm = &out->problem->comm;
    for (int holder = 0; holder < comm->size; holder++) {
        show_all(out, holder);
        if (holder != comm->rank || out->held[holder] || !lists->start) continue;
        for (int64_t k = 0; k < lists->count; k++)
            for (int64_t i = lists->start[k]; i < lists->start[k + 1]; i++)
                offer(out, (Coefficient){k, lists->index[i], lists->value[i]});
    }
}

/* 0 if all are of this rank's own columns. */
static int64_t count_to_show(const PdLists *lists, const PdMatrix *a) {
    int64_t first = pd_list_start(lists, 0), end = pd_list_start(lists, lists->count);
    for (int64_t i = first; i < end; i++)
        if (pd_local_index(a, lists->index[i] / lists->outputs) < 0) return end - first;
    return 0;
}

static pardal_code hand_out(PdSaved *saved, PdProblem *problem, const PdLists *lists) {
    PdComm *comm = &problem->comm;
    PdArena *arena = &saved->arena;
    Handout out = {saved, problem, lists, pd_allocate_integers(arena, comm->size),
                   .kept = pd_allocate_integers(arena, lists->count)};
    saved->start = pd_allocate_integers(arena, lists->count + 1);
    pardal_code code =
        pd_agree(comm, arena->code ? arena->code : check_lists(lists, pd_full_width(&problem->a)));
    if (code) return code;
    out.held[comm->rank] = count_to_show(lists, &problem->a);
    pd_sum_integers(comm, out.held, comm->size);
    int64_t most = 0;
    for (int r = 0; r < comm->size; r++) most = pd_max(most, out.held[r]);
    out.slab = pd_allocate(arena, pd_min(SLAB, most), sizeof *out.slab);
    code = pd_agree(comm, arena->code);
    if (code) return code;
    go_through(&out);
    for (int64_t k = 0; k < lists->count; k++) saved->start[k + 1] += saved->start[k];
    saved->column = pd_allocate_integers(arena, saved->start[lists->count]);
    saved->value = pd_allocate_reals(arena, saved->start[lists->count]);
    if (lists->outputs > 1)
        saved->output = pd_allocate(arena, saved->start[lists->count], sizeof *saved->output);
    code = pd_agree(comm, arena->code);
    if (code) return code;
    go_through(&out);
    pd_free(arena, out.slab);
    return pd_agree(comm, out.is_disordered ? damaged() : PARDAL_OK);
}

static double *take_figures(PdSaved *saved, const PdRecord *record, bool path,
                            const char *path_name, const char *own_name) {
    int64_t count = 0;
    const double *values = pd_get_values(record, path_name, PD_REAL, &count);
    double *figures = pd_allocate_reals(&saved->arena, saved->count);
    for (int64_t k = 0; figures && k < saved->count; k++)
        figures[k] = !path ? pd_get_number(record, own_name) : k < count ? values[k] : NAN;
    return figures;
}

static double *take_intercepts(PdSaved *saved, const PdRecord *record, bool path) {
    if (!pd_has_outputs(record))
        return take_figures(saved, record, path, "path/intercept", "intercept");
    int64_t count = 0, wanted = saved->count * saved->outputs;
    const double *values =
        pd_get_values(record, path ? "path/intercept" : "intercept", PD_REAL, &count);
    double *intercepts = pd_allocate_reals(&saved->arena, wanted);
    for (int64_t k = 0; intercepts && k < wanted; k++)
        intercepts[k] = count == wanted ? values[k] : NAN;
    return intercepts;
}

static pardal_code find_covariates(PdSaved *saved, const PdRecord *record, bool path) {
    int64_t count = 0;
    saved->covariates = pd_get_values(record, path ? "path/covariates" : "covariates/coefficients",
                                      PD_REAL, &count);
    saved->covariate_count = count / saved->count / saved->outputs;
    bool sound = (double)count == (double)saved->count * saved->outputs *
                                      fmax(0, pd_get_number(record, "num_covariates"));
    for (int64_t k = 0; k < count; k++) sound &= isfinite(saved->covariates[k]) != 0;
    return sound ? PARDAL_OK
                 : pd_fail(PARDAL_ERROR_INPUT, "the result's covariates are missing or damaged; "
                                               "give a file that pardal wrote");
}

pardal_code pd_find_duals(PdComm *comm, const PdRecord *record, bool path, PdSpreadTable *duals) {
    const char *name = pd_dual_name(record, path);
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

static pardal_code check_width(const PdProblem *problem, const PdRecord *record) {
    double n = pd_get_number(record, "n");
    if (isnan(n)) return damaged();
    if (n != (double)pd_full_width(&problem->a))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the result has %.0f coefficients but A has %lld columns; give a result for "
                       "this problem",
                       n, (long long)pd_full_width(&problem->a));
    return PARDAL_OK;
}

pardal_code pd_saved_open(PdSaved *saved, PdProblem *problem, const PdRecord *record, bool path) {
    PdComm *comm = &problem->comm;
    *saved = (PdSaved){.count = 1, .outputs = pd_outputs_of(record)};
    pardal_code code = check_width(problem, record);
    if (code) return code;
    if (path) pd_get_values(record, "path/lambda", PD_REAL, &saved->count);
    if (saved->count == 0) return damaged();
    code = pd_find_duals(comm, record, path, &saved->duals);
    if (code) return code;
    if (saved->duals.rows != saved->count ||
        saved->duals.width != (int64_t)problem->a.m * saved->outputs)
        saved->duals.values = NULL;
    saved->lambda = take_figures(saved, record, path, "path/lambda", "lambda");
    saved->objective = take_figures(saved, record, path, "path/objective", "objective");
    saved->gap = take_figures(saved, record, path, "path/gap", "gap");
    saved->intercept = take_intercepts(saved, record, path);
    saved->error = take_figures(saved, record, path, "validation/error", "validation_error");
    PdLists lists;
    code = pd_find_lists(comm, &saved->arena, record, path, &lists);
    if (!code) code = hand_out(saved, problem, &lists);
    return code ? code : pd_agree(comm, find_covariates(saved, record, path));
}

/* Fills number `part` of the `parts` that each coefficient of one list has. */
static pardal_code fill_part(PdProblem *problem, PdLists list, int part, int parts, double *w) {
    PdSaved saved = {0};
    int64_t first = pd_list_start(&list, 0), ends[] = {0, pd_list_start(&list, 1) - first};
    double *values = pd_allocate_reals(&saved.arena, ends[1]);
    for (int64_t i = 0; values && i < ends[1]; i++)
        values[i] = list.value[(first + i) * parts + part];
    if (list.start) list.start = ends, list.index += first, list.value = values;
    pardal_code code = hand_out(&saved, problem, &list);
    for (int64_t j = 0; j < problem->a.local * list.outputs && !code; j++) w[j * parts + part] = 0;
    for (int64_t i = 0; !code && i < saved.start[1]; i++)
        w[(saved.column[i] * list.outputs + pd_output_at(saved.output, i)) * parts + part] =
            saved.value[i];
    pd_saved_free(&saved);
    return code;
}

pardal_code pd_saved_coefficients(PdProblem *problem, const PdRecord *record, int64_t index,
                                  double *w) {
    PdArena arena = {0};
    PdLists lists = {0};
    pardal_code code = check_width(problem, record);
    if (!code) code = pd_find_lists(&problem->comm, &arena, record, index >= 0, &lists);
    if (lists.start) lists.start += pd_max(index, 0);
    lists.count = 1;
    for (int part = 0, parts = pd_numbers_per_entry(record); part < parts && !code; part++)
        code = fill_part(problem, lists, part, parts, w);
    pd_arena_free(&arena);
    return code;
}

void pd_saved_free(PdSaved *saved) {
    pd_arena_free(&saved->arena);
}
