/* The copies that CG multiplies by, against exact products, while what they copy changes. */
#include "store/kernels/kernels.h"
#include "store/packed_copy.h"
#include "store/packed_counts.h"
#include "store/rounded_columns.h"
#include "unit.h"

enum { COLUMNS = 201 };

typedef struct {
    int m;
    PdEngine engine;
    PdColumns all, listed;
    double weight[COLUMNS], *row_scale;
    int64_t key[COLUMNS];
    PdNormalMatrix matrix;
} Sample;

/* Lengths from 0 to full, and a last row that no float32 can hold. */
static double entry(Form form, int m, int row, int column) {
    if (row == m - 1 && m > 1 && form.format.type == PARDAL_FLOAT64 && !form.format.sparse)
        return 1e60;
    return fabs(random_real()) * 40 < column % 47 ? 100 * random_real() : 0;
}

static void set_up(Sample *s, const PdKernels *kernels, Form form, int m) {
    double *values = pd_allocate_reals(&arena, (int64_t)m * COLUMNS);
    for (int k = 0; k < m * COLUMNS; k++) values[k] = entry(form, m, k % m, k / m);
    PdMatrix a = matrix_of(form, values, m, COLUMNS);
    assert_int_equal(pd_engine_init(&s->engine, &arena, &a, 3), 0);
    s->m = m;
    s->engine.kernels = kernels;
    s->all = pd_columns_allocate(&arena, &s->engine, COLUMNS);
    s->listed = pd_columns_allocate(&arena, &s->engine, COLUMNS);
    s->row_scale = pd_allocate_reals(&arena, m);
    for (int64_t j = 0; j < COLUMNS; j++) {
        PdColumn column =
            j % 50 == 9 ? pd_column_of_reals(values + j * m, m) : pd_matrix_column(&a, j);
        column.shift = 20 * random_real(), column.scale = 0.01 / sqrt(m);
        pd_columns_append(&s->all, column);
    }
    s->matrix = (PdNormalMatrix){&s->listed, s->weight, s->row_scale, s->key, COLUMNS, 1, 0, 1e8,
                                 0,          0,         NULL};
}

/* Columns come and go, row 0 comes into use, and once all keys change their meaning. */
static void change(Sample *s, int step) {
    for (int i = 0; i < s->m && step % 2 == 0; i++)
        s->row_scale[i] =
            s->m > 1 && (i == s->m - 1 || (i == 0 && step < 4)) ? 0 : 0.6 + 0.4 * random_real();
    s->matrix.rows_version = step / 2;
    s->matrix.keys_version = 1 + (step >= 3);
    s->listed.count = 0;
    for (int64_t j = 0; j < COLUMNS && step != 6; j++) {
        if (random_real() > 0.7) continue;
        s->weight[s->listed.count] = 1 + random_real() / 2;
        s->key[s->listed.count] = j % 50 == 9 ? -1 : step >= 3 ? COLUMNS - 1 - j : j;
        pd_columns_append(&s->listed, s->all.at[j]);
    }
}

static void check_product(const Sample *s, const double *p, const double *found, double share) {
    double *scaled = pd_allocate_reals(&arena, s->m), *exact = pd_allocate_reals(&arena, s->m),
           largest = 0;
    for (int i = 0; i < s->m; i++) scaled[i] = s->row_scale[i] * p[i];
    pd_columns_normal(&s->listed, s->weight, scaled, exact);
    for (int i = 0; i < s->m; i++) largest = fmax(largest, fabs(exact[i] *= s->row_scale[i]));
    for (int i = 0; i < s->m; i++) assert_near(found[i], exact[i], share * largest);
}

static void check_copies(const PdKernels *kernels, Form form, int m) {
    Sample s;
    set_up(&s, kernels, form, m);
    PdSingleCopy single = {0};
    PdPackedCopy packed = {0};
    bool genotypes = form.format.type == PARDAL_GENOTYPES;
    bool of_bytes = pd_type_size(form.format.type) == 1 && m >= PD_SINGLE_ROWS;
    for (int step = 0; step < 8; step++) {
        change(&s, step);
        bool stiff = step % 3 == 1;
        s.matrix.eta = stiff ? 1e5 : 1;
        s.matrix.accuracy = stiff ? 1e-3 : 0.1;
        double *p = random_reals(m), *y = random_reals(m);
        assert_int_equal(pd_packed_copy_update(&packed, &s.matrix), form.format.sparse);
        assert_int_equal(pd_single_copy_update(&single, &s.matrix), !form.format.sparse);
        if (form.format.sparse) {
            pd_packed_copy_normal(&packed, p, y);
            check_product(&s, p, y, 1e-13);
            continue;
        }
        pd_single_copy_normal(&single, &s.engine, p, y);
        check_product(&s, p, y, stiff ? 1e-4 : 2e-2);
        int main_list = genotypes  ? PD_OWN_CALLS
                        : of_bytes ? PD_OWN_BYTES
                        : stiff    ? PD_SINGLES
                                   : PD_ROUNDED_BYTES;
        assert_true(2 * single.lists[main_list].count >= s.listed.count);
    }
    pd_arena_free(&single.arena);
    pd_arena_free(&packed.arena);
    single = (PdSingleCopy){0}, packed = (PdPackedCopy){0};
    s.matrix.spare_bytes = 10;
    assert_false(pd_single_copy_update(&single, &s.matrix) ||
                 (m > 1 && pd_packed_copy_update(&packed, &s.matrix)));
    pd_arena_free(&single.arena);
    pd_arena_free(&packed.arena);
}

static void copies_give_the_product(void **state) {
    (void)state;
    static const int heights[] = {1, 15, 16, 49, 403};
    for (int set = 0; pd_kernel_set(set); set++)
        for (size_t k = 0; k < FORM_COUNT * sizeof heights / sizeof *heights; k += SAMPLE_STEP) {
            PdArena lasting = arena;
            arena = (PdArena){0};
            check_copies(pd_kernel_set(set), form_at((int)(k % FORM_COUNT)),
                         heights[k / FORM_COUNT]);
            pd_arena_free(&arena);
            arena = lasting;
        }
}

/* Columns of length 1, of which the first is one spike. */
static void check_rounding(const PdKernels *kernels, int m) {
    Sample s;
    set_up(&s, kernels, form_at(0), m);
    for (int64_t j = 0; j < COLUMNS; j++) {
        double *values = random_reals(m);
        for (int i = 1; i < m && j == 0; i++) values[i] *= 1e-6;
        s.all.at[j] = pd_column_of_reals(values, m);
        s.all.at[j].scale = 1 / sqrt(pd_dot(m, values, values));
    }
    PdRoundedColumns rounded = {0};
    pd_round_columns(&rounded, &s.all, COLUMNS - 1, m, 1e8);
    for (int64_t j = 0; j < COLUMNS; j++)
        assert_int_equal(rounded.columns.at[j].stored.type == PD_WORDS,
                         j < COLUMNS - 1 && (j > 0 || m < 500));
    double *p = random_reals(m), *x = random_reals(COLUMNS), *y[2], *products[2];
    for (int k = 0; k < 2; k++) y[k] = random_reals(m), products[k] = random_reals(COLUMNS);
    pd_columns_dots(&s.all, p, products[0]);
    pd_columns_combine(&s.all, x, y[0]);
    pd_columns_dots_and_combine(&rounded.columns, p, products[1], x, y[1]);
    for (int64_t j = 0; j < COLUMNS; j++)
        assert_near(products[1][j], products[0][j], 4 * pd_word_rounding);
    for (int i = 0; i < m; i++)
        assert_near(y[1][i], y[0][i], 4 * pd_word_rounding * sqrt((double)COLUMNS / m));

    PdSingleCopy single = {0};
    change(&s, 0);
    s.matrix.rounded = rounded.columns.at;
    s.matrix.eta = 1e5; /* so that no other column is held in bytes */
    assert_true(pd_single_copy_update(&single, &s.matrix));
    assert_true(2 * single.lists[PD_ROUNDED_WORDS].count >= s.listed.count);
    pd_single_copy_normal(&single, &s.engine, p, y[0]);
    check_product(&s, p, y[0], 2e-4);
    pd_arena_free(&single.arena);
    pd_round_columns(&rounded, &s.all, COLUMNS, m, 1);
    assert_false(rounded.columns.at);
}

static void words_are_close_to_their_columns(void **state) {
    (void)state;
    static const int heights[] = {1, 7, 16, 49, 1203};
    for (int set = 0; pd_kernel_set(set); set++)
        for (size_t k = 0; k < sizeof heights / sizeof *heights; k++)
            check_rounding(pd_kernel_set(set), heights[k]);
}

static void check_packing(int m, bool in_place) {
    const int64_t columns = 3, entries = m * columns;
    uint8_t *given = pd_allocate(&arena, entries, 1);
    for (int64_t k = 0; k < entries; k++)
        given[k] = k < m ? 1 : (uint8_t)(1.5 + 1.5 * random_real());
    uint8_t *bytes = pd_duplicate(&arena, given, entries, 1);
    PdMatrix a = {.m = m, .n = columns, .local = columns}, packed;
    assert_int_equal(pd_matrix_adopt(&a, &arena, pd_dense_arrays(PARDAL_INT8, bytes, m)), 0);
    assert_true(pd_may_hold_counts(&a) && pd_holds_counts(&a));
    assert_int_equal(pd_pack_counts(&a, &arena, in_place, &packed), 0);
    assert_int_equal(strcmp(pd_matrix_kind_name(&packed), "int8"), 0);
    double *values = random_reals(m);
    for (int64_t j = 0; j < columns; j++) {
        pd_matrix_decode(&packed, j, values);
        for (int i = 0; i < m; i++) assert_true(values[i] == given[j * m + i]);
    }
    pd_unpack_counts(&packed, 2);
    assert_memory_equal(bytes, given, entries);
    bytes[entries - 1] = in_place ? 3 : UINT8_MAX;
    assert_false(pd_holds_counts(&a));
}

static void packed_counts_come_back(void **state) {
    (void)state;
    static const int heights[] = {1, 3, 4, 127, 130, 4096, 4097, 9001};
    for (size_t k = 0; k < 2 * sizeof heights / sizeof *heights; k++)
        check_packing(heights[k / 2], k % 2);
}

int run_copy_tests(void) {
    const struct CMUnitTest copies[] = {cmocka_unit_test(copies_give_the_product),
                                        cmocka_unit_test(words_are_close_to_their_columns),
                                        cmocka_unit_test(packed_counts_come_back)};
    return cmocka_run_group_tests(copies, NULL, NULL);
}
