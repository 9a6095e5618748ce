#include "base/number.h"

#include <math.h>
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

double pd_real_of(const char *text) {
    char *end = NULL;
    double value = pd_read_real(text, &end);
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
