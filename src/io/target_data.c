#include "io/target_data.h"

#include <string.h>

#include "base/encoding.h"
#include "base/error.h"
#include "base/monitor.h"
#include "io/column_walk.h"
#include "io/data_list.h"
#include "io/hdf5/public.h"
#include "io/vectors.h"
#include "problem/targets.h"

PdTargetEvidence pd_look_at_targets(PdReading *reading) {
    const char *given = reading->options->targets;
    PdScope *scope = &reading->scope;
    if (pd_names_text_table(given))
        return (PdTargetEvidence){.table = pd_read_listed_table(reading, given, "targets")};
    PdDataList list = pd_split_data(&scope->arena, given);
    PdHdfVariables found = {0};
    if (list.count)
        pd_scope_fail(scope, pd_find_hdf_variables(&scope->arena, scope->file, list.items[0],
                                                   "targets", 0, &found));
    if (pd_scope_code(scope)) return (PdTargetEvidence){0};
    if (found.shape[0]) return (PdTargetEvidence){.shape = {found.shape[0], found.shape[1]}};
    return (PdTargetEvidence){
        .vector = found.headings && found.count
                      ? pd_sprintf(&scope->arena, "%s:%s", list.items[0], found.headings[0])
                      : list.items[0]};
}

typedef struct {
    PdReading *reading;
    const char *only;
    bool may_be_mixed;
    PdTargetData read;
    int64_t capacity;
    const char **passed; /* the names of those that are not `only`, as far as a message shows */
    int64_t passed_count;
} Reader;

enum { MOST_PASSED = 4096 };

static bool is_wanted(void *context, const char *name) {
    Reader *reader = context;
    if (!reader->only || pd_is_same_text(name, reader->only)) return true;
    if (reader->passed && reader->passed_count < MOST_PASSED)
        reader->passed[reader->passed_count++] = name;
    return false;
}

/* Values that are neither numbers nor classes are this target's fault, and not the others'. */
static void take(void *context, const PdWalkedColumn *column) {
    Reader *reader = context;
    PdScope *scope = &reader->reading->scope;
    PdArena *arena = &scope->arena;
    PdTargetData *read = &reader->read;
    const char *name =
        column->name ? column->name : pd_sprintf(arena, "%lld", (long long)column->place);
    if (!column->name && !is_wanted(reader, name)) return;
    if (read->count == reader->capacity) {
        reader->capacity = 2 * reader->capacity + 16;
        read->at = pd_reallocate(arena, read->at, read->count, reader->capacity, sizeof *read->at);
    }
    if (pd_scope_code(scope)) return;
    PdCoded coded = pd_values_target(scope, &column->values, reader->may_be_mixed);
    const char *fault = NULL, *data = pd_absolute_data(arena, column->data);
    if (scope->failure == PARDAL_ERROR_INPUT)
        fault = pd_duplicate_text(arena, pd_message()), scope->failure = PARDAL_OK;
    read->at[read->count++] =
        (PdTarget){.name = name,
                   .data = column->name ? data : pd_sprintf(arena, "target %s of %s", name, data),
                   .values = coded.numbers,
                   .fault = fault,
                   .remark = column->values.match.remark,
                   .class_names = coded.names,
                   .class_count = coded.name_count,
                   .keeps_codes = column->values.are_codes};
}

PdTargetData pd_read_targets(PdReading *reading, const PdSubjects *samples, const PdTable *table,
                             const char *only, bool may_be_mixed) {
    PdScope *scope = &reading->scope;
    const char *given = reading->options->targets;
    Reader reader = {reading, only, may_be_mixed,
                     .passed = pd_allocate(&scope->arena, only ? MOST_PASSED : 0, sizeof(char *))};
    PdColumnWalk walk = {reading, samples, given,   "targets", "target",
                         table,   true,    &reader, is_wanted, .take = take};
    pd_walk_columns(&walk);
    if (reader.read.count == 0 && reader.passed_count > 0 && !pd_scope_code(scope)) {
        pd_refuse_target_name(only, reader.passed, reader.passed_count);
        pd_refuse(scope, "in --targets, %s", pd_message());
    }
    if (reader.read.count == 0)
        pd_refuse(
            scope,
            "--targets, %s, has no column but IDs and those that other options take; add some",
            given);
    reader.read.first = walk.first;
    return reader.read;
}
