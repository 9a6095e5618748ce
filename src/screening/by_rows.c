#include "screening/by_rows.h"

#include "base/exchange.h"
#include "base/vector.h"

typedef struct {
    PdColumnLabel label;
    PdColumn column;
    int64_t free_place;
} Listed;

static pardal_code list_all(PdComm *comm, PdArena *scratch, const PdSetPart *owned,
                            const int64_t *free_place, PdItems *all, int64_t *first) {
    int64_t count = pd_columns_in_blocks(owned);
    PdColumnLabel *labels = pd_allocate(scratch, owned->columns.count, sizeof *labels);
    Listed *own = pd_allocate(scratch, count, sizeof *own);
    if (own) pd_part_labels(owned, labels);
    for (int64_t j = 0; j < count && own; j++)
        own[j] = (Listed){labels[j], owned->columns.at[j], free_place[j]};
    return pd_gather_everywhere(comm, scratch, (PdItems){own, count, sizeof *own}, all, first);
}

/* Every rank has the free columns. One that the model sees as 0 may not have the entries that other
 * fits give it, and needs none. */
static bool needs_no_slice(const PdFit *fit, const PdWork *work, const Listed *listed,
                           PdColumn *column) {
    if (listed->free_place < 0 && column->scale != 0) return false;
    const double *whole =
        listed->free_place < 0 ? work->ones : fit->free.columns + listed->free_place * fit->space.m;
    *column = pd_column_of_reals(whole + fit->space.first, fit->space.rows);
    column->shift = listed->column.shift, column->scale = listed->column.scale;
    return true;
}

pardal_code pd_lay_out_by_rows(PdRowLayout *layout, PdArena *arena, PdWork *work, const PdFit *fit,
                               const PdSetPart *owned, const int64_t *free_place, PdSet *set,
                               int64_t *sent) {
    PdComm *comm = fit->comm;
    PdArena scratch = {0};
    PdItems all = {0};
    int64_t *first = pd_allocate_integers(&scratch, comm->size + 1),
            *id = pd_allocate_integers(&scratch, set->total_columns);
    set->part = pd_part_allocate(arena, fit->model, &work->row_engine,
                                 set->total_columns + fit->free.intercept_and_covariates,
                                 set->total_columns);
    if (!scratch.code) scratch.code = arena->code;
    pardal_code code = list_all(comm, &scratch, owned, free_place, &all, first);
    const Listed *listed = all.items;
    for (int64_t j = 0; j < all.count && !code; j++) {
        PdColumn column = listed[j].column;
        id[j] = needs_no_slice(fit, work, &listed[j], &column) ? -1 : listed[j].label.id;
        pd_part_append(&set->part, column, listed[j].label);
    }
    if (!code) {
        layout->first = first[comm->rank];
        code = pd_slices_hold(&layout->hold, &work->slices, &fit->space,
                              &(PdSliceRequest){all.count, id, first, set->mean_bytes},
                              set->part.columns.at, sent);
    }
    pd_arena_free(&scratch);
    return code;
}

void pd_send_by_rows(PdComm *comm, const PdRowLayout *layout, const PdSetPart *owned,
                     const PdSet *all, const double *by_owner, double *values) {
    int64_t outputs = pd_set_outputs(all), in_blocks = pd_columns_in_blocks(owned) * outputs;
    pd_zero(pd_coefficients(all), values);
    pd_copy(in_blocks, by_owner, values + layout->first * outputs);
    pd_copy(owned->columns.count * outputs - in_blocks, by_owner + in_blocks,
            values + pd_coefficients_in_blocks(all));
    pd_sum(comm, values, pd_coefficients(all));
}

void pd_return_by_rows(const PdRowLayout *layout, const PdSetPart *owned, const PdSet *all,
                       const double *values, double *by_owner) {
    int64_t outputs = pd_set_outputs(all), in_blocks = pd_columns_in_blocks(owned) * outputs;
    pd_copy(in_blocks, values + layout->first * outputs, by_owner);
    pd_copy(owned->columns.count * outputs - in_blocks, values + pd_coefficients_in_blocks(all),
            by_owner + in_blocks);
}
