#include "study/operator_model.h"

#include <string.h>

#include "base/error.h"
#include "model/model.h"
#include "store/operator.h"

static bool has_zero(const double *values, int64_t count) {
    for (int64_t k = 0; k < count && values; k++)
        if (values[k] == 0) return true;
    return false;
}

static bool is_other_than(const char *value, const char *usual) {
    return value && strcmp(value, usual) != 0;
}

static pardal_code check_options(const PdProblem *problem, const PdOptions *options) {
    static const char *const drop = "drop it", *const as_columns =
                                                   "give the operator such columns, with small "
                                                   "penalty weights";
    const PdLoss *loss = NULL;
    pardal_code code = pd_find_loss(options->loss, &loss);
    if (code) return code;
    const struct {
        bool used;
        const char *option, *remedy;
    } parts[] = {
        {!loss->is_quadratic, "this --loss", "use the squared loss"},
        {options->intercept, "--intercept", as_columns},
        {problem->samples.given[PD_COVARIATE], "--covariates", as_columns},
        {options->standardize, "--standardize", "give the columns' norms as --penalty-weights"},
        {has_zero(problem->penalty_weights, pd_block_count(problem)),
         "a 0 among the --penalty-weights", "give a small weight instead"},
        {options->lambda == 0 || has_zero(options->lambdas.values, options->lambdas.count),
         "--lambda 0", "use a positive lambda, or --sigma 0"},
        {options->relax, "--relax", drop},
        {pd_validation(problem), "--validation", "use cv"},
        {problem->targets.count, "--targets", "fit each b by itself"},
        {is_other_than(options->impute, "none"), "--impute", drop},
        {is_other_than(options->method, "dal"), "this --method", drop},
        {is_other_than(options->solver, "auto"), "--solver", drop},
        {is_other_than(options->newton, "auto"), "--newton", drop},
        {strcmp(options->screening, "on") == 0, "--screening on", drop},
        {strcmp(options->storage, "disk") == 0, "--storage disk", drop}};
    for (size_t k = 0; k < sizeof parts / sizeof *parts; k++)
        if (parts[k].used)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "%s needs the entries of A, and this A is an operator; %s",
                           parts[k].option, parts[k].remedy);
    return PARDAL_OK;
}

pardal_code pd_begin_with_operator(PdProblem *problem, const PdOptions *options) {
    pardal_code code = pd_agree(&problem->comm, check_options(problem, options));
    return code ? code : pd_agree(&problem->comm, pd_operator_begin(&problem->a, options->tol));
}

void pd_put_products(PdProblem *problem, PdRecord *record) {
    double most[] = {(double)problem->a.products->calls, problem->a.products->seconds};
    pd_max_over_ranks(&problem->comm, most, 2);
    pd_put_integer(record, "products", (int64_t)most[0]);
    pd_put_real(record, "solve_seconds/products", most[1]);
}
