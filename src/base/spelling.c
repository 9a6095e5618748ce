#include "base/spelling.h"

#include <string.h>

/* tolower would follow the caller's locale. */
static char lower(char c) {
    return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

bool pd_is_among(const char *text, const char *words) {
    for (const char *word = words; word; word = strchr(word, '|'), word += word != NULL) {
        size_t k = 0;
        while (text[k] && word[k] != '|' && lower(text[k]) == word[k]) k++;
        if (!text[k] && (!word[k] || word[k] == '|')) return true;
    }
    return false;
}

bool pd_ends_with(const char *text, const char *end) {
    return strlen(text) >= strlen(end) && pd_is_among(text + strlen(text) - strlen(end), end);
}

bool pd_is_missing_label(const char *text) {
    char first = text[*text == '-'];
    if (first >= '0' && first <= '9') return false;
    return !*text || pd_is_among(text, "na|n/a|n.a.|<na>|nan|-nan|nat|null|\\n|.|?|#n/a|#na|"
                                       "#div/0!|#value!|#ref!|#num!|#name?|#null!");
}

bool pd_names_ids(const char *heading) {
    size_t length = strlen(heading);
    const char *end = heading + (length > 2 ? length - 3 : 0);
    return pd_is_among(end, "_id| id|.id|-id") ||
           pd_is_among(heading, "id|iid|eid|f.eid|id_2|sample|samples|sampleid|sample_name|"
                                "subject|subjectid|patient|patientid|individual|participant|"
                                "barcode|cell|index|_index|rownames|row.names");
}

bool pd_is_whole_number(const char *text) {
    text += *text == '-';
    return *text && !text[strspn(text, "0123456789")];
}

/* Moves past one character, and gives its plain form: itself, another, or 0 for none. */
static char plain_character(const unsigned char **next) {
    static const char latin_1[] = "aaaaaaaceeeeiiiidnoooooxouuuuyts"
                                  "aaaaaaaceeeeiiiidnooooo/ouuuuyty";
    const unsigned char *c = *next;
    bool follows = (c[1] & 0xc0) == 0x80;
    if (follows && (c[0] == 0xc3 || c[0] == 0xcc)) { /* U+00C0 on, and combining accents */
        *next += 2;
        return (char)(c[0] == 0xc3 ? latin_1[c[1] - 0x80] : 0);
    }
    if (c[0] == 0xef && (c[1] == 0xbc || c[1] == 0xbd) && (c[2] & 0xc0) == 0x80) { /* full width */
        *next += 3;
        return lower((char)(' ' + (c[1] - 0xbc) * 64 + c[2] - 0x80));
    }
    *next += 1;
    return (char)(c[0] <= ' ' ? 0 : lower((char)c[0]));
}

static char *write_skeleton(const char *text, char *start) {
    char *end = start;
    for (const unsigned char *next = (const unsigned char *)text; *next;) {
        char c = plain_character(&next);
        if (c && (c != '0' || end > start)) *end++ = c;
    }
    if (end - start > 2 && end[-2] == '.' && end[-1] == '0') end--;
    while (end > start && end[-1] == '.') end--;
    *end = '\0';
    return end + 1;
}

const char **pd_skeletons(PdArena *arena, const char *const *texts, int64_t count) {
    int64_t bytes = 0;
    for (int64_t k = 0; k < count; k++) bytes += texts[k] ? (int64_t)strlen(texts[k]) + 1 : 0;
    const char **skeletons = pd_allocate(arena, count, sizeof *skeletons);
    char *next = pd_allocate(arena, bytes, 1);
    for (int64_t k = 0; next && k < count; k++)
        if (texts[k]) skeletons[k] = next, next = write_skeleton(texts[k], next);
    return next ? skeletons : NULL;
}

const char *pd_find_lookalike(PdArena *arena, const char *text, const char *const *texts,
                              int64_t count) {
    const char **own = pd_skeletons(arena, &text, 1), **others = pd_skeletons(arena, texts, count);
    for (int64_t k = 0; own && others && k < count; k++)
        if (others[k] && strcmp(others[k], *own) == 0) return texts[k];
    return NULL;
}
