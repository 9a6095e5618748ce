/* Gram-Schmidt under row weights, a panel of columns at a time. The indicators of one factor may
 * come before the columns. They are orthogonal already, and all of them together cost as much as
 * one column. All local. */
#ifndef PD_GRAM_SCHMIDT_H
#define PD_GRAM_SCHMIDT_H

#include <stdint.h>

enum { PD_GRAM_SCHMIDT_PANEL = 32 };

typedef struct {
    int count;         /* of levels; may be 0 */
    const int *of_row; /* -1 for a row that has none of them */
} PdLevels;

/* The sums over rows. A NULL `weight` stands for ones. */
double pd_weighted_length(int m, const double *weight, const double *v);
void pd_level_sums(PdLevels levels, int m, const double *weight, const double *v, double *sums);

typedef struct {
    int m;
    const double *weight;
    PdLevels levels;
    const double *level_weight;
    double *columns;
    /* A column becomes 0 if no more than this share of its `length` is left. */
    double dependence;
    const double *length;
    /* NULL, or zeros that become each column's coordinates: first on the indicators, scaled to
     * length 1, and then on the new columns. */
    double *coordinates;
    int64_t stride;
    double *work; /* PD_GRAM_SCHMIDT_PANEL for each level and column */
} PdGramSchmidt;

/* Makes the columns from `first` to `end` orthonormal, as those before them are. Returns how many
 * are not 0. */
int pd_orthonormalise(const PdGramSchmidt *process, int first, int end);

#endif
