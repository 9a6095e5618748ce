/* Every back end on a sequence of systems whose active columns, weights, rows and eta change,
 * so that what it keeps between systems is used. The residual is recomputed from all columns. */
#include <stdlib.h>

#include "base/vector.h"
#include "linalg/factor.h"
#include "linalg/newton.h"
#include "linalg/spread_inverse.h"
#include "unit.h"

enum { M = 37, N = 90, STEPS = 40 };

typedef struct {
    double *a, weight[N], row_scale[M], listed_weight[N];
    int64_t first, id[N], candidate[N];
    PdColumns candidates;
    PdNewtonSystem system;
} Sequence;

static void change_system(Sequence *s, int step) {
    PdNewtonSystem *system = &s->system;
    double flips = step == 1 ? 0.25 : step % 9 == 0 ? 0.5 : 0.04;
    for (int j = 0; j < N; j++) {
        if (fabs(random_real()) < flips) s->weight[j] = s->weight[j] > 0 ? 0 : 1;
        if (step % 11 == 0 && s->weight[j] > 0) s->weight[j] = 1.5 + random_real();
        if (step == 20) s->weight[j] = 0;
    }
    if (step % 13 == 1) {
        for (int i = 0; i < M; i++) s->row_scale[i] = i == 3 ? 0 : 1.2 + random_real();
        system->rows_version = step;
    }
    if (step % 7 == 1) system->eta = pow(10, 1 + 2 * random_real());
    system->matrix_version = step;
    system->active.count = 0;
    for (int64_t j = 0; j < s->candidates.count; j++) {
        if (s->weight[s->first + j] == 0) continue;
        s->candidate[system->active.count] = j;
        s->id[system->active.count] = s->first + j;
        s->listed_weight[system->active.count] = s->weight[s->first + j];
        pd_columns_append(&system->active, s->candidates.at[j]);
    }
    system->total = pd_total(&world, system->active.count);
}

static double residual_of(const Sequence *s, const double *x, const double *rhs) {
    double residual[M], column[M];
    for (int i = 0; i < M; i++) residual[i] = x[i] - rhs[i];
    for (int j = 0; j < N; j++) {
        for (int i = 0; i < M; i++) column[i] = s->row_scale[i] * 0.5 * (s->a[j * M + i] - 0.25);
        pd_axpy(M, s->system.eta * s->weight[j] * pd_dot(M, column, x), column, residual);
    }
    return sqrt(pd_dot(M, residual, residual));
}

static void check_back_end(const char *name, Form form, double goal) {
    PdEngine engine;
    PdNewton newton;
    double *values = random_reals((int64_t)M * N);
    for (int k = 0; k < M * N; k++) values[k] = k % 3 ? 0 : 3 * values[k];
    PdMatrix a = matrix_of(form, values, M, N);
    PdOptions options = {0};
    PdStop stop = pd_stop_begin(&world, &options, 0);
    assert_int_equal(pd_engine_init(&engine, &arena, &a, 2), 0);
    assert_int_equal(pd_newton_init(&newton, name, 1e9), 0);
    Sequence s = {.a = values, .candidates = pd_columns_allocate(&arena, &engine, N)};
    /* With three ranks or more, the last has no columns. */
    int owners = world.size < 3 ? world.size : world.size - 1;
    s.first = pd_min(N, pd_part_start(N, world.rank, owners));
    for (int64_t j = s.first; j < pd_min(N, pd_part_start(N, world.rank + 1, owners)); j++) {
        PdColumn column = pd_matrix_column(&a, j);
        column.shift = 0.25, column.scale = 0.5;
        pd_columns_append(&s.candidates, column);
    }
    s.system = (PdNewtonSystem){.comm = &world,
                                .row_scale = s.row_scale,
                                .active = pd_columns_allocate(&arena, &engine, N),
                                .weight = s.listed_weight,
                                .id = s.id,
                                .magnitude = random_reals(N),
                                .candidates = &s.candidates,
                                .candidate_weight = s.weight + s.first,
                                .candidate = s.candidate,
                                .candidates_version = 1,
                                .column_cost = M,
                                .residual_goal = goal,
                                .tolerates_single = goal > 1e-4,
                                .spare_bytes = 1e7,
                                .stop = &stop};
    bool ran_alone = false, ran_on_all = false;
    for (int step = 1; step <= STEPS; step++) {
        change_system(&s, step);
        /* The price of a column decides the size of CG's team, which so changes on the way. */
        if (newton.named == PD_CG) s.system.column_cost = M * pow(2, step / 3 * 2 % 14);
        for (int again = 0; again < 2; again++) {
            double *rhs = random_reals(M), x[M], first_ranks[M];
            PdNewtonOutcome outcome;
            pd_copy(M, rhs, x);
            assert_int_equal(pd_newton_solve(&newton, &s.system, x, &outcome), 0);
            pd_copy(M, x, first_ranks);
            pd_broadcast(&world, first_ranks, sizeof x);
            assert_memory_equal(x, first_ranks, sizeof x);
            assert_near(residual_of(&s, x, rhs), 0, 2 * goal);
            ran_alone |= outcome.ranks == 1, ran_on_all |= outcome.ranks == world.size;
            if (newton.last_used == PD_CG && world.rank < outcome.ranks)
                assert_int_equal(outcome.in_single,
                                 s.system.tolerates_single && !form.format.sparse);
            if (newton.named < PD_BACK_ENDS)
                assert_string_equal(pd_back_ends[newton.last_used]->name, name);
        }
    }
    assert_true(newton.named != PD_CG || (ran_alone == (world.size != 2) && ran_on_all));
    pd_newton_free(&newton);
}

static void back_ends_solve_changing_systems(void **state) {
    (void)state;
    for (int k = 0; k <= PD_BACK_ENDS; k++)
        for (int form = 0; form < 5 && (k != PD_SCALAPACK || pd_world_library() != PD_NO_MPI);
             form++)
            check_back_end(k < PD_BACK_ENDS ? pd_back_ends[k]->name : "auto", form_at(form), 1e-8);
}

static void cg_in_single_precision_meets_a_loose_goal(void **state) {
    (void)state;
    for (int form = 0; form < 5; form++) check_back_end("cg", form_at(form), 1e-2);
}

/* |H y - x| / |x| for the y that it makes of x, where H has rho times the present columns. */
static double inverse_error(PdSpreadInverse *inverse, const PdColumns *own, double rho,
                            const bool *present) {
    double *x = random_reals(M), y[M], product[M], weight[N];
    for (int64_t j = 0; j < own->count; j++) weight[j] = rho * present[j];
    pd_copy(M, x, y);
    pd_spread_inverse_weigh(inverse, rho, present);
    pd_spread_inverse_apply(inverse, y);
    pd_columns_normal(own, weight, y, product);
    pd_sum(&world, product, M);
    for (int i = 0; i < M; i++) product[i] += y[i] - x[i];
    return sqrt(pd_dot(M, product, product) / pd_dot(M, x, x));
}

static void check_spread_inverse(int columns, double scale, double rho, double error) {
    PdEngine engine;
    double *a = random_reals((int64_t)M * N), ones[N];
    PdMatrix matrix = matrix_of(form_at(0), a, M, N);
    assert_int_equal(pd_engine_init(&engine, &arena, &matrix, 1), 0);
    PdColumns own = pd_columns_allocate(&arena, &engine, N);
    bool present[N] = {0};
    pd_scale((int64_t)M * N, scale, a);
    for (int64_t j = world.rank; j < columns; j += world.size) {
        ones[own.count] = present[own.count] = true;
        pd_columns_append(&own, pd_column_of_reals(a + j * M, M));
    }
    PdSpreadInverse inverse = {0};
    pd_spread_inverse_begin(&inverse, &world, &engine);
    PdColumns parts[] = {pd_columns_slice(&own, 0, own.count / 5),
                         pd_columns_slice(&own, own.count / 5, N)};
    for (int k = 0; k < 2; k++)
        assert_int_equal(pd_spread_inverse_append(&inverse, &parts[k], NULL, ones), 0);
    assert_near(inverse_error(&inverse, &own, rho, present), 0, error);
    present[0] = world.rank > 0;
    if (rho == 1) assert_near(inverse_error(&inverse, &own, rho, present), 0, error);
    pd_arena_free(&inverse.arena);
}

static void a_spread_inverse_follows_columns_and_eta(void **state) {
    (void)state;
    check_spread_inverse(N, 1, 1, 1e-4);
    check_spread_inverse(M / 3, 10, 1, 1e-3);
    check_spread_inverse(M / 3, 10, 0.03, 0.1);
    check_spread_inverse(M / 3, 10, 30, 0.1);
}

enum { ORDER = 4 * PD_FACTOR_PANEL + 9 };

static double matrix_entry(int p, int q) {
    return pow(0.9, abs(p - q)) + cos(p) * cos(q);
}

static void check_solution(PdFactor *factor, const double *ridge, const double *rhs) {
    double x[ORDER], tail[ORDER];
    int first = factor->order * 3 / 5;
    pd_factor_solve(factor, 0, x);
    pd_factor_solve(factor, first, tail);
    for (int k = 0; k < factor->order; k++) {
        int p = factor->index[k];
        double product = ridge[p] * x[k];
        for (int l = 0; l < factor->order; l++) product += matrix_entry(p, factor->index[l]) * x[l];
        assert_near(product, rhs[p], 1e-9);
        if (k >= first) assert_near(tail[k], x[k], 1e-10);
    }
}

static int list_new_indices(PdFactor *factor, double share) {
    bool is_listed[ORDER] = {0};
    int order = factor->order;
    for (int k = 0; k < order; k++) is_listed[factor->index[k]] = true;
    for (int p = 0; p < ORDER; p++)
        if (!is_listed[p * 8 % ORDER] && fabs(random_real()) < share)
            factor->index[order++] = p * 8 % ORDER;
    return order;
}

/* Removals take a few rows, more than a panel's worth, and a whole panel in the middle. */
static void the_factor_follows_its_rows(void **state) {
    (void)state;
    double *rows[ORDER] = {0}, ridge[ORDER];
    for (int p = 0; p < ORDER; p++) ridge[p] = 0.01 * (p % 3);
    for (int p = 0; p < ORDER; p++) {
        rows[p] = pd_allocate_reals(&arena, ORDER);
        for (int q = 0; q < ORDER; q++) rows[p][q] = matrix_entry(p, q);
    }
    PdFactor factor = {0};
    PdSymmetricRows matrix = {rows, ridge};
    pd_factor_reserve(&factor, ORDER);
    for (int step = 0; step < 12; step++) {
        int order = list_new_indices(&factor, step == 5 ? 0 : step % 3 == 2 ? 0.05 : 0.9);
        double *rhs = random_reals(ORDER);
        assert_int_equal(pd_factor_extend(&factor, order, matrix, rhs, NULL), 0);
        assert_int_equal(factor.order, order);
        pd_factor_add_column(&factor, order / 2, 0.5);
        rhs[factor.index[order / 2]] += 0.5 * ridge[factor.index[order / 2]];
        for (int p = 0; p < ORDER; p++) rhs[p] += 0.5 * matrix_entry(p, factor.index[order / 2]);
        bool kept[ORDER];
        for (int k = 0; k < order; k++)
            kept[k] = step % 3 == 0 ? k < 100 || k >= 260
                                    : fabs(random_real()) > (step % 3 == 1 ? 0.4 : 0.01);
        pd_factor_remove(&factor, kept);
        check_solution(&factor, ridge, rhs);
    }
    ridge[7] = -3;
    pd_factor_clear(&factor);
    assert_int_equal(pd_factor_extend(&factor, list_new_indices(&factor, 1), matrix, ridge, NULL),
                     0);
    assert_int_equal(factor.order, 0);
    pd_arena_free(&factor.arena);
}

int run_newton_tests(void) {
    const struct CMUnitTest newton[] = {
        cmocka_unit_test(back_ends_solve_changing_systems),
        cmocka_unit_test(the_factor_follows_its_rows),
        cmocka_unit_test(a_spread_inverse_follows_columns_and_eta),
        cmocka_unit_test(cg_in_single_precision_meets_a_loose_goal),
    };
    return cmocka_run_group_tests(newton, NULL, NULL);
}
