/* DAL's inner problem: over alpha, minimise
 *     g(alpha) = f*(-alpha) + the envelope of the penalty at w + eta A' alpha,
 * by a semismooth Newton method. f is the loss's quadratic model at w, whose Hessian is R^2.
 * With w_next = prox(w + eta A' alpha), and ST the soft threshold,
 *     grad g  = A w_next - z(alpha)     for the lasso, alpha - b + A ST(w + eta A' alpha)
 *     Hessian = R^-2 + eta A+ W A+'     for the lasso, I + eta A+ A+'
 * and each step goes along the y that solves Hessian y = -grad g. All collective. */
#ifndef PD_SUBPROBLEM_H
#define PD_SUBPROBLEM_H

#include "solvers/iterate.h"

/* What pd_iterate_estimate finds, kept since it takes several messages. */
typedef struct {
    bool is_known;
    double loss, penalty, gap;
    PdDualBound bound;
    int64_t nonzeros;
} PdEstimate;

typedef struct {
    PdIterate *it;
    PdNewtonSystem system;

    /* The set's columns as the steps multiply by them. While they are rounded, `z_lacking` is this
     * rank's part of what their combination lacks of A w, and `drift` estimates the error that
     * remains. */
    const PdColumns *columns;
    double *z_lacking, drift;
    bool is_rounded, needs_exact_steps;

    /* Per column. w_next = prox(base + offset), and a step adds to the offset. */
    double *base, *offset, *w_next, *trial_offset, *w_trial;
    double *last_move, last_eta; /* of the step that gave w */
    double *At_y;
    /* The Jacobian of the prox: per column, and per block. */
    double *diagonal, *rank_one;
    /* Per row. */
    double *z_next; /* with room after it for sums that share its message */
    double *z_alpha, *gradient, *row_scale, *y;
    double *model_z, *model_alpha; /* a point of the model, and minus its gradient there */

    /* The lists behind `system`. */
    double *candidate_weight, *weight, *magnitude;
    double *listed_weight; /* becomes `candidate_weight` if the point that was listed is taken */
    int64_t *id, *candidate, *stands_for;
    double **rank_one_columns; /* m each; their room grows with the active groups */
    int64_t rank_one_room;
    int64_t rank_ones;  /* that have been made */
    double *share_of_z; /* per column; 0 where a rank-one column stands in for its group */

    double gradient_norm; /* in the metric of the row scale, like those below */
    double dual_norm, rounding_level;
    double plain_gradient_norm;
    double move_squared; /* |w_next - w|^2 */
    int64_t changes;     /* columns that came or went in the last step */
    PdEstimate estimate; /* at w_next and alpha */
    int steps;
    int climbs;          /* full steps that ended on a steeper slope than they began on */
    int uphill_steps;    /* since the last new low */
    double above_lowest; /* g, less its lowest value so far */
    bool interrupted, lacks_memory, on_tangent;
    bool steps_are_full; /* so the next is likely to be */
} PdSubproblem;

typedef enum {
    PD_INNER_SOLVED,
    PD_INNER_TOO_HARD,
    PD_INNER_BROKE_DOWN,
    PD_INNER_INTERRUPTED
} PdInnerOutcome;

/* Local. Puts the end of a step of length t along y in `trial_offset` and `w_trial`. */
void pd_move_trial(PdSubproblem *sub, double t);
/* Local. This rank's terms of the sums by which that step is judged. */
enum { PD_STEP_FIGURES = 6 };
void pd_measure_trial(PdSubproblem *sub, double t, double figures[PD_STEP_FIGURES]);

/* How alpha moves along a Newton direction y. The trial is the full step, and `at` has its sums.
 * Leaves as the trial the step that it returns; 0 if none helps. */
typedef double PdLineSearch(PdSubproblem *sub, double at[PD_STEP_FIGURES]);
PdLineSearch pd_search_non_monotone, pd_search_by_backtracking;

typedef struct {
    double epsilon; /* on |gradient|, besides the scale-free test; may be infinite */
    int most_steps;
    PdLineSearch *search;
} PdInnerRule;

/* Local. A failure is left in the iterate's arena. */
void pd_subproblem_allocate(PdSubproblem *sub, PdIterate *it);
/* Sets up the problem for the iterate's w and eta. `predict` says that w is the accepted solution
 * of the problem before, which then guides the first step. */
void pd_subproblem_start(PdSubproblem *sub, bool predict);
/* Local. Before `w_next` becomes the iterate's w. */
void pd_subproblem_remember_move(PdSubproblem *sub);
/* Gives `it` the figures that pd_iterate_estimate would, for `w_next`. */
void pd_subproblem_estimate(PdSubproblem *sub, PdIterate *it);
/* Newton's method, from the iterate's alpha. May be called again with a smaller epsilon. */
pardal_code pd_subproblem_minimise(PdSubproblem *sub, PdInnerRule rule, PdInnerOutcome *outcome);

/* Whether eta is so small that float32's rounding, times eta, still leaves a good step. */
static inline bool pd_tolerates_single(const PdIterate *it) {
    static const double largest_eta = 1e5;
    return !it->set->whole && it->eta <= largest_eta;
}

/* Before a subproblem starts. Sets its columns, and rounds them if that pays. */
void pd_choose_columns(PdSubproblem *sub);
/* Local, after one. Returns the drift over the most that the task's residual can bear. */
double pd_add_drift(PdSubproblem *sub);
/* Makes the iterate's z, loss and A' alpha those of A itself, if they are not. */
void pd_make_exact(PdSubproblem *sub);

/* Local. Sets the rank-one columns at w, and `z_next` to this rank's part of A w. */
void pd_combine_at(PdSubproblem *sub, const double *w);
/* Local. Finds A' y, makes the full step the trial, and does the same there while the columns are
 * cached. False, and nothing done, where that would not pay. */
bool pd_combine_full_step(PdSubproblem *sub);

/* Local. |v|^2 for the rank-one term of group g, once the Jacobian has been found at w. */
double pd_moving_squares(const PdSubproblem *sub, const double *w, int64_t g);
/* Whether the group is one complex column, so that its rank-one column is a multiple of that. */
bool pd_has_rank_one_handle(const PdSetPart *part, int64_t g);
/* Local. Lists the active columns at w in `system`; returns how many weights changed. */
int64_t pd_list_active(PdSubproblem *sub, const double *w, int64_t *changes);

#endif
