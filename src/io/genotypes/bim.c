#include "io/genotypes/bim.h"

#include <math.h>
#include <string.h>

#include "base/error.h"
#include "base/number.h"
#include "base/spelling.h"
#include "io/table/public.h"

enum { FIRST_BUFFER = 1 << 16, LONGEST_LINE = 1 << 26, WITHOUT_CM = 5, WITH_CM = 6 };

typedef struct {
    const char *path;
    PdBimWalk *walk;
    long long line;
    int width; /* of the lines so far */
} Bim;

/* R writes 100000 as 1e+05. */
static bool read_position(const char *word, int64_t *position) {
    enum { SAFE_DIGITS = 15 };
    int digits = 0;
    for (*position = 0; digits < SAFE_DIGITS && word[digits] >= '0' && word[digits] <= '9';)
        *position = 10 * *position + (word[digits++] - '0');
    if (!word[digits]) return true;
    double value = pd_is_missing_label(word) ? 0 : pd_real_of(word);
    if (!(fabs(value) < 0x1p53) || value != floor(value)) return false;
    *position = (int64_t)value;
    return true;
}

static pardal_code parse_line(Bim *bim, char *line, PdVariant *variant) {
    const char *words[WITH_CM];
    int width = 0;
    for (const char *word = NULL; (word = pd_next_word(&line)); width++)
        if (width < WITH_CM) words[width] = word;
    if ((width != WITH_CM && width != WITHOUT_CM) || (bim->width && width != bim->width))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "line %lld of %s has %d column(s); give every line the same: chromosome, "
                       "ID, perhaps centimorgans, position and two alleles, separated by blanks or "
                       "tabs",
                       bim->line, bim->path, width);
    *variant = (PdVariant){words[1], words[0], words[width - 2], words[width - 1], 0};
    if (!read_position(words[width - 3], &variant->position))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "line %lld of %s has '%.80s' for a position; give a whole number%s",
                       bim->line, bim->path, words[width - 3],
                       bim->width ? "" : ", or remove the line if it is a header");
    bim->width = width;
    return PARDAL_OK;
}

static pardal_code take_line(Bim *bim, char *line) {
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    PdBimWalk *walk = bim->walk;
    PdSelection *wanted = &walk->wanted;
    if (*line == *byte_order_mark && strncmp(line, byte_order_mark, 3) == 0) line += 3;
    if (pd_is_idle_line(line) || strcmp(line, "\x1a") == 0) return PARDAL_OK;
    int64_t column = walk->column++;
    if (wanted->count == 0 || pd_selected(*wanted, 0) != column) return PARDAL_OK;
    *wanted = (PdSelection){column + 1, wanted->count - 1, wanted->ids ? wanted->ids + 1 : NULL};
    PdVariant variant;
    pardal_code code = parse_line(bim, line, &variant);
    if (!code && walk->visitor.visit) walk->visitor.visit(walk->visitor.context, column, &variant);
    return code;
}

/* Takes the whole lines, and leaves the rest at the start of the buffer. */
static pardal_code take_lines(Bim *bim, char *buffer, size_t *held, bool is_last) {
    if (memchr(buffer, '\0', *held))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "%s has NUL bytes, so it is damaged or in UTF-16; save it as plain text",
                       bim->path);
    char *line = buffer, *end = buffer + *held;
    *end = '\0';
    pardal_code code = PARDAL_OK;
    while (line < end && !code) {
        char *stop = line + strcspn(line, "\r\n");
        if (!is_last && stop + (*stop == '\r') >= end) break;
        char *next = stop + (stop < end) + (stop[0] == '\r' && stop[1] == '\n');
        *stop = '\0';
        bim->line++;
        code = take_line(bim, line);
        line = next;
    }
    *held = (size_t)(end - line);
    memmove(buffer, line, *held);
    return code;
}

static pardal_code read_lines(Bim *bim, PdArena *arena, gzFile file, uint32_t *checksum) {
    size_t room = FIRST_BUFFER, held = 0;
    char *buffer = pd_take(arena, FIRST_BUFFER + 1, 1);
    for (bool is_last = false; buffer && !is_last;) {
        size_t got = room - held;
        pardal_code code = pd_read_piece(bim->path, file, buffer + held, &got);
        if (code) return code;
        *checksum = (uint32_t)crc32(*checksum, (const Bytef *)buffer + held, (unsigned)got);
        held += got;
        is_last = held < room;
        code = take_lines(bim, buffer, &held, is_last);
        if (code) return code;
        if (held == LONGEST_LINE)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "line %lld of %s is over 64 MiB long; shorten its ID or alleles",
                           bim->line + 1, bim->path);
        if (held == room)
            buffer = pd_retake(arena, buffer, (int64_t)held, (int64_t)(room *= 2) + 1, 1);
    }
    return arena->code;
}

pardal_code pd_bim_walk(const char *path, PdBimWalk *walk, uint32_t *checksum) {
    gzFile file = NULL;
    pardal_code code = pd_open_text(path, &file);
    if (code) return code;
    PdArena arena = {0};
    *checksum = 0;
    code = read_lines(&(Bim){.path = path, .walk = walk}, &arena, file, checksum);
    pd_arena_free(&arena);
    gzclose(file);
    return code;
}
