/* The three ways to minimise the active-set solver's model, on a run of problems that share their
 * factor. Optimality is recomputed from the columns. */
#include "solvers/active_set/gram_free.h"
#include "solvers/active_set/spread_pivoting.h"
#include "unit.h"

enum { ROWS = 640, COUNT = 420, COPIES = 6 };

typedef struct {
    PdSpace space;
    PdEngine engine;
    PdColumns columns;
    PdOptions options;
    PdStop stop;
    double *gram, *origin; /* the slope at 0 */
    double *all_rows[COUNT], *own_rows[COUNT], diagonal[COUNT], row_scale[ROWS];
    int64_t order[COUNT];
    PdQuadratic problem;
} Bench;

/* Neighbours are alike, and the last few columns repeat the first. */
static void set_up(Bench *bench, int rows) {
    double *a = random_reals((int64_t)rows * COUNT), *b = random_reals(rows);
    for (int64_t p = 1; p < COUNT; p++)
        if (p % 4) pd_axpy(rows, 0.9, a + (p - 1) * rows, a + p * rows);
    pd_copy((int64_t)COPIES * rows, a, a + (int64_t)(COUNT - COPIES) * rows);
    *bench = (Bench){.space = pd_split_space(&world, rows, 1, pd_pending_sums_allocate(&arena)),
                     .options.checkpoint_every = INFINITY,
                     .gram = pd_allocate_reals(&arena, (int64_t)COUNT * COUNT),
                     .origin = pd_allocate_reals(&arena, COUNT)};
    bench->stop = pd_stop_begin(&world, &bench->options, 0);
    PdMatrix share = matrix_of((Form){{PARDAL_FLOAT64, false}, 0, false}, random_reals(ROWS), 1, 1);
    share.m = bench->space.rows;
    assert_int_equal(pd_engine_init(&bench->engine, &arena, &share, 2), 0);
    bench->columns = pd_columns_allocate(&arena, &bench->engine, COUNT);
    for (int i = 0; i < rows; i++) bench->row_scale[i] = 1;
    for (int64_t p = 0; p < COUNT; p++) {
        double *row = bench->all_rows[p] = bench->gram + p * COUNT;
        for (int64_t q = 0; q <= p; q++)
            row[q] = bench->gram[q * COUNT + p] = pd_dot(rows, a + p * rows, a + q * rows);
        bench->own_rows[p] = p * 7 / 3 % world.size == world.rank ? row : NULL;
        bench->diagonal[p] = row[p], bench->order[p] = p;
        bench->origin[p] = pd_dot(rows, a + p * rows, b);
        pd_columns_append(&bench->columns,
                          pd_column_of_reals(a + p * rows + bench->space.first, bench->space.rows));
    }
    bench->problem = (PdQuadratic){.count = COUNT, .diagonal = bench->diagonal, .rank_limit = rows};
    pd_quadratic_reserve(&bench->problem, &arena, COUNT);
    for (int p = 0; p < COUNT; p++) {
        bench->problem.ridge[p] = 1e-11 * bench->diagonal[p];
        bench->problem.lower[p] = p % 5 == 0 ? 0 : p % 7 == 0 ? -0.01 : -INFINITY;
        bench->problem.upper[p] = p % 7 == 0 ? 0.02 : INFINITY;
    }
}

static void find_slopes(const Bench *bench, double lambda) {
    const PdQuadratic *problem = &bench->problem;
    for (int p = 0; p < COUNT; p++) {
        problem->threshold[p] = p % 50 == 11 ? 0 : lambda;
        problem->best.slope[p] =
            bench->origin[p] - pd_dot(COUNT, bench->all_rows[p], problem->best.u);
    }
}

/* The most that any entry could gain by moving either way, over lambda. */
static double violation(const Bench *bench, double lambda) {
    const PdQuadratic *problem = &bench->problem;
    double worst = 0;
    find_slopes(bench, lambda);
    for (int p = 0; p < COUNT; p++) {
        double u = problem->best.u[p], slope = problem->best.slope[p], t = problem->threshold[p];
        assert_true(u >= problem->lower[p] && u <= problem->upper[p]);
        if (u < problem->upper[p]) worst = fmax(worst, slope - (u < 0 ? -t : t));
        if (u > problem->lower[p]) worst = fmax(worst, (u > 0 ? t : -t) - slope);
    }
    return worst / lambda;
}

typedef struct {
    PdPivoting pivoting;
    PdSpreadPivoting spread;
    PdInverseFactor inverse;
    PdGramRows products;
} State;

typedef void Solve(Bench *bench, State *state);

static void on_one_rank(Bench *bench, State *state) {
    bool solved = false;
    bench->problem.rows = bench->all_rows;
    assert_int_equal(pd_pivoting_solve(&state->pivoting, &bench->problem, COUNT, NULL, &solved), 0);
    assert_true(solved);
}

static void spread(Bench *bench, State *state) {
    PdSpreadPivoting *self = &state->spread;
    bool solved = false;
    bench->problem.rows = bench->own_rows;
    state->inverse.engine = &bench->engine;
    pd_inverse_reserve(&state->inverse, COUNT, COUNT);
    assert_int_equal(pd_spread_pivoting_reserve(self, &state->inverse), 0);
    self->problem = &bench->problem, self->factor = &state->inverse;
    self->comm = &world, self->stop = &bench->stop;
    pd_copy(COUNT, bench->problem.best.u, self->expected.u);
    pd_copy(COUNT, bench->problem.best.slope, self->expected.slope);
    assert_int_equal(pd_spread_pivoting_solve(self, &solved), 0);
    assert_true(solved);
}

static void without_gram(Bench *bench, State *state) {
    assert_int_equal(
        pd_gram_rows_reserve(&state->products, &bench->engine, PD_PRECONDITIONER_BLOCK), 0);
    PdGramFree task = {.problem = &bench->problem,
                       .gram = {&bench->space, &bench->columns, bench->order, COUNT,
                                bench->row_scale, NULL, bench->diagonal},
                       .id = bench->order,
                       .products = &state->products,
                       .stop = &bench->stop,
                       .tolerance = 1e-8};
    assert_int_equal(pd_gram_free_solve(&task), 0);
    assert_true(task.rounds > 0);
}

/* Long strides bring in more than one border holds, and the way back takes as many out. */
static void follow_lambdas(Solve *solve, int rows, int most_tries) {
    static const double lambdas[] = {12, 11, 1, 0.9, 0.2, 8, 7.5, 0.5};
    Bench bench;
    State state = {0};
    set_up(&bench, rows);
    for (size_t k = 0; k < sizeof lambdas / sizeof *lambdas; k++) {
        int tries = 0;
        /* A rejected step leaves the solution behind the factor. */
        for (int p = 0; p < COUNT && k == 3; p += 3) bench.problem.best.u[p] = 0;
        while (violation(&bench, lambdas[k]) > 1e-7 && tries++ < most_tries) solve(&bench, &state);
        assert_in_range(tries, 1, most_tries);
    }
    pd_pivoting_free(&state.pivoting);
    pd_spread_pivoting_free(&state.spread);
    pd_arena_free(&state.inverse.arena);
    pd_arena_free(&state.products.arena);
}

static void pivoting_finds_each_minimum(void **state) {
    (void)state;
    if (world.size == 1) follow_lambdas(on_one_rank, ROWS, 1);
    /* Equal columns of opposite signs cost digits, which the next iteration recovers. */
    follow_lambdas(spread, ROWS, 3);
}

static void pivoting_copes_with_fewer_rows_than_columns(void **state) {
    (void)state;
    follow_lambdas(spread, COUNT / 3, 4);
}

static void conjugate_gradients_find_each_minimum(void **state) {
    (void)state;
    follow_lambdas(without_gram, ROWS, 2);
}

int run_quadratic_tests(void) {
    const struct CMUnitTest quadratic[] = {
        cmocka_unit_test(pivoting_finds_each_minimum),
        cmocka_unit_test(pivoting_copes_with_fewer_rows_than_columns),
        cmocka_unit_test(conjugate_gradients_find_each_minimum)};
    return cmocka_run_group_tests(quadratic, NULL, NULL);
}
