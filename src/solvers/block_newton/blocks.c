/* Which blocks a step may move, and how they are cut into clusters. */
#include <stdlib.h>

#include "base/mix.h"
#include "base/selection.h"
#include "linalg/cost.h"
#include "solvers/block_newton/state.h"

/* A block at 0 is a candidate within this share of its threshold. At once, the candidates may grow
 * by the second share of the support. */
static const double joining_ratio = 0.995, growth_share = 0.3;
enum { FEWEST_JOINING = 16 };
/* The columns of a cluster, unless one block has more. */
enum { SMALLEST_CLUSTER = 16, LARGEST_CLUSTER = 64 };
/* Iterations that a step is expected to take before any has been seen, as in the forecast. */
static const double first_forecast[2] = {14, 4};
/* The share of the candidates that is new in a step. */
static const double new_share = 0.03;
/* Of the cost of a new factor, what updating one takes. */
static const double updating_share = 0.3;

/* The intercept and the covariates count as blocks with no penalty. */
static int64_t count_blocks(const PdNewtonStep *step) {
    const PdSet *set = step->it->set;
    return pd_set_blocks(set)->count +
           (pd_coefficients(set) - pd_coefficients_in_blocks(set)) / step->width;
}

static int64_t first_entry(const PdNewtonStep *step, int64_t g) {
    const PdBlocks *blocks = pd_set_blocks(step->it->set);
    return g < blocks->count
               ? pd_block_start(blocks->start, g)
               : pd_coefficients_in_blocks(step->it->set) + (g - blocks->count) * step->width;
}

/* Leaves in `ratio` each block's share of its threshold, if that is near; -1 if it must be taken.
 */
static PdCut score_blocks(const PdNewtonStep *step, double *ratio, int64_t *most) {
    const PdIterate *it = step->it;
    const PdBlocks *blocks = pd_set_blocks(it->set);
    enum { SUPPORT, NEAR };
    double counts[2] = {0};
    it->fit->model->penalty->polar(blocks, it->At_alpha, ratio);
    for (int64_t g = 0, count = count_blocks(step); g < count; g++) {
        bool is_taken = g >= blocks->count || blocks->l1[g] == 0;
        for (int64_t j = first_entry(step, g), end = first_entry(step, g + 1); j < end && !is_taken;
             j++)
            is_taken = it->w[j] != 0;
        double share = is_taken ? 0 : ratio[g] / (it->task.lambda * blocks->l1[g]);
        ratio[g] = is_taken ? -1 : share > joining_ratio ? share : 0;
        counts[SUPPORT] += is_taken, counts[NEAR] += ratio[g] > 0;
    }
    *most = (int64_t)(counts[SUPPORT] + counts[NEAR]);
    pd_sum(it->fit->space.copies, counts, 2);
    double wanted = growth_share * counts[SUPPORT] + FEWEST_JOINING;
    return counts[NEAR] > wanted
               ? pd_find_cut(it->fit->space.copies, ratio, count_blocks(step), (int64_t)wanted)
               : (PdCut){joining_ratio, joining_ratio, 0};
}

static int by_output_and_id(const void *left, const void *right) {
    const PdCandidateBlock *a = left, *b = right;
    return a->output != b->output ? a->output - b->output : (a->id > b->id) - (a->id < b->id);
}

static void list_blocks(const PdNewtonStep *step, const double *ratio, PdCut cut) {
    const PdIterate *it = step->it;
    const PdBlocks *blocks = pd_set_blocks(it->set);
    PdClustering *now = &step->self->now;
    int64_t outputs = pd_set_outputs(it->set);
    now->block_count = now->column_count = 0;
    for (int64_t g = 0, count = count_blocks(step); g < count; g++) {
        if (ratio[g] == 0 || (ratio[g] > 0 && !pd_passes_cut(&cut, ratio[g]))) continue;
        int64_t entry = first_entry(step, g);
        int columns = (int)((first_entry(step, g + 1) - entry) / step->width);
        if (columns == 1 && it->set->part.norm_squared[entry / outputs] == 0) continue;
        now->blocks[now->block_count++] =
            (PdCandidateBlock){.id = it->set->part.id[entry / outputs],
                               .output = (int)(entry % outputs),
                               .entry = entry,
                               .count = columns,
                               .l1 = g < blocks->count ? it->task.lambda * blocks->l1[g] : 0,
                               .l2 = g < blocks->count ? it->task.lambda * blocks->l2[g] : 0};
    }
    qsort(now->blocks, (size_t)now->block_count, sizeof *now->blocks, by_output_and_id);
    for (int b = 0; b < now->block_count; b++)
        now->blocks[b].first = now->column_count, now->column_count += now->blocks[b].count;
}

/* Whether one cluster for each output is cheaper than the iterations that many small ones take. */
static void choose_way(PdNewtonStep *step) {
    const PdIterate *it = step->it;
    const PdSpace *space = &it->fit->space;
    PdBlockNewton *self = step->self;
    double totals[] = {self->now.column_count, self->now.block_count};
    pd_sum(space->copies, totals, 2);
    double ranks = it->fit->comm->size, width = step->width, clusters = space->outputs / width,
           columns = totals[0] / space->copies->size / clusters,
           blocks = totals[1] / space->copies->size / clusters,
           entries = totals[0] * it->set->mean_cost / ranks;
    bool has_turns = width > 1 || totals[0] > totals[1];
    step->product_cost = 2 * pd_stream_cost(entries) + pd_flop_cost(4 * entries * (width - 1)) +
                         4.0 * space->m * space->outputs / space->parts->size +
                         2 * pd_allreduce_cost(it->fit->comm->size, totals[0] * width);
    if (self->forecast[0] == 0) pd_copy(2, first_forecast, self->forecast);
    double turns = ceil(clusters / space->parts->size), square = has_turns * columns * columns,
           solve = pd_stream_cost(2 * square + blocks * blocks) + pd_flop_cost(4 * square * width),
           iterations = pd_is_quadratic(it) && space->copies->size == 1
                            ? 0
                            : fmin(self->forecast[1],
                                   self->forecast[0] * first_forecast[1] / first_forecast[0]),
           factors = has_turns || it->set->mean_l2 > 0 ? 1 : updating_share,
           direct = turns * (has_turns * 4 * pd_factor_cost(columns) +
                             factors * pd_factor_cost(blocks) + (2 + iterations) * solve) +
                    pd_flop_cost(2 * new_share * columns * entries) +
                    pd_stream_cost(2 * clusters * columns * columns) +
                    iterations * step->product_cost;
    double bytes = sizeof(double) * columns * columns * 1.5 * (2 * clusters + 3 * turns);
    step->is_direct =
        direct <= self->forecast[0] * step->product_cost && bytes <= it->newton->memory;
}

/* A cut follows from the block before it, so most clusters outlast a change of the candidates. */
static bool ends_cluster(const PdNewtonStep *step, const PdCluster *cluster,
                         const PdCandidateBlock *next) {
    if (next->output != cluster->output) return true;
    if (step->is_direct || cluster->count < SMALLEST_CLUSTER) return false;
    return cluster->count + next->count > LARGEST_CLUSTER ||
           (int)(pd_mix(0, (uint64_t)next[-1].id) % SMALLEST_CLUSTER) < next[-1].count;
}

static void cut_into_clusters(const PdNewtonStep *step) {
    PdClustering *now = &step->self->now;
    now->cluster_count = 0;
    for (int b = 0; b < now->block_count; b++) {
        PdCandidateBlock *block = &now->blocks[b];
        if (b == 0 || ends_cluster(step, &now->clusters[now->cluster_count - 1], block))
            now->clusters[now->cluster_count++] =
                (PdCluster){.first_block = b, .first = block->first, .output = block->output};
        PdCluster *cluster = &now->clusters[block->cluster = now->cluster_count - 1];
        cluster->blocks++, cluster->count += block->count;
    }
}

static void allocate_vectors(PdNewtonStep *step) {
    enum { FIGURES = 8 };
    PdBlockNewton *self = step->self;
    int64_t columns = self->now.column_count;
    double **vectors[] = {&step->direction, &step->step,  &step->slope,   &step->residual,
                          &step->search,    &step->spare, &step->product, &step->message};
    int64_t count = sizeof vectors / sizeof *vectors,
            each = (step->length = columns * step->width) + FIGURES;
    double *all = pd_enlarge(self, &self->vector_room, count * each + columns, sizeof(double));
    for (int64_t k = 0; k < count && all; k++) *vectors[k] = all + k * each;
    step->order = pd_enlarge(self, &self->index_room, 3 * columns, sizeof(int64_t));
    step->columns = (PdColumns){step->it->set->part.columns.engine, columns,
                                pd_enlarge(self, &self->column_room, columns, sizeof(PdColumn))};
}

/* A block at 0 points where its gradient does. */
static void describe_block(const PdNewtonStep *step, PdCandidateBlock *block) {
    const PdIterate *it = step->it;
    const PdBlocks *blocks = pd_set_blocks(it->set);
    int64_t count = pd_entries_of(step, block), offset = pd_offset_of(step, block);
    const double *w = it->w + block->entry, *c = it->At_alpha + block->entry;
    double *u = step->direction + offset;
    bool is_bounded = blocks->lower && block->entry < pd_coefficients_in_blocks(it->set);
    pd_zero(count, u);
    if (block->l1 > 0) {
        block->radius = count == 1 ? fabs(*w) : sqrt(pd_dot(count, w, w));
        const double *along = block->radius > 0 ? w : c;
        double length = block->radius > 0 ? block->radius : sqrt(pd_dot(count, c, c));
        for (int64_t j = 0; j < count; j++)
            u[j] = count == 1 ? copysign(1, *along) : along[j] / length;
        block->upper = is_bounded ? pd_reach(blocks, block->entry, *u) : INFINITY;
    } else if (count == 1) {
        *u = 1, block->radius = *w;
        block->lower = is_bounded ? -pd_reach(blocks, block->entry, -1) : -INFINITY;
        block->upper = is_bounded ? pd_reach(blocks, block->entry, 1) : INFINITY;
    }
    block->next = block->radius, block->sign = *u, block->heir = -1;
    for (int64_t j = 0; j < count; j++)
        step->slope[offset + j] = c[j] - block->l1 * u[j] - block->l2 * w[j];
    for (int j = 0; j < block->count; j++)
        step->columns.at[block->first + j] =
            it->set->part.columns.at[block->entry / pd_set_outputs(it->set) + j];
}

pardal_code pd_choose_blocks(PdNewtonStep *step) {
    PdIterate *it = step->it;
    PdBlockNewton *self = step->self;
    PdClustering spare = self->before, *now = &self->now;
    self->before = *now, *now = spare;
    step->width = it->fit->model->traits.is_separable ? 1 : it->fit->space.outputs;
    int64_t most = 0;
    PdCut cut = score_blocks(step, it->block_work, &most);
    now->block_count = 0;
    now->blocks = pd_enlarge(self, &now->block_room, most, sizeof *now->blocks);
    now->clusters = pd_enlarge(self, &now->cluster_room, most, sizeof *now->clusters);
    pardal_code code = pd_agree_on_growth(step);
    if (code) return code;
    list_blocks(step, it->block_work, cut);
    choose_way(step);
    cut_into_clusters(step);
    allocate_vectors(step);
    code = pd_agree_on_growth(step);
    for (int b = 0; b < now->block_count && !code; b++) describe_block(step, &now->blocks[b]);
    return code;
}
