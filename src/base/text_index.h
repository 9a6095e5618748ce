/* Finding a text in a list of them. Texts are equal as base/encoding.h has it. */
#ifndef PD_TEXT_INDEX_H
#define PD_TEXT_INDEX_H

#include <stdbool.h>

#include "base/arena.h"

typedef struct {
    const char *const *texts;
    int64_t *slots; /* a hash table of places plus 1; NULL after a failure of the arena */
    uint64_t mask;
    bool *repeats; /* by place, for the first of equal texts */
} PdTextIndex;

/* Borrows the list, and passes over its NULLs. */
PdTextIndex pd_index_texts(PdArena *arena, const char *const *texts, int64_t count);
/* The first place that holds `text`; -1 if there is none, or `text` is NULL. */
int64_t pd_find_text(const PdTextIndex *index, const char *text);

/* Whether no two are the same. False after a failure of the arena. */
bool pd_are_distinct(PdArena *arena, const char *const *texts, int64_t count);

/* A copy in one array. NULL stays NULL, as a list or as an entry. */
const char **pd_duplicate_texts(PdArena *arena, const char *const *texts, int64_t count);

/* Copies of texts that arrive one by one, many to an array. */
typedef struct {
    PdArena *arena;
    char *next;
    size_t left;
} PdTextPool;

/* Gives "" after a failure of the arena. */
const char *pd_pool_text(PdTextPool *pool, const char *text);

/* The different texts of a list, sorted by their bytes. */
const char **pd_distinct_texts(PdArena *arena, const char *const *texts, int64_t count,
                               int64_t *distinct);

/* For a message: 'a', 'b' and 7 more. */
const char *pd_list_texts(PdArena *arena, const char *const *texts, int64_t count);

#endif
