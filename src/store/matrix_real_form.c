#include "store/matrix_real_form.h"

#include "store/kinds/kind.h"

static const pardal_type real_forms[] = {[PARDAL_FLOAT64] = PD_FORM_OF_FLOAT64,
                                         [PARDAL_FLOAT32] = PD_FORM_OF_FLOAT32,
                                         [PARDAL_COMPLEX128] = PD_FORM_OF_COMPLEX128,
                                         [PARDAL_COMPLEX64] = PD_FORM_OF_COMPLEX64};

bool pd_has_real_form(PdFormat format) {
    return format.type < sizeof real_forms / sizeof *real_forms && real_forms[format.type];
}

PdFormat pd_real_form_format(PdFormat format) {
    return (PdFormat){real_forms[format.type], format.sparse};
}

PdArrays pd_real_form_arrays(const PdMatrix *a, PdArena *arena) {
    PdArrays given = a->arrays,
             form = {pd_real_form_format(given.format), given.values, .stride = 2 * given.stride};
    if (!given.format.sparse || a->local == 0) return form;
    int64_t first = pd_index(given.start_type, given.starts, 0),
            count = pd_index(given.start_type, given.starts, a->local) - first;
    int32_t *rows = pd_allocate(arena, 2 * count, sizeof *rows);
    int64_t *starts = pd_allocate_integers(arena, a->local + 1);
    if (arena->code) return form;
    for (int64_t j = 0; j <= a->local; j++)
        starts[j] = 2 * (pd_index(given.start_type, given.starts, j) - first);
    for (int64_t k = 0; k < 2 * count; k++)
        rows[k] = (int32_t)(2 * pd_index(given.row_type, given.rows, first + k / 2) + k % 2);
    form.values = (const char *)given.values + pd_column_bytes(given.format.type, first);
    form.rows = rows, form.row_type = PARDAL_INDEX32;
    form.starts = starts, form.start_type = PARDAL_INDEX64;
    return form;
}

pardal_code pd_matrix_real_form(const PdMatrix *a, PdArena *arena, PdMatrix *form) {
    *form = *a;
    form->m *= 2, form->n *= 2, form->left_out *= 2, form->local *= 2, form->first *= 2;
    int64_t *ids = a->ids ? pd_allocate_integers(arena, form->local) : NULL;
    for (int64_t j = 0; ids && j < form->local; j++) ids[j] = 2 * a->ids[j / 2] + j % 2;
    form->ids = ids;
    /* An operator's products take complex vectors as they are. */
    if (a->products) return arena->code;
    form->arrays = a->supplier ? (PdArrays){.format = pd_real_form_format(a->arrays.format)}
                               : pd_real_form_arrays(a, arena);
    form->kind = pd_kind_for(form->arrays.format);
    return arena->code;
}
