/* Making a dual point feasible for the free columns. */
#include "base/lapack.h"
#include "base/vector.h"
#include "model/free_columns.h"
#include "model/orthogonality.h"

/* Cosines between theta and a column: what is aimed for, and what still passes in the end. */
static const double orthogonal = 4e-15, orthogonal_enough = 1e-12;
/* A projection may leave the domain, and clipping may undo the projection, a few times over. */
enum { MOST_PROJECTIONS = 30 };

/* Some rows of theta. With a `comm`, the other ranks have the rest. */
typedef struct {
    const PdFreeColumns *free;
    PdComm *comm;
    int first;
    PdRows rows;
    double *theta;
} Share;

static PdLevels levels_of(const Share *share) {
    PdLevels all = share->free->span.levels;
    return (PdLevels){all.count, all.count ? all.of_row + share->first : NULL};
}

/* The products of theta with the span's indicators and columns, and then its squared length. */
static void measure(const Share *share, double *products) {
    const PdFreeColumns *free = share->free;
    const PdSpan *span = &free->span;
    const double *s = share->rows.s, *theta = share->theta;
    double squares = 0;
    int levels = span->levels.count;
#pragma omp simd reduction(+ : squares)
    for (int i = 0; i < share->rows.m; i++) squares += s[i] > 0 ? theta[i] / s[i] * theta[i] : 0;
    products[free->two_sided] = squares;
    pd_level_sums(levels_of(share), share->rows.m, NULL, theta, products);
    pd_zero(span->count, products + levels); /* BLAS leaves them alone if there is no row */
    pd_gemv("T", share->rows.m, span->count, 1, span->columns + share->first, free->m, theta, 0,
            products + levels);
}

static bool are_cosines_within(const PdFreeColumns *free, const double *products, double allowed) {
    const PdSpan *span = &free->span;
    int levels = span->levels.count;
    double most = allowed * sqrt(products[free->two_sided]);
    bool is = true;
    for (int l = 0; l < levels; l++) is &= fabs(products[l]) <= most * sqrt(free->level_weight[l]);
    for (int j = 0; j < span->count; j++)
        is &= fabs(products[levels + j]) <= most * span->length[j];
    return is;
}

/* Leaves those figures in the free columns' products. */
static bool is_orthogonal(const Share *share, double allowed) {
    const PdFreeColumns *free = share->free;
    measure(share, free->products);
    if (share->comm) pd_sum(share->comm, free->products, free->two_sided + 1);
    return are_cosines_within(free, free->products, allowed);
}

void pd_measure_orthogonality_later(const PdFit *fit, const double *theta, PdOrthogonality *found) {
    const PdFreeColumns *free = &fit->free;
    found->is_measured = fit->space.parts->size > 1 && free->count > 0 &&
                         free->two_sided == free->count && free->count < PD_MOST_MEASURED;
    if (!found->is_measured) return;
    measure(&(Share){free, NULL, fit->space.first, fit->rows, (double *)theta}, found->products);
    pd_sum_later(&fit->space, found->products, free->count + 1);
}

bool pd_is_found_orthogonal(const PdFit *fit, const PdOrthogonality *found) {
    return found->is_measured && are_cosines_within(&fit->free, found->products, orthogonal);
}

/* Takes from each row its curvature times its level's `move`. */
static void move_levels(const Share *share, const double *move) {
    PdLevels levels = levels_of(share);
    for (int i = 0; i < share->rows.m && levels.count > 0; i++)
        if (levels.of_row[i] >= 0)
            share->theta[i] -= share->free->curvature[i] * move[levels.of_row[i]];
}

static void divide_by_level_weights(int levels, const double *weight, double *sums) {
    for (int l = 0; l < levels; l++) sums[l] = weight[l] > 0 ? sums[l] / weight[l] : 0;
}

/* By Gram-Schmidt, on rank 0. */

/* Puts the span's columns into the directions, which are still to be orthonormalised. */
static PdGramSchmidt start_directions(const PdFreeColumns *free, const double *weight,
                                      double dependence) {
    const PdSpan *span = &free->span;
    pd_copy((int64_t)span->count * free->m, span->columns, free->directions);
    pd_copy(span->count, span->length, free->direction_length);
    pd_level_sums(span->levels, free->m, NULL, weight, free->level_means);
    return (PdGramSchmidt){.m = free->m,
                           .weight = weight,
                           .levels = span->levels,
                           .level_weight = free->level_means,
                           .columns = free->directions,
                           .dependence = dependence,
                           .length = free->direction_length,
                           .work = free->work};
}

/* Makes the direction at `place` from the one-sided column j. Returns 0 if it adds nothing. */
static int add_direction(const PdFreeColumns *free, const PdGramSchmidt *process, int place,
                         int64_t j) {
    pd_copy(free->m, free->columns + j * free->m, free->directions + (int64_t)place * free->m);
    free->direction_length[place] = free->length[j];
    return pd_orthonormalise(process, place, place + 1);
}

static void project_off_direction(const PdFreeColumns *free, int64_t place, double *theta) {
    const double *h = free->curvature, *u = free->directions + place * free->m;
    double along = pd_dot(free->m, u, theta);
    for (int i = 0; i < free->m; i++) theta[i] -= along * h[i] * u[i];
}

/* The one-sided column whose constraint theta breaks by the largest cosine over `allowed`; -1 if
 * there is none. is_orthogonal must have measured theta. */
static int worst_one_sided(const PdFreeColumns *free, const double *theta, double allowed) {
    double most = allowed * sqrt(free->products[free->two_sided]);
    int worst = -1;
    for (int j = free->two_sided; j < free->count; j++) {
        if (free->length[j] == 0) continue;
        double along =
            pd_dot(free->m, free->columns + (int64_t)j * free->m, theta) / free->length[j];
        bool is_open = isinf(along > 0 ? free->bounds[j].upper : free->bounds[j].lower);
        if (is_open && fabs(along) > most) most = fabs(along), worst = j;
    }
    return worst;
}

static bool is_feasible(const Share *all, double allowed) {
    return is_orthogonal(all, allowed) && worst_one_sided(all->free, all->theta, allowed) < 0;
}

/* After is_orthogonal. One-sided columns bind one at a time, so of two that are nearly equal only
 * one does. */
static void project_once(const Share *all, const PdLoss *loss) {
    const PdFreeColumns *free = all->free;
    const PdSpan *span = &free->span;
    loss->curvature(&all->rows, all->theta, free->curvature);
    PdGramSchmidt process = start_directions(free, free->curvature, orthogonal_enough);
    if (!loss->is_quadratic) pd_orthonormalise(&process, 0, span->count);
    divide_by_level_weights(span->levels.count, process.level_weight, free->products);
    move_levels(all, free->products);
    for (int64_t j = 0; j < span->count; j++) {
        if (loss->is_quadratic && span->length[j] > 0)
            pd_scale(free->m, 1 / span->length[j], free->directions + j * free->m);
        project_off_direction(free, j, all->theta);
    }
    for (int place = span->count; place < free->count - span->levels.count; place++) {
        int j = worst_one_sided(free, all->theta, orthogonal);
        if (j < 0) break;
        add_direction(free, &process, place, j);
        project_off_direction(free, place, all->theta);
    }
    if (loss->clip) loss->clip(&all->rows, all->theta);
}

static int rank_under(const PdFreeColumns *free, const double *weight) {
    /* A basis vector may be off by the rounding of its column over PD_DEPENDENCE. */
    PdGramSchmidt process = start_directions(free, weight, 1e3 * PD_DEPENDENCE);
    int rank = pd_orthonormalise(&process, 0, free->span.count);
    for (int l = 0; l < process.levels.count; l++) rank += process.level_weight[l] > 0;
    for (int j = free->two_sided, place = free->span.count; j < free->count; j++)
        if (free->coefficients[j] != 0) rank += add_direction(free, &process, place++, j);
    return rank;
}

bool pd_free_columns_need_other_rows(const PdFreeColumns *free, const PdRows *rows,
                                     const double *weight) {
    return rank_under(free, weight) < rank_under(free, rows->s);
}

/* For many or long columns: by the normal equations, with the rows shared among the ranks. The
 * indicators are eliminated first, which centres the dense columns within each level. */

/* Sets each level's curvature, and after those its mean of each dense column. */
static void find_level_means(const Share *share) {
    const PdFreeColumns *free = share->free;
    int64_t levels = free->span.levels.count, count = free->span.count;
    if (levels == 0) return;
    double *weight = free->level_means, *means = weight + levels;
    pd_level_sums(levels_of(share), share->rows.m, NULL, free->curvature, weight);
    for (int64_t j = 0; j < count; j++)
        pd_level_sums(levels_of(share), share->rows.m, free->curvature,
                      free->span.columns + j * free->m + share->first, means + j * levels);
    pd_sum(share->comm, weight, levels * (count + 1));
    for (int64_t j = 0; j < count; j++)
        divide_by_level_weights((int)levels, weight, means + j * levels);
}

static void sum_gram(const Share *share) {
    const PdFreeColumns *free = share->free;
    PdLevels levels = levels_of(share);
    int64_t count = free->span.count;
    double *root = free->work + count * PD_TILE_ROWS;
    for (int first = 0; first < share->rows.m; first += PD_TILE_ROWS) {
        int height = (int)pd_min(PD_TILE_ROWS, share->rows.m - first);
        for (int i = 0; i < height; i++) root[i] = sqrt(free->curvature[first + i]);
        for (int64_t j = 0; j < count; j++) {
            const double *column = free->span.columns + j * free->m + share->first + first;
            const double *mean = free->level_means + (j + 1) * levels.count;
            double *tile = free->work + j * PD_TILE_ROWS;
            for (int i = 0; i < height; i++) tile[i] = root[i] * column[i];
            for (int i = 0; i < height && levels.count > 0; i++)
                if (levels.of_row[first + i] >= 0)
                    tile[i] -= root[i] * mean[levels.of_row[first + i]];
        }
        pd_syrk("T", (int)count, height, 1, free->work, PD_TILE_ROWS, free->gram, (int)count);
    }
    pd_sum(share->comm, free->gram, count * count);
}

/* Returns false if the curvature leaves the columns too nearly dependent for this way. */
static bool factor_gram(const Share *share, const PdLoss *loss) {
    static const double least_pivot = 1e-4;
    const PdFreeColumns *free = share->free;
    const double *length = free->span.length;
    int64_t count = free->span.count;
    find_level_means(share);
    pd_zero(count * count, free->gram);
    if (!loss->is_quadratic) sum_gram(share);
    for (int64_t j = 0; j < count; j++)
        if (loss->is_quadratic || length[j] == 0)
            free->gram[j * count + j] = length[j] > 0 ? length[j] : 1;
    if (loss->is_quadratic) return true;
    bool sound = pd_potrf((int)count, free->gram, (int)count) == 0;
    for (int64_t j = 0; j < count; j++)
        sound &= free->gram[j * count + j] > least_pivot * length[j];
    return !pd_any(share->comm, !sound);
}

static void project_share(const Share *share, const PdLoss *loss) {
    const PdFreeColumns *free = share->free;
    int levels = free->span.levels.count, count = free->span.count;
    const double *means = free->level_means + levels;
    double *move = free->products, *along = move + levels;
    if (levels) pd_gemv("T", levels, count, -1, means, levels, move, 1, along);
    pd_cholesky_solve(count, free->gram, count, along);
    divide_by_level_weights(levels, free->level_means, move);
    if (levels) pd_gemv("N", levels, count, -1, means, levels, along, 1, move);
    move_levels(share, move);
    for (int first = 0; first < share->rows.m; first += PD_TILE_ROWS) {
        int height = (int)pd_min(PD_TILE_ROWS, share->rows.m - first);
        pd_gemv("N", height, count, 1, free->span.columns + share->first + first, free->m, along, 0,
                free->work);
        for (int i = 0; i < height; i++)
            share->theta[first + i] -= free->curvature[first + i] * free->work[i];
    }
    if (loss->clip) loss->clip(&share->rows, share->theta);
}

/* Returns whether theta is now feasible. */
static bool project_together(const Share *share, const PdLoss *loss) {
    enum { TRIES = 3 };
    bool done = is_orthogonal(share, orthogonal);
    if (!done) loss->curvature(&share->rows, share->theta, share->free->curvature);
    bool goes_on = !done && factor_gram(share, loss);
    for (int tries = 0; goes_on && !done && tries < TRIES; tries++) {
        project_share(share, loss);
        done = is_orthogonal(share, orthogonal);
    }
    return done;
}

static void project_on_rank_0(const Share *all, const PdLoss *loss) {
    int projections = 0;
    while (!is_feasible(all, orthogonal) && projections++ < MOST_PROJECTIONS)
        project_once(all, loss);
    if (projections > MOST_PROJECTIONS && !is_feasible(all, orthogonal_enough))
        pd_zero(all->rows.m, all->theta);
}

void pd_free_columns_project(const PdFreeColumns *free, const PdSpace *space, PdComm *comm,
                             const PdLoss *loss, const PdRows *all_rows, double *theta) {
    enum { LONG_COLUMN = 4096 };
    bool is_split = space->parts->size > 1;
    if (free->count == 0) {
        pd_unify(space, theta);
        return;
    }
    if (free->two_sided == free->count &&
        (is_split || free->span.count > (space->m < LONG_COLUMN))) {
        int first = 0;
        PdRows own = pd_own_rows(all_rows, comm, &first);
        bool done = project_together(
            &(Share){free, comm, first, own, theta + (first - space->first)}, loss);
        PdSpace shares = pd_split_space(space->copies, space->rows, 1, NULL);
        pd_gather_rows(&shares, theta, 1);
        if (done) return;
    }
    double *whole = is_split ? free->whole_theta : theta;
    if (is_split) pd_put_rows(space, theta, whole);
    pd_gather_rows(space, whole, 1);
    if (comm->rank == 0) project_on_rank_0(&(Share){free, NULL, 0, *all_rows, whole}, loss);
    pd_broadcast(comm, whole, (size_t)space->m * sizeof *whole);
    if (is_split) pd_take_rows(space, whole, theta);
}
