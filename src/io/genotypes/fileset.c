#include "io/genotypes/fileset.h"

#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "base/spelling.h"
#include "io/table/public.h"

enum { MOST_FILESETS = 10000 };

static const char *companion(PdArena *arena, const char *bed, const char *extension) {
    int stem = (int)(strlen(bed) - strlen(".bed"));
    const char *plain = pd_take_format(arena, "%.*s%s", stem, bed, extension);
    if (access(plain, F_OK) == 0) return plain;
    const char *gzipped = pd_take_format(arena, "%s.gz", plain);
    return access(gzipped, F_OK) == 0 ? gzipped : plain;
}

static PdFileset named_after(PdArena *arena, const char *bed) {
    if (arena->code) return (PdFileset){0};
    return (PdFileset){
        .bed = bed, .bim = companion(arena, bed, ".bim"), .fam = companion(arena, bed, ".fam")};
}

static const char *beside(PdArena *arena, const char *list, const char *name, const char *suffix) {
    const char *slash = strrchr(list, '/');
    int folder = slash && *name != '/' ? (int)(slash + 1 - list) : 0;
    return pd_take_format(arena, "%.*s%s%s", folder, list, name, suffix);
}

/* A name may hold blanks, so only the line's ends are trimmed. */
static char *trimmed(char *line) {
    line += strspn(line, " \t");
    char *end = line + strlen(line);
    while (end > line && (end[-1] == ' ' || end[-1] == '\t')) end--;
    if (end - line > 2 && *line == '"' && end[-1] == '"') line++, end--;
    *end = '\0';
    return line;
}

/* NAME, NAME.bed, or the three files as in PLINK's --merge-list. */
static PdFileset parse_entry(PdArena *arena, const char *list, char *line) {
    char copy[3 * PATH_MAX] = "", *rest = copy;
    if (strlen(line) < sizeof copy) memcpy(copy, line, strlen(line) + 1);
    const char *words[4];
    for (int k = 0; k < 4; k++) words[k] = pd_next_word(&rest);
    if (words[2] && !words[3] && pd_ends_with(words[0], ".bed"))
        return (PdFileset){.bed = beside(arena, list, words[0], ""),
                           .bim = beside(arena, list, words[1], ""),
                           .fam = beside(arena, list, words[2], "")};
    line = trimmed(line);
    return named_after(arena, beside(arena, list, line, pd_ends_with(line, ".bed") ? "" : ".bed"));
}

pardal_code pd_parse_bedlist(PdArena *arena, const char *path, PdText text, PdFilesets *list) {
    int64_t lines = 1;
    for (size_t k = 0; k < text.length; k++) lines += text.bytes[k] == '\n';
    if (lines > MOST_FILESETS + 1)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "%s has over %d lines, the most for a .bedlist; merge some filesets", path,
                       MOST_FILESETS);
    *list = (PdFilesets){pd_take(arena, lines, sizeof *list->sets), 0};
    for (char *rest = text.bytes; rest && !arena->code;) {
        char *line = strsep(&rest, "\n");
        if (!pd_is_idle_line(line) && *line != '#')
            list->sets[list->count++] = parse_entry(arena, path, line);
    }
    if (arena->code || list->count) return arena->code;
    return pd_fail(PARDAL_ERROR_INPUT, "%s names no fileset; give it a line NAME.bed for each",
                   path);
}

pardal_code pd_list_filesets(PdArena *arena, const char *path, PdFilesets *list) {
    if (pd_ends_with(path, ".bed")) {
        PdFileset only = named_after(arena, path);
        *list = (PdFilesets){pd_take_copy(arena, &only, 1, sizeof only), 1};
        return arena->code;
    }
    PdText text;
    pardal_code code = pd_read_bytes(arena, path, &text);
    if (!code) code = pd_decode_text(arena, path, &text);
    return code ? code : pd_parse_bedlist(arena, path, text, list);
}
