/* Dosages in their 16 bits. These loops are plain enough for the compiler to vectorise. */
#ifndef PD_KERNELS_LOOPS_DOSAGES_H
#define PD_KERNELS_LOOPS_DOSAGES_H

#include "store/kernels/loops/vector.h"

/* The sum of so many codes fits in 32 bits. */
enum { DOSAGE_BLOCK = 1 << 15 };

KERNEL PdTally tally_dosages(int m, const uint16_t *codes, const uint16_t *marks, int marked) {
    PdTally tally = {0};
    uint16_t in_some = 0, lacking_in_some = 0; /* bits of the codes that count */
    for (int64_t first = 0; first < m; first += DOSAGE_BLOCK) {
        uint32_t sum = 0;
        uint16_t present = 0;
        for (int64_t i = first, end = pd_min(m, first + DOSAGE_BLOCK); i < end; i++) {
            uint16_t counts = marks[i] & (codes[i] > PD_DOSAGE_TWO ? 0 : UINT16_MAX),
                     code = codes[i] & counts;
            sum += code;
            present -= counts;
            in_some |= code, lacking_in_some |= code ^ counts;
        }
        tally.present += present;
        tally.sum += sum * (1.0 / PD_DOSAGE_ONE);
    }
    tally.missing = marked - tally.present;
    tally.is_constant = !(in_some & lacking_in_some);
    return tally;
}

INLINE uint16_t filled_dosage(uint16_t code, uint16_t fill) {
    return code > PD_DOSAGE_TWO ? fill : code;
}

/* As the high half of a product of two words, which every CPU has. */
INLINE uint16_t dosage_as_byte(uint16_t code) {
    enum { HALF_STEP = PD_DOSAGE_ONE / PD_DOSAGE_BYTE / 2 };
    uint16_t raised = code + HALF_STEP;
    return (uint16_t)((uint32_t)raised * (PD_DOSAGE_BYTE * (0x10000U / PD_DOSAGE_ONE)) >> 16U);
}

KERNEL void round_dosages(int count, const uint16_t *restrict codes, uint16_t fill,
                          uint8_t *restrict out) {
    for (int i = 0; i < count; i++) out[i] = (uint8_t)dosage_as_byte(filled_dosage(codes[i], fill));
}

KERNEL double dosage_rounding_error(int m, const uint16_t *codes, uint16_t fill) {
    enum { COARSE = 64 }; /* an error is rounded up to multiples of this, to square in 16 bits */
    double squares = 0;
    for (int64_t first = 0; first < m; first += DOSAGE_BLOCK) {
        int32_t sum = 0;
        for (int64_t i = first, end = pd_min(m, first + DOSAGE_BLOCK); i < end; i++) {
            uint16_t code = filled_dosage(codes[i], fill);
            int16_t error = (int16_t)(code * PD_DOSAGE_BYTE - dosage_as_byte(code) * PD_DOSAGE_ONE);
            uint16_t size = (uint16_t)((error < 0 ? -error : error) + COARSE - 1);
            int16_t steps = (int16_t)(size / COARSE);
            sum += steps * steps;
        }
        squares += sum;
    }
    return sqrt(squares) * COARSE / (PD_DOSAGE_BYTE * PD_DOSAGE_ONE);
}

KERNEL void dosages_to_singles(int m, const uint16_t *restrict codes, float fill,
                               float *restrict out) {
    for (int i = 0; i < m; i++) {
        float x = (float)codes[i] * (1.0F / PD_DOSAGE_ONE);
        out[i] = x > 2 ? fill : x;
    }
}

#endif
