#include "base/arena.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "base/memory_limit.h"
#include "base/untouched.h"

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20, SMALLEST_HUGE = 2 * HUGE_PAGE };
/* calloc would clear room that may never be used. The sanitizer, though, watches only calloc. */
#ifdef __SANITIZE_ADDRESS__
enum { SMALLEST_MAPPING = SMALLEST_HUGE };
#else
enum { SMALLEST_MAPPING = 256 << 10 };
#endif

typedef struct PdArenaBlock {
    struct PdArenaBlock *next;
    const void *array;
    size_t mapped_bytes; /* 0 for a block from calloc */
    PdPages pages;
} Block;

static void *map_zeros(size_t bytes) {
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

static Block *allocate_block(size_t bytes) {
    size_t alignment = bytes < SMALLEST_HUGE ? CACHE_LINE : HUGE_PAGE;
    size_t total = sizeof(Block) + alignment + bytes;
    Block *block = bytes < SMALLEST_MAPPING ? calloc(1, total) : map_zeros(total);
    if (!block) return NULL;
    char *array = (char *)(block + 1);
    array += -(uintptr_t)array % alignment;
    block->array = array;
    if (bytes >= SMALLEST_MAPPING) block->mapped_bytes = total;
#ifdef MADV_HUGEPAGE
    if (bytes >= SMALLEST_HUGE) madvise(array, bytes, MADV_HUGEPAGE);
#endif
    pd_pages_add(&block->pages, array, bytes);
    return block;
}

static void free_block(Block *block) {
    pd_pages_remove(&block->pages);
    if (block->mapped_bytes)
        munmap(block, block->mapped_bytes);
    else
        free(block);
}

void *pd_allocate(PdArena *arena, int64_t count, size_t size) {
    if (arena->code) return NULL;
    double bytes = (double)count * (double)size;
    Block *block = count >= 0 && bytes < 0x1p62 ? allocate_block((size_t)count * size) : NULL;
    /* The block is counted before it is judged, so two threads cannot be given the same room. */
    arena->code = block ? pd_limit_admit(bytes) : pd_fail_for_memory(bytes);
    if (block && arena->code) free_block(block);
    if (!block || arena->code) return NULL;
    block->next = arena->blocks;
    arena->blocks = block;
    return (void *)block->array;
}

void *pd_duplicate(PdArena *arena, const void *source, int64_t count, size_t size) {
    void *copy = pd_allocate(arena, count, size);
    if (copy && source && count > 0) memcpy(copy, source, (size_t)count * size);
    return copy;
}

void *pd_reallocate(PdArena *arena, const void *old, int64_t keep, int64_t count, size_t size) {
    void *fresh = pd_allocate(arena, count, size);
    if (fresh && keep) memcpy(fresh, old, (size_t)keep * size);
    pd_free(arena, old);
    return fresh;
}

char *pd_duplicate_text(PdArena *arena, const char *text) {
    return pd_duplicate(arena, text, (int64_t)strlen(text) + 1, 1);
}

const char *pd_sprintf(PdArena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *text = pd_allocate(arena, (int64_t)length + 1, 1);
    if (!text) return "";
    va_start(arguments, format);
    vsnprintf(text, (size_t)length + 1, format, arguments);
    va_end(arguments);
    return text;
}

static Block *detach(PdArena *arena, const void *array) {
    for (Block **link = &arena->blocks; array && *link; link = &(*link)->next) {
        Block *block = *link;
        if (block->array != array) continue;
        *link = block->next;
        return block;
    }
    return NULL;
}

void pd_free(PdArena *arena, const void *array) {
    Block *block = detach(arena, array);
    if (block) free_block(block);
}

void pd_release_untouched(PdArena *arena, const void *array) {
    for (Block *block = arena->blocks; block; block = block->next)
        if (block->array == array) pd_pages_remove(&block->pages);
}

void pd_arena_move(PdArena *from, const void *array, PdArena *to) {
    Block *block = detach(from, array);
    if (!block) return;
    block->next = to->blocks;
    to->blocks = block;
}

void pd_arena_free(PdArena *arena) {
    while (arena->blocks) pd_free(arena, arena->blocks->array);
    arena->code = PARDAL_OK;
}
