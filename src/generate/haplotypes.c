#include "generate/haplotypes.h"

#include <math.h>

#include "base/mix.h"
#include "base/vector.h"

static const double block_chance = 0.02, frequency_chance = 0.3, least_frequency = 0.01,
                    greatest_frequency = 0.5;
enum {
    SAMPLES_PER_DRAW = 10,
    CHROMOSOMES = 22,
    LONGEST_CHROMOSOME = 240000000,
    WIDEST_SPACING = 3000
};
/* Haplotype h stands in plane h % PLANES, so that a byte's calls come from one place in each. */
enum { PLANES = 2 * PD_CALLS_PER_BYTE };

static int64_t plane_size(const PdRecipe *recipe) {
    return pd_call_bytes(recipe->m);
}

PdHaplotypes pd_haplotypes_allocate(PdArena *arena, const PdRecipe *recipe) {
    return (PdHaplotypes){recipe, pd_allocate(arena, PLANES * plane_size(recipe), sizeof(int16_t)),
                          -1};
}

/* In (0, 1). */
static double uniform(uint64_t bits) {
    return ((double)(bits >> 12) + 0.5) * 0x1p-52;
}

static int64_t chromosome_length(const PdRecipe *recipe) {
    return (recipe->n - 1) / CHROMOSOMES + 1;
}

static bool starts_block(const PdRecipe *recipe, int64_t column) {
    return column % chromosome_length(recipe) == 0 ||
           uniform(pd_stream(recipe, PD_BLOCK_STREAM, column)) < block_chance;
}

static double frequency_of(const PdRecipe *recipe, int64_t column) {
    while (column > 0 &&
           uniform(pd_stream(recipe, PD_FREQUENCY_STREAM, column)) >= frequency_chance)
        column--;
    double share = uniform(pd_mix(1, pd_stream(recipe, PD_FREQUENCY_STREAM, column)));
    return least_frequency * pow(greatest_frequency / least_frequency, share);
}

static void redraw(PdHaplotypes *haplotypes, int64_t column) {
    enum { PER_DRAW = sizeof(uint64_t) / sizeof(int16_t) };
    const PdRecipe *recipe = haplotypes->recipe;
    uint64_t key = pd_stream(recipe, PD_COLUMN_STREAM, column), size = (uint64_t)plane_size(recipe);
    int16_t *numbers = haplotypes->numbers;
    if (starts_block(recipe, column)) {
        for (uint64_t k = 0; k < PLANES * size / PER_DRAW; k++) {
            uint64_t bits = pd_mix(k, key);
            for (int part = 0; part < PER_DRAW; part++)
                numbers[k * PER_DRAW + part] = (int16_t)(bits >> 16 * part & INT16_MAX);
        }
        return;
    }
    for (uint64_t k = 0, m = (uint64_t)recipe->m; k * SAMPLES_PER_DRAW < m; k++) {
        uint64_t bits = pd_mix(k, key), haplotype = (bits >> 32) * 2 * m >> 32;
        numbers[haplotype % PLANES * size + haplotype / PLANES] = (int16_t)(bits & INT16_MAX);
    }
}

/* A call's high bit says that one haplotype lacks the allele, and its low bit that both do. */
static void pack(const int16_t *restrict numbers, int64_t size, int16_t threshold,
                 uint8_t *restrict calls) {
    for (int64_t at = 0; at < size; at++) {
        int16_t byte = 0;
        for (int64_t k = 0; k < PD_CALLS_PER_BYTE; k++) {
            int first = -(numbers[2 * k * size + at] >= threshold),
                second = -(numbers[(2 * k + 1) * size + at] >= threshold);
            byte =
                (int16_t)(byte | ((first | second) & 2 << 2 * k) | (first & second & 1 << 2 * k));
        }
        calls[at] = (uint8_t)byte;
    }
}

void pd_draw_calls(PdHaplotypes *haplotypes, int64_t column, uint8_t *calls) {
    const PdRecipe *recipe = haplotypes->recipe;
    int64_t next = column, size = plane_size(recipe);
    while (next != haplotypes->at + 1 && !starts_block(recipe, next)) next--;
    for (; next <= column; next++) redraw(haplotypes, next);
    haplotypes->at = column;
    pack(haplotypes->numbers, size, (int16_t)lround(frequency_of(recipe, column) * (INT16_MAX + 1)),
         calls);
    calls[size - 1] &= UINT8_MAX >> 2 * (size * PD_CALLS_PER_BYTE - recipe->m);
}

void pd_lose_calls(const PdRecipe *recipe, int64_t column, uint8_t *calls) {
    if (recipe->missing_rate == 0) return;
    uint64_t key = pd_stream(recipe, PD_MISSING_STREAM, column);
    double per_log = 1 / log1p(-recipe->missing_rate), row = -1;
    for (uint64_t k = 0;; k++) {
        row += 1 + floor(log(uniform(pd_mix(k, key))) * per_log);
        if (!(row < recipe->m)) return;
        pd_set_code(calls, (int64_t)row, PD_NO_CALL);
    }
}

/* No pair of alleles is its own complement, so none leaves the strand in doubt. */
PdWrittenVariant pd_cohort_variant(const void *context, int64_t column) {
    static const char pairs[][3] = {"AG", "GA", "CT", "TC", "AC", "CA", "GT", "TG"};
    const PdRecipe *recipe = context;
    int64_t length = chromosome_length(recipe);
    double spacing = fmin(WIDEST_SPACING, LONGEST_CHROMOSOME / (double)length);
    const char *pair =
        pairs[pd_stream(recipe, PD_ALLELE_STREAM, column) % (sizeof pairs / sizeof *pairs)];
    return (PdWrittenVariant){1 + (int)(column / length),
                              (int)ceil(spacing * (double)(column % length + 1)),
                              {pair[0], pair[1]}};
}
