/* This rank's part of A w, and on the way the radial column of each active group. */
#include "base/vector.h"
#include "methods/dal/subproblem.h"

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

static Tile tile_of(const PdSetPart *part, int64_t first, int64_t end) {
    int64_t from = pd_block_start(part->start, first),
            to = end < part->blocks.count ? pd_block_start(part->start, end) : part->columns.count;
    return (Tile){
        first,
        from,
        {end - first, part->start ? part->start + first : NULL, part->l1 + first, part->l2 + first},
        pd_columns_slice(&part->columns, from, to - from)};
}

/* Leaves in `rest` the coefficients of the groups that have no radial term. */
static void combine_groups(PdSubproblem *sub, const Tile *tile, const double *w, double *rest) {
    const PdIterate *it = sub->it;
    const int64_t *start = tile->blocks.start;
    int m = it->fit->rows.m;
    double *radial = sub->radial + tile->first_block;
    it->fit->model->penalty->jacobian(&tile->blocks, it->eta * it->task.lambda, w,
                                      sub->isotropic + tile->first_block, radial);
    for (int64_t g = 0; g < tile->blocks.count; g++) {
        if (radial[g] == 0) continue;
        PdColumns group =
            pd_columns_slice(&it->set->part.columns, start[g], start[g + 1] - start[g]);
        double *direction = rest + start[g], *entries = sub->radial_columns + sub->radials++ * m,
               length = sqrt(pd_dot(group.count, direction, direction));
        for (int64_t j = 0; j < group.count; j++) direction[j] /= length;
        pd_columns_combine(&group, direction, entries);
        pd_axpy(m, length, entries, sub->z_next);
        pd_zero(group.count, direction);
    }
}

static void combine_tile(PdSubproblem *sub, const Tile *tile, const double *w) {
    double *rest = sub->share_of_z + tile->first_column, *sum = sub->it->row_work;
    pd_copy(tile->columns.count, w + tile->first_column, rest);
    if (tile->blocks.start) combine_groups(sub, tile, w, sub->share_of_z);
    pd_columns_combine(&tile->columns, rest, sum);
    pd_axpy(sub->it->fit->rows.m, 1, sum, sub->z_next);
}

static void begin_sum(PdSubproblem *sub) {
    sub->radials = 0;
    pd_zero(sub->it->fit->rows.m, sub->z_next);
}

void pd_combine_next(PdSubproblem *sub) {
    const PdSetPart *part = &sub->it->set->part;
    Tile all = tile_of(part, 0, part->blocks.count);
    begin_sum(sub);
    combine_tile(sub, &all, sub->w_next);
}

/* As the line search will find it again. */
static void step_fully(PdSubproblem *sub, const Tile *tile) {
    const PdIterate *it = sub->it;
    for (int64_t j = tile->first_column; j < tile->first_column + tile->columns.count; j++) {
        sub->trial_offset[j] = sub->offset[j] + it->eta * sub->At_y[j];
        sub->w_trial[j] = sub->base[j] + sub->trial_offset[j];
    }
    int64_t origin = tile->blocks.start ? 0 : tile->first_column;
    it->fit->model->penalty->prox(&tile->blocks, it->eta * it->task.lambda, sub->base + origin,
                                  sub->trial_offset + origin, sub->w_trial + origin);
}

bool pd_combine_full_step(PdSubproblem *sub) {
    const PdSetPart *part = &sub->it->set->part;
    const PdEngine *engine = part->columns.engine;
    double bytes = pd_columns_bytes(&part->columns), count = (double)part->columns.count,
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
        Tile tile = tile_of(part, first, end);
        pd_columns_dots(&tile.columns, sub->y, sub->At_y + tile.first_column);
        step_fully(sub, &tile);
        combine_tile(sub, &tile, sub->w_trial);
    } while (end < part->blocks.count);
    return true;
}
