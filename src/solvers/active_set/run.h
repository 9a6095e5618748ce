/* One fit's way through a task. Each phase of an iteration works on this rank's rows, and leaves
 * its sums for later. They are finished between phases, for all fits of a batch in one message. */
#ifndef PD_ACTIVE_SET_RUN_H
#define PD_ACTIVE_SET_RUN_H

#include "model/orthogonality.h"
#include "solvers/active_set/state.h"
#include "solvers/descent.h"

/* What the iterate's alpha and A' alpha belong to. */
typedef enum {
    PD_AT_RESIDUAL,
    PD_AT_OTHER_POINT, /* the residual of the quadratic model, or that of an earlier w */
    PD_BY_GRAM_MATRIX  /* A' alpha is the residual's, but no vector of length m is up to date */
} PdGradientState;

/* How far an iteration has come. A phase passes over a fit that is not at its stage. */
typedef enum {
    PD_DONE,
    PD_PREDICTED,
    PD_STARTING,
    PD_LISTED,
    PD_CHOSEN,

    PD_SOLVED,
    PD_PROPOSED,
    PD_MOVED,
    PD_ON_MODEL_DUAL,
    PD_AWAITS_GRADIENT,
    PD_ASSESSED,
    PD_STUCK
} PdStage;

/* Sums over the rows of a step. */
enum {
    PD_TRUE_CURVATURE,
    PD_MODEL_CURVATURE,
    PD_ALPHA_STEP,
    PD_MISMATCH, /* between the model's residual and the loss's */
    PD_MISMATCH_COST,
    PD_RESIDUAL_SQUARES,
    PD_STEP_SUMS
};

/* It lasts as long as the working set. */
typedef struct {
    PdIterate *it;
    int64_t version; /* of the iterate that `gradient` speaks of */
    PdGradientState gradient;
    PdStage stage;

    bool curvature_is_fresh; /* the Gram matrix has the curvature at w */
    bool needs_new_curvature, set_is_new;
    double share, sums[PD_STEP_SUMS]; /* of the step */
    double objective_before, gap_before, best_gap;
    int idle_iterations;
    int64_t certified_at; /* the iterations after which the gap was last made exact */

    PdOrthogonality orthogonality; /* of alpha, after a step */
    double failed;                 /* how many ranks could not make room, */
    pardal_code code;              /* and why this one could not */
    int64_t joining;               /* so many listed columns are to become candidates */

    PdTrial trial;
    double *w_next, *z_next;
    double *expected; /* A' alpha at the solution */
    int64_t *listed;
    int64_t near;        /* so many are listed that are no candidates, but near their thresholds */
    PdGramBatch waiting; /* rows of the Gram matrix that share a message, if their end is not 0 */
    double *waiting_room;

    /* At w = 0: the residual's products, and its length, which is 0 until they are known. */
    double *origin_products, origin_length;
} PdActiveRun;

/* Along a path the sweep has the last word, and the solver need only estimate the gap. */
static inline bool pd_trusts_estimate(const PdIterate *it) {
    return it->task.on_path && it->task.start != PD_FROM_REJECTED;
}

/* With a quadratic loss and every column a candidate, the Gram matrix gives the gradient too. */
static inline bool pd_needs_no_rows(const PdIterate *it) {
    return pd_is_quadratic(it) && it->solver->keeps_gram &&
           it->active_set->candidates.count == it->set->part.columns.count;
}

/* In solver.c. As pd_active_set_bytes, with room for so many candidates. */
double pd_candidates_bytes(double support, double capacity, int ranks, int fits);

/* In choosing.c, in this order. They drop and add candidates, and renew the Gram matrix if they
 * must. That may leave the rows of the new ones to be computed. */
pardal_code pd_follow_set(PdActiveRun *run);
pardal_code pd_choose_candidates(PdActiveRun *run);
pardal_code pd_add_candidates(PdActiveRun *run);
/* Follows each of the first two, for all fits before any goes on: they share their scratch. */
pardal_code pd_heed_failure(PdActiveRun *run);
/* Local. Charges an old curvature with the cost of one more iteration. */
void pd_regret_iteration(const PdIterate *it);

/* In model.c. Leaves the model's solution in the first of the candidates' values, and A' alpha
 * there in the second, once the space's sums are finished. */
pardal_code pd_solve_on_candidates(PdActiveRun *run);
/* All local. After the candidates have grown, and after some have left. */
pardal_code pd_reserve_model(PdActiveSet *self, PdEngine *engine);
void pd_renumber_factor(PdActiveSet *self);
void pd_forget_factor(PdActiveSet *self);

/* In step.c, in this order. */
pardal_code pd_propose_solution(PdActiveRun *run);
pardal_code pd_move(PdActiveRun *run);
pardal_code pd_choose_dual(PdActiveRun *run);
pardal_code pd_check_dual(PdActiveRun *run);

/* In model_dual.c, and all local. After a short step, the residual of the quadratic model is a
 * better dual point than the loss's own: its gap is second order in the step, and the Gram matrix
 * has already given its products with the candidates. The first moves alpha there. The second
 * begins its other products, unless it is too far from the residual. The third tells whether it
 * meets the goal. */
void pd_move_to_model_dual(PdActiveRun *run);
bool pd_begin_model_products(PdActiveRun *run);
bool pd_model_dual_meets_goal(PdActiveRun *run);

/* In gram_bound.c, for a solution that lacks rows. Gives the outcome its infeasibility, unless
 * rounding could blur it. */
void pd_bound_by_gram_matrix(PdActiveRun *run);
/* Local, for a start that has just been loaded. If it is w = 0, its products save that a pass. */
void pd_note_origin(PdActiveRun *run);

#endif
