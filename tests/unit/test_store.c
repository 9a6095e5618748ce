/* Every kind of matrix with every set of kernels against plain sums, at sizes that leave every
 * kind of remainder. */
#include <stdlib.h>

#include "base/vector.h"
#include "store/kernels/kernels.h"
#include "store/precision.h"
#include "store/screen.h"
#include "unit.h"

enum { COLUMNS = 11, VECTORS = 19 };
static const int heights[] = {1, 3, 8, 17, 31, 32, 33, 100, 2053};

typedef struct {
    Form form;
    int64_t m;
    double *values;
    PdMatrix a;
    PdEngine engine;
    PdVectors vectors;
} Sample;

typedef double Entry(int row, int column);

static Sample make_sample(const PdKernels *kernels, Form form, int m, double *values) {
    Sample s = {.form = form, .m = m, .values = values, .a = matrix_of(form, values, m, COLUMNS)};
    assert_int_equal(pd_engine_init(&s.engine, &arena, &s.a, 2), 0);
    s.engine.kernels = kernels;
    s.vectors = pd_vectors_allocate(&arena, &s.engine, VECTORS);
    for (int k = 0; k < m * VECTORS; k++) s.vectors.values[k] = random_real();
    return s;
}

static void for_each_sample(Entry *entry, void (*check)(Sample *)) {
    for (int set = 0; pd_kernel_set(set); set++)
        for (size_t k = 0; k < FORM_COUNT * sizeof heights / sizeof *heights; k += SAMPLE_STEP) {
            PdArena lasting = arena;
            arena = (PdArena){0};
            int m = heights[k / FORM_COUNT];
            double *values = pd_allocate_reals(&arena, (int64_t)m * COLUMNS);
            for (int i = 0; i < m * COLUMNS; i++) values[i] = entry(i % m, i / m);
            Sample s = make_sample(pd_kernel_set(set), form_at((int)(k % FORM_COUNT)), m, values);
            check(&s);
            pd_arena_free(&arena);
            arena = lasting;
        }
}

/* From empty columns to full ones. */
static double plain_entry(int row, int column) {
    (void)row;
    return fabs(random_real()) * (COLUMNS - 1) < column ? 130 * random_real() : 0;
}

static double seen(const Sample *s, const PdColumns *columns, int64_t i, int64_t j) {
    return (s->values[j * s->m + i] - columns->at[j].shift) * columns->at[j].scale;
}

static double exact_product(const Sample *s, const PdColumns *columns, int64_t j, int64_t v) {
    long double sum = 0;
    for (int64_t i = 0; i < s->m; i++)
        sum += ((long double)s->values[j * s->m + i] - columns->at[j].shift) *
               s->vectors.values[v * s->m + i];
    return (double)sum * columns->at[j].scale;
}

static double exact_combination(const Sample *s, const PdColumns *columns, const double *x,
                                int64_t i) {
    double sum = 0;
    for (int j = 0; j < columns->count; j++) sum += x[j] * seen(s, columns, i, j);
    return sum;
}

/* The first four are as stored. One is not of A's kind. */
static PdColumns shifted_columns(Sample *s) {
    PdColumns columns = pd_columns_allocate(&arena, &s->engine, COLUMNS);
    for (int j = 0; j < COLUMNS; j++) {
        PdColumn column = j == 9 ? pd_column_of_reals(s->values + j * s->m, (int)s->m)
                                 : pd_matrix_column(&s->a, j);
        if (j >= 4) column.shift = 50 * random_real(), column.scale = random_real();
        pd_columns_append(&columns, column);
    }
    return columns;
}

static void check_products(Sample *s) {
    PdColumns columns = shifted_columns(s);
    double out[COLUMNS * VECTORS], allowance = 1e-12 * (double)s->m;
    for (int count = 1; count <= VECTORS; count += count < 8 ? 1 : 11) {
        pd_vectors_prepare(&s->vectors, &s->engine, count);
        pd_columns_many_dots(&columns, &s->vectors, out, COLUMNS);
        for (int k = 0; k < COLUMNS * count; k++)
            assert_near(out[k], exact_product(s, &columns, k % COLUMNS, k / COLUMNS), allowance);
    }
    double *x = random_reals(COLUMNS), *row_scale = random_reals(s->m),
           *y = random_reals(s->m * (3 + COLUMNS));
    x[6] = 0;
    pd_columns_dots(&columns, s->vectors.values, out);
    pd_columns_combine(&columns, x, y);
    pd_columns_normal(&columns, x, s->vectors.values, y + s->m);
    pd_columns_diagonal(&columns, x, y + 2 * s->m);
    pd_columns_decode(&columns, (int)s->m, row_scale, x, y + 3 * s->m);
    for (int64_t i = 0; i < s->m; i++) {
        double sums[3] = {0};
        for (int j = 0; j < COLUMNS; j++) {
            double a = seen(s, &columns, i, j);
            sums[0] += x[j] * a, sums[1] += x[j] * a * out[j], sums[2] += x[j] * a * a;
            assert_near(y[(3 + j) * s->m + i], a * sqrt(fabs(x[j])) * row_scale[i], 1e-12);
        }
        assert_near(y[i], sums[0], 1e-11);
        assert_near(y[s->m + i], sums[1], 1e3 * allowance);
        assert_near(y[2 * s->m + i], sums[2], 1e-9);
    }
    for (int j = 0; j < COLUMNS; j++)
        assert_near(out[j], exact_product(s, &columns, j, 0), allowance);
}

static void check_combinations(Sample *s) {
    enum { MANY = PD_COMBINED_VECTORS + 5, STRIDE = COLUMNS + 1 };
    PdColumns columns = shifted_columns(s);
    double *x = random_reals((int64_t)MANY * STRIDE), *y = random_reals(MANY * s->m);
    for (int v = 0; v < MANY; v++) x[v * STRIDE + 6] = x[v * STRIDE + v % COLUMNS] = 0;
    for (int count = 1; count <= MANY; count += count < 3 ? 1 : MANY - 3) {
        pd_columns_many_combine(&columns, x, STRIDE, count, y);
        for (int64_t k = 0; k < count * s->m; k++)
            assert_near(y[k], exact_combination(s, &columns, x + k / s->m * STRIDE, k % s->m),
                        1e-11);
    }
}

static void products_match_plain_sums(void **state) {
    (void)state;
    for_each_sample(plain_entry, check_products);
    for_each_sample(plain_entry, check_combinations);
}

/* Column 0 is constant in the rows that count, and column 1 has a huge mean there. */
static double entry_for_moments(int row, int column) {
    return column > 1     ? plain_entry(row, column)
           : row % 3 == 2 ? 0
           : column       ? 1e7 + 4 * random_real()
                          : 7;
}

static void check_moments_with(Sample *s, double spread) {
    double *weight = random_reals(s->m);
    for (int i = 0; i < s->m; i++) weight[i] = i % 3 == 2 ? 0 : 1.125 + spread * weight[i];
    PdRowWeights weights = pd_weigh_rows((int)s->m, weight);
    pd_mark_rows(&weights, &arena, (int)s->m);
    assert_int_equal(weights.mask != NULL, spread == 0 || s->m == 1);
    for (int64_t j = 0; j < COLUMNS; j++) {
        long double mean = 0, variance = 0;
        for (int i = 0; i < s->m; i++)
            mean += (long double)weight[i] * s->values[j * s->m + i] / weights.total;
        for (int i = 0; i < s->m; i++)
            variance += weight[i] * powl(s->values[j * s->m + i] - mean, 2) / weights.total;
        PdMoments moments = pd_column_moments(&s->engine, pd_matrix_column(&s->a, j), &weights);
        assert_near(moments.mean, (double)mean, 1e-12 * (1 + fabs(moments.mean)));
        assert_near(moments.variance, (double)variance, 1e-9);
        assert_true(j > 0 || s->form.misses_calls || moments.variance == 0);
    }
}

static void check_moments(Sample *s) {
    check_moments_with(s, 1);
    check_moments_with(s, 0);
}

static void moments_keep_their_digits(void **state) {
    (void)state;
    for_each_sample(entry_for_moments, check_moments);
}

static PdFirstPass first_pass_of(Sample *s, PdScreen *screen, PdColumns *columns) {
    pd_screen_open(screen, &world, &s->engine, &s->a, NULL, (int)s->m / 2, PD_BOUNDS_ALWAYS, 1e12);
    PdFirstPass first_pass = pd_first_pass_allocate(&arena, screen);
    *columns = pd_columns_allocate(&arena, &s->engine, COLUMNS);
    pd_screen_list(screen, 0, COLUMNS, columns);
    pd_screen_first_pass(screen, 0, columns, &first_pass);
    return first_pass;
}

static PdFirstPass first_pass_as(const PdKernels *kernels, Form form, const Sample *numbers) {
    Sample s = make_sample(kernels, form, (int)numbers->m, numbers->values);
    PdScreen screen;
    PdFirstPass first_pass = first_pass_of(&s, &screen, &(PdColumns){0});
    pd_screen_free(&screen);
    return first_pass;
}

static void check_first_pass(Sample *s) {
    const PdKernels *kernels = s->engine.kernels;
    bool wide = s->form.format.type == PARDAL_FLOAT64;
    PdFirstPass first_pass = first_pass_as(kernels, s->form, s);
    uint64_t other = 0;
    assert_int_equal(first_pass.first_bad_column, -1);
    /* Its numbers would not survive being stored again. test_missing.c has its fingerprint. */
    if (pd_traits(s->form.format.type)->counts_alleles && (s->form.misses_calls || s->m < 100))
        return;
    assert_true(first_pass.checksum ==
                first_pass_as(&pd_portable_kernels, form_at(!wide), s).checksum);
    assert_int_equal(pd_checksum_in_other_precision(&s->a, &other), !wide);
    assert_true(wide || other == first_pass_as(kernels, form_at(0), s).checksum);
    double *last = &s->values[s->m * COLUMNS - 1];
    *last = *last == 1 ? 2 : 1;
    assert_true(first_pass.checksum != first_pass_as(kernels, s->form, s).checksum);
    static const double faults[] = {NAN, -NAN, INFINITY, -INFINITY};
    for (int64_t k = 0; k < 12 && s->form.format.type <= PARDAL_FLOAT32 && s->m <= 100; k++) {
        double *entry = &s->values[5 * s->m + k / 4 * (s->m - 1) / 2];
        *entry = faults[k % 4];
        assert_int_equal(first_pass_as(kernels, s->form, s).first_bad_column, 5);
        *entry = 0;
    }
}

static void first_passes_find_faults_and_one_checksum(void **state) {
    (void)state;
    for_each_sample(plain_entry, check_first_pass);
}

/* Outliers, large means, tiny and constant columns, and entries halfway between two bytes. */
static double straining_entry(int row, int column) {
    switch (column) {
    case 0: return row == 2 ? 1e9 : random_real();
    case 1: return 1e6 + random_real();
    case 2: return 1e-35 * random_real();
    case 3: return -255.25;
    case 4: return 1e33 * random_real();
    case 5: return row == 0 ? 127 : row == 1 ? -127 : floor(100 * random_real()) + 0.49999;
    case 6: return row == 0 ? -1 : 1;
    default: return random_real();
    }
}

static void check_bounds(Sample *s) {
    PdScreen screen;
    PdColumns columns;
    first_pass_of(s, &screen, &columns);
    assert_int_equal(screen.count, s->form.format.sparse ? 0 : COLUMNS);
    if (screen.count == 0) return;
    for (int i = 0; i < s->m; i++) {
        s->vectors.values[i] = 1;                          /* every error adds up */
        s->vectors.values[s->m + i] = i == 0 ? 1 : 1.4e-5; /* lost to the 16-bit rounding */
        s->vectors.values[2 * s->m + i] = 1e-200 * random_real();
    }
    pd_vectors_prepare(&s->vectors, &s->engine, VECTORS);
    PdRoundedVectors rounded = pd_round_vectors(&arena, &screen, &s->vectors);
    double estimate[COLUMNS * VECTORS], radius[COLUMNS * VECTORS];
    pd_screen_bound(&screen, 0, COLUMNS, &rounded, estimate, radius, COLUMNS);
    for (int k = 0; k < COLUMNS * VECTORS; k++)
        assert_near(estimate[k], exact_product(s, &columns, k % COLUMNS, k / COLUMNS), radius[k]);
    assert_true(radius[COLUMNS * VECTORS - 1] < (double)s->m / 250);
    pd_screen_free(&screen);
}

static void bounds_hold_under_strain_and_are_tight(void **state) {
    (void)state;
    for_each_sample(straining_entry, check_bounds);
}

/* Mostly the largest values, over several blocks of rows. */
static void long_genotypes_keep_their_bounds_and_counts(void **state) {
    (void)state;
    enum { M = 34001 };
    for (int trial = 0; pd_kernel_set(trial / 2); trial++) {
        double *values = pd_allocate_reals(&arena, (int64_t)M * COLUMNS);
        for (int k = 0; k < M * COLUMNS; k++)
            values[k] = k / M % 2 ? 2 * (k % 997 == 0) : 1.5 + random_real();
        Form form = form_at(1 + (trial % 2 ? DOSAGE_FORM : GENOTYPE_FORM));
        Sample s = make_sample(pd_kernel_set(trial / 2), form, M, values);
        check_bounds(&s);
        check_moments(&s);
    }
}

/* Threads, several slabs of rows, and several batches of columns. */
static void large_products_match_plain_sums(void **state) {
    (void)state;
    enum { MANY = 9 };
    for (int k = 0; k < 14; k += SAMPLE_STEP) {
        int64_t m = k % 2 ? 40 : 9003, n = k % 2 ? 1601 : 11;
        double *values = random_reals(m * n), *x = random_reals(n * MANY),
               *out = random_reals(n * MANY), *y = random_reals(m * MANY);
        for (int64_t i = 0; i < m * n; i++) values[i] = i % 3 ? 0 : 100 * values[i];
        Sample s = {
            .m = m,
            .values = values,
            .a = matrix_of(form_at(k < 10 ? k / 2 : 1 + (k < 12 ? GENOTYPE_FORM : DOSAGE_FORM)),
                           values, (int)m, n)};
        assert_int_equal(pd_engine_init(&s.engine, &arena, &s.a, 3), 0);
        s.vectors = pd_vectors_allocate(&arena, &s.engine, MANY);
        for (int64_t i = 0; i < m * MANY; i++) s.vectors.values[i] = random_real();
        PdColumns columns = pd_columns_allocate(&arena, &s.engine, n);
        for (int j = 0; j < n; j++) {
            pd_columns_append(&columns, pd_matrix_column(&s.a, j));
            columns.at[j].shift = random_real(), columns.at[j].scale = random_real();
        }
        for (int trial = 0; pd_kernel_set(trial / 3); trial++) {
            int count = 1 + 4 * (trial % 3);
            s.engine.kernels = pd_kernel_set(trial / 3);
            pd_vectors_prepare(&s.vectors, &s.engine, count);
            pd_columns_many_dots(&columns, &s.vectors, out, n);
            pd_columns_many_combine(&columns, x, n, count, y);
            for (int64_t at = 0; at < n * count; at++)
                assert_near(out[at], exact_product(&s, &columns, at % n, at / n), 1e-9);
            for (int64_t at = 0; at < m * count; at++)
                assert_near(y[at], exact_combination(&s, &columns, x + at / m * n, at % m), 1e-9);
        }
    }
}

/* Sums of the largest bytes and words, over more rows than 32 bits could take. */
static void byte_products_do_not_overflow(void **state) {
    (void)state;
    enum { M = 9001, PADDED = 9024, MANY = 7 };
    int16_t *vectors = pd_allocate(&arena, (int64_t)MANY * PADDED, sizeof *vectors);
    for (int k = 0; k < MANY * PADDED; k++)
        vectors[k] = (int16_t)(k % PADDED >= M ? 0 : k / PADDED % 2 ? INT16_MAX : -INT16_MAX);
    void *bytes = pd_allocate(&arena, M, 1);
    for (int trial = 0; pd_kernel_set(trial / 2); trial++) {
        double entry = trial % 2 ? UINT8_MAX : INT8_MIN, out[MANY];
        const void *column = memset(bytes, (int)entry, M);
        pd_kernel_set(trial / 2)->byte_dots(trial % 2 ? PARDAL_UINT8 : PARDAL_INT8, M, &column, 1,
                                            vectors, PADDED, MANY, out, 1);
        for (int v = 0; v < MANY; v++)
            assert_near(out[v], entry * M * (v % 2 ? INT16_MAX : -INT16_MAX), 0);
    }
}

static void the_environment_can_name_any_set(void **state) {
    (void)state;
    const char *before =
        getenv("PARDAL_KERNELS") ? pd_duplicate_text(&arena, getenv("PARDAL_KERNELS")) : "";
    const PdKernels *chosen = NULL;
    for (int set = 0; pd_kernel_set(set); set++) {
        setenv("PARDAL_KERNELS", pd_kernel_set(set)->name, 1);
        assert_true(pd_choose_kernels(1, &chosen) == PARDAL_OK && chosen == pd_kernel_set(set));
    }
    setenv("PARDAL_KERNELS", "altivec", 1);
    assert_int_equal(pd_choose_kernels(1, &chosen), PARDAL_ERROR_INPUT);
    setenv("PARDAL_KERNELS", "", 1);
    assert_true(pd_choose_kernels(1000, &chosen) == PARDAL_OK && chosen == pd_kernel_set(0));
    assert_true(pd_choose_kernels(1, &chosen) == PARDAL_OK && chosen != pd_avx512_kernels());
    setenv("PARDAL_KERNELS", before, 1);
}

int run_store_tests(void) {
    const struct CMUnitTest store[] = {
        cmocka_unit_test(products_match_plain_sums),
        cmocka_unit_test(large_products_match_plain_sums),
        cmocka_unit_test(byte_products_do_not_overflow),
        cmocka_unit_test(the_environment_can_name_any_set),
        cmocka_unit_test(moments_keep_their_digits),
        cmocka_unit_test(first_passes_find_faults_and_one_checksum),
        cmocka_unit_test(long_genotypes_keep_their_bounds_and_counts),
        cmocka_unit_test(bounds_hold_under_strain_and_are_tight),
    };
    return cmocka_run_group_tests(store, NULL, NULL);
}
