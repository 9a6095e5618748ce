#include "results/duals.h"

#include <math.h>

#include "base/vector.h"
#include "results/outputs.h"

pardal_code pd_duals_open(PdDuals *duals, const PdFit *fit, const double *null, int64_t points,
                          int64_t kept) {
    *duals = (PdDuals){.fit = fit, .null = null};
    duals->table =
        pd_spread_allocate(&duals->arena, fit->comm, kept, fit->space.m, fit->space.outputs);
    duals->point = pd_allocate_integers(&duals->arena, kept);
    duals->null_scale = pd_allocate_reals(&duals->arena, points);
    return duals->arena.code;
}

static double *row_of(const PdDuals *duals, int64_t k) {
    return duals->table.values + k % duals->table.rows * duals->table.share;
}

static double *take_row(PdDuals *duals, int64_t k) {
    duals->point[k % duals->table.rows] = k + 1;
    duals->null_scale[k] = NAN;
    return row_of(duals, k);
}

void pd_duals_put(PdDuals *duals, int64_t k, double scale, const double *theta) {
    pd_record_share_of(duals->fit, scale, theta, take_row(duals, k));
}

void pd_duals_restore(PdDuals *duals, int64_t k, const double *recorded) {
    pd_copy(duals->table.share, recorded + duals->table.first, take_row(duals, k));
}

bool pd_duals_get(const PdDuals *duals, int64_t k, double *share) {
    if (duals->point[k % duals->table.rows] == k + 1)
        pd_copy(duals->table.share, row_of(duals, k), share);
    else if (isnan(duals->null_scale[k]))
        return false;
    else
        pd_record_share_of(duals->fit, duals->null_scale[k], duals->null, share);
    return true;
}

void pd_duals_report(const PdDuals *duals, PdComm *comm, int64_t count, bool copies,
                     PdRecord *record) {
    PdSpreadTable table = duals->table;
    table.rows = count;
    for (int64_t k = 0; k < count; k++)
        if (!isnan(duals->null_scale[k]))
            pd_record_share_of(duals->fit, duals->null_scale[k], duals->null, row_of(duals, k));
    if (!copies) {
        pd_put_spread(record, pd_dual_name(record, true), &table);
        return;
    }
    double *whole = pd_put_table(record, pd_dual_name(record, true), count, table.width);
    if (!pd_any(comm, !whole)) pd_spread_get(&table, comm, 0, count, whole);
}

void pd_duals_hand_over(PdDuals *duals, PdRecord *record) {
    if (!pd_get_spread(record, pd_dual_name(record, true))) return;
    pd_release_untouched(&duals->arena, duals->table.values);
    pd_arena_move(&duals->arena, duals->table.values, &record->arena);
}
