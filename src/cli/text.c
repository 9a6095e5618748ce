#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"

/* The length of the UTF-8 character at `text`; 0 for a byte that starts none. */
static int character_length(const unsigned char *text) {
    int length = text[0] < 0x80   ? 1
                 : text[0] < 0xc2 ? 0
                 : text[0] < 0xe0 ? 2
                 : text[0] < 0xf0 ? 3
                 : text[0] < 0xf5 ? 4
                                  : 0;
    for (int k = 1; k < length; k++)
        if ((text[k] & 0xc0) != 0x80) return 0;
    bool overlong = (text[0] == 0xe0 && text[1] < 0xa0) || (text[0] == 0xf0 && text[1] < 0x90);
    bool no_character = (text[0] == 0xed && text[1] > 0x9f) || (text[0] == 0xf4 && text[1] > 0x8f);
    return overlong || no_character ? 0 : length;
}

static unsigned code_of_stray_byte(const unsigned char *byte) {
    unsigned char utf8[3];
    int64_t length = pardal_text_as_utf8((const char *)byte, 1, (char *)utf8);
    unsigned code = utf8[0] & (0x7fU >> length);
    for (int64_t k = 1; k < length; k++) code = code << 6 | (utf8[k] & 0x3fU);
    return code;
}

/* Control characters and stray bytes are escaped, as are those in `special`. */
static void print_escaped(FILE *stream, const char *text, const char *special, bool json) {
    for (const unsigned char *c = (const unsigned char *)text; *c;) {
        int length = character_length(c);
        bool control = *c < ' ' || *c == 0x7f || (length == 2 && c[0] == 0xc2 && c[1] < 0xa0);
        if (length == 0 && json)
            fprintf(stream, "\\u%04x", code_of_stray_byte(c));
        else if (length == 0 || control)
            fprintf(stream, json ? "\\u%04x" : "\\x%02x", c[length == 2]);
        else
            fprintf(stream, "%s%.*s", strchr(special, *c) ? "\\" : "", length, (const char *)c);
        c += length ? length : 1;
    }
}

void print_plain(FILE *stream, const char *text) {
    print_escaped(stream, text, "", false);
}

void print_json_text(const char *text) {
    putchar('"');
    print_escaped(stdout, text, "\"\\", true);
    putchar('"');
}

void print_csv_text(const char *text) {
    const char *first = text + strspn(text, " ");
    bool formula = *first && strchr("=+-@\t\r\n", *first),
         quoted = formula || strpbrk(text, ",;\"\t\r\n");
    printf("%s%s", quoted ? "\"" : "", formula ? "'" : "");
    for (const unsigned char *c = (const unsigned char *)text; *c;) {
        char utf8[4];
        int length = character_length(c);
        if (length == 0) length = 1;
        if (*c == '"') putchar('"');
        if (*c < ' ' && !strchr("\t\r\n", *c))
            printf("\\x%02x", *c);
        else
            fwrite(utf8, 1, (size_t)pardal_text_as_utf8((const char *)c, length, utf8), stdout);
        c += length;
    }
    if (quoted) putchar('"');
}

void print_exact(double value) {
    char text[32];
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(text, sizeof text, "%.*g", digits, value);
        if (strtod(text, NULL) == value) break;
    }
    fputs(text, stdout);
}

void print_field(const char *label, const char *format, ...) {
    char text[8192];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    printf("%-12s ", label);
    print_plain(stdout, text);
    putchar('\n');
}

const char *bytes_text(double bytes) {
    static char text[64];
    int unit = (int)fmax(1, fmin(5, floor(log2(fmax(bytes, 1)) / 10)));
    snprintf(text, sizeof text, "%.1f %ciB", ldexp(bytes, -10 * unit), "KMGTP"[unit - 1]);
    return text;
}

void print_bytes(const char *label, double bytes, const char *note) {
    print_field(label, "%s%s", bytes_text(bytes), note);
}

const char *text_of(const pardal_result *result, const char *name) {
    const char *text = pardal_result_text(result, name);
    return text ? text : "";
}
