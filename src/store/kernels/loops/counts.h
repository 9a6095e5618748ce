/* Bytes of 0, 1 and 2, to and from calls. The compiler vectorises these loops over words of four
 * bytes. */
#ifndef PD_LOOPS_COUNTS_H
#define PD_LOOPS_COUNTS_H

#include <endian.h>

#include "store/kernels/loops/scans.h"

enum { EACH_BYTE = 0x01010101 };

KERNEL bool are_counts(int m, const uint8_t *bytes) {
    return range_of_bytes(PARDAL_UINT8, m, bytes).highest <= 2;
}

/* 0, 1 and 2 become the codes 3, 2 and 0. */
INLINE uint8_t calls_of_counts(uint32_t counts) {
    uint32_t codes = 3 * EACH_BYTE - counts - (counts >> 1 & EACH_BYTE);
    codes |= codes >> 6;
    return (uint8_t)(codes | codes >> 12);
}

INLINE uint32_t counts_of_calls(uint32_t calls) {
    calls |= calls << 12;
    uint32_t lacking = ~(calls | calls << 6) & 3 * EACH_BYTE;
    return lacking - (lacking >> 1 & EACH_BYTE);
}

KERNEL int pack_counts(int m, const uint8_t *restrict bytes, uint8_t *restrict calls) {
    int64_t words = m / PD_CALLS_PER_BYTE;
    uint32_t last = 0;
    int sum = 0;
    for (int64_t k = 0; k < words; k++) {
        uint32_t counts = 0;
        memcpy(&counts, bytes + k * PD_CALLS_PER_BYTE, sizeof counts);
        calls[k] = calls_of_counts(le32toh(counts));
        sum += (int)(counts * EACH_BYTE >> 24);
    }
    memcpy(&last, bytes + words * PD_CALLS_PER_BYTE, (size_t)m % PD_CALLS_PER_BYTE);
    if (m % PD_CALLS_PER_BYTE) calls[words] = calls_of_counts(le32toh(last));
    return sum + (int)(last * EACH_BYTE >> 24);
}

KERNEL void unpack_counts(int m, const uint8_t *restrict calls, uint8_t *restrict bytes) {
    int64_t words = m / PD_CALLS_PER_BYTE;
    for (int64_t k = 0; k < words; k++) {
        uint32_t counts = htole32(counts_of_calls(calls[k]));
        memcpy(bytes + k * PD_CALLS_PER_BYTE, &counts, sizeof counts);
    }
    for (int64_t i = words * PD_CALLS_PER_BYTE; i < m; i++)
        bytes[i] = (uint8_t)pd_value_of_code(pd_code_at(calls, i), 0);
}

#endif
