#include "screening/sweep_chunk.h"

#include <float.h>

#include "base/mix.h"
#include "base/vector.h"

enum { PREFETCH_BYTES = 16384 };

PdChunk pd_chunk_take(PdArena *arena, const PdSweep *sweep, int64_t capacity) {
    PdChunk chunk = {.sweep = sweep, .capacity = capacity, .first_bad_column = -1};
    chunk.columns = pd_columns_take(arena, &sweep->session->engine, capacity);
    chunk.doubtful = pd_columns_take(arena, &sweep->session->engine, capacity);
    chunk.differences = pd_take(arena, sweep->session->engine.m + PD_BYTE_ROWS, sizeof(float));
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
    return pd_column_at(chunk->sweep->session->problem, chunk->first_place + j);
}

/* With an intercept theta sums to 0, so any shift gives the same product. One of the column's own
 * entries keeps the digits that a large mean would take. */
static void append_column(const PdChunk *chunk, PdColumns *list, int64_t j) {
    const PdSession *session = chunk->sweep->session;
    const void *column = pd_column(&session->problem->a, local_column(chunk, j));
    list->data[list->count] = column;
    list->shift[list->count++] =
        session->model.intercept ? pd_entry(session->engine.type, column, chunk->sweep->anchor_row)
                                 : 0;
}

static void describe_blocks(PdChunk *chunk, int64_t first, int64_t end) {
    const PdProblem *problem = chunk->sweep->session->problem;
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

static void find_units(PdChunk *chunk, int64_t j) {
    const PdSweep *sweep = chunk->sweep;
    for (int p = 0; p < sweep->count; p++) {
        PdFit *fit = sweep->probes[p].fit;
        if (fit->unit && !fit->swept && is_first_of_fit(sweep, p))
            fit->unit[local_column(chunk, j)] =
                pd_column_shape(fit, chunk->columns.data[j], true).unit;
    }
}

static void survey_column(PdChunk *chunk, int64_t j, const char *ahead) {
    PdSession *session = chunk->sweep->session;
    const PdEngine *engine = &session->engine;
    const PdMatrix *a = &session->problem->a;
    const void *column = chunk->columns.data[j];
    int64_t local = local_column(chunk, j), place = chunk->first_place + j;
    /* The scan and the copying each prefetch half of the column ahead. */
    bool copies = place < session->byte_copy.count;
    int ahead_bytes = (int)pd_type_size(engine->type) / (copies ? 2 : 1);
    PdScan scan = engine->kernels->scan(engine->type, engine->m, column, chunk->differences, ahead,
                                        ahead_bytes);
    double origin = pd_entry(engine->type, column, 0);
    bool plain = isfinite(scan.highest - scan.lowest) && fabs(origin) <= FLT_MAX;
    if (!plain && chunk->first_bad_column < 0 && pd_check_column(a, local))
        chunk->first_bad_column = local;
    chunk->checksum += pd_mix(scan.checksum, (uint64_t)pd_global_index(a, local));
    if (copies)
        pd_byte_copy_store(&session->byte_copy, engine, place, origin - chunk->columns.shift[j],
                           chunk->differences, scan, ahead + (int64_t)engine->m * ahead_bytes);
}

/* Does all that needs a column's entries while a few columns are in the nearest caches. */
static void read_columns(PdChunk *chunk, int64_t width, bool products) {
    const PdSweep *sweep = chunk->sweep;
    const PdEngine *engine = &sweep->session->engine;
    const PdProblem *problem = sweep->session->problem;
    bool surveys = !sweep->session->surveyed;
    int64_t lead = 1 + PREFETCH_BYTES / (engine->m * (int64_t)pd_type_size(engine->type));
    int64_t tile = surveys || sweep->finds_units ? 4 * lead : width;
    PdColumns *columns = &chunk->columns;
    for (int64_t first = 0; first < width; first += tile) {
        int64_t end = pd_min(width, first + tile);
        for (int64_t j = first; j < end; j++) {
            append_column(chunk, columns, j);
            if (surveys)
                survey_column(chunk, j,
                              pd_column(&problem->a,
                                        pd_column_at(problem, pd_min(chunk->first_place + j + lead,
                                                                     problem->a.local - 1))));
            if (sweep->finds_units) find_units(chunk, j);
        }
        if (products)
            engine->kernels->dots(engine->type, engine->m, columns->data + first,
                                  columns->shift + first, (int)(end - first), sweep->vectors,
                                  sweep->count, chunk->products + first, chunk->capacity);
    }
}

static void find_ratios(PdChunk *chunk, const PdProbe *probe, const double *products,
                        double *ratio) {
    const PdModel *model = &chunk->sweep->session->model;
    int64_t width = pd_block_start(chunk->blocks.start, chunk->blocks.count);
    /* Divided first, so that a group's squares stay in range. */
    double inverse = 1 / (probe->lambda * model->l1_ratio), *scaled = chunk->work;
    for (int64_t j = 0; j < width; j++) scaled[j] = products[j] * inverse;
    for (int64_t j = 0; j < width && probe->fit->unit; j++) {
        double unit = probe->fit->unit[local_column(chunk, j)];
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
    const PdEngine *engine = &sweep->session->engine;
    double *products = chunk->products + p * chunk->capacity;
    find_ratios(chunk, &sweep->probes[p], chunk->radius + p * chunk->capacity, chunk->ratio_radius);
    /* The lasso needs only the largest ratio, and the elastic net all above 1. A fit's first sweep
     * is for its lambda_max, and 1 means nothing there. */
    double harmless = chunk->excess[p].largest_ratio, surest = 0;
    if (sweep->probes[p].fit->swept)
        harmless = sweep->session->model.l1_ratio < 1 ? 1 : pd_fmax(1, harmless);
    /* The chunk's best lower bound serves as well as an exact ratio. */
    for (int64_t g = 0; g < chunk->blocks.count && harmless == 0; g++)
        surest = pd_fmax(surest, chunk->ratio[g] - chunk->ratio_radius[g]);
    harmless = pd_fmax(harmless, surest * (1 - 1e-9));
    PdColumns *doubtful = &chunk->doubtful;
    doubtful->count = 0;
    for (int64_t g = 0; g < chunk->blocks.count; g++) {
        if (chunk->ratio[g] + chunk->ratio_radius[g] < harmless) continue;
        for (int64_t j = pd_block_start(chunk->blocks.start, g);
             j < pd_block_start(chunk->blocks.start, g + 1); j++) {
            chunk->doubtful_place[doubtful->count] = j;
            append_column(chunk, doubtful, j);
        }
    }
    if (doubtful->count == 0) return;
    engine->kernels->dots(engine->type, engine->m, doubtful->data, doubtful->shift,
                          (int)doubtful->count, sweep->vectors + (int64_t)p * engine->m, 1,
                          chunk->work, 0);
    for (int64_t k = 0; k < doubtful->count; k++)
        products[chunk->doubtful_place[k]] = chunk->work[k];
    if (!sweep->reads_all) chunk->columns_reread += doubtful->count;
    find_ratios(chunk, &sweep->probes[p], products, chunk->ratio);
}

static void tally(PdChunk *chunk, int p) {
    const PdProbe *probe = &chunk->sweep->probes[p];
    const double *ratio = chunk->ratio;
    double rho = chunk->sweep->session->model.l1_ratio, largest = chunk->excess[p].largest_ratio;
    double *scores = probe->fit->scores + chunk->first_block;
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
    const PdSession *session = sweep->session;
    describe_blocks(chunk, first_block, end_block);
    int64_t width = pd_block_start(chunk->blocks.start, chunk->blocks.count);
    bool screened =
        sweep->rounded.count > 0 && chunk->first_place + width <= session->byte_copy.count;
    chunk->columns.count = 0;
    if (!screened || sweep->reads_all) read_columns(chunk, width, !screened);
    if (!screened && !sweep->reads_all) chunk->columns_reread += width;
    if (screened)
        pd_byte_copy_bound(&session->byte_copy, &session->engine, chunk->first_place, width,
                           &sweep->rounded, chunk->products, chunk->radius, chunk->capacity);
    for (int p = 0; p < sweep->count; p++) {
        find_ratios(chunk, &sweep->probes[p], chunk->products + p * chunk->capacity, chunk->ratio);
        if (screened) settle_doubts(chunk, p);
        tally(chunk, p);
    }
}
