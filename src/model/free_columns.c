#include "model/free_columns.h"

#include "base/error.h"
#include "base/vector.h"

/* A column this near the span of the others counts as lying in it: its coefficient would be so
 * large that A w kept too few digits for a certificate. */
static const double dependence = 1e-9;
/* Cosines between theta and a column: what is aimed for, and what still passes in the end. */
static const double orthogonal = 4e-15, orthogonal_enough = 1e-12;
/* A projection may leave the domain, and clipping may undo the projection, a few times over. */
enum { MOST_PROJECTIONS = 30 };

static double weighted_dot(int m, const double *x, const double *weight, const double *y) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < m; i++) sum += x[i] * weight[i] * y[i];
    return sum;
}

/* Takes from v its parts along `count` unit vectors, twice for the rounding's sake, and adds them
 * to `parts` unless that is NULL. Scales what is left to length 1 and returns its old length; or
 * makes it 0, if it was under `least`. */
static double orthonormalise(int m, double *v, const double *units, int count, const double *weight,
                             double least, double *parts) {
    for (int64_t twice = 0; twice < 2 * (int64_t)count; twice++) {
        const double *unit = units + twice % count * m;
        double part = weighted_dot(m, unit, weight, v);
        pd_axpy(m, -part, unit, v);
        if (parts) parts[twice % count] += part;
    }
    double length = sqrt(weighted_dot(m, v, weight, v));
    pd_scale(m, length > least ? 1 / length : 0, v);
    return length > least ? length : 0;
}

/* Each stand-in keeps the length of its column. */
static void make_stand_ins(PdFreeColumns *free, const double *s) {
    int64_t m = free->m, count = free->count;
    for (int64_t j = 0; j < count; j++) {
        double *column = free->columns + j * m, *parts = free->transform + j * count;
        free->length[j] = parts[j] = sqrt(weighted_dot((int)m, column, s, column));
        if (j >= free->two_sided) continue;
        parts[j] = orthonormalise((int)m, column, free->columns, (int)j, s,
                                  dependence * free->length[j], parts);
        free->dependent += parts[j] == 0;
        if (parts[j] == 0) free->length[j] = 0;
    }
    for (int64_t j = 0; j < count; j++) {
        if (j < free->two_sided) pd_scale(m, free->length[j], free->columns + j * m);
        for (int64_t later = j; later < count && free->length[j] > 0; later++)
            free->transform[later * count + j] /= free->length[j];
    }
}

static void take_arrays(PdFreeColumns *free, PdArena *arena, bool projects) {
    int64_t m = free->m, count = free->count;
    /* One array, so that one broadcast serves. */
    free->columns = pd_take_reals(arena, count * (m + count + 2));
    free->coefficients = pd_take_reals(arena, count);
    free->directions = pd_take_reals(arena, projects ? count * m : 0);
    free->curvature = pd_take_reals(arena, projects ? m : 0);
    if (arena->code) return;
    free->shift = free->columns + count * m;
    free->length = free->shift + count;
    free->transform = free->length + count;
}

pardal_code pd_free_columns_gather(PdFreeColumns *free, PdArena *arena, PdComm *comm,
                                   const PdModel *model, const PdRows *rows, const PdColumns *own) {
    int64_t m = rows->m, given = pd_total(comm, own->count), count = given + model->intercept;
    *free = (PdFreeColumns){.m = rows->m};
    if (count == 0) return PARDAL_OK;
    if (given > m)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "%lld columns have a penalty weight of 0, more than the %lld rows can "
                       "determine; give them a positive weight",
                       (long long)given, (long long)m);
    free->count = (int)count;
    free->first = model->intercept + (int)pd_total_before(comm, own->count);
    free->two_sided = model->penalty->one_sided ? model->intercept : free->count;
    take_arrays(free, arena, comm->rank == 0);
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    pd_columns_decode(own, rows->m, NULL, NULL, free->columns + free->first * m);
    for (int64_t j = 0; j < own->count; j++) free->shift[free->first + j] = own->at[j].shift;
    if (given > 0) pd_sum(comm, free->columns, count * (m + 1));
    for (int i = 0; i < m && model->intercept; i++) free->columns[i] = 1;
    make_stand_ins(free, rows->s);
    if (given == 0) return PARDAL_OK;
    pd_broadcast(comm, free->columns, (size_t)(count * (m + count + 2)) * sizeof(double));
    pd_broadcast(comm, &free->dependent, sizeof free->dependent);
    return PARDAL_OK;
}

void pd_free_columns_to_stand_ins(const PdFreeColumns *free) {
    double *x = free->coefficients;
    for (int64_t j = 0; j < free->two_sided; j++) {
        const double *column = free->transform + j * free->count;
        pd_axpy(j, x[j], column, x);
        x[j] *= column[j];
    }
}

void pd_free_columns_from_stand_ins(const PdFreeColumns *free) {
    double *x = free->coefficients;
    for (int64_t j = free->two_sided - 1; j >= 0; j--) {
        const double *column = free->transform + j * free->count;
        x[j] = column[j] > 0 ? x[j] / column[j] : 0;
        pd_axpy(j, -x[j], column, x);
    }
}

/* Of the columns from `first`, the one whose constraint theta breaks by the largest cosine over
 * `allowed`; -1 if there is none. */
static int worst_column(const PdFreeColumns *free, const PdRows *rows, const double *theta,
                        int first, double allowed) {
    double squares = 0;
#pragma omp simd reduction(+ : squares)
    for (int i = 0; i < rows->m; i++)
        squares += rows->s[i] > 0 ? theta[i] / rows->s[i] * theta[i] : 0;
    double most = allowed * sqrt(squares);
    int worst = -1;
    for (int j = first; j < free->count; j++) {
        if (free->length[j] == 0) continue;
        double along =
            pd_dot(rows->m, free->columns + (int64_t)j * rows->m, theta) / free->length[j];
        if (j < free->two_sided) along = fabs(along);
        if (along > most) most = along, worst = j;
    }
    return worst;
}

/* Projects off column j as the `used`-th direction, unless it is orthogonal to those before. */
static void project_off(const PdFreeColumns *free, int64_t j, int used, bool is_orthogonal,
                        double *theta) {
    int m = free->m;
    const double *h = free->curvature;
    double *u = free->directions + (int64_t)used * m;
    pd_copy(m, free->columns + j * m, u);
    orthonormalise(m, u, free->directions, is_orthogonal ? 0 : used, h,
                   orthogonal_enough * free->length[j], NULL);
    double along = pd_dot(m, u, theta);
    for (int i = 0; i < m; i++) theta[i] -= along * h[i] * u[i];
}

/* One-sided columns bind one at a time, so of two that are nearly equal only one does. */
static void project_once(const PdFreeColumns *free, const PdLoss *loss, const PdRows *rows,
                         double *theta) {
    loss->curvature(rows, theta, free->curvature);
    for (int used = 0; used < free->count; used++) {
        bool two_sided = used < free->two_sided;
        int j = two_sided ? used : worst_column(free, rows, theta, free->two_sided, orthogonal);
        if (j < 0) break;
        project_off(free, j, used, two_sided && loss->constant_curvature, theta);
    }
    if (loss->clip) loss->clip(rows, theta);
}

void pd_free_columns_project(const PdFreeColumns *free, PdComm *comm, const PdLoss *loss,
                             const PdRows *rows, double *theta) {
    if (comm->rank == 0 && free->count > 0) {
        int projections = 0;
        while (worst_column(free, rows, theta, 0, orthogonal) >= 0 &&
               projections++ < MOST_PROJECTIONS)
            project_once(free, loss, rows, theta);
        if (projections > MOST_PROJECTIONS &&
            worst_column(free, rows, theta, 0, orthogonal_enough) >= 0)
            pd_zero(rows->m, theta);
    }
    pd_broadcast(comm, theta, (size_t)rows->m * sizeof *theta);
}

static int rank_under(const PdFreeColumns *free, const double *weight) {
    int64_t m = free->m;
    int rank = 0;
    for (int64_t j = 0; j < free->count; j++) {
        if (j >= free->two_sided && free->coefficients[j] == 0) continue;
        double *u = free->directions + rank * m;
        pd_copy(m, free->columns + j * m, u);
        /* A stand-in may be off by the rounding of its column over `dependence`. */
        rank += orthonormalise((int)m, u, free->directions, rank, weight,
                               1e3 * dependence * free->length[j], NULL) > 0;
    }
    return rank;
}

bool pd_free_columns_need_other_rows(const PdFreeColumns *free, const PdRows *rows,
                                     const double *weight) {
    return rank_under(free, weight) < rank_under(free, rows->s);
}
