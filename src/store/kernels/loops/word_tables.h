/* Looking up calls that stand in 16-bit words. The four values are bytes, and code 0 must have the
 * value 0. A set that defines PD_SHUFFLES_BYTES gives shuffle_bytes, in which each index under 16
 * picks a byte from its own 16 bytes of the table. */
#ifndef PD_LOOPS_WORD_TABLES_H
#define PD_LOOPS_WORD_TABLES_H

#include <limits.h>

#include "store/kernels/loops/vector.h"

#ifdef PD_SHUFFLES_BYTES

typedef struct {
    Bits of_call[2];
} WordTable;

INLINE WordTable word_table(uint32_t values) {
    Bits first = (Bits)((Integers){0} + (int32_t)values);
    Integers quarter;
    UNROLLED for (int k = 0; k < SINGLE_LANES; k++) quarter[k] = k % PD_CODES * 0x01010101;
    return (WordTable){{first, shuffle_bytes(first, (Bits)quarter)}};
}

/* Each word holds two calls, and nothing above them. */
INLINE Words look_up_words(const WordTable *table, Words pairs, int call) {
    return (Words)shuffle_bytes(table->of_call[call], (Bits)pairs);
}

#else

typedef struct {
    Words of_code[PD_CODES];
} WordTable;

INLINE WordTable word_table(uint32_t values) {
    WordTable table;
    UNROLLED for (int code = 0; code < PD_CODES; code++) {
        table.of_code[code] = (Words){0} + (int16_t)(values >> CHAR_BIT * code & UINT8_MAX);
    }
    return table;
}

INLINE Words look_up_words(const WordTable *table, Words pairs, int call) {
    Words codes = call ? pairs >> 2 : pairs & 3;
    return ((codes == 1) & table->of_code[1]) | ((codes == 2) & table->of_code[2]) |
           ((codes == 3) & table->of_code[3]);
}

#endif

/* Up to a vector of bytes from `at`, and zeros past `size`. */
INLINE Bits load_within(const uint8_t *bytes, int64_t at, int64_t size) {
    if (__builtin_expect(at + PD_VECTOR_BYTES <= size, 1)) return load_bits(bytes + at);
    Bits x = {0};
    memcpy(&x, bytes + at, (size_t)(size - at));
    return x;
}

#endif
