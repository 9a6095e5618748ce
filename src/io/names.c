#include "io/names.h"

#include <stdlib.h>
#include <string.h>

#include "base/encoding.h"
#include "base/error.h"
#include "base/monitor.h"
#include "base/spelling.h"
#include "base/text_index.h"
#include "io/variant_match.h"

static pardal_code put_names(const PdProblem *problem, PdRecord *record) {
    static const char *const keys[][2] = {{"support", "support_names"},
                                          {"path/support", "path/support_names"}};
    const PdSource *source = problem->source;
    if (pd_has_variants(problem)) return pd_put_variants(source, record);
    PdArena arena = {0};
    pardal_code code = PARDAL_OK;
    for (int k = 0; k < 2 && !code; k++) {
        PdSelection support = {0};
        const char **names = NULL;
        support.ids = pd_get_values(record, keys[k][0], PD_INTEGER, &support.count);
        if (support.ids) code = source->kind->read_names(source, &arena, support, &names);
        if (names && !code) pd_put_texts(record, keys[k][1], names, support.count);
    }
    pd_arena_free(&arena);
    return code;
}

static void put_missing_entries(PdRecord *record, const PdRecord *from) {
    for (const PdEntry *entry = from->entries; entry; entry = entry->next)
        if (!pd_get(record, entry->name)) pd_put_entry(record, entry);
}

pardal_code pd_annotate(PdProblem *problem, const PdOptions *options, PdRecord *record) {
    put_missing_entries(record, problem->provenance);
    put_missing_entries(record, problem->samples.facts);
    bool named = problem->source && problem->source->names,
         with_means = pd_get(problem->samples.facts, "impute") || pd_has_variants(problem);
    pardal_code code =
        named || with_means ? pd_describe_support(problem, with_means, record) : PARDAL_OK;
    /* A finished fit is worth more than its names. */
    if (!code && problem->comm.rank == 0 && named && put_names(problem, record))
        pd_warn(options, &problem->comm, "the result has no column names: %s", pd_message());
    return code ? code : pd_agree(&problem->comm, record->arena.code);
}

bool pd_names_are_positions(const char *const *names, PdSelection columns) {
    for (int64_t k = 0; k < columns.count; k++)
        if (!pd_is_whole_number(names[k]) || strtoll(names[k], NULL, 10) != pd_selected(columns, k))
            return false;
    return true;
}

/* Gives every rank the list of rank 0. */
static pardal_code share_names(PdComm *comm, PdArena *arena, const PdSupport *support,
                               const char ***names) {
    int64_t bytes = 0;
    for (int64_t k = 0; support->names && k < support->count; k++)
        bytes += (int64_t)strlen(support->names[k]) + 1;
    pd_broadcast(comm, &bytes, sizeof bytes);
    char *text = pd_allocate(arena, bytes, 1), *next = text;
    *names = pd_allocate(arena, support->count, sizeof **names);
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    for (int64_t k = 0; support->names && k < support->count; k++)
        next = stpcpy(next, support->names[k]) + 1;
    pd_broadcast(comm, text, (size_t)bytes);
    for (int64_t k = 0; k < support->count; k++) (*names)[k] = text, text += strlen(text) + 1;
    return PARDAL_OK;
}

/* What all ranks together see of one of the support's names. Doubles, to be summed as such. */
typedef struct {
    double columns, index_sum; /* of the columns that have it, kept with its first bearer */
    double in_place;           /* 1 if the column that had it in the fit has it still */
} Sighting;

static void look_for_names(const PdSupport *support, const PdTextIndex *index, PdSelection own,
                           const char *const *names, Sighting *seen) {
    for (int64_t j = 0; j < own.count; j++) {
        int64_t first = pd_find_text(index, names[j]), column = own.first + j;
        if (first < 0) continue;
        seen[first].columns++;
        seen[first].index_sum += (double)column;
        int64_t place = pd_support_place(support, column);
        if (place >= 0 && pd_is_same_text(index->texts[place], names[j])) seen[place].in_place = 1;
    }
}

/* A repeated name says nothing, unless all of the support stands where it stood. */
static void place_support(PdSupport *support, const PdTextIndex *index, const Sighting *seen,
                          bool same_width) {
    bool unmoved = same_width;
    for (int64_t k = 0; k < support->count; k++) unmoved &= seen[k].in_place > 0;
    for (int64_t k = 0; k < support->count && !unmoved; k++) {
        int64_t first = pd_find_text(index, index->texts[k]);
        support->found[k] = seen[first].columns == 0 ? PD_NO_SUCH_NAME
                            : seen[first].columns > 1 || index->repeats[first]
                                ? PD_REPEATED_NAME
                                : (int64_t)seen[first].index_sum;
    }
    support->by_name = true;
}

static pardal_code find_by_name(PdProblem *problem, PdArena *arena, PdSupport *support,
                                double fitted_columns) {
    PdComm *comm = &problem->comm;
    const PdSource *source = problem->source;
    const char **wanted = NULL, **names = NULL;
    pardal_code code = share_names(comm, arena, support, &wanted);
    if (code) return code;
    PdSelection own = {.first = pd_part_start(source->n, comm->rank, comm->size)};
    own.count = pd_part_start(source->n, comm->rank + 1, comm->size) - own.first;
    PdTextIndex index = pd_index_texts(arena, wanted, support->count);
    Sighting *seen = pd_allocate(arena, support->count, sizeof *seen);
    code = arena->code;
    if (!code && own.count) code = source->kind->read_names(source, arena, own, &names);
    code = pd_agree(comm, code);
    if (code) return code;
    look_for_names(support, &index, own, names, seen);
    pd_sum(comm, &seen->columns, support->count * (int64_t)(sizeof *seen / sizeof(double)));
    bool any_found = false;
    for (int64_t k = 0; k < support->count; k++) any_found |= seen[k].columns > 0;
    bool made_up_here = !pd_any(comm, !pd_names_are_positions(names, own)),
         made_up_there =
             support->count > 0 &&
             pd_names_are_positions(wanted, (PdSelection){0, support->count, support->columns});
    bool unnamed = any_found ? made_up_here && made_up_there : made_up_here || made_up_there;
    if (!unnamed) place_support(support, &index, seen, (double)source->n == fitted_columns);
    return PARDAL_OK;
}

static pardal_code find_variants(PdProblem *problem, PdArena *arena, PdSupport *support) {
    PdComm *comm = &problem->comm;
    PdFittedVariants fitted =
        comm->rank == 0 ? pd_fitted_variants(arena, support) : (PdFittedVariants){0};
    pardal_code code =
        pd_agree(comm, fitted.variants ? pd_match_variants(problem->source, arena, fitted, support)
                                       : arena->code);
    if (code || !pd_decide(comm, fitted.variants != NULL)) return code;
    pd_broadcast(comm, support->found, (size_t)support->count * sizeof *support->found);
    pd_broadcast(comm, support->notes, (size_t)support->count * sizeof *support->notes);
    support->by_name = support->by_variant = true;
    return PARDAL_OK;
}

pardal_code pd_find_support(PdProblem *problem, PdSupport *support, double fitted_columns) {
    if (!problem->source || !problem->source->names ||
        !pd_decide(&problem->comm, support->names != NULL))
        return PARDAL_OK;
    PdArena arena = {0};
    pardal_code code =
        pd_has_variants(problem) ? find_variants(problem, &arena, support) : PARDAL_OK;
    if (!code && !support->by_variant)
        code = find_by_name(problem, &arena, support, fitted_columns);
    pd_arena_free(&arena);
    return code;
}
