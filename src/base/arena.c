#include "base/arena.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/memory_limit.h"
#include "base/untouched.h"

enum { CACHE_LINE = 64, SLACK = CACHE_LINE, HUGE_PAGE = 2 << 20, SMALLEST_HUGE = HUGE_PAGE };
/* calloc would clear room that may never be used. The sanitizer, though, watches only calloc. */
#ifdef __SANITIZE_ADDRESS__
enum { SMALLEST_MAPPING = SMALLEST_HUGE };
#else
enum { SMALLEST_MAPPING = 128 << 10 };
#endif

typedef struct PdArenaBlock {
    struct PdArenaBlock *next;
    const void *array;
    size_t bytes;
    size_t mapped_bytes; /* 0 for a block from calloc */
    PdPages pages;
} Block;

static size_t whole_pages(size_t bytes) {
    return bytes + -bytes % (size_t)getpagesize();
}

/* A mapping whose second page starts a huge page. */
static char *map_for_huge_pages(size_t total) {
    char *wide =
        mmap(NULL, total + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (wide == MAP_FAILED) return wide;
    size_t skipped = -((uintptr_t)wide + whole_pages(1)) % HUGE_PAGE;
    if (skipped) munmap(wide, skipped);
    munmap(wide + skipped + total, HUGE_PAGE - skipped);
    return wide + skipped;
}

static Block *place_array(Block *block, size_t offset, size_t bytes, size_t mapped_bytes) {
    char *array = (char *)block + offset;
    *block = (Block){.array = array, .bytes = bytes, .mapped_bytes = mapped_bytes};
#ifdef MADV_HUGEPAGE
    /* All of the mapping, since one that is advised in part can no longer be moved. */
    if (bytes >= SMALLEST_HUGE) madvise(block, mapped_bytes, MADV_HUGEPAGE);
#endif
    pd_pages_add(&block->pages, array, bytes);
    return block;
}

/* A huge page comes faster than half as many bytes of small ones. So such a tail is filled up,
 * unless every megabyte may count. */
static size_t mapping_for(size_t offset, size_t bytes) {
    size_t tail = bytes % HUGE_PAGE;
    bool fills = bytes > HUGE_PAGE && tail >= HUGE_PAGE / 2 && !pd_limit_is_stated();
    return whole_pages(offset + bytes + SLACK + (fills ? HUGE_PAGE - tail : 0));
}

static Block *allocate_block(size_t bytes) {
    if (bytes < SMALLEST_MAPPING) {
        Block *block = calloc(1, sizeof(Block) + CACHE_LINE + bytes);
        return block ? place_array(block, sizeof(Block) + -(uintptr_t)(block + 1) % CACHE_LINE,
                                   bytes, 0)
                     : NULL;
    }
    bool is_huge = bytes >= SMALLEST_HUGE;
    size_t offset = is_huge ? whole_pages(1) : sizeof(Block) + -sizeof(Block) % CACHE_LINE,
           total = mapping_for(offset, bytes);
    void *mapping =
        is_huge ? map_for_huge_pages(total)
                : mmap(NULL, total, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return mapping == MAP_FAILED ? NULL : place_array(mapping, offset, bytes, total);
}

/* NULL leaves the block as it was, but that its untouched pages no longer count. */
static Block *extend_block(Block *block, size_t bytes) {
#ifdef MREMAP_MAYMOVE
    size_t offset = (size_t)((const char *)block->array - (char *)block),
           total = whole_pages(offset + bytes + SLACK);
    if (!block->mapped_bytes) return NULL;
    pd_pages_remove(&block->pages);
    void *mapping = mremap(block, block->mapped_bytes, total, MREMAP_MAYMOVE);
    return mapping == MAP_FAILED ? NULL : place_array(mapping, offset, bytes, total);
#else
    (void)block, (void)bytes;
    return NULL;
#endif
}

static void free_block(Block *block) {
    pd_pages_remove(&block->pages);
    if (block->mapped_bytes)
        munmap(block, block->mapped_bytes);
    else
        free(block);
}

static void *attach(PdArena *arena, Block *block) {
    block->next = arena->blocks;
    arena->blocks = block;
    return (void *)block->array;
}

/* The block is counted before it is judged, so two threads cannot be given the same room. */
static void *admit(PdArena *arena, Block *block, double new_bytes) {
    arena->code = pd_limit_admit(new_bytes);
    if (!arena->code) return attach(arena, block);
    free_block(block);
    return NULL;
}

void *pd_allocate(PdArena *arena, int64_t count, size_t size) {
    if (arena->code) return NULL;
    double bytes = (double)count * (double)size;
    Block *block = count >= 0 && bytes < 0x1p62 ? allocate_block((size_t)count * size) : NULL;
    if (block) return admit(arena, block, bytes);
    arena->code = pd_fail_for_memory(bytes);
    return NULL;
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

void *pd_grow(PdArena *arena, void *array, int64_t count, size_t size) {
    Block *block = detach(arena, array);
    if (!block) return pd_allocate(arena, count, size);
    double bytes = (double)count * (double)size, more = bytes - (double)block->bytes;
    if (!arena->code && more <= 0) return attach(arena, block);
    Block *extended =
        !arena->code && bytes < 0x1p62 ? extend_block(block, (size_t)count * size) : NULL;
    if (extended) return admit(arena, extended, more);
    void *fresh = pd_allocate(arena, count, size);
    if (fresh) memcpy(fresh, array, block->bytes);
    free_block(block);
    return fresh;
}

void pd_release_untouched(PdArena *arena, const void *array) {
    for (Block *block = arena->blocks; block; block = block->next)
        if (block->array == array) pd_pages_remove(&block->pages);
}

void pd_arena_move(PdArena *from, const void *array, PdArena *to) {
    Block *block = detach(from, array);
    if (block) attach(to, block);
}

void pd_arena_free(PdArena *arena) {
    while (arena->blocks) pd_free(arena, arena->blocks->array);
    arena->code = PARDAL_OK;
}
