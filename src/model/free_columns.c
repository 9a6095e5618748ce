#include "model/free_columns.h"

#include "base/error.h"
#include "base/vector.h"

/* A factor is taken by its levels if it has so many, and makes one in so many columns. */
enum { FEWEST_LEVELS = 8, COLUMNS_PER_LEVEL = 4 };

/* The entries of the one array that a broadcast shares. */
static int64_t shared_entries(const PdFreeColumns *free) {
    int64_t m = free->m, count = free->count;
    return count * (m + count + 2) + (free->span.levels.count ? free->span.count * (m + 1) : 0);
}

static void take_arrays(PdFreeColumns *free, PdArena *arena, int outputs, bool projects) {
    PdSpan *span = &free->span;
    int64_t m = free->m, count = free->count, levels = span->levels.count, dense = span->count;
    free->columns = pd_allocate_reals(arena, shared_entries(free));
    span->levels.of_row = free->level = pd_allocate(arena, levels ? m : 0, sizeof *free->level);
    free->coefficients = pd_allocate_reals(arena, count * outputs);
    free->directions = pd_allocate_reals(arena, projects ? (count - levels) * m : 0);
    free->direction_length = pd_allocate_reals(arena, count);
    free->curvature = pd_allocate_reals(arena, m);
    free->level_weight = pd_allocate_reals(arena, levels);
    free->products = pd_allocate_reals(arena, count + 1);
    free->level_means = pd_allocate_reals(arena, levels * (dense + 1));
    free->gram = pd_allocate_reals(arena, dense * dense);
    free->work =
        pd_allocate_reals(arena, pd_max(count * PD_GRAM_SCHMIDT_PANEL, (dense + 1) * PD_TILE_ROWS));
    if (arena->code) return;
    free->shift = free->columns + count * m;
    free->length = free->shift + count;
    free->transform = free->length + count;
    span->columns = levels ? free->transform + count * count : free->columns;
    span->length = levels ? span->columns + dense * m : free->length;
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

/* No row is compared with one of another stratum, so such a column is as good as a constant. */
static bool is_constant_in_strata(const PdRows *rows, const double *column) {
    const PdSurvival *survival = rows->survival;
    for (int k = 0, last = -1; k < survival->count; k++) {
        int i = survival->order[k];
        if (rows->s[i] == 0) continue;
        if (last >= 0 && column[i] != column[last] &&
            pd_stratum_of(survival, i) == pd_stratum_of(survival, last))
            return false;
        last = i;
    }
    return true;
}

static void write_intercept_and_covariates(PdFreeColumns *free, const PdModel *model,
                                           const PdRows *rows) {
    for (int i = 0; i < rows->m && model->intercept; i++) free->columns[i] = 1;
    if (free->span.levels.count) pd_design_levels(&model->covariates, rows->m, free->level);
    for (int64_t j = model->intercept; j < free->intercept_and_covariates; j++) {
        if (j >= free->first_level && j < free->first_level + free->span.levels.count) continue;
        double *column = free->columns + j * rows->m;
        pd_design_column(&model->covariates, (int)j - model->intercept, rows->m, column);
        if (rows->risk_sets && is_constant_in_strata(rows, column)) pd_zero(rows->m, column);
        double shift = free->shift[j] = model->intercept ? mean_of(rows, column) : 0;
        for (int i = 0; i < rows->m; i++) column[i] = isnan(column[i]) ? 0 : column[i] - shift;
    }
}

/* A bound so far away that the column would dwarf the target is taken for none, which can only
 * lower the dual value. Pricing it would make the rounding of F' theta dear. */
static void gather_bounds(PdFreeColumns *free, PdComm *comm, const PdModel *model,
                          const PdRows *rows, const int64_t *local, int64_t count) {
    static const double dwarfs = 1e4;
    double far = dwarfs * sqrt(model->loss->size(rows));
    for (int64_t j = 0; j < count; j++) {
        PdInterval bounds = pd_column_bounds(model, local[j]);
        double length = free->length[free->first + j];
        free->bounds[free->first + j] =
            (PdInterval){-bounds.lower * length > far ? -INFINITY : bounds.lower,
                         bounds.upper * length > far ? INFINITY : bounds.upper};
    }
    pd_sum(comm, &free->bounds->lower, 2 * (int64_t)free->count);
    for (int j = free->two_sided; j < free->count; j++)
        free->has_cost |= pd_is_soft(free->bounds[j].lower) || pd_is_soft(free->bounds[j].upper);
}

double pd_free_columns_cost(const PdFreeColumns *free, PdComm *comm, const double *share) {
    if (!free->has_cost) return 0;
    PdSpace own = pd_split_space(comm, free->m, 1, NULL);
    double *products = free->bounded_products, cost = 0;
    for (int64_t j = free->two_sided; j < free->count; j++)
        products[j] = pd_dot(own.rows, free->columns + j * free->m + own.first, share);
    pd_row_sums(&own, products + free->two_sided, free->count - free->two_sided);
    for (int j = free->two_sided; j < free->count; j++) {
        double bound = products[j] > 0 ? free->bounds[j].upper : free->bounds[j].lower;
        if (isfinite(bound)) cost += bound * products[j];
    }
    return cost;
}

pardal_code pd_free_columns_gather(PdFreeColumns *free, PdArena *arena, PdComm *comm,
                                   const PdModel *model, const PdRows *rows, const PdColumns *own,
                                   const int64_t *local) {
    int64_t m = rows->m, given = pd_total(comm, own->count),
            intercept_and_covariates = model->intercept + model->covariates.count,
            count = given + intercept_and_covariates;
    *free = (PdFreeColumns){.stop = free->stop,
                            .m = rows->m,
                            .intercept_and_covariates = (int)intercept_and_covariates};
    if (count == 0) return PARDAL_OK;
    if (given > m)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "%lld columns have a penalty weight of 0, more than the %lld rows can "
                       "determine; give them a positive weight",
                       (long long)given, (long long)m);
    free->count = (int)count;
    free->first = free->intercept_and_covariates + (int)pd_total_before(comm, own->count);
    bool has_bounds = false;
    for (int64_t j = 0; j < own->count; j++) {
        PdInterval bounds = pd_column_bounds(model, local[j]);
        has_bounds |= isfinite(bounds.lower) || isfinite(bounds.upper);
    }
    free->two_sided = model->traits.is_bounded && pd_any(comm, has_bounds)
                          ? free->intercept_and_covariates
                          : free->count;
    int levels = model->covariates.widest.count;
    if (levels < FEWEST_LEVELS || levels * COLUMNS_PER_LEVEL < free->two_sided ||
        !pd_is_diagonal(model))
        levels = 0;
    free->first_level = model->intercept + model->covariates.widest.first;
    free->span = (PdSpan){.levels.count = levels, .count = free->two_sided - levels};
    free->bounds = pd_allocate(arena, count, sizeof *free->bounds);
    free->bounded_products = pd_allocate_reals(arena, count);
    free->whole_theta = pd_allocate_reals(arena, comm->size > 1 ? m : 0);
    take_arrays(free, arena, model->outputs, comm->rank == 0);
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    pd_columns_decode(own, rows->m, NULL, NULL, free->columns + free->first * m);
    for (int64_t j = 0; j < own->count; j++) free->shift[free->first + j] = own->at[j].shift;
    if (given > 0) pd_sum(comm, free->columns, count * (m + 1));
    bool is_one = count == model->intercept, works = comm->rank == 0 || is_one;
    if (works) write_intercept_and_covariates(free, model, rows);
    code = pd_make_orthogonal_basis(free, comm, rows->s, works);
    if (code || is_one) return code;
    pd_broadcast(comm, free->columns, (size_t)shared_entries(free) * sizeof(double));
    if (levels) pd_broadcast(comm, free->level, (size_t)m * sizeof *free->level);
    pd_level_sums(free->span.levels, rows->m, NULL, rows->s, free->level_weight);
    for (int j = 0; j < free->two_sided; j++) free->dependent += free->length[j] == 0;
    if (free->two_sided < free->count) gather_bounds(free, comm, model, rows, local, own->count);
    return PARDAL_OK;
}
