#include <string.h>

#include "base/mix.h"
#include "unit.h"

size_t mutate_text(char *bytes, size_t length, uint64_t seed) {
    static const char special[] = ",;\t |\"\n\r#.-=e0\0\xff\xfe\xc3\xef";
    for (uint64_t edit = 0, edits = 1 + seed % 4; edit < edits && length > 0; edit++) {
        uint64_t draw = pd_mix(seed, edit);
        size_t at = (draw >> 8) % length, span = (draw >> 24) % (length - at) % 24 + 1;
        if (draw % 5 == 0) bytes[at] = (char)(draw >> 40);
        if (draw % 5 == 1) bytes[at] = special[(draw >> 40) % (sizeof special - 1)];
        if (draw % 5 == 2) memmove(bytes + at, bytes + at + span, (length -= span) - at);
        if (draw % 5 == 3) memmove(bytes + at + span, bytes + at, length - at), length += span;
        if (draw % 5 == 4 && draw >> 60 < 4) length = at;
    }
    return length;
}
