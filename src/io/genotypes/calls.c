#include "io/genotypes/calls.h"

#include <string.h>

#define DOSAGE(code)                                                                               \
    ((code) == PD_TWO_COPIES ? PD_DOSAGE_TWO                                                       \
     : (code) == PD_ONE_COPY ? PD_DOSAGE_ONE                                                       \
     : (code) == PD_NO_COPY  ? 0                                                                   \
                             : PD_NO_DOSAGE)
#define ONE(byte)                                                                                  \
    { DOSAGE((byte) % 4), DOSAGE((byte) / 4 % 4), DOSAGE((byte) / 16 % 4), DOSAGE((byte) / 64) }
#define FOUR(byte) ONE(byte), ONE((byte) + 1), ONE((byte) + 2), ONE((byte) + 3)
#define SIXTEEN(byte) FOUR(byte), FOUR((byte) + 4), FOUR((byte) + 8), FOUR((byte) + 12)
#define SIXTY_FOUR(byte)                                                                           \
    SIXTEEN(byte), SIXTEEN((byte) + 16), SIXTEEN((byte) + 32), SIXTEEN((byte) + 48)
static const uint16_t dosages_of_byte[][PD_CALLS_PER_BYTE] = {SIXTY_FOUR(0), SIXTY_FOUR(64),
                                                              SIXTY_FOUR(128), SIXTY_FOUR(192)};

void pd_calls_to_dosages(const uint8_t *calls, int64_t m, uint16_t *dosages) {
    int64_t whole = m / PD_CALLS_PER_BYTE;
    for (int64_t k = 0; k < whole; k++)
        memcpy(dosages + k * PD_CALLS_PER_BYTE, dosages_of_byte[calls[k]], sizeof *dosages_of_byte);
    for (int64_t i = whole * PD_CALLS_PER_BYTE; i < m; i++)
        dosages[i] = dosages_of_byte[calls[whole]][i % PD_CALLS_PER_BYTE];
}

void pd_dosages_to_calls(const uint16_t *dosages, int64_t m, uint8_t *calls) {
    enum { REACH = PD_DOSAGE_ONE / 10 };
    static const uint8_t codes[] = {PD_NO_COPY, PD_ONE_COPY, PD_TWO_COPIES, PD_NO_CALL, PD_NO_CALL};
    memset(calls, 0, (size_t)pd_call_bytes(m));
    for (int64_t i = 0; i < m; i++) {
        unsigned raised = dosages[i] + REACH;
        int code = raised % PD_DOSAGE_ONE <= 2 * REACH ? codes[raised / PD_DOSAGE_ONE] : PD_NO_CALL;
        calls[i / PD_CALLS_PER_BYTE] |= (uint8_t)(code << 2 * (i % PD_CALLS_PER_BYTE));
    }
}
