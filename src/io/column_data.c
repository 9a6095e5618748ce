/* Plain numbers are read by each rank for itself. Text, and values with names, are read and matched
 * by rank 0, which then hands them out. */
#include "io/column_data.h"

#include <stdio.h>

#include "base/exchange.h"
#include "base/monitor.h"
#include "base/number.h"
#include "io/names.h"
#include "io/opening.h"
#include "problem/contents.h"

static bool needs_matching(PdReading *reading, const char *data, const char *option) {
    PdComm *comm = &reading->problem->comm;
    bool needs = comm->rank == 0 && pd_names_text_table(data);
    if (comm->rank == 0 && !needs) {
        PdVector first = pd_read_part(reading, data, option, (PdSelection){0, 1, NULL}).vector;
        needs = first.texts || first.ids.count;
    }
    return pd_decide(comm, needs);
}

static PdSubjects all_columns(PdReading *reading) {
    const PdSource *source = reading->problem->source;
    PdSelection all = {0, reading->problem->a.n, reading->kept_columns};
    PdSubjects columns = {
        .unit = "columns", .count = all.count, .places = all.ids, .file_count = source->n};
    if (!source->names || pd_scope_code(&reading->scope)) return columns;
    const char **names = NULL;
    pd_scope_fail(&reading->scope,
                  source->kind->read_names(source, &reading->scope.arena, all, &names));
    if (!pd_scope_code(&reading->scope))
        columns.ids = (PdIds){all.count, names, NULL, "the names of A's columns",
                              pd_names_are_positions(names, all)};
    return columns;
}

/* A column cannot be left out as a sample can, so each needs its entry, unless it has a default. */
static PdValues match_all(PdReading *reading, const char *given, const char *option,
                          const PdSubjects *subjects) {
    PdData data = pd_read_data(reading, given, option);
    PdValues values = pd_match_data(reading, &data, subjects);
    if (values.match.remark && !subjects->may_lack)
        pd_refuse(&reading->scope, "%s, needs an entry for each of the %s, but %s; add those",
                  values.label, subjects->unit, values.match.remark);
    return values;
}

static PdValues read_own(PdReading *reading, const char *given, const char *option,
                         const PdSubjects *subjects, PdSelection own) {
    PdData part = pd_read_part(reading, given, option, own);
    return pd_part_values(reading, &part, subjects);
}

/* Rank 0's `values`, of 8 bytes each, go to their owners. */
static pardal_code hand_out(PdReading *reading, const void *values, const int *owners,
                            int64_t count, const void **own) {
    PdComm *comm = &reading->problem->comm;
    PdItems sent = {(void *)values, comm->rank == 0 ? count : 0, sizeof(int64_t)}, received = {0};
    pardal_code code = pd_reading_agree(reading);
    if (!code) code = pd_exchange(comm, &reading->scope.arena, sent, owners, &received);
    *own = received.items;
    return code;
}

static const int *even_owners(PdReading *reading) {
    const PdProblem *problem = reading->problem;
    int *owners = pd_allocate(&reading->scope.arena, problem->a.n, sizeof *owners), owner = 0;
    for (int64_t j = 0; owners && j < problem->a.n; j++) {
        while (j >= pd_part_start(problem->a.n, owner + 1, problem->comm.size)) owner++;
        owners[j] = owner;
    }
    return owners;
}

static PdCoded labels_of(PdScope *scope, const PdValues *values, PdSelection columns) {
    PdCoded groups = pd_values_labels(scope, values, columns.first);
    for (int64_t k = 0; groups.numbers && k < values->count; k++)
        if (isnan(groups.numbers[k]))
            pd_refuse(scope,
                      "%s, has a missing value for column %lld; give a label for each column",
                      values->label, (long long)pd_selected(columns, k));
    return groups;
}

pardal_code pd_read_groups(PdReading *reading, PdCoded *groups) {
    const PdProblem *problem = reading->problem;
    const char *given = reading->options->groups;
    if (!needs_matching(reading, given, "groups")) {
        PdSubjects columns = {.unit = "columns", .count = problem->source->n};
        PdValues values = read_own(reading, given, "groups", &columns, pd_own_columns(&problem->a));
        *groups = labels_of(&reading->scope, &values, pd_own_columns(&problem->a));
        return pd_reading_agree(reading);
    }
    const int *owners = NULL;
    if (problem->comm.rank == 0) {
        PdSubjects columns = all_columns(reading);
        PdValues values = match_all(reading, given, "groups", &columns);
        *groups =
            labels_of(&reading->scope, &values, (PdSelection){0, columns.count, columns.places});
        owners = even_owners(reading);
    }
    const void *own = NULL;
    pardal_code code = hand_out(reading, groups->labels, owners, problem->a.n, &own);
    groups->labels = own;
    return code;
}

pardal_code pd_read_per_column(PdReading *reading, const char *given, const char *option,
                               const void **own) {
    const PdProblem *problem = reading->problem;
    if (!needs_matching(reading, given, option)) {
        PdSubjects columns = {.unit = "columns", .count = problem->source->n};
        PdValues values = read_own(reading, given, option, &columns, pd_own_columns(&problem->a));
        *own = pd_values_reals(&reading->scope, &values);
        return pd_reading_agree(reading);
    }
    const int *owners = NULL;
    const double *all = NULL;
    if (problem->comm.rank == 0) {
        PdSubjects columns = all_columns(reading);
        PdValues values = match_all(reading, given, option, &columns);
        all = pd_values_reals(&reading->scope, &values);
        owners = even_owners(reading);
    }
    return hand_out(reading, all, owners, problem->a.n, own);
}

typedef struct {
    int64_t label, rank;
} Group;

/* Brings the groups to rank 0. Ranks hold ascending ranges of labels, so they arrive in order. */
static pardal_code list_groups(PdReading *reading, const PdCoded *named, PdSubjects *subjects,
                               const int **owners) {
    PdProblem *problem = reading->problem;
    PdArena *arena = &reading->scope.arena;
    int64_t count = problem->groups.count;
    Group *own = pd_allocate(arena, count, sizeof *own);
    for (int64_t g = 0; own && g < count; g++)
        own[g] = (Group){problem->groups.labels[g], problem->comm.rank};
    PdItems all = {0};
    pardal_code code = pd_exchange(&problem->comm, arena, (PdItems){own, count, sizeof *own},
                                   pd_allocate(arena, count, sizeof(int)), &all);
    if (code) return code;
    const Group *groups = all.items;
    const char **names = pd_allocate(arena, all.count, sizeof *names);
    char(*numbers)[PD_REAL_TEXT_BYTES] = pd_allocate(arena, all.count, sizeof *numbers);
    int *ranks = pd_allocate(arena, all.count, sizeof *ranks);
    for (int64_t g = 0; ranks && g < all.count; g++) {
        snprintf(numbers[g], sizeof *numbers, "%lld", (long long)groups[g].label);
        names[g] = named->names ? named->names[groups[g].label] : numbers[g];
        ranks[g] = (int)groups[g].rank;
    }
    *subjects = (PdSubjects){"groups",
                             all.count,
                             {all.count, names, NULL, "--groups", false},
                             .ids_are_borrowed = false};
    *owners = ranks;
    return pd_reading_agree(reading);
}

/* A table may list only the variants whose weight is not 1. */
static const double *with_unlisted(PdReading *reading, const PdValues *values) {
    double *weights = (double *)pd_values_reals(&reading->scope, values);
    if (!weights || !values->match.remark) return weights;
    for (int64_t k = 0; k < values->count; k++)
        if (values->match.entry[k] < 0) weights[k] = 1;
    pd_warn(reading->options, &reading->problem->comm,
            "%s, gives the weight 1 to the variants that it does not list: %s", values->label,
            values->match.remark);
    return weights;
}

static pardal_code match_penalty_weights(PdReading *reading, const PdCoded *groups,
                                         const void **own) {
    const PdProblem *problem = reading->problem;
    PdSubjects blocks = {0};
    const int *owners = NULL;
    const double *weights = NULL;
    pardal_code code =
        problem->groups.start ? list_groups(reading, groups, &blocks, &owners) : PARDAL_OK;
    if (code) return code;
    if (problem->comm.rank == 0) {
        if (!problem->groups.start) blocks = all_columns(reading), owners = even_owners(reading);
        blocks.may_lack = !problem->groups.start && pd_holds_variants(problem->source);
        PdValues values =
            match_all(reading, reading->options->penalty_weights, "penalty-weights", &blocks);
        weights = with_unlisted(reading, &values);
    }
    return hand_out(reading, weights, owners, blocks.count, own);
}

pardal_code pd_load_penalty_weights(PdReading *reading, const PdCoded *groups) {
    PdProblem *problem = reading->problem;
    const char *given = reading->options->penalty_weights;
    const void *weights = NULL;
    pardal_code code = PARDAL_OK;
    if (needs_matching(reading, given, "penalty-weights")) {
        code = match_penalty_weights(reading, groups, &weights);
    } else {
        int64_t count = pd_block_count(problem), first = pd_total_before(&problem->comm, count);
        PdSubjects blocks = {.unit = "groups", .count = pd_total(&problem->comm, count)},
                   columns = {.unit = "columns", .count = problem->source->n};
        PdValues values = problem->groups.start
                              ? read_own(reading, given, "penalty-weights", &blocks,
                                         (PdSelection){first, count, NULL})
                              : read_own(reading, given, "penalty-weights", &columns,
                                         pd_own_columns(&problem->a));
        weights = pd_values_reals(&reading->scope, &values);
        code = pd_reading_agree(reading);
    }
    return code ? code : pd_set_penalty_weights(problem, weights);
}
