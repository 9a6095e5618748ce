#include "screening/set_room.h"

#include "base/error.h"
#include "base/vector.h"

/* With fewer extra blocks than these and this share of the others, passes would be countless. */
static const double fewest_extra = 8, least_extra_share = 0.1;
/* A cut that was too wide is tried again a little narrower than would just fit. */
static const double narrowing = 0.97;
/* A limit that is advised leaves room for sets of this many times the size, and as much again goes
 * to the rest of the job. */
static const double headroom = 2;

static double block_bytes(const PdProblem *problem, int64_t block) {
    double bytes = 0;
    for (int64_t place = pd_first_place(problem, block); place < pd_first_place(problem, block + 1);
         place++)
        bytes += pd_bytes_to_hold(&problem->a, pd_column_at(problem, place)) + PD_SET_COLUMN_BYTES;
    return bytes;
}

static double bytes_past_cut(const PdProblem *problem, const double *scores, PdCut cut) {
    double bytes = 0;
    for (int64_t g = 0, blocks = pd_block_count(problem); g < blocks; g++)
        if (pd_passes_cut(&cut, scores[g])) bytes += block_bytes(problem, g);
    return bytes;
}

/* Other fits will want their share of the room too. The set is to fit `copies` times. Returns what
 * this rank lacks even so. */
static double narrow_cut(const PdProblem *problem, const PdWork *work, const double *scores,
                         double needed, double copies, const int64_t range[2], PdCut *cut) {
    const PdDisk *disk = problem->a.disk;
    double room = (disk->room - disk->held) / copies - needed;
    for (int64_t extra = range[1];;) {
        *cut = pd_find_cut(work->comm, scores, pd_block_count(problem), extra);
        double bytes = bytes_past_cut(problem, scores, *cut),
               excess = bytes * work->budget.sets / fmax(1, room);
        pd_max_over_ranks(work->comm, &excess, 1);
        if (excess <= 1 || extra == range[0]) return bytes - room;
        extra = pd_max(range[0], (int64_t)(narrowing * (double)extra / excess));
    }
}

static pardal_code refuse(const PdProblem *problem, PdWork *work, double lacking) {
    const PdDisk *disk = problem->a.disk;
    double needed = disk->room + lacking,
           more = fmax(2 * (headroom * needed - disk->room), work->budget.shortfall),
           limit = pd_memory_limit_for(&problem->node, more);
    pd_max_over_ranks(work->comm, &limit, 1);
    if (lacking <= 0) return pd_agree(work->comm, PARDAL_OK);
    pd_set_message("not enough memory for the working set: its columns need %.1f MiB on rank %d, "
                   "which has %.1f MiB left for them; give each rank %.0fM or more%s, or use more "
                   "ranks on more nodes",
                   needed / 0x1p20, work->comm->rank, disk->room / 0x1p20, limit,
                   pd_is_memory_limit_binding(&problem->node) ? " with --memory" : "");
    return pd_agree(work->comm, PARDAL_ERROR_MEMORY);
}

pardal_code pd_cut_to_fit(const PdProblem *problem, PdWork *work, const double *scores,
                          const int64_t *blocks, int64_t count, int64_t extra, PdCut *cut) {
    if (!problem->a.disk) {
        *cut = pd_find_cut(work->comm, scores, pd_block_count(problem), extra);
        return PARDAL_OK;
    }
    double needed = 0;
    for (int64_t k = 0; k < count; k++) needed += block_bytes(problem, blocks[k]);
    double fewest = fewest_extra + least_extra_share * (double)pd_total(work->comm, count);
    int64_t range[] = {pd_min(extra, (int64_t)fewest), extra};
    /* A narrower set costs passes, but one with no room for its copy costs the better solver. */
    if (work->budget.by_rows &&
        !pd_any(work->comm, narrow_cut(problem, work, scores, needed, 2, range, cut) > 0))
        return PARDAL_OK;
    for (;;) {
        double lacking = narrow_cut(problem, work, scores, needed, 1, range, cut);
        if (!pd_any(work->comm, lacking > 0)) return PARDAL_OK;
        if (!pd_screen_has_copy(&work->screen)) return refuse(problem, work, lacking);
        pd_screen_free(&work->screen);
        pd_screen_give_up_bounds(&work->screen);
        problem->a.disk->room += work->budget.bounds;
    }
}

double pd_room_to_redistribute(const PdProblem *problem, PdWork *work, const PdColumns *owned) {
    const PdDisk *disk = problem->a.disk;
    if (!work->budget.is_tight || work->comm->size == 1) return 0;
    double bytes = pd_columns_bytes(owned) + PD_SET_COLUMN_BYTES * (double)owned->count,
           room = disk ? disk->room - disk->held : work->budget.columns;
    pd_sum(work->comm, &bytes, 1);
    bytes /= work->comm->size;
    return pd_any(work->comm, bytes * work->budget.sets > room) ? NAN : bytes;
}
