#include "model/complex_model.h"

#include <string.h>

#include "base/error.h"
#include "model/model.h"
#include "problem/contents.h"
#include "store/matrix_real_form.h"

static bool is_other_than(const char *value, const char *usual) {
    return value && strcmp(value, usual) != 0;
}

pardal_code pd_check_complex_model(const PdProblem *problem, const PdOptions *options) {
    static const char *const unordered = "complex numbers have no order; drop it",
                             *const as_columns = "give A those columns, with penalty weights of 0";
    const PdLoss *loss = NULL;
    pardal_code code = pd_find_loss(options->loss, &loss);
    if (code) return code;
    const PdSamples *samples = &problem->samples;
    const struct {
        bool used;
        const char *option, *remedy;
    } parts[] = {
        {!loss->is_quadratic || options->positive_class, "this --loss",
         "only the squared loss has a complex meaning"},
        {options->nonnegative, "--nonnegative", unordered},
        {isfinite(options->lower.value) || options->lower.data || problem->lower, "--lower",
         unordered},
        {isfinite(options->upper.value) || options->upper.data || problem->upper, "--upper",
         unordered},
        {options->intercept, "--intercept", "give A a column of ones, with a penalty weight of 0"},
        {options->standardize, "--standardize", "give the columns' norms as --penalty-weights"},
        {options->group_l1_ratio > 0, "--group-l1-ratio", "drop it"},
        {options->covariates || samples->given[PD_COVARIATE], "--covariates", as_columns},
        {options->offset || samples->given[PD_OFFSET], "--offset", "subtract it from b"},
        {options->targets || problem->targets.count, "--targets", "fit each with --target"},
        {options->multi_task, "--multi-task", "drop it"},
        {is_other_than(options->impute, "none") || is_other_than(samples->rules.impute, "none"),
         "--impute", "fill in the missing entries of A"},
        {options->solver && strcmp(options->solver, "active-set") == 0, "--solver active-set",
         "use --solver auto"},
        {is_other_than(options->method, "dal"), "this --method", "use --method dal"}};
    PdFormat format = problem->a.arrays.format;
    if (problem->a.kind && !problem->a.products && !pd_has_real_form(format))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "A is held as %s, which cannot go with complex data; give it as float32",
                       pd_format_name((PdFormat){format.type, false}));
    for (size_t k = 0; k < sizeof parts / sizeof *parts; k++)
        if (parts[k].used)
            return pd_fail(PARDAL_ERROR_INPUT, "complex data cannot be combined with %s; %s",
                           parts[k].option, parts[k].remedy);
    if (problem->a.m <= PD_MOST_ROWS / 2) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "A has %d rows, and complex data may have at most %d; check its layout",
                   problem->a.m, PD_MOST_ROWS / 2);
}
