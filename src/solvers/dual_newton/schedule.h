/* The sequences eta_k and epsilon_k of DAL. All local, and the same on all ranks. */
#ifndef PD_SCHEDULE_H
#define PD_SCHEDULE_H

#include "solvers/dual_newton/subproblem.h"

typedef struct {
    void (*begin)(PdSubproblem *sub, PdInnerRule *rule);
    /* After an outer iteration, which found the gap at `gap_before`. */
    void (*advance)(PdSubproblem *sub, PdInnerRule *rule, double gap_before);

    bool dual_is_alpha;    /* else the dual point is the residual, which takes a product with A */
    bool settles_residual; /* a last answer's residual is brought near alpha */
    bool predicts;         /* the last move of w guides the first Newton step */
} PdSchedule;

extern const PdSchedule pd_tuned_schedule, pd_paper_schedule;

/* The eta at which the data's curvature equals the proximal term's, for a typical column. */
double pd_unit_eta(const PdIterate *it);

#endif
