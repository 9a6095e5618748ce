#include "store/kernels/checksum.h"

#include <string.h>

#include "base/mix.h"

static void turn(uint64_t quarter[2], int64_t bytes) {
    uint64_t low = quarter[(bytes >> 3) & 1], high = quarter[~(bytes >> 3) & 1];
    int bits = (int)(bytes & 7) * 8;
    quarter[0] = low >> bits | high << 1 << (63 - bits);
    quarter[1] = high >> bits | low << 1 << (63 - bits);
}

void pd_checksum_absorb(uint64_t state[8], const void *data, size_t bytes) {
    for (size_t done = 0; done < bytes; done += PD_CHECKSUM_BYTES) {
        uint64_t words[8] = {0};
        memcpy(words, (const char *)data + done,
               bytes - done < sizeof words ? bytes - done : sizeof words);
        for (int k = 0; k < 8; k += 2) turn(state + k, 1);
        for (int k = 0; k < 8; k++) state[k] += words[k];
    }
}

uint64_t pd_checksum_finish(const uint64_t state[8]) {
    uint64_t checksum = 0;
    for (int k = 0; k < 8; k += 2)
        checksum +=
            pd_mix(state[k] ^ state[k] >> 32, state[k + 1] + (uint64_t)k * 0x2545f4914f6cdd1dU);
    return checksum;
}

uint64_t pd_checksum_of_stored(const PdColumn *column, int m, bool as_float64) {
    uint64_t state[8] = {0};
    int64_t turns[4] = {0}, size = as_float64 ? sizeof(double) : sizeof(float);
    for (int k = 0; k < column->stored.count; k++) {
        /* A sparse -0 counts as 0, like the entries that are left out. */
        double value = pd_stored_value(column, k);
        if (value == 0 && column->stored.rows) continue;
        int64_t byte = pd_stored_row(column, k) * size, quarter = byte / 16 % 4;
        union {
            double real;
            float singles[2];
            uint64_t bits;
        } word = {as_float64 ? value : 0};
        if (!as_float64) word.singles[byte / 4 % 2] = (float)value;
        turn(state + 2 * quarter, byte / PD_CHECKSUM_BYTES + 1 - turns[quarter]);
        turns[quarter] = byte / PD_CHECKSUM_BYTES + 1;
        state[byte / 8 % 8] += word.bits;
    }
    for (int64_t quarter = 0; quarter < 4; quarter++)
        turn(state + 2 * quarter, (m * size - 1) / PD_CHECKSUM_BYTES + 1 - turns[quarter]);
    return pd_checksum_finish(state);
}
