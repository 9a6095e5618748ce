/* The Jacobian of the prox, as the weighted columns A+ of a Newton system. */
#include "base/vector.h"
#include "solvers/dual_newton/subproblem.h"

static void add(PdSubproblem *sub, PdColumn column, int64_t candidate, double weight,
                double magnitude, int64_t stands_for) {
    int64_t k = sub->system.active.count;
    sub->candidate[k] = candidate;
    sub->id[k] =
        candidate == PD_RANK_ONE_COLUMN ? PD_RANK_ONE_COLUMN : sub->it->set->part.id[candidate];
    sub->weight[k] = weight;
    sub->magnitude[k] = magnitude;
    sub->stands_for[k] = stands_for;
    pd_columns_append(&sub->system.active, column);
}

bool pd_has_rank_one_handle(const PdSetPart *part, int64_t g) {
    return pd_are_complex_pair(part->columns.at + part->start[g],
                               part->start[g + 1] - part->start[g], part->columns.engine->m);
}

/* A group's Jacobian has a rank-one term along some v, which becomes one more column: A v / |v|. */
static void add_rank_one_column(PdSubproblem *sub, const double *w, int64_t g, int64_t *combined) {
    const PdSetPart *part = &sub->it->set->part;
    int64_t first = part->start[g];
    double squares = pd_moving_squares(sub, w, g), length = sqrt(squares);
    PdColumn column =
        pd_has_rank_one_handle(part, g)
            ? pd_combine_pair(part->columns.at + first,
                              (double[]){w[first] / length, w[first + 1] / length})
            : pd_column_of_reals(sub->rank_one_columns[(*combined)++], part->columns.engine->m);
    add(sub, column, PD_RANK_ONE_COLUMN, sub->rank_one[g] * squares, 0, first);
    sub->system.rank_one_count++;
}

double pd_moving_squares(const PdSubproblem *sub, const double *w, int64_t g) {
    const int64_t *start = sub->it->set->part.start;
    double squares = 0;
    for (int64_t j = start[g]; j < start[g + 1]; j++)
        squares += sub->diagonal[j] != 0 ? w[j] * w[j] : 0;
    return squares;
}

int64_t pd_list_active(PdSubproblem *sub, const double *w, int64_t *changes) {
    const PdIterate *it = sub->it;
    const PdSetPart *part = &it->set->part;
    it->fit->model->penalty->jacobian(&part->blocks, it->eta * it->task.lambda, w, sub->diagonal,
                                      sub->rank_one);
    sub->system.active.count = sub->system.rank_one_count = 0;
    int64_t reweighted = 0, j = 0;
    for (int64_t g = 0; g < part->blocks.count; g++) {
        bool alone = sub->rank_one[g] == 0;
        for (int64_t end = pd_block_start(part->start, g + 1); j < end; j++) {
            double weight = sub->listed_weight[j] = sub->diagonal[j];
            if (weight == 0 && sub->candidate_weight[j] == 0) continue;
            reweighted += weight != sub->candidate_weight[j];
            *changes += weight == 0 || sub->candidate_weight[j] == 0;
            if (weight != 0) add(sub, part->columns.at[j], j, weight, fabs(w[j]), alone ? j : -1);
        }
    }
    for (; j < part->columns.count; j++) {
        sub->listed_weight[j] = 1;
        add(sub, part->columns.at[j], j, 1, INFINITY, j);
    }
    for (int64_t g = 0, combined = 0; g < part->blocks.count && part->start; g++)
        if (sub->rank_one[g] != 0) add_rank_one_column(sub, w, g, &combined);
    return reweighted + sub->system.rank_one_count;
}
