/* From a file's bytes to UTF-8 text whose lines end in \n. */
#ifndef PD_TABLE_TEXT_H
#define PD_TABLE_TEXT_H

#include <stdbool.h>
#include <zlib.h>

#include "base/arena.h"

/* Places in a table's text then fit 32 bits, whatever its encoding was. */
enum { PD_MOST_TABLE_BYTES = 1 << 30 };

typedef struct {
    char *bytes; /* with room for a NUL after them */
    size_t length;
    bool is_guess; /* some bytes were not UTF-8, and were taken as Windows-1252 */
    /* For a piece of a file. NULL leaves the encoding to be detected. */
    const char *encoding;
    int64_t lines_before;
} PdText;

/* A regular file, gzipped or not, for gzclose to close. */
pardal_code pd_open_text(const char *path, gzFile *file);
/* Reads `*count` bytes, or says there how many were left. */
pardal_code pd_read_piece(const char *path, gzFile file, char *bytes, size_t *count);

/* The whole file. Undoes gzip. */
pardal_code pd_read_bytes(PdArena *arena, const char *path, PdText *text);
/* Cuts bytes from a file's start or a line's back to the end of a line, which may leave none. */
void pd_keep_whole_lines(PdText *text);
/* In place, or into another array of the arena. `path` is for messages. */
pardal_code pd_decode_text(PdArena *arena, const char *path, PdText *text);

#endif
