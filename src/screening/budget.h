/* How a job shares out a rank's memory. In bytes, and the same on all ranks. */
#ifndef PD_BUDGET_H
#define PD_BUDGET_H

#include <stdbool.h>

typedef struct {
    double bounds;    /* for screening */
    double back_ends; /* of all fits together */
    double columns;   /* for the working sets: their columns from disk, and those that are moved */
    double shortfall; /* what more the job would likely need, to run well */
    int sets;         /* that there are at once */
    int batch_size;   /* the targets that are fitted at once */
    int lambdas;      /* that a fit may solve in one round */
    bool by_rows;     /* the sets will likely be held by rows too, which takes a copy of them */
    bool is_tight;    /* the shares add up, so none may be exceeded */
} PdBudget;

#endif
