#include "io/id_lists.h"

#include <string.h>

#include "base/spelling.h"
#include "io/id_lookup.h"
#include "io/table/public.h"

typedef struct {
    char **at;
    int64_t count, blanks;
} Lines;

/* Those that are not idle, without blanks at their ends. */
static Lines read_lines(PdScope *scope, PdArena *arena, const char *path) {
    PdText text;
    pardal_code code = pd_read_bytes(arena, path, &text);
    if (!code) code = pd_decode_text(arena, path, &text);
    pd_scope_fail(scope, code);
    if (code) return (Lines){0};
    int64_t most = 1;
    Lines lines = {0};
    for (size_t k = 0; k < text.length; k++)
        most += text.bytes[k] == '\n',
            lines.blanks += text.bytes[k] == ' ' || text.bytes[k] == '\t';
    lines.at = pd_allocate(arena, most, sizeof *lines.at);
    for (char *rest = text.bytes; rest && lines.at;) {
        char *line = strsep(&rest, "\n");
        if (!pd_is_idle_line(line)) lines.at[lines.count++] = pd_trimmed(line);
    }
    return lines;
}

/* A spreadsheet saves a list with commas or semicolons. */
static void part_at_commas(char *line) {
    if (strpbrk(line, " \t")) return;
    while ((line = strpbrk(line, ",;"))) *line = ' ';
}

enum { MOST_WORDS = 8 };

static int split(char *line, const char *words[MOST_WORDS]) {
    part_at_commas(line);
    int count = 0;
    while (count < MOST_WORDS && (words[count] = pd_next_word(&line))) count++;
    return count;
}

/* Where a header has FID and IID; -1 for one that it lacks. */
typedef struct {
    int fid, iid;
} Header;

static Header read_header(const char *const *words, int count) {
    Header header = {-1, -1};
    for (int k = count - 1; k >= 0; k--) {
        if (pd_is_among(words[k], "fid|#fid|id_1")) header.fid = k;
        if (pd_is_among(words[k], "iid|#iid|id_2")) header.iid = k;
    }
    return header;
}

static void note_unknown(PdListFit *fit, PdArena *arena, const char *fid, const char *id) {
    if (fit->unknown++ == 0)
        fit->example = pd_sprintf(arena, "%.80s%s%.80s", fid ? fid : "", fid ? " " : "", id);
}

static void look_up(PdArena *scratch, PdArena *arena, PdIds samples, PdIds listed, bool *is_listed,
                    PdListFit *fit) {
    if (!listed.count) return;
    PdIdLookup lookup = pd_look_up_listed(scratch, samples, listed);
    bool *is_used = pd_allocate(scratch, listed.count, sizeof *is_used);
    for (int64_t i = 0; i < samples.count && !scratch->code; i++)
        if (lookup.entry[i] >= 0) is_listed[i] = is_used[lookup.entry[i]] = true;
    for (int64_t k = 0; k < listed.count && !scratch->code; k++) {
        int64_t first = pd_find_text(&lookup.index, lookup.offered[k]);
        if (first < 0 || !is_used[first])
            note_unknown(fit, arena, listed.fid ? listed.fid[k] : NULL, listed.iid[k]);
    }
    fit->count += listed.count;
}

PdListFit pd_find_listed_samples(PdReading *reading, const char *path, PdIds samples,
                                 bool *is_listed) {
    PdArena scratch = {0};
    Lines lines = read_lines(&reading->scope, &scratch, path);
    PdTextIndex iids = pd_index_texts(&scratch, samples.iid, samples.count);
    PdIds alone = {.iid = pd_allocate(&scratch, lines.count, sizeof(char *))},
          pairs = {.iid = pd_allocate(&scratch, lines.count, sizeof(char *)),
                   .fid = pd_allocate(&scratch, lines.count, sizeof(char *))};
    Header header = {-1, -1};
    for (int64_t k = 0; k < lines.count && !scratch.code; k++) {
        /* Outside PLINK's files, an ID may hold blanks and commas. */
        const char *words[MOST_WORDS] = {lines.at[k]};
        bool is_id = pd_find_text(&iids, lines.at[k]) >= 0;
        int count = is_id ? 1 : split(lines.at[k], words);
        if (k == 0 && !is_id && (header = read_header(words, count)).iid >= 0) continue;
        Header own = header.iid >= 0 && header.iid < count && header.fid < count
                         ? header
                         : (Header){count > 1 ? 0 : -1, count > 1};
        if (count > 0 && own.fid < 0) alone.iid[alone.count++] = words[own.iid];
        if (count > 0 && own.fid >= 0)
            pairs.fid[pairs.count] = words[own.fid], pairs.iid[pairs.count++] = words[own.iid];
    }
    PdListFit fit = {0};
    look_up(&scratch, &reading->scope.arena, samples, pairs, is_listed, &fit);
    look_up(&scratch, &reading->scope.arena, samples, alone, is_listed, &fit);
    pd_scope_fail(&reading->scope, scratch.code);
    pd_arena_free(&scratch);
    return fit;
}

typedef struct {
    PdTextIndex index;
    bool *is_used, *is_listed;
} Search;

static void try_name(Search *search, int64_t column, const char *name) {
    int64_t place = pd_find_text(&search->index, name);
    if (place >= 0) search->is_listed[column] = search->is_used[place] = true;
}

static void try_variant(void *search, int64_t column, const PdVariant *variant) {
    try_name(search, column, variant->id);
}

static pardal_code try_columns(const PdSource *source, PdArena *scratch, Search *search) {
    PdSelection all = {0, source->n, NULL};
    if (pd_holds_variants(source))
        return source->kind->visit_variants(source, all, (PdVariantVisitor){try_variant, search});
    const char **names = NULL;
    pardal_code code = source->kind->read_names(source, scratch, all, &names);
    for (int64_t j = 0; j < source->n && !code; j++) try_name(search, j, names[j]);
    return code;
}

static bool was_used(const Search *search, const char *id) {
    return search->is_used[pd_find_text(&search->index, id)];
}

PdListFit pd_find_listed_columns(PdReading *reading, const char *path, bool *is_listed) {
    const PdSource *source = reading->problem->source;
    PdScope *scope = &reading->scope;
    PdArena scratch = {0};
    Lines lines = read_lines(scope, &scratch, path);
    const char **ids = pd_allocate(&scratch, lines.count + lines.blanks, sizeof *ids);
    Search search = {.is_used = pd_allocate(&scratch, lines.count + lines.blanks, sizeof(bool))};
    search.is_listed = is_listed;
    PdListFit fit = {0};
    bool whole_lines = !pd_holds_variants(source);
    for (int64_t k = 0; k < lines.count && !scratch.code; k++) {
        if (whole_lines) ids[fit.count++] = lines.at[k];
        for (const char *word = NULL; !whole_lines && (word = pd_next_word(&lines.at[k]));)
            ids[fit.count++] = word;
    }
    search.index = pd_index_texts(&scratch, ids, fit.count);
    if (!scratch.code && !pd_scope_code(scope))
        pd_scope_fail(scope, try_columns(source, &scratch, &search));
    for (int64_t k = 0; k < fit.count && !scratch.code; k++)
        if (!was_used(&search, ids[k])) note_unknown(&fit, &scope->arena, NULL, ids[k]);
    pd_scope_fail(scope, scratch.code);
    pd_arena_free(&scratch);
    return fit;
}
