/* What the parts of `verify` share. */
#ifndef PD_AUDIT_H
#define PD_AUDIT_H

#include "problem/covariates.h"
#include "results/saved.h"
#include "store/cursor.h"
#include "verify/formulas.h"

/* One solution of the result, and what has been found of it. */
typedef struct {
    double lambda, recorded_objective;
    const double *intercept; /* for each output; NaN counts as 0 */
    const int64_t *column;   /* this rank's non-zeros */
    const int *output;       /* NULL if there is only one */
    const double *value;
    int64_t nonzeros;
    const double *covariates;   /* their coefficients */
    const PdSpreadTable *duals; /* its recorded theta is this row, if they have values */
    int64_t row;
    double *z, *theta; /* vectors, while it is in hand; those of the next claim follow */

    /* The objectives are measured from this floor. */
    double floor, loss, penalty, objective;
    double tangent;    /* of the Cox loss at the witness: its height at z = 0 */
    const char *fault; /* why it is outside the model; or NULL */
    bool exact_fit, infeasible;
    PdAuditedBreach breach; /* over all blocks */
    double bound, gap;
    double recorded_error, least_error, most_error; /* on the validation rows */
} PdClaim;

typedef struct {
    PdArena arena;
    PdProblem *problem;
    const PdOptions *options;
    PdAuditedModel model;
    PdDesign design;
    const char *metric;
    const double *split; /* of the claims in hand; NULL if they are of all rows */
    double started;
    /* Those in hand. Long columns take several passes over A, each for some of the claims. */
    PdClaim *claims;
    int64_t count, pass, passes;
    double *thetas;            /* adjacent */
    int64_t dependent_columns; /* unpenalised, and combinations of others */
} PdAudit;

/* A column in float64. A short sparse one is listed as it is stored; any other is whole, and is
 * centred if the model has an intercept. */
typedef struct {
    int count, *rows;
    double *values;
    bool listed;
    double mean, deviation; /* the deviation is exactly 0 for a constant column */
    double length;          /* under the sample weights, about the mean if there is an intercept */
} PdPlainColumn;

/* Local; in plain_column.c. Column k of the cursor's run. `rows` and `values` must have room for m.
 * An operator's column has no entries: its products are taken whole, for one claim at a time. */
pardal_code pd_read_plain_column(const PdAudit *audit, PdCursor *cursor, int64_t k, bool may_list,
                                 PdPlainColumn *column);
/* The same on rank 0, for a covariate. */
void pd_read_plain_covariate(const PdAudit *audit, int j, PdPlainColumn *column);

/* Local; in constraints.c. Tells the monitor of the columns done in this pass; fails if it stops.
 */
pardal_code pd_audit_progress(const PdAudit *audit, int64_t done);

/* Collective, and in this order; each in a file of its own. */
/* Sets z, penalty and objective. */
pardal_code pd_audit_objectives(PdAudit *audit);
/* Sets the bounds on the validation error; on rank 0 at least. */
pardal_code pd_audit_validation(PdAudit *audit);
/* Brings theta into the loss's domain, and off the unpenalised columns. */
pardal_code pd_audit_dual_points(PdAudit *audit);
/* Multiplies theta by every penalised column, and sets the gap. Spoils z. */
pardal_code pd_audit_constraints(PdAudit *audit);

#endif
