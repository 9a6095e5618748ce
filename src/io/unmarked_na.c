#include "io/unmarked_na.h"

#include "base/error.h"
#include "base/vector.h"

enum { LEAST = 1, NEXT_TO_LEAST = 2, ZERO = 4, OTHER = 8 };
enum { PIECE = 1 << 16, THREADED_BYTES = 1 << 22, FEWEST_TELLING = 16 };

static uint8_t look_at(const uint8_t *bytes, int64_t count) {
    uint8_t seen = 0, low = UINT8_MAX, high = 0;
    for (int64_t k = 0; k < count; k++)
        low = bytes[k] < low ? bytes[k] : low, high = bytes[k] > high ? bytes[k] : high;
    /* Genotypes give no reason to stop looking, so they must be quick to pass over. */
    if (high <= 2) return low == 0 ? ZERO : 0;
    for (int64_t k = 0; k < count; k++) {
        uint8_t x = bytes[k];
        seen |= (uint8_t)((x == 0x80 ? LEAST : 0) | (x == 0x81 ? NEXT_TO_LEAST : 0) |
                          (x == 0 ? ZERO : 0) | (x > 2 && (x & 0xfe) != 0x80 ? OTHER : 0));
    }
    return seen;
}

void pd_count_bytes(PdByteCensus *census, const int8_t *values, int64_t count) {
    unsigned before = 0, seen = 0;
#pragma omp atomic read
    before = census->seen;
#pragma omp parallel for reduction(| : seen) if (count > THREADED_BYTES)
    for (int64_t first = 0; first < count; first += PIECE)
        if (!((before | seen) & OTHER))
            seen |= look_at((const uint8_t *)values + first, pd_min(PIECE, count - first));
#pragma omp atomic update
    census->seen |= seen;
}

static pardal_code check_census(PdByteCensus census, const PdSource *source, int64_t count) {
    if ((census.seen != (ZERO | LEAST) && census.seen != (ZERO | NEXT_TO_LEAST)) ||
        count < FEWEST_TELLING)
        return PARDAL_OK;
    int code = census.seen & LEAST ? INT8_MIN : INT8_MIN + 1;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "%s: %s holds %d among the values 0, 1 and 2, which is how a missing value is "
                   "often stored; if it is one, give %s the attribute missing_value = %d and use "
                   "--impute mean, and if not, store a wider type",
                   source->path, source->matrix, code, source->matrix, code);
}

pardal_code pd_judge_census(PdComm *comm, PdByteCensus census, const PdSource *source,
                            int64_t count) {
    enum { KINDS = 4 };
    if (source->format.type != PARDAL_INT8) return PARDAL_OK;
    int64_t totals[KINDS + 1] = {[KINDS] = count};
    for (int k = 0; k < KINDS; k++) totals[k] = census.seen >> k & 1;
    pd_sum_integers(comm, totals, KINDS + 1);
    for (int k = 0; k < KINDS; k++) census.seen |= (unsigned)(totals[k] > 0) << k;
    return check_census(census, source, totals[KINDS]);
}
