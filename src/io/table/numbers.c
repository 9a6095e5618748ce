#include "io/table/numbers.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "base/number.h"
#include "base/spelling.h"

enum { LONGEST_NUMBER = 400 };
static const char digits[] = "0123456789";

static bool skip(const char **cell, const char *prefix) {
    bool found = strncmp(*cell, prefix, strlen(prefix)) == 0;
    if (found) *cell += strlen(prefix);
    return found;
}

/* Copies the digits that come next, and counts them. */
static size_t copy_digits(const char **cell, char **out) {
    size_t count = strspn(*cell, digits);
    memcpy(*out, *cell, count);
    *cell += count, *out += count;
    return count;
}

static bool skip_thousands_mark(const char **cell, int mark) {
    return skip(cell, mark == PD_POINT ? "," : ".") || skip(cell, "'") || skip(cell, " ") ||
           skip(cell, "\xc2\xa0") || skip(cell, "\xe2\x80\xaf");
}

double pd_cell_number(const char *cell, int mark) {
    if (pd_is_among(cell, "true|false")) return pd_is_among(cell, "true");
    double sign = skip(&cell, "-") || skip(&cell, "\xe2\x88\x92") ? -1 : 1;
    if (sign > 0) skip(&cell, "+");
    if (pd_is_among(cell, "inf|infinity|\xe2\x88\x9e")) return sign * INFINITY;
    if (strlen(cell) > LONGEST_NUMBER) return NAN;
    char plain[LONGEST_NUMBER + 1], *out = plain;
    size_t whole = copy_digits(&cell, &out);
    while (whole >= 1 && whole <= 3 && *plain != '0' && skip_thousands_mark(&cell, mark))
        if (copy_digits(&cell, &out) != 3) return NAN;
    if (skip(&cell, mark == PD_POINT ? "." : ",")) *out++ = '.', copy_digits(&cell, &out);
    /* What is left must be an exponent, which strtod judges. */
    if (*cell && *cell != 'e' && *cell != 'E') return NAN;
    memcpy(out, cell, strlen(cell) + 1);
    return sign * pd_real_of(plain);
}

/* Such as -12.5 or 3e-2, as nearly all cells of a large matrix are; else returns 0. Up to 15
 * digits, and their power of ten, are exact as doubles, so that their quotient is rounded
 * correctly. */
static int read_plain(const char *cell, double *value) {
    const char *start = cell + (*cell == '-'), *next = start, *point = NULL;
    uint64_t whole = 0, scale = 1;
    for (; (*next >= '0' && *next <= '9') || (*next == '.' && !point); next++)
        if (*next == '.')
            point = next;
        else
            whole = 10 * whole + (uint64_t)(*next - '0'), scale *= point ? 10 : 1;
    if (next - start == (point != NULL) || (*next && *next != 'e' && *next != 'E')) return 0;
    *value = *next || next - start > 15
                 ? pd_real_of(cell)
                 : (start > cell ? -1.0 : 1.0) * (double)whole / (double)scale;
    bool may_group = point && !*next && next - point == 4 && point - start <= 3 && *start > '0';
    return isnan(*value) ? 0 : !point || may_group ? PD_EITHER_MARK : PD_POINT;
}

double pd_read_cell(const char *cell, int *marks) {
    double value = NAN;
    if ((*marks = read_plain(cell, &value))) return value;
    value = pd_cell_number(cell, PD_POINT);
    double other = strpbrk(cell, ".,") ? pd_cell_number(cell, PD_COMMA) : value;
    *marks = (isnan(value) ? 0 : PD_POINT) | (isnan(other) ? 0 : PD_COMMA);
    return isnan(value) ? other : value;
}

int pd_cell_marks(const char *cell) {
    int marks = 0;
    pd_read_cell(cell, &marks);
    return marks;
}

bool pd_is_amount(const char *cell) {
    static const char *const signs[] = {"$", "%", "\xe2\x82\xac", "\xc2\xa3", "\xc2\xa5"};
    for (size_t k = 0; k < sizeof signs / sizeof *signs; k++) {
        const char *sign = strstr(cell, signs[k]);
        if (!sign) continue;
        const char *after = sign + strlen(signs[k]);
        while (sign > cell && sign[-1] == ' ') sign--;
        char bare[LONGEST_NUMBER + 1];
        snprintf(bare, sizeof bare, "%.*s%s", (int)(sign - cell), cell, after + strspn(after, " "));
        return pd_cell_marks(bare) != 0;
    }
    return false;
}

bool pd_is_missing_number(const char *cell) {
    return pd_is_missing_label(cell) ||
           pd_is_among(cell, "none|missing|-|--|\xe2\x80\x93|\xe2\x80\x94|+nan|-1.#ind|1.#qnan");
}

bool pd_is_word(const char *cell) {
    return !pd_cell_marks(cell) && !pd_is_missing_number(cell);
}

bool pd_is_fraction(const char *cell) {
    double value = pd_read_cell(cell, &(int){0});
    return isfinite(value) && value != floor(value);
}
