/* The Gram matrix of each cluster, under one weight for each row. Every rank has them all, and only
 * the rows of new columns are computed. */
#include <stdlib.h>

#include "linalg/cost.h"
#include "solvers/block_newton/state.h"

/* An old curvature is kept until iterations have cost this many times what a new one does. */
static const double renewal_ratio = 6;
/* A stiffness over the Gram matrix's diagonal. More would hold a block no better, and lose digits.
 */
static const double greatest_stiffness = 1e6;
/* Keeps a column whose rows have all lost their curvature from making the matrix singular. */
static const double least_diagonal = 1e-30;

/* A row of outputs that the penalty joins gets their mean curvature. Over the classes there is none
 * along a constant, which leaves more to the other directions. */
static void renew_row_scale(const PdNewtonStep *step) {
    const PdIterate *it = step->it;
    int64_t rows = it->fit->space.rows, width = step->width;
    double *scale = step->self->row_scale,
           share = 1 / (double)(width - (width > 1 && it->fit->model->loss->target == PD_CLASSES));
    for (int64_t first = 0; first < it->fit->space.outputs; first += width, scale += rows) {
        pd_zero(rows, scale);
        for (int64_t k = first; k < first + width; k++)
            pd_axpy(rows, share, step->curvature + k * rows, scale);
        for (int64_t i = 0; i < rows; i++) scale[i] = sqrt(scale[i]);
        if (!pd_is_quadratic(it)) pd_round_row_scale(step->columns.engine, scale);
    }
    step->self->before.block_count = 0, step->self->spent = 0;
}

/* Both lists are in order, so one walk finds each block's earlier self, or -1. */
static void find_earlier(const PdBlockNewton *self, int64_t *earlier) {
    const PdClustering *now = &self->now, *before = &self->before;
    for (int b = 0, next = 0; b < now->block_count; b++) {
        const PdCandidateBlock *block = &now->blocks[b], *old = before->blocks + next;
        for (; next < before->block_count &&
               (old->output != block->output ? old->output < block->output : old->id < block->id);
             old++)
            next++;
        earlier[b] = next < before->block_count && old->output == block->output &&
                             old->id == block->id && old->count == block->count
                         ? next
                         : -1;
    }
}

/* The earlier cluster that had most of its blocks, by Boyer and Moore's vote; or NULL. */
static const PdCluster *source_of(const PdBlockNewton *self, const PdCluster *cluster,
                                  const int64_t *earlier) {
    int source = -1, lead = 0;
    for (int b = cluster->first_block; b < cluster->first_block + cluster->blocks; b++) {
        if (earlier[b] < 0) continue;
        int own = self->before.blocks[earlier[b]].cluster;
        if (lead == 0) source = own;
        lead += own == source ? 1 : -1;
    }
    return source < 0 ? NULL : &self->before.clusters[source];
}

/* Lists the cluster's columns with those that its source had first, and copies their products. */
static void copy_known(const PdNewtonStep *step, PdCluster *cluster, const int64_t *earlier) {
    const PdBlockNewton *self = step->self;
    const PdCluster *source = source_of(self, cluster, earlier);
    int64_t *order = step->order + cluster->first, *place = order + self->now.column_count,
            count = cluster->count, last = count;
    for (int b = cluster->first_block; b < cluster->first_block + cluster->blocks; b++) {
        const PdCandidateBlock *block = &self->now.blocks[b],
                               *old = earlier[b] < 0 ? NULL : &self->before.blocks[earlier[b]];
        for (int j = 0; j < block->count; j++) {
            bool is_known = old && &self->before.clusters[old->cluster] == source;
            if (is_known) place[cluster->known] = old->first + j - source->first;
            order[is_known ? cluster->known++ : --last] = block->first + j;
        }
    }
    for (int p = 0; p < cluster->known; p++) {
        const double *from = self->before.gram + source->gram + place[p] * source->count;
        double *to = self->now.gram + cluster->gram + (order[p] - cluster->first) * count;
        for (int q = 0; q < cluster->known; q++) to[order[q] - cluster->first] = from[place[q]];
    }
}

/* Appends this rank's terms of the new rows, each up to the diagonal. */
static double *multiply_new(const PdNewtonStep *step, const PdCluster *cluster, double *message) {
    const PdSpace *space = &step->it->fit->space;
    PdGramMatrix matrix = {space, &step->columns, step->order + cluster->first, cluster->count,
                           .row_scale =
                               step->self->row_scale + (int64_t)cluster->output * space->rows};
    for (int p = cluster->known; p < cluster->count;) {
        PdGramBatch batch = pd_gram_batch(&step->self->products, &matrix, p);
        for (; p < batch.end; message += ++p)
            pd_copy(p + 1, batch.products + (p - batch.first) * batch.stride, message);
    }
    return message;
}

static const double *take_new(const PdNewtonStep *step, const PdCluster *cluster,
                              const double *message) {
    const int64_t *order = step->order + cluster->first;
    double *gram = step->self->now.gram + cluster->gram;
    for (int p = cluster->known; p < cluster->count; p++)
        for (int q = 0; q <= p; q++) {
            int64_t i = order[p] - cluster->first, j = order[q] - cluster->first;
            gram[i * cluster->count + j] = gram[j * cluster->count + i] = *message++;
        }
    return message;
}

static void set_curvature(const PdNewtonStep *step, PdCandidateBlock *block) {
    const PdCluster *cluster = &step->self->now.clusters[block->cluster];
    const double *gram = step->self->now.gram + cluster->gram;
    block->diagonal = least_diagonal;
    for (int64_t j = block->first - cluster->first, end = j + block->count; j < end; j++)
        block->diagonal = pd_fmax(block->diagonal, gram[j * cluster->count + j]);
    block->ridge = block->l2 + step->self->damping * block->diagonal;
    double most = greatest_stiffness * (block->diagonal + block->l2);
    block->stiffness = pd_entries_of(step, block) == 1 ? most
                       : block->l1 == 0                ? 0
                                                       : pd_fmin(most, block->l1 / block->radius);
}

static pardal_code make_room(PdNewtonStep *step, int64_t *entries) {
    PdBlockNewton *self = step->self;
    PdClustering *now = &self->now;
    int widest = 0, most_blocks = 0;
    for (PdCluster *cluster = now->clusters; cluster < now->clusters + now->cluster_count;
         cluster++) {
        cluster->gram = *entries, *entries += (int64_t)cluster->count * cluster->count;
        widest = (int)pd_max(widest, cluster->count);
        most_blocks = (int)pd_max(most_blocks, cluster->blocks);
    }
    now->gram = pd_enlarge(self, &now->gram_room, *entries, sizeof(double));
    pd_enlarge(self, &self->factor_room, pd_max(*entries, pd_place_factors(step)), sizeof(double));
    if (!self->row_scale)
        self->row_scale =
            pd_allocate_reals(&self->arena, pd_length(&step->it->fit->space) / step->width);
    if (!self->factors) {
        int count = step->it->fit->space.outputs / step->width;
        self->factors = pd_allocate(&self->arena, count, sizeof *self->factors);
        self->factor_count = self->factors ? count : 0;
    }
    if (!self->products.cross || widest > self->products.order) {
        pd_gram_rows_reserve(&self->products, step->columns.engine, 2 * (int64_t)widest + 64);
        self->has_grown = true;
    }
    if (most_blocks > self->radial.capacity) {
        int capacity = 2 * most_blocks + 64;
        pd_quadratic_reserve(&self->radial, &self->arena, capacity);
        self->radial.rows = pd_allocate(&self->arena, capacity, sizeof(double *));
        self->radial.diagonal = pd_allocate_reals(&self->arena, capacity);
        self->has_grown = true;
    }
    return pd_agree_on_growth(step);
}

pardal_code pd_find_cluster_grams(PdNewtonStep *step) {
    const PdIterate *it = step->it;
    PdBlockNewton *self = step->self;
    PdClustering *now = &self->now;
    bool is_first = !self->row_scale;
    int64_t entries = 0;
    pardal_code code = make_room(step, &entries);
    if (code) return code;
    if (!pd_is_quadratic(it) || is_first)
        it->fit->model->loss->curvature(&it->fit->rows, it->residual, step->curvature);
    double cost = pd_flop_cost(((double)entries + 12.0 * now->column_count) * it->set->mean_cost) /
                  it->fit->space.parts->size;
    if (is_first || (!pd_is_quadratic(it) && self->spent > renewal_ratio * cost))
        renew_row_scale(step);
    int64_t *earlier = step->order + 2 * (int64_t)now->column_count;
    find_earlier(self, earlier);
    double *message = self->factor_room.at, *end = message;
    for (int c = 0; c < now->cluster_count; c++) {
        copy_known(step, &now->clusters[c], earlier);
        end = multiply_new(step, &now->clusters[c], end);
    }
    pd_sum(it->fit->space.parts, message, end - message);
    const double *next = message;
    for (int c = 0; c < now->cluster_count; c++) next = take_new(step, &now->clusters[c], next);
    for (int b = 0; b < now->block_count; b++) set_curvature(step, &now->blocks[b]);
    pd_carry_factors(step, earlier);
    return PARDAL_OK;
}
