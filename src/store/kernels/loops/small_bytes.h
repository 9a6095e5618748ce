/* Panels of bytes, for CPUs that multiply bytes and add them in pairs. Products of small numbers,
 * such as genotypes, are summed in 16 bits, at four times the rate of float64. The set gives
 * SMALL_VECTORS, the most vectors in a tile. */
#ifndef PD_LOOPS_SMALL_BYTES_H
#define PD_LOOPS_SMALL_BYTES_H

#include <limits.h>

#include "store/kernels/loops/panels.h"
#include "store/kernels/loops/word_pairs.h"

INLINE Words multiply_byte_pairs(Bits without_sign, Bits with_sign);
INLINE Bits byte_magnitudes(Bits x);
/* A quarter of a vector of bytes, one to a lane. */
INLINE Integers widen_to_integers(const char *bytes);

INLINE Words add_signed(Words entries, Words vector, Words sum) {
    return sum + multiply_byte_pairs((Bits)vector, (Bits)entries);
}

INLINE Words add_unsigned(Words entries, Words vector, Words sum) {
    return sum + multiply_byte_pairs((Bits)entries, (Bits)vector);
}

INLINE void word_totals(const Words x[4], double out[4]) {
    Integers pairs[4];
    UNROLLED for (int j = 0; j < 4; j++) pairs[j] =
        add_pairs((Bits)x[j], (Bits)((Words){0} + 1), (Integers){0});
    integer_totals(pairs, out);
}

#define DEPTH SMALL_VECTORS
#define ADD add_signed
#define TOTALS word_totals
#define NAMED(x) signed_panel_##x
#define Sum Words
#include "store/kernels/loops/panel_tiles.h"

#define DEPTH SMALL_VECTORS
#define ADD add_unsigned
#define TOTALS word_totals
#define NAMED(x) unsigned_panel_##x
#define Sum Words
#include "store/kernels/loops/panel_tiles.h"

KERNEL void panel_dots(const PdPanel *panel, const char *vectors, int64_t vector_bytes,
                       int vector_count, double *out, int64_t stride) {
    if (pd_type_size(panel->type) > 1) {
        float_panel_dots(panel, vectors, vector_bytes, vector_count, out, stride);
        return;
    }
    int64_t piece = INT16_MAX / pd_max(2, 2 * (int64_t)panel->largest_product) * PD_VECTOR_BYTES;
    if (panel->type == PARDAL_INT8)
        signed_panel_dots(panel, piece, vectors, vector_bytes, vector_count, out, stride);
    else
        unsigned_panel_dots(panel, piece, vectors, vector_bytes, vector_count, out, stride);
}

INLINE int unpack_calls(int count, const char *from, char *restrict to) {
    const int32_t copies = 2 << CHAR_BIT * PD_TWO_COPIES | 1 << CHAR_BIT * PD_ONE_COPY;
    int64_t end = count < PD_VECTOR_BYTES ? 0 : count & ~3;
    for (int64_t next = 0; next < end; next += PD_VECTOR_BYTES) {
        int64_t i = pd_min(next, end - PD_VECTOR_BYTES);
        Integers x = widen_to_integers(from + (i >> 2));
        x |= x << 12;
        Bits bytes =
            shuffle_bytes((Bits)((Integers){0} + copies), (Bits)((x | x << 6) & 0x03030303));
        memcpy(to + i, &bytes, sizeof bytes);
    }
    for (int64_t i = end; i < count; i++)
        to[i] = (char)(copies >> CHAR_BIT * pd_code_at(from, i) & 3);
    return 2;
}

KERNEL int copy_bytes(pardal_type type, int count, const char *from, char *to) {
    if (type == PARDAL_GENOTYPES) return unpack_calls(count, from, to);
    if (count < PD_VECTOR_BYTES) {
        memcpy(to, from, (size_t)count);
        return UINT8_MAX;
    }
    Bits seen = {0};
    for (int64_t next = 0; next < count; next += PD_VECTOR_BYTES) {
        int64_t i = pd_min(next, count - PD_VECTOR_BYTES);
        Bits x = load_bits(from + i);
        memcpy(to + i, &x, sizeof x);
        seen |= type == PARDAL_INT8 ? byte_magnitudes(x) : x;
    }
    uint64_t bits = 0;
    UNROLLED for (int k = 0; k < LANES; k++) bits |= seen[k];
    UNROLLED for (int shift = 32; shift >= 8; shift /= 2) bits |= bits >> shift;
    return (uint8_t)bits;
}

#endif
