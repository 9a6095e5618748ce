/* What a job has been asked for, and what it has spent. */
#ifndef PD_SETTINGS_H
#define PD_SETTINGS_H

#include "model/model.h"
#include "newton/newton.h"

/* Fixed when the job begins. */
typedef struct {
    PdModel model;
    const struct PdMethod *method;
    const char *back_end;
    double tol;
    double first_eta;        /* 0 leaves it to the schedule */
    int64_t most_iterations; /* for one lambda */
} PdSettings;

/* Written by all, and read only for the report. */
typedef struct {
    int64_t passes, screening_passes, outer_iterations;
    int64_t newton_steps[PD_BACK_ENDS], gram_steps, cg_iterations;
    double survey_seconds, sweep_seconds; /* the first sweep, and the rest */
    int64_t columns_lent;                 /* by this rank */
    int64_t columns_reread;               /* by this rank, where bounds could not decide */
} PdCounters;

static inline int64_t pd_newton_steps(const PdCounters *counters) {
    int64_t steps = counters->gram_steps;
    for (int i = 0; i < PD_BACK_ENDS; i++) steps += counters->newton_steps[i];
    return steps;
}

#endif
