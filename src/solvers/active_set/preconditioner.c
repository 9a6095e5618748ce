#include "solvers/active_set/preconditioner.h"

#include <stdlib.h>

#include "base/exchange.h"

enum { BLOCK = PD_PRECONDITIONER_BLOCK, TRIANGLE = BLOCK * (BLOCK + 1) / 2 };
/* Added to the diagonal, as a share of it. A longer step along two equal columns would only carry
 * one of them far past its kink. */
static const double damping = 1e-4;

static int64_t block_count(int count) {
    return (count + BLOCK - 1) / BLOCK;
}

static int64_t row_start(int64_t row) {
    return row * (row + 1) / 2;
}

PdPreconditioner pd_preconditioner_allocate(PdArena *arena, const PdGramMatrix *gram,
                                            const int64_t *id) {
    int64_t blocks = block_count(gram->count);
    PdPreconditioner self = {gram->count,
                             pd_allocate(arena, gram->count, sizeof(int)),
                             pd_allocate_integers(arena, gram->count),
                             pd_allocate_reals(arena, blocks * TRIANGLE),
                             pd_allocate_reals(arena, blocks * TRIANGLE),
                             pd_allocate(arena, blocks, sizeof(uint32_t))};
    struct {
        int64_t id, index;
    } *keys = pd_allocate(arena, gram->count, sizeof *keys);
    if (!keys) return self;
    for (int p = 0; p < self.count; p++) keys[p].id = id[p], keys[p].index = p;
    qsort(keys, (size_t)self.count, sizeof *keys, pd_compare_integers);
    for (int k = 0; k < self.count; k++)
        self.index[k] = (int)keys[k].index, self.column[k] = gram->order[keys[k].index];
    pd_free(arena, keys);
    return self;
}

void pd_preconditioner_fill(const PdPreconditioner *self, PdGramRows *products,
                            const PdGramMatrix *gram) {
    for (int64_t b = 0; b < block_count(self->count); b++) {
        PdGramMatrix block = *gram;
        block.order = self->column + b * BLOCK,
        block.count = (int)pd_min(BLOCK, self->count - b * BLOCK);
        PdGramBatch batch = pd_gram_batch(products, &block, 0);
        for (int64_t i = 0; i < block.count; i++)
            pd_copy(i + 1, batch.products + i * batch.stride,
                    self->blocks + b * TRIANGLE + row_start(i));
    }
    pd_sum(gram->space->parts, self->blocks, block_count(self->count) * TRIANGLE);
    for (int64_t k = 0; k < self->count; k++)
        gram->diagonal[self->index[k]] =
            self->blocks[k / BLOCK * TRIANGLE + row_start(k % BLOCK + 1) - 1];
}

static int list_members(uint32_t members, int *listed) {
    int count = 0;
    for (; members; members &= members - 1) listed[count++] = __builtin_ctz(members);
    return count;
}

/* Each diagonal entry of the factor is kept as its inverse. */
static bool factor_block(const PdPreconditioner *self, int64_t b, const double *ridge) {
    const double *block = self->blocks + b * TRIANGLE;
    double *factor = self->factors + b * TRIANGLE;
    int listed[BLOCK], count = list_members(self->members[b], listed);
    for (int i = 0; i < count; i++) {
        const double *from = block + row_start(listed[i]);
        double *row = factor + row_start(i);
        for (int k = 0; k < i; k++) {
            const double *above = factor + row_start(k);
            row[k] = (from[listed[k]] - pd_dot(k, row, above)) * above[k];
        }
        double pivot = (1 + damping) * from[listed[i]] + ridge[self->index[b * BLOCK + listed[i]]] -
                       pd_dot(i, row, row);
        if (!(pivot > 0)) return false;
        row[i] = 1 / sqrt(pivot);
    }
    return true;
}

bool pd_preconditioner_follow(const PdPreconditioner *self, const double *ridge,
                              const double *sign) {
    for (int64_t b = 0; b < block_count(self->count); b++) {
        uint32_t members = 0;
        for (int64_t k = b * BLOCK; k < pd_min(self->count, (b + 1) * BLOCK); k++)
            members |= (uint32_t)(sign[self->index[k]] != 0) << k % BLOCK;
        if (members == self->members[b]) continue;
        self->members[b] = members;
        if (!factor_block(self, b, ridge)) return false;
    }
    return true;
}

void pd_precondition(const PdPreconditioner *self, const double *residual, double *out) {
    for (int64_t b = 0; b < block_count(self->count); b++) {
        const double *factor = self->factors + b * TRIANGLE;
        const int *index = self->index + b * BLOCK;
        int listed[BLOCK], count = list_members(self->members[b], listed);
        double x[BLOCK] = {0};
        for (int i = 0; i < count; i++) {
            const double *row = factor + row_start(i);
            x[i] = (residual[index[listed[i]]] - pd_dot(i, row, x)) * row[i];
        }
        for (int i = count - 1; i >= 0; i--) {
            const double *row = factor + row_start(i);
            pd_axpy(i, -(out[index[listed[i]]] = x[i] * row[i]), row, x);
        }
    }
}
