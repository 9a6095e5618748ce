/* What a method works on: one lambda, one working set, and the present solution on it.
 * Every function here is collective, and every scalar is the same on all ranks. */
#ifndef PD_ITERATE_H
#define PD_ITERATE_H

#include "methods/history.h"
#include "methods/set.h"
#include "methods/settings.h"
#include "model/state.h"

typedef struct {
    double lambda;
    double goal;          /* for the gap on the working set */
    bool final;           /* the answer may be the last, so the residual must be settled too */
    double residual_goal; /* for its distance from alpha, over the length of alpha */
    bool on_path;         /* it is one of many lambdas, close together */
    bool follows_path;    /* it starts from the solution of the one before */
    bool is_retry;        /* it starts from an answer of its own, which a sweep has turned down */
    int64_t most_iterations;
    /* The lambda that is wanted in the end, and the best lower bound on its objective so far. */
    double wanted_lambda, lower_bound;
} PdTask;

typedef struct {
    double lambda; /* 0 if there is none */
    double *w, *z, *alpha, *At_alpha;
} PdPathPoint;

typedef struct {
    PdArena arena; /* lasts as long as the set */
    const PdSettings *settings;
    const PdFit *fit;
    const PdSet *set;
    PdNewton *newton;
    struct PdGramForm *gram_form;
    PdStop *stop;
    PdCounters *counters;
    PdHistory *history; /* may be NULL */
    PdTask task;

    double *w, *z, *residual; /* z = A w; the residual is minus the loss's gradient there */
    double *alpha, *At_alpha;
    double alpha_lambda; /* the lambda that alpha was found for */
    bool alpha_is_residual;
    /* w has moved by the Gram matrix alone: all vectors of length m are out of date. */
    bool rows_lag;
    double eta;                   /* 0 until a method has chosen one */
    double *dual, *dual_products; /* the latest dual point, off the free columns, and A' of it */
    PdPathPoint earlier, trend;   /* the solution before the last, and the change expected next */
    double *row_work, *z_before, *block_work;
    int64_t *column_list;
    PdColumns some_columns;

    double loss, penalty, gap;
    PdDualBound bound;
    /* Where the rows lag, the method may know a rigorous bound on the set for the residual. */
    bool has_excess;
    PdExcess excess;
    int64_t nonzeros, iterations;
    bool stalled;
    bool unsettled;  /* the gap is met, but not yet with the residual in place of alpha */
    bool fresh;      /* the solution or lambda is not where the method last left it */
    void *workspace; /* the method's, from `arena` */
} PdIterate;

typedef struct PdMethod {
    const char *name;
    bool whole_set; /* works on all of A, so its gap is the true one */
    bool plain_lasso_only;
    int64_t default_iterations;
    /* Sets w, loss, penalty and gap; and, unless `rows_lag`, z, alpha and the dual point. */
    pardal_code (*run)(PdIterate *iterate);
} PdMethod;

/* After each build of the set. */
pardal_code pd_iterate_prepare(PdIterate *iterate);
/* Gives a method its workspace, once per set: `size` zero bytes, for which `take` gets arrays. */
pardal_code pd_iterate_reserve(PdIterate *iterate, size_t size,
                               void (*take)(void *workspace, PdIterate *iterate));
/* These move all of a state but its coefficients, which only the set's maker can place: w must be
 * loaded before the first, and stored before the second. */
void pd_iterate_load(PdIterate *iterate, const PdState *state);
void pd_iterate_store(const PdIterate *iterate, PdState *state);
void pd_iterate_set_task(PdIterate *iterate, PdTask task);

/* Local. out = A' vector, over this rank's part of the set. */
void pd_iterate_dots(const PdIterate *iterate, const double *vector, double *out);
/* Sets z, the residual and the loss from w. */
void pd_iterate_find_rows(PdIterate *iterate);
/* Local. Makes alpha the residual. */
void pd_iterate_take_gradient(PdIterate *iterate);
/* Both of those. */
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
PdExcess pd_iterate_excess(PdIterate *iterate, const double *products);
/* Makes the dual point from alpha or else the residual. Returns whether A' alpha holds for it. */
bool pd_iterate_take_dual(PdIterate *iterate, bool from_alpha);
/* Takes that dual point, and sets the same figures exactly for the iterate's own w. */
void pd_iterate_certify(PdIterate *iterate, bool from_alpha);
/* The same for a candidate, against the dual point that was certified last. */
void pd_iterate_compare(PdIterate *iterate, const double *w, const double *z);

/* In prediction.c. */
/* Local. Before the task moves from a solved lambda to the next. */
void pd_iterate_find_trend(PdIterate *iterate, double lambda);
/* Moves w along the trend, if there is one and that lowers the objective. */
bool pd_iterate_predict_w(PdIterate *iterate);
/* Local. The first only tells where A' alpha would go; the second moves alpha too. */
bool pd_iterate_predict_products(const PdIterate *iterate, double *At_alpha);
void pd_iterate_predict_alpha(PdIterate *iterate, double lambda_before);

/* Whether a method should take another outer iteration; and the record of one that it took. */
bool pd_iterate_continues(PdIterate *iterate);
void pd_iterate_count(PdIterate *iterate);

static inline double pd_iterate_objective(const PdIterate *iterate) {
    return iterate->loss + iterate->task.lambda * iterate->penalty;
}

/* Whether a gap, or else the objective, has fallen by more than rounding or creeping explains. */
bool pd_is_progress(double gap, double gap_before, double objective, double objective_before);

#endif
