#include "screening/sweep_chunk.h"

#include <float.h>

#include "base/vector.h"

/* A tile holds this many times the columns that are fetched ahead. */
enum { LEADS_PER_TILE = 4 };
/* More than the rounding of a ratio. */
static const double ratio_rounding = 1e-9;

PdChunk pd_chunk_take(PdArena *arena, const PdSweep *sweep, int64_t capacity) {
    PdChunk chunk = {
        .sweep = sweep, .capacity = capacity, .survey = pd_survey_take(arena, sweep->screen)};
    chunk.columns = pd_columns_take(arena, sweep->screen->engine, capacity);
    chunk.doubtful = pd_columns_take(arena, sweep->screen->engine, capacity);
    chunk.start = pd_take_integers(arena, capacity + 1);
    chunk.doubtful_place = pd_take_integers(arena, capacity);
    double **lists[] = {&chunk.weight, &chunk.inverse_weight, &chunk.ratio, &chunk.ratio_radius,
                        &chunk.work};
    for (int i = 0; i < 5; i++) *lists[i] = pd_take_reals(arena, capacity);
    chunk.products = pd_take_reals(arena, capacity * sweep->count);
    chunk.radius = pd_take_reals(arena, capacity * sweep->count);
    chunk.excess = pd_take(arena, sweep->count, sizeof *chunk.excess);
    return chunk;
}

static int64_t local_column(const PdChunk *chunk, int64_t j) {
    return pd_column_at(chunk->sweep->problem, chunk->first_place + j);
}

static void describe_blocks(PdChunk *chunk, int64_t first, int64_t end) {
    const PdProblem *problem = chunk->sweep->problem;
    bool uniform = !problem->groups.start && !problem->penalty_weights;
    int64_t known = uniform ? chunk->blocks.count : 0;
    chunk->first_block = first;
    chunk->first_place = pd_first_place(problem, first);
    chunk->blocks =
        (PdBlocks){.count = end - first, .start = problem->groups.start ? chunk->start : NULL};
    for (int64_t g = known; g < end - first; g++) {
        double weight = chunk->weight[g] = pd_block_weight(problem, first + g);
        chunk->inverse_weight[g] = weight > 0 ? fmin(1 / weight, DBL_MAX) : 0;
        chunk->start[g + 1] = pd_first_place(problem, first + g + 1) - chunk->first_place;
    }
}

static bool is_first_of_fit(const PdSweep *sweep, int probe) {
    return probe == 0 || sweep->probes[probe - 1].fit != sweep->probes[probe].fit;
}

static void find_units(PdChunk *chunk, int64_t first, int64_t end) {
    const PdSweep *sweep = chunk->sweep;
    for (int p = 0; p < sweep->count; p++) {
        const PdProbe *probe = &sweep->probes[p];
        if (!probe->scores->unit || probe->scores->swept || !is_first_of_fit(sweep, p)) continue;
        for (int64_t j = first; j < end; j++)
            probe->scores->unit[local_column(chunk, j)] =
                pd_column_shape(probe->fit, sweep->screen->engine, chunk->columns.at[j], true).unit;
    }
}

/* Does all that needs a column's entries while a few columns are in the nearest caches. */
static void read_columns(PdChunk *chunk, int64_t width, bool products) {
    const PdSweep *sweep = chunk->sweep;
    int64_t step =
        sweep->surveys || sweep->finds_units ? LEADS_PER_TILE * sweep->screen->lead : width;
    for (int64_t first = 0; first < width; first += step) {
        pd_screen_list(sweep->screen, chunk->first_place + first, pd_min(step, width - first),
                       &chunk->columns);
        PdColumns tile = pd_columns_slice(&chunk->columns, first, step);
        if (sweep->surveys)
            pd_screen_survey(sweep->screen, chunk->first_place + first, &tile, &chunk->survey);
        if (sweep->finds_units) find_units(chunk, first, first + tile.count);
        if (products)
            pd_columns_serial_dots(&tile, &sweep->vectors, chunk->products + first,
                                   chunk->capacity);
    }
}

static void find_ratios(PdChunk *chunk, const PdProbe *probe, const double *products,
                        double *ratio) {
    const PdModel *model = chunk->sweep->model;
    int64_t width = pd_block_start(chunk->blocks.start, chunk->blocks.count);
    /* Divided first, so that a group's squares stay in range. */
    double inverse = 1 / (probe->lambda * model->l1_ratio), *scaled = chunk->work;
    for (int64_t j = 0; j < width; j++) scaled[j] = products[j] * inverse;
    for (int64_t j = 0; j < width && probe->scores->unit; j++) {
        double unit = probe->scores->unit[local_column(chunk, j)];
        scaled[j] = unit > 0 ? scaled[j] * unit : 0;
    }
    model->penalty->polar(&chunk->blocks, scaled, ratio);
    const double *inverse_weight = chunk->inverse_weight;
    for (int64_t g = 0; g < chunk->blocks.count; g++)
        ratio[g] = inverse_weight[g] > 0 ? ratio[g] * inverse_weight[g] : 0;
}

/* Replaces each estimate that could affect the certificate by the exact product. */
static void settle_doubts(PdChunk *chunk, int p) {
    const PdSweep *sweep = chunk->sweep;

    double *products = chunk->products + p * chunk->capacity;
    find_ratios(chunk, &sweep->probes[p], chunk->radius + p * chunk->capacity, chunk->ratio_radius);
    /* The lasso needs only the largest ratio, and the elastic net all above 1. A fit's first sweep
     * is for its lambda_max, and 1 means nothing there. */
    double harmless = chunk->excess[p].largest_ratio, surest = 0;
    if (sweep->probes[p].scores->swept)
        harmless = sweep->model->l1_ratio < 1 ? 1 : pd_fmax(1, harmless);
    /* The chunk's best lower bound serves as well as an exact ratio. */
    for (int64_t g = 0; g < chunk->blocks.count && harmless == 0; g++)
        surest = pd_fmax(surest, chunk->ratio[g] - chunk->ratio_radius[g]);
    harmless = pd_fmax(harmless, surest * (1 - ratio_rounding));
    PdColumns *doubtful = &chunk->doubtful;
    doubtful->count = 0;
    for (int64_t g = 0; g < chunk->blocks.count; g++) {
        if (chunk->ratio[g] + chunk->ratio_radius[g] < harmless) continue;
        for (int64_t j = pd_block_start(chunk->blocks.start, g);
             j < pd_block_start(chunk->blocks.start, g + 1); j++) {
            chunk->doubtful_place[doubtful->count] = j;
            pd_screen_list(sweep->screen, chunk->first_place + j, 1, doubtful);
        }
    }
    if (doubtful->count == 0) return;
    PdVectors theta = pd_one_vector(&sweep->vectors, sweep->screen->engine, p);
    pd_columns_serial_dots(doubtful, &theta, chunk->work, 0);
    for (int64_t k = 0; k < doubtful->count; k++)
        products[chunk->doubtful_place[k]] = chunk->work[k];
    if (!sweep->reads_all) chunk->columns_reread += doubtful->count;
    find_ratios(chunk, &sweep->probes[p], products, chunk->ratio);
}

static void tally(PdChunk *chunk, int p) {
    const PdProbe *probe = &chunk->sweep->probes[p];
    const double *ratio = chunk->ratio;
    double rho = chunk->sweep->model->l1_ratio, largest = chunk->excess[p].largest_ratio;
    double *scores = probe->scores->ratio + chunk->first_block;
    int64_t count = chunk->blocks.count;
    if (is_first_of_fit(chunk->sweep, p)) pd_zero(count, scores);
#pragma omp simd reduction(max : largest)
    for (int64_t g = 0; g < count; g++) {
        scores[g] = pd_fmax(scores[g], ratio[g]);
        largest = pd_fmax(largest, ratio[g]);
    }
    chunk->excess[p].largest_ratio = largest;
    for (int64_t g = 0; g < count && rho < 1; g++)
        if (ratio[g] > 1)
            chunk->excess[p].conjugate +=
                probe->lambda * chunk->weight[g] * pd_conjugate(ratio[g] * rho, rho, 1 - rho);
}

void pd_chunk_sweep(PdChunk *chunk, int64_t first_block, int64_t end_block) {
    const PdSweep *sweep = chunk->sweep;

    describe_blocks(chunk, first_block, end_block);
    int64_t width = pd_block_start(chunk->blocks.start, chunk->blocks.count);
    bool screened = sweep->rounded.count > 0 && chunk->first_place + width <= sweep->screen->count;
    chunk->columns.count = 0;
    if (!screened || sweep->reads_all) read_columns(chunk, width, !screened);
    if (!screened && !sweep->reads_all) chunk->columns_reread += width;
    if (screened)
        pd_screen_bound(sweep->screen, chunk->first_place, width, &sweep->rounded, chunk->products,
                        chunk->radius, chunk->capacity);
    for (int p = 0; p < sweep->count; p++) {
        find_ratios(chunk, &sweep->probes[p], chunk->products + p * chunk->capacity, chunk->ratio);
        if (screened) settle_doubts(chunk, p);
        tally(chunk, p);
    }
}
