/* What a job has been asked for, and what it has spent. */
#ifndef PD_SETTINGS_H
#define PD_SETTINGS_H

#include "linalg/newton.h"
#include "model/model.h"

/* What --method names. */
typedef struct {
    const char *name;
    const struct PdSolver *solver; /* NULL where --solver or the operation counts choose it */
    bool whole_set;                /* works on all of A, so its gap is the true one */
    bool plain_lasso_only;
    int64_t default_iterations;
} PdMethod;

/* Fixed when the job begins, but that the search for --sigma sets the tolerance and the iterations
 * for each of its lambdas. */
typedef struct {
    PdModel model;
    const PdMethod *method;
    const struct PdSolver *solver; /* the one that must run; or NULL */
    const char *back_end;
    double tol;
    double first_eta;        /* 0 leaves it to the schedule */
    int64_t most_iterations; /* for one lambda */
} PdSettings;

/* Written by all, and read only for the report. */
typedef struct {
    int64_t passes, screening_passes, outer_iterations;
    int64_t newton_steps[PD_BACK_ENDS], active_set_steps, block_newton_steps, cg_iterations;
    double first_pass_seconds, sweep_seconds; /* the first sweep, and the rest */
    int64_t columns_sent;                     /* by this rank, whole or in part */
    int64_t columns_reread;                   /* by this rank, where bounds could not decide */
} PdCounters;

/* The linear systems that were solved, by any solver. */
static inline int64_t pd_newton_steps(const PdCounters *counters) {
    int64_t steps = counters->active_set_steps + counters->block_newton_steps;
    for (int i = 0; i < PD_BACK_ENDS; i++) steps += counters->newton_steps[i];
    return steps;
}

#endif
