#include "problem/covariates.h"

#include <string.h>

#include "base/error.h"
#include "base/mix.h"
#include "base/text_index.h"

static pardal_code check_numbers(const double *values, int m, const char *what) {
    double largest = 0;
    for (int i = 0; i < m; i++) {
        if (fabs(values[i]) > PD_LARGEST_ENTRY)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "%s has %g at row %d (counting from 0); correct it, or rescale it", what,
                           values[i], i);
        if (fabs(values[i]) > largest) largest = fabs(values[i]);
    }
    /* Even their differences must have squares. */
    static const double smallest = 1e-130;
    if (largest == 0 || largest > smallest) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT, "%s is at most %g, too small to square; rescale it", what,
                   largest);
}

pardal_code pd_keep_role(PdProblem *problem, PdRole role, const double *values, pardal_code code) {
    int m = problem->a.m;
    code = pd_agree(&problem->comm, code);
    if (code) return code;
    double *copy =
        pd_duplicate(&problem->arena, problem->comm.rank == 0 ? values : NULL, m, sizeof *copy);
    code = pd_agree(&problem->comm, problem->arena.code);
    if (code) return code;
    pd_broadcast(&problem->comm, copy, (size_t)m * sizeof *copy);
    pd_free(&problem->arena, problem->samples.given[role]);
    problem->samples.given[role] = copy;
    return PARDAL_OK;
}

pardal_code pd_set_offset(PdProblem *problem, const double *offset) {
    return pd_keep_role(problem, PD_OFFSET, offset,
                        problem->comm.rank == 0 ? check_numbers(offset, problem->a.m, "the offset")
                                                : PARDAL_OK);
}

pardal_code pd_set_validation(PdProblem *problem, const double *held_out) {
    pardal_code code = PARDAL_OK;
    for (int i = 0; i < problem->a.m && problem->comm.rank == 0 && !code; i++)
        if (held_out[i] != 0 && held_out[i] != PD_VALIDATION_ROW && held_out[i] != PD_TEST_ROW &&
            !isnan(held_out[i]))
            code = pd_fail(PARDAL_ERROR_INPUT,
                           "--validation has %g at row %d (counting from 0); mark the rows to hold "
                           "out with 1, and those to train on with 0",
                           held_out[i], i);
    return pd_keep_role(problem, PD_VALIDATION, held_out, code);
}

static pardal_code check_variables(PdArena *arena, const PdVariable *variables, int count, int m) {
    for (int v = 0; v < count; v++) {
        for (int other = 0; other < v; other++)
            if (strcmp(variables[v].name, variables[other].name) == 0)
                return pd_fail(
                    PARDAL_ERROR_INPUT,
                    "two covariates are named '%s'; give each once, with a name of its own",
                    variables[v].name);
        pardal_code code = check_numbers(
            variables[v].values, m, pd_sprintf(arena, "the covariate '%s'", variables[v].name));
        if (code) return code;
    }
    return PARDAL_OK;
}

/* Sets `gaps` to NaN in the rows that miss a value. */
static PdVariable *copy_variables(PdArena *arena, const PdVariable *variables, int count, int m,
                                  double *gaps) {
    PdVariable *copies = pd_allocate(arena, count, sizeof *copies);
    for (int v = 0; copies && v < count; v++) {
        const PdVariable *given = &variables[v];
        copies[v] = (PdVariable){pd_duplicate_text(arena, given->name),
                                 pd_duplicate(arena, given->values, m, sizeof(double)),
                                 pd_duplicate_texts(arena, given->levels, given->level_count),
                                 given->level_count};
        for (int i = 0; i < m; i++)
            if (isnan(given->values[i])) gaps[i] = NAN;
    }
    return copies;
}

pardal_code pd_set_variables(PdProblem *problem, const PdVariable *variables, int count) {
    PdArena scratch = {0};
    PdVariables kept = {0};
    int m = problem->a.m;
    double *gaps = pd_allocate_reals(&scratch, m);
    pardal_code code = scratch.code;
    if (!code && problem->comm.rank == 0) {
        code = check_variables(&scratch, variables, count, m);
        if (!code) kept.at = copy_variables(&kept.arena, variables, count, m, gaps);
        if (!code) code = kept.arena.code;
        kept.count = count;
        for (int v = 0; v < count; v++)
            kept.columns += variables[v].levels ? variables[v].level_count : 1;
    }
    pd_broadcast(&problem->comm, &kept.columns, sizeof kept.columns);
    code = pd_keep_role(problem, PD_COVARIATE, gaps, code);
    pd_arena_free(code ? &kept.arena : &problem->variables.arena);
    if (!code) problem->variables = kept;
    pd_arena_free(&scratch);
    return code;
}

static uint64_t mix_rows(uint64_t state, const PdProblem *problem, const double *values) {
    for (int i = 0; i < problem->a.m; i++) {
        double value = problem->samples.weights[i] > 0 ? values[i] + 0.0 : 0;
        uint64_t bits = 0;
        memcpy(&bits, &value, sizeof bits);
        state = pd_mix(state, bits);
    }
    return state;
}

uint64_t pd_covariates_checksum(PdProblem *problem) {
    uint64_t checksum = 0;
    for (int v = 0; v < problem->variables.count; v++)
        checksum = mix_rows(pd_mix(checksum, (uint64_t)problem->variables.at[v].level_count + 1),
                            problem, problem->variables.at[v].values);
    if (pd_offset(problem)) checksum = mix_rows(checksum + PD_OFFSET, problem, pd_offset(problem));
    if (pd_validation(problem))
        checksum = mix_rows(checksum + PD_VALIDATION, problem, pd_validation(problem));
    for (int role = PD_EVENT; role <= PD_STRATUM; role++)
        if (problem->samples.given[role])
            checksum = mix_rows(checksum + (uint64_t)role, problem, problem->samples.given[role]);
    pd_broadcast(&problem->comm, &checksum, sizeof checksum);
    return checksum;
}
