#include "io/table/text.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>
#include <sys/stat.h>

#include "base/encoding.h"
#include "base/error.h"

static pardal_code too_large(const char *path) {
    return pd_fail(PARDAL_ERROR_INPUT,
                   "%s has over 1 GiB of text, the most for a table; cut out the IDs and the "
                   "columns that you need",
                   path);
}

static pardal_code unreadable(const char *path) {
    return pd_fail(PARDAL_ERROR_INPUT, "cannot read %s: %s; check its name and permissions", path,
                   strerror(errno));
}

pardal_code pd_open_text(const char *path, gzFile *file) {
    struct stat status;
    if (stat(path, &status) != 0) return unreadable(path);
    if (!S_ISREG(status.st_mode))
        return pd_fail(PARDAL_ERROR_INPUT, "%s is a folder, a pipe or a device; give a file", path);
    *file = gzopen(path, "rbe");
    return *file ? PARDAL_OK : unreadable(path);
}

pardal_code pd_read_piece(const char *path, gzFile file, char *bytes, size_t *count) {
    int got = gzread(file, bytes, (unsigned)*count), error = Z_OK;
    gzerror(file, &error);
    if (error == Z_ERRNO) return unreadable(path);
    if (got < 0 || error != Z_OK)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "%s is a gzip file that is cut short or damaged; copy it again", path);
    *count = (size_t)got;
    return PARDAL_OK;
}

static pardal_code read_all(PdArena *arena, const char *path, gzFile file, size_t room,
                            PdText *text) {
    for (;; room = room < PD_MOST_TABLE_BYTES / 4 ? 4 * room : PD_MOST_TABLE_BYTES + 1U) {
        char *bytes = pd_allocate(arena, (int64_t)room + 1, 1);
        if (!bytes) return arena->code;
        if (text->bytes) memcpy(bytes, text->bytes, text->length);
        pd_free(arena, text->bytes);
        text->bytes = bytes;
        size_t got = room - text->length;
        pardal_code code = pd_read_piece(path, file, bytes + text->length, &got);
        if (code) return code;
        text->length += got;
        if (text->length > PD_MOST_TABLE_BYTES) return too_large(path);
        if (text->length < room) return PARDAL_OK;
    }
}

pardal_code pd_read_bytes(PdArena *arena, const char *path, PdText *text) {
    *text = (PdText){0};
    struct stat status;
    if (stat(path, &status) != 0) return unreadable(path);
    if (status.st_size > PD_MOST_TABLE_BYTES) return too_large(path);
    gzFile file = NULL;
    pardal_code code = pd_open_text(path, &file);
    if (code) return code;
    code = read_all(arena, path, file, (size_t)status.st_size + 1, text);
    gzclose(file);
    return code;
}

static bool starts_with(const PdText *text, const char *start, size_t length) {
    return text->length >= length && memcmp(text->bytes, start, length) == 0;
}

static const char *other_format(const PdText *text) {
    static const char *const formats[][2] = {{"PK\x03\x04", "an .xlsx workbook or other zip file"},
                                             {"\xd0\xcf\x11\xe0", "an .xls workbook"},
                                             {"\x93NUMPY", "a NumPy .npy file"},
                                             {"\x89HDF", "a damaged or compressed HDF5 file"},
                                             {"MATLAB ", "a MATLAB file older than v7.3"},
                                             {"BZh9", "compressed with bzip2"},
                                             {"\xfd\x37zXZ", "compressed with xz"},
                                             {"\x28\xb5\x2f\xfd", "compressed with zstd"}};
    for (size_t k = 0; k < sizeof formats / sizeof *formats; k++)
        if (starts_with(text, formats[k][0], strlen(formats[k][0]))) return formats[k][1];
    return NULL;
}

/* By the byte-order mark, or by the zeros that ASCII has in UTF-16. */
static const char *find_encoding(const PdText *text) {
    if (text->encoding) return text->encoding;
    if (starts_with(text, "\xff\xfe\0\0", 4)) return "UTF-32LE";
    if (starts_with(text, "\0\0\xfe\xff", 4)) return "UTF-32BE";
    size_t zeros[2] = {0}, sample = text->length < 4096 ? text->length : 4096;
    for (size_t k = 0; k < sample; k++) zeros[k % 2] += !text->bytes[k];
    if (starts_with(text, "\xff\xfe", 2) || (zeros[1] > sample / 4 && !zeros[0])) return "UTF-16LE";
    if (starts_with(text, "\xfe\xff", 2) || (zeros[0] > sample / 4 && !zeros[1])) return "UTF-16BE";
    return "UTF-8";
}

void pd_keep_whole_lines(PdText *text) {
    const char *encoding = find_encoding(text);
    size_t unit = strstr(encoding, "32") ? 4 : strstr(encoding, "16") ? 2 : 1;
    size_t low = strstr(encoding, "BE") ? unit - 1 : 0, all = text->length / unit * unit;
    char newline[4] = {0}, carriage_return[4] = {0};
    newline[low] = '\n', carriage_return[low] = '\r';
    for (text->length = all; text->length > 0; text->length -= unit) {
        const char *last = text->bytes + text->length - unit;
        /* A CR at the very end may have its LF still to come. */
        if (memcmp(last, newline, unit) == 0 ||
            (text->length < all && memcmp(last, carriage_return, unit) == 0))
            break;
    }
    if (text->length > 0 && unit > 1) text->encoding = encoding;
}

static pardal_code from_wide(const char *path, const char *encoding, const PdText *text,
                             PdText *plain) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "this system's iconv cannot convert %s; save the table as UTF-8", path);
    char *in = text->bytes, *out = plain->bytes;
    size_t left = text->length, room = plain->length;
    bool converted = iconv(converter, &in, &left, &out, &room) != (size_t)-1;
    iconv_close(converter);
    plain->length -= room;
    return converted ? PARDAL_OK
                     : pd_fail(PARDAL_ERROR_INPUT,
                               "%s begins as %s text, but is cut short or damaged; save it again",
                               path, encoding);
}

static pardal_code to_utf8(PdArena *arena, const char *path, PdText *text) {
    const char *encoding = text->encoding = find_encoding(text);
    bool narrow = strcmp(encoding, "UTF-8") == 0;
    size_t ascii = 0;
    while (narrow && ascii < text->length && (unsigned char)text->bytes[ascii] < 0x80) ascii++;
    size_t room = narrow ? ascii + pd_write_utf8(NULL, text->bytes + ascii, text->length - ascii)
                         : text->length + text->length / 2;
    if (narrow && room == text->length) return PARDAL_OK;
    PdText plain = {pd_allocate(arena, (int64_t)room + 1, 1), room, narrow, encoding,
                    text->lines_before};
    if (!plain.bytes) return arena->code;
    if (narrow) pd_write_utf8(plain.bytes, text->bytes, text->length);
    pardal_code code = narrow ? PARDAL_OK : from_wide(path, encoding, text, &plain);
    pd_free(arena, text->bytes);
    *text = plain;
    return code;
}

static pardal_code tidy_lines(const char *path, PdText *text) {
    char *bytes = text->bytes;
    size_t kept = 0, length = text->length;
    long long line = text->lines_before + 1;
    if (length > 0 && bytes[length - 1] == '\x1a') length--; /* DOS's end of file */
    if (!memchr(bytes, '\0', length) && !memchr(bytes, '\r', length) &&
        !memchr(bytes, '\xef', length))
        kept = length;
    for (size_t k = kept; k < length; k++) {
        if (!bytes[k])
            return pd_fail(PARDAL_ERROR_INPUT,
                           "%s has a NUL byte in line %lld, so it is neither HDF5 nor a text "
                           "table; save it as plain text, such as CSV",
                           path, line);
        if (length - k >= 3 && memcmp(bytes + k, "\xef\xbb\xbf", 3) == 0) {
            k += 2; /* joined files have byte-order marks in the middle too */
        } else if (bytes[k] != '\r' || k + 1 == length || bytes[k + 1] != '\n') {
            bytes[kept] = (char)(bytes[k] == '\r' ? '\n' : bytes[k]);
            line += bytes[kept++] == '\n';
        }
    }
    bytes[text->length = kept] = '\0';
    return PARDAL_OK;
}

pardal_code pd_decode_text(PdArena *arena, const char *path, PdText *text) {
    const char *format = text->encoding ? NULL : other_format(text);
    if (format)
        return pd_fail(PARDAL_ERROR_INPUT, "%s is not a text table, but %s; save it as CSV", path,
                       format);
    pardal_code code = to_utf8(arena, path, text);
    return code ? code : tidy_lines(path, text);
}
