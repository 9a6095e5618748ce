#include "model/free_newton.h"

#include "base/lapack.h"
#include "base/vector.h"

/* Cosines between theta and a column: what is aimed for, and what still passes in the end. */
static const double orthogonal = 3e-14, orthogonal_enough = 1e-12;
/* An old factor is kept while a step leaves no more than this share of the cosine. */
static const double good_contraction = 0.03;
/* Directions that the loss cannot see, such as a constant, get this share of the most curvature. */
static const double least_ridge = 1e-14, loss_rounding = 1e-13;
enum { MOST_STEPS = 100, MOST_HALVINGS = 40 };

/* What follows the products in a message. */
enum { SQUARES, LOSS, WITH_Z, FIGURES };

static int order_of(const PdFreeStep *step) {
    return step->free->count * step->space->outputs;
}

PdFreeNewton *pd_free_newton_allocate(PdArena *arena, const PdFreeColumns *free,
                                      const PdModel *model) {
    int64_t order = (int64_t)free->count * model->outputs;
    PdFreeNewton room = {pd_allocate_reals(arena, order + FIGURES), pd_allocate_reals(arena, order),
                         pd_allocate_reals(arena, model->loss->hessian ? order * order : 0), false};
    return pd_duplicate(arena, &room, 1, sizeof room);
}

static void divide_by_lengths(const PdFreeStep *step, double *values) {
    for (int k = 0; k < order_of(step); k++) {
        double length = step->free->length[k % step->free->count];
        values[k] = length > 0 ? values[k] / length : 0;
    }
}

/* Of this rank's rows, with the columns at length 1. */
static void multiply(const PdFreeStep *step, const double *vector, double *products) {
    const PdSpace *space = step->space;
    int count = step->free->count;
    pd_zero(order_of(step), products);
    if (space->rows > 0 && count > 0)
        pd_gemm("T", "N", count, space->outputs, space->rows, step->free->columns + space->first,
                space->m, vector, space->rows, 0, products, count);
    divide_by_lengths(step, products);
}

/* work = F step */
static void combine(const PdFreeStep *step) {
    const PdSpace *space = step->space;
    divide_by_lengths(step, step->room->step);
    if (space->rows > 0)
        pd_gemm("N", "N", space->rows, space->outputs, step->free->count,
                step->free->columns + space->first, space->m, step->room->step, step->free->count,
                0, step->work, space->rows);
}

/* Sums the products and the figures after them, and returns the largest cosine. */
static double measure(const PdFreeStep *step) {
    const double *s = step->rows->s, *theta = step->theta;
    double *products = step->room->products, squares = 0, largest = 0;
    multiply(step, theta, products);
    for (int k = 0; k < step->space->outputs; k++, theta += step->space->rows)
#pragma omp simd reduction(+ : squares)
        for (int i = 0; i < step->space->rows; i++)
            squares += s[i] > 0 ? theta[i] / s[i] * theta[i] : 0;
    products[order_of(step) + SQUARES] = squares;
    pd_row_sums(step->space, products, order_of(step) + FIGURES);
    for (int k = 0; k < order_of(step); k++) largest = pd_fmax(largest, fabs(products[k]));
    return largest == 0 ? 0 : largest / sqrt(products[order_of(step) + SQUARES]);
}

void pd_project_outputs(const PdFreeStep *step) {
    enum { MOST_PROJECTIONS = 4 };
    int64_t rows = step->space->rows;
    pd_zero(FIGURES, step->room->products + order_of(step));
    for (int tries = 0; tries < MOST_PROJECTIONS && measure(step) > orthogonal; tries++) {
        pd_copy(order_of(step), step->room->products, step->room->step);
        combine(step);
        for (int64_t k = 0; k < step->space->outputs; k++)
            for (int64_t i = 0; i < rows; i++)
                step->theta[k * rows + i] -= step->rows->s[i] * step->work[k * rows + i];
    }
}

static double evaluate(const PdFreeStep *step) {
    double *figures = step->room->products + order_of(step);
    figures[LOSS] = step->loss->residual(step->rows, step->z, step->theta);
    figures[WITH_Z] = pd_dot(pd_length(step->space), step->theta, step->z);
    return measure(step);
}

/* `room` is a vector. The lower triangle keeps the Hessian while ridges are tried. */
static void factor_hessian(const PdFreeStep *step, double *room) {
    const PdSpace *space = step->space;
    int64_t order = order_of(step), count = step->free->count;
    double *matrix = step->room->factor, *diagonal = step->room->step, largest = 0;
    if (step->loss->linearise) step->loss->linearise(step->rows, step->z);
    for (int64_t k = 0; k < order; k++) {
        double length = step->free->length[k % count];
        pd_zero(pd_length(space), room);
        pd_axpy(space->rows, length > 0 ? 1 / length : 0,
                step->free->columns + k % count * space->m + space->first,
                room + k / count * space->rows);
        step->loss->hessian(step->rows, step->theta, room, step->work);
        multiply(step, step->work, matrix + k * order);
    }
    pd_row_sums(space, matrix, (int)(order * order));
    for (int64_t k = 0; k < order; k++)
        largest = pd_fmax(largest, diagonal[k] = matrix[k * order + k]);
    step->room->has_factor = false;
    for (double ridge = least_ridge; ridge < 1 && !step->room->has_factor; ridge *= 100) {
        for (int64_t k = 0; k < order; k++) {
            for (int64_t j = 0; j < k; j++) matrix[k * order + j] = matrix[j * order + k];
            matrix[k * order + k] = diagonal[k] + ridge * largest;
        }
        step->room->has_factor = !pd_any_row(space, pd_potrf((int)order, matrix, (int)order) != 0);
    }
}

/* Returns the new cosine; NaN if the loss does not fall. */
static double descend(const PdFreeStep *step) {
    int order = order_of(step);
    const double *loss = step->room->products + order + LOSS;
    double limit = *loss + loss_rounding * (fabs(*loss) + step->size), share = 1;
    pd_copy(order, step->room->products, step->room->step);
    pd_cholesky_solve(order, step->room->factor, order, step->room->step);
    combine(step);
    pd_copy(pd_length(step->space), step->z, step->spare);
    for (int k = 0; k <= MOST_HALVINGS; k++, share = k < MOST_HALVINGS ? share / 2 : 0) {
        for (int64_t i = 0; i < pd_length(step->space); i++)
            step->z[i] = step->spare[i] + share * step->work[i];
        double cosine = evaluate(step);
        if (*loss <= limit && share > 0) return cosine;
    }
    return NAN;
}

double pd_free_newton(const PdFreeStep *step) {
    const double *figures = step->room->products + order_of(step);
    double cosine = evaluate(step);
    for (int k = 0; k < MOST_STEPS && cosine > orthogonal && isfinite(figures[LOSS]); k++) {
        bool is_fresh = !step->room->has_factor;
        if (is_fresh) factor_hessian(step, step->spare);
        double before = cosine, after = step->room->has_factor ? descend(step) : NAN;
        if (!isnan(after)) cosine = after;
        if (cosine <= orthogonal_enough && !(after < before / 2)) break;
        step->room->has_factor &= after <= good_contraction * before || after <= orthogonal_enough;
        if (is_fresh && isnan(after)) break;
    }
    if (cosine <= orthogonal_enough && isfinite(figures[LOSS]))
        return figures[LOSS] + figures[WITH_Z];
    pd_zero(pd_length(step->space), step->theta);
    return 0;
}
