#include "io/names.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/exchange.h"
#include "base/monitor.h"
#include "io/source.h"

/* Every column that is non-zero somewhere on the path. */
static void put_path_support(PdArena *arena, PdRecord *record) {
    int64_t count = 0, distinct = 0;
    const int64_t *indices = pd_get_values(record, "path/w/indices", PD_INTEGER, &count);
    int64_t *support = indices ? pd_take_copy(arena, indices, count, sizeof *support) : NULL;
    if (!support) return;
    qsort(support, (size_t)count, sizeof *support, pd_compare_integers);
    for (int64_t k = 0; k < count; k++)
        if (k == 0 || support[k] != support[distinct - 1]) support[distinct++] = support[k];
    pd_put_integers(record, "path/support", support, distinct);
}

static pardal_code put_names(const PdProblem *problem, PdRecord *record) {
    static const char *const keys[][2] = {{"support", "support_names"},
                                          {"path/support", "path/support_names"}};
    const PdSource *source = problem->source;
    PdArena arena = {0};
    put_path_support(&arena, record);
    pardal_code code = arena.code;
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

pardal_code pd_annotate(PdProblem *problem, const PdOptions *options, PdRecord *record) {
    for (const PdEntry *entry = problem->provenance->entries; entry; entry = entry->next)
        if (!pd_get(record, entry->name)) pd_put_entry(record, entry);
    /* A finished fit is worth more than its names. */
    if (problem->comm.rank == 0 && problem->source && problem->source->names &&
        put_names(problem, record))
        pd_warn(options, &problem->comm, "the result has no column names: %s", pd_message());
    return pd_agree(&problem->comm, record->arena.code);
}
