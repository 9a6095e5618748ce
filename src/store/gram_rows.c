#include "store/gram_rows.h"

#include "store/kinds/cross.h"

pardal_code pd_gram_rows_reserve(PdGramRows *self, PdEngine *engine, int64_t order) {
    if (self->cross && !self->arena.code && order <= self->order) return PARDAL_OK;
    order = self->order = pd_max(order, self->order);
    PdArena old = self->arena;
    double *products = self->cross && !old.code ? self->cross->products : NULL;
    self->arena = (PdArena){0};
    pd_arena_move(&old, products, &self->arena);
    pd_arena_free(&old);
    self->cross =
        pd_duplicate(&self->arena, &(PdCross){.products = products}, 1, sizeof *self->cross);
    if (self->cross) pd_cross_allocate(self->cross, &self->arena, engine, order);
    return self->arena.code;
}

double pd_gram_rows_bytes(PdFormat format, double rows) {
    /* The weights; and a kind's own counts, and its batch of columns by row. */
    static const double own_vectors = 5;
    return PD_CACHED_BYTES +
           sizeof(double) * rows * (1 + own_vectors * pd_format_has_own_gram(format));
}

double pd_gram_batch_bytes(double order) {
    return order * (double)(sizeof(double) * 2 * PD_MOST_RIGHT + 3 * sizeof(PdColumn));
}

PdGramBatch pd_gram_batch(PdGramRows *self, const PdGramMatrix *matrix, int first) {
    PdCross *cross = self->cross;
    int lacking = matrix->count - first, batches = (lacking + PD_MOST_RIGHT - 1) / PD_MOST_RIGHT,
        end = first + (lacking + batches - 1) / batches;
    cross->left.count = cross->right.count = 0;
    for (int p = 0; p < end; p++)
        pd_columns_append(&cross->left, matrix->columns->at[matrix->order[p]]);
    for (int p = first; p < end; p++) pd_columns_append(&cross->right, cross->left.at[p]);
    cross->first_skewed = first, cross->skew = -first;
    double factor = pd_cross_weigh(cross, matrix->row_scale);
    pd_cross_multiply(cross);
    if (factor != 1) pd_scale(cross->right.count * cross->stride, factor, cross->products);
    return (PdGramBatch){first, end, cross->stride, cross->products};
}

void pd_gram_take_batch(const PdGramMatrix *matrix, const PdGramBatch *batch) {
    int64_t first = batch->first, end = batch->end;
    for (int64_t p = first; p < end; p++) {
        const double *products = batch->products + (p - first) * batch->stride;
        matrix->diagonal[p] = products[p];
        if (matrix->rows[p]) pd_copy(p + 1, products, matrix->rows[p]);
    }
    for (int64_t q = 0; q < end; q++)
        for (int64_t p = pd_max(first, q); p < end && matrix->rows[q]; p++)
            matrix->rows[q][p] = batch->products[(p - first) * batch->stride + q];
}

void pd_round_row_scale(const PdEngine *engine, double *row_scale) {
    const PdGramMethods *gram = engine->kind->gram;
    if (gram && gram->round_row_scale) gram->round_row_scale(engine->m, row_scale);
}
