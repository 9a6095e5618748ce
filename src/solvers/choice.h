/* The methods and solvers by name, and which solver runs when none is named. All local, and the
 * same on all ranks. */
#ifndef PD_CHOICE_H
#define PD_CHOICE_H

#include "solvers/iterate.h"

const PdMethod *pd_find_method(const char *name);
/* The solver that the options and the penalty leave; NULL if each working set chooses. */
const PdSolver *pd_only_solver(const PdOptions *options, PdPenaltyTraits penalty);
/* Sets all but the model, which must be set. Refuses a named solver that cannot fit it. `problem`
 * may be NULL. */
pardal_code pd_choose_settings(const PdOptions *options, const PdProblem *problem,
                               PdSettings *settings);

/* The one that holds whole columns. It can fit whatever the model has, with no copy of A. */
const PdSolver *pd_solver_by_columns(const PdModel *model);

/* What a solver would be given. */
typedef struct {
    const PdSet *set; /* before it is laid out */
    int64_t support;
    double lambda;
    bool on_path;
    bool can_move_columns; /* there is room for copies of them */
} PdWorkload;

/* The largest support, up to this one, for which a path is likely to keep a Gram matrix. A product
 * with a column costs `column` dense entries. */
double pd_largest_gram(double support, double rows, double column, int ranks);

const PdSolver *pd_choose_solver(const PdIterate *iterate, PdWorkload work);

#endif
