#include "io/hdf5/file_list.h"

#include <string.h>

#include "base/error.h"
#include "base/spelling.h"
#include "io/table/public.h"

bool pd_names_file_list(const char *path) {
    return pd_ends_with(path, ".h5list");
}

pardal_code pd_read_file_list(PdArena *arena, const char *path, PdFileList *list) {
    *list = (PdFileList){0};
    PdText text;
    pardal_code code = pd_read_bytes(arena, path, &text);
    if (!code) code = pd_decode_text(arena, path, &text);
    if (code) return code;
    int64_t lines = 1;
    for (size_t k = 0; k < text.length; k++) lines += text.bytes[k] == '\n';
    list->files = pd_allocate(arena, lines, sizeof *list->files);
    const char *slash = strrchr(path, '/');
    int folder = slash ? (int)(slash + 1 - path) : 0;
    for (char *rest = text.bytes; rest && !arena->code;) {
        char *line = strsep(&rest, "\n");
        const char *name = line[strspn(line, " \t")] == '#' ? "" : pd_trimmed(line);
        if (*name)
            list->files[list->count++] =
                pd_sprintf(arena, "%.*s%s", *name == '/' ? 0 : folder, path, name);
    }
    if (arena->code || list->count) return arena->code;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "%s names no file; give it a line for each HDF5 file, in the order of their "
                   "columns",
                   path);
}
