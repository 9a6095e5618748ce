#include "io/column_walk.h"

#include <string.h>
#include <strings.h>

#include "base/encoding.h"
#include "base/monitor.h"
#include "base/spelling.h"
#include "io/data_list.h"
#include "io/hdf5/public.h"
#include "io/id_lookup.h"
#include "io/table/public.h"

#define WARN(walk, ...)                                                                            \
    pd_warn((walk)->reading->options, &(walk)->reading->problem->comm, __VA_ARGS__)

static PdArena *arena_of(const PdColumnWalk *walk) {
    return &walk->reading->scope.arena;
}

static bool goes_on(const PdColumnWalk *walk) {
    return !pd_scope_code(&walk->reading->scope);
}

static bool is_wanted(PdColumnWalk *walk, const char *name) {
    walk->named++;
    return goes_on(walk) && walk->wants(walk->context, name);
}

static void hand_over(PdColumnWalk *walk, PdWalkedColumn column) {
    if (!goes_on(walk)) return;
    if (walk->taken++ == 0) walk->first = column.values;
    column.place = walk->named - 1;
    walk->take(walk->context, &column);
}

static PdData column_data(const PdTable *table, int64_t column, const char *given,
                          const char *option) {
    return (PdData){
        given, option, {.name = given, .length = table->rows, .count = table->rows}, table, column};
}

/* A table's rows are matched once, for all its columns. */
static void add_column(PdColumnWalk *walk, const PdTable *table, int64_t column, const char *name) {
    PdArena *arena = arena_of(walk);
    const char *given = pd_sprintf(arena, "%s:%s", table->path, name);
    if (table->layout.header == PD_NO_HEADER && strncmp(table->headings[column], "PHENO", 5) == 0) {
        walk->has_made_up_names = true;
        if (walk->suffix) name = pd_sprintf(arena, "%s%s", name, walk->suffix);
    }
    if (!is_wanted(walk, name)) return;
    PdData data = column_data(table, column, given, walk->option);
    if (!walk->taken)
        pd_scope_fail(&walk->reading->scope,
                      pd_table_ids(arena, table, column, (PdIds){0}, &data.vector.ids));
    PdValues values =
        walk->taken ? pd_match_alike(walk->reading, &data, walk->first.match, walk->first.count)
                    : pd_match_data(walk->reading, &data, walk->samples);
    hand_over(walk,
              (PdWalkedColumn){name, given, .values = values,
                               .is_categorical = pd_table_declares_categories(table, column)});
}

static void read_named_columns(PdColumnWalk *walk, const PdTable *table, PdDataList list) {
    for (int64_t k = 0; k < list.count && goes_on(walk); k++) {
        int64_t column = 0;
        pd_scope_fail(
            &walk->reading->scope,
            pd_table_find_column(arena_of(walk), table, list.items[k] + list.prefix, &column));
        add_column(walk, table, column, list.items[k] + list.prefix);
    }
}

static bool is_in_file(PdArena *arena, const char *data, const char *path) {
    struct stat ours, theirs;
    size_t length = pd_data_file_length(data);
    return stat(pd_sprintf(arena, "%.*s", (int)length, data), &theirs) == 0 &&
           stat(path, &ours) == 0 && pd_is_one_file(&ours, &theirs);
}

static bool names_column(const PdColumnWalk *walk, const char *data, const char *path,
                         const char *heading) {
    const char *text = pd_as_utf8(arena_of(walk), data);
    heading = pd_as_utf8(arena_of(walk), heading);
    if (!text || strlen(text) < strlen(heading)) return false;
    const char *end = text + strlen(text) - strlen(heading);
    return strcasecmp(end, heading) == 0 && (end == text || strchr(":/", end[-1])) &&
           (pd_is_own_data(data) ? strcmp(path, walk->reading->problem->source->path) == 0
                                 : is_in_file(arena_of(walk), data, path));
}

/* Whether another option takes this column of the table in the file `path`. */
static bool has_other_role(const PdColumnWalk *walk, const char *path, const char *heading) {
    const PdOptions *options = walk->reading->options;
    const char *named[] = {options->target, options->sample_weights, pd_fold_data(options),
                           options->offset, options->validation,     options->event,
                           options->start,  options->strata};
    for (size_t k = 0; k < sizeof named / sizeof *named; k++)
        if (names_column(walk, named[k], path, heading)) return true;
    for (int64_t k = 0; k < walk->others.count; k++)
        if (names_column(walk, walk->others.items[k], path, heading)) return true;
    return false;
}

static bool is_pedigree(const char *heading) {
    return pd_is_among(heading, "fid|iid|sid|pat|mat|#fid|#iid");
}

/* Rows that belong to none of the samples do not count, unless all are such. */
static bool is_distinct(PdColumnWalk *walk, const PdTable *table, int64_t column, PdIds ids) {
    PdArena scratch = {0};
    PdIdLookup rows = pd_look_up_ids(&scratch, walk->samples->ids, ids);
    int64_t count = rows.found ? walk->samples->count : table->rows;
    const char **cells = pd_allocate(&scratch, count, sizeof *cells);
    for (int64_t k = 0; cells && k < count; k++) {
        int64_t row = rows.found ? rows.entry[k] : k;
        cells[k] = row < 0 ? NULL : pd_cell(&table->cells, row, column);
    }
    bool distinct = pd_are_distinct(&scratch, cells, count);
    pd_scope_fail(&walk->reading->scope, scratch.code);
    pd_arena_free(&scratch);
    return distinct;
}

static bool holds_ids(PdColumnWalk *walk, const PdTable *table, int64_t column, PdIds ids) {
    const char *heading = table->headings[column];
    bool is_named = pd_names_ids(heading) && table->layout.header != PD_NO_HEADER;
    if (is_pedigree(heading) || pd_table_declares_ids(table, column)) return true;
    if (column == 0 && ids.fid && pd_table_holds_pairs(table, 0) &&
        table->layout.header == PD_NO_HEADER)
        return true;
    if (table->columns == 1 ||
        (!is_named && !(ids.count && ids.iid[0] == pd_cell(&table->cells, 0, column))))
        return false;
    if (!is_distinct(walk, table, column, ids)) return false;
    if (*heading && !is_named && walk->doubts_ids)
        WARN(walk,
             "the column '%.80s' of %s is taken for IDs; if it is a %s, name them all as %s:a,b,c",
             heading, table->path, walk->noun, table->path);
    return true;
}

static void read_whole_table(PdColumnWalk *walk, const PdTable *table) {
    PdIds ids = pd_find_table_ids(&walk->reading->scope, table, -1, walk->samples->ids);
    for (int64_t k = 0; k < table->columns && goes_on(walk); k++)
        if (!holds_ids(walk, table, k, ids) &&
            !has_other_role(walk, table->path, table->headings[k]))
            add_column(walk, table, k, table->headings[k]);
}

static int64_t samples_in_file(const PdColumnWalk *walk) {
    return walk->samples->places ? walk->samples->file_count : walk->samples->count;
}

static PdHdfVariables look_into(PdColumnWalk *walk, const char *data) {
    PdHdfVariables found = {0};
    if (goes_on(walk))
        pd_scope_fail(&walk->reading->scope,
                      pd_find_hdf_variables(arena_of(walk), walk->reading->problem->source->path,
                                            data, walk->option, (int)samples_in_file(walk),
                                            &found));
    return goes_on(walk) ? found : (PdHdfVariables){0};
}

static void add_vector(PdColumnWalk *walk, const char *given, const char *name,
                       bool is_categorical) {
    if (!is_wanted(walk, name)) return;
    PdData data = pd_read_data(walk->reading, given, walk->option);
    hand_over(walk, (PdWalkedColumn){name, given,
                                     .values = pd_match_data(walk->reading, &data, walk->samples),
                                     .is_categorical = is_categorical});
}

static void add_matrix(PdColumnWalk *walk, const char *given, PdHdfVariables found) {
    int64_t m = walk->samples->count;
    if (found.shape[0] == found.shape[1])
        WARN(walk,
             "--%s, %s, is square, and is read as samples by %s, as h5ls shows it; if R or "
             "Julia wrote it, store its transpose",
             walk->option, given, walk->option);
    for (int64_t k = 0; k < found.count && goes_on(walk); k++) {
        double *numbers = (double *)found.matrix + k * samples_in_file(walk);
        for (int64_t i = 0; walk->samples->places && i < m; i++)
            numbers[i] = numbers[walk->samples->places[i]];
        walk->named++;
        hand_over(walk, (PdWalkedColumn){NULL, given, .values = {given, m, .numbers = numbers}});
    }
}

static void read_item(PdColumnWalk *walk, const char *given, const char *name) {
    PdArena *arena = arena_of(walk);
    PdHdfVariables found = look_into(walk, given);
    if (found.matrix) add_matrix(walk, given, found);
    if (!found.matrix && !found.headings)
        add_vector(walk, given, *name == '/' ? strrchr(name, '/') + 1 : name, found.is_categorical);
    size_t length = pd_data_file_length(given);
    const char *file = length ? pd_sprintf(arena, "%.*s", (int)length, given)
                              : walk->reading->problem->source->path;
    for (int64_t k = 0; found.headings && k < found.count && goes_on(walk); k++) {
        const char *heading = found.headings[k],
                   *column = pd_sprintf(arena, "%s:%s", given, heading);
        if (has_other_role(walk, file, heading) || is_pedigree(heading)) continue;
        if (pd_names_ids(heading))
            WARN(walk, "%s is taken for IDs; if it is a %s, name them all as %s:a,b,c", column,
                 walk->noun, given);
        else
            add_vector(walk, column, heading, look_into(walk, column).is_categorical);
    }
}

static bool names_whole_table(const char *given, PdDataList list) {
    return pd_names_text_table(given) && (!list.prefix || !given[list.prefix]);
}

static PdDataList split(PdScope *scope, const char *given, const char *option) {
    PdDataList list = pd_split_data(&scope->arena, given);
    for (int64_t k = 0; k < list.count && list.count > 1 && !names_whole_table(given, list); k++)
        if (!list.items[k][list.prefix])
            pd_refuse(scope, "--%s has an empty name in '%s'; write TABLE:a,b,c with no blanks",
                      option, given);
    return list;
}

PdData pd_read_listed_table(PdReading *reading, const char *given, const char *option) {
    PdScope *scope = &reading->scope;
    PdDataList list = split(scope, given, option);
    PdTable *table = pd_allocate(&scope->arena, 1, sizeof *table);
    if (pd_scope_code(scope)) return (PdData){0};
    if (!names_whole_table(given, list)) return pd_read_data(reading, list.items[0], option);
    size_t file = pd_data_file_length(given);
    const char *path = file ? pd_sprintf(&scope->arena, "%.*s", (int)file, given) : given;
    pd_scope_fail(scope, pd_table_read(&scope->arena, path, NULL, table));
    return column_data(table, -1, given, option);
}

void pd_walk_columns(PdColumnWalk *walk) {
    const PdOptions *options = walk->reading->options;
    PdDataList list = split(&walk->reading->scope, walk->given, walk->option);
    walk->others = pd_split_data(
        arena_of(walk), walk->given == options->targets ? options->covariates : options->targets);
    if (!goes_on(walk)) return;
    if (!pd_names_text_table(walk->given)) {
        for (int64_t k = 0; k < list.count; k++)
            read_item(walk, list.items[k],
                      list.items[k] + (list.items[k][list.prefix] ? list.prefix : 0));
        return;
    }
    if (!walk->table)
        walk->table = pd_read_listed_table(walk->reading, walk->given, walk->option).table;
    if (goes_on(walk) && names_whole_table(walk->given, list))
        read_whole_table(walk, walk->table);
    else
        read_named_columns(walk, walk->table, list);
}
