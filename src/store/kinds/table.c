/* The one list of kinds. */
#include "base/error.h"
#include "store/kinds/kind.h"

const PdKindTraits *const pd_traits_by_type[] = {
    [PARDAL_FLOAT64] = &pd_float64_kind.traits,
    [PARDAL_FLOAT32] = &pd_float32_kind.traits,
    [PARDAL_INT8] = &pd_int8_kind.traits,
    [PARDAL_UINT8] = &pd_uint8_kind.traits,
    [PARDAL_GENOTYPES] = &pd_genotype_kind.traits,
    [PARDAL_DOSAGES] = &pd_dosage_kind.traits,
    [PARDAL_COMPLEX128] = &pd_complex128_kind.traits,
    [PARDAL_COMPLEX64] = &pd_complex64_kind.traits,
    [PD_FORM_OF_FLOAT64] = &pd_form_of_float64_kind.traits,
    [PD_FORM_OF_FLOAT32] = &pd_form_of_float32_kind.traits,
    [PD_FORM_OF_COMPLEX128] = &pd_form_of_complex128_kind.traits,
    [PD_FORM_OF_COMPLEX64] = &pd_form_of_complex64_kind.traits,
    [PD_WORDS] = &pd_word_kind.traits};

pardal_code pd_check_format(PdFormat format) {
    if ((unsigned)format.type > PARDAL_COMPLEX64)
        return pd_fail(PARDAL_ERROR_INPUT, "the type is unknown; use one that pardal.h lists");
    if (format.sparse && pd_traits(format.type)->decode)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "packed %s cannot be sparse; pass them to pardal_problem_create",
                       pd_traits(format.type)->name);
    return PARDAL_OK;
}

/* A kind begins with its traits. */
const PdMatrixKind *pd_kind_for(PdFormat format) {
    const PdKindTraits *traits = pd_traits(format.type);
    if (!format.sparse) return (const PdMatrixKind *)traits;
    return traits->is_real_form ? &pd_sparse_form_kind : &pd_sparse_kind;
}

const char *pd_format_name(PdFormat format) {
    return pd_kind_for(format)->traits.name;
}

double pd_format_bytes(PdFormat format, int m, double columns, double stored) {
    double size = (double)pd_type_size(format.type);
    if (pd_traits(format.type)->is_real_form) columns /= 2, stored /= 2;
    return format.sparse ? stored * (size + sizeof(int32_t)) + columns * sizeof(int64_t)
                         : columns * (double)pd_column_bytes(format.type, m);
}

bool pd_format_has_own_gram(PdFormat format) {
    return pd_kind_for(format)->gram != NULL;
}

bool pd_format_is_copied(PdFormat format) {
    const PdColumnMethods *methods = pd_kind_for(format)->columns;
    return !methods->skips_zeros && !methods->normal_singles;
}
