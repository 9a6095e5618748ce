#include "io/hdf5/original_bytes.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/encoding.h"

static const char group[] = "original_bytes/";

static bool is_utf8(const char *text) {
    size_t length = strlen(text);
    return pd_write_utf8(NULL, text, length) == length;
}

/* Writes at most three bytes for each one, and returns the place after the NUL. */
static char *escape(char *next, const char *text) {
    for (const unsigned char *c = (const unsigned char *)text; *c; c++)
        next += snprintf(next, 4, *c < 0x80 && *c != '%' ? "%c" : "%%%02X", *c);
    *next = '\0';
    return next + 1;
}

static void unescape(char *text) {
    char *next = text;
    for (; *text; text++) {
        bool is_code =
            *text == '%' && isxdigit((unsigned char)text[1]) && isxdigit((unsigned char)text[2]);
        *next++ = (char)(is_code ? strtol((char[]){text[1], text[2], '\0'}, NULL, 16) : *text);
        if (is_code) text += 2;
    }
    *next = '\0';
}

int pd_entries_for_file(PdArena *arena, const PdEntry *entry, PdEntry stored[2]) {
    const char *const *texts = entry->values;
    int64_t room = 0;
    stored[0] = stored[1] = *entry;
    for (int64_t k = 0; entry->kind == PD_TEXT && k < entry->count; k++)
        if (!is_utf8(texts[k])) room += 2 * (3 * (int64_t)strlen(texts[k]) + 1);
    if (room == 0) return 1;
    const char **converted = pd_allocate(arena, entry->count, sizeof *converted),
               **escaped = pd_allocate(arena, entry->count, sizeof *escaped);
    char *next = pd_allocate(arena, room, 1);
    if (!converted || !escaped || !next) return 0;
    for (int64_t k = 0; k < entry->count; k++) {
        converted[k] = texts[k], escaped[k] = "";
        if (is_utf8(texts[k])) continue;
        converted[k] = next;
        next += pd_write_utf8(next, texts[k], strlen(texts[k])) + 1;
        escaped[k] = next;
        next = escape(next, texts[k]);
    }
    stored[0].values = (void *)converted;
    stored[1].values = (void *)escaped;
    stored[1].name = pd_sprintf(arena, "%s%s", group, entry->name);
    return arena->code ? 0 : 2;
}

/* A text that someone has since edited in the file stays as they left it. */
static void restore(const PdEntry *escaped, const PdEntry *entry) {
    if (!entry || entry->kind != PD_TEXT || escaped->kind != PD_TEXT ||
        entry->count != escaped->count)
        return;
    char **texts = entry->values, **originals = escaped->values;
    for (int64_t k = 0; k < entry->count; k++) {
        unescape(originals[k]);
        if (pd_is_same_text(originals[k], texts[k])) texts[k] = originals[k];
    }
}

void pd_restore_original_bytes(PdRecord *record) {
    for (PdEntry **link = &record->entries; *link;) {
        PdEntry *entry = *link;
        if (strncmp(entry->name, group, strlen(group)) == 0) {
            restore(entry, pd_get(record, entry->name + strlen(group)));
            *link = entry->next;
        } else {
            link = &entry->next;
        }
    }
}
