/* Checked allocation. An arena owns a group of arrays and remembers its first failure, so a
 * function takes all it needs, agrees on `code` once, and frees everything in one call. */
#ifndef PD_ARENA_H
#define PD_ARENA_H

#include <stddef.h>

#include "pardal.h"

typedef struct {
    struct PdArenaBlock *blocks;
    pardal_code code;
} PdArena;

/* Zeroed and 64-byte aligned; NULL only after a failure. Large arrays get huge pages, and take
 * memory only as they are touched. All of an array counts against the limit on memory from the
 * start (base/memory_limit.h), so ask for no more than may be used. */
void *pd_allocate(PdArena *arena, int64_t count, size_t size);
void *pd_duplicate(PdArena *arena, const void *source, int64_t count, size_t size);
/* A new array with the first `keep` items of `old`, which it gives back. */
void *pd_reallocate(PdArena *arena, const void *old, int64_t keep, int64_t count, size_t size);
/* Gives an array, which may be NULL, room for at least `count` items. It keeps all that it holds,
 * and a large one its pages too, which are dear to touch anew. After a failure it is freed. */
void *pd_grow(PdArena *arena, void *array, int64_t count, size_t size);
char *pd_duplicate_text(PdArena *arena, const char *text);

/* As sprintf. Gives "" after a failure, so that the text can be used before the code is checked. */
const char *pd_sprintf(PdArena *arena, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

static inline double *pd_allocate_reals(PdArena *arena, int64_t count) {
    return pd_allocate(arena, count, sizeof(double));
}

static inline int64_t *pd_allocate_integers(PdArena *arena, int64_t count) {
    return pd_allocate(arena, count, sizeof(int64_t));
}

/* Frees one array early. NULL is allowed. */
void pd_free(PdArena *arena, const void *array);

/* Says that the rest of an array will never be touched, so that it need not count. */
void pd_release_untouched(PdArena *arena, const void *array);

/* Makes another arena the owner of an array. */
void pd_arena_move(PdArena *from, const void *array, PdArena *to);

/* Leaves the arena empty and usable. */
void pd_arena_free(PdArena *arena);

#endif
