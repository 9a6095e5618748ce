/* Windows, cursors and held columns of a matrix on disk, in every form. */
#include <string.h>

#include "base/error.h"
#include "store/cursor.h"
#include "store/disk.h"
#include "unit.h"

enum { M = 37, N = 60 };
static const PdGapRows all_gaps = {.in_use_too = true};

/* `values` become the matrix's own. */
static void open_on_disk(PdMatrix *a, int index, double *values) {
    for (int k = 0; k < M * N; k++) values[k] = k % 7 == 0 ? 0 : 9 * random_real();
    *a = matrix_of(form_at(index), values, M, N);
    pretend_on_disk(a, index % 2, 7);
    assert_int_equal(pd_disk_open(a, &all_gaps, 1e9), 0);
    assert_int_equal(pd_disk_check(a, false), 0);
}

static void assert_is_column(PdResident at, const double *values, int64_t j) {
    double decoded[M];
    pd_matrix_decode(at.a, at.local, decoded);
    assert_int_equal(pd_global_index(at.a, at.local), j);
    for (int i = 0; i < M; i++) assert_near(decoded[i], values[j * M + i], 1e-14);
}

static void a_cursor_gives_columns_in_any_order(void **state) {
    (void)state;
    double values[M * N];
    int64_t order[N];
    for (int k = 0; k < N; k++) order[k] = k * 23 % N;
    for (int index = 0; index < FORM_COUNT; index++) {
        PdMatrix a;
        open_on_disk(&a, index, values);
        PdCursor cursor = pd_cursor(&a, (PdRun){order, 3, N - 3});
        for (int k = 0; k < 2 * (N - 3); k++) {
            PdResident at;
            assert_int_equal(pd_cursor_get(&cursor, k % (N - 3), &at), 0);
            assert_is_column(at, values, order[3 + k % (N - 3)]);
        }
        pd_disk_close(&a);
    }
}

static void held_columns_stay_while_others_make_room(void **state) {
    (void)state;
    double values[M * N];
    const int64_t lasting[] = {41, 2, 17, 2};
    for (int index = 0; index < FORM_COUNT; index++) {
        PdMatrix a;
        open_on_disk(&a, index, values);
        a.disk->room = 12 * pd_bytes_to_hold(&a, 0);
        PdHold first, second;
        assert_int_equal(pd_hold(&first, &a, lasting, 4), 0);
        for (int64_t j = 0; j + 3 <= N; j++) {
            assert_int_equal(pd_hold(&second, &a, (int64_t[]){j + 2, j, j + 1}, 3), 0);
            for (int k = 0; k < 3; k++) assert_is_column(pd_resident(&a, j + k), values, j + k);
            pd_let_go(&second);
            assert_true(a.disk->used <= a.disk->room);
        }
        for (int k = 0; k < 4; k++)
            assert_is_column(pd_resident(&a, lasting[k]), values, lasting[k]);
        assert_false(pd_is_in_memory(&a, 0));
        /* Each was read once, as the latest were still there. */
        assert_near(a.supplier->bytes_read, N * (double)pd_column_bytes(a.arrays.format.type, M),
                    0);
        pd_let_go(&first);
        assert_near(a.disk->held, 0, 0);
        pd_disk_close(&a);
    }
}

static void any_changed_bit_is_noticed(void **state) {
    (void)state;
    for (int index = 0; index < FORM_COUNT; index++) {
        double *values = random_reals(M);
        for (int i = 0; i < M; i++) values[i] = 3 + 2 * values[i];
        PdMatrix a = matrix_of(form_at(index), values, M, 1);
        uint8_t *bytes = (uint8_t *)a.arrays.values;
        pretend_on_disk(&a, true, 1);
        assert_int_equal(pd_disk_open(&a, NULL, 1e9), 0);
        for (size_t k = 0; k < pd_column_bytes(a.arrays.format.type, M); k++) {
            assert_int_equal(pd_window_read(&a.disk->slab, &a, (PdRun){NULL, 0, 1}), 0);
            bytes[k] ^= (uint8_t)(1 << k % 8);
            assert_int_equal(pd_window_read(&a.disk->slab, &a, (PdRun){NULL, 0, 1}),
                             PARDAL_ERROR_IO);
            assert_non_null(strstr(pd_message(), "the file has changed"));
            bytes[k] ^= (uint8_t)(1 << k % 8);
        }
        pd_disk_close(&a);
    }
}

int run_disk_tests(void) {
    const struct CMUnitTest disk[] = {cmocka_unit_test(a_cursor_gives_columns_in_any_order),
                                      cmocka_unit_test(held_columns_stay_while_others_make_room),
                                      cmocka_unit_test(any_changed_bit_is_noticed)};
    return cmocka_run_group_tests(disk, NULL, NULL);
}
