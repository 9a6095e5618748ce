/* A matrix in memory, served as if it were on disk. */
#include <string.h>

#include "base/vector.h"
#include "store/disk.h"
#include "unit.h"

typedef struct {
    PdSupplier supplier;
    PdMatrix whole;
    const PdMatrix *served;
    double slab_bytes;
} Stand;

static void copy_sparse(const PdMatrix *whole, PdSelection columns, PdArena *own,
                        PdArrays *arrays) {
    int64_t *starts = pd_allocate_integers(own, columns.count + 1);
    int32_t *rows = pd_allocate(own, columns.count * whole->m, sizeof *rows);
    size_t size = pd_type_size(whole->arrays.format.type);
    char *values = pd_allocate(own, columns.count * whole->m, size);
    for (int64_t k = 0; k < columns.count; k++) {
        PdColumn column = pd_matrix_column(whole, pd_local_index(whole, pd_selected(columns, k)));
        memcpy(values + starts[k] * size, column.stored.values, column.stored.count * size);
        for (int i = 0; i < column.stored.count; i++)
            rows[starts[k] + i] = column.stored.row_type == PARDAL_INDEX32
                                      ? ((const int32_t *)column.stored.rows)[i]
                                      : (int32_t)((const int64_t *)column.stored.rows)[i];
        starts[k + 1] = starts[k] + column.stored.count;
    }
    *arrays =
        (PdArrays){whole->arrays.format, values, 0, rows, starts, PARDAL_INDEX32, PARDAL_INDEX64};
}

static pardal_code read_columns(PdSupplier *supplier, PdSelection columns, void *room, PdArena *own,
                                PdArrays *arrays) {
    const PdMatrix *whole = &((Stand *)supplier)->whole;
    PdFormat format = whole->arrays.format;
    size_t bytes = pd_column_bytes(format.type, whole->m);
    for (int64_t k = 1; k < columns.count; k++)
        assert_true(pd_selected(columns, k - 1) < pd_selected(columns, k));
#pragma omp atomic update
    supplier->bytes_read += (double)columns.count * (double)bytes;
    if (format.sparse) {
        copy_sparse(whole, columns, own, arrays);
        return PARDAL_OK;
    }
    char *values = supplier->is_direct ? room : pd_allocate(own, columns.count, bytes);
    for (int64_t k = 0; k < columns.count; k++)
        memcpy(
            values + k * bytes,
            pd_matrix_column(whole, pd_local_index(whole, pd_selected(columns, k))).stored.values,
            bytes);
    *arrays = (PdArrays){
        .format = format, .values = values, .stride = (int64_t)(bytes / pd_type_size(format.type))};
    return PARDAL_OK;
}

static void expect(const PdSupplier *supplier, int64_t first, int64_t count) {
    const PdMatrix *whole = &((const Stand *)supplier)->whole;
    assert_true(count > 0 && pd_local_index(whole, first) >= 0);
    assert_true(pd_local_index(whole, first + count - 1) >= 0);
}

/* No test can afford a matrix of many real slabs, so from the first check on they are small. */
static pardal_code check(const PdSupplier *supplier, bool all_is_read) {
    (void)all_is_read;
    const Stand *stand = (const Stand *)supplier;
    /* A view of the problem opens a disk of its own. */
    if (stand->served->disk) stand->served->disk->slab_bytes = stand->slab_bytes;
    return PARDAL_OK;
}

static void close_nothing(PdSupplier *supplier) {
    (void)supplier;
}

void pretend_on_disk(PdMatrix *a, bool is_direct, int slab_columns) {
    PdFormat format = a->arrays.format;
    Stand *stand = pd_allocate(&arena, 1, sizeof *stand);
    int64_t *stored = pd_allocate_integers(&arena, a->local);
    for (int64_t j = 0; j < a->local; j++) stored[j] = pd_matrix_column(a, j).stored.count;
    a->variants = NULL;
    *stand = (Stand){{.name = "the file",
                      .is_direct = is_direct && !format.sparse,
                      .grain = 1,
                      .stored = stored,
                      .digests = pd_allocate(&arena, a->local, sizeof(uint32_t)),
                      .read = read_columns,
                      .expect = expect,
                      .check = check,
                      .close = close_nothing},
                     *a,
                     a,
                     a->local ? slab_columns * pd_window_bytes(a, 0) : 0};
    pd_matrix_leave_on_disk(a, format, &stand->supplier);
}
