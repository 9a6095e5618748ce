/* Making a dual point feasible for the free columns. */
#include "base/lapack.h"
#include "base/spread.h"
#include "base/vector.h"
#include "model/free_columns.h"

/* Cosines between theta and a column: what is aimed for, and what still passes in the end. */
static const double orthogonal = 4e-15, orthogonal_enough = 1e-12;
/* A projection may leave the domain, and clipping may undo the projection, a few times over. */
enum { MOST_PROJECTIONS = 30 };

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
static void project_off(const PdFreeColumns *free, int64_t j, int used, bool is_apart,
                        double *theta) {
    int m = free->m;
    const double *h = free->curvature;
    double *u = free->directions + (int64_t)used * m;
    pd_copy(m, free->columns + j * m, u);
    pd_orthonormalise(m, u, free->directions, is_apart ? 0 : used, h,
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

/* The same for many or long columns: by the normal equations, with the rows shared among the ranks.
 */

typedef struct {
    const PdFreeColumns *free;
    PdComm *comm;
    int first; /* of this rank's rows */
    PdRows rows;
    double *theta;
} Share;

/* Leaves F' theta after the Gram matrix. */
static bool is_orthogonal(const Share *share) {
    const PdFreeColumns *free = share->free;
    double *products = free->gram + (int64_t)free->count * free->count, squares = 0;
    const double *s = share->rows.s, *theta = share->theta;
#pragma omp simd reduction(+ : squares)
    for (int i = 0; i < share->rows.m; i++) squares += s[i] > 0 ? theta[i] / s[i] * theta[i] : 0;
    products[free->count] = squares;
    pd_gemv("T", share->rows.m, free->count, 1, free->columns + share->first, free->m, theta, 0,
            products);
    pd_sum(share->comm, products, free->count + 1);
    bool is = true;
    for (int j = 0; j < free->count; j++)
        is &= fabs(products[j]) <= orthogonal * sqrt(products[free->count]) * free->length[j];
    return pd_decide(share->comm, is);
}

/* Returns false if the curvature leaves the columns too nearly dependent for this way. */
static bool factor_gram(const Share *share, const PdLoss *loss) {
    static const double least_pivot = 1e-4;
    const PdFreeColumns *free = share->free;
    int64_t count = free->count;
    double *root = free->tile + count * PD_TILE_ROWS;
    pd_zero(count * count, free->gram);
    for (int first = 0; first < share->rows.m && !loss->constant_curvature; first += PD_TILE_ROWS) {
        int height = (int)pd_min(PD_TILE_ROWS, share->rows.m - first);
        for (int i = 0; i < height; i++) root[i] = sqrt(free->curvature[first + i]);
        for (int64_t j = 0; j < count; j++) {
            const double *column = free->columns + j * free->m + share->first + first;
            for (int i = 0; i < height; i++) free->tile[j * PD_TILE_ROWS + i] = root[i] * column[i];
        }
        pd_syrk("T", free->count, height, 1, free->tile, PD_TILE_ROWS, free->gram, free->count);
    }
    if (!loss->constant_curvature) pd_sum(share->comm, free->gram, count * count);
    for (int64_t j = 0; j < count; j++)
        if (loss->constant_curvature || free->length[j] == 0)
            free->gram[j * count + j] = free->length[j] > 0 ? free->length[j] * free->length[j] : 1;
    bool sound = pd_potrf(free->count, free->gram, free->count) == 0;
    for (int64_t j = 0; j < count; j++)
        sound &= free->gram[j * count + j] > least_pivot * free->length[j];
    return !pd_any(share->comm, !sound);
}

static void project_share(const Share *share, const PdLoss *loss) {
    const PdFreeColumns *free = share->free;
    double *along = free->gram + (int64_t)free->count * free->count;
    pd_cholesky_solve(free->count, free->gram, free->count, along);
    for (int first = 0; first < share->rows.m; first += PD_TILE_ROWS) {
        int height = (int)pd_min(PD_TILE_ROWS, share->rows.m - first);
        pd_gemv("N", height, free->count, 1, free->columns + share->first + first, free->m, along,
                0, free->tile);
        for (int i = 0; i < height; i++)
            share->theta[first + i] -= free->curvature[first + i] * free->tile[i];
    }
    if (loss->clip) loss->clip(&share->rows, share->theta);
}

/* Returns whether theta is now feasible. Either way it is the same on all ranks. */
static bool project_together(const PdFreeColumns *free, PdComm *comm, const PdLoss *loss,
                             const PdRows *rows, double *theta) {
    enum { TRIES = 3 };
    int first = 0;
    PdRows own = pd_own_rows(rows, comm, &first);
    Share share = {free, comm, first, own, theta + first};
    bool done = is_orthogonal(&share);
    /* With no exponentials behind it, theta was rounded alike on all ranks. */
    if (done && loss->constant_curvature) return true;
    if (!done) loss->curvature(&share.rows, share.theta, free->curvature);
    bool goes_on = !done && factor_gram(&share, loss);
    for (int tries = 0; goes_on && !done && tries < TRIES; tries++) {
        project_share(&share, loss);
        done = is_orthogonal(&share);
    }
    pd_share_parts(comm, theta, rows->m);
    return done;
}

void pd_free_columns_project(const PdFreeColumns *free, PdComm *comm, const PdLoss *loss,
                             const PdRows *rows, double *theta) {
    enum { LONG_COLUMN = 4096 };
    if (free->count > (rows->m < LONG_COLUMN) && free->two_sided == free->count &&
        rows->m >= comm->size && project_together(free, comm, loss, rows, theta))
        return;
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
