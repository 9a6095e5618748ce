#include "results/complex.h"

#include <string.h>

#include "base/spelling.h"
#include "base/vector.h"
#include "results/lists.h"

/* A real form has twice as many rows and columns. A value of it is `factor` times the complex
 * problem's. */
static double factor_of(const char *name) {
    if (pd_is_among(name, "m|n|total_weight|max_nonzeros|training_samples|validation_samples|"
                          "refit_samples|test/samples|history/nonzeros|history/working_set"))
        return 2;
    bool is_mean = pd_is_among(name, "cv/mean|cv/standard_error|cv/fold_error|cv_error|"
                                     "cv_standard_error|validation/error|validation_error");
    return is_mean || strstr(name, "mean_squared_error") ? 0.5 : 1;
}

static void scale(const PdEntry *entry, double factor) {
    double *reals = entry->values;
    int64_t *integers = entry->values;
    if (entry->kind == PD_REAL) pd_scale(entry->count, factor, reals);
    for (int64_t k = 0; entry->kind == PD_INTEGER && k < entry->count; k++)
        integers[k] = (int64_t)ceil(factor * (double)integers[k]);
}

static void *own_values(const PdRecord *record, const char *name, PdKind kind, int64_t *count) {
    return (void *)pd_get_values(record, name, kind, count);
}

/* The entries of lists, in which a real form leaves out any part that is 0. */
typedef struct {
    int64_t lists;
    const int64_t *start, *index;
} Listed;

static bool begins_entry(Listed parts, int64_t list, int64_t k) {
    return k == parts.start[list] || parts.index[k] / 2 != parts.index[k - 1] / 2;
}

/* Fills the `start` of each list of complex entries. */
static void count_entries(Listed parts, int64_t *start) {
    for (int64_t list = 0; list < parts.lists; list++) {
        start[list + 1] = start[list];
        for (int64_t k = parts.start[list]; k < parts.start[list + 1]; k++)
            start[list + 1] += begins_entry(parts, list, k);
    }
}

static void join_parts(Listed parts, const double *values, int64_t *index, double *joined) {
    for (int64_t list = 0, entry = -1; list < parts.lists; list++)
        for (int64_t k = parts.start[list]; k < parts.start[list + 1]; k++) {
            entry += begins_entry(parts, list, k);
            if (index) index[entry] = parts.index[k] / 2;
            joined[2 * entry + parts.index[k] % 2] = values[k];
        }
}

/* Replaces the values of this name, and unless that is NULL their indices. */
static void join_on_rank_0(PdRecord *report, Listed parts, int64_t entries, const char *indices,
                           const char *name) {
    const double *values = pd_get_values(report, name, PD_REAL, NULL);
    if (!values) return;
    int64_t *index = indices ? pd_put_integers(report, indices, NULL, entries) : NULL;
    double *joined = pd_put_reals(report, name, NULL, 2 * entries);
    if (!joined) return;
    join_parts(parts, values, index, joined);
    pd_free(&report->arena, values);
    pd_keep_on_rank_0(report, name);
    if (!indices) return;
    pd_free(&report->arena, parts.index);
    pd_keep_on_rank_0(report, indices);
}

static void join_own_fit(PdComm *comm, PdRecord *report) {
    int64_t ends[2] = {0}, start[2] = {0};
    Listed parts = {1, ends, pd_get_values(report, "support", PD_INTEGER, &ends[1])};
    count_entries(parts, start);
    join_on_rank_0(report, parts, start[1], NULL, "relaxed/coefficients");
    join_on_rank_0(report, parts, start[1], "support", "coefficients");
    pd_put_integer(report, "nonzeros", pd_total(comm, start[1]));
}

/* Returns this rank's entries before each solution; NULL if memory is short. */
static int64_t *join_own_lists(PdComm *comm, PdArena *arena, const PdLists *lists,
                               PdRecord *report) {
    int64_t *start = pd_allocate_integers(arena, lists->count + 1);
    if (!start || !lists->start) return start;
    Listed parts = {lists->count, lists->start, lists->index};
    count_entries(parts, start);
    if (!lists->place) {
        join_on_rank_0(report, parts, start[lists->count], "path/w/indices", "path/w/data");
        return start;
    }
    PdListPart part = pd_put_part(report, comm, lists->count, start[lists->count]);
    if (report->arena.code) return NULL;
    memcpy(part.start, start, (size_t)(lists->count + 1) * sizeof *start);
    join_parts(parts, lists->value, part.index, part.value);
    pd_free(&report->arena, lists->index);
    pd_free(&report->arena, lists->value);
    return start;
}

static pardal_code join_path(PdComm *comm, PdArena *arena, const PdLists *lists, PdRecord *report) {
    const int64_t *start = join_own_lists(comm, arena, lists, report);
    pardal_code code = pd_agree(comm, start ? report->arena.code : PARDAL_ERROR_MEMORY);
    if (code || !start) return code;
    int64_t *nonzeros = own_values(report, "path/nonzeros", PD_INTEGER, NULL),
            *indptr = own_values(report, "path/w/indptr", PD_INTEGER, NULL);
    for (int64_t k = 0; k < lists->count; k++) nonzeros[k] = start[k + 1] - start[k];
    pd_sum_integers(comm, nonzeros, (int)lists->count);
    for (int64_t k = 0; k < lists->count; k++) indptr[k + 1] = indptr[k] + nonzeros[k];
    return lists->place ? pd_place_part(comm, report) : PARDAL_OK;
}

pardal_code pd_report_from_real_form(PdProblem *problem, PdRecord *report) {
    PdComm *comm = &problem->comm;
    PdArena arena = {0};
    PdLists lists = {0};
    bool is_fit = pd_get(report, "nonzeros"), has_path = pd_get(report, "path/nonzeros");
    pardal_code code = has_path ? pd_find_lists(comm, &arena, report, true, &lists) : PARDAL_OK;
    pd_put_integer(report, "complex", 1);
    for (PdEntry *entry = report->entries; entry; entry = entry->next) {
        if (factor_of(entry->name) != 1) scale(entry, 1 / factor_of(entry->name));
        if (strcmp(entry->name, "cv/fold_ids") != 0) continue;
        int64_t *ids = entry->values;
        entry->count /= 2;
        for (int64_t i = 0; i < entry->count; i++) ids[i] = ids[2 * i];
    }
    if (is_fit) {
        pd_put_integer(report, "has_groups", problem->groups.start != NULL);
        pd_put_integer(report, "has_penalty_weights", problem->penalty_weights != NULL);
        join_own_fit(comm, report);
    }
    if (!code && has_path) code = join_path(comm, &arena, &lists, report);
    pd_arena_free(&arena);
    return code ? code : pd_agree(comm, report->arena.code);
}

/* An index that is out of range stays so, for the reader of the lists to refuse. */
static int64_t part_index(int64_t index, int part) {
    return index < 0 || index > INT64_MAX / 4 ? -1 : 2 * index + part;
}

/* Gives an entry values of its own, where a real form's differ. */
static void change_to_real_form(PdArena *arena, PdEntry *entry, bool is_complex) {
    const int64_t *integers = entry->kind == PD_INTEGER ? entry->values : NULL;
    const double *reals = entry->kind == PD_REAL ? entry->values : NULL;
    bool lists = integers && pd_is_among(entry->name, "support|path/w/indices|path/w/part/indices"),
         repeats = integers && strcmp(entry->name, "cv/fold_ids") == 0,
         widens = reals && !is_complex &&
                  pd_is_among(entry->name, "coefficients|path/w/data|path/w/part/data"),
         counts = integers &&
                  pd_is_among(entry->name, "path/w/indptr|path/w/part/indptr|path/w/part/places");
    if (lists || repeats || widens) {
        entry->count *= 2;
        entry->values = pd_allocate_reals(arena, entry->count);
    } else if (counts || ((integers || reals) && factor_of(entry->name) != 1)) {
        entry->values = pd_duplicate(arena, entry->values, entry->count, sizeof(double));
    } else {
        return;
    }
    if (arena->code) return;
    int64_t *own = entry->values;
    for (int64_t k = 0; k < entry->count; k++) {
        if (lists) own[k] = part_index(integers[k / 2], (int)(k % 2));
        if (repeats) own[k] = integers[k / 2];
        if (counts) own[k] = part_index(integers[k], 0);
        if (widens && k % 2 == 0) ((double *)entry->values)[k] = reals[k / 2];
    }
    if (factor_of(entry->name) != 1) scale(entry, factor_of(entry->name));
}

pardal_code pd_fit_to_real_form(PdComm *comm, const PdRecord *fit, PdRecord **form) {
    pardal_code code = pd_record_create(form);
    if (code) return pd_agree(comm, code);
    PdArena *arena = &(*form)->arena;
    PdEntry **link = &(*form)->entries;
    for (const PdEntry *entry = fit->entries; entry && !arena->code; entry = entry->next) {
        PdEntry own = *entry;
        own.next = NULL;
        change_to_real_form(arena, &own, pd_is_complex_result(fit));
        if ((*link = pd_duplicate(arena, &own, 1, sizeof own)) != NULL) link = &(*link)->next;
    }
    pd_put_integer(*form, "complex", 0);
    pd_put_integer(*form, "has_groups", 1);
    pd_put_integer(*form, "has_penalty_weights", 1);
    return pd_agree(comm, arena->code);
}

PdSupport pd_support_to_real_form(PdArena *arena, const PdSupport *support, const PdRecord *form) {
    int64_t count = 2 * support->count, *columns = pd_allocate_integers(arena, count);
    double *means = pd_allocate_reals(arena, count);
    PdSupport parts = {.fit = form,
                       .count = count,
                       .columns = columns,
                       .means = means,
                       .names = support->names ? pd_allocate(arena, count, sizeof(char *)) : NULL,
                       .found = pd_allocate_integers(arena, count),
                       .by_name = support->by_name,
                       .notes = pd_allocate(arena, count, sizeof *parts.notes)};
    for (int64_t k = 0; k < count && !arena->code; k++) {
        int64_t found = support->found[k / 2];
        columns[k] = 2 * support->columns[k / 2] + k % 2;
        parts.found[k] = found < 0 ? found : 2 * found + k % 2;
        means[k] = NAN;
        if (parts.names) parts.names[k] = support->names[k / 2];
    }
    return parts;
}
