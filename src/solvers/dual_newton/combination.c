/* This rank's part of A w, and on the way the rank-one column of each active group. */
#include "base/vector.h"
#include "solvers/dual_newton/subproblem.h"

/* A tile of columns stays in a thread's second-level cache. */
static const double tile_bytes = 320e3;
/* A second reading costs little if the set has fewer tiles, a tile has fewer columns, or an entry
 * has fewer bytes. */
enum { FEWEST_TILES = 8, NARROWEST_TILE = 8, SMALLEST_ENTRY = 3 };

/* Blocks [first, end) and their columns. The last tile has the columns after the blocks too. */
typedef struct {
    int64_t first_block, first_column;
    PdBlocks blocks;
    PdColumns columns;
} Tile;

static Tile tile_of(const PdSubproblem *sub, int64_t first, int64_t end) {
    const PdSetPart *part = &sub->it->set->part;
    int64_t from = pd_block_start(part->start, first),
            to = end < part->blocks.count ? pd_block_start(part->start, end) : part->columns.count;
    return (Tile){first, from, pd_some_blocks(&part->blocks, first, end),
                  pd_columns_slice(sub->columns, from, to - from)};
}

/* NULL if memory is short. */
static double *next_rank_one_column(PdSubproblem *sub) {
    const PdSetPart *part = &sub->it->set->part;
    int64_t m = pd_length(&sub->it->fit->space), room = sub->rank_one_room;
    if (sub->rank_ones == room) {
        int64_t most = pd_min(part->blocks.count, part->columns.count - part->blocks.count),
                more = pd_min(room / 4 + NARROWEST_TILE, most - room);
        double *columns = pd_allocate_reals(&sub->it->arena, more * m);
        if (!columns) return NULL;
        for (int64_t k = 0; k < more; k++)
            sub->rank_one_columns[sub->rank_one_room++] = columns + k * m;
    }
    return sub->rank_one_columns[sub->rank_ones++];
}

/* Leaves in `rest` the coefficients that are in no rank-one term. */
static void combine_groups(PdSubproblem *sub, const Tile *tile, const double *w, double *rest) {
    const PdIterate *it = sub->it;
    const int64_t *start = it->set->part.start;
    int64_t m = pd_length(&it->fit->space);
    it->fit->model->penalty->jacobian(&tile->blocks, it->eta * it->task.lambda, w, sub->diagonal,
                                      sub->rank_one + tile->first_block);
    for (int64_t g = tile->first_block; g < tile->first_block + tile->blocks.count; g++) {
        bool needs_entries = sub->rank_one[g] != 0 && !pd_has_rank_one_handle(&it->set->part, g);
        double *entries = needs_entries ? next_rank_one_column(sub) : NULL;
        if (!entries) continue;
        PdColumns group = pd_columns_slice(sub->columns, start[g], start[g + 1] - start[g]);
        double *direction = it->block_work, length = sqrt(pd_moving_squares(sub, w, g));
        for (int64_t j = start[g]; j < start[g + 1]; j++) {
            direction[j] = sub->diagonal[j] != 0 ? w[j] / length : 0;
            if (sub->diagonal[j] != 0) rest[j] = 0;
        }
        pd_columns_combine(&group, direction + start[g], entries);
        pd_axpy(m, length, entries, sub->z_next);
    }
}

static void combine_tile(PdSubproblem *sub, const Tile *tile, const double *w) {
    double *rest = sub->share_of_z + tile->first_column, *sum = sub->it->row_work;
    pd_copy(tile->columns.count, w + tile->first_column, rest);
    if (tile->blocks.start) combine_groups(sub, tile, w, sub->share_of_z);
    pd_columns_combine(&tile->columns, rest, sum);
    pd_axpy(pd_length(&sub->it->fit->space), 1, sum, sub->z_next);
}

static void begin_sum(PdSubproblem *sub) {
    sub->rank_ones = 0;
    pd_copy(pd_length(&sub->it->fit->space), sub->z_lacking, sub->z_next);
}

void pd_combine_at(PdSubproblem *sub, const double *w) {
    Tile all = tile_of(sub, 0, sub->it->set->part.blocks.count);
    begin_sum(sub);
    combine_tile(sub, &all, w);
}

/* As pd_move_trial would. */
static void step_fully(PdSubproblem *sub, const Tile *tile) {
    const PdIterate *it = sub->it;
    for (int64_t j = tile->first_column; j < tile->first_column + tile->columns.count; j++) {
        sub->trial_offset[j] = sub->offset[j] + it->eta * sub->At_y[j];
        sub->w_trial[j] = sub->base[j] + sub->trial_offset[j];
    }
    int64_t origin = pd_blocks_origin(&tile->blocks, tile->first_block);
    it->fit->model->penalty->prox(&tile->blocks, it->eta * it->task.lambda, sub->base + origin,
                                  sub->trial_offset + origin, sub->w_trial + origin);
}

bool pd_combine_full_step(PdSubproblem *sub) {
    const PdSetPart *part = &sub->it->set->part;
    const PdEngine *engine = part->columns.engine;
    double bytes = pd_columns_bytes(sub->columns), count = (double)part->columns.count,
           tiles = bytes / (tile_bytes * engine->threads);
    if (sub->it->set->whole || tiles < FEWEST_TILES ||
        count < tiles * NARROWEST_TILE * engine->threads ||
        bytes < SMALLEST_ENTRY * count * engine->m)
        return false;
    int64_t width = (int64_t)(count / tiles) / NARROWEST_TILE * NARROWEST_TILE, end = 0;
    begin_sum(sub);
    do {
        int64_t first = end, last_column = pd_block_start(part->start, first) + width;
        while (end < part->blocks.count && pd_block_start(part->start, end) < last_column) end++;
        Tile tile = tile_of(sub, first, end);
        pd_columns_dots(&tile.columns, sub->y, sub->At_y + tile.first_column);
        step_fully(sub, &tile);
        combine_tile(sub, &tile, sub->w_trial);
    } while (end < part->blocks.count);
    return true;
}
