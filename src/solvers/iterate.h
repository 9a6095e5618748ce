/* What a solver works on: one lambda, one working set, and the present solution on it.
 * Every function here is collective, and every scalar is the same on all ranks. */
#ifndef PD_ITERATE_H
#define PD_ITERATE_H

#include "model/dual_point.h"
#include "solvers/history.h"
#include "solvers/set.h"
#include "solvers/settings.h"

/* Where a task's starting point comes from. */
typedef enum {
    PD_FROM_AFAR,      /* a lambda that is far away, or an unfinished answer for this one */
    PD_FROM_NEIGHBOUR, /* the solution for the lambda just before */
    PD_FROM_REJECTED   /* an answer for this lambda, which a sweep has turned down */
} PdStart;

typedef struct {
    double lambda;
    double goal; /* for the gap on the working set */
    /* For the residual's distance from alpha, over the length of alpha. Infinite for an answer that
     * is only a stage on the way. */
    double residual_goal;
    bool on_path; /* it is one of many lambdas, close together */
    /* The dual Newton solver need not do it all: it may begin by spectral steps, and is to break
     * off once it finds the task hard. */
    bool may_hand_over;
    /* The start does not count as an answer, whatever its gap. At a small lambda the loss is so
     * small a part of the objective that the gap cannot tell one lambda's residual from another's.
     */
    bool must_move;
    PdStart start;
    int64_t most_iterations;
    /* The lambda that is wanted in the end, and the best lower bound on its objective so far. */
    double wanted_lambda, lower_bound;
} PdTask;

static inline bool pd_is_final(const PdTask *task) {
    return isfinite(task->residual_goal);
}

/* How a task ended, beside its gap. */
typedef struct {
    int64_t iterations;
    bool stalled;
    bool was_hard;   /* the dual Newton solver has broken off, as the task let it */
    bool lacks_rows; /* w moved by a Gram matrix alone, and left all vectors of length m behind */
    /* A rigorous bound for the residual on the set, which saves a sweep; else its ratio is 0. */
    PdInfeasibility infeasibility;
} PdOutcome;

typedef struct {
    double lambda; /* 0 if there is none */
    double *w, *z, *alpha, *At_alpha;
} PdPathPoint;

typedef struct {
    PdArena arena; /* lasts as long as the set */
    const PdSettings *settings;
    const struct PdSolver *solver;
    const PdFit *fit; /* in the solver's row space, like `set` */
    const PdSet *set;
    PdStop *stop;
    PdCounters *counters;
    PdHistory *history; /* may be NULL */
    PdTask task;
    PdOutcome outcome;

    /* Each solver's own: what outlasts a set, and what comes from `arena`. */
    PdNewton *newton;
    struct PdActiveSet *active_set;
    struct PdBlockNewton *block_newton;
    void *workspace;

    int64_t version;          /* changes whenever the solution is replaced from outside */
    double *w, *z, *residual; /* z = A w; the residual is minus the loss's gradient there */
    double *alpha, *At_alpha;
    double alpha_lambda;          /* the lambda that alpha was found for */
    double eta;                   /* 0 until a solver has chosen one */
    double *dual, *dual_products; /* the latest dual point, off the free columns, and A' of it */
    PdPathPoint earlier, trend;   /* the solution before the last, and the change expected next */
    double *row_work, *block_work;

    double loss, penalty, gap;
    PdDualBound bound;
    int64_t nonzeros;
} PdIterate;

typedef struct PdSolver {
    const char *name;
    bool by_rows;     /* it holds the set by rows, and the others by columns */
    bool keeps_alpha; /* its alpha is not the residual, and goes with w from one set to the next */
    bool keeps_gram;  /* of its candidate columns */
    /* Takes each iterate to the end of its task. Sets w, loss, penalty, gap and the outcome; and,
     * unless that lacks rows, z, alpha and the dual point. All have the same stop and ranks. */
    pardal_code (*solve)(PdIterate *const *batch, int count);
} PdSolver;

/* The vectors in the row space that an iterate has, beside its solver's; and those of them that
 * only a path writes. */
enum { PD_ITERATE_VECTORS = 9, PD_TREND_VECTORS = 4 };

/* Local, after each build of the set. A failure is left in its arena. */
void pd_iterate_prepare(PdIterate *iterate);
/* Gives a solver its workspace, once per set: `size` zero bytes, for which `take` gets arrays. */
pardal_code pd_iterate_reserve(PdIterate *iterate, size_t size,
                               void (*allocate)(void *workspace, PdIterate *iterate));
/* These move all of a state but its coefficients, which only the set's maker can place: w must be
 * loaded before the first, and stored before the second. */
void pd_iterate_load(PdIterate *iterate, const PdState *state);
void pd_iterate_store(const PdIterate *iterate, PdState *state);
void pd_iterate_set_task(PdIterate *iterate, PdTask task);
/* Local. Before the task moves from a solved lambda to the next. */
void pd_find_trend(PdIterate *it, double lambda);
/* For a solver whose fits share no message. */
pardal_code pd_solve_each(PdIterate *const *batch, int count, pardal_code (*solve)(PdIterate *));

/* out = A' vector, for this rank's columns of the set. */
void pd_iterate_dots(const PdIterate *iterate, const double *vector, double *out);
/* Sets z, the residual and the loss from w. */
void pd_iterate_find_rows(PdIterate *iterate);
/* The same and A' alpha, in one reading of a set by columns. */
void pd_iterate_find_products(PdIterate *iterate);
/* Makes alpha the residual. Its products wait for the space's sums. */
void pd_iterate_take_gradient_later(PdIterate *iterate);
/* The rows and then the gradient, to the end. */
void pd_iterate_catch_up(PdIterate *iterate);

/* In gap.c. */
/* For lambda = 1. */
double pd_iterate_penalty(const PdIterate *iterate, const double *w);
/* Sets loss, penalty, nonzeros and gap for a candidate w with z = A w, from alpha as it stands.
 * With free columns the gap is an estimate. */
void pd_iterate_estimate(PdIterate *iterate, const double *w, const double *z);
/* The same for the iterate's own w and loss, as if alpha were the residual. It needs no rows. */
void pd_iterate_estimate_at_residual(PdIterate *iterate);
/* Of a vector with these products; a largest ratio under 1 counts as 1. */
PdInfeasibility pd_iterate_infeasibility(PdIterate *iterate, const double *products);
/* Makes the dual point from alpha or else the residual. Returns whether A' alpha holds for it. */
bool pd_iterate_take_dual(PdIterate *iterate, bool from_alpha);
/* Takes that dual point, and sets the same figures exactly for the iterate's own w. */
void pd_iterate_certify(PdIterate *iterate, bool from_alpha);
/* The same for a candidate, against the dual point that was certified last. */
void pd_iterate_compare(PdIterate *iterate, const double *w, const double *z);

/* Local. Whether the task allows another outer iteration. It also shows the monitor those so far.
 */
bool pd_iterate_may_go_on(PdIterate *iterate);
/* Whether the solver should take one: it also heeds a stop. */
bool pd_iterate_continues(PdIterate *iterate);
/* Records one that it took. */
void pd_iterate_count(PdIterate *iterate);

static inline double pd_iterate_objective(const PdIterate *iterate) {
    return iterate->loss + iterate->task.lambda * iterate->penalty;
}

static inline bool pd_meets_goal(const PdIterate *iterate) {
    return iterate->gap <= iterate->task.goal && !iterate->task.must_move;
}

static inline bool pd_is_quadratic(const PdIterate *iterate) {
    return iterate->fit->model->loss->is_quadratic;
}

/* Whether a gap, or else the objective, has fallen by more than rounding or creeping explains. */
bool pd_is_progress(double gap, double gap_before, double objective, double objective_before);

#endif
