#include "problem/complex.h"

#include <string.h>

#include "store/matrix_real_form.h"

/* Each of `count` values of 8 bytes, twice over. NULL stays NULL. */
static void *repeat(PdArena *arena, const void *values, int64_t count) {
    uint64_t *both = values ? pd_allocate(arena, 2 * count, sizeof *both) : NULL;
    for (int64_t k = 0; both && k < 2 * count; k++)
        memcpy(both + k, (const uint64_t *)values + k / 2, sizeof *both);
    return both;
}

static void set_rows(PdProblem *form, const PdProblem *problem) {
    PdArena *arena = &form->arena;
    const PdSamples *given = &problem->samples;
    PdSamples *samples = &form->samples;
    int64_t m = problem->a.m;
    *samples = (PdSamples){.rules = given->rules, .facts = given->facts};
    for (int role = 0; role < PD_ROLE_COUNT; role++)
        samples->given[role] = repeat(arena, given->given[role], m);
    samples->weights = repeat(arena, given->weights, m);
    samples->test_weights = repeat(arena, given->test_weights, m);
    form->b = samples->b = repeat(arena, problem->b, m);
    for (int64_t i = 0; samples->b && i < m; i++)
        samples->b[2 * i + 1] = problem->imaginary_b ? problem->imaginary_b[i] : 0;
    form->sample_weights = problem->sample_weights ? samples->weights : NULL;
    form->fold_ids = repeat(arena, problem->fold_ids, m);
}

static void set_blocks(PdProblem *form, const PdProblem *problem) {
    PdArena *arena = &form->arena;
    int64_t count = pd_block_count(problem), *start = pd_allocate_integers(arena, count + 1),
            *columns = pd_allocate_integers(arena, 2 * problem->a.local),
            *labels = pd_allocate_integers(arena, count);
    double *weights = pd_allocate_reals(arena, count);
    if (arena->code) return;
    for (int64_t g = 0; g < count; g++) {
        start[g + 1] = 2 * pd_first_place(problem, g + 1);
        labels[g] =
            problem->groups.start ? problem->groups.labels[g] : pd_global_index(&problem->a, g);
        weights[g] = pd_block_weight(problem, g);
    }
    for (int64_t place = 0; place < start[count]; place++)
        columns[place] = 2 * pd_column_at(problem, place / 2) + place % 2;
    form->groups = (PdGroups){count, start, columns, labels};
    form->penalty_weights = weights;
}

pardal_code pd_real_form_open(PdProblem *form, PdProblem *problem) {
    *form = *problem;
    form->arena = (PdArena){0};
    form->is_complex = false, form->is_real_form = true;
    form->imaginary_b = NULL;
    pd_matrix_real_form(&problem->a, &form->arena, &form->a);
    set_rows(form, problem);
    set_blocks(form, problem);
    return pd_agree(&problem->comm, form->arena.code);
}

void pd_real_form_close(PdProblem *form) {
    pd_arena_free(&form->arena);
}
