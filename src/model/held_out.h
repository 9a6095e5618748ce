/* How well a fit predicts the rows that it was not fitted to. All local. */
#ifndef PD_HELD_OUT_H
#define PD_HELD_OUT_H

#include "model/model.h"

typedef struct {
    double score;
    int64_t row;
} PdRanked;

/* Sorts the rows of positive weight by z + o, and returns their number. Scores that are within
 * `width` count as tied. */
int64_t pd_rank_rows(const PdRows *rows, const double *z, PdRanked *ranked, double *width);

/* The class that the m x K predictor z gives to a row; 0 or 1 if it has one output. */
int pd_likeliest_class(const PdRows *rows, const double *z, int row);
/* The weight of the rows for which that is right. */
double pd_weight_of_right(const PdRows *rows, const double *z);

/* The chance that a positive row scores above a negative one, each drawn by its weight; a tie
 * counts half. `ranked` has room for the rows of positive weight. */
double pd_auc(const PdRows *rows, const double *z, PdRanked *ranked);

/* What the model's metric measures, of which less is better. */
const char *pd_measure_name(const PdModel *model);

#endif
