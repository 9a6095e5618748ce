#include "generate/recipe.h"

#include <math.h>

#include "base/error.h"
#include "base/mix.h"
#include "base/vector.h"
#include "problem/contents.h"

enum { COHORT_ROWS = 10000, COHORT_COLUMNS = 50000, ROWS_PER_CAUSAL = 5 };

static pardal_code choose_cohort(const PdOptions *options, PdRecipe *recipe) {
    recipe->n = options->columns ? options->columns : COHORT_COLUMNS;
    if (options->causal > recipe->n)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "--causal is %lld, but there are only %lld variants; give fewer, or raise -n",
            (long long)options->causal, (long long)recipe->n);
    if (options->missing_rate >= 1)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--missing-rate 1 would leave no call; give a share under 1");
    recipe->support = options->causal ? options->causal
                                      : pd_min(recipe->n, pd_max(1, recipe->m / ROWS_PER_CAUSAL));
    recipe->cohort = recipe->normal_coefficients = true;
    recipe->noise = 1;
    recipe->missing_rate = options->missing_rate;
    return PARDAL_OK;
}

pardal_code pd_recipe_choose(const PdOptions *options, PdRecipe *recipe) {
    const char *kind = options->kind;
    if (!kind)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "no kind of problem was given; add --kind well, poor, wide, corr or cohort");
    bool corr = strcmp(kind, "corr") == 0, wide = strcmp(kind, "wide") == 0,
         poor = strcmp(kind, "poor") == 0, cohort = strcmp(kind, "cohort") == 0;
    int64_t m = options->rows ? options->rows : cohort ? COHORT_ROWS : corr ? 512 : 1024;
    if (m > (poor ? 30000 : PD_MOST_ROWS))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "%lld rows are too many for this kind of problem; use at most %d",
                       (long long)m, poor ? 30000 : PD_MOST_ROWS);
    int64_t n = options->columns ? options->columns : corr ? 50000 : wide ? 65536 : 4 * m;
    *recipe = (PdRecipe){
        .kind = kind, .m = (int)m, .n = n, .seed = (uint64_t)options->seed, .power_law = poor};
    if (cohort) return choose_cohort(options, recipe);
    if (options->causal)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--causal belongs to --kind cohort; drop it, or change the kind");
    if (corr) {
        recipe->support = pd_min(100, n);
        recipe->deviation = recipe->noise = 1;
        recipe->correlation = 0.99;
        recipe->normal_coefficients = true;
        recipe->lambda_ratio = 0.01;
    } else {
        recipe->support = pd_max(1, llround(0.04 * (double)n));
        recipe->deviation = sqrt(0.5 / (double)n);
        recipe->noise = poor ? 0 : 0.01;
        recipe->lambda = wide ? 1.6 / sqrt((double)n) : poor ? 3e-4 : 0.025;
    }
    return PARDAL_OK;
}

void pd_report_matrix(PdRecord *report, const PdMatrix *a, pardal_type type) {
    PdFormat format = {type, false};
    pd_put_integer(report, "m", a->m);
    pd_put_integer(report, "n", a->n);
    pd_put_text(report, "dtype", pd_format_name(format));
    pd_put_real(report, "matrix_bytes", pd_format_bytes(format, a->m, (double)a->n, 0));
}

uint64_t pd_stream(const PdRecipe *recipe, PdPurpose purpose, int64_t index) {
    return pd_mix(pd_mix(pd_mix(0, recipe->seed), (uint64_t)purpose), (uint64_t)index);
}

/* Marsaglia's polar method. */
static void draw_normals(uint64_t key, int count, double deviation, double *out) {
    uint64_t counter = 0;
    for (int i = 0; i < count;) {
        uint64_t bits = pd_mix(counter++, key);
        double x = ((double)(bits >> 32) + 0.5) * 0x1p-31 - 1,
               y = ((double)(bits & 0xffffffff) + 0.5) * 0x1p-31 - 1;
        double radius = x * x + y * y;
        if (radius >= 1) continue;
        double factor = deviation * sqrt(-2 * log(radius) / radius);
        out[i++] = x * factor;
        if (i < count) out[i++] = y * factor;
    }
}

/* A seeded permutation of the columns: a Feistel network, repeated until it lands below n. */
static uint64_t shuffled(const PdRecipe *recipe, uint64_t column) {
    int half = 1;
    while (half < 32 && (uint64_t)recipe->n > UINT64_C(1) << (2 * half)) half++;
    uint64_t mask = (UINT64_C(1) << half) - 1;
    do {
        for (int round = 0; round < 4; round++)
            column = (column & mask) << half |
                     (((column >> half) ^
                       pd_mix(pd_stream(recipe, PD_SUPPORT_STREAM, round), column & mask)) &
                      mask);
    } while (column >= (uint64_t)recipe->n);
    return column;
}

double pd_true_coefficient(const PdRecipe *recipe, int64_t column) {
    if (shuffled(recipe, (uint64_t)column) >= (uint64_t)recipe->support) return 0;
    double value = 0;
    draw_normals(pd_stream(recipe, PD_COEFFICIENT_STREAM, column), 1, 1, &value);
    return recipe->normal_coefficients ? value : copysign(1, value);
}

void pd_draw_noise(const PdRecipe *recipe, double *b) {
    draw_normals(pd_stream(recipe, PD_NOISE_STREAM, 0), recipe->m, recipe->noise, b);
}

void pd_draw_column(const PdRecipe *recipe, PdChain *chain, int64_t column, double *out) {
    /* The chain restarts before each stretch, so far back that 0.99^LEAD is lost in rounding. */
    enum { STRETCH = 16384, LEAD = 4096 };
    int m = recipe->m;
    double rho = recipe->correlation, *fresh = chain->state + m;
    if (rho == 0) {
        draw_normals(pd_stream(recipe, PD_COLUMN_STREAM, column), m, recipe->deviation, out);
        return;
    }
    if (chain->at < 0 || chain->at > column || chain->at / STRETCH != column / STRETCH) {
        chain->at = pd_max(0, column / STRETCH * STRETCH - LEAD);
        draw_normals(pd_stream(recipe, PD_COLUMN_STREAM, chain->at), m, recipe->deviation,
                     chain->state);
    }
    while (chain->at < column) {
        draw_normals(pd_stream(recipe, PD_COLUMN_STREAM, ++chain->at), m,
                     recipe->deviation * sqrt(1 - rho * rho), fresh);
        for (int i = 0; i < m; i++) chain->state[i] = rho * chain->state[i] + fresh[i];
    }
    pd_copy(m, chain->state, out);
}
