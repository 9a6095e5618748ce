/* The one rule for the bytes of IDs and names, whatever file they come from: they are UTF-8, and
 * each byte that is not valid there is Windows-1252. One text may mix the two. */
#ifndef PD_ENCODING_H
#define PD_ENCODING_H

#include <stdbool.h>

#include "base/arena.h"

/* Writes a code point as UTF-8, in at most four bytes, and returns their end. */
char *pd_put_character(char *next, uint32_t code);

/* Writes `length` bytes as UTF-8, with no NUL after them, and returns how many that makes: `length`
 * if they were valid already, and at most three times that. With `out` NULL it only counts. */
size_t pd_write_utf8(char *out, const char *bytes, size_t length);

/* `text` itself if it is NULL or valid UTF-8, and else a copy that is. Gives "" after a failure of
 * the arena. */
const char *pd_as_utf8(PdArena *arena, const char *text);

/* Whether two texts are the same once both are UTF-8. If so, their hashes are the same too. */
bool pd_is_same_text(const char *a, const char *b);
uint64_t pd_hash_text(const char *text);

#endif
