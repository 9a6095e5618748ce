/* What the kinds of real forms share; see matrix_real_form.h. Both handles of a column point to the
 * same entries, and the `fill` of the second is 1. No such column is ever centred. */
#ifndef PD_COMPLEX_KINDS_H
#define PD_COMPLEX_KINDS_H

#include "store/kinds/kind.h"

/* Whether the handle stands for i times the stored column. */
static inline bool pd_is_times_i(const PdColumn *column) {
    return column->stored.fill != 0;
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
