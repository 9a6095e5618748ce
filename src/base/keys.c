#include "base/keys.h"

#include <string.h>

/* By radix, from the lowest digit. */
void pd_sort_keys(PdKey *keys, int64_t count, PdKey *scratch) {
    enum { DIGIT_BITS = 9, DIGITS = 1 << DIGIT_BITS };
    int64_t bits = 0;
    for (int64_t k = 0; k < count; k++) bits |= keys[k].id;
    PdKey *from = keys, *to = scratch;
    for (int shift = 0; bits > 0; shift += DIGIT_BITS, bits >>= DIGIT_BITS) {
        int64_t next[DIGITS + 1] = {0};
        for (int64_t k = 0; k < count; k++) next[1 + (from[k].id >> shift) % DIGITS]++;
        for (int digit = 1; digit < DIGITS; digit++) next[digit] += next[digit - 1];
        for (int64_t k = 0; k < count; k++) to[next[(from[k].id >> shift) % DIGITS]++] = from[k];
        PdKey *sorted = to;
        to = from, from = sorted;
    }
    if (from != keys) memcpy(keys, from, (size_t)count * sizeof *keys);
}
