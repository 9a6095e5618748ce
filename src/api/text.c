#include "base/encoding.h"

int64_t pardal_text_as_utf8(const char *bytes, int64_t length, char *out) {
    return bytes && length > 0 ? (int64_t)pd_write_utf8(out, bytes, (size_t)length) : 0;
}
