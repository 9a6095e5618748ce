#include "screening/working_set.h"

#include "base/vector.h"
#include "screening/set_room.h"

/* Less work than this many entries is not worth a second thread. */
enum { THREADED_ENTRIES = 32768 };
/* No ratio is negative, so this one marks a block as chosen. */
static const double chosen = -1;

static bool is_free(const PdProblem *problem, int64_t block) {
    return problem->penalty_weights && problem->penalty_weights[block] == 0;
}

/* Rank 0 has the free columns that are not in A, after its last block. */
static int own_intercept_and_covariates(const PdFit *fit) {
    return fit->comm->rank == 0 ? fit->free.intercept_and_covariates : 0;
}

/* The local columns of these blocks. */
static PdRun list_columns(const PdProblem *problem, PdArena *arena, const int64_t *blocks,
                          int64_t count) {
    int64_t total = 0, listed = 0;
    for (int64_t k = 0; k < count; k++)
        total += pd_first_place(problem, blocks[k] + 1) - pd_first_place(problem, blocks[k]);
    int64_t *locals = pd_allocate_integers(arena, total);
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
    PdColumns own = pd_columns_allocate(&arena, &work->engine, locals.count);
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
                                      &own, locals.order);
    pd_let_go(&hold);
    pd_arena_free(&arena);
    return code;
}

typedef struct {
    const PdProblem *problem;
    double *ratio;
    int64_t *blocks;
    int64_t count, favoured, columns;
    double least_score; /* among the extra blocks */
} Choice;

static void choose(Choice *choice, int64_t block) {
    choice->blocks[choice->count++] = block;
    choice->columns +=
        pd_first_place(choice->problem, block + 1) - pd_first_place(choice->problem, block);
    choice->ratio[block] = chosen;
}

static pardal_code choose_blocks(Choice *choice, PdWork *work, const PdState *keep, int64_t extra,
                                 bool takes_all) {
    const PdProblem *problem = choice->problem;
    int64_t blocks = pd_block_count(problem);
    PdCut cut;
    for (int64_t g = 0; g < blocks && (problem->penalty_weights || takes_all); g++)
        if (takes_all ? isfinite(pd_block_weight(problem, g)) : is_free(problem, g))
            choose(choice, g);
    for (int64_t k = 0; k < keep->count; k++)
        if (choice->ratio[keep->block[k]] != chosen &&
            isfinite(pd_block_weight(problem, keep->block[k])))
            choose(choice, keep->block[k]);
    choice->favoured = choice->count;
    pardal_code code = pd_cut_to_fit(problem, work, choice->ratio, choice->blocks, choice->count,
                                     takes_all ? 0 : extra, &cut);
    choice->least_score = code ? INFINITY : cut.possible;
    for (int64_t g = 0; g < blocks && extra > 0 && !takes_all; g++)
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
    const PdModel *model = working->fit->model;
    double largest = 0;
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
        if (owned->lower && columns[j].scale > 0)
            owned->lower[j] /= columns[j].scale, owned->upper[j] /= columns[j].scale;
    }
    owned->l1[k] = model->l1 * weight * factor;
    owned->l2[k] = model->l2 * weight * factor * factor;
}

static void list_owned(PdWorkingSet *working, const Choice *choice) {
    const PdProblem *problem = choice->problem;
    const PdFreeColumns *free = &working->fit->free;
    PdSetPart *owned = &working->owned;
    for (int64_t k = 0, next_free = free->first; k < choice->count; k++) {
        int64_t g = choice->blocks[k], end = pd_first_place(problem, g + 1);
        for (int64_t place = pd_first_place(problem, g); place < end; place++) {
            int64_t local = pd_column_at(problem, place), j = owned->columns.count;
            working->owned_block[j] = g;
            working->free_place[j] = is_free(problem, g) ? next_free++ : -1;
            pd_part_append(
                owned,
                is_free(problem, g)
                    ? pd_column_of_reals(free->columns + working->free_place[j] * free->m, free->m)
                    : pd_matrix_column(&problem->a, local),
                (PdColumnLabel){.id = pd_global_index(&problem->a, local),
                                .closes_block = place + 1 == end,
                                .bounds = pd_column_bounds(working->fit->model, local)});
        }
    }
#pragma omp parallel for schedule(static) if (pd_columns_cost(&owned->columns) > THREADED_ENTRIES)
    for (int64_t k = 0; k < choice->count; k++)
        shape_block(working, k, pd_block_weight(problem, choice->blocks[k]));
}

static void add_up_set(PdWorkingSet *working) {
    const PdColumns *columns = &working->owned.columns;
    PdSet *set = &working->set;
    int m = working->fit->space.m;
    double totals[] = {(double)columns->count, pd_columns_cost(columns),
                       pd_sum_of(columns->count, working->owned.norm_squared),
                       pd_columns_bytes(columns),
                       pd_sum_of(working->owned.blocks.count, working->owned.l2)};
    pd_sum(working->fit->comm, totals, sizeof totals / sizeof *totals);
    set->total_columns = (int64_t)totals[0];
    set->mean_cost = totals[0] > 0 ? totals[1] / totals[0] : m;
    set->mean_bytes = totals[3] / fmax(1, totals[0]);
    set->mean_l2 = totals[4] / fmax(1, totals[0]);
    set->is_tall = pd_is_tall(set->total_columns, fmin(set->mean_cost, m));
    set->mean_norm_squared = set->whole && totals[2] > 0 ? totals[2] / totals[0] : 1;
}

/* The intercept's column and the covariates' basis vectors get the mean norm of the others. */
static void add_intercept_and_covariates(const PdSet *set, const PdFit *fit, const double *ones,
                                         int64_t n, PdSetPart *part) {
    for (int64_t j = 0; j < fit->free.intercept_and_covariates; j++) {
        bool is_intercept = j < fit->model->intercept;
        double length = fit->free.length[j];
        const double *whole = is_intercept ? ones : fit->free.columns + j * fit->space.m;
        PdColumn column = pd_column_of_reals(whole + fit->space.first, fit->space.rows);
        column.scale = is_intercept ? sqrt(set->mean_norm_squared / fit->weights.total)
                       : length > 0 ? sqrt(set->mean_norm_squared) / length
                                    : 0;
        pd_part_append(part, column,
                       (PdColumnLabel){.id = n + j,
                                       .norm_squared = length > 0 ? set->mean_norm_squared : 0,
                                       .bounds = {-INFINITY, INFINITY}});
    }
}

pardal_code pd_working_set_build(PdWorkingSet *working, const PdProblem *problem, PdWork *work,
                                 const PdFit *fit, PdScores *scores, const PdState *keep,
                                 int64_t extra) {
    PdArena *arena = &working->arena;
    pd_let_go(&working->hold);
    pd_arena_free(arena);
    *working = (PdWorkingSet){
        .fit = fit,
        .laid_out = *fit,
        .set = {.whole = extra == PD_ALL_BLOCKS, .version = working->set.version + 1},
        .rows = working->rows,
        .redistribution.outputs = fit->model->outputs};
    Choice choice = {.problem = problem, .ratio = scores->ratio, .blocks = work->block_list};
    pardal_code code =
        choose_blocks(&choice, work, keep, extra,
                      working->set.whole || (extra > 0 && !fit->model->traits.is_sparse));
    if (code) return code;
    working->favoured = choice.favoured;
    scores->forecast.reach = 1 / choice.least_score - 1;
    working->owned =
        pd_part_allocate(arena, fit->model, &work->engine,
                         choice.columns + own_intercept_and_covariates(fit), choice.count);
    working->owned_block = pd_allocate_integers(arena, choice.columns);
    working->owned_column = list_columns(problem, arena, choice.blocks, choice.count).order;
    working->free_place = pd_allocate_integers(arena, choice.columns);
    working->owned_values = pd_allocate_reals(
        arena, (choice.columns + own_intercept_and_covariates(fit)) * fit->model->outputs);
    working->spare_intercepts = pd_allocate_reals(arena, 2 * (int64_t)fit->model->outputs);
    code = pd_agree(fit->comm, arena->code ? arena->code
                                           : pd_hold(&working->hold, &problem->a,
                                                     working->owned_column, choice.columns));
    if (code) return code;
    pd_hold_reserve(&working->hold, PD_SET_COLUMN_BYTES * (double)choice.columns);
    list_owned(working, &choice);
    add_up_set(working);
    working->copy_bytes =
        extra > 0 ? pd_room_to_redistribute(problem, work, &working->owned.columns) : NAN;
    if (fit->comm->rank == 0)
        add_intercept_and_covariates(&working->set, fit, work->ones, pd_full_width(&problem->a),
                                     &working->owned);
    return PARDAL_OK;
}

pardal_code pd_working_set_lay_out(PdWorkingSet *working, PdWork *work, bool by_rows, int64_t n,
                                   int64_t *sent) {
    const PdFit *fit = working->fit;
    PdSet *set = &working->set;
    pardal_code code = PARDAL_OK;
    working->is_by_rows = by_rows;
    /* The columns that nobody holds give way before the copies are made. */
    if (!isnan(working->copy_bytes)) pd_hold_reserve(&working->hold, working->copy_bytes);
    if (by_rows) {
        working->laid_out = pd_fit_split(fit);
        code = pd_lay_out_by_rows(&working->rows, &working->arena, work, &working->laid_out,
                                  &working->owned, working->free_place, set, sent);
        if (!code) add_intercept_and_covariates(set, &working->laid_out, work->ones, n, &set->part);
    } else {
        pd_slices_let_go(&working->rows.hold);
        set->part = working->owned;
        if (!isnan(working->copy_bytes))
            code = pd_balance(fit->comm, &working->arena, fit->model, &working->owned,
                              working->favoured, &set->part, &working->redistribution);
        if (code || !working->redistribution.order) return code;
        *sent += pd_columns_in_blocks(&working->owned) -
                 working->redistribution.routes.sent[fit->comm->rank];
    }
    return code;
}

void pd_working_set_free(PdWorkingSet *working) {
    pd_slices_let_go(&working->rows.hold);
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
    return count;
}
