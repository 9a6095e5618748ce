#include "base/selection.h"

#include <float.h>
#include <math.h>

#include "base/vector.h"

enum { BIN_BITS = 8, BINS = 1 << BIN_BITS };

/* Positive doubles are ordered as their bits are, so bins of bits span any range of scores. */
static int64_t bits_of(double score) {
    int64_t bits = 0;
    memcpy(&bits, &score, sizeof bits);
    return bits;
}

static double score_of(int64_t bits) {
    double score = 0;
    memcpy(&score, &bits, sizeof score);
    return score;
}

/* Scores whose bits lie in [low, high). */
typedef struct {
    int64_t low, high;
    int64_t own, total;
} Range;

/* The bin of `range` in which the count from the top reaches `wanted`, which loses the scores
 * above that bin. If the range holds too few, what lies below it. */
static Range narrow(PdComm *comm, const double *scores, int64_t count, Range range,
                    int64_t *wanted) {
    int shift = 0;
    while ((range.high - range.low - 1) >> shift >= BINS) shift++;
    int64_t own[BINS] = {0}, all[BINS];
    for (int64_t g = 0; g < count; g++) {
        uint64_t offset = (uint64_t)bits_of(scores[g]) - (uint64_t)range.low;
        if (offset < (uint64_t)(range.high - range.low)) own[offset >> shift]++;
    }
    memcpy(all, own, sizeof all);
    pd_sum_integers(comm, all, BINS);
    for (int64_t bin = BINS - 1; bin >= 0; bin--) {
        int64_t low = range.low + (bin << shift);
        if (all[bin] >= *wanted)
            return (Range){low, pd_min(range.high, low + ((int64_t)1 << shift)), own[bin],
                           all[bin]};
        *wanted -= all[bin];
    }
    return (Range){1, range.low, 0, INT64_MAX};
}

PdCut pd_find_cut(PdComm *comm, const double *scores, int64_t count, int64_t wanted) {
    if (wanted <= 0) return (PdCut){INFINITY, INFINITY, 0};
    /* The cut mostly lies a little under the threshold of 1. */
    Range range = {bits_of(0.5), bits_of(1), 0, INT64_MAX};
    int64_t above = 0, slack = wanted / 16;
    for (int64_t g = 0; g < count; g++) above += scores[g] >= 1 && scores[g] <= DBL_MAX;
    above = pd_total(comm, above);
    if (above >= wanted)
        range = (Range){bits_of(1), bits_of(INFINITY), 0, INT64_MAX};
    else
        wanted -= above;
    while (range.total - wanted > slack && range.high - range.low > 1)
        range = narrow(comm, scores, count, range, &wanted);
    if (range.total == INT64_MAX) return (PdCut){DBL_TRUE_MIN, DBL_TRUE_MIN, 0};
    return (PdCut){score_of(range.high), score_of(range.low),
                   wanted - pd_total_before(comm, range.own)};
}
