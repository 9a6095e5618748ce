/* Every back end on a sequence of systems whose active columns, weights, rows and eta change,
 * so that what it keeps between systems is used. The residual is recomputed from all columns. */
#include "base/vector.h"
#include "newton/newton.h"
#include "unit.h"

enum { M = 37, N = 90, STEPS = 40 };

typedef struct {
    double *a, weight[N], row_scale[M], listed_weight[N];
    int64_t first, id[N];
    PdColumns candidates;
    PdNewtonSystem system;
} Sequence;

static bool never(void *context) {
    (void)context;
    return false;
}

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
        s->id[system->active.count] = s->first + j;
        s->listed_weight[system->active.count] = s->weight[s->first + j];
        pd_columns_append(&system->active, s->candidates.data[j], 0.25, 0.5);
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

static void check_back_end(const char *name, pardal_type type, double goal) {
    PdEngine engine;
    PdNewton newton;
    assert_int_equal(pd_engine_init(&engine, &arena, &(PdMatrix){.m = M, .type = type}, 2), 0);
    assert_int_equal(pd_newton_init(&newton, name, 1e9), 0);
    Sequence s = {.a = random_reals((int64_t)M * N),
                  .candidates = pd_columns_take(&arena, &engine, N)};
    const char *stored = stored_as(type, s.a, (int64_t)M * N);
    /* With three ranks or more, the last has no columns. */
    int owners = world.size < 3 ? world.size : world.size - 1;
    s.first = pd_min(N, pd_part_start(N, world.rank, owners));
    for (int64_t j = s.first; j < pd_min(N, pd_part_start(N, world.rank + 1, owners)); j++)
        pd_columns_append(&s.candidates, stored + (size_t)j * M * pd_type_size(type), 0.25, 0.5);
    s.system = (PdNewtonSystem){.comm = &world,
                                .row_scale = s.row_scale,
                                .active = pd_columns_take(&arena, &engine, N),
                                .weight = s.listed_weight,
                                .id = s.id,
                                .firmness = random_reals(N),
                                .candidates = &s.candidates,
                                .candidate_weight = s.weight + s.first,
                                .candidates_version = 1,
                                .residual_goal = goal,
                                .tolerates_single = goal > 1e-4,
                                .spare_bytes = 1e6,
                                .wants_to_stop = never};
    for (int step = 1; step <= STEPS; step++) {
        change_system(&s, step);
        for (int again = 0; again < 2; again++) {
            double *rhs = random_reals(M), x[M], first_ranks[M];
            PdNewtonOutcome outcome;
            pd_copy(M, rhs, x);
            assert_int_equal(pd_newton_solve(&newton, &s.system, x, &outcome), 0);
            pd_copy(M, x, first_ranks);
            pd_broadcast(&world, first_ranks, sizeof x);
            assert_memory_equal(x, first_ranks, sizeof x);
            assert_near(residual_of(&s, x, rhs), 0, 2 * goal);
            if (newton.named < PD_BACK_ENDS)
                assert_string_equal(pd_back_ends[newton.last_used]->name, name);
        }
    }
    pd_newton_free(&newton);
}

static void back_ends_solve_changing_systems(void **state) {
    (void)state;
    for (int k = 0; k <= PD_BACK_ENDS; k++) {
        check_back_end(k < PD_BACK_ENDS ? pd_back_ends[k]->name : "auto", PARDAL_FLOAT64, 1e-8);
        check_back_end(k < PD_BACK_ENDS ? pd_back_ends[k]->name : "auto", PARDAL_FLOAT32, 1e-8);
    }
}

static void cg_in_single_precision_meets_a_loose_goal(void **state) {
    (void)state;
    check_back_end("cg", PARDAL_FLOAT64, 1e-2);
    check_back_end("cg", PARDAL_FLOAT32, 1e-2);
}

int run_newton_tests(void) {
    const struct CMUnitTest newton[] = {
        cmocka_unit_test(back_ends_solve_changing_systems),
        cmocka_unit_test(cg_in_single_precision_meets_a_loose_goal),
    };
    return cmocka_run_group_tests(newton, NULL, NULL);
}
