#include "io/genotypes/compressed.h"

#include <string.h>

#ifdef PARDAL_HAVE_DEFLATE
#include <libdeflate.h>
#endif
#ifdef PARDAL_HAVE_ZSTD
#include <zstd.h>
#endif

#include "base/error.h"

enum { PACKED_BYTES = 1 << 16 };

static pardal_code lacks_memory(void) {
    return pd_fail(PARDAL_ERROR_MEMORY,
                   "not enough memory to decompress a file; free some, or run fewer threads");
}

static pardal_code refuse_block(void) {
    return pd_fail(PARDAL_ERROR_INPUT,
                   "is damaged: it cannot be decompressed; copy the file again, or write it anew");
}

#ifdef PARDAL_HAVE_DEFLATE

/* It is two or three times as fast as zlib, and this is most of the time of loading a BGEN file. */
static pardal_code inflate_block(PdUnpacker *unpacker, const void *block, size_t length, void *out,
                                 size_t size) {
    if (!unpacker->zlib) unpacker->zlib = libdeflate_alloc_decompressor();
    if (!unpacker->zlib) return lacks_memory();
    return libdeflate_zlib_decompress(unpacker->zlib, block, length, out, size, NULL) ==
                   LIBDEFLATE_SUCCESS
               ? PARDAL_OK
               : refuse_block();
}

#else

static pardal_code inflate_block(PdUnpacker *unpacker, const void *block, size_t length, void *out,
                                 size_t size) {
    (void)unpacker;
    uLongf got = size;
    int status = uncompress(out, &got, block, length);
    return status == Z_MEM_ERROR           ? lacks_memory()
           : status == Z_OK && got == size ? PARDAL_OK
                                           : refuse_block();
}

#endif
#ifdef PARDAL_HAVE_ZSTD

static pardal_code begin_zstd(PdUnpacker *unpacker) {
    if (!unpacker->zstd) unpacker->zstd = ZSTD_createDCtx();
    return unpacker->zstd ? PARDAL_OK : lacks_memory();
}

static pardal_code unpack_zstd(PdUnpacker *unpacker, const void *block, size_t length, void *out,
                               size_t size) {
    pardal_code code = begin_zstd(unpacker);
    return code || ZSTD_decompressDCtx(unpacker->zstd, out, size, block, length) == size
               ? code
               : refuse_block();
}

/* NOLINTNEXTLINE(readability-non-const-parameter): zstd writes it */
static pardal_code read_zstd(PdTextStream *stream, char *bytes, size_t *count) {
    ZSTD_outBuffer out = {bytes, *count, 0};
    pardal_code code = begin_zstd(&stream->unpacker);
    while (!code && out.pos < out.size) {
        if (stream->used == stream->held) {
            stream->used = 0, stream->held = PACKED_BYTES;
            code = pd_read_piece(stream->path, stream->file, stream->packed, &stream->held);
            if (code || (stream->held == 0 && !stream->is_in_frame)) break;
        }
        ZSTD_inBuffer in = {stream->packed, stream->held, stream->used};
        size_t before = out.pos, awaited = ZSTD_decompressStream(stream->unpacker.zstd, &out, &in);
        if (ZSTD_isError(awaited) || (awaited > 0 && stream->held == 0 && out.pos == before))
            code = pd_fail(PARDAL_ERROR_INPUT,
                           "%s is a zstd file that is cut short or damaged; copy it again",
                           stream->path);
        stream->used = in.pos, stream->is_in_frame = awaited > 0;
    }
    *count = out.pos;
    return code;
}

#else

static pardal_code unpack_zstd(PdUnpacker *unpacker, const void *block, size_t length, void *out,
                               size_t size) {
    (void)unpacker, (void)block, (void)length, (void)out, (void)size;
    return pd_fail(PARDAL_ERROR_INPUT, "is compressed with zstd, and this pardal was built without "
                                       "libzstd; install libzstd-dev and build it again");
}

static pardal_code read_zstd(PdTextStream *stream, char *bytes, size_t *count) {
    pardal_code code = unpack_zstd(NULL, NULL, 0, bytes, *count);
    return pd_fail(code, "%s %s", stream->path, pd_message());
}

#endif

pardal_code pd_unpack(PdUnpacker *unpacker, PdCompression compression, const void *block,
                      size_t length, void *out, size_t size) {
    if (compression != PD_UNCOMPRESSED)
        return (compression == PD_ZSTD ? unpack_zstd : inflate_block)(unpacker, block, length, out,
                                                                      size);
    if (length != size) return refuse_block();
    memcpy(out, block, size);
    return PARDAL_OK;
}

void pd_unpacker_free(PdUnpacker *unpacker) {
#ifdef PARDAL_HAVE_DEFLATE
    libdeflate_free_decompressor(unpacker->zlib);
#endif
#ifdef PARDAL_HAVE_ZSTD
    ZSTD_freeDCtx(unpacker->zstd);
#endif
    *unpacker = (PdUnpacker){0};
}

pardal_code pd_text_stream_open(PdTextStream *stream, const char *path) {
    static const char zstd_magic[] = "\x28\xb5\x2f\xfd";
    *stream = (PdTextStream){.path = path};
    char start[sizeof zstd_magic] = "";
    pardal_code code = pd_open_text(path, &stream->file);
    if (!code) code = pd_read_piece(path, stream->file, start, &(size_t){sizeof start - 1});
    if (code) return code;
    if (gzrewind(stream->file) != 0)
        return pd_fail(PARDAL_ERROR_IO,
                       "cannot read %s from its start; check the file and its disk", path);
    if (strcmp(start, zstd_magic) == 0)
        stream->packed = pd_allocate(&stream->arena, PACKED_BYTES, 1);
    return stream->arena.code;
}

pardal_code pd_text_stream_read(PdTextStream *stream, char *bytes, size_t *count) {
    return stream->packed ? read_zstd(stream, bytes, count)
                          : pd_read_piece(stream->path, stream->file, bytes, count);
}

void pd_text_stream_close(PdTextStream *stream) {
    if (stream->file) gzclose(stream->file);
    pd_unpacker_free(&stream->unpacker);
    pd_arena_free(&stream->arena);
}
