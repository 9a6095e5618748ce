/* Reading the records of a binary file, with every length checked. Local; a thread may have its
 * own. */
#ifndef PD_GENOTYPES_FILE_WINDOW_H
#define PD_GENOTYPES_FILE_WINDOW_H

#include <stdbool.h>

#include "base/arena.h"

/* Bytes that are still to be taken. Once one is asked for that is not there, `is_short` stays set.
 */
typedef struct {
    const uint8_t *at;
    int64_t left;
    bool is_short;
} PdBytes;

/* NULL if there are not so many. */
static inline const uint8_t *pd_next_bytes(PdBytes *bytes, int64_t count) {
    bytes->is_short |= count > bytes->left;
    if (bytes->is_short) return NULL;
    bytes->at += count, bytes->left -= count;
    return bytes->at - count;
}

/* Little-endian, as all numbers in these formats are. */
static inline uint64_t pd_number_at(const uint8_t *at, int size) {
    uint64_t number = 0;
    for (int k = 0; k < size; k++) number |= (uint64_t)at[k] << 8 * k;
    return number;
}

/* Of at most 4 bytes; 0 if they are not there. */
static inline int64_t pd_next_number(PdBytes *bytes, int size) {
    const uint8_t *at = pd_next_bytes(bytes, size);
    return at ? (int64_t)pd_number_at(at, size) : 0;
}

/* So many bytes may be read past what a window gives, which lets loops take whole words. */
enum { PD_WINDOW_SLACK = 8 };

typedef struct {
    PdArena arena;
    const char *path;
    int descriptor;
    int64_t size;
    uint8_t *bytes;
    int64_t room, first, count;
} PdFileWindow;

/* Close it whatever this returns. */
pardal_code pd_file_window_open(PdFileWindow *window, const char *path);
void pd_file_window_close(PdFileWindow *window);

/* Gives `count` bytes, which last until the next call. If it must read, it takes `ahead` more. A
 * file that ends too soon is bad input, with a message that is to follow the record's name. */
pardal_code pd_file_bytes(PdFileWindow *window, int64_t offset, int64_t count, int64_t ahead,
                          PdBytes *bytes);

#endif
