/* This rank's part of A w, and on the way the rank-one column of each active group. */
#include "base/vector.h"
#include "solvers/dual_newton/subproblem.h"

/* NULL if memory is short. */
static double *next_rank_one_column(PdSubproblem *sub) {
    enum { FEWEST_ADDED = 8 };
    const PdSetPart *part = &sub->it->set->part;
    int64_t m = pd_length(&sub->it->fit->space), room = sub->rank_one_room;
    if (sub->rank_ones == room) {
        int64_t most = pd_min(part->blocks.count, part->columns.count - part->blocks.count),
                more = pd_min(room / 4 + FEWEST_ADDED, most - room);
        double *columns = pd_allocate_reals(&sub->it->arena, more * m);
        if (!columns) return NULL;
        for (int64_t k = 0; k < more; k++)
            sub->rank_one_columns[sub->rank_one_room++] = columns + k * m;
    }
    return sub->rank_one_columns[sub->rank_ones++];
}

/* Leaves in `rest` the coefficients that are in no rank-one term. */
static void combine_groups(PdSubproblem *sub, const double *w, double *rest) {
    const PdIterate *it = sub->it;
    const PdSetPart *part = &it->set->part;
    const int64_t *start = part->start;
    int64_t m = pd_length(&it->fit->space);
    it->fit->model->penalty->jacobian(&part->blocks, it->eta * it->task.lambda, w, sub->diagonal,
                                      sub->rank_one);
    for (int64_t g = 0; g < part->blocks.count; g++) {
        bool needs_entries = sub->rank_one[g] != 0 && !pd_has_rank_one_handle(part, g);
        double *entries = needs_entries ? next_rank_one_column(sub) : NULL;
        if (!entries) continue;
        PdColumns group = pd_columns_slice(sub->columns, start[g], start[g + 1] - start[g]);
        double *direction = it->block_work, length = sqrt(pd_moving_squares(sub, w, g));
        for (int64_t j = start[g]; j < start[g + 1]; j++) {
            direction[j] = sub->diagonal[j] != 0 ? w[j] / length : 0;
            if (sub->diagonal[j] != 0) rest[j] = 0;
        }
        pd_columns_combine(&group, direction + start[g], entries);
        pd_axpy(m, length, entries, sub->z_next);
    }
}

void pd_combine_at(PdSubproblem *sub, const double *w) {
    int64_t m = pd_length(&sub->it->fit->space);
    double *rest = sub->share_of_z, *sum = sub->it->row_work;
    sub->rank_ones = 0;
    pd_copy(m, sub->z_lacking, sub->z_next);
    pd_copy(sub->columns->count, w, rest);
    if (sub->it->set->part.start) combine_groups(sub, w, rest);
    pd_columns_combine(sub->columns, rest, sum);
    pd_axpy(m, 1, sum, sub->z_next);
}
