/* What the kinds of real forms share; see matrix_real_form.h. Both handles of a column point to the
 * same entries. A handle with the `fill` t stands for them times its scale and 1 + i t, or i if t
 * is infinite. No such column is ever centred. */
#ifndef PD_COMPLEX_KINDS_H
#define PD_COMPLEX_KINDS_H

#include "store/kinds/kind.h"

typedef struct {
    double real, imaginary;
} PdComplexFactor;

static inline PdComplexFactor pd_factor_for(double fill, double scale) {
    return isinf(fill) ? (PdComplexFactor){0, scale} : (PdComplexFactor){scale, scale * fill};
}

/* What a handle multiplies the stored column by. */
static inline PdComplexFactor pd_factor_of(const PdColumn *column) {
    return pd_factor_for(column->stored.fill, column->scale);
}

/* A handle's product with x, from the parts of a^H x. */
static inline double pd_product_of(const PdColumn *column, double real, double imaginary) {
    PdComplexFactor factor = pd_factor_of(column);
    return factor.real * real + factor.imaginary * imaginary;
}

/* Whether it is the second of the two handles that a matrix lists. */
static inline bool pd_is_times_i(const PdColumn *column) {
    return isinf(column->stored.fill);
}

/* Of the numbers that are stored for a column of m rows. */
static inline int64_t pd_stored_numbers(const PdKindTraits *traits, int64_t m) {
    return traits->is_complex ? m : m / 2;
}

/* In complex.c. The `list` of both kinds. */
void pd_list_real_form(const PdMatrix *a, PdRun run, int anchor_row, PdColumn *out);

/* In complex_bounds.c. */
extern const PdBoundMethods pd_complex_byte_copy, pd_halved_byte_copy;
PdColumnCheck pd_real_form_first_pass(PdScreen *screen, int64_t place, const PdColumn *column,
                                      float *scratch);

#endif
