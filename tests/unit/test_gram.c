/* Gram matrices of every kind with every set of kernels against plain sums, on any ranks. */
#include "store/gram_block.h"
#include "store/gram_rows.h"
#include "store/kernels/kernels.h"
#include "store/redistribution.h"
#include "store/slices.h"
#include "unit.h"

typedef enum {
    GENOTYPES,
    SIGNS,
    FULL_RANGE,
    EXTREMES,
    MOSTLY_ZERO,
    NEARLY_CONSTANT,
    WIDE_THEN_SMALL,
    OUT_OF_FLOAT32,
    DATA_COUNT
} Data;
typedef enum { EQUAL, FOLD, TWICE, COUNTS, ANY, WEIGHT_COUNT } Weights;

typedef struct {
    int m, count, threads;
    double *values, *row_scale, *expected;
    PdColumn *all;
    double accuracy;
} Sample;

static double entry(Data data, int row, int column) {
    double u = random_real();
    switch (data) {
    case GENOTYPES: return floor(1.5 + 1.5 * u);
    case SIGNS: return round(7 * u);
    case FULL_RANGE: return column % 2 ? 260 * u : 0.9 + u;
    case EXTREMES: return column % 3 == 0 ? -255 : column % 3 == 1 ? 255 : row > 0;
    case MOSTLY_ZERO: return column == 4 || fabs(u) < 0.03 ? 100 + 20 * random_real() : 0;
    case NEARLY_CONSTANT: return 126 + (row == column);
    case WIDE_THEN_SMALL: return column < 5 ? -255 : 2 * (row > 0);
    default: return u * (column == 3 ? 1e25 : column == 8 ? 1e-25 : 1);
    }
}

static double weight(Weights weights, int row) {
    switch (weights) {
    case EQUAL: return 1;
    case FOLD: return row % 5 == 1 ? 0 : 1.25;
    case TWICE: return row == 0 ? 0.5 : 1;
    case COUNTS: return row % 4 == 1 ? 0.3 : 3.2;
    default: return 1.01 + random_real();
    }
}

/* Most columns are centred and scaled, and a few are not of A's kind. */
static void list_columns(Sample *s, const PdMatrix *a) {
    s->all = pd_allocate(&arena, s->count, sizeof *s->all);
    for (int64_t j = 0; j < s->count; j++) {
        const double *values = s->values + j * s->m;
        s->all[j] =
            j == 2 || j % 16 == 12 ? pd_column_of_reals(values, s->m) : pd_matrix_column(a, j);
        if (j % 4 == 1) continue;
        double sum = 0;
        for (int i = 0; i < s->m; i++) sum += values[i];
        s->all[j].shift = j == 7 ? -1000.5 : sum / s->m;
        s->all[j].scale = 1.5 + random_real();
    }
}

static void add_up(Sample *s) {
    int64_t m = s->m, count = s->count;
    double *seen = pd_allocate_reals(&arena, m * count);
    for (int64_t k = 0; k < m * count; k++)
        seen[k] = (s->values[k] - s->all[k / m].shift) * s->all[k / m].scale * s->row_scale[k % m];
    s->expected = pd_allocate_reals(&arena, count * count);
    for (int64_t p = 0; p < count; p++)
        for (int64_t q = 0; q <= p; q++)
            s->expected[p * count + q] = s->expected[q * count + p] =
                pd_dot(m, seen + p * m, seen + q * m);
}

static void check_entry(const Sample *s, double found, int64_t p, int64_t q) {
    const double *gram = s->expected;
    double size = sqrt(gram[p * s->count + p]) * sqrt(gram[q * s->count + q]);
    assert_near(found, gram[p * s->count + q], s->accuracy * size);
}

/* Each rank owns a run of the columns, and gets its rows of all. */
static void check_gram_by_rows(const Sample *s, const PdMatrix *a, const PdKernels *kernels) {
    PdSpace space = pd_split_space(&world, s->m, 1, pd_pending_sums_allocate(&arena));
    PdEngine engine;
    assert_int_equal(
        pd_engine_init(&engine, &arena, &(PdMatrix){.m = space.rows, .kind = a->kind}, s->threads),
        0);
    engine.kernels = kernels;
    PdColumns columns = pd_columns_allocate(&arena, &engine, s->count);
    int64_t *id = pd_allocate_integers(&arena, s->count),
            *first = pd_allocate_integers(&arena, world.size + 1), sent = 0;
    double **rows = pd_allocate(&arena, s->count, sizeof *rows),
           *diagonal = pd_allocate_reals(&arena, s->count);
    for (int rank = 0; rank <= world.size; rank++)
        first[rank] = pd_part_start(s->count, rank, world.size);
    for (int p = 0; p < s->count; p++) {
        id[p] = p;
        pd_columns_append(&columns, s->all[p]);
        if (p % world.size == world.rank) rows[p] = pd_allocate_reals(&arena, s->count);
    }
    PdSlices slices = {0};
    PdSliceHold hold = {0};
    PdGramRows products = {0};
    assert_int_equal(pd_slices_hold(&hold, &slices, &space,
                                    &(PdSliceRequest){s->count, id, first, 1e6}, columns.at, &sent),
                     0);
    assert_int_equal(pd_gram_rows_reserve(&products, &engine, s->count), 0);
    PdGramMatrix matrix = {&space, &columns, id, s->count, s->row_scale + space.first,
                           rows,   diagonal};
    assert_int_equal(pd_gram_whole(&products, &matrix, NULL), 0);
    for (int p = 0; p < s->count; p++) {
        check_entry(s, diagonal[p], p, p);
        for (int q = 0; q < s->count && rows[p]; q++) check_entry(s, rows[p][q], p, q);
    }
    pd_slices_let_go(&hold);
    assert_true(!slices.shipments);
    pd_arena_free(&products.arena);
}

static void check_gram(const Sample *s, const PdMatrix *a, const PdKernels *kernels) {
    PdEngine engine;
    assert_int_equal(pd_engine_init(&engine, &arena, a, s->threads), 0);
    engine.kernels = kernels;
    PdColumns columns = pd_columns_allocate(&arena, &engine, s->count);
    int64_t *own = pd_allocate_integers(&arena, s->count);
    for (int p = s->count - 1; p >= 0; p--) {
        own[p] = p * p / 7 % 4 % world.size == world.rank ? columns.count : -1;
        if (own[p] >= 0) pd_columns_append(&columns, s->all[p]);
    }
    PdGramBlock block = {0};
    assert_int_equal(pd_gram_block_reserve(&block, &engine, s->count, world.size), 0);
    PdGramRequest request = {&world, &columns, own, s->row_scale, 0, s->count};
    const int cuts[] = {0, 1, 5, s->count};
    for (int b = 0; b < 3; b++) {
        int64_t width = cuts[b + 1] - cuts[b];
        request.first = cuts[b], request.end = cuts[b + 1];
        pd_gram_block_compute(&block, &request);
        for (int64_t k = 0; k < cuts[b + 1] * width; k++)
            check_entry(s, block.entries[k], k / width, cuts[b] + k % width);
    }
    pd_arena_free(&block.arena);
}

static void check_sample(Form form, Data data, Weights weights, int m, int count, int threads) {
    PdArena lasting = arena;
    arena = (PdArena){0};
    Sample s = {m, count, threads, .values = pd_allocate_reals(&arena, (int64_t)m * count),
                .row_scale = pd_allocate_reals(&arena, m)};
    /* Missing calls are added to sums that are not yet centred, and so far larger here. */
    s.accuracy = form.misses_calls && data == WIDE_THEN_SMALL ? 1e-11 : 1e-12;
    for (int k = 0; k < m * count; k++) s.values[k] = entry(data, k % m, k / m);
    for (int i = 0; i < m; i++) s.row_scale[i] = sqrt(weight(weights, i));
    PdMatrix a = matrix_of(form, s.values, m, count);
    list_columns(&s, &a);
    add_up(&s);
    /* Ranks add nothing to the test of a set of kernels. */
    for (int set = 0; pd_kernel_set(set) && (set == 0 || world.size == 1); set++) {
        if (set == 0) check_gram(&s, &a, pd_kernel_set(set));
        check_gram_by_rows(&s, &a, pd_kernel_set(set));
    }
    pd_arena_free(&arena);
    arena = lasting;
}

static void gram_matrices_match_plain_sums(void **state) {
    (void)state;
    static const int heights[] = {1, 7, 64, 257, 130};
    int step = world.size == 1 ? SAMPLE_STEP : 17;
    for (int k = 0; k < FORM_COUNT * DATA_COUNT * WEIGHT_COUNT; k += step) {
        Form form = form_at(k % FORM_COUNT);
        Data data = k / FORM_COUNT % DATA_COUNT;
        Weights weights = k / FORM_COUNT / DATA_COUNT;
        /* Only bytes take another way for each kind of data and weights. */
        bool matters = form.format.sparse ? data == MOSTLY_ZERO && weights % 3 == 1
                                          : form.format.type >= PARDAL_INT8 || weights == ANY;
        if (matters || k % 13 == 0 || step > 1)
            check_sample(form, data, weights, heights[k % 5], 35, 1);
    }
}

/* Long columns strain the integer sums, and make threads split the rows. */
static void long_columns_and_many_batches(void **state) {
    (void)state;
    for (int k = 0; k < 2 * WEIGHT_COUNT && world.size == 1; k += SAMPLE_STEP) {
        check_sample(form_at(PARDAL_INT8 + k % 2), WIDE_THEN_SMALL, k / 2, 2100, 35, 1);
        check_sample(form_at(PARDAL_INT8 + k % 2), EXTREMES, k / 2, 600, 35, 1);
    }
    for (int form = 0; form<5; form += SAMPLE_STEP> 1 ? 2 : 1) {
        Data data = form_at(form).format.sparse ? MOSTLY_ZERO : GENOTYPES;
        check_sample(form_at(form), data, form % 2 ? ANY : FOLD, 40, 203, 3);
        if (world.size <= 2 || form == 0)
            check_sample(form_at(form), data, form == 1 ? ANY : FOLD, 8301, 11, 4);
    }
}

/* The last has so many missing calls that it goes through float64. */
static void long_genotypes_with_missing_calls(void **state) {
    (void)state;
    Form form = form_at(GENOTYPE_FORM + 1);
    check_sample(form, GENOTYPES, FOLD, 300, 203, 3);
    check_sample(form, WIDE_THEN_SMALL, COUNTS, 2101, 35, 1);
    if (world.size > 1 || SAMPLE_STEP > 1) return;
    check_sample(form, GENOTYPES, FOLD, 8301, 11, 4);
    check_sample(form, GENOTYPES, EQUAL, 4203, 96, 1);
}

static void weights_are_rounded_only_where_it_pays(void **state) {
    (void)state;
    enum { M = 100 };
    for (int k = 0; k < 4; k++) {
        bool of_bytes = k % 2, mostly_tiny = k / 2;
        PdMatrix a =
            matrix_of(form_at(of_bytes ? PARDAL_INT8 : PARDAL_FLOAT64), random_reals(M), M, 1);
        PdEngine engine;
        assert_int_equal(pd_engine_init(&engine, &arena, &a, 1), 0);
        double given[M] = {0, 2}, rounded[M];
        for (int i = 2; i < M; i++) given[i] = mostly_tiny ? 1e-3 : 1 + random_real();
        pd_copy(M, given, rounded);
        pd_round_row_scale(&engine, rounded);
        if (!of_bytes || mostly_tiny) assert_memory_equal(given, rounded, sizeof given);
        for (int i = 0; i < M && of_bytes && !mostly_tiny; i++) {
            double units = 8 * given[i] * given[i];
            assert_near(8 * rounded[i] * rounded[i], i ? fmax(1, round(units)) : 0, 1e-12);
        }
    }
}

/* MPI counts are int. The sender's pages of zeros are never touched, so they take no memory. */
static void a_column_of_over_2_gib_is_sent_whole(void **state) {
    (void)state;
    enum { M = (1 << 28) + 3, STEP = 1 << 22 };
    if (world.size != 2) return;
    int sends = world.rank == 0, receives = !sends;
    PdArena own = {0};
    double *values = pd_allocate_reals(&own, sends ? M : 1);
    if (pd_agree(&world, own.code)) skip();
    for (int i = 2; sends && i < M; i += STEP) values[i] = i;
    PdColumn column = pd_column_of_reals(values, M), copy = {0};
    PdColumns outgoing = {.at = &column, .count = sends}, incoming = {.at = &copy};
    PdRoutes routes = {(int[]){0, sends}, (int[]){0, 0, sends}, (int[]){receives, 0},
                       (int[]){0, receives, receives}};
    pardal_code code = pd_columns_redistribute(&world, &own, &routes, &outgoing, &incoming);
    for (int i = 2; receives && !code && i < M; i += STEP)
        assert_true(((const double *)copy.stored.values)[i] == i);
    pd_arena_free(&own);
    if (code == PARDAL_ERROR_MEMORY) skip();
    assert_true(!code && incoming.count == receives);
}

int run_gram_tests(void) {
    const struct CMUnitTest gram[] = {
        cmocka_unit_test(gram_matrices_match_plain_sums),
        cmocka_unit_test(weights_are_rounded_only_where_it_pays),
        cmocka_unit_test(long_columns_and_many_batches),
        cmocka_unit_test(long_genotypes_with_missing_calls),
        cmocka_unit_test(a_column_of_over_2_gib_is_sent_whole),
    };
    return cmocka_run_group_tests(gram, NULL, NULL);
}
