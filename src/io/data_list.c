#include "io/data_list.h"

#include <string.h>

#include "base/options.h"
#include "io/source.h"

/* A table inside an HDF5 file ends at a colon too, as in FILE:/obs:age. */
static size_t prefix_length(const char *data) {
    size_t file = pd_data_file_length(data), prefix = file ? file + 1 : 0;
    if (file && data[prefix] != '/') return prefix;
    for (size_t k = prefix; data[k] && data[k] != ','; k++)
        if (data[k] == ':') prefix = k + 1;
    return prefix;
}

PdDataList pd_split_repeated(PdArena *arena, const char *data) {
    if (!data) return (PdDataList){0};
    PdDataList list = {.count = 1};
    for (const char *c = data; *c; c++) list.count += *c == *PD_DATA_SEPARATOR;
    char *rest = pd_duplicate_text(arena, data);
    list.items = pd_allocate(arena, list.count, sizeof *list.items);
    if (arena->code) return (PdDataList){0};
    for (int64_t k = 0; k < list.count; k++) list.items[k] = strsep(&rest, PD_DATA_SEPARATOR);
    return list;
}

static PdDataList split_columns(PdArena *arena, const char *data) {
    struct stat status;
    bool is_file = strchr(data, '.') && stat(data, &status) == 0;
    PdDataList list = {.count = 1, .prefix = is_file ? strlen(data) : prefix_length(data)};
    const char *next = data + list.prefix;
    for (const char *c = next; *c; c++) list.count += *c == ',';
    list.items = pd_allocate(arena, list.count, sizeof *list.items);
    for (int64_t k = 0; list.items && k < list.count; k++) {
        next += strspn(next, " ");
        size_t length = strcspn(next, ","), kept = length;
        while (kept > 0 && next[kept - 1] == ' ') kept--;
        list.items[k] = pd_sprintf(arena, "%.*s%.*s", (int)list.prefix, data, (int)kept, next);
        next += length + (next[length] == ',');
    }
    return arena->code ? (PdDataList){0} : list;
}

PdDataList pd_split_data(PdArena *arena, const char *data) {
    PdDataList parts = pd_split_repeated(arena, data), all = {0};
    if (parts.count == 1) return split_columns(arena, data);
    for (int64_t k = 0; k < parts.count; k++) {
        PdDataList list = split_columns(arena, parts.items[k]);
        all.items =
            pd_reallocate(arena, all.items, all.count, all.count + list.count, sizeof *all.items);
        if (arena->code) return (PdDataList){0};
        for (int64_t item = 0; item < list.count; item++) all.items[all.count++] = list.items[item];
    }
    return all;
}
