#include "screening/sweep_chunk.h"

#include <float.h>

#include "base/vector.h"
#include "store/disk.h"
#include "store/refill.h"

/* A tile holds this many times the columns that are fetched ahead. */
enum { LEADS_PER_TILE = 4 };
/* More than the rounding of a ratio. */
static const double ratio_rounding = 1e-9;
/* Products with many vectors at once are about this many times as fast, for each vector. */
enum { GAIN_OF_MANY = 3 };
/* A ratio's slope in -log lambda is measured over at most this many dual candidates. It would be
 * the ratio itself if the product stood still; this much is added for what a straight line cannot
 * foresee. */
enum { SLOPE_DUAL_CANDIDATES = 4 };
static const double unforeseen_slope = 0.2;

int64_t pd_part_of_sweep(const PdSweep *sweep, int part, int parts) {
    int64_t blocks = pd_block_count(sweep->problem),
            chunks = (blocks + sweep->step - 1) / sweep->step;
    return pd_min(blocks, chunks * part / parts * sweep->step);
}

PdChunk pd_chunk_allocate(PdArena *arena, const PdSweep *sweep, int64_t capacity) {
    PdChunk chunk = {.sweep = sweep,
                     .capacity = capacity,
                     .first_pass = pd_first_pass_allocate(arena, sweep->screen)};
    chunk.columns = pd_columns_allocate(arena, sweep->screen->engine, capacity);
    chunk.doubtful = pd_columns_allocate(arena, sweep->screen->engine, capacity);
    chunk.start = pd_allocate_integers(arena, capacity + 1);
    chunk.doubtful_place = pd_allocate_integers(arena, capacity);
    double **lists[] = {&chunk.l1,
                        &chunk.l2,
                        &chunk.lower,
                        &chunk.upper,
                        &chunk.inverse_weight,
                        &chunk.ratio,
                        &chunk.ratio_radius,
                        &chunk.earlier_ratio,
                        &chunk.work,
                        &chunk.open_products};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++)
        *lists[i] = pd_allocate_reals(arena, capacity);
    chunk.products = pd_allocate_reals(arena, capacity * sweep->vectors.count);
    chunk.radius = pd_allocate_reals(arena, capacity * sweep->vectors.count);
    chunk.exact = pd_allocate_reals(arena, capacity * sweep->vectors.count);
    chunk.wide = pd_allocate_reals(arena, 3 * sweep->widest_block * sweep->model->outputs);
    chunk.in_doubt = pd_allocate(arena, capacity * (sweep->count + 1), sizeof(bool));
    chunk.infeasibility = pd_allocate(arena, sweep->count, sizeof *chunk.infeasibility);
    return chunk;
}

static int64_t local_column(const PdChunk *chunk, int64_t j) {
    return pd_column_at(chunk->sweep->problem, chunk->first_place + j);
}

static void describe_blocks(PdChunk *chunk, int64_t first, int64_t end) {
    const PdProblem *problem = chunk->sweep->problem;
    const PdModel *model = chunk->sweep->model;
    bool uniform = !problem->groups.start && !problem->penalty_weights;
    int64_t known = uniform ? chunk->blocks.count : 0;
    chunk->first_block = first;
    chunk->first_place = pd_first_place(problem, first);
    chunk->blocks = (PdBlocks){end - first, model->traits.is_separable ? NULL : chunk->start,
                               chunk->l1, chunk->l2, .group_l1_ratio = model->group_l1_ratio};
    for (int64_t g = known; g < end - first; g++) {
        double weight = pd_block_weight(problem, first + g);
        chunk->l1[g] = weight * (model->l1 / model->threshold);
        chunk->l2[g] = weight * (model->l2 / model->threshold);
        chunk->inverse_weight[g] = weight > 0 ? fmin(1 / weight, DBL_MAX) : 0;
        chunk->start[g + 1] = pd_first_place(problem, first + g + 1) - chunk->first_place;
    }
}

static bool is_first_of_fit(const PdSweep *sweep, int dual_candidate) {
    return dual_candidate == 0 || sweep->dual_candidates[dual_candidate - 1].fit !=
                                      sweep->dual_candidates[dual_candidate].fit;
}

static void find_units(PdChunk *chunk, int64_t first, int64_t end) {
    const PdSweep *sweep = chunk->sweep;
    for (int p = 0; p < sweep->count; p++) {
        const PdDualCandidate *dual_candidate = &sweep->dual_candidates[p];
        if (!dual_candidate->scores->unit || dual_candidate->scores->swept ||
            !is_first_of_fit(sweep, p))
            continue;
        for (int64_t j = first; j < end; j++) {
            int64_t local = local_column(chunk, j);
            PdColumn column =
                pd_refill_column(dual_candidate->scores->a, local, chunk->columns.at[j]);
            dual_candidate->scores->unit[local] =
                pd_column_shape(dual_candidate->fit, sweep->screen->engine, column, true).unit;
        }
    }
}

/* Does all that needs a column's entries while a few columns are in the nearest caches. */
static void read_columns(PdChunk *chunk, int64_t width, bool products) {
    const PdSweep *sweep = chunk->sweep;
    int64_t step =
        sweep->is_first_pass || sweep->finds_units ? LEADS_PER_TILE * sweep->screen->lead : width;
    for (int64_t first = 0; first < width; first += step) {
        pd_screen_list(chunk->screen, chunk->shown_at + first, pd_min(step, width - first),
                       &chunk->columns);
        PdColumns tile = pd_columns_slice(&chunk->columns, first, step);
        if (sweep->is_first_pass)
            pd_screen_first_pass(chunk->screen, chunk->shown_at + first, &tile, &chunk->first_pass);
        pd_zero_search_add(&sweep->zeros, &tile,
                           (PdRun){sweep->problem->groups.columns, chunk->first_place + first, 0});
        if (sweep->finds_units) find_units(chunk, first, first + tile.count);
        if (products)
            pd_columns_serial_dots(&tile, &sweep->vectors, chunk->products + first,
                                   chunk->capacity);
    }
}

static void set_bounds(PdChunk *chunk, const PdDualCandidate *dual_candidate) {
    for (int64_t j = 0; j < pd_block_start(chunk->blocks.start, chunk->blocks.count); j++) {
        int64_t local = local_column(chunk, j);
        PdInterval bounds = pd_column_bounds(chunk->sweep->model, local);
        double unit = dual_candidate->scores->unit && dual_candidate->scores->unit[local] > 0
                          ? dual_candidate->scores->unit[local]
                          : 1;
        chunk->lower[j] = bounds.lower / unit, chunk->upper[j] = bounds.upper / unit;
    }
    chunk->blocks.lower = chunk->lower, chunk->blocks.upper = chunk->upper;
}

/* Of dual candidate p's first output, in `products` or `radius`. */
static int64_t place_of(const PdChunk *chunk, int p) {
    return (int64_t)p * chunk->sweep->model->outputs * chunk->capacity;
}

/* With many outputs, a column counts by the norm of its products in the directions that are open:
 * their length if the penalty joins them, and else the largest. */
static void join_outputs(const PdChunk *chunk, const double *products, double inverse,
                         bool heeds_bounds, double *restrict norms) {
    const PdModel *model = chunk->sweep->model;
    int64_t width = pd_block_start(chunk->blocks.start, chunk->blocks.count);
    double *restrict open = chunk->open_products;
    pd_zero(width, norms);
    for (int k = 0; k < model->outputs; k++, products += chunk->capacity) {
        for (int64_t j = 0; j < width && heeds_bounds; j++)
            open[j] = pd_reach(&chunk->blocks, j, products[j]) > 0 ? products[j] : 0;
        const double *c = heeds_bounds ? open : products;
        if (model->traits.is_separable)
            for (int64_t j = 0; j < width; j++) norms[j] = pd_fmax(norms[j], fabs(c[j]) * inverse);
        else
            for (int64_t j = 0; j < width; j++) norms[j] += c[j] * inverse * (c[j] * inverse);
    }
    for (int64_t j = 0; j < width && !model->traits.is_separable; j++) norms[j] = sqrt(norms[j]);
}

static double unit_of(const PdChunk *chunk, int p, int64_t j) {
    const double *unit = chunk->sweep->dual_candidates[p].scores->unit;
    return unit ? unit[local_column(chunk, j)] : 1;
}

/* Leaves the products in `work`, over lambda and the model's threshold. An error may have either
 * sign, so the ratios of radii heed no bounds. */
static void find_ratios(PdChunk *chunk, int p, bool are_radii, double *ratio) {
    const PdDualCandidate *dual_candidate = &chunk->sweep->dual_candidates[p];
    const PdModel *model = chunk->sweep->model;
    const double *products = (are_radii ? chunk->radius : chunk->products) + place_of(chunk, p);
    int64_t width = pd_block_start(chunk->blocks.start, chunk->blocks.count);
    /* Divided first, so that a group's squares stay in range. */
    double inverse = 1 / (dual_candidate->lambda * model->threshold), *scaled = chunk->work;
    chunk->blocks.lower = chunk->blocks.upper = NULL;
    if (model->traits.is_bounded && !are_radii) set_bounds(chunk, dual_candidate);
    if (model->outputs > 1) {
        join_outputs(chunk, products, inverse, chunk->blocks.lower != NULL, scaled);
        chunk->blocks.lower = chunk->blocks.upper = NULL;
    } else {
        for (int64_t j = 0; j < width; j++) scaled[j] = products[j] * inverse;
    }
    for (int64_t j = 0; j < width && dual_candidate->scores->unit; j++) {
        double unit = dual_candidate->scores->unit[local_column(chunk, j)];
        scaled[j] = unit > 0 ? scaled[j] * unit : 0;
    }
    model->penalty->polar(&chunk->blocks, scaled, ratio);
    const double *inverse_weight = chunk->inverse_weight;
    for (int64_t g = 0; g < chunk->blocks.count; g++)
        ratio[g] = inverse_weight[g] > 0 ? ratio[g] * inverse_weight[g] : 0;
}

/* Marks the blocks whose estimate could affect the certificate, and returns how many. */
static int64_t find_doubts(PdChunk *chunk, int p) {
    const PdSweep *sweep = chunk->sweep;
    const PdPenaltyTraits *traits = &sweep->model->traits;
    find_ratios(chunk, p, false, chunk->ratio);
    find_ratios(chunk, p, true, chunk->ratio_radius);
    /* The lasso needs only the largest ratio, and soft constraints all that are broken. A fit's
     * first sweep is for its lambda_max, and 1 means nothing there. */
    double harmless = chunk->infeasibility[p].largest_ratio, surest = 0;
    if (sweep->dual_candidates[p].scores->swept)
        harmless = traits->has_soft_constraints ? traits->is_sparse : pd_fmax(1, harmless);
    /* The chunk's best lower bound serves as well as an exact ratio. */
    bool may_put_off = chunk->screen->a->disk != NULL;
    for (int64_t g = 0; g < chunk->blocks.count && (harmless == 0 || may_put_off); g++)
        surest = pd_fmax(surest, chunk->ratio[g] - chunk->ratio_radius[g]);
    if (may_put_off)
        chunk->infeasibility[p].largest_ratio =
            pd_fmax(chunk->infeasibility[p].largest_ratio, surest * (1 - ratio_rounding));
    if (sweep->dual_candidates[p].scores->swept && traits->has_soft_constraints) surest = 0;
    harmless = pd_fmax(harmless, surest * (1 - ratio_rounding));
    bool *in_doubt = chunk->in_doubt + p * chunk->capacity;
    int64_t count = 0;
    for (int64_t g = 0; g < chunk->blocks.count; g++)
        count += in_doubt[g] = !(chunk->ratio[g] + chunk->ratio_radius[g] < harmless);
    return count;
}

/* Replaces the estimates of the marked blocks by exact products, for the dual candidates from
 * `first`. */
static void settle(PdChunk *chunk, const bool *in_doubt, const PdVectors *vectors, int first) {
    const PdSweep *sweep = chunk->sweep;
    PdColumns *doubtful = &chunk->doubtful;
    doubtful->count = 0;
    for (int64_t g = 0; g < chunk->blocks.count; g++)
        for (int64_t j = pd_block_start(chunk->blocks.start, g);
             in_doubt[g] && j < pd_block_start(chunk->blocks.start, g + 1); j++) {
            chunk->doubtful_place[doubtful->count] = j;
            pd_screen_list(chunk->screen, chunk->shown_at + j, 1, doubtful);
        }
    if (doubtful->count == 0) return;
    for (int64_t k = 0; k < doubtful->count && sweep->refills; k++)
        doubtful->at[k] =
            pd_refill_column(sweep->dual_candidates[first].scores->a,
                             local_column(chunk, chunk->doubtful_place[k]), doubtful->at[k]);
    pd_columns_serial_dots(doubtful, vectors, chunk->exact, chunk->capacity);
    for (int64_t v = 0; v < vectors->count; v++)
        for (int64_t k = 0; k < doubtful->count; k++)
            chunk->products[place_of(chunk, first) + v * chunk->capacity +
                            chunk->doubtful_place[k]] = chunk->exact[v * chunk->capacity + k];
    if (!sweep->reads_all) chunk->columns_reread += doubtful->count;
}

static void add_conjugate(PdChunk *chunk, int p, const PdBlocks *blocks, int64_t g, const double *c,
                          double polar) {
    const PdDualCandidate *dual_candidate = &chunk->sweep->dual_candidates[p];
    const PdModel *model = chunk->sweep->model;
    double scale = dual_candidate->lambda * model->threshold;
    PdConjugate block =
        model->penalty->conjugate(blocks, g, c, polar, dual_candidate->fit->null_loss / scale);
    pd_add_conjugate(&chunk->infeasibility[p], (PdConjugate){scale * block.cost, block.ratio});
}

/* The same with many outputs, for which it takes all of block g's products. */
static void add_wide_conjugate(PdChunk *chunk, int p, int64_t g) {
    const PdModel *model = chunk->sweep->model;
    int64_t count = 0, room = chunk->sweep->widest_block * model->outputs;
    double inverse = 1 / (chunk->sweep->dual_candidates[p].lambda * model->threshold),
           *c = chunk->wide, *lower = c + room, *upper = lower + room, polar = 0;
    for (int64_t j = pd_block_start(chunk->blocks.start, g);
         j < pd_block_start(chunk->blocks.start, g + 1); j++) {
        const double *products = chunk->products + place_of(chunk, p) + j;
        double unit = unit_of(chunk, p, j);
        for (int64_t k = 0; k < model->outputs; k++, count++) {
            c[count] = unit > 0 ? products[k * chunk->capacity] * inverse * unit : 0;
            lower[count] = chunk->lower[j], upper[count] = chunk->upper[j];
        }
    }
    int64_t size = model->traits.is_separable ? 1 : count;
    for (int64_t first = 0; first < count; first += size) {
        PdBlocks block = {1,
                          size > 1 ? (int64_t[]){0, size} : NULL,
                          chunk->l1 + g,
                          chunk->l2 + g,
                          .lower = model->traits.is_bounded ? lower + first : NULL,
                          .upper = upper + first};
        model->penalty->polar(&block, c + first, &polar);
        if (polar > chunk->l1[g]) add_conjugate(chunk, p, &block, 0, c + first, polar);
    }
}

static void tally(PdChunk *chunk, int p) {
    const PdDualCandidate *dual_candidate = &chunk->sweep->dual_candidates[p];
    const double *ratio = chunk->ratio;
    const PdModel *model = chunk->sweep->model;
    double largest = chunk->infeasibility[p].largest_ratio;
    double *scores = dual_candidate->scores->ratio + chunk->first_block;
    int64_t count = chunk->blocks.count;
    if (is_first_of_fit(chunk->sweep, p)) pd_zero(count, scores);
#pragma omp simd reduction(max : largest)
    for (int64_t g = 0; g < count; g++) {
        scores[g] = pd_fmax(scores[g], ratio[g]);
        largest = pd_fmax(largest, ratio[g]);
    }
    chunk->infeasibility[p].largest_ratio = largest;
    for (int64_t g = 0; g < count && model->traits.has_soft_constraints; g++) {
        if (ratio[g] <= model->traits.is_sparse) continue;
        if (model->outputs > 1)
            add_wide_conjugate(chunk, p, g);
        else
            add_conjugate(chunk, p, &chunk->blocks, g, chunk->work,
                          ratio[g] / chunk->inverse_weight[g]);
    }
}

/* Near copies of the support stay close to the threshold for ever, and would crowd the working set.
 * So along a path, a block that does not violate is scored by how soon it will. */
static void score_by_trend(PdChunk *chunk, int p) {
    const PdSweep *sweep = chunk->sweep;
    const PdDualCandidate *last = &sweep->dual_candidates[p];
    int earlier = p;
    while (earlier > p - SLOPE_DUAL_CANDIDATES && !is_first_of_fit(sweep, earlier)) earlier--;
    if (!(sweep->dual_candidates[earlier].lambda > last->lambda)) return;
    find_ratios(chunk, earlier, false, chunk->earlier_ratio);
    double *scores = last->scores->ratio + chunk->first_block,
           per_step = 1 / log(sweep->dual_candidates[earlier].lambda / last->lambda);
    const double *ratio = chunk->ratio, *before = chunk->earlier_ratio;
    for (int64_t g = 0; g < chunk->blocks.count; g++) {
        double slope = pd_fmax((ratio[g] - before[g]) * per_step, 0) + unforeseen_slope;
        scores[g] = scores[g] > 0 && scores[g] < 1 ? slope / (slope + 1 - ratio[g]) : scores[g];
    }
}

/* A block that is not in memory counts for nothing now, and is swept again once it is fetched. */
static void put_off_if_lacking(PdChunk *chunk, int64_t g) {
    const PdSweep *sweep = chunk->sweep;
    int64_t first = pd_block_start(chunk->blocks.start, g),
            end = pd_block_start(chunk->blocks.start, g + 1), j = first;
    while (j < end && pd_is_in_memory(chunk->screen->a, local_column(chunk, j))) j++;
    if (j == end) return;
    sweep->put_off[chunk->first_block + g] = true;
    for (int p = 0; p <= sweep->count; p++) chunk->in_doubt[p * chunk->capacity + g] = false;
    for (int v = 0; v < sweep->vectors.count; v++)
        pd_zero(end - first, chunk->products + v * chunk->capacity + first);
}

/* Along a path the dual candidates share most of their doubts, which are their support. */
static void settle_doubts(PdChunk *chunk) {
    const PdSweep *sweep = chunk->sweep;
    bool *for_any = chunk->in_doubt + sweep->count * chunk->capacity;
    int64_t doubts = 0, blocks = 0;
    memset(for_any, 0, (size_t)chunk->blocks.count * sizeof *for_any);
    for (int p = 0; p < sweep->count; p++) {
        doubts += find_doubts(chunk, p);
        for (int64_t g = 0; g < chunk->blocks.count; g++)
            for_any[g] |= chunk->in_doubt[p * chunk->capacity + g];
    }
    for (int64_t g = 0; g < chunk->blocks.count; g++) blocks += for_any[g];
    for (int64_t g = 0; g < chunk->blocks.count && chunk->screen->a->disk; g++)
        if (for_any[g]) put_off_if_lacking(chunk, g);
    if (!sweep->refills &&
        (sweep->model->outputs > 1 || blocks * sweep->count <= GAIN_OF_MANY * doubts)) {
        settle(chunk, for_any, &sweep->vectors, 0);
        return;
    }
    for (int p = 0; p < sweep->count; p++) {
        PdVectors theta = pd_one_vector(&sweep->vectors, sweep->screen->engine, p);
        settle(chunk, chunk->in_doubt + p * chunk->capacity, &theta, p);
    }
}

/* Bounds are widened for a fit with its own means. With no bounds, all its columns are in doubt. */
static void allow_for_own_fills(PdChunk *chunk, int64_t width, bool screened) {
    const PdSweep *sweep = chunk->sweep;
    PdRun columns = {sweep->problem->groups.columns, chunk->first_place, width};
    for (int p = 0; p < sweep->count; p++) {
        double *products = chunk->products + p * chunk->capacity,
               *radius = chunk->radius + p * chunk->capacity;
        if (screened)
            pd_refill_bounds(sweep->dual_candidates[p].scores->a, columns, &sweep->rounded.each[p],
                             products, radius);
        for (int64_t j = 0; j < width && !screened; j++) products[j] = 0, radius[j] = INFINITY;
    }
}

void pd_chunk_sweep(PdChunk *chunk, PdScreen *screen, int64_t shown_at, int64_t first_block,
                    int64_t end_block) {
    const PdSweep *sweep = chunk->sweep;
    chunk->screen = screen, chunk->shown_at = shown_at;
    describe_blocks(chunk, first_block, end_block);
    int64_t width = pd_block_start(chunk->blocks.start, chunk->blocks.count);
    bool screened = sweep->rounded.count > 0 && shown_at + width <= screen->count;
    chunk->columns.count = 0;
    if (!screened || sweep->reads_all) read_columns(chunk, width, !screened && !sweep->refills);
    if (!screened && !sweep->reads_all && !sweep->refills) chunk->columns_reread += width;
    if (screened)
        pd_screen_bound(chunk->screen, chunk->shown_at, width, &sweep->rounded, chunk->products,
                        chunk->radius, chunk->capacity);
    if (screened)
        pd_mix_intervals(sweep->anchors,
                         (PdRun){sweep->problem->groups.columns, chunk->first_place, width},
                         chunk->products, chunk->radius, chunk->capacity);
    if (sweep->refills) allow_for_own_fills(chunk, width, screened);
    if (screened || sweep->refills) settle_doubts(chunk);
    for (int p = 0; p < sweep->count; p++) {
        find_ratios(chunk, p, false, chunk->ratio);
        tally(chunk, p);
        if (p + 1 == sweep->count || is_first_of_fit(sweep, p + 1)) score_by_trend(chunk, p);
    }
}
