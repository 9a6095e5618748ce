/* The table of back ends, and the choice among them. */
#ifndef PD_NEWTON_H
#define PD_NEWTON_H

#include "linalg/back_end.h"
#include "store/rounded_columns.h"

enum { PD_WOODBURY, PD_CHOLESKY, PD_SCALAPACK, PD_CG, PD_BACK_ENDS };
extern const PdBackEnd *const pd_back_ends[PD_BACK_ENDS];

/* A solver may take this many times the memory that it is chosen by, for copies of columns or for a
 * Gram matrix that has grown. */
static const double pd_back_end_excess = 1.5;

/* One sequence of Newton systems. */
typedef struct {
    PdArena arena;
    void *states[PD_BACK_ENDS];
    int named;     /* a back end, or PD_BACK_ENDS for "auto" */
    double memory; /* the most that "auto" lets a back end take */
    int last_used;
    int64_t last_version;     /* of a matrix */
    PdRoundedColumns rounded; /* the working set, for the systems and the steps between them */
    double steps_per_task;    /* Newton steps, as a running mean */
    bool is_ill_conditioned;  /* steps with no Newton system have proved slow */
    double *rhs;              /* kept while CG is tried */
    double cg_forecast;       /* iterations */
    double regret; /* what CG has cost beyond a direct back end that was already set up */
} PdNewton;

/* Local. */
pardal_code pd_newton_init(PdNewton *newton, const char *name, double memory);
/* Collective. */
pardal_code pd_newton_solve(PdNewton *newton, const PdNewtonSystem *system, double *x,
                            PdNewtonOutcome *outcome);
/* Collective. Whether a new eta would throw away a factor that is worth several steps. */
bool pd_newton_holds_costly_factor(const PdNewton *newton, const PdNewtonSystem *system);
void pd_newton_free(PdNewton *newton);
/* Between two working sets: gives back the memory whose contents the next would not use. */
void pd_newton_rest(PdNewton *newton);

#endif
