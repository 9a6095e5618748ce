#include "base/number.h"

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

locale_t pd_plain_numbers_begin(void) {
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return plain ? uselocale(plain) : (locale_t)0;
}

void pd_plain_numbers_end(locale_t callers) {
    if (callers) freelocale(uselocale(callers));
}

double pd_read_real(const char *text, char **end) {
    locale_t callers = pd_plain_numbers_begin();
    double value = strtod(text, end);
    pd_plain_numbers_end(callers);
    return value;
}

/* Few digits and a power of ten are both exact, so their quotient is rounded correctly. */
static bool read_short_decimal(const char *text, double *value) {
    enum { EXACT_DIGITS = 15 };
    const char *next = text + (*text == '-');
    int64_t number = 0, power = 1;
    int digits = 0;
    for (bool is_fraction = false; *next; next++) {
        if (*next == '.' && !is_fraction) {
            is_fraction = true;
            continue;
        }
        if (*next < '0' || *next > '9' || ++digits > EXACT_DIGITS) return false;
        number = 10 * number + (*next - '0'), power *= is_fraction ? 10 : 1;
    }
    *value = (*text == '-' ? -1 : 1) * ((double)number / (double)power);
    return digits > 0;
}

double pd_real_of(const char *text) {
    double value = 0;
    if (read_short_decimal(text, &value)) return value;
    char *end = NULL;
    value = pd_read_real(text, &end);
    return end != text && !*end ? value : NAN;
}

const char *pd_real_text(double value, char text[PD_REAL_TEXT_BYTES]) {
    locale_t callers = pd_plain_numbers_begin();
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(text, PD_REAL_TEXT_BYTES, "%.*g", digits, value);
        if (strtod(text, NULL) == value) break;
    }
    pd_plain_numbers_end(callers);
    return text;
}
