#include "screening/working_set.h"

#include "base/vector.h"
#include "screening/selection.h"

typedef struct {
    int64_t *blocks;
    int64_t count, favoured, columns;
} Choice;

static void choose(Choice *choice, PdFit *fit, int64_t block) {
    const PdProblem *problem = fit->session->problem;
    choice->blocks[choice->count++] = block;
    choice->columns += pd_first_place(problem, block + 1) - pd_first_place(problem, block);
    fit->scores[block] = -1;
}

static void choose_blocks(Choice *choice, PdFit *fit, const PdState *keep, int64_t extra) {
    const PdProblem *problem = fit->session->problem;
    int64_t blocks = pd_block_count(problem);
    if (extra == PD_ALL_BLOCKS) {
        for (int64_t g = 0; g < blocks; g++)
            if (isfinite(pd_block_weight(problem, g))) choose(choice, fit, g);
        return;
    }
    for (int64_t g = 0; g < blocks && problem->penalty_weights; g++)
        if (problem->penalty_weights[g] == 0) choose(choice, fit, g);
    for (int64_t k = 0; k < keep->count; k++)
        if (fit->scores[keep->block[k]] != -1 && isfinite(pd_block_weight(problem, keep->block[k])))
            choose(choice, fit, keep->block[k]);
    choice->favoured = choice->count;
    PdCut cut = pd_find_cut(fit->session->comm, fit->scores, blocks, extra);
    for (int64_t g = 0; g < blocks && extra > 0; g++)
        if (pd_passes_cut(&cut, fit->scores[g])) choose(choice, fit, g);
    /* Unmarked, or the next set would take them for chosen. */
    for (int64_t k = 0; k < choice->count; k++) fit->scores[choice->blocks[k]] = 1;
}

/* Scaling a block to unit norm, and its penalty to match, changes the prox's metric and not the
 * problem. One eta then suits columns of any size. */
static void shape_block(PdWorkingSet *set, int64_t k, double weight) {
    PdShare *home = &set->home;
    int64_t first = pd_block_start(home->start, k), end = pd_block_start(home->start, k + 1);
    double largest = 0, rho = set->fit->session->model.l1_ratio;
    for (int64_t j = first; j < end; j++) {
        PdColumnShape shape = pd_column_shape(set->fit, home->columns.data[j], weight > 0);
        home->columns.shift[j] = shape.shift;
        home->columns.scale[j] = shape.unit;
        home->norm_squared[j] = shape.norm_squared;
        largest = pd_fmax(largest, shape.norm_squared);
    }
    double factor = set->whole || largest == 0 ? 1 : 1 / sqrt(largest);
    for (int64_t j = first; j < end; j++) {
        /* With no penalty to keep in step, each column may have its own factor. */
        if (weight == 0 && !set->whole && home->norm_squared[j] > 0)
            factor = 1 / sqrt(home->norm_squared[j]);
        home->columns.scale[j] *= factor;
        home->norm_squared[j] = home->norm_squared[j] * factor * factor;
    }
    home->l1[k] = rho * weight * factor;
    home->l2[k] = (1 - rho) * weight * factor * factor;
}

static void fill_home(PdWorkingSet *set, const Choice *choice) {
    const PdSession *session = set->fit->session;
    const PdProblem *problem = session->problem;
    PdShare *home = &set->home;
    for (int64_t k = 0; k < choice->count; k++) {
        int64_t g = choice->blocks[k];
        for (int64_t place = pd_first_place(problem, g); place < pd_first_place(problem, g + 1);
             place++) {
            int64_t local = pd_column_at(problem, place);
            set->home_block[home->columns.count] = g;
            set->home_column[home->columns.count] = local;
            pd_share_append(home, pd_column(&problem->a, local), 0, 1,
                            pd_global_index(&problem->a, local), 0);
        }
        pd_share_close_block(home, 0, 0);
    }
#pragma omp parallel for schedule(static) if (choice->columns * problem->a.m > 32768)
    for (int64_t k = 0; k < choice->count; k++)
        shape_block(set, k, pd_block_weight(problem, choice->blocks[k]));
}

/* The intercept's column gets the mean norm of the others. */
static void add_intercept_and_totals(PdWorkingSet *set) {
    PdSession *session = set->fit->session;
    PdShare *home = &set->home;
    double totals[] = {(double)home->columns.count, (double)home->blocks.count, 0};
    for (int64_t j = 0; j < home->columns.count; j++) totals[2] += home->norm_squared[j];
    pd_sum(session->comm, totals, 3);
    set->total_columns = (int64_t)totals[0];
    set->total_blocks = (int64_t)totals[1];
    set->mean_norm_squared = set->whole && totals[2] > 0 ? totals[2] / totals[0] : 1;
    if (session->model.intercept && session->comm->rank == 0)
        pd_share_append(home, session->ones, 0, sqrt(set->mean_norm_squared / set->fit->weight),
                        session->problem->a.n, set->mean_norm_squared);
}

pardal_code pd_working_set_build(PdWorkingSet *set, PdFit *fit, const PdState *keep,
                                 int64_t extra) {
    PdSession *session = fit->session;
    pd_working_set_free(set);
    *set = (PdWorkingSet){
        .fit = fit, .whole = extra == PD_ALL_BLOCKS, .version = pd_new_version(session)};
    PdArena *arena = &set->arena;
    Choice choice = {.blocks = session->block_list};
    choose_blocks(&choice, fit, keep, extra);
    set->home = pd_share_take(arena, &session->engine, choice.columns + 1, choice.count,
                              session->problem->groups.start != NULL);
    set->home_block = pd_take_integers(arena, choice.columns);
    set->home_column = pd_take_integers(arena, choice.columns);
    set->home_values = pd_take_reals(arena, choice.columns + 1);
    pardal_code code = pd_agree(session->comm, arena->code);
    if (code) return code;
    fill_home(set, &choice);
    add_intercept_and_totals(set);
    set->own = set->home;
    session->passes += set->whole;
    if (extra > 0)
        code = pd_lend(session->comm, arena, &set->home, choice.favoured, &set->own, &set->loans);
    if (!code && set->loans.order)
        session->columns_lent += choice.columns - set->loans.sent[session->comm->rank];
    return code;
}

pardal_code pd_working_set_of_free_columns(PdWorkingSet *set, PdFit *fit) {
    PdSession *session = fit->session;
    pardal_code code = pd_working_set_build(set, fit, &(PdState){0}, 0);
    if (code) return code;
    for (int64_t j = 0; j < pd_share_penalised_columns(&set->home) && !code; j++)
        code = pd_check_column(&session->problem->a, set->home_column[j]);
    code = pd_agree(session->comm, code);
    return code ? code
                : pd_free_columns_gather(&fit->free, &fit->arena, session->comm, &session->model,
                                         &set->home.columns);
}

void pd_working_set_free(PdWorkingSet *set) {
    pd_arena_free(&set->arena);
}

int64_t pd_count_violators(const PdWorkingSet *set) {
    const PdSession *session = set->fit->session;
    const double *scores = set->fit->scores;
    int64_t count = 0;
    for (int64_t g = 0; g < pd_block_count(session->problem); g++) count += scores[g] > 1;
    for (int64_t k = 0; k < set->home.blocks.count; k++)
        count -= scores[set->home_block[pd_block_start(set->home.start, k)]] > 1;
    return pd_total(session->comm, count);
}

void pd_working_set_load(PdWorkingSet *set, const PdState *state, double *w) {
    const PdSession *session = set->fit->session;
    const PdColumns *columns = &set->home.columns;
    int64_t penalised = pd_share_penalised_columns(&set->home);
    for (int64_t k = 0; k < state->count; k++) session->scatter[state->column[k]] = state->value[k];
    for (int64_t j = 0; j < columns->count; j++) {
        double value = j < penalised ? session->scatter[set->home_column[j]] : state->level;
        set->home_values[j] = columns->scale[j] > 0 ? value / columns->scale[j] : 0;
    }
    for (int64_t k = 0; k < state->count; k++) session->scatter[state->column[k]] = 0;
    pd_loans_send(session->comm, &set->loans, &set->home, set->home_values, w);
}

pardal_code pd_working_set_store(PdWorkingSet *set, const double *w, PdState *state) {
    const PdSession *session = set->fit->session;
    const PdColumns *columns = &set->home.columns;
    double *values = set->home_values, sums[3] = {0};
    pd_loans_return(session->comm, &set->loans, &set->home, w, values);
    int64_t penalised = pd_share_penalised_columns(&set->home), count = 0;
    for (int64_t j = 0; j < columns->count; j++) values[j] *= columns->scale[j];
    for (int64_t j = 0; j < penalised; j++) count += values[j] != 0;
    pardal_code code = pd_agree(session->comm, pd_state_reset(state, count, session->engine.m));
    if (code) return code;
    for (int64_t j = 0; j < penalised; j++) {
        if (values[j] != 0)
            pd_state_append(state, set->home_block[j], set->home_column[j], values[j]);
        sums[0] += values[j] * columns->shift[j];
    }
    sums[1] = penalised < columns->count ? values[penalised] : 0;
    sums[2] = (double)count;
    pd_sum(session->comm, sums, 3);
    state->level = sums[1];
    state->intercept = set->fit->encoding.offset + sums[1] - sums[0];
    state->nonzeros = (int64_t)sums[2];
    return PARDAL_OK;
}

void pd_working_set_dots(const PdWorkingSet *set, const double *vector, double *out) {
    set->fit->session->passes += set->whole;
    pd_columns_dots(&set->own.columns, vector, 1, out, 0);
}

void pd_working_set_apply(const PdWorkingSet *set, const double *w, double *z) {
    pd_columns_combine(&set->own.columns, w, z);
    pd_sum(set->fit->session->comm, z, set->fit->rows.m);
}

void pd_working_set_prox(const PdWorkingSet *set, double step, const double *base,
                         const double *offset, double *w) {
    set->fit->session->model.penalty->prox(&set->own.blocks, step, base, offset, w);
    int64_t last = pd_share_penalised_columns(&set->own);
    if (last < set->own.columns.count) w[last] = base[last] + offset[last];
}
