/* The model on one choice of rows: all of them, or those that are not held out. */
#ifndef PD_FIT_H
#define PD_FIT_H

#include "model/free_columns.h"
#include "model/held_out.h"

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
    PdRowWeights weights; /* of `rows` */
    int rows_in_use, held_out_rows;
    PdRanked *ranked; /* with the AUC, room for the held-out rows; */
    double *whole_z;  /* and for all m */
    double held_out_weight;
    double lambda_factor;  /* this fit's lambda over the user's */
    double rounding_floor; /* a loss below this is an exact fit */
    PdFreeColumns free;

    double null_loss;  /* with only the free columns, once they are fitted */
    double lambda_max; /* once a sweep has found it */
} PdFit;

/* Collective. `given` has the user's target, weights and offset. */
pardal_code pd_fit_init(PdFit *fit, const PdModel *model, PdComm *comm, PdPendingSums *pending,
                        const PdRows *given, PdSplit split);
void pd_fit_free(PdFit *fit);
/* Local. A view of it on this rank's rows of a split space. */
PdFit pd_fit_split(const PdFit *whole);

/* Local. This rank's share of a vector in the fit's space. */
static inline double *pd_share_of(const PdFit *fit, double *vector) {
    return vector + (fit->shares.first - fit->space.first);
}

/* Collective. Sets minus the gradient of the loss at z, and returns the loss. */
double pd_fit_residual(const PdFit *fit, const double *z, double *residual);
/* The same, but the loss waits for the space's sums. */
void pd_fit_residual_later(const PdFit *fit, const double *z, double *residual, double *loss);
/* Collective. Makes theta feasible for the free columns and the loss's domain. */
void pd_fit_project(const PdFit *fit, double *theta);

/* Collective. What pd_measure_name names, at z; 0 with no held-out rows. It waits for the sums of
 * the shares. `work` is a vector. */
void pd_held_out_error_later(const PdFit *fit, const double *z, double *work, double *error);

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

/* Collective. The lower bound on the objective given by `scale` times theta, which is feasible. */
typedef struct {
    double value, scale;
} PdDualBound;
PdDualBound pd_dual_bound(const PdFit *fit, const double *theta, PdInfeasibility infeasibility,
                          double *work);
/* The same from this rank's share of theta, in two halves, with the sums of the shares between. */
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
