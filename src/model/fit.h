/* The model on one choice of rows: all of them, or those that are not held out. */
#ifndef PD_FIT_H
#define PD_FIT_H

#include "model/free_columns.h"
#include "model/held_out.h"

typedef struct {
    PdArena arena;
    const PdModel *model;
    PdComm *comm;
    PdRows rows, held_out;
    PdEncoding encoding;
    PdRowWeights weights; /* of `rows` */
    int rows_in_use, held_out_rows;
    PdRanked *ranked; /* room for the held-out rows, with the AUC */
    double held_out_weight;
    double lambda_factor;  /* this fit's lambda over the user's */
    double rounding_floor; /* a loss below this is an exact fit */
    PdFreeColumns free;

    double lambda_max; /* once a sweep has found it */
} PdFit;

/* The rows that are held out: those of one fold, those marked 1 for validation, or none. */
typedef struct {
    const int64_t *folds;
    int64_t fold;
    const double *validation;
} PdSplit;

/* Collective. `given` has the user's target, weights and offset. */
pardal_code pd_fit_init(PdFit *fit, const PdModel *model, PdComm *comm, const PdRows *given,
                        PdSplit split);
void pd_fit_free(PdFit *fit);

/* Collective. Sets minus the gradient of the loss at z, and returns the loss. */
double pd_fit_residual(const PdFit *fit, const double *z, double *residual);

/* Collective. What pd_measure_name names, at z; 0 with no held-out rows. `work` has room for m. */
double pd_held_out_error(const PdFit *fit, const double *z, double *work);

/* Local. The model sees a column as unit (a - shift). */
typedef struct {
    double shift, unit;
    double norm_squared; /* of what the model sees, under the sample weights */
} PdColumnShape;
PdColumnShape pd_column_shape(const PdFit *fit, const PdEngine *engine, PdColumn column,
                              bool penalised);

/* How far a vector theta is from dual feasibility, over some blocks. */
typedef struct {
    double largest_ratio; /* of a block's polar norm to its l1 weight */
    double conjugate;     /* of the elastic net's penalty */
} PdExcess;

/* Collective. The lower bound on the objective given by `scale` times theta, which is feasible. */
typedef struct {
    double value, scale;
} PdDualBound;
PdDualBound pd_dual_bound(const PdFit *fit, const double *theta, PdExcess excess, double *work);

static inline double pd_relative_gap(double objective, double dual_value) {
    return objective <= dual_value ? 0
           : isinf(objective)      ? 1
                                   : (objective - dual_value) / objective;
}

#endif
