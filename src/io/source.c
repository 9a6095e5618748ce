#include "io/source.h"

#include <limits.h>
#include <string.h>

#include "io/hdf5/kind.h"
#include "io/other_formats.h"

static const PdSourceKind *const kinds[] = {&pd_hdf5_source};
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

pardal_code pd_source_open(PdComm *comm, PdArena *arena, const char *path,
                           const PdSourceRequest *request, const PdSource **source) {
    PdScope scope = {.file = path};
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
        struct stat status;
        if (stat(name, &status) == 0 && !S_ISDIR(status.st_mode)) return length;
    }
    return 0;
}
