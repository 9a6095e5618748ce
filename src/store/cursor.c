#include "store/cursor.h"

#include "base/vector.h"
#include "store/disk.h"

/* Slabs that are fetched in the background. */
enum { SLABS_AHEAD = 16 };

static pardal_code move_to(PdCursor *cursor, int64_t k) {
    const PdMatrix *a = cursor->a;
    PdRun run = cursor->run, rest = {run.order, run.first + k, run.count - k};
    rest.count = pd_columns_that_fit(a, rest, a->disk->slab_bytes);
    int64_t from = pd_max(k, cursor->expected);
    cursor->expected = pd_min(run.count, k + SLABS_AHEAD * rest.count);
    pd_expect_columns(a, (PdRun){run.order, run.first + from, cursor->expected - from});
    pardal_code code = pd_window_read(&a->disk->slab, a, rest);
    cursor->first = k, cursor->end = code ? k : k + rest.count;
    return code;
}

pardal_code pd_cursor_get(PdCursor *cursor, int64_t k, PdResident *column) {
    const PdMatrix *a = cursor->a;
    int64_t local = pd_run_column(cursor->run, k);
    if (pd_is_in_memory(a, local)) {
        *column = pd_resident(a, local);
        return PARDAL_OK;
    }
    pardal_code code = k < cursor->first || k >= cursor->end ? move_to(cursor, k) : PARDAL_OK;
    const PdWindow *slab = &a->disk->slab;
    if (!code) *column = (PdResident){&slab->a, pd_window_column(slab, k - cursor->first)};
    return code;
}

PdColumn pd_cursor_column(const PdCursor *cursor, int64_t k, PdResident column) {
    return pd_refill_column(cursor->a, pd_run_column(cursor->run, k),
                            pd_matrix_column(column.a, column.local));
}

pardal_code pd_visit_slabs(const PdMatrix *a, PdSlabVisitor *visit, void *context) {
    if (!a->disk) visit(context, a, 0);
    PdCursor cursor = pd_cursor(a, (PdRun){NULL, 0, a->local});
    pardal_code code = PARDAL_OK;
    while (a->disk && cursor.end < a->local && !code) {
        code = move_to(&cursor, cursor.end);
        if (!code) visit(context, &a->disk->slab.a, cursor.first);
    }
    return code;
}
