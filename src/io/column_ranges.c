#include "io/column_ranges.h"

#include <string.h>
#include <strings.h>

#include "base/encoding.h"
#include "io/data.h"
#include "io/data_list.h"
#include "io/hdf5/public.h"

typedef struct {
    const char *const *at;
    int64_t count;
} Headings;

/* Of the table that `prefix` names. What cannot be read has none, and is refused when it is read.
 */
static Headings headings_of(const PdReading *reading, PdArena *scratch, const char *data,
                            size_t prefix, const char *option) {
    const PdSource *source = reading->problem->source;
    const char *place = prefix   ? pd_sprintf(scratch, "%.*s", (int)prefix - 1, data)
                        : source ? source->sample_table
                                 : NULL;
    PdTable table;
    PdHdfVariables found = {0};
    if (!place) return (Headings){0};
    if (!prefix || pd_names_text_table(data))
        return pd_table_read(scratch, place, NULL, &table)
                   ? (Headings){0}
                   : (Headings){table.headings, table.columns};
    return pd_find_hdf_variables(scratch, reading->scope.file, place, option, 0, &found) ||
                   !found.headings
               ? (Headings){0}
               : (Headings){found.headings, found.count};
}

static int64_t place_of(PdArena *scratch, Headings headings, const char *name, size_t length) {
    name = pd_as_utf8(scratch, pd_sprintf(scratch, "%.*s", (int)length, name));
    for (int exact = 1; exact >= 0; exact--)
        for (int64_t k = 0; k < headings.count; k++)
            if ((exact ? strcmp : strcasecmp)(headings.at[k], name) == 0) return k;
    return -1;
}

/* Headings may hold hyphens of their own, so each one is tried. */
static const char *expand_name(PdScope *scope, PdArena *scratch, Headings headings,
                               const char *name, const char *option) {
    if (place_of(scratch, headings, name, strlen(name)) >= 0) return name;
    for (const char *hyphen = strchr(name, '-'); hyphen; hyphen = strchr(hyphen + 1, '-')) {
        int64_t first = place_of(scratch, headings, name, (size_t)(hyphen - name)),
                last = place_of(scratch, headings, hyphen + 1, strlen(hyphen + 1));
        if (first < 0 || last < 0) continue;
        if (last < first)
            pd_refuse(scope,
                      "--%s has the range %s, but '%s' stands before '%s' in the table; swap them",
                      option, name, headings.at[last], headings.at[first]);
        size_t bytes = 1;
        for (int64_t k = first; k <= last; k++) {
            bytes += strlen(headings.at[k]) + 1;
            if (!*headings.at[k] || strchr(headings.at[k], ','))
                pd_refuse(
                    scope,
                    "--%s has the range %s, in which a heading is empty or has a comma; rename it",
                    option, name);
        }
        char *list = pd_allocate(scratch, (int64_t)bytes, 1), *next = list;
        for (int64_t k = first; list && k <= last; k++)
            next = stpcpy(stpcpy(next, k > first ? "," : ""), headings.at[k]);
        return list ? list : name;
    }
    return name;
}

static const char *expand_part(PdReading *reading, PdArena *scratch, const char *data,
                               const char *option) {
    PdDataList list = pd_split_data(scratch, data);
    if (!list.count || !strchr(data + list.prefix, '-')) return data;
    Headings headings = headings_of(reading, scratch, data, list.prefix, option);
    const char *all = pd_sprintf(scratch, "%.*s", (int)list.prefix, data);
    for (int64_t k = 0; k < list.count; k++) {
        const char *before = all;
        all = pd_sprintf(
            scratch, "%s%s%s", all, k ? "," : "",
            expand_name(&reading->scope, scratch, headings, list.items[k] + list.prefix, option));
        if (!scratch->code) pd_free(scratch, before);
    }
    return headings.count ? all : data;
}

const char *pd_expand_ranges(PdReading *reading, const char *data, const char *option) {
    if (!data || !strchr(data, '-')) return data;
    PdArena scratch = {0};
    PdDataList parts = pd_split_repeated(&scratch, data);
    const char *all = "";
    for (int64_t k = 0; k < parts.count; k++)
        all = pd_sprintf(&scratch, "%s%s%s", all, k ? PD_DATA_SEPARATOR : "",
                         expand_part(reading, &scratch, parts.items[k], option));
    const char *expanded = pd_duplicate_text(&reading->problem->arena, all);
    pd_scope_fail(&reading->scope, scratch.code ? scratch.code : reading->problem->arena.code);
    pd_arena_free(&scratch);
    return pd_scope_code(&reading->scope) ? data : expanded;
}
