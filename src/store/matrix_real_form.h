/* The real form of a matrix with complex coefficients. It has twice the rows and columns, and the
 * same entries in memory: rows 2i and 2i + 1 are the real and imaginary parts of row i, column 2j
 * is a_j, and column 2j + 1 is i a_j. So a complex vector, as C lays it out, is its own real form.
 * A itself may be real. All local. */
#ifndef PD_MATRIX_REAL_FORM_H
#define PD_MATRIX_REAL_FORM_H

#include "base/arena.h"
#include "store/matrix_data.h"

/* Only matrices of floats, real or complex, have one. */
bool pd_has_real_form(PdFormat format);
PdFormat pd_real_form_format(PdFormat format);
/* The arrays of a matrix in memory. Only a sparse one's indices are copied. */
PdArrays pd_real_form_arrays(const PdMatrix *a, PdArena *arena);
/* It borrows from `a`, and shares its supplier. */
pardal_code pd_matrix_real_form(const PdMatrix *a, PdArena *arena, PdMatrix *form);

#endif
