#include "io/genotypes/bim.h"

#include <math.h>
#include <string.h>

#include "base/error.h"
#include "base/number.h"
#include "base/spelling.h"
#include "io/genotypes/compressed.h"
#include "io/table/public.h"

enum { FIRST_BUFFER = 1 << 16, LONGEST_LINE = 1 << 26, WITHOUT_CM = 5, WITH_CM = 6 };

enum { POSITION, ID, REF, ALT, NAMED_COLUMNS, MOST_COLUMNS = 16 };

typedef struct {
    const char *path;
    PdVariantWalk *walk;
    long long line;
    int width; /* of the lines so far */
    bool has_header, has_begun;
    int places[NAMED_COLUMNS]; /* from a .pvar's header; `width` then ends with the last of these */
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

static pardal_code take_position(const Bim *bim, const char *word, PdVariant *variant) {
    if (read_position(word, &variant->position)) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "line %lld of %s has '%.80s' for a position; give a whole number%s", bim->line,
                   bim->path, word, bim->width ? "" : ", or remove the line if it is a header");
}

static pardal_code parse_header(Bim *bim, char *line) {
    static const char *const names[NAMED_COLUMNS] = {"POS", "ID", "REF", "ALT"};
    const char *word = NULL;
    for (int place = 0; place < MOST_COLUMNS && (word = pd_next_word(&line)); place++)
        for (int k = 0; k < NAMED_COLUMNS; k++)
            if (!bim->places[k] && strcmp(word, names[k]) == 0)
                bim->places[k] = place, bim->width = place + 1;
    for (int k = 0; k < NAMED_COLUMNS; k++)
        if (!bim->places[k])
            return pd_fail(PARDAL_ERROR_INPUT,
                           "the header in line %lld of %s has no column %s; give it "
                           "#CHROM, POS, ID, REF and ALT, separated by blanks or tabs",
                           bim->line, bim->path, names[k]);
    bim->has_header = true;
    return PARDAL_OK;
}

static pardal_code parse_pvar_line(const Bim *bim, char *line, PdVariant *variant) {
    const char *words[MOST_COLUMNS] = {0};
    for (int k = 0; k < bim->width; k++)
        if (!(words[k] = pd_next_word(&line)))
            return pd_fail(PARDAL_ERROR_INPUT,
                           "line %lld of %s has only %d column(s), fewer than its header; copy "
                           "or write the file again",
                           bim->line, bim->path, k);
    const int *at = bim->places;
    *variant = (PdVariant){words[at[ID]], words[0], words[at[ALT]], words[at[REF]], 0};
    return take_position(bim, words[at[POSITION]], variant);
}

static pardal_code parse_bim_line(Bim *bim, char *line, PdVariant *variant) {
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
    pardal_code code = take_position(bim, words[width - 3], variant);
    bim->width = width;
    return code;
}

static pardal_code take_line(Bim *bim, char *line) {
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    PdVariantWalk *walk = bim->walk;
    if (*line == *byte_order_mark && strncmp(line, byte_order_mark, 3) == 0) line += 3;
    if (pd_is_idle_line(line) || strcmp(line, "\x1a") == 0) return PARDAL_OK;
    if (!bim->has_begun && strncmp(line, "#CHROM", strlen("#CHROM")) == 0 && !bim->has_header)
        return parse_header(bim, line);
    bim->has_begun = true;
    if (!pd_walk_wants_next(walk)) return PARDAL_OK;
    PdVariant variant;
    pardal_code code = bim->has_header ? parse_pvar_line(bim, line, &variant)
                                       : parse_bim_line(bim, line, &variant);
    if (!code) pd_walk_visit(walk, &variant);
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
    bool has_returns = memchr(buffer, '\r', *held) != NULL;
    while (line < end && !code) {
        char *stop =
            has_returns ? line + strcspn(line, "\r\n") : memchr(line, '\n', (size_t)(end - line));
        if (!stop) stop = end;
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

static pardal_code read_lines(Bim *bim, PdArena *arena, PdTextStream *stream, uint32_t *checksum) {
    size_t room = FIRST_BUFFER, held = 0;
    char *buffer = pd_allocate(arena, FIRST_BUFFER + 1, 1);
    for (bool is_last = false; buffer && !is_last;) {
        size_t got = room - held;
        pardal_code code = pd_text_stream_read(stream, buffer + held, &got);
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
            buffer = pd_reallocate(arena, buffer, (int64_t)held, (int64_t)(room *= 2) + 1, 1);
    }
    return arena->code;
}

pardal_code pd_bim_walk(const char *path, PdVariantWalk *walk, uint32_t *checksum) {
    PdTextStream stream;
    pardal_code code = pd_text_stream_open(&stream, path);
    *checksum = 0;
    if (!code)
        code = read_lines(&(Bim){.path = path, .walk = walk}, &stream.arena, &stream, checksum);
    pd_text_stream_close(&stream);
    return code;
}
