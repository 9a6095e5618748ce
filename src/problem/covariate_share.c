/* A fit's covariates on new rows. They are matched by name, and so are their levels. */
#include <string.h>

#include "base/encoding.h"
#include "base/error.h"
#include "base/monitor.h"
#include "base/text_index.h"
#include "base/vector.h"
#include "problem/covariates.h"
#include "problem/samples.h"

typedef struct {
    const char *const *at;
    int64_t count;
} Names;

static Names names_in(const PdRecord *fit, const char *key) {
    Names names = {0};
    names.at = pd_get_values(fit, key, PD_TEXT, &names.count);
    return names;
}

static int64_t place_of(Names names, const char *name) {
    for (int64_t k = 0; k < names.count; k++)
        if (pd_is_same_text(names.at[k], name)) return k;
    return -1;
}

PdUse pd_use_of(const PdRecord *fit, const char *name) {
    if (place_of(names_in(fit, "covariates/variables"), name) < 0) return PD_UNUSED;
    return place_of(names_in(fit, "covariates/names"), name) < 0 ? PD_AS_LEVELS : PD_AS_NUMBERS;
}

typedef struct {
    PdArena arena;
    const PdProblem *problem;
    const PdRecord *fit;
    Names columns;
    const double *coefficients; /* of one output; the next column's are `outputs` further on */
    int64_t outputs;
    bool drops;
    double *share;
} Scoring;

static pardal_code add_levels(Scoring *scoring, const PdVariable *variable) {
    const PdProblem *problem = scoring->problem;
    Names references = names_in(scoring->fit, "covariates/references");
    double *effect = pd_allocate_reals(&scoring->arena, variable->level_count);
    if (!effect) return PARDAL_ERROR_MEMORY;
    for (int64_t level = 0; level < variable->level_count; level++) {
        const char *name = pd_level_name(&scoring->arena, variable, level);
        int64_t place = place_of(scoring->columns, name);
        effect[level] = place >= 0 ? scoring->coefficients[place * scoring->outputs]
                        : place_of(references, name) >= 0 ? 0
                                                          : NAN;
    }
    for (int i = 0; i < problem->a.m; i++) {
        double level = variable->values[i], value = isnan(level) ? NAN : effect[(int64_t)level];
        if (isnan(value) && !isnan(level) && !scoring->drops && problem->samples.weights[i] > 0)
            return pd_fail(
                PARDAL_ERROR_INPUT,
                "row %d (counting from 0) has '%.80s' for the covariate '%s', a level that the "
                "fit has not seen; correct it, or give --drop-missing to predict nothing for such "
                "rows",
                i, variable->levels[(int64_t)level], variable->name);
        scoring->share[i] += value;
    }
    return scoring->arena.code;
}

static pardal_code add_variable(Scoring *scoring, const char *name) {
    const PdVariables *variables = &scoring->problem->variables;
    int v = 0;
    while (v < variables->count && !pd_is_same_text(variables->at[v].name, name)) v++;
    Names wanted = names_in(scoring->fit, "covariates/variables");
    if (v == variables->count)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "the fit has the covariate '%s', which was not given; give --covariates with %s", name,
            pd_list_texts(&scoring->arena, wanted.at, wanted.count));
    const PdVariable *variable = &variables->at[v];
    int64_t place = place_of(scoring->columns, name);
    if ((place < 0) != (variable->levels != NULL))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the covariate '%s' was %s in the fit, and is not here; code it alike", name,
                       place < 0 ? "text" : "numbers");
    if (place < 0) return add_levels(scoring, variable);
    pd_axpy(scoring->problem->a.m, scoring->coefficients[place * scoring->outputs],
            variable->values, scoring->share);
    return PARDAL_OK;
}

static pardal_code add_variables(Scoring *scoring, const char *key, int64_t index, int64_t output) {
    const PdRecord *fit = scoring->fit;
    Names wanted = names_in(fit, "covariates/variables");
    int64_t count = 0, width = scoring->columns.count, first = index * width * scoring->outputs;
    const double *all = pd_get_values(fit, key, PD_REAL, &count);
    if (count < first + width * scoring->outputs || (width > 0 && wanted.count == 0) ||
        (double)width != fmax(0, pd_get_number(fit, "num_covariates")))
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "the result's covariates are missing or damaged; give a file that pardal wrote");
    static const double none[1];
    scoring->coefficients = all ? all + first + output : none;
    pardal_code code = PARDAL_OK;
    for (int64_t k = 0; k < wanted.count && !code; k++) code = add_variable(scoring, wanted.at[k]);
    return code;
}

static pardal_code check_options_match(const PdProblem *problem, const PdRecord *fit) {
    bool had_offset = pd_get_number(fit, "has_offset") > 0;
    if (had_offset != (pd_offset(problem) != NULL))
        return pd_fail(PARDAL_ERROR_INPUT, "the result was fitted %s",
                       had_offset ? "with --offset; give one for these rows too"
                                  : "without --offset; leave it out");
    if (problem->samples.given[PD_COVARIATE] && !pd_get(fit, "covariates/variables"))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the result was fitted without --covariates; leave them out");
    return PARDAL_OK;
}

pardal_code pd_add_covariates_and_offset(PdProblem *problem, const PdRecord *fit,
                                         const PdOptions *options, const char *key, int64_t index,
                                         bool warns, double *z) {
    PdComm *comm = &problem->comm;
    int m = problem->a.m, unscored = 0;
    Scoring scoring = {.problem = problem,
                       .fit = fit,
                       .columns = names_in(fit, "covariates/names"),
                       .outputs = pd_outputs_of(fit),
                       .drops = pd_sample_rules(problem, options, fit).drop_missing};
    int64_t length = m * scoring.outputs;
    double *shares = pd_allocate_reals(&scoring.arena, length);
    pardal_code code = scoring.arena.code;
    if (!code && comm->rank == 0) code = check_options_match(problem, fit);
    for (int64_t k = 0; k < scoring.outputs && !code; k++) {
        scoring.share = shares + k * m;
        if (pd_offset(problem)) pd_copy(m, problem->samples.given[PD_OFFSET], scoring.share);
        if (comm->rank == 0) code = add_variables(&scoring, key, index, k);
    }
    code = pd_agree(comm, code);
    if (!code && problem->samples.given[PD_COVARIATE])
        pd_broadcast(comm, shares, (size_t)length * sizeof(double));
    if (!code) pd_axpy(length, 1, shares, z);
    for (int i = 0; i < m && !code; i++) unscored += isnan(shares[i]) != 0;
    if (unscored && warns)
        pd_warn(options, comm,
                "%d of %d samples get no prediction, as they lack a covariate or the offset, or "
                "have a level that the fit has not seen",
                unscored, m);
    pd_arena_free(&scoring.arena);
    return code;
}

pardal_code pd_add_known_covariates(PdProblem *problem, const PdRecord *fit, const char *key,
                                    double *z) {
    return pd_add_covariates_and_offset(problem, fit, &(PdOptions){.drop_missing = true}, key, 0,
                                        false, z);
}
