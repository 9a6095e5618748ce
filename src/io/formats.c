#include "io/formats.h"

#include "io/genotypes/public.h"
#include "io/hdf5/public.h"
#include "io/other_formats.h"

static const PdSourceKind *const kinds[] = {&pd_hdf5_source, &pd_file_list_source,
                                            &pd_genotype_source};
enum { KIND_COUNT = sizeof kinds / sizeof(const PdSourceKind *) };

/* KIND_COUNT if there is none. */
static int find_kind(const char *path) {
    int k = 0;
    while (k < KIND_COUNT && !pd_is_of_kind(kinds[k], path)) k++;
    return k;
}

const PdSourceKind *pd_source_kind_of(const char *path) {
    int k = find_kind(path);
    return k < KIND_COUNT ? kinds[k] : NULL;
}

/* A gzipped .bed is found only to be told how to unpack it. */
const char *pd_problem_path(PdArena *arena, const char *path) {
    if (pd_is_file(path)) return path;
    const char *whole = pd_complete_prefix(arena, path);
    if (!whole) whole = pd_sprintf(arena, "%s.bed.gz", path);
    return pd_is_file(whole) ? whole : path;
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
