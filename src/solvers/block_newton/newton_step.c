/* Minimises the quadratic model. The clusters choose which radii stand at their limits, and
 * conjugate gradients then make up for what they leave out: the products between clusters, and all
 * of the Hessian that one weight for each row cannot say. With a quadratic loss and one cluster
 * there is nothing to make up. */
#include "solvers/block_newton/state.h"

/* A step shrinks the residual to this share, as the model is no more exact. It goes on to the goal
 * if that is then within the second factor. */
static const double forcing = 0.01, last_stretch = 20;
enum { MOST_ROUNDS = 4, MOST_ITERATIONS = 150 };
/* The share of the task's goal that the residual may use up. */
static const double share_of_goal = 0.4;

/* Each output's candidates are a run of their own. */
static PdColumns columns_of_output(const PdNewtonStep *step, int output, int *cluster) {
    const PdClustering *now = &step->self->now;
    int first = *cluster < now->cluster_count ? now->clusters[*cluster].first : 0, count = 0;
    for (; *cluster < now->cluster_count && now->clusters[*cluster].output == output; ++*cluster)
        count += now->clusters[*cluster].count;
    return pd_columns_slice(&step->columns, first, count);
}

static void apply(const PdNewtonStep *step, const PdSet *joined, const double *x, double *z) {
    const PdSpace *space = &step->it->fit->space;
    if (step->width > 1) {
        pd_apply(joined, space, x, z);
        return;
    }
    for (int k = 0, cluster = 0; k < space->outputs; k++) {
        PdColumns own = columns_of_output(step, k, &cluster);
        pd_columns_combine(&own, x + (own.at - step->columns.at), z + (int64_t)k * space->rows);
    }
    pd_sum(space->copies, z, pd_length(space));
}

static void apply_transpose_later(const PdNewtonStep *step, const PdSet *joined, const double *v,
                                  double *out) {
    const PdSpace *space = &step->it->fit->space;
    if (step->width > 1) {
        pd_apply_transpose_later(joined, space, v, out);
        return;
    }
    for (int k = 0, cluster = 0; k < space->outputs; k++) {
        PdColumns own = columns_of_output(step, k, &cluster);
        pd_columns_dots(&own, v + (int64_t)k * space->rows, out + (own.at - step->columns.at));
    }
    pd_sum_later(space, out, step->length);
}

/* product = (A' H A + ridge) x. A vote on stopping rides on the same sum. */
static void multiply(const PdNewtonStep *step, const double *x) {
    const PdIterate *it = step->it;
    const PdSpace *space = &it->fit->space;
    const PdLoss *loss = it->fit->model->loss;
    double *z = step->trial->z, *curved = step->trial->residual;
    PdSet joined = *it->set;
    joined.part.columns = step->columns;
    apply(step, &joined, x, z);
    if (loss->hessian) loss->hessian(&it->fit->rows, it->residual, z, curved);
    for (int64_t k = 0, rows = space->rows; k < space->outputs && !loss->hessian; k++) {
        const double *h = loss->is_quadratic ? it->fit->rows.s : step->curvature;
        for (int64_t i = 0; i < rows; i++) curved[k * rows + i] = h[i] * z[k * rows + i];
    }
    apply_transpose_later(step, &joined, curved, step->product);
    if (it->solver->by_rows)
        pd_finish_with_vote(space, it->stop);
    else
        pd_must_stop(it->stop);
    const PdClustering *now = &step->self->now;
    for (const PdCandidateBlock *block = now->blocks; block < now->blocks + now->block_count;
         block++)
        pd_axpy(pd_entries_of(step, block), block->ridge, x + pd_offset_of(step, block),
                step->product + pd_offset_of(step, block));
    it->counters->cg_iterations++;
    step->self->spent += step->product_cost;
}

/* How far the step takes a radius, if no limit holds it. */
static double free_move(const PdNewtonStep *step, const PdCandidateBlock *block, const double *x) {
    int64_t offset = pd_offset_of(step, block);
    return pd_dot(pd_entries_of(step, block), step->direction + offset, x + offset);
}

static double least_threshold(const PdNewtonStep *step) {
    const PdClustering *now = &step->self->now;
    double inverse = 0;
    for (int b = 0; b < now->block_count; b++)
        if (now->blocks[b].l1 > 0) inverse = pd_fmax(inverse, 1 / now->blocks[b].l1);
    pd_max_over_ranks(step->it->fit->space.copies, &inverse, 1);
    return inverse > 0 ? 1 / inverse : 0;
}

/* Sets the residual, and returns the largest share of a threshold that a block has of it. */
static double find_residual(const PdNewtonStep *step, double least) {
    const PdClustering *now = &step->self->now;
    double largest = 0;
    for (const PdCandidateBlock *block = now->blocks; block < now->blocks + now->block_count;
         block++) {
        int64_t offset = pd_offset_of(step, block), count = pd_entries_of(step, block);
        const double *u = step->direction + offset, *x = step->step + offset,
                     *slope = step->slope + offset;
        double *residual = step->residual + offset, threshold = pd_fmax(block->l1, least);
        if (count == 1) {
            *residual = pd_is_at_limit(block) ? 0 : *slope;
            largest = pd_fmax(largest, fabs(*residual) / threshold);
            continue;
        }
        double move = pd_is_at_limit(block) ? block->next - block->radius
                                            : free_move(step, block, step->step);
        for (int64_t j = 0; j < count; j++)
            residual[j] = slope[j] - block->stiffness * (x[j] - move * u[j]);
        largest = pd_fmax(largest, sqrt(pd_dot(count, residual, residual)) / threshold);
    }
    pd_max_over_ranks(step->it->fit->space.copies, &largest, 1);
    return largest;
}

/* Of the model along the search direction, whose product is in hand. */
static double find_curvature(const PdNewtonStep *step) {
    const PdClustering *now = &step->self->now;
    double curvature = pd_dot(step->length, step->search, step->product);
    for (const PdCandidateBlock *block = now->blocks; block < now->blocks + now->block_count;
         block++) {
        int64_t offset = pd_offset_of(step, block), count = pd_entries_of(step, block);
        if (count == 1) continue;
        double move = pd_is_at_limit(block) ? 0 : free_move(step, block, step->search), squares = 0;
        for (int64_t j = offset; j < offset + count; j++) {
            double turn = step->search[j] - move * step->direction[j];
            squares += turn * turn;
        }
        curvature += block->stiffness * squares;
    }
    pd_sum(step->it->fit->space.copies, &curvature, 1);
    return curvature;
}

static void advance(const PdNewtonStep *step, double share, const double *x) {
    pd_axpy(step->length, share, x, step->step);
    pd_axpy(step->length, -share, step->product, step->slope);
}

/* Conjugate gradients, until the residual is down to `goal`. Returns their number. */
static int descend(PdNewtonStep *step, double least, double goal, int most) {
    int iterations = 0;
    for (double size = 0; iterations < most && !step->it->stop->agreed; iterations++) {
        if (find_residual(step, least) <= goal) break;
        pd_precondition_clusters(step);
        double before = size;
        size = pd_dot(step->length, step->message, step->residual);
        pd_sum(step->it->fit->space.copies, &size, 1);
        if (!(size > 0)) break;
        for (int64_t j = 0; j < step->length; j++)
            step->search[j] = step->message[j] + (iterations ? size / before * step->search[j] : 0);
        multiply(step, step->search);
        double curvature = find_curvature(step);
        if (!(curvature > 0)) break;
        advance(step, size / curvature, step->search);
    }
    return iterations;
}

/* Takes the radii from the step. Returns whether one has passed a limit, or pulls away from one, by
 * more than the goal allows. */
static bool update_radii(const PdNewtonStep *step, double least, double goal) {
    const PdClustering *now = &step->self->now;
    double largest = 0;
    for (PdCandidateBlock *block = now->blocks; block < now->blocks + now->block_count; block++) {
        int64_t offset = pd_offset_of(step, block);
        double wanted = block->radius + free_move(step, block, step->step), force = 0;
        if (!pd_is_at_limit(block)) {
            block->next = pd_fmin(block->upper, pd_fmax(block->lower, wanted));
            force = fabs(wanted - block->next) * block->diagonal;
        } else if (block->lower < block->upper) {
            force = pd_entries_of(step, block) == 1 ? step->direction[offset] * step->slope[offset]
                                                    : block->stiffness * (wanted - block->next);
            if (block->next == block->upper) force = -force;
        }
        largest = pd_fmax(largest, force / pd_fmax(block->l1, least));
    }
    pd_max_over_ranks(step->it->fit->space.copies, &largest, 1);
    return largest > goal;
}

static double choose_goal(PdNewtonStep *step, double *least) {
    const PdIterate *it = step->it;
    const PdClustering *now = &step->self->now;
    bool has_thresholds = *least > 0;
    if (!has_thresholds) *least = 1;
    double start = 0, objective = pd_iterate_objective(it);
    for (const PdCandidateBlock *block = now->blocks; block < now->blocks + now->block_count;
         block++) {
        const double *slope = step->slope + pd_offset_of(step, block);
        int64_t count = pd_entries_of(step, block);
        bool is_held = pd_is_at_limit(block) && (count == 1 || block->l1 > 0);
        double force = !is_held ? sqrt(pd_dot(count, slope, slope))
                                : ((block->next < block->upper) - (block->next > block->lower)) *
                                      free_move(step, block, step->slope);
        start = pd_fmax(start, force / pd_fmax(block->l1, *least));
    }
    pd_max_over_ranks(it->fit->space.copies, &start, 1);
    /* The gap is about the residual times the part of the objective that scaling theta takes. */
    double part = pd_has_witness(it->fit->model->loss)
                      ? 1
                      : pd_fmax(it->task.lambda * it->penalty / objective, forcing),
           last = has_thresholds ? pd_fmin(share_of_goal * it->task.goal / part, start / 4) : 0;
    return forcing * start > last_stretch * last ? forcing * start : last;
}

/* A straight step is right for a block that the loss holds. One that is small, or enters, is held
 * by the penalty, and should point where the gradient will. The prox with a step of 1 over the
 * Gram matrix's diagonal blends the two. */
static void turn(const PdNewtonStep *step, const PdCandidateBlock *block, double *w) {
    int64_t offset = pd_offset_of(step, block), count = pd_entries_of(step, block);
    const double *u = step->direction + offset, *x = step->step + offset;
    double move = free_move(step, block, step->step), reach = 1 / block->diagonal;
    pd_axpy(count, 1, x, w);
    double length = sqrt(pd_dot(count, w, w));
    for (int64_t j = 0; j < count; j++)
        w[j] += reach * (block->l1 * u[j] + block->stiffness * (x[j] - move * u[j]));
    pd_scale(count, length / sqrt(pd_dot(count, w, w)), w);
}

static void write_point(const PdNewtonStep *step, double *w_next) {
    const PdClustering *now = &step->self->now;
    pd_copy(pd_coefficients(step->it->set), step->it->w, w_next);
    for (const PdCandidateBlock *block = now->blocks; block < now->blocks + now->block_count;
         block++) {
        int64_t offset = pd_offset_of(step, block), count = pd_entries_of(step, block);
        double *w = w_next + block->entry;
        if (count == 1)
            *w = block->next * step->direction[offset] + 0.0;
        else if (block->l1 == 0)
            pd_axpy(count, 1, step->step + offset, w);
        else if (block->next == 0)
            pd_zero(count, w);
        else
            turn(step, block, w);
    }
}

pardal_code pd_find_newton_step(PdNewtonStep *step, double *w_next, bool *solved) {
    static const double memory = 0.5;
    const PdIterate *it = step->it;
    const PdLoss *loss = it->fit->model->loss;
    bool is_exact = loss->is_quadratic && it->fit->space.copies->size == 1 &&
                    step->self->now.cluster_count <= 1;
    pd_zero(step->length, step->step);
    double least = least_threshold(step), goal = choose_goal(step, &least);
    if (loss->linearise) loss->linearise(&it->fit->rows, it->z);
    int iterations = 0;
    for (int round = 0; round < MOST_ROUNDS && iterations < MOST_ITERATIONS; round++) {
        pardal_code code = pd_solve_clusters(step, round == 0, solved);
        if (code || !*solved) return code;
        if (is_exact) {
            pd_swap(&step->step, &step->message);
            break;
        }
        multiply(step, step->message);
        advance(step, 1, step->message);
        iterations += 1 + descend(step, least, goal, MOST_ITERATIONS - iterations);
        if (!update_radii(step, least, goal) || it->stop->agreed) break;
    }
    double *forecast = &step->self->forecast[step->is_direct];
    if (!is_exact) *forecast = memory * *forecast + (1 - memory) * iterations;
    write_point(step, w_next);
    return PARDAL_OK;
}
