#include "base/untouched.h"

#include <pthread.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

static PdPages list = {&list, &list, NULL, 0};
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void lock(void) {
    pthread_mutex_lock(&mutex);
}

static void unlock(void) {
    pthread_mutex_unlock(&mutex);
}

/* A child must not inherit the mutex from a thread that it lacks. */
static void prepare_for_forks(void) {
    pthread_atfork(lock, unlock, unlock);
}

void pd_pages_add(PdPages *pages, void *array, size_t bytes) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    size_t page = (size_t)getpagesize(), head = -(uintptr_t)array % page;
    if (bytes < head + page) return;
    pthread_once(&once, prepare_for_forks);
    lock();
    *pages = (PdPages){&list, list.next, (char *)array + head, (bytes - head) / page};
    list.next->previous = pages;
    list.next = pages;
    unlock();
}

static void leave_list(PdPages *pages) {
    pages->previous->next = pages->next;
    pages->next->previous = pages->previous;
    pages->previous = pages->next = NULL;
}

void pd_pages_remove(PdPages *pages) {
    if (pages->count == 0) return;
    lock();
    if (pages->next) leave_list(pages);
    unlock();
}

static size_t count_untouched(const PdPages *pages, size_t page) {
    unsigned char resident[4096];
    size_t untouched = 0;
    for (size_t first = 0; first < pages->count; first += sizeof resident) {
        size_t count =
            pages->count - first < sizeof resident ? pages->count - first : sizeof resident;
        if (mincore(pages->start + first * page, count * page, resident) != 0) break;
        for (size_t k = 0; k < count; k++) untouched += !(resident[k] & 1);
    }
    return untouched;
}

double pd_untouched_bytes(void) {
    size_t page = (size_t)getpagesize(), total = 0;
    lock();
    for (PdPages *pages = list.next, *next = NULL; pages != &list; pages = next) {
        size_t untouched = count_untouched(pages, page);
        next = pages->next;
        if (untouched == 0) leave_list(pages);
        total += untouched;
    }
    unlock();
    return (double)total * (double)page;
}
