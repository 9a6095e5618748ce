/* A 64-bit mixing function (the SplitMix64 finaliser), for fingerprints and seeded choices. */
#ifndef PD_MIX_H
#define PD_MIX_H

#include <stdint.h>
#include <string.h>

static inline uint64_t pd_mix(uint64_t state, uint64_t value) {
    uint64_t x = state * 0x9e3779b97f4a7c15U + value + 0x9e3779b97f4a7c15U;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
}

static inline uint64_t pd_mix_real(uint64_t state, double value) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return pd_mix(state, bits);
}

static inline uint64_t pd_mix_bytes(uint64_t state, const void *bytes, size_t count) {
    for (size_t done = 0; done < count; done += sizeof state) {
        uint64_t word = 0;
        memcpy(&word, (const char *)bytes + done,
               count - done < sizeof word ? count - done : sizeof word);
        state = pd_mix(state, word);
    }
    return pd_mix(state, count);
}

/* `text` may be NULL. */
static inline uint64_t pd_mix_text(uint64_t state, const char *text) {
    return pd_mix_bytes(state, text, text ? strlen(text) + 1 : 0);
}

#endif
