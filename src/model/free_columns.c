#include "model/free_columns.h"

#include "base/error.h"
#include "base/vector.h"

/* A column this near the span of the others counts as lying in it: its coefficient would be so
 * large that A w kept too few digits for a certificate. */
static const double dependence = 1e-9;

static double weighted_dot(int m, const double *x, const double *weight, const double *y) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < m; i++) sum += x[i] * weight[i] * y[i];
    return sum;
}

double pd_orthonormalise(int m, double *v, const double *units, int count, const double *weight,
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
        parts[j] = pd_orthonormalise((int)m, column, free->columns, (int)j, s,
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
    free->curvature = pd_take_reals(arena, m);
    free->gram = pd_take_reals(arena, count * (count + 1) + 1);
    free->tile = pd_take_reals(arena, (count + 1) * PD_TILE_ROWS);
    if (arena->code) return;
    free->shift = free->columns + count * m;
    free->length = free->shift + count;
    free->transform = free->length + count;
}

/* Measured from an entry, the mean of a constant column is exactly that entry. */
static double mean_of(const PdRows *rows, const double *column) {
    double origin = 0, sum = 0, weight = 0;
    for (int i = 0; i < rows->m; i++) {
        if (rows->s[i] == 0) continue;
        if (weight == 0) origin = column[i];
        sum += rows->s[i] * (column[i] - origin);
        weight += rows->s[i];
    }
    return origin + sum / weight;
}

static void write_beside(PdFreeColumns *free, const PdModel *model, const PdRows *rows) {
    for (int i = 0; i < rows->m && model->intercept; i++) free->columns[i] = 1;
    for (int64_t j = model->intercept; j < free->beside; j++) {
        double *column = free->columns + j * rows->m;
        pd_design_column(&model->covariates, (int)j - model->intercept, rows->m, column);
        double shift = free->shift[j] = model->intercept ? mean_of(rows, column) : 0;
        for (int i = 0; i < rows->m; i++) column[i] = isnan(column[i]) ? 0 : column[i] - shift;
    }
}

pardal_code pd_free_columns_gather(PdFreeColumns *free, PdArena *arena, PdComm *comm,
                                   const PdModel *model, const PdRows *rows, const PdColumns *own) {
    int64_t m = rows->m, given = pd_total(comm, own->count),
            beside = model->intercept + model->covariates.count, count = given + beside;
    *free = (PdFreeColumns){.m = rows->m, .beside = (int)beside};
    if (count == 0) return PARDAL_OK;
    if (given > m)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "%lld columns have a penalty weight of 0, more than the %lld rows can "
                       "determine; give them a positive weight",
                       (long long)given, (long long)m);
    free->count = (int)count;
    free->first = free->beside + (int)pd_total_before(comm, own->count);
    free->two_sided = model->penalty->one_sided ? free->beside : free->count;
    take_arrays(free, arena, comm->rank == 0);
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    pd_columns_decode(own, rows->m, NULL, NULL, free->columns + free->first * m);
    for (int64_t j = 0; j < own->count; j++) free->shift[free->first + j] = own->at[j].shift;
    if (given > 0) pd_sum(comm, free->columns, count * (m + 1));
    bool is_one = count == model->intercept;
    if (comm->rank == 0 || is_one) {
        write_beside(free, model, rows);
        make_stand_ins(free, rows->s);
    }
    if (is_one) return PARDAL_OK;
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

static int rank_under(const PdFreeColumns *free, const double *weight) {
    int64_t m = free->m;
    int rank = 0;
    for (int64_t j = 0; j < free->count; j++) {
        if (j >= free->two_sided && free->coefficients[j] == 0) continue;
        double *u = free->directions + rank * m;
        pd_copy(m, free->columns + j * m, u);
        /* A stand-in may be off by the rounding of its column over `dependence`. */
        rank += pd_orthonormalise((int)m, u, free->directions, rank, weight,
                                  1e3 * dependence * free->length[j], NULL) > 0;
    }
    return rank;
}

bool pd_free_columns_need_other_rows(const PdFreeColumns *free, const PdRows *rows,
                                     const double *weight) {
    return rank_under(free, weight) < rank_under(free, rows->s);
}
