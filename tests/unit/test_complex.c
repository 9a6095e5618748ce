/* Real forms against complex arithmetic, and complex problems through the public interface. */
#include <complex.h>
#include <string.h>

#include "base/vector.h"
#include "store/kernels/kernels.h"
#include "store/matrix_real_form.h"
#include "store/screen.h"
#include "store/single_copy.h"
#include "unit.h"

enum { N = 7, VECTORS = 11 };

typedef struct {
    int m;
    double complex *entries;
    PdArrays arrays;
} Matrix;

static Matrix random_matrix(PdFormat format, int m, int64_t count) {
    bool is_complex = pd_traits(format.type)->is_complex,
         is_single = format.type == PARDAL_FLOAT32 || format.type == PARDAL_COMPLEX64;
    Matrix a = {m, pd_allocate(&arena, m * count, sizeof(double complex)), {format, .stride = m}};
    double *doubles = pd_allocate_reals(&arena, 2 * count * m);
    float *singles = pd_allocate(&arena, 2 * count * m, sizeof *singles);
    int32_t *rows = pd_allocate(&arena, m * count, sizeof *rows),
            *starts = pd_allocate(&arena, count + 1, sizeof *starts);
    for (int64_t j = 0, k = 0, next = 0; j < count; starts[++j] = (int32_t)k)
        for (int i = 0; i < m; i++) {
            if (format.sparse && (i + j) % 3 == 0) continue;
            float parts[] = {(float)random_real(), is_complex ? (float)random_real() + 2 : 0};
            a.entries[j * m + i] = parts[0] + I * parts[1], rows[k++] = i;
            for (int p = 0; p <= is_complex; p++, next++) doubles[next] = singles[next] = parts[p];
        }
    a.arrays.values = is_single ? (void *)singles : doubles;
    if (format.sparse) a.arrays.rows = rows, a.arrays.starts = starts;
    return a;
}

/* Both handles of each column, and then one multiple of each. */
static PdColumns list_handles(PdEngine *engine, const PdMatrix *form, double complex *factors) {
    PdColumns columns = pd_columns_allocate(&arena, engine, 3L * N);
    for (int k = 0; k < 2 * N; k++) {
        pd_columns_append(&columns, pd_matrix_column(form, k));
        factors[k] = (k % 2 ? I : 1) * (columns.at[k].scale = 1 + 0.25 * (k - k % 2));
    }
    for (int64_t j = 0; j < N; j++) {
        double x[] = {j ? random_real() : 0, random_real()};
        pd_columns_append(&columns, pd_combine_pair(columns.at + 2 * j, x));
        factors[2L * N + j] = factors[2 * j] * (x[0] + I * x[1]);
    }
    return columns;
}

static void check_products(const PdColumns *columns, const double *exact) {
    int64_t m = columns->engine->m, count = columns->count, keys[3 * N];
    double *decoded = pd_allocate_reals(&arena, m * count), *y = pd_allocate_reals(&arena, m),
           *expected = pd_allocate_reals(&arena, m), *x = random_reals(count),
           *scale = random_reals(m), out[3 * N * VECTORS];
    pd_columns_decode(columns, (int)m, NULL, NULL, decoded);
    for (int64_t k = 0; k < m * count; k++) assert_near(decoded[k], exact[k], 1e-14);
    PdVectors vectors = pd_vectors_allocate(&arena, columns->engine, VECTORS);
    pd_copy(m * VECTORS, random_reals(m * VECTORS), vectors.values);
    pd_vectors_prepare(&vectors, columns->engine, VECTORS);
    pd_columns_many_dots(columns, &vectors, out, count);
    for (int64_t k = 0; k < count * VECTORS; k++)
        assert_near(out[k], pd_dot(m, exact + k % count * m, vectors.values + k / count * m),
                    1e-10);
    pd_columns_combine(columns, x, y);
    for (int64_t k = 0; k < count; k++) pd_axpy(m, -x[k], exact + k * m, y);
    assert_near(pd_dot(m, y, y), 0, 1e-22);

    for (int64_t k = 0; k < count; k++) x[k] = fabs(x[k]), keys[k] = k < 2L * N ? k : -1;
    for (int64_t i = 0; i < m; i++) scale[i] = 1;
    pd_columns_normal(columns, x, vectors.values, expected);
    double size = 0; /* of the terms, whose sum may cancel */
    for (int64_t k = 0; k < count; k++) size += x[k] * pd_dot(m, exact + k * m, exact + k * m);
    for (int in_bytes = 0; in_bytes < 2 && pd_single_copy_suits(columns->engine); in_bytes++) {
        PdSingleCopy copy = {0};
        PdNormalMatrix matrix = {columns, x, scale, keys, 2L * N, 1, 1, 1e9, 1e-9, in_bytes, NULL};
        assert_true(pd_single_copy_update(&copy, &matrix));
        pd_single_copy_normal(&copy, columns->engine, vectors.values, y);
        pd_axpy(m, -1, expected, y);
        assert_near(sqrt(pd_dot(m, y, y)), 0, (in_bytes ? 1e-2 : 1e-5) * size);
        pd_arena_free(&copy.arena);
    }
}

static void check_bounds(PdEngine *engine, const PdMatrix *form) {
    enum { FIRST = 3, COUNT = 2 * N - FIRST - 1 };
    PdScreen screen;
    pd_screen_open(&screen, &world, engine, form, NULL, PD_NO_ROW, PD_BOUNDS_ALWAYS, INFINITY);
    PdColumns columns = pd_columns_allocate(&arena, engine, 2L * N);
    pd_screen_list(&screen, 0, 2L * N, &columns);
    PdFirstPass first_pass = pd_first_pass_allocate(&arena, &screen);
    pd_screen_first_pass(&screen, 0, &columns, &first_pass);
    PdVectors vectors = {.count = 2 * VECTORS, .values = random_reals(2L * VECTORS * form->m)};
    PdRoundedVectors rounded = pd_round_vectors(&arena, &screen, &vectors);
    double estimate[2 * VECTORS][COUNT], radius[2 * VECTORS][COUNT], exact[2 * VECTORS][2 * N];
    pd_screen_bound(&screen, FIRST, COUNT, &rounded, *estimate, *radius, COUNT);
    pd_columns_many_dots(&columns, &vectors, *exact, 2L * N);
    for (int v = 0; v < vectors.count; v++)
        for (int j = 0; j < COUNT; j++) {
            assert_near(estimate[v][j], exact[v][FIRST + j], radius[v][j]);
            assert_true(radius[v][j] < 0.02 * form->m);
        }
    pd_screen_free(&screen);
}

static void a_real_form_multiplies_as_complex_numbers_do(void **state) {
    (void)state;
    static const pardal_type types[] = {PARDAL_COMPLEX128, PARDAL_COMPLEX64, PARDAL_FLOAT64,
                                        PARDAL_FLOAT32};
    static const int heights[] = {1, 3, 37, 2101};
    for (int trial = 0; trial < 32; trial++) {
        Matrix given =
            random_matrix((PdFormat){types[trial % 4], trial >= 16}, heights[trial / 4 % 4], N);
        PdMatrix a = {.m = given.m, .n = N, .local = N}, form;
        PdEngine engine;
        assert_int_equal(pd_matrix_adopt(&a, &arena, given.arrays), 0);
        assert_int_equal(pd_matrix_real_form(&a, &arena, &form), 0);
        assert_int_equal(pd_engine_init(&engine, &arena, &form, 1), 0);
        double complex factors[3 * N], *exact = pd_allocate(&arena, 3L * N * a.m, sizeof *exact);
        PdColumns columns = list_handles(&engine, &form, factors);
        for (int k = 0; k < 3 * N; k++)
            for (int i = 0; i < a.m; i++)
                exact[k * a.m + i] =
                    factors[k] * given.entries[(k < 2 * N ? k / 2 : k - 2 * N) * a.m + i];
        for (int set = 0; (engine.kernels = pd_kernel_set(set)) != NULL; set++) {
            check_products(&columns, (const double *)exact);
            if (!given.arrays.format.sparse) check_bounds(&engine, &form);
        }
    }
}

enum { M = 19, LOCAL = 20 };

static void check_point(pardal_problem *problem, const pardal_result *fit, int64_t index,
                        const Matrix *own, const double complex *b) {
    double complex w[LOCAL], dual[M], z[M] = {0};
    double lambda = pardal_result_reals(fit, "path/lambda", NULL)[index], norm = 0, gap = 0,
           primal = 0;
    assert_int_equal(pardal_result_coefficients(fit, problem, index, (double *)w), 0);
    assert_int_equal(pardal_result_dual(fit, problem, index, (double *)dual), 0);
    for (int j = 0; j < LOCAL; j++) {
        double complex product = 0;
        for (int i = 0; i < M; i++)
            product += conj(own->entries[j * M + i]) * dual[i],
                z[i] += own->entries[j * M + i] * w[j];
        assert_true(cabs(product) <= lambda * (1 + 1e-9));
        norm += cabs(w[j]);
    }
    pd_sum(&world, (double *)z, 2L * M);
    pd_sum(&world, &norm, 1);
    for (int i = 0; i < M; i++)
        primal += pow(cabs(z[i] - b[i]), 2) / 2,
            gap -= creal(conj(b[i]) * dual[i]) - pow(cabs(dual[i]), 2) / 2;
    primal += lambda * norm;
    assert_near(gap + primal, 0, 1.001e-6 * primal);
}

/* A checkpoint is a complex result too, and is counted only if it says so. */
static int count_checkpoints(const pardal_event *event, void *count) {
    if (event->kind == PARDAL_EVENT_CHECKPOINT)
        *(int *)count += pardal_result_number(event->snapshot, "m") == M &&
                         pardal_result_number(event->snapshot, "complex") == 1;
    return 0;
}

static void complex_paths_from_the_callers_arrays(void **state) {
    (void)state;
    const double complex *b = (const double complex *)random_reals(2L * M);
    for (int way = 0; way < 4; way++) {

        PdFormat format = {way < 3 ? PARDAL_COMPLEX128 : PARDAL_FLOAT32, way == 2};
        Matrix own = random_matrix(format, M, LOCAL);
        for (int rank = 1; rank < world.size; rank++) {
            Matrix drawn = random_matrix(format, M, LOCAL);
            if (rank == world.rank) own = drawn;
        }
        double complex rows[M][LOCAL];
        for (int k = 0; k < M * LOCAL; k++) rows[k % M][k / M] = own.entries[k];
        pardal_problem *problem = NULL;
        const double *given = way < 3 ? (const double *)b : NULL;
        assert_int_equal(
            way == 1   ? pardal_problem_create_from_rows(pd_world(), M, LOCAL, format.type, rows,
                                                         LOCAL, given, &problem)
            : way == 2 ? pardal_problem_create_sparse(
                             pd_world(), M, LOCAL, format.type, own.arrays.values, PARDAL_INDEX32,
                             own.arrays.rows, own.arrays.starts, given, &problem)
                       : pardal_problem_create(pd_world(), M, LOCAL, format.type, own.arrays.values,
                                               M, given, &problem),
            0);
        if (!given)
            assert_int_equal(pardal_problem_set_complex_target(problem, (const double *)b), 0);
        pardal_options *options = NULL;
        pardal_result *fit = NULL;
        int checkpoints = 0;
        assert_int_equal(pardal_options_create(&options), 0);
        pardal_options_set(options, "num-lambdas", "5");
        pardal_options_set(options, "checkpoint-every", "1e-9");
        pardal_options_set_monitor(options, count_checkpoints, &checkpoints);
        if (way % 2) pardal_options_spread_path(options);
        assert_int_equal(pardal_path(problem, options, &fit), 0);
        assert_true(checkpoints > 0);
        for (int k = 0; k < 5; k++) check_point(problem, fit, k, &own, b);
        pardal_result_destroy(fit);
        assert_int_equal(pardal_problem_set_offset(problem, (const double *)b), 0);
        assert_int_equal(pardal_path(problem, options, &fit), PARDAL_ERROR_INPUT);
        assert_non_null(strstr(pardal_error_message(), "--offset"));
        pardal_options_destroy(options);
        pardal_problem_destroy(problem);
    }
}

int run_complex_tests(void) {
    const struct CMUnitTest alone[] = {cmocka_unit_test(
        a_real_form_multiplies_as_complex_numbers_do)},
                            together[] = {cmocka_unit_test(complex_paths_from_the_callers_arrays)};
    return (world.size == 1 ? cmocka_run_group_tests_name("real forms", alone, NULL, NULL) : 0) +
           cmocka_run_group_tests_name("complex problems", together, NULL, NULL);
}
