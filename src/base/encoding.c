#include "base/encoding.h"

#include <string.h>

#include "base/mix.h"

/* The length of the UTF-8 character at `c`; 0 if none begins there. */
static size_t valid_length(const unsigned char *c, size_t left) {
    if (c[0] < 0x80) return 1;
    size_t length = c[0] < 0xe0 ? 2 : c[0] < 0xf0 ? 3 : 4;
    if (c[0] < 0xc2 || c[0] > 0xf4 || length > left) return 0;
    for (size_t k = 1; k < length; k++)
        if ((c[k] & 0xc0) != 0x80) return 0;
    bool overlong = (c[0] == 0xe0 && c[1] < 0xa0) || (c[0] == 0xf0 && c[1] < 0x90),
         surrogate = c[0] == 0xed && c[1] > 0x9f, past_unicode = c[0] == 0xf4 && c[1] > 0x8f;
    return overlong || surrogate || past_unicode ? 0 : length;
}

/* The five bytes that Windows-1252 leaves undefined keep their Latin-1 meaning, so that different
 * bytes stay different characters. */
static uint32_t windows_1252(unsigned char byte) {
    static const uint16_t from_0x80[32] = {
        0x20ac, 0x0081, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
        0x2039, 0x0152, 0x008d, 0x017d, 0x008f, 0x0090, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
        0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0x009d, 0x017e, 0x0178};
    return byte < 0xa0 ? from_0x80[byte - 0x80] : byte;
}

/* Moves past one character, of at most `left` bytes, and gives its code point. */
static inline uint32_t next_character(const char **next, size_t left) {
    const unsigned char *c = (const unsigned char *)*next;
    if (*c < 0x80) return (unsigned char)*(*next)++;
    size_t length = valid_length(c, left);
    *next += length ? length : 1;
    if (length < 2) return length ? c[0] : windows_1252(c[0]);
    uint32_t code = c[0] & (0x7fU >> length);
    for (size_t k = 1; k < length; k++) code = code << 6 | (c[k] & 0x3fU);
    return code;
}

char *pd_put_character(char *next, uint32_t code) {
    int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    *next++ = (char)(more ? (0xff80 >> more) | (code >> (6 * more)) : code);
    while (more--) *next++ = (char)(0x80 | ((code >> (6 * more)) & 0x3f));
    return next;
}

size_t pd_write_utf8(char *out, const char *bytes, size_t length) {
    size_t written = 0;
    while (written < length && !(bytes[written] & 0x80)) written++;
    if (out) memmove(out, bytes, written);
    bytes += written, length -= written;
    for (const char *end = bytes + length; bytes < end;) {
        char unused[4], *next = out ? out + written : unused;
        written +=
            (size_t)(pd_put_character(next, next_character(&bytes, (size_t)(end - bytes))) - next);
    }
    return written;
}

const char *pd_as_utf8(PdArena *arena, const char *text) {
    size_t length = text ? strlen(text) : 0, needed = text ? pd_write_utf8(NULL, text, length) : 0;
    if (needed == length) return text;
    char *copy = pd_allocate(arena, (int64_t)needed + 1, 1);
    if (!copy) return "";
    pd_write_utf8(copy, text, length);
    return copy;
}

/* In the two below, a text's NUL cuts a character short, so its length is not needed. */
bool pd_is_same_text(const char *a, const char *b) {
    while (*a && *b)
        if (next_character(&a, SIZE_MAX) != next_character(&b, SIZE_MAX)) return false;
    return *a == *b;
}

uint64_t pd_hash_text(const char *text) {
    uint64_t hash = 0;
    while (*text) hash = hash * 0x100000001b3 + next_character(&text, SIZE_MAX);
    return pd_mix(0, hash);
}
