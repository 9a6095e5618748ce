#include "io/data.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/monitor.h"
#include "base/number.h"
#include "base/spelling.h"
#include "io/formats.h"
#include "io/genotypes/public.h"
#include "io/id_lookup.h"
#include "io/sample_list.h"
#include "io/table/public.h"

static bool has_table_extension(const char *path) {
    const char *dot = strrchr(path, '.');
    return dot && pd_is_among(dot + 1, "csv|tsv|txt|tab|gz|xlsx|xls|pheno|phen|phe|cov|covar|fam");
}

/* The length of the TABLE in DATA; 0 if it names none. A name that is no file's may be a column's,
 * so only its extension shows that a table was meant. */
static size_t table_length(const char *data) {
    char path[PATH_MAX];
    size_t length = pd_data_file_length(data);
    const char *colon = strrchr(data, ':'), *dot = strrchr(data, '.');
    struct stat status;
    bool exists = length > 0 || (dot && !strchr(dot, '/') && stat(data, &status) == 0);
    if (length == 0) length = colon && !exists ? (size_t)(colon - data) : strlen(data);
    if (length >= sizeof path) return 0;
    snprintf(path, sizeof path, "%.*s", (int)length, data);
    if (exists) return pd_source_kind_of(path) ? 0 : length;
    return has_table_extension(path) ? length : 0;
}

bool pd_names_text_table(const char *data) {
    return table_length(data) > 0;
}

bool pd_is_own_data(const char *data) {
    return !pd_names_text_table(data) && pd_data_file_length(data) == 0;
}

/* A table of FID and IID alone gives its IIDs, which are later refused as a list of samples. */
static pardal_code find_only_column(PdArena *arena, const PdTable *table, int64_t *column) {
    *column = 1;
    bool is_list = table->columns == 2 && pd_is_among(table->headings[0], "fid") &&
                   pd_is_among(table->headings[1], "iid");
    return is_list ? PARDAL_OK : pd_table_only_column(arena, table, column);
}

static PdData read_table(PdScope *scope, const char *given, const char *option) {
    PdArena *arena = &scope->arena;
    size_t length = table_length(given);
    const char *path = pd_sprintf(arena, "%.*s", (int)length, given),
               *heading = given[length] && given[length + 1] ? given + length + 1 : NULL;
    PdTable *table = pd_allocate(arena, 1, sizeof *table);
    PdData data = {given, option, {.name = given}, table, 0};
    pardal_code code = pd_scope_code(scope);
    if (!code) code = pd_table_read(arena, path, heading, table);
    if (!code)
        code = heading ? pd_table_find_column(arena, table, heading, &data.column)
                       : find_only_column(arena, table, &data.column);
    if (!code) code = pd_table_ids(arena, table, data.column, (PdIds){0}, &data.vector.ids);
    if (!code) data.vector.length = data.vector.count = table->rows;
    if (!code && pd_table_begins_with_word(table, data.column))
        data.vector.name = pd_sprintf(arena, "%s (whose line %u may give units)", given,
                                      table->cells.rows[0].line);
    pd_scope_fail(scope, code);
    return data;
}

PdData pd_read_part(PdReading *reading, const char *data, const char *option, PdSelection entries) {
    const PdSource *source = reading->problem->source;
    PdScope *scope = &reading->scope;
    PdData read = {.given = data, .option = option};
    if (!pd_scope_code(scope))
        pd_scope_fail(scope, source->kind->read_vector(source, &scope->arena, data, option, entries,
                                                       &read.vector));
    return read;
}

PdData pd_read_data(PdReading *reading, const char *data, const char *option) {
    if (pd_names_text_table(data)) return read_table(&reading->scope, data, option);
    const char *own_table = reading->problem->source->sample_table;
    if (!own_table || pd_data_file_length(data) || strpbrk(data, "/:."))
        return pd_read_part(reading, data, option, PD_WHOLE);
    return read_table(&reading->scope, pd_sprintf(&reading->scope.arena, "%s:%s", own_table, data),
                      option);
}

static void pick_from_table(PdReading *reading, const PdData *data, PdValues *values) {
    PdArena *arena = &reading->scope.arena;
    int64_t *entry = pd_duplicate(arena, values->match.entry, values->count, sizeof *entry);
    double *numbers = pd_allocate_reals(arena, values->count);
    values->texts = pd_allocate(arena, values->count, sizeof *values->texts);
    if (arena->code) return;
    PdTable table = *data->table;
    table.is_plink |=
        pd_holds_variants(reading->problem->source) && table.layout.header == PD_NO_HEADER;
    pd_settle_plink_codes(reading, &table, data->column, entry, values->count, data->option,
                          values->label);
    for (int64_t k = 0; k < values->count; k++) {
        const char *cell = entry[k] < 0 ? "" : pd_cell(&table.cells, entry[k], data->column);
        values->texts[k] = pd_table_is_missing(&table, cell) ? NULL : cell;
    }
    values->not_numbers =
        pd_table_numbers(arena, &table, data->column, entry, values->count, numbers);
    values->numbers = values->not_numbers ? NULL : numbers;
    pd_free(arena, entry);
}

/* Strings may hold numbers, as those of a frame with one stray cell do. */
static void read_strings_as_numbers(PdArena *arena, PdValues *values) {
    double *numbers = pd_allocate_reals(arena, values->count);
    for (int64_t k = 0; numbers && k < values->count && !values->not_numbers; k++) {
        const char *text = values->texts[k];
        numbers[k] = text ? pd_real_of(text) : NAN;
        if (text && isnan(numbers[k]))
            values->not_numbers = pd_sprintf(
                arena, "%s, has '%.80s', which is not a number; correct it", values->label, text);
    }
    values->numbers = values->not_numbers ? NULL : numbers;
}

static void pick_from_vector(PdArena *arena, const PdVector *vector, PdValues *values) {
    int64_t count = values->count;
    double *numbers = vector->numbers ? pd_allocate_reals(arena, count) : NULL;
    int64_t *integers = vector->integers ? pd_allocate_integers(arena, count) : NULL;
    const char **texts = vector->texts ? pd_allocate(arena, count, sizeof *texts) : NULL;
    double *parts = vector->parts ? pd_allocate_reals(arena, 2 * count) : NULL;
    for (int64_t k = 0; k < count; k++) {
        int64_t entry = values->match.entry ? values->match.entry[k] : k;
        if (numbers) numbers[k] = entry < 0 ? NAN : vector->numbers[entry];
        for (int p = 0; parts && p < 2; p++)
            parts[2 * k + p] = entry < 0 ? NAN : vector->parts[2 * entry + p];
        if (integers && entry >= 0) integers[k] = vector->integers[entry];
        if (texts && entry >= 0) texts[k] = vector->texts[entry];
    }
    values->numbers = numbers, values->integers = integers, values->texts = texts;
    values->parts = parts, values->are_codes = numbers && texts;
    if (texts && !vector->numbers) read_strings_as_numbers(arena, values);
}

static bool is_in_own_file(const PdSource *source, const PdData *data) {
    struct stat status;
    if (!data->table) return pd_is_own_data(data->given);
    return source->sample_table && stat(data->table->path, &status) == 0 &&
           pd_names_file(source->sample_table, &status);
}

static PdEntries entries_of(PdReading *reading, const PdData *data) {
    if (data->vector.warning)
        pd_warn(reading->options, &reading->problem->comm, "%s", data->vector.warning);
    return (PdEntries){
        pd_sprintf(&reading->scope.arena, "--%s, %s", data->option, data->vector.name),
        data->vector.length, data->vector.ids, is_in_own_file(reading->problem->source, data)};
}

/* What follows the last _ of each, which is the IID if the IDs are FID_IID. */
static PdIds last_parts(PdArena *arena, PdIds ids) {
    const char **parts = pd_allocate(arena, ids.count, sizeof *parts);
    for (int64_t k = 0; parts && k < ids.count; k++)
        parts[k] = strrchr(ids.iid[k], '_') ? strrchr(ids.iid[k], '_') + 1 : "";
    return parts ? (PdIds){.count = ids.count, .iid = parts} : (PdIds){0};
}

static bool has_any(PdScope *scope, PdIds ids, PdIds wanted) {
    PdArena scratch = {0};
    bool any = !pd_scope_code(scope) && pd_look_up_ids(&scratch, wanted, ids).found > 0;
    pd_scope_fail(scope, scratch.code);
    pd_arena_free(&scratch);
    return any;
}

PdIds pd_find_table_ids(PdScope *scope, const PdTable *table, int64_t column, PdIds wanted) {
    PdArena *arena = &scope->arena;
    PdIds ids = {0};
    if (!pd_scope_code(scope))
        pd_scope_fail(scope, pd_table_ids(arena, table, column, wanted, &ids));
    if (!wanted.fid || has_any(scope, ids, wanted)) return ids;
    /* A column with no telling heading may hold them in another of PLINK's forms. */
    PdIds forms[] = {pd_joined_ids(arena, wanted), last_parts(arena, wanted)};
    for (size_t k = 0; k < sizeof forms / sizeof *forms && !pd_scope_code(scope); k++) {
        PdIds other = {0};
        pd_scope_fail(scope, pd_table_ids(arena, table, column, forms[k], &other));
        if (has_any(scope, other, forms[k])) return other;
    }
    return ids;
}

PdValues pd_match_data(PdReading *reading, const PdData *data, const PdSubjects *subjects) {
    PdScope *scope = &reading->scope;
    if (pd_scope_code(scope)) return (PdValues){0};
    PdEntries entries = entries_of(reading, data);
    if (data->table && strcmp(subjects->unit, "rows") == 0)
        pd_refuse_sample_list(
            reading, &(PdNamedColumn){data->given, data->option, data->table, data->column},
            subjects->ids);
    if (data->table && subjects->ids.count)
        entries.ids = pd_find_table_ids(scope, data->table, data->column, subjects->ids);
    PdValues values = {entries.label, subjects->count,
                       .match = pd_match(reading, subjects, &entries)};
    if (!values.match.entry) return (PdValues){0};
    if (!values.match.by) values.ids = entries.ids;
    if (data->table)
        pick_from_table(reading, data, &values);
    else
        pick_from_vector(&scope->arena, &data->vector, &values);
    return pd_scope_code(scope) ? (PdValues){0} : values;
}

PdValues pd_match_alike(PdReading *reading, const PdData *data, PdMatch match, int64_t count) {
    if (pd_scope_code(&reading->scope)) return (PdValues){0};
    PdValues values = {entries_of(reading, data).label, count, .match = match};
    pick_from_table(reading, data, &values);
    return pd_scope_code(&reading->scope) ? (PdValues){0} : values;
}

PdValues pd_part_values(PdReading *reading, const PdData *part, const PdSubjects *subjects) {
    PdScope *scope = &reading->scope;
    if (pd_scope_code(scope)) return (PdValues){0};
    PdEntries entries = entries_of(reading, part);
    pd_require_same_length(scope, subjects, &entries);
    PdValues values = {.label = entries.label, .count = part->vector.count};
    if (!pd_scope_code(scope)) pick_from_vector(&scope->arena, &part->vector, &values);
    return pd_scope_code(scope) ? (PdValues){0} : values;
}

const char *pd_absolute_data(PdArena *arena, const char *data) {
    char resolved[PATH_MAX];
    size_t length = pd_data_file_length(data);
    if (length == 0 && pd_names_text_table(data)) length = strlen(data);
    return length && realpath(pd_sprintf(arena, "%.*s", (int)length, data), resolved)
               ? pd_sprintf(arena, "%s%s", resolved, data + length)
               : data;
}
