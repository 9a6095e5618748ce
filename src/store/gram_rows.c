#include "store/gram_rows.h"

#include "store/kinds/cross.h"

pardal_code pd_gram_rows_reserve(PdGramRows *self, PdEngine *engine, int64_t order) {
    pd_arena_free(&self->arena);
    self->cross = pd_take(&self->arena, 1, sizeof *self->cross);
    if (self->cross) pd_cross_take(self->cross, &self->arena, engine, order);
    return self->arena.code;
}

double pd_gram_rows_bytes(PdFormat format, double rows) {
    /* The weights; and a kind's own counts, and its batch of columns by row. */
    static const double own_vectors = 5;
    return PD_CACHED_BYTES +
           sizeof(double) * rows * (1 + own_vectors * pd_format_has_own_gram(format));
}

void pd_gram_rows_begin(PdGramRows *self, const PdGramMatrix *matrix, int first) {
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
    pd_scale(cross->right.count * cross->stride, factor, cross->products);
    pd_sum_later(matrix->space, cross->products, cross->right.count * cross->stride);
}

int pd_gram_rows_finish(const PdGramRows *self, const PdGramMatrix *matrix) {
    const PdCross *cross = self->cross;
    int64_t first = cross->first_skewed, end = cross->left.count;
    for (int64_t p = first; p < end; p++) {
        const double *products = cross->products + (p - first) * cross->stride;
        matrix->diagonal[p] = products[p];
        if (matrix->rows[p]) pd_copy(p + 1, products, matrix->rows[p]);
    }
    for (int64_t q = 0; q < end; q++)
        for (int64_t p = pd_max(first, q); p < end && matrix->rows[q]; p++)
            matrix->rows[q][p] = cross->products[(p - first) * cross->stride + q];
    return (int)end;
}

void pd_round_row_scale(const PdEngine *engine, double *row_scale) {
    const PdGramMethods *gram = engine->kind->gram;
    if (gram && gram->round_row_scale) gram->round_row_scale(engine->m, row_scale);
}
