/* Genotypes at two bits a call, coded as in a PLINK .bed file. A missing call is NaN until the
 * matrix has its variants' means. From then on, a column that misses none has a fill of 0. */
#include <math.h>

#include "store/kinds/variants.h"

static void list(const PdMatrix *a, PdRun run, int anchor_row, PdColumn *out) {
    (void)anchor_row; /* no mean is large */
    for (int64_t k = 0; k < run.count; k++) {
        int64_t local = pd_run_column(run, k);
        const PdVariant *variant = a->variants ? a->variants->at + local : NULL;
        const void *calls =
            variant && variant->constant ? a->variants->zeros : pd_dense_values(a, local);
        double fill = !variant                                     ? NAN
                      : variant->missing > 0 && !variant->constant ? variant->mean
                                                                   : 0;
        out[k] = (PdColumn){0, 1, {a->kind, calls, NULL, a->m, PARDAL_GENOTYPES, 0, fill}};
    }
}

static void dots(const PdEngine *engine, const PdColumn *columns, int count,
                 const PdVectors *vectors, double *out, int64_t stride) {
    if (pd_panels_pay(engine->m, vectors->count))
        pd_dots_by_panels(engine, columns, count, vectors, out, stride);
    else
        engine->kernels->calls.dots(engine->m, columns, count, vectors->values, vectors->count, out,
                                    stride);
}

static double combine(const PdEngine *engine, const PdColumn *columns, const double *factor,
                      int count, double *y) {
    engine->kernels->calls.combine(engine->m, columns, factor, count, y);
    return 0;
}

static double add_squares(const PdEngine *engine, const PdColumn *column, double weight,
                          double *y) {
    engine->kernels->calls.add_squares(engine->m, column, weight, y);
    return 0;
}

static double moments(const PdEngine *engine, PdColumn column, const PdRowWeights *weights,
                      double sums[2]) {
    const PdCallKernels *kernels = &engine->kernels->calls;
    double of_code[PD_CODES], origin = pd_stored_value(&column, weights->heaviest);
    if (weights->mask) {
        int counts[PD_CODES];
        kernels->count_codes(engine->m, column.stored.values, weights->mask, weights->marked,
                             counts);
        for (int code = 0; code < PD_CODES; code++)
            of_code[code] = counts[code] * weights->s[weights->heaviest];
    } else {
        kernels->weigh_codes(engine->m, column.stored.values, weights->s, of_code);
    }
    sums[0] = sums[1] = 0;
    for (int code = 0; code < PD_CODES; code++) {
        double x = of_code[code] > 0 ? pd_value_of_code(code, column.stored.fill) - origin : 0;
        sums[0] += of_code[code] * x, sums[1] += of_code[code] * x * x;
    }
    return origin;
}

static const PdColumnMethods genotype_columns = {.entry_cost = 1,
                                                 .column_cost = 64,
                                                 .tile = 16,
                                                 .list = list,
                                                 .dots = dots,
                                                 .combine = combine,
                                                 .many_combine = pd_dense_many_combine,
                                                 .add_squares = add_squares,
                                                 .decode = pd_dense_decode,
                                                 .moments = moments};

static PdColumnSurvey survey(PdScreen *screen, int64_t place, const PdColumn *column,
                             /* NOLINTNEXTLINE(readability-non-const-parameter): others write it */
                             float *scratch) {
    (void)scratch;
    pd_prepare_genotype_bound(screen, place, column);
    PdColumn given = pd_given_column(screen->a, pd_run_column((PdRun){screen->order, place, 1}, 0));
    return (PdColumnSurvey){screen->engine->kernels->calls.checksum(&given), false};
}

const PdMatrixKind pd_genotype_kind = {"genotypes", 1,      &genotype_columns, &pd_genotype_bounds,
                                       NULL,        survey, &pd_byte_gram};
