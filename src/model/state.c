#include "model/state.h"

#include "base/vector.h"

pardal_code pd_state_reset(PdState *state, int64_t count, int m) {
    pd_arena_free(&state->arena);
    state->count = 0;
    state->block = pd_allocate_integers(&state->arena, count);
    state->column = pd_allocate_integers(&state->arena, count);
    state->value = pd_allocate_reals(&state->arena, count);
    state->covariates =
        state->covariate_count ? pd_allocate_reals(&state->arena, state->covariate_count) : NULL;
    state->alpha = m > 0 ? pd_allocate_reals(&state->arena, m) : NULL;
    return state->arena.code;
}

void pd_state_append(PdState *state, int64_t block, int64_t column, double value) {
    state->block[state->count] = block;
    state->column[state->count] = column;
    state->value[state->count++] = value;
}

pardal_code pd_state_copy(PdState *to, const PdState *from, int m) {
    PdArena arena = to->arena;
    *to = *from;
    to->arena = arena;
    pardal_code code = pd_state_reset(to, from->count, from->alpha ? m : 0);
    if (code) return code;
    for (int64_t k = 0; k < from->count; k++)
        pd_state_append(to, from->block[k], from->column[k], from->value[k]);
    if (to->covariates) pd_copy(from->covariate_count, from->covariates, to->covariates);
    if (to->alpha && from->alpha) pd_copy(m, from->alpha, to->alpha);
    return PARDAL_OK;
}

void pd_state_free(PdState *state) {
    pd_arena_free(&state->arena);
    *state = (PdState){0};
}
