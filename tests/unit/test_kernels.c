/* Each set of kernels against plain sums, at sizes that leave every kind of remainder. */
#include "store/byte_copy.h"
#include "unit.h"

enum { COLUMNS = 11, VECTORS = 5 };
static const int heights[] = {1, 3, 7, 8, 31, 32, 33, 100, 4200};

typedef struct {
    const PdKernels *kernels;
    pardal_type type;
    int m;
    double *a, *shift, *vectors;
    const void *columns[COLUMNS];
} Sample;

typedef double Entry(int row, int column);

static void for_each_sample(Entry *entry, void (*check)(const Sample *)) {
    const PdKernels *sets[] = {&pd_portable_kernels, pd_avx2_kernels()};
    for (int set = 0; set < 2 && sets[set]; set++)
        for (size_t k = 0; k < 2 * sizeof heights / sizeof *heights; k++) {
            Sample s = {.kernels = sets[set], .type = (pardal_type)(k % 2), .m = heights[k / 2]};
            s.a = random_reals((int64_t)s.m * COLUMNS);
            for (int i = 0; i < s.m * COLUMNS; i++) s.a[i] = entry(i % s.m, i / s.m);
            s.shift = random_reals(COLUMNS);
            for (int j = 0; j < 4; j++) s.shift[j] = 0;
            s.vectors = random_reals((int64_t)s.m * VECTORS);
            const char *stored = stored_as(s.type, s.a, (int64_t)s.m * COLUMNS);
            for (size_t j = 0; j < COLUMNS; j++)
                s.columns[j] = stored + j * (size_t)s.m * pd_type_size(s.type);
            check(&s);
        }
}

static double plain_entry(int row, int column) {
    (void)row, (void)column;
    return random_real();
}

static double exact_product(const Sample *s, int j, int v) {
    long double sum = 0;
    for (int i = 0; i < s->m; i++)
        sum += ((long double)s->a[j * s->m + i] - s->shift[j]) * s->vectors[v * s->m + i];
    return (double)sum;
}

static void check_products(const Sample *s) {
    double out[COLUMNS * VECTORS], *factor = random_reals(COLUMNS),
                                   *y = pd_take_reals(&arena, s->m);
    for (int count = 1; count <= VECTORS; count++) {
        s->kernels->dots(s->type, s->m, s->columns, s->shift, COLUMNS, s->vectors, count, out,
                         COLUMNS);
        for (int k = 0; k < COLUMNS * count; k++)
            assert_near(out[k], exact_product(s, k % COLUMNS, k / COLUMNS), 1e-14 * s->m);
    }
    s->kernels->combine(s->type, s->m, s->columns, s->shift, factor, COLUMNS, y);
    double sums[2], squares = 0;
    for (int i = 0; i < s->m; i++) {
        double sum = 0;
        for (int j = 0; j < COLUMNS; j++) sum += factor[j] * (s->a[j * s->m + i] - s->shift[j]);
        assert_near(y[i], sum, 1e-14);
        squares += s->vectors[i] * pow(s->a[5 * s->m + i] - s->shift[5], 2);
    }
    s->kernels->moments(s->type, s->m, s->columns[5], s->shift[5], s->vectors, sums);
    assert_near(sums[0], exact_product(s, 5, 0), 1e-14 * s->m);
    assert_near(sums[1], squares, 1e-14 * s->m);
}

static void products_match_plain_sums(void **state) {
    (void)state;
    for_each_sample(plain_entry, check_products);
}

static PdScan scan_with(const PdKernels *kernels, const Sample *s, int j, float **differences) {
    *differences = pd_take(&arena, s->m + PD_BYTE_ROWS, sizeof(float));
    return kernels->scan(s->type, s->m, s->columns[j], *differences, s->columns[0], 4);
}

static void set_entry(const Sample *s, int row, double value) {
    if (s->type == PARDAL_FLOAT32) ((float *)s->columns[0])[row] = (float)value;
    if (s->type == PARDAL_FLOAT64) ((double *)s->columns[0])[row] = value;
}

static void check_scan(const Sample *s) {
    float *differences = NULL;
    PdScan scan = scan_with(s->kernels, s, 0, &differences);
    float lowest = 0, highest = 0;
    for (int i = 0; i < s->m; i++) {
        assert_true(differences[i] == (float)(s->a[i] - s->a[0]));
        lowest = fminf(lowest, differences[i]), highest = fmaxf(highest, differences[i]);
    }
    assert_true(scan.lowest == lowest && scan.highest == highest);
    assert_true(scan.checksum == scan_with(&pd_portable_kernels, s, 0, &differences).checksum);
    for (int i = 0; i < s->m; i++) set_entry(s, i, -s->a[i]);
    assert_true(scan.checksum != scan_with(s->kernels, s, 0, &differences).checksum);
    static const double faults[] = {NAN, -NAN, INFINITY, -INFINITY};
    for (int k = 0; k < 12; k++) {
        int row = k / 4 * (s->m - 1) / 2;
        set_entry(s, row, faults[k % 4]);
        scan = scan_with(s->kernels, s, 0, &differences);
        assert_false(isfinite(scan.highest - scan.lowest));
        set_entry(s, row, 0);
    }
}

static void scans_find_extremes_faults_and_one_checksum(void **state) {
    (void)state;
    for_each_sample(plain_entry, check_scan);
}

/* Outliers, large means, tiny and constant columns, and entries halfway between two bytes. */
static double straining_entry(int row, int column) {
    switch (column) {
    case 0: return row == 2 ? 1e9 : random_real();
    case 1: return 1e6 + random_real();
    case 2: return 1e-35 * random_real();
    case 3: return 4.25;
    case 4: return 1e33 * random_real();
    case 5: return row == 0 ? 127 : row == 1 ? -127 : floor(100 * random_real()) + 0.49999;
    case 6: return row == 0 ? -1 : 1;
    default: return random_real();
    }
}

static void check_bounds(const Sample *s) {
    PdEngine engine = {.kernels = s->kernels, .type = s->type, .m = s->m};
    for (int i = 0; i < s->m; i++) {
        s->vectors[i] = 1;                          /* every error adds up */
        s->vectors[s->m + i] = i == 0 ? 1 : 1.4e-5; /* lost to the 16-bit rounding */
        s->vectors[2 * s->m + i] = 1e-200 * random_real();
    }
    PdByteCopy copy = pd_byte_copy_take(&arena, s->m, COLUMNS);
    for (int64_t j = 0; j < COLUMNS; j++) {
        float *differences = NULL;
        PdScan scan = scan_with(s->kernels, s, (int)j, &differences);
        pd_byte_copy_store(&copy, &engine, j, s->a[j * s->m] - s->shift[j], differences, scan,
                           s->columns[0]);
    }
    PdRoundedVectors rounded = pd_round_vectors(&arena, s->m, s->vectors, VECTORS);
    double estimate[COLUMNS * VECTORS], radius[COLUMNS * VECTORS];
    pd_byte_copy_bound(&copy, &engine, 0, COLUMNS, &rounded, estimate, radius, COLUMNS);
    for (int k = 0; k < COLUMNS * VECTORS; k++)
        assert_near(estimate[k], exact_product(s, k % COLUMNS, k / COLUMNS), radius[k]);
    assert_true(radius[COLUMNS * VECTORS - 1] < s->m / 250.0);
}

static void byte_bounds_hold_under_strain_and_are_tight(void **state) {
    (void)state;
    for_each_sample(straining_entry, check_bounds);
}

int run_kernel_tests(void) {
    const struct CMUnitTest kernels[] = {
        cmocka_unit_test(products_match_plain_sums),
        cmocka_unit_test(scans_find_extremes_faults_and_one_checksum),
        cmocka_unit_test(byte_bounds_hold_under_strain_and_are_tight),
    };
    return cmocka_run_group_tests(kernels, NULL, NULL);
}
