#include "base/text_index.h"

#include <stdlib.h>
#include <string.h>

#include "base/encoding.h"

static int64_t *slot_for(const PdTextIndex *index, const char *text) {
    for (uint64_t hash = pd_hash_text(text);; hash++) {
        int64_t *slot = &index->slots[hash & index->mask];
        if (!*slot || pd_is_same_text(index->texts[*slot - 1], text)) return slot;
    }
}

PdTextIndex pd_index_texts(PdArena *arena, const char *const *texts, int64_t count) {
    int64_t size = 2;
    while (size < 2 * count) size *= 2;
    PdTextIndex index = {.texts = texts, .mask = (uint64_t)size - 1};
    index.repeats = pd_allocate(arena, count, sizeof *index.repeats);
    index.slots = pd_allocate_integers(arena, size);
    for (int64_t k = 0; index.slots && k < count; k++) {
        if (!texts[k]) continue;
        int64_t *slot = slot_for(&index, texts[k]);
        if (*slot)
            index.repeats[*slot - 1] = true;
        else
            *slot = k + 1;
    }
    return index;
}

int64_t pd_find_text(const PdTextIndex *index, const char *text) {
    return index->slots && text ? *slot_for(index, text) - 1 : -1;
}

bool pd_are_distinct(PdArena *arena, const char *const *texts, int64_t count) {
    PdTextIndex index = pd_index_texts(arena, texts, count);
    bool distinct = index.slots && !memchr(index.repeats, true, (size_t)count);
    pd_free(arena, index.slots);
    pd_free(arena, index.repeats);
    return distinct;
}

const char **pd_duplicate_texts(PdArena *arena, const char *const *texts, int64_t count) {
    if (!texts) return NULL;
    size_t list_bytes = (size_t)count * sizeof *texts, used = list_bytes, bytes = list_bytes;
    for (int64_t k = 0; k < count; k++)
        if (texts[k]) bytes += strlen(texts[k]) + 1;
    const char **copies = pd_allocate(arena, (int64_t)bytes, 1);
    for (int64_t k = 0; copies && k < count; k++) {
        if (!texts[k]) continue;
        size_t size = strlen(texts[k]) + 1;
        copies[k] = memcpy((char *)copies + used, texts[k], size);
        used += size;
    }
    return copies;
}

const char *pd_pool_text(PdTextPool *pool, const char *text) {
    enum { ARRAY_BYTES = 1 << 16 };
    size_t size = strlen(text) + 1;
    if (size > pool->left) {
        pool->left = size > ARRAY_BYTES ? size : ARRAY_BYTES;
        pool->next = pd_allocate(pool->arena, (int64_t)pool->left, 1);
    }
    if (!pool->next) return "";
    const char *copy = memcpy(pool->next, text, size);
    pool->next += size, pool->left -= size;
    return copy;
}

static int by_bytes(const void *left, const void *right) {
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

const char **pd_distinct_texts(PdArena *arena, const char *const *texts, int64_t count,
                               int64_t *distinct) {
    *distinct = 0;
    PdTextIndex index = pd_index_texts(arena, texts, count);
    const char **list = pd_allocate(arena, count, sizeof *list);
    if (!list) return NULL;
    for (int64_t k = 0; k < count; k++)
        if (pd_find_text(&index, texts[k]) == k) list[(*distinct)++] = texts[k];
    qsort(list, (size_t)*distinct, sizeof *list, by_bytes);
    return list;
}

const char *pd_list_texts(PdArena *arena, const char *const *texts, int64_t count) {
    enum { MOST_SHOWN = 12 };
    const char *list = "";
    for (int64_t k = 0; k < count && k < MOST_SHOWN; k++)
        list = pd_sprintf(arena, "%s%s'%.80s'", list, k ? ", " : "", texts[k]);
    if (count <= MOST_SHOWN) return list;
    return pd_sprintf(arena, "%s and %lld more", list, (long long)count - MOST_SHOWN);
}
