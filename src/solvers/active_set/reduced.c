/* With H the inverse of the factor's matrix, x = H rhs, and y the moves of the entering entries E
 * and of the leaving ones D, the smooth part of the objective becomes
 *     y_E' S y_E / 2 - (slope_E - B'x)' y_E + |U^-T (y_D - x_D + (H B)_D y_E)|^2 / 2,
 * less the penalty that the right-hand side assumed for D. S is the Schur complement, and U'U the
 * block H_DD. All of these are among the border's products. */
#include "solvers/active_set/reduced.h"

#include "base/lapack.h"

enum { MOST = PD_BORDER_COLUMNS };

static pardal_code reserve(PdReduced *self) {
    PdArena *arena = &self->arena;
    if (self->problem.capacity) return arena->code;
    pd_quadratic_reserve(&self->problem, arena, MOST);
    self->problem.rows = self->rows = pd_allocate(arena, MOST, sizeof *self->rows);
    self->problem.diagonal = self->diagonal = pd_allocate_reals(arena, MOST);
    self->matrix = pd_allocate_reals(arena, (int64_t)MOST * MOST);
    self->block = pd_allocate_reals(arena, (int64_t)PD_MOST_LEAVING * PD_MOST_LEAVING);
    self->sides = pd_allocate_reals(arena, (int64_t)PD_MOST_LEAVING * MOST);
    return arena->code;
}

/* The matrix, its factor, and their scratch. */
double pd_reduced_bytes(void) {
    return 5.0 * MOST * MOST * sizeof(double);
}

/* Row 0 gets the slopes at y = 0, without the terms that are not among the products. */
static bool find_matrix(PdReduced *self, const PdBordered *bordered) {
    int width = pd_border_width(bordered->border), leaving = bordered->border->leaving,
        first = width - leaving;
    pd_zero((int64_t)width * width, self->matrix);
    for (int64_t j = 1; j < first; j++)
        for (int64_t i = 0; i <= j; i++)
            self->matrix[j * width + i] = -bordered->products[j * width + i];
    if (leaving == 0) return true;
    pd_zero((int64_t)leaving * width, self->sides);
    for (int64_t d = 0; d < leaving; d++) {
        const double *column = bordered->products + (first + d) * width;
        pd_copy(d + 1, column + first, self->block + d * leaving);
        pd_copy(first, column, self->sides + d * width);
        self->sides[d * width + first + d] = 1;
    }
    if (pd_potrf(leaving, self->block, leaving) != 0) return false;
    pd_upper_solve_right(width, leaving, 1, self->block, self->sides, width);
    pd_syrk("N", width, leaving, 1, self->sides, width, self->matrix, width);
    return true;
}

/* An entry that has crossed a kink starts on it. */
static void set_up(PdReduced *self, const PdBordered *bordered) {
    const PdQuadratic *whole = bordered->whole;
    const PdBorder *border = bordered->border;
    PdQuadratic *problem = &self->problem;
    int64_t width = pd_border_width(border);
    problem->count = (int)width - 1;
    problem->rank_limit = whole->rank_limit - bordered->factor->order + border->leaving;
    for (int64_t j = 1; j < width; j++)
        for (int64_t i = 1; i < j; i++) self->matrix[i * width + j] = self->matrix[j * width + i];
    for (int k = 0; k < problem->count; k++) {
        int p = pd_bordered_index(bordered, k + 1);
        bool enters = k < border->entering;
        double *row = self->rows[k] = self->matrix + (k + 1) * width + 1;
        self->diagonal[k] = pd_fmax(row[k], 0);
        problem->ridge[k] = enters ? whole->ridge[p] : 0;
        problem->threshold[k] = whole->threshold[p];
        problem->lower[k] = whole->lower[p], problem->upper[k] = whole->upper[p];
        problem->best.slope[k] =
            row[-1] + (enters ? bordered->at.slope[p] : bordered->sign[p] * whole->threshold[p]);
    }
    for (int k = 0; k < problem->count; k++) {
        int p = pd_bordered_index(bordered, k + 1);
        PdInterval segment = pd_segment_of(whole, p, bordered->sign[p]);
        double u = bordered->at.u[p];
        problem->best.u[k] = pd_fmin(segment.upper, pd_fmax(segment.lower, u));
        if (problem->best.u[k] != u)
            pd_axpy(problem->count, u - problem->best.u[k], self->rows[k], problem->best.slope);
    }
}

pardal_code pd_reduced_solve(PdReduced *self, const PdBordered *bordered, double *values,
                             double *weights, bool *solved) {
    if (self->arena.code || self->pivoting.arena.code || self->pivoting.factor.arena.code)
        pd_reduced_free(self);
    pardal_code code = reserve(self);
    *solved = !code && find_matrix(self, bordered);
    if (!*solved) return code;
    set_up(self, bordered);
    pd_factor_clear(&self->pivoting.factor);
    code = pd_pivoting_solve(&self->pivoting, &self->problem, MOST, NULL, solved);
    for (int k = 0; k < self->problem.count; k++) {
        int p = pd_bordered_index(bordered, k + 1);
        values[k + 1] = self->problem.best.u[k];
        /* That of a leaving column is the force that holds its entry where it is. */
        weights[k + 1] =
            k < bordered->border->entering
                ? bordered->at.u[p] - values[k + 1]
                : bordered->sign[p] * bordered->whole->threshold[p] - self->problem.best.slope[k];
    }
    return code;
}

bool pd_factor_entering(const PdBordered *bordered, const bool *changes, double *schur) {
    const PdBorder *border = bordered->border;
    int64_t width = pd_border_width(border), added = 0, column = 0;
    for (int j = 1; j <= border->entering; j++) added += changes[j];
    for (int64_t j = 1; j <= border->entering; j++) {
        if (!changes[j]) continue;
        double *to = schur + column++ * added;
        for (int64_t i = 1; i <= j; i++)
            if (changes[i]) *to++ = -bordered->products[j * width + i];
        to[-1] += bordered->whole->ridge[border->index[j - 1]];
    }
    return added == 0 || pd_potrf((int)added, schur, (int)added) == 0;
}

void pd_reduced_free(PdReduced *self) {
    pd_pivoting_free(&self->pivoting);
    pd_arena_free(&self->arena);
    *self = (PdReduced){0};
}
