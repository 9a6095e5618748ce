#include "results/duals.h"

#include <math.h>

pardal_code pd_duals_open(PdDuals *duals, const PdComm *comm, int m, const double *null,
                          int64_t points, int64_t kept) {
    *duals = (PdDuals){.null = null};
    duals->table = pd_spread_allocate(&duals->arena, comm, kept, m);
    duals->point = pd_allocate_integers(&duals->arena, kept);
    duals->null_scale = pd_allocate_reals(&duals->arena, points);
    return duals->arena.code;
}

void pd_duals_put(PdDuals *duals, int64_t k, double scale, const double *theta) {
    int64_t row = k % duals->table.rows;
    pd_spread_set(&duals->table, row, scale, theta);
    duals->point[row] = k + 1;
    duals->null_scale[k] = NAN;
}

bool pd_duals_get(const PdDuals *duals, int64_t k, double *share) {
    int64_t row = k % duals->table.rows, count = duals->table.share;
    bool is_own = duals->point[row] == k + 1;
    if (!is_own && isnan(duals->null_scale[k])) return false;
    for (int64_t i = 0; i < count; i++)
        share[i] =
            is_own ? duals->table.values[row * count + i] : duals->null_scale[k] * duals->null[i];
    return true;
}

void pd_duals_report(const PdDuals *duals, PdComm *comm, int64_t count, bool copies,
                     PdRecord *record) {
    PdSpreadTable table = duals->table;
    table.rows = count;
    for (int64_t k = 0; k < count; k++)
        if (!isnan(duals->null_scale[k]))
            pd_spread_set(&table, k, duals->null_scale[k], duals->null);
    if (!copies) {
        pd_put_spread(record, "path/dual", &table);
        return;
    }
    double *whole = pd_put_table(record, "path/dual", count, table.width);
    if (!pd_any(comm, !whole)) pd_spread_get(&table, comm, 0, count, whole);
}

void pd_duals_hand_over(PdDuals *duals, PdRecord *record) {
    if (!pd_get_spread(record, "path/dual")) return;
    pd_release_untouched(&duals->arena, duals->table.values);
    pd_arena_move(&duals->arena, duals->table.values, &record->arena);
}
