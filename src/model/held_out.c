#include "model/held_out.h"

#include <math.h>
#include <stdlib.h>

/* Equal rows may round differently, so scores within this share of the largest are tied. */
static const double tie = 1e-13;

static int by_score(const void *left, const void *right) {
    double a = ((const PdRanked *)left)->score, b = ((const PdRanked *)right)->score;
    return (a > b) - (a < b);
}

int64_t pd_rank_rows(const PdRows *rows, const double *z, PdRanked *ranked, double *width) {
    int64_t count = 0;
    for (int i = 0; i < rows->m; i++)
        if (rows->s[i] > 0) ranked[count++] = (PdRanked){z[i] + pd_row_offset(rows, i), i};
    qsort(ranked, (size_t)count, sizeof *ranked, by_score);
    *width = count ? tie * fmax(fabs(ranked[0].score), fabs(ranked[count - 1].score)) : 0;
    return count;
}

int pd_likeliest_class(const PdRows *rows, const double *z, int row) {
    if (rows->outputs <= 1) return z[row] + pd_row_offset(rows, row) > 0;
    int64_t best = 0, m = rows->m;
    for (int64_t k = 1; k < rows->outputs; k++)
        if (z[k * m + row] > z[best * m + row]) best = k;
    return (int)best;
}

double pd_weight_of_right(const PdRows *rows, const double *z) {
    double right = 0;
    for (int i = 0; i < rows->m; i++)
        if (pd_likeliest_class(rows, z, i) == fmax(rows->b[i], 0)) right += rows->s[i];
    return right;
}

double pd_auc(const PdRows *rows, const double *z, PdRanked *ranked) {
    double width = 0, negatives = 0, positives = 0, wins = 0;
    int64_t count = pd_rank_rows(rows, z, ranked, &width);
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
    static const char *const names[] = {[PD_BY_AUC] = "one_minus_auc",
                                        [PD_BY_ACCURACY] = "one_minus_accuracy",
                                        [PD_BY_CONCORDANCE] = "one_minus_concordance"};
    return model->metric == PD_BY_LOSS ? model->loss->error_name : names[model->metric];
}
