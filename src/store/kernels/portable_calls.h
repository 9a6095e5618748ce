/* Looking up genotypes on any CPU, in tables that hold the values of each pair of calls. */
#ifndef PD_PORTABLE_CALLS_H
#define PD_PORTABLE_CALLS_H

#ifdef __aarch64__
#include <arm_neon.h>
#endif

#include "store/kernels/loops/vector.h"

enum { CODE_PAIRS = PD_CODES * PD_CODES };

typedef struct {
    Reals pairs[CODE_PAIRS];
} RealTable;

typedef struct {
    uint64_t pairs[CODE_PAIRS];
} SingleTable;

INLINE void set_real_table(RealTable *table, const double values[PD_CODES]) {
    for (int k = 0; k < CODE_PAIRS; k++)
        table->pairs[k] = (Reals){values[k % PD_CODES], values[k / PD_CODES]};
}

INLINE void set_single_table(SingleTable *table, const float values[PD_CODES]) {
    for (int k = 0; k < CODE_PAIRS; k++)
        memcpy(table->pairs + k, (float[]){values[k % PD_CODES], values[k / PD_CODES]},
               sizeof(uint64_t));
}

INLINE Reals look_up_reals(const RealTable *table, const uint8_t *calls, int64_t k) {
    return table->pairs[k % 2 ? calls[k / 2] / CODE_PAIRS : calls[k / 2] % CODE_PAIRS];
}

INLINE Singles look_up_singles(const SingleTable *table, const uint8_t *calls, int64_t k) {
    return (Singles)(Bits){table->pairs[calls[k] % CODE_PAIRS],
                           table->pairs[calls[k] / CODE_PAIRS]};
}

#ifdef __aarch64__
#define PD_SHUFFLES_BYTES

INLINE Bits shuffle_bytes(Bits table, Bits indices) {
    return (Bits)vqtbl1q_u8((uint8x16_t)table, (uint8x16_t)indices);
}
#endif

#endif
