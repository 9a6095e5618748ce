#include "model/state.h"

#include "base/vector.h"

/* The intercepts, the covariates and the baseline share one array. */
static int64_t shared_length(PdStateShape shape) {
    return (int64_t)shape.outputs * (2 + shape.covariates) + shape.times;
}

pardal_code pd_state_reset(PdState *state, PdStateShape shape, int64_t count, int m) {
    PdArena *arena = &state->arena;
    pd_arena_free(arena);
    state->shape = shape, state->count = 0;
    state->block = pd_allocate_integers(arena, count);
    state->column = pd_allocate_integers(arena, count);
    state->output = shape.outputs > 1 ? pd_allocate(arena, count, sizeof(int)) : NULL;
    state->value = pd_allocate_reals(arena, count);
    state->alpha = m > 0 ? pd_allocate_reals(arena, m) : NULL;
    state->intercept = pd_allocate_reals(arena, shared_length(shape));
    state->centred_intercept = state->covariates = state->baseline = NULL;
    if (arena->code) return arena->code;
    state->centred_intercept = state->intercept + shape.outputs;
    state->covariates = state->centred_intercept + shape.outputs;
    state->baseline = state->covariates + (int64_t)shape.outputs * shape.covariates;
    return PARDAL_OK;
}

void pd_state_append(PdState *state, int64_t block, int64_t column, int output, double value) {
    state->block[state->count] = block;
    state->column[state->count] = column;
    if (state->output) state->output[state->count] = output;
    state->value[state->count++] = value;
}

pardal_code pd_state_copy(PdState *to, const PdState *from, int m) {
    PdArena arena = to->arena;
    *to = *from;
    to->arena = arena;
    pardal_code code = pd_state_reset(to, from->shape, from->count, from->alpha ? m : 0);
    if (code) return code;
    for (int64_t k = 0; k < from->count; k++)
        pd_state_append(to, from->block[k], from->column[k], pd_output_at(from->output, k),
                        from->value[k]);
    if (from->intercept) pd_copy(shared_length(from->shape), from->intercept, to->intercept);
    if (to->alpha && from->alpha) pd_copy(m, from->alpha, to->alpha);
    return PARDAL_OK;
}

void pd_state_free(PdState *state) {
    pd_arena_free(&state->arena);
    *state = (PdState){0};
}
