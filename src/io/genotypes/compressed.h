/* Undoing zlib, gzip and zstd. Local; a thread may have its own. */
#ifndef PD_GENOTYPES_COMPRESSED_H
#define PD_GENOTYPES_COMPRESSED_H

#include "io/table/public.h"

/* By their numbers in a BGEN header. */
typedef enum { PD_UNCOMPRESSED, PD_ZLIB, PD_ZSTD } PdCompression;

/* Starts as zeros, and keeps the libraries' state from one block to the next. */
typedef struct {
    void *zlib, *zstd;
} PdUnpacker;

/* Refuses a block that does not give just `size` bytes. The message is to follow the block's name.
 */
pardal_code pd_unpack(PdUnpacker *unpacker, PdCompression compression, const void *block,
                      size_t length, void *out, size_t size);
void pd_unpacker_free(PdUnpacker *unpacker);

/* A text file that may be compressed with gzip or zstd. */
typedef struct {
    const char *path;
    gzFile file;
    PdArena arena;
    PdUnpacker unpacker;
    char *packed; /* NULL unless it is zstd's */
    size_t used, held;
    bool is_in_frame;
} PdTextStream;

/* Close it whatever this returns. */
pardal_code pd_text_stream_open(PdTextStream *stream, const char *path);
/* Reads `*count` bytes, or says there how many were left. */
pardal_code pd_text_stream_read(PdTextStream *stream, char *bytes, size_t *count);
void pd_text_stream_close(PdTextStream *stream);

#endif
