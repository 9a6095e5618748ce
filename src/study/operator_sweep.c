#include "study/operator_sweep.h"

#include "base/vector.h"
#include "store/operator.h"

/* One block's products over its threshold, and its bounds. */
typedef struct {
    double *products, *lower, *upper;
} Room;

static void add_block(const PdProblem *problem, const PdDualCandidate *dual_candidate, int64_t g,
                      Room room, PdInfeasibility *total) {
    const PdModel *model = dual_candidate->fit->model;
    int64_t first = pd_first_place(problem, g),
            start[] = {0, pd_first_place(problem, g + 1) - first};
    double weight = pd_block_weight(problem, g), l1 = model->l1 / model->threshold,
           l2 = model->l2 / model->threshold, ratio = 0,
           unit = dual_candidate->lambda * model->threshold * weight;
    if (isinf(weight)) return;
    for (int64_t j = 0; j < start[1]; j++) {
        int64_t local = pd_column_at(problem, first + j);
        PdInterval bounds = pd_column_bounds(model, local);
        room.products[j] = problem->a.products->out[local] / unit;
        room.lower[j] = bounds.lower, room.upper[j] = bounds.upper;
    }
    PdBlocks block = {1, problem->groups.start ? start : NULL, &l1, &l2,
                      .group_l1_ratio = model->group_l1_ratio};
    if (model->traits.is_bounded) block.lower = room.lower, block.upper = room.upper;
    model->penalty->polar(&block, room.products, &ratio);
    total->largest_ratio = pd_fmax(total->largest_ratio, ratio);
    if (!model->traits.has_soft_constraints || ratio <= l1) return;
    PdConjugate conjugate = model->penalty->conjugate(&block, 0, room.products, ratio,
                                                      dual_candidate->fit->null_loss / unit);
    pd_add_conjugate(total, (PdConjugate){unit * conjugate.cost, conjugate.ratio});
}

static void answer(const PdProblem *problem, PdWork *work, Room room,
                   PdDualCandidate *dual_candidate) {
    const PdSpace *shares = &dual_candidate->fit->shares;
    pd_put_rows(shares, dual_candidate->theta, work->whole);
    pd_gather_rows(shares, work->whole, 1);
    pd_operator_adjoint(problem->a.products, work->whole, problem->a.products->out);
    PdInfeasibility found = {0};
    for (int64_t g = 0; g < pd_block_count(problem); g++)
        add_block(problem, dual_candidate, g, room, &found);
    double ratios[] = {found.largest_ratio, found.hard_ratio};
    pd_max_over_ranks(work->comm, ratios, 2);
    pd_sum(work->comm, &found.conjugate, 1);
    dual_candidate->infeasibility = (PdInfeasibility){ratios[0], ratios[1], found.conjugate};
}

pardal_code pd_sweep_operator(const PdProblem *problem, PdWork *work, PdStop *stop,
                              PdCounters *counters, PdDualCandidate *dual_candidates, int count) {
    (void)stop;
    int64_t widest = 1;
    for (int64_t g = 0; g < problem->groups.count; g++)
        widest = pd_max(widest, pd_first_place(problem, g + 1) - pd_first_place(problem, g));
    PdArena arena = {0};
    Room room = {pd_allocate_reals(&arena, widest), pd_allocate_reals(&arena, widest),
                 pd_allocate_reals(&arena, widest)};
    pardal_code code = pd_agree(work->comm, arena.code);
    for (int p = 0; p < count && !code; p++) answer(problem, work, room, &dual_candidates[p]);
    pd_arena_free(&arena);
    counters->passes += count;
    work->matrix_checksum = pd_total_checksum(work->comm, problem->a.products->checksum);
    work->has_passed = true;
    return code ? code : pd_agree(work->comm, pd_operator_failure(problem->a.products));
}
