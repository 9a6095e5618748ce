#include "io/shell_word.h"

#include <stdio.h>
#include <string.h>

#include "base/encoding.h"

/* A log cannot show such bytes as they are, so the shell is left to make them. */
static const char *escaped_word(PdArena *arena, const char *prefix, const char *path) {
    char *word = pd_allocate(arena, 4 * (int64_t)strlen(path) + 1, 1), *next = word;
    for (const unsigned char *c = (const unsigned char *)path; word && *c; c++)
        next += snprintf(next, 5, *c < ' ' || *c > '~' || strchr("'\\", *c) ? "\\%03o" : "%c", *c);
    return pd_sprintf(arena, "$'%s%s'", prefix, word ? word : "");
}

static bool is_printable(const char *text) {
    for (const unsigned char *c = (const unsigned char *)text; *c; c++)
        if (*c < ' ' || *c == 0x7f) return false;
    return pd_write_utf8(NULL, text, strlen(text)) == strlen(text);
}

const char *pd_shell_word(PdArena *arena, const char *path) {
    const char *prefix = path[0] == '-' ? "./" : "";
    if (!path[strspn(path, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./")])
        return pd_sprintf(arena, "%s%s", prefix, path);
    if (!is_printable(path)) return escaped_word(arena, prefix, path);
    char *word = pd_allocate(arena, 4 * (int64_t)strlen(path) + 1, 1), *next = word;
    for (; word && *path; path++)
        next = *path == '\'' ? stpcpy(next, "'\\''") : (*next = *path, next + 1);
    return pd_sprintf(arena, "'%s%s'", prefix, word ? word : "");
}
