#include "io/table/numbers.h"

#include <math.h>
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
    if (pd_is_among(cell, "inf|infinity")) return sign * INFINITY;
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

int pd_cell_marks(const char *cell) {
    int marks = isnan(pd_cell_number(cell, PD_POINT)) ? 0 : PD_POINT;
    if (!strpbrk(cell, ".,")) return marks ? PD_EITHER_MARK : 0;
    return marks | (isnan(pd_cell_number(cell, PD_COMMA)) ? 0 : PD_COMMA);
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
    return pd_is_missing_label(cell) || pd_is_among(cell, "none|missing|-|--");
}
