/* The random test problems. Every value is a function of the seed and its place, so it does not
 * matter which rank makes it. All local. */
#ifndef PD_RECIPE_H
#define PD_RECIPE_H

#include "base/options.h"
#include "base/record.h"
#include "store/matrix.h"

typedef struct {
    const char *kind;
    int m;
    int64_t n, support;
    uint64_t seed;
    double deviation, correlation, noise;
    bool normal_coefficients, power_law; /* else +-1; singular values 1/s */
    double lambda, lambda_ratio;         /* one of the two */
    bool cohort;                         /* genotypes, as haplotypes.h draws them */
    double missing_rate;
} PdRecipe;

pardal_code pd_recipe_choose(const PdOptions *options, PdRecipe *recipe);

/* Adds what the written file itself need not repeat. */
void pd_report_matrix(PdRecord *report, const PdMatrix *a, pardal_type type);

typedef enum {
    PD_COLUMN_STREAM,
    PD_NOISE_STREAM,
    PD_SUPPORT_STREAM,
    PD_COEFFICIENT_STREAM,
    PD_BLOCK_STREAM,
    PD_FREQUENCY_STREAM,
    PD_MISSING_STREAM,
    PD_ALLELE_STREAM
} PdPurpose;
/* Random bits, which may be mixed with a counter for more. */
uint64_t pd_stream(const PdRecipe *recipe, PdPurpose purpose, int64_t index);

double pd_true_coefficient(const PdRecipe *recipe, int64_t column);
void pd_draw_noise(const PdRecipe *recipe, double *b);

/* Correlated columns are a chain. `state` (2 m values) holds column `at`, or nothing for -1. */
typedef struct {
    double *state;
    int64_t at;
} PdChain;
void pd_draw_column(const PdRecipe *recipe, PdChain *chain, int64_t column, double *out);

#endif
