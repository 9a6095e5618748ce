/* How well a fit predicts the rows that it was not fitted to. All local. */
#ifndef PD_HELD_OUT_H
#define PD_HELD_OUT_H

#include "model/model.h"

typedef struct {
    double score;
    int64_t row;
} PdRanked;

/* The chance that a positive row scores above a negative one, each drawn by its weight; a tie
 * counts half. `ranked` has room for the rows of positive weight. */
double pd_auc(const PdRows *rows, const double *z, PdRanked *ranked);

/* What the model's metric measures, of which less is better. */
const char *pd_measure_name(const PdModel *model);

#endif
