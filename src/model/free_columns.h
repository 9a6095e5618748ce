/* The unpenalised columns F, the intercept's among them. A dual point must have F' theta = 0, or
 * F' theta <= 0 where coefficients cannot be negative. No scaling mends that: it takes a
 * projection. */
#ifndef PD_FREE_COLUMNS_H
#define PD_FREE_COLUMNS_H

#include "base/comm.h"
#include "model/model.h"
#include "store/columns.h"

typedef struct {
    int count;
    double *packed; /* m x count, on every rank */
    bool *two_sided, *binding;
    double *scaled, *row_scale, *solution, *work;
    int *pivots;
} PdFreeColumns;

/* Collective. `own` lists this rank's; on rank 0 the intercept's column, if any, is last. */
pardal_code pd_free_columns_gather(PdFreeColumns *free, PdArena *arena, PdComm *comm,
                                   const PdModel *model, const PdColumns *own);

/* Collective. Projects in the metric of the loss's curvature, which keeps theta in its domain. */
void pd_free_columns_project(PdFreeColumns *free, PdComm *comm, const PdLoss *loss,
                             const PdRows *rows, double *theta);

#endif
