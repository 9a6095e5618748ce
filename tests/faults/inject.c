#include "inject.h"

#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

Injector injector;

static bool fails(bool hdf5, const char *name) {
    if (hdf5 != injector.hdf5 || injector.countdown == 0 || --injector.countdown > 0) return false;
    injector.failed = name;
    return true;
}

/* The linker dictates these names. */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
void *__real_calloc(size_t count, size_t size);
void __real_free(void *block);
void *__real_mmap(void *at, size_t bytes, int protection, int flags, int file, off_t offset);
int __real_munmap(void *block, size_t bytes);

void *__wrap_calloc(size_t count, size_t size) {
    if (fails(false, "calloc")) return NULL;
    injector.live_blocks++;
    return __real_calloc(count, size);
}

void __wrap_free(void *block) {
    injector.live_blocks -= block != NULL;
    __real_free(block);
}

void *__wrap_mmap(void *at, size_t bytes, int protection, int flags, int file, off_t offset) {
    if (fails(false, "mmap")) return MAP_FAILED;
    injector.live_blocks++;
    return __real_mmap(at, bytes, protection, flags, file, offset);
}

int __wrap_munmap(void *block, size_t bytes) {
    injector.live_blocks--;
    return __real_munmap(block, bytes);
}

static intptr_t failure_of(const char *name) {
    return strstr(
               "H5Tget_size H5Tget_ebias H5Dget_storage_size H5Tget_member_name H5Pget_driver_info",
               name)
               ? 0
               : -1;
}

/* One signature serves all: 64-bit ABIs pass integers and pointers alike, and reals apart. */
#define PARAMETERS                                                                                 \
    intptr_t a, intptr_t b, intptr_t c, intptr_t d, intptr_t e, intptr_t f, intptr_t g,            \
        intptr_t h, double x
#define WRAP(name)                                                                                 \
    intptr_t __real_##name(PARAMETERS);                                                            \
    intptr_t __wrap_##name(PARAMETERS) {                                                           \
        return fails(true, #name) ? failure_of(#name) : __real_##name(a, b, c, d, e, f, g, h, x);  \
    }
#include "hdf5_calls.inc"
/* NOLINTEND(bugprone-reserved-identifier) */
