#include "screening/working_set.h"

#include "base/vector.h"
#include "screening/set_room.h"

/* Less work than this many entries is not worth a second thread. */
enum { THREADED_ENTRIES = 32768 };
/* No ratio is negative, so this one marks a block as chosen. */
static const double chosen = -1;

bool pd_is_tall(int64_t columns, double rows) {
    /* Their Gram matrix then costs no more than some dozens of passes. */
    static const double rows_per_column = 16, most_columns = 2000;
    return (double)columns <= fmin(rows / rows_per_column, most_columns);
}

static bool is_free(const PdProblem *problem, int64_t block) {
    return problem->penalty_weights && problem->penalty_weights[block] == 0;
}

/* Rank 0 has the free columns that are not in A, after its last block. */
static int beside_count(const PdFit *fit) {
    return fit->comm->rank == 0 ? fit->free.beside : 0;
}

/* The local columns of these blocks. */
static PdRun list_columns(const PdProblem *problem, PdArena *arena, const int64_t *blocks,
                          int64_t count) {
    int64_t total = 0, listed = 0;
    for (int64_t k = 0; k < count; k++)
        total += pd_first_place(problem, blocks[k] + 1) - pd_first_place(problem, blocks[k]);
    int64_t *locals = pd_take_integers(arena, total);
    for (int64_t k = 0; k < count && locals; k++)
        for (int64_t place = pd_first_place(problem, blocks[k]);
             place < pd_first_place(problem, blocks[k] + 1); place++)
            locals[listed++] = pd_column_at(problem, place);
    return (PdRun){locals, 0, listed};
}

pardal_code pd_find_free_columns(PdFit *fit, const PdProblem *problem, PdWork *work) {
    int64_t blocks = problem->penalty_weights ? pd_block_count(problem) : 0, count = 0;
    for (int64_t g = 0; g < blocks; g++)
        if (is_free(problem, g)) work->block_list[count++] = g;
    PdArena arena = {0};
    PdHold hold = {0};
    PdRun locals = list_columns(problem, &arena, work->block_list, count);
    PdColumns own = pd_columns_take(&arena, &work->engine, locals.count);
    pardal_code code =
        arena.code ? arena.code : pd_hold(&hold, &problem->a, locals.order, locals.count);
    for (int64_t j = 0; j < locals.count && !code; j++) {
        code = pd_check_column(&problem->a, locals.order[j]);
        PdColumn column = pd_matrix_column(&problem->a, locals.order[j]);
        column.shift = pd_column_shape(fit, &work->engine, column, false).shift;
        pd_columns_append(&own, column);
    }
    code = pd_agree(fit->comm, code);
    if (!code)
        code = pd_free_columns_gather(&fit->free, &fit->arena, fit->comm, fit->model, &fit->rows,
                                      &own);
    pd_let_go(&hold);
    pd_arena_free(&arena);
    return code;
}

typedef struct {
    const PdProblem *problem;
    double *ratio;
    int64_t *blocks;
    int64_t count, favoured, columns;
} Choice;

static void choose(Choice *choice, int64_t block) {
    choice->blocks[choice->count++] = block;
    choice->columns +=
        pd_first_place(choice->problem, block + 1) - pd_first_place(choice->problem, block);
    choice->ratio[block] = chosen;
}

static pardal_code choose_blocks(Choice *choice, PdWork *work, const PdState *keep, int64_t extra) {
    const PdProblem *problem = choice->problem;
    int64_t blocks = pd_block_count(problem);
    PdCut cut;
    if (extra == PD_ALL_BLOCKS) {
        for (int64_t g = 0; g < blocks; g++)
            if (isfinite(pd_block_weight(problem, g))) choose(choice, g);
        return pd_cut_to_fit(problem, work, choice->ratio, choice->blocks, choice->count, 0, &cut);
    }
    for (int64_t g = 0; g < blocks && problem->penalty_weights; g++)
        if (is_free(problem, g)) choose(choice, g);
    for (int64_t k = 0; k < keep->count; k++)
        if (choice->ratio[keep->block[k]] != chosen &&
            isfinite(pd_block_weight(problem, keep->block[k])))
            choose(choice, keep->block[k]);
    choice->favoured = choice->count;
    pardal_code code =
        pd_cut_to_fit(problem, work, choice->ratio, choice->blocks, choice->count, extra, &cut);
    for (int64_t g = 0; g < blocks && extra > 0; g++)
        if (pd_passes_cut(&cut, choice->ratio[g])) choose(choice, g);
    /* Unmarked, or the next set would take them for chosen. */
    for (int64_t k = 0; k < choice->count; k++) choice->ratio[choice->blocks[k]] = 1;
    return code;
}

/* Scaling a block to unit norm, and its penalty to match, changes the prox's metric and not the
 * problem. One eta then suits columns of any size. */
static void shape_block(PdWorkingSet *working, int64_t k, double weight) {
    PdSetPart *owned = &working->owned;
    PdColumn *columns = owned->columns.at;
    bool whole = working->set.whole;
    int64_t first = pd_block_start(owned->start, k), end = pd_block_start(owned->start, k + 1);
    double largest = 0, rho = working->fit->model->l1_ratio;
    for (int64_t j = first; j < end; j++) {
        PdColumnShape shape =
            pd_column_shape(working->fit, owned->columns.engine, columns[j], weight > 0);
        columns[j].shift = shape.shift;
        columns[j].scale = shape.unit;
        owned->norm_squared[j] = shape.norm_squared;
        largest = pd_fmax(largest, shape.norm_squared);
    }
    double factor = whole || largest == 0 ? 1 : 1 / sqrt(largest);
    for (int64_t j = first; j < end; j++) {
        /* With no penalty to keep in step, each column may have its own factor. */
        if (weight == 0 && !whole && owned->norm_squared[j] > 0)
            factor = 1 / sqrt(owned->norm_squared[j]);
        columns[j].scale *= factor;
        owned->norm_squared[j] = owned->norm_squared[j] * factor * factor;
    }
    owned->l1[k] = rho * weight * factor;
    owned->l2[k] = (1 - rho) * weight * factor * factor;
}

static void list_owned(PdWorkingSet *working, const Choice *choice) {
    const PdProblem *problem = choice->problem;
    const PdFreeColumns *free = &working->fit->free;
    PdSetPart *owned = &working->owned;
    for (int64_t k = 0; k < choice->count; k++) {
        int64_t g = choice->blocks[k];
        for (int64_t place = pd_first_place(problem, g); place < pd_first_place(problem, g + 1);
             place++) {
            int64_t local = pd_column_at(problem, place);
            working->owned_block[owned->columns.count] = g;
            PdColumn column = pd_matrix_column(&problem->a, local);
            if (is_free(problem, g)) {
                column = pd_column_of_reals(
                    free->columns + (free->first + working->free_count) * free->m, free->m);
                working->owned_free[working->free_count++] = owned->columns.count;
            }
            pd_part_append(owned, column, pd_global_index(&problem->a, local), 0);
        }
        pd_part_close_block(owned, 0, 0);
    }
#pragma omp parallel for schedule(static) if (pd_columns_cost(&owned->columns) > THREADED_ENTRIES)
    for (int64_t k = 0; k < choice->count; k++)
        shape_block(working, k, pd_block_weight(problem, choice->blocks[k]));
}

/* The intercept's column and the covariates' stand-ins get the mean norm of the others. */
static void add_beside_and_totals(PdWorkingSet *working, const double *ones, int64_t n) {
    const PdFit *fit = working->fit;
    PdSetPart *owned = &working->owned;
    PdSet *set = &working->set;
    double totals[] = {(double)owned->columns.count, pd_columns_cost(&owned->columns),
                       pd_sum_of(owned->columns.count, owned->norm_squared)};
    pd_sum(fit->comm, totals, 3);
    set->total_columns = (int64_t)totals[0];
    set->mean_cost = totals[0] > 0 ? totals[1] / totals[0] : fit->rows.m;
    set->is_tall = pd_is_tall(set->total_columns, fmin(set->mean_cost, fit->rows.m));
    set->mean_norm_squared = set->whole && totals[2] > 0 ? totals[2] / totals[0] : 1;
    for (int64_t j = 0; j < beside_count(fit); j++) {
        bool is_intercept = j < fit->model->intercept;
        double length = fit->free.length[j];
        PdColumn column = pd_column_of_reals(
            is_intercept ? ones : fit->free.columns + j * fit->rows.m, fit->rows.m);
        column.scale = is_intercept ? sqrt(set->mean_norm_squared / fit->weights.total)
                       : length > 0 ? sqrt(set->mean_norm_squared) / length
                                    : 0;
        pd_part_append(owned, column, n + j, length > 0 ? set->mean_norm_squared : 0);
    }
}

pardal_code pd_working_set_build(PdWorkingSet *working, const PdProblem *problem, PdWork *work,
                                 const PdFit *fit, PdScores *scores, const PdState *keep,
                                 int64_t extra) {
    PdArena *arena = &working->arena;
    pd_working_set_free(working);
    *working = (PdWorkingSet){
        .fit = fit, .set = {.whole = extra == PD_ALL_BLOCKS, .version = working->set.version + 1}};
    Choice choice = {.problem = problem, .ratio = scores->ratio, .blocks = work->block_list};
    pardal_code code = choose_blocks(&choice, work, keep, extra);
    if (code) return code;
    working->owned = pd_part_take(arena, &work->engine, choice.columns + beside_count(fit),
                                  choice.count, problem->groups.start != NULL);
    working->owned_block = pd_take_integers(arena, choice.columns);
    working->owned_column = list_columns(problem, arena, choice.blocks, choice.count).order;
    working->owned_free = pd_take_integers(arena, fit->free.count);
    working->owned_values = pd_take_reals(arena, choice.columns + beside_count(fit));
    code = pd_agree(fit->comm, arena->code ? arena->code
                                           : pd_hold(&working->hold, &problem->a,
                                                     working->owned_column, choice.columns));
    if (code) return code;
    pd_hold_reserve(&working->hold, PD_SET_COLUMN_BYTES * (double)choice.columns);
    list_owned(working, &choice);
    add_beside_and_totals(working, work->ones, problem->a.n);
    working->set.part = working->owned;
    double loans = extra > 0 ? pd_room_for_loans(problem, work, &working->owned.columns) : NAN;
    if (!isnan(loans))
        code = pd_balance(fit->comm, arena, &working->owned, choice.favoured, &working->set.part,
                          &working->loans);
    if (code || !working->loans.order) return code;
    working->columns_lent = choice.columns - working->loans.routes.sent[fit->comm->rank];
    pd_hold_reserve(&working->hold, loans);
    return PARDAL_OK;
}

void pd_working_set_free(PdWorkingSet *working) {
    pd_let_go(&working->hold);
    pd_arena_free(&working->arena);
}

int64_t pd_count_violators(const PdWorkingSet *working, const PdProblem *problem,
                           const PdScores *scores) {
    const PdSetPart *owned = &working->owned;
    int64_t count = 0;
    for (int64_t g = 0, blocks = pd_block_count(problem); g < blocks; g++)
        count += scores->ratio[g] > 1;
    for (int64_t k = 0; k < owned->blocks.count; k++)
        count -= scores->ratio[working->owned_block[pd_block_start(owned->start, k)]] > 1;
    return pd_total(working->fit->comm, count);
}

/* Changes the owned values of the free columns as `change` changes all ranks' together. */
static void change_free_values(PdWorkingSet *working, void (*change)(const PdFreeColumns *free)) {
    const PdFit *fit = working->fit;
    const PdFreeColumns *free = &fit->free;
    if (free->count == fit->model->intercept) return;
    double *values = working->owned_values;
    double *beside = values + pd_columns_in_blocks(&working->owned);
    pd_zero(free->count, free->coefficients);
    pd_copy(beside_count(fit), beside, free->coefficients);
    for (int64_t k = 0; k < working->free_count; k++)
        free->coefficients[free->first + k] = values[working->owned_free[k]];
    pd_sum(fit->comm, free->coefficients, free->count);
    change(free);
    pd_copy(beside_count(fit), free->coefficients, beside);
    for (int64_t k = 0; k < working->free_count; k++)
        values[working->owned_free[k]] = free->coefficients[free->first + k];
}

void pd_working_set_load(PdWorkingSet *working, PdWork *work, const PdState *state, double *w) {
    const PdColumns *columns = &working->owned.columns;
    double *values = working->owned_values;
    int64_t in_blocks = pd_columns_in_blocks(&working->owned);
    for (int64_t k = 0; k < state->count; k++) work->scatter[state->column[k]] = state->value[k];
    for (int64_t j = 0; j < in_blocks; j++) values[j] = work->scatter[working->owned_column[j]];
    for (int64_t j = in_blocks, k = -(int)working->fit->model->intercept; j < columns->count;
         j++, k++)
        values[j] = k < 0 ? state->centred_intercept : state->covariates ? state->covariates[k] : 0;
    for (int64_t k = 0; k < state->count; k++) work->scatter[state->column[k]] = 0;
    change_free_values(working, pd_free_columns_to_stand_ins);
    for (int64_t j = 0; j < columns->count; j++)
        values[j] = columns->at[j].scale > 0 ? values[j] / columns->at[j].scale : 0;
    pd_loans_send(work->comm, &working->loans, &working->owned, values, w);
}

pardal_code pd_working_set_store(PdWorkingSet *working, const double *w, bool with_alpha,
                                 PdState *state) {
    enum { CENTRED_INTERCEPT, SHIFTS, NONZEROS, SUMS };
    const PdFit *fit = working->fit;
    const PdColumns *columns = &working->owned.columns;
    double *values = working->owned_values, sums[SUMS] = {0};
    pd_loans_return(fit->comm, &working->loans, &working->owned, w, values);
    int64_t in_blocks = pd_columns_in_blocks(&working->owned), count = 0;
    for (int64_t j = 0; j < columns->count; j++) {
        values[j] *= columns->at[j].scale;
        sums[SHIFTS] += values[j] * columns->at[j].shift;
    }
    change_free_values(working, pd_free_columns_from_stand_ins);
    for (int64_t k = 0; k < working->free_count; k++)
        sums[SHIFTS] += values[working->owned_free[k]] * fit->free.shift[fit->free.first + k];
    for (int64_t j = 0; j < beside_count(fit); j++)
        sums[SHIFTS] += values[in_blocks + j] * fit->free.shift[j];
    state->covariate_count = fit->model->covariates.count;
    for (int64_t j = 0; j < in_blocks; j++) count += values[j] != 0;
    pardal_code code =
        pd_agree(fit->comm, pd_state_reset(state, count, with_alpha ? fit->rows.m : 0));
    if (code) return code;
    for (int64_t j = 0; j < in_blocks; j++)
        if (values[j] != 0)
            pd_state_append(state, working->owned_block[j], working->owned_column[j], values[j]);
    if (state->covariates)
        pd_copy(state->covariate_count, fit->free.coefficients + fit->model->intercept,
                state->covariates);
    sums[CENTRED_INTERCEPT] = fit->model->intercept && fit->comm->rank == 0 ? values[in_blocks] : 0;
    sums[NONZEROS] = (double)count;
    pd_sum(fit->comm, sums, SUMS);
    state->centred_intercept = sums[CENTRED_INTERCEPT];
    state->intercept = fit->encoding.offset + sums[CENTRED_INTERCEPT] - sums[SHIFTS];
    state->nonzeros = (int64_t)sums[NONZEROS];
    return PARDAL_OK;
}
