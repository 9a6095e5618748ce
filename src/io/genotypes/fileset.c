#include "io/genotypes/fileset.h"

#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "base/spelling.h"
#include "io/table/public.h"

enum { MOST_FILESETS = 10000 };

#define ENDINGS(...) ((const char *const[]){__VA_ARGS__, NULL})

bool pd_names_genotypes(const char *path) {
    return pd_ends_with(path, ".bed") || pd_ends_with(path, ".pgen") || pd_ends_with(path, ".bgen");
}

bool pd_names_fileset_list(const char *path) {
    return pd_ends_with(path, ".bedlist") || pd_ends_with(path, ".pgenlist") ||
           pd_ends_with(path, ".bgenlist");
}

/* The first that exists; else NULL. */
static const char *find_with(PdArena *arena, const char *stem, const char *const *endings) {
    for (; *endings; endings++) {
        const char *path = pd_sprintf(arena, "%s%s", stem, *endings);
        if (access(path, F_OK) == 0) return path;
    }
    return NULL;
}

const char *pd_complete_prefix(PdArena *arena, const char *prefix) {
    return find_with(arena, prefix, ENDINGS(".bed", ".pgen", ".bgen"));
}

static const char *companion(PdArena *arena, const char *stem, const char *const *endings) {
    const char *found = find_with(arena, stem, endings);
    return found ? found : pd_sprintf(arena, "%s%s", stem, *endings);
}

static PdFileset named_after(PdArena *arena, const char *path) {
    if (arena->code) return (PdFileset){0};
    const char *stem = pd_sprintf(arena, "%.*s", (int)(strrchr(path, '.') - path), path);
    PdFileset set = {.genotypes = path};
    if (pd_ends_with(path, ".bgen")) {
        const char *samples =
            find_with(arena, stem, ENDINGS(".sample", ".bgen.sample", ".sample.gz"));
        set.variants = path, set.samples = samples ? samples : path;
    } else if (pd_ends_with(path, ".pgen")) {
        set.variants = companion(
            arena, stem, ENDINGS(".pvar", ".pvar.zst", ".pvar.gz", ".bim", ".bim.zst", ".bim.gz"));
        set.samples = companion(arena, stem, ENDINGS(".psam", ".psam.gz", ".fam", ".fam.gz"));
    } else {
        set.variants = companion(arena, stem, ENDINGS(".bim", ".bim.gz", ".bim.zst"));
        set.samples = companion(arena, stem, ENDINGS(".fam", ".fam.gz"));
    }
    return set;
}

static const char *beside(PdArena *arena, const char *list, const char *name) {
    const char *slash = strrchr(list, '/');
    int folder = slash && *name != '/' ? (int)(slash + 1 - list) : 0;
    return pd_sprintf(arena, "%.*s%s", folder, list, name);
}

/* NAME, NAME.bed or the like, the three files as in PLINK's --merge-list, or a BGEN file and its
 * .sample. */
static PdFileset parse_entry(PdArena *arena, const char *list, char *line) {
    char copy[3 * PATH_MAX] = "", *rest = copy;
    if (strlen(line) < sizeof copy) memcpy(copy, line, strlen(line) + 1);
    const char *words[4];
    for (int k = 0; k < 4; k++) words[k] = pd_next_word(&rest);
    bool is_bgen = words[0] && pd_ends_with(words[0], ".bgen");
    if (words[2 - is_bgen] && !words[3 - is_bgen] && pd_names_genotypes(words[0]))
        return (PdFileset){.genotypes = beside(arena, list, words[0]),
                           .variants = beside(arena, list, words[!is_bgen]),
                           .samples = beside(arena, list, words[2 - is_bgen])};
    const char *path = beside(arena, list, pd_trimmed(line));
    if (pd_names_genotypes(path)) return named_after(arena, path);
    const char *whole = pd_complete_prefix(arena, path);
    return named_after(arena, whole ? whole : pd_sprintf(arena, "%s.bed", path));
}

static pardal_code parse_list(PdArena *arena, const char *path, PdText text, PdFilesets *list) {
    int64_t lines = 1;
    for (size_t k = 0; k < text.length; k++) lines += text.bytes[k] == '\n';
    if (lines > MOST_FILESETS + 1)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "%s has over %d lines, the most for a list; merge some filesets", path,
                       MOST_FILESETS);
    *list = (PdFilesets){pd_allocate(arena, lines, sizeof *list->sets), 0};
    for (char *rest = text.bytes; rest && !arena->code;) {
        char *line = strsep(&rest, "\n");
        if (!pd_is_idle_line(line) && *line != '#')
            list->sets[list->count++] = parse_entry(arena, path, line);
    }
    if (arena->code || list->count) return arena->code;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "%s names no fileset; give it a line NAME.bed, NAME.pgen or NAME.bgen for each",
                   path);
}

pardal_code pd_list_filesets(PdArena *arena, const char *path, PdFilesets *list) {
    if (pd_names_genotypes(path)) {
        PdFileset only = named_after(arena, path);
        *list = (PdFilesets){pd_duplicate(arena, &only, 1, sizeof only), 1};
        return arena->code;
    }
    PdText text;
    pardal_code code = pd_read_bytes(arena, path, &text);
    if (!code) code = pd_decode_text(arena, path, &text);
    return code ? code : parse_list(arena, path, text, list);
}
