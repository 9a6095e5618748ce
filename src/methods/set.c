#include "methods/set.h"

PdSetPart pd_part_take(PdArena *arena, PdEngine *engine, int64_t columns, int64_t blocks,
                       bool grouped) {
    PdSetPart part = {.columns = pd_columns_take(arena, engine, columns)};
    part.id = pd_take_integers(arena, columns);
    part.norm_squared = pd_take_reals(arena, columns);
    part.blocks.start = part.start = grouped ? pd_take_integers(arena, blocks + 1) : NULL;
    part.blocks.l1 = part.l1 = pd_take_reals(arena, blocks);
    part.blocks.l2 = part.l2 = pd_take_reals(arena, blocks);
    return part;
}

void pd_part_append(PdSetPart *part, PdColumn column, int64_t id, double norm_squared) {
    part->id[part->columns.count] = id;
    part->norm_squared[part->columns.count] = norm_squared;
    pd_columns_append(&part->columns, column);
}

void pd_part_close_block(PdSetPart *part, double l1, double l2) {
    part->l1[part->blocks.count] = l1;
    part->l2[part->blocks.count++] = l2;
    if (part->start) part->start[part->blocks.count] = part->columns.count;
}

void pd_set_apply(const PdSet *set, PdComm *comm, const double *w, double *z) {
    pd_columns_combine(&set->part.columns, w, z);
    pd_sum(comm, z, set->part.columns.engine->m);
}

void pd_set_prox(const PdSet *set, const PdPenalty *penalty, double step, const double *base,
                 const double *offset, double *w) {
    penalty->prox(&set->part.blocks, step, base, offset, w);
    for (int64_t j = pd_columns_in_blocks(&set->part); j < set->part.columns.count; j++)
        w[j] = base[j] + offset[j];
}
