#include "solvers/set.h"

PdSetPart pd_part_allocate(PdArena *arena, const PdModel *model, PdEngine *engine, int64_t columns,
                           int64_t blocks) {
    PdSetPart part = {.columns = pd_columns_allocate(arena, engine, columns),
                      .blocks.group_l1_ratio = model->group_l1_ratio};
    part.id = pd_allocate_integers(arena, columns);
    part.norm_squared = pd_allocate_reals(arena, columns);
    part.blocks.l1 = part.l1 = pd_allocate_reals(arena, blocks);
    part.blocks.l2 = part.l2 = pd_allocate_reals(arena, blocks);
    if (!model->traits.is_separable)
        part.blocks.start = part.start = pd_allocate_integers(arena, blocks + 1);
    if (model->traits.is_bounded) {
        part.blocks.lower = part.lower = pd_allocate_reals(arena, columns);
        part.blocks.upper = part.upper = pd_allocate_reals(arena, columns);
    }
    return part;
}

void pd_part_append(PdSetPart *part, PdColumn column, PdColumnLabel label) {
    int64_t j = part->columns.count;
    part->id[j] = label.id;
    part->norm_squared[j] = label.norm_squared;
    if (part->lower) part->lower[j] = label.bounds.lower, part->upper[j] = label.bounds.upper;
    pd_columns_append(&part->columns, column);
    if (!label.closes_block) return;
    part->l1[part->blocks.count] = label.l1;
    part->l2[part->blocks.count++] = label.l2;
    if (part->start) part->start[part->blocks.count] = part->columns.count;
}

void pd_part_labels(const PdSetPart *part, PdColumnLabel *labels) {
    for (int64_t j = 0; j < part->columns.count; j++)
        labels[j] = (PdColumnLabel){
            .id = part->id[j],
            .norm_squared = part->norm_squared[j],
            .bounds = {-pd_reach(&part->blocks, j, -1), pd_reach(&part->blocks, j, 1)}};
    for (int64_t g = 0; g < part->blocks.count; g++) {
        PdColumnLabel *last = &labels[pd_block_start(part->start, g + 1) - 1];
        last->closes_block = true, last->l1 = part->l1[g], last->l2 = part->l2[g];
    }
}

void pd_apply(const PdSet *set, const PdSpace *space, const double *w, double *z) {
    const PdColumns *columns = &set->part.columns;
    if (set->by_products.products)
        pd_operator_combine(set->by_products, w, z);
    else
        pd_columns_many_combine(columns, w, columns->count, space->outputs, z);
    pd_sum(space->copies, z, pd_length(space));
}

void pd_apply_transpose_later(const PdSet *set, const PdSpace *space, const double *v, double *c) {
    const PdColumns *columns = &set->part.columns;
    if (set->by_products.products) {
        pd_operator_dots(set->by_products, v, c);
        return;
    }
    for (int64_t k = 0; k < space->outputs; k++)
        pd_columns_dots(columns, v + k * space->rows, c + k * columns->count);
    pd_sum_later(space, c, space->outputs * columns->count);
}

void pd_set_prox(const PdSet *set, const PdPenalty *penalty, double step, const double *base,
                 const double *offset, double *w) {
    penalty->prox(&set->part.blocks, step, base, offset, w);
    for (int64_t j = pd_columns_in_blocks(&set->part); j < set->part.columns.count; j++)
        w[j] = base[j] + offset[j];
}
