#include "io/source.h"

#include <limits.h>
#include <string.h>

#include "io/hdf5/kind.h"
#include "io/other_formats.h"
#include "io/plink/kind.h"

static const PdSourceKind *const kinds[] = {&pd_hdf5_source, &pd_plink_source};
enum { KIND_COUNT = sizeof kinds / sizeof(const PdSourceKind *) };

/* KIND_COUNT if there is none. Looking into a pipe would block. */
static int find_kind(const char *path) {
    struct stat status;
    int k = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? 0 : KIND_COUNT;
    while (k < KIND_COUNT && !kinds[k]->recognises(path)) k++;
    return k;
}

const PdSourceKind *pd_source_kind_of(const char *path) {
    int k = find_kind(path);
    return k < KIND_COUNT ? kinds[k] : NULL;
}

static bool is_file(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && !S_ISDIR(status.st_mode);
}

/* The last two are found only to be told how to convert them. */
const char *pd_problem_path(PdArena *arena, const char *path) {
    static const char *const extensions[] = {".bed", ".bed.gz", ".pgen"};
    for (size_t k = 0; k < sizeof extensions / sizeof *extensions && !is_file(path); k++) {
        const char *whole = pd_take_format(arena, "%s%s", path, extensions[k]);
        if (is_file(whole)) return whole;
    }
    return path;
}

bool pd_names_file(const char *path, const struct stat *file) {
    struct stat status;
    return stat(path, &status) == 0 && pd_is_one_file(&status, file);
}

pardal_code pd_source_open(PdComm *comm, PdArena *arena, const char *path,
                           const PdSourceRequest *request, const PdSource **source) {
    path = pd_problem_path(arena, path);
    PdScope scope = {.file = path, .failure = arena->code};
    int k = pd_require_file(&scope) && comm->rank == 0 ? find_kind(path) : 0;
    if (k == KIND_COUNT) pd_refuse_other_format(&scope);
    pardal_code code = pd_agree(comm, pd_scope_end(&scope));
    if (code) return code;
    pd_broadcast(comm, &k, sizeof k);
    return kinds[k]->open(comm, arena, path, request, source);
}

/* File names and dataset names may both hold colons, so the file system decides. */
size_t pd_data_file_length(const char *data) {
    char name[PATH_MAX];
    for (size_t length = strlen(data); length-- > 1;) {
        if (data[length] != ':' || length >= sizeof name) continue;
        memcpy(name, data, length);
        name[length] = '\0';
        if (is_file(name)) return length;
    }
    return 0;
}
