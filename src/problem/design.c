/* From the variables to the columns of one model. Only the training rows have a say. */
#include <stdlib.h>

#include "base/error.h"
#include "base/monitor.h"
#include "problem/covariates.h"

struct PdTerm {
    const PdVariable *variable;
    int64_t level; /* -1 for numbers */
};

const char *pd_level_name(PdArena *arena, const PdVariable *variable, int64_t level) {
    return pd_sprintf(arena, "%s=%s", variable->name, variable->levels[level]);
}

/* A refit shares its columns with the path. */
static bool trains(const PdProblem *problem, const PdOptions *options, int row) {
    return problem->samples.weights[row] > 0 && (options->refit || !pd_validation(problem) ||
                                                 pd_validation(problem)[row] == PD_TRAINING_ROW);
}

static void add_term(PdDesign *design, const PdVariable *variable, int64_t level) {
    design->names[design->count] =
        level < 0 ? variable->name : pd_level_name(&design->arena, variable, level);
    design->terms[design->count++] = (struct PdTerm){variable, level};
}

static pardal_code check_is_not_target(const PdProblem *problem, const PdOptions *options,
                                       const PdVariable *variable) {
    const double *target = problem->samples.given[PD_TARGET];
    for (int i = 0; i < problem->a.m; i++)
        if (trains(problem, options, i) && variable->values[i] != target[i]) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "the covariate '%s' is the target itself, and would leave nothing to fit; leave "
                   "it out of --covariates",
                   variable->name);
}

static void add_levels(PdDesign *design, const PdProblem *problem, const PdOptions *options,
                       const PdVariable *variable, bool has_constant) {
    enum { TRAINED = 1, HELD_OUT = 2 };
    char *seen = pd_allocate(&design->arena, variable->level_count, 1);
    for (int i = 0; seen && i < problem->a.m; i++)
        if (problem->samples.weights[i] > 0)
            seen[(int64_t)variable->values[i]] |= trains(problem, options, i) ? TRAINED : HELD_OUT;
    for (int64_t level = 0; seen && level < variable->level_count; level++) {
        if (seen[level] == HELD_OUT)
            pd_warn(options, &problem->comm,
                    "only validation rows have the level '%.80s' of '%s', so it has no effect of "
                    "its own",
                    variable->levels[level], variable->name);
        if (!(seen[level] & TRAINED)) continue;
        if (has_constant)
            design->references[design->reference_count++] =
                pd_level_name(&design->arena, variable, level);
        else
            add_term(design, variable, level);
        has_constant = false;
    }
}

static pardal_code check_count(const PdDesign *design, const PdProblem *problem,
                               const PdOptions *options, bool intercept) {
    int rows = 0;
    for (int i = 0; i < problem->a.m; i++) rows += trains(problem, options, i);
    if (design->count > PD_MOST_COVARIATES)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the covariates make %d columns, and at most %d are allowed; give fewer, or "
                       "merge rare levels",
                       design->count, PD_MOST_COVARIATES);
    if (design->count + intercept < rows) return PARDAL_OK;
    return pd_fail(
        PARDAL_ERROR_INPUT,
        "the covariates make %d columns, which leave nothing to fit in %d rows; give fewer",
        design->count, rows);
}

static pardal_code choose_terms(PdDesign *design, const PdProblem *problem,
                                const PdOptions *options, bool intercept) {
    const PdVariables *variables = &problem->variables;
    int64_t most = variables->count;
    for (int v = 0; v < variables->count; v++) most += variables->at[v].level_count;
    design->terms = pd_allocate(&design->arena, most, sizeof *design->terms);
    design->names = pd_allocate(&design->arena, most, sizeof *design->names);
    design->references = pd_allocate(&design->arena, variables->count, sizeof *design->references);
    bool has_constant = intercept;
    for (int v = 0; v < variables->count && !design->arena.code; v++) {
        const PdVariable *variable = &variables->at[v];
        pardal_code code = check_is_not_target(problem, options, variable);
        if (code) return code;
        int first = design->count;
        if (variable->levels)
            add_levels(design, problem, options, variable, has_constant);
        else
            add_term(design, variable, -1);
        if (variable->levels && design->count - first > design->widest.count)
            design->widest.first = first, design->widest.count = design->count - first;
        has_constant |= variable->levels != NULL;
    }
    return design->arena.code ? design->arena.code
                              : check_count(design, problem, options, intercept);
}

pardal_code pd_design_make(PdDesign *design, PdProblem *problem, const PdOptions *options,
                           bool intercept) {
    *design = (PdDesign){0};
    if (!problem->samples.given[PD_COVARIATE]) return PARDAL_OK;
    PdComm *comm = &problem->comm;
    pardal_code code = pd_agree(
        comm, comm->rank == 0 ? choose_terms(design, problem, options, intercept) : PARDAL_OK);
    pd_broadcast(comm, &design->count, sizeof design->count);
    pd_broadcast(comm, &design->widest, sizeof design->widest);
    return code;
}

void pd_design_column(const PdDesign *design, int j, int m, double *values) {
    struct PdTerm term = design->terms[j];
    for (int i = 0; i < m; i++) {
        double value = term.variable->values[i];
        values[i] = term.level < 0 || isnan(value) ? value : value == (double)term.level;
    }
}

static int compare_with_level(const void *code, const void *term) {
    double value = *(const double *)code, level = (double)((const struct PdTerm *)term)->level;
    return (value > level) - (value < level);
}

void pd_design_levels(const PdDesign *design, int m, int *level) {
    const struct PdTerm *terms = design->terms + design->widest.first;
    for (int i = 0; i < m; i++) {
        const double *code = &terms->variable->values[i];
        const struct PdTerm *term = isnan(*code)
                                        ? NULL
                                        : bsearch(code, terms, (size_t)design->widest.count,
                                                  sizeof *terms, compare_with_level);
        level[i] = term ? (int)(term - terms) : -1;
    }
}
