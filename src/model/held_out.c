#include "model/held_out.h"

#include <math.h>
#include <stdlib.h>

/* Equal rows may round differently, so scores within this share of the largest are tied. */
static const double tie = 1e-13;

static int by_score(const void *left, const void *right) {
    double a = ((const PdRanked *)left)->score, b = ((const PdRanked *)right)->score;
    return (a > b) - (a < b);
}

double pd_auc(const PdRows *rows, const double *z, PdRanked *ranked) {
    int64_t count = 0;
    for (int i = 0; i < rows->m; i++)
        if (rows->s[i] > 0) ranked[count++] = (PdRanked){z[i] + pd_row_offset(rows, i), i};
    qsort(ranked, (size_t)count, sizeof *ranked, by_score);
    double width = tie * fmax(fabs(ranked[0].score), fabs(ranked[count - 1].score));
    double negatives = 0, positives = 0, wins = 0;
    for (int64_t first = 0, k = 0; first < count; first = k) {
        double tied[2] = {0};
        do tied[rows->b[ranked[k].row] > 0] += rows->s[ranked[k].row];
        while (++k < count && ranked[k].score - ranked[first].score <= width);
        wins += tied[1] * (negatives + tied[0] / 2);
        negatives += tied[0];
        positives += tied[1];
    }
    return wins / positives / negatives;
}

const char *pd_measure_name(const PdModel *model) {
    return model->by_auc ? "one_minus_auc" : model->loss->error_name;
}
