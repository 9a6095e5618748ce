/* The model on one choice of rows: all of them, or those that are not held out. */
#ifndef PD_FIT_H
#define PD_FIT_H

#include "model/free_newton.h"
#include "model/held_out.h"
#include "model/risk_sets.h"
#include "model/state.h"

/* The rows that are held out: those of one fold, those marked 1 for validation, or none. */
typedef struct {
    const int64_t *folds;
    int64_t fold;
    const double *validation;
} PdSplit;

typedef struct PdFit {
    PdArena arena;
    const PdModel *model;
    PdComm *comm;
    PdSpace space;
    PdSpace shares; /* always split; dual points are kept so */
    PdSplit split;
    PdRows rows, held_out;     /* those of the space */
    const struct PdFit *whole; /* the same fit with all rows; the fields below are of that */
    PdEncoding encoding;
    double *centre; /* for each output: what was taken out of b, and is owed to the intercept */
    PdRowWeights weights; /* of `rows` */
    int rows_in_use, held_out_rows;
    double held_out_weight;
    struct PdJudging *judging;
    /* The part of that weight by which the metric can judge, and the rows that it passes over. */
    double judged_weight;
    int unjudged_rows;
    double lambda_factor;  /* this fit's lambda over the user's */
    double size;           /* of the loss */
    double rounding_floor; /* a loss below this is an exact fit */
    PdFreeColumns free;
    PdFreeNewton *free_newton; /* with a model that is not diagonal; */
    double *share;             /* and room for a share of a dual point */

    double null_loss;  /* with only the free columns, once they are fitted */
    double lambda_max; /* once a sweep has found it */
} PdFit;

/* Collective. `given` has the user's target, weights and offset. */
pardal_code pd_fit_init(PdFit *fit, const PdModel *model, PdComm *comm, PdPendingSums *pending,
                        const PdRows *given, PdSplit split);
void pd_fit_free(PdFit *fit);
/* Local. A view of it on this rank's rows of a split space. */
PdFit pd_fit_split(const PdFit *whole);

/* Local. Those of all m rows that this rank has. */
static inline PdRows pd_rows_in(const PdRows *all, const PdSpace *space) {
    PdRows rows = pd_some_rows(all, space->first, space->first + space->rows);
    rows.parts = space->parts;
    return rows;
}

/* Local. The loss is measured from this, which the objective of a result includes. */
static inline double pd_loss_floor(const PdFit *fit) {
    return fit->rows.risk_sets ? fit->rows.risk_sets->floor : 0;
}

/* Local. No fold needs a baseline hazard. */
static inline PdStateShape pd_state_shape(const PdFit *fit) {
    bool has_baseline = fit->rows.risk_sets && !fit->split.folds && fit->comm->rank == 0;
    return (PdStateShape){fit->model->outputs, fit->model->covariates.count,
                          has_baseline ? fit->rows.risk_sets->times : 0};
}

/* Local. Where the baseline hazard is taken, for centred columns. */
double pd_mean_offset(const PdFit *fit);

/* Local. This rank's share of a vector in the fit's space, if that has one output. */
static inline double *pd_share_of(const PdFit *fit, double *vector) {
    return vector + (fit->shares.first - fit->space.first);
}

/* Collective. Sets minus the gradient of the loss at z, and returns the loss. */
double pd_fit_residual(const PdFit *fit, const double *z, double *residual);
/* The same, but the loss waits for the space's sums. */
void pd_fit_residual_later(const PdFit *fit, const double *z, double *residual, double *loss);
/* Collective. Makes theta feasible for the free columns and the loss's domain. */
void pd_fit_project(const PdFit *fit, double *theta);

/* Local. The model sees a column as unit (a - shift). */
typedef struct {
    double shift, unit;
    double norm_squared; /* of what the model sees, under the sample weights */
} PdColumnShape;
PdColumnShape pd_column_shape(const PdFit *fit, const PdEngine *engine, PdColumn column,
                              bool penalised);

/* How far a vector theta is from dual feasibility, over some blocks. */
typedef struct {
    double largest_ratio; /* of a block's polar to its threshold */
    /* With soft constraints: the same in the directions whose cost is infinite, and the cost of the
     * others. */
    double hard_ratio, conjugate;
} PdInfeasibility;

static inline void pd_add_conjugate(PdInfeasibility *total, PdConjugate block) {
    total->hard_ratio = fmax(total->hard_ratio, block.ratio);
    total->conjugate += block.cost;
}

/* Where only the largest ratio is known. */
static inline PdInfeasibility pd_only_ratio(double largest_ratio) {
    return (PdInfeasibility){largest_ratio, INFINITY, 0};
}

/* The lower bound on the objective given by `scale` times a dual point, which is feasible. */
typedef struct {
    double value, scale;
} PdDualBound;
/* Collective. It is found from this rank's share in two halves, with the sums of the shares
 * between. */
typedef struct {
    double scales[2], values[2], costs[2];
} PdDualValues;
void pd_dual_values_later(const PdFit *fit, const double *share, PdInfeasibility infeasibility,
                          double *work, PdDualValues *found);
PdDualBound pd_best_dual_bound(const PdDualValues *found);

static inline double pd_relative_gap(double objective, double dual_value) {
    return objective <= dual_value ? 0
           : isinf(objective)      ? 1
                                   : (objective - dual_value) / objective;
}

/* Local. What a fit with so many free columns takes on rank 0. */
double pd_fit_bytes(double m, double free_columns, int ranks);

#endif
