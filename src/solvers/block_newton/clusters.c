/* The model within one cluster. With its Gram matrix G, a step D, and a change y of each radius,
 *     D'(G + ridge) D / 2 - slope'D + sum over blocks of stiffness |D_g - y_g u_g|^2 / 2.
 * For given y that takes only M = G + ridge + stiffness, whatever the number of outputs. What is
 * left is a problem in y, whose matrix is stiffness less the block sums of
 * stiffness M^-1 stiffness times u u'. Where each block is one coefficient, that matrix is G. */
#include "base/lapack.h"
#include "solvers/block_newton/state.h"

/* Of the Gram matrix's diagonal: more than the rounding of the radii's matrix. */
static const double radial_ridge = 2e-9;

typedef struct {
    const PdNewtonStep *step;
    PdCluster *cluster;
    const PdCandidateBlock *blocks;
    int count, columns;
    bool has_turns;
    const double *gram;
    double *radial, *factor, *inverse;
} View;

static bool has_turns(const PdNewtonStep *step, const PdCluster *cluster) {
    return step->width > 1 || cluster->count > cluster->blocks;
}

static int holder_of(const PdNewtonStep *step, int c) {
    return (step->self->host + c) % step->it->fit->space.parts->size;
}

int64_t pd_place_factors(const PdNewtonStep *step) {
    PdClustering *now = &step->self->now;
    int ranks = step->it->fit->space.parts->size;
    int64_t most = 0;
    for (int first = 0; first < ranks; first++) {
        int64_t used = 0;
        for (int c = first; c < now->cluster_count; c += ranks) {
            PdCluster *cluster = &now->clusters[c];
            cluster->factors = used;
            used += (int64_t)cluster->count * cluster->count * (1 + has_turns(step, cluster)) +
                    (int64_t)cluster->blocks * cluster->blocks;
        }
        most = pd_max(most, used);
    }
    return most;
}

static View view_of(const PdNewtonStep *step, int c) {
    PdClustering *now = &step->self->now;
    PdCluster *cluster = &now->clusters[c];
    double *radial = (double *)step->self->factor_room.at + cluster->factors,
           *factor = radial + (int64_t)cluster->blocks * cluster->blocks;
    return (View){step,
                  cluster,
                  now->blocks + cluster->first_block,
                  cluster->blocks,
                  cluster->count,
                  has_turns(step, cluster),
                  now->gram + cluster->gram,
                  radial,
                  factor,
                  factor + (int64_t)cluster->count * cluster->count};
}

static PdPivoting *pivoting_of(const View *view) {
    return &view->step->self->factors[view->step->is_direct ? view->cluster->output : 0].pivoting;
}

/* The radii's matrix stays only where it is the Gram matrix, with the same signs and ridge. */
static void carry_factor(const PdNewtonStep *step, const PdCluster *cluster, PdClusterFactor *own) {
    PdFactor *factor = &own->pivoting.factor;
    int kept = 0;
    const PdClustering *before = &step->self->before;
    for (int k = 0; k < factor->order && before->blocks && before->block_count > 0; k++) {
        int old = factor->index[k],
            heir = old < 0 ? -1 : before->blocks[own->first_block + old].heir;
        factor->index[k] = heir < 0 ? -1 : heir - cluster->first_block;
        kept += heir >= 0;
    }
    if (2 * kept < factor->order) pd_factor_clear(factor);
    own->first_block = cluster->first_block;
}

void pd_carry_factors(const PdNewtonStep *step, const int64_t *earlier) {
    PdBlockNewton *self = step->self;
    for (int b = 0; b < self->now.block_count; b++) {
        const PdCandidateBlock *block = &self->now.blocks[b];
        PdCandidateBlock *old = earlier[b] < 0 ? NULL : &self->before.blocks[earlier[b]];
        if (old && old->sign == block->sign && old->ridge == block->ridge) old->heir = b;
    }
    for (int k = 0, c = 0; k < self->factor_count; k++) {
        const PdCluster *clusters = self->now.clusters;
        bool has_cluster =
            step->is_direct && c < self->now.cluster_count && clusters[c].output == k;
        if (has_cluster && !has_turns(step, &clusters[c]) &&
            holder_of(step, c) == step->it->fit->space.parts->rank)
            carry_factor(step, &clusters[c], &self->factors[k]);
        else
            pd_factor_clear(&self->factors[k].pivoting.factor);
        c += has_cluster;
    }
}

static const double *direction_of(const View *view, int b) {
    return view->step->direction + pd_offset_of(view->step, &view->blocks[b]);
}

static void mirror(int64_t order, double *matrix) {
    for (int64_t j = 0; j < order; j++)
        for (int64_t i = 0; i < j; i++) matrix[i * order + j] = matrix[j * order + i];
}

static bool invert(const View *view) {
    int64_t order = view->columns;
    pd_copy(order * order, view->gram, view->inverse);
    for (const PdCandidateBlock *block = view->blocks; block < view->blocks + view->count; block++)
        for (int64_t j = block->first - view->cluster->first, end = j + block->count; j < end; j++)
            view->inverse[j * order + j] += block->ridge + block->stiffness;
    if (pd_potrf((int)order, view->inverse, (int)order) != 0) return false;
    pd_potri((int)order, view->inverse, (int)order);
    mirror(order, view->inverse);
    return true;
}

/* The factor's room holds the products of the directions meanwhile. */
static void find_radial_matrix(const View *view) {
    int64_t order = view->columns, count = view->count, origin = view->cluster->first;
    const double *u = direction_of(view, 0);
    double *products = view->factor;
    pd_zero(order * order, products);
    pd_syrk("T", (int)order, view->step->width, 1, u, view->step->width, products, (int)order);
    for (int64_t h = 0; h < count; h++) {
        const PdCandidateBlock *right = &view->blocks[h];
        int64_t first = right->first - origin, end = first + right->count;
        double *sums = view->step->spare;
        pd_zero(end, sums);
        for (int64_t j = first; j < end; j++) {
            const double *inverse = view->inverse + j * order, *with = products + j * order;
            for (int64_t i = 0; i < j; i++) sums[i] += inverse[i] * with[i];
            sums[j] += inverse[j] * with[j] / 2;
        }
        for (int64_t g = 0; g <= h; g++) {
            const PdCandidateBlock *left = &view->blocks[g];
            double sum = 0;
            for (int i = 0; i < left->count; i++) sum += sums[left->first - origin + i];
            view->radial[h * count + g] = left->stiffness * (g == h ? 1 - 2 * sum * left->stiffness
                                                                    : -sum * right->stiffness);
        }
        view->radial[h * count + h] += radial_ridge * right->diagonal;
    }
    mirror(count, view->radial);
}

static bool prepare(const View *view) {
    if (view->has_turns) {
        if (!invert(view)) return false;
        find_radial_matrix(view);
        return true;
    }
    const double *u = direction_of(view, 0);
    for (int64_t g = 0, count = view->count; g < count; g++) {
        for (int64_t h = 0; h < count; h++)
            view->radial[g * count + h] = u[g] * u[h] * view->gram[g * count + h];
        view->radial[g * count + g] += view->blocks[g].ridge;
    }
    return true;
}

/* out = beta out + M^-1 x, on the cluster's part of two vectors. */
static void apply_inverse(const View *view, const double *x, double beta, double *out) {
    int width = view->step->width, order = view->columns;
    int64_t offset = pd_offset_of(view->step, view->blocks);
    if (width == 1)
        pd_gemv("T", order, order, 1, view->inverse, order, x + offset, beta, out + offset);
    else
        pd_gemm("N", "N", width, order, order, x + offset, width, view->inverse, order, beta,
                out + offset, width);
}

/* Sets the radii's right-hand side for `side`, and leaves in the message the step for y = 0. */
static void reduce(const View *view, const double *side, double *reduced) {
    const PdNewtonStep *step = view->step;
    if (view->has_turns) apply_inverse(view, side, 0, step->message);
    for (int b = 0; b < view->count; b++) {
        const PdCandidateBlock *block = &view->blocks[b];
        int64_t offset = pd_offset_of(step, block);
        reduced[b] = view->has_turns
                         ? block->stiffness * pd_dot(pd_entries_of(step, block),
                                                     direction_of(view, b), step->message + offset)
                         : step->direction[offset] * side[offset];
    }
}

/* Adds what follows from the radii's changes. */
static void expand(const View *view, const double *y) {
    const PdNewtonStep *step = view->step;
    for (int b = 0; b < view->count; b++) {
        const PdCandidateBlock *block = &view->blocks[b];
        double *to = (view->has_turns ? step->spare : step->message) + pd_offset_of(step, block),
               factor = y[b] * (view->has_turns ? block->stiffness : 1);
        const double *u = direction_of(view, b);
        for (int64_t j = 0; j < pd_entries_of(step, block); j++) to[j] = factor * u[j];
    }
    if (view->has_turns) apply_inverse(view, step->spare, 1, step->message);
}

/* A radius that the step has taken past a limit starts on it. */
static void set_up_radii(const View *view, PdQuadratic *problem) {
    const PdNewtonStep *step = view->step;
    double *beyond = problem->ridge;
    for (int b = 0; b < view->count; b++) {
        const PdCandidateBlock *block = &view->blocks[b];
        int64_t offset = pd_offset_of(step, block), count = pd_entries_of(step, block);
        const double *u = direction_of(view, b), *x = step->step + offset;
        double move = block->next - block->radius, stiffness = view->has_turns * block->stiffness;
        for (int64_t j = 0; j < count; j++)
            step->residual[offset + j] = step->slope[offset + j] - stiffness * (x[j] - move * u[j]);
        beyond[b] = pd_dot(count, u, x) - move;
    }
    reduce(view, step->residual, problem->best.slope);
    problem->count = view->count;
    for (int b = 0; b < view->count; b++) {
        const PdCandidateBlock *block = &view->blocks[b];
        double *row = ((double **)problem->rows)[b] = view->radial + (int64_t)b * view->count;
        ((double *)problem->diagonal)[b] = row[b];
        problem->lower[b] = block->lower, problem->upper[b] = block->upper;
        problem->best.u[b] = block->next;
        if (view->has_turns)
            problem->best.slope[b] += block->stiffness * beyond[b];
        else if (beyond[b] != 0)
            pd_axpy(view->count, beyond[b], row, problem->best.slope);
    }
    pd_zero(view->count, problem->ridge);
    problem->rank_limit = INT32_MAX;
}

static pardal_code solve_cluster(const View *view, double *radii, bool *solved) {
    const PdNewtonStep *step = view->step;
    PdQuadratic *problem = &step->self->radial;
    set_up_radii(view, problem);
    PdPivoting *pivoting = pivoting_of(view);
    pardal_code code = pd_pivoting_solve(pivoting, problem, problem->capacity, NULL, solved);
    if (!step->is_direct) pd_factor_clear(&pivoting->factor);
    pd_copy(view->count, problem->best.u, radii);
    double *y = problem->best.slope;
    for (int b = 0; b < view->count; b++) y[b] = radii[b] - view->blocks[b].next;
    expand(view, y);
    view->cluster->free = -1;
    return code;
}

pardal_code pd_solve_clusters(PdNewtonStep *step, bool is_first, bool *solved) {
    enum { UNSOLVED, FAILED, FIGURES };
    const PdSpace *space = &step->it->fit->space;
    PdClustering *now = &step->self->now;
    double *radii = step->message + step->length, *figures = radii + now->block_count;
    pd_zero(figures + FIGURES - step->message, step->message);
    pardal_code code = PARDAL_OK;
    *solved = true;
    for (int c = 0; c < now->cluster_count && *solved && !code; c++) {
        if (holder_of(step, c) != space->parts->rank) continue;
        View view = view_of(step, c);
        *solved = !is_first || prepare(&view);
        if (*solved) code = solve_cluster(&view, radii + view.cluster->first_block, solved);
    }
    figures[UNSOLVED] = !*solved, figures[FAILED] = code != PARDAL_OK;
    pd_sum(space->parts, step->message, figures + FIGURES - step->message);
    pd_sum(space->copies, figures, FIGURES);
    *solved = figures[UNSOLVED] == 0;
    for (int b = 0; b < now->block_count; b++) {
        PdCandidateBlock *block = &now->blocks[b];
        int64_t offset = pd_offset_of(step, block);
        block->next = radii[b];
        if (pd_entries_of(step, block) == 1)
            step->message[offset] =
                (block->next - block->radius) * step->direction[offset] - step->step[offset];
    }
    return figures[FAILED] > 0 ? pd_agree(step->it->fit->comm, code) : PARDAL_OK;
}

/* If rounding spoils the factor, the radii stay where they are. */
static void factor_free_radii(const View *view) {
    int64_t free = 0, column = 0;
    for (int b = 0; b < view->count; b++) free += !pd_is_at_limit(&view->blocks[b]);
    for (int64_t h = 0; h < view->count; h++) {
        if (pd_is_at_limit(&view->blocks[h])) continue;
        double *to = view->factor + column++ * free;
        for (int64_t g = 0; g <= h; g++)
            if (!pd_is_at_limit(&view->blocks[g])) *to++ = view->radial[h * view->count + g];
    }
    view->cluster->free =
        free > 0 && pd_potrf((int)free, view->factor, (int)free) == 0 ? (int)free : 0;
}

static void solve_by_own_factor(const View *view, double *y, double *packed) {
    if (view->cluster->free < 0) factor_free_radii(view);
    int free = view->cluster->free;
    for (int b = 0, k = 0; b < view->count; b++)
        if (!pd_is_at_limit(&view->blocks[b])) packed[k++] = y[b];
    if (free > 0) pd_cholesky_solve(free, view->factor, free, packed);
    for (int b = 0, k = 0; b < view->count; b++)
        y[b] = free == 0 || pd_is_at_limit(&view->blocks[b]) ? 0 : packed[k++];
}

static void solve_by_pivoting(const View *view, double *y, double *packed) {
    PdFactor *factor = &pivoting_of(view)->factor;
    for (int b = 0; b < view->count; b++) y[b] *= !pd_is_at_limit(&view->blocks[b]);
    pd_factor_extend(factor, factor->order, (PdSymmetricRows){0}, y, NULL);
    pd_factor_solve(factor, 0, packed);
    pd_zero(view->count, y);
    for (int k = 0; k < factor->order; k++)
        if (!pd_is_at_limit(&view->blocks[factor->index[k]])) y[factor->index[k]] = packed[k];
}

static void precondition(const View *view) {
    const PdNewtonStep *step = view->step;
    double *y = step->self->radial.best.slope;
    reduce(view, step->residual, y);
    (step->is_direct ? solve_by_pivoting : solve_by_own_factor)(view, y, step->self->radial.best.u);
    expand(view, y);
    for (const PdCandidateBlock *block = view->blocks; block < view->blocks + view->count; block++)
        if (pd_entries_of(step, block) == 1 && pd_is_at_limit(block))
            step->message[pd_offset_of(step, block)] = 0;
}

void pd_precondition_clusters(PdNewtonStep *step) {
    PdComm *parts = step->it->fit->space.parts;
    if (parts->size > 1) pd_zero(step->length, step->message);
    for (int c = 0; c < step->self->now.cluster_count; c++) {
        if (holder_of(step, c) != parts->rank) continue;
        View view = view_of(step, c);
        precondition(&view);
    }
    pd_sum(parts, step->message, step->length);
}
