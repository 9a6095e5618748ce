#include "solvers/set.h"

#include "base/vector.h"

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

/* Each value so many times. */
static double *repeat(PdArena *arena, const double *values, int64_t count, int64_t times) {
    double *repeated = values ? pd_allocate_reals(arena, count * times) : NULL;
    for (int64_t j = 0; j < count && repeated; j++)
        for (int64_t k = 0; k < times; k++) repeated[j * times + k] = values[j];
    return repeated;
}

void pd_widen_set(PdSet *set, PdArena *arena, const PdModel *model) {
    const PdSetPart *part = &set->part;
    int64_t outputs = pd_set_outputs(set), count = part->blocks.count;
    if (outputs == 1) return;
    PdBlocks *wide = &set->wide_blocks;
    *wide = part->blocks;
    set->is_separable = model->traits.is_separable;
    if (set->is_separable) {
        wide->count *= outputs;
        wide->l1 = repeat(arena, part->l1, count, outputs);
        wide->l2 = repeat(arena, part->l2, count, outputs);
    } else {
        int64_t *start = pd_allocate_integers(arena, count + 1);
        for (int64_t g = 0; g <= count && start; g++) start[g] = part->start[g] * outputs;
        wide->start = start;
    }
    wide->lower = repeat(arena, part->lower, part->columns.count, outputs);
    wide->upper = repeat(arena, part->upper, part->columns.count, outputs);
    set->by_output = pd_allocate_reals(arena, pd_coefficients(set));
    set->vectors = pd_vectors_allocate(arena, part->columns.engine, (int)outputs);
}

/* Where each output has non-zeros of its own, it is quicker to take the outputs apart. */
static void combine_outputs(const PdSet *set, const double *w, double *z) {
    const PdColumns *columns = &set->part.columns;
    int64_t count = columns->count, together = set->is_separable ? 1 : set->outputs;
    pd_flip(count, set->outputs, w, set->by_output);
    for (int64_t k = 0; k < set->outputs; k += together)
        pd_columns_many_combine(columns, set->by_output + k * count, count, (int)together,
                                z + k * columns->engine->m);
}

void pd_apply(const PdSet *set, const PdSpace *space, const double *w, double *z) {
    if (set->by_products.products)
        pd_operator_combine(set->by_products, w, z);
    else if (set->outputs > 1)
        combine_outputs(set, w, z);
    else
        pd_columns_combine(&set->part.columns, w, z);
    pd_sum(space->copies, z, pd_length(space));
}

void pd_apply_transpose_later(const PdSet *set, const PdSpace *space, const double *v, double *c) {
    const PdColumns *columns = &set->part.columns;
    if (set->by_products.products) {
        pd_operator_dots(set->by_products, v, c);
        return;
    }
    if (set->outputs > 1) {
        PdVectors vectors = set->vectors;
        vectors.values = (double *)v;
        pd_vectors_prepare(&vectors, columns->engine, set->outputs);
        pd_columns_many_dots(columns, &vectors, set->by_output, columns->count);
        pd_flip(set->outputs, columns->count, set->by_output, c);
    } else {
        pd_columns_dots(columns, v, c);
    }
    pd_sum_later(space, c, pd_coefficients(set));
}

void pd_set_prox(const PdSet *set, const PdPenalty *penalty, double step, const double *base,
                 const double *offset, double *w) {
    penalty->prox(pd_set_blocks(set), step, base, offset, w);
    for (int64_t j = pd_coefficients_in_blocks(set); j < pd_coefficients(set); j++)
        w[j] = base[j] + offset[j];
}
