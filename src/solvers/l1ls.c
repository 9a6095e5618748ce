/* l1_ls (Kim, Koh, Lustig, Boyd and Gorinevsky, 2007): a truncated Newton method on the barrier
 *     |A w - b|^2 / 2 + lambda sum u - sum log(u^2 - w^2) / t.
 * The step in u is eliminated, which turns their block preconditioner into a diagonal one. */
#include "base/vector.h"
#include "solvers/baselines.h"

enum { MOST_CG_ITERATIONS = 5000, MOST_HALVINGS = 100 };

typedef struct {
    double *u, *dw, *du, *gradient_w, *gradient_u;
    double *barrier_curvature, *coupling; /* of the reduced system; du = du0 - coupling dw */
    double *residual, *direction, *product;
    double *image;
    double t, step;
    int64_t count;
    int64_t version; /* of the iterate that the barrier was set up for */
} Barrier;

static void allocate_workspace(void *workspace, PdIterate *it) {
    Barrier *self = workspace;
    double **per_column[] = {&self->u,          &self->dw,         &self->du,
                             &self->gradient_w, &self->gradient_u, &self->barrier_curvature,
                             &self->coupling,   &self->residual,   &self->direction,
                             &self->product};
    self->count = it->set->part.columns.count;
    for (size_t i = 0; i < sizeof per_column / sizeof *per_column; i++)
        *per_column[i] = pd_allocate_reals(&it->arena, self->count);
    self->image = pd_allocate_reals(&it->arena, pd_length(&it->fit->space));
}

static double total_dot(const PdIterate *it, const double *x, const double *y) {
    double sum = pd_dot(it->set->part.columns.count, x, y);
    pd_sum(it->fit->comm, &sum, 1);
    return sum;
}

static void apply(Barrier *self, const PdIterate *it, const double *x) {
    pd_apply(it->set, &it->fit->space, x, self->image);
    it->counters->passes++;
}

static void multiply(Barrier *self, const PdIterate *it, const double *x) {
    apply(self, it, x);
    pd_iterate_dots(it, self->image, self->product);
    for (int64_t j = 0; j < self->count; j++) self->product[j] += self->barrier_curvature[j] * x[j];
}

/* Leaves the right-hand side in `residual`, and returns the gradient's norm. */
static double set_up_system(Barrier *self, const PdIterate *it) {
    for (int64_t j = 0; j < self->count; j++) {
        double u = self->u[j], w = it->w[j], slack = (u - w) * (u + w), squares = u * u + w * w;
        self->gradient_w[j] = 2 * w / (slack * self->t) - it->dual_products[j];
        self->gradient_u[j] = it->task.lambda - 2 * u / (slack * self->t);
        self->barrier_curvature[j] = 2 / (squares * self->t);
        self->coupling[j] = -2 * u * w / squares;
        self->du[j] = -self->gradient_u[j] * self->t * slack * slack / (2 * squares);
        self->residual[j] = self->coupling[j] * self->gradient_u[j] - self->gradient_w[j];
    }
    return sqrt(total_dot(it, self->gradient_w, self->gradient_w) +
                total_dot(it, self->gradient_u, self->gradient_u));
}

/* Preconditioned CG, started from the previous direction. */
static void solve_system(Barrier *self, PdIterate *it, double goal) {
    const double *diagonal = it->set->part.norm_squared;
    multiply(self, it, self->dw);
    pd_axpy(self->count, -1, self->product, self->residual);
    /* A start that is uphill could end as no descent direction. */
    if (total_dot(it, self->dw, self->residual) + 0.5 * total_dot(it, self->dw, self->product) <=
        0) {
        pd_axpy(self->count, 1, self->product, self->residual);
        pd_zero(self->count, self->dw);
    }
    double previous = INFINITY;
    for (int k = 0; k < MOST_CG_ITERATIONS; k++) {
        double sums[3] = {0, pd_dot(self->count, self->residual, self->residual),
                          pd_wants_to_stop(it->stop)};
        for (int64_t j = 0; j < self->count; j++) {
            self->product[j] = self->residual[j] / (diagonal[j] + self->barrier_curvature[j]);
            sums[0] += self->product[j] * self->residual[j];
        }
        pd_sum(it->fit->comm, sums, 3);
        if ((k > 0 && sums[1] <= goal * goal) || !(sums[0] > 0) || sums[2] > 0) return;
        for (int64_t j = 0; j < self->count; j++)
            self->direction[j] = self->product[j] + sums[0] / previous * self->direction[j];
        previous = sums[0];
        multiply(self, it, self->direction);
        double length = sums[0] / total_dot(it, self->direction, self->product);
        pd_axpy(self->count, length, self->direction, self->dw);
        pd_axpy(self->count, -length, self->product, self->residual);
        it->counters->cg_iterations++;
    }
}

/* The change in the barrier function over a step; infinite if the step leaves its domain. */
static double change_over(const Barrier *self, const PdIterate *it, double step) {
    double change = 0;
    for (int64_t j = 0; j < self->count; j++) {
        double upper = step * (self->du[j] - self->dw[j]) / (self->u[j] - it->w[j]);
        double lower = step * (self->du[j] + self->dw[j]) / (self->u[j] + it->w[j]);
        change += upper > -1 && lower > -1 ? it->task.lambda * step * self->du[j] -
                                                 log1p(upper + lower + upper * lower) / self->t
                                           : INFINITY;
    }
    for (int64_t i = 0; i < pd_length(&it->fit->space) && it->fit->comm->rank == 0; i++)
        change += step * self->image[i] * (0.5 * step * self->image[i] - it->dual[i]);
    pd_sum(it->fit->comm, &change, 1);
    return change;
}

static void take_step(Barrier *self, PdIterate *it) {
    double gap = it->gap * pd_iterate_objective(it), n = (double)it->set->total_columns;
    if (self->step >= 0.5) self->t = fmax(self->t, 2 * fmin(2 * n / gap, self->t));
    double gradient_norm = set_up_system(self, it);
    solve_system(self, it, fmin(0.1 * gradient_norm, 0.01 * gap));
    it->counters->newton_steps[PD_CG]++;
    for (int64_t j = 0; j < self->count; j++) self->du[j] -= self->coupling[j] * self->dw[j];
    double slope =
        total_dot(it, self->gradient_w, self->dw) + total_dot(it, self->gradient_u, self->du);
    apply(self, it, self->dw);
    for (int halvings = 0; halvings < MOST_HALVINGS && slope < 0; halvings++) {
        self->step = ldexp(1, -halvings);
        if (!(change_over(self, it, self->step) <= 0.01 * self->step * slope)) continue;
        pd_axpy(self->count, self->step, self->dw, it->w);
        pd_axpy(self->count, self->step, self->du, self->u);
        pd_axpy(pd_length(&it->fit->space), self->step, self->image, it->z);
        return;
    }
    it->outcome.stalled = !pd_must_stop(it->stop);
}

/* An interior point has no zeros. This clears the coefficients that their own coordinate step
 * would clear, if the same dual point still certifies the result. */
static void clear_small_coefficients(Barrier *self, PdIterate *it) {
    const double *diagonal = it->set->part.norm_squared;
    for (int64_t j = 0; j < self->count; j++)
        self->product[j] =
            fabs(diagonal[j] * it->w[j] + it->dual_products[j]) > it->task.lambda ? it->w[j] : 0;
    pd_apply(it->set, &it->fit->space, self->product, self->image);
    pd_iterate_compare(it, self->product, self->image);
    if (pd_meets_goal(it)) {
        pd_copy(self->count, self->product, it->w);
        pd_copy(pd_length(&it->fit->space), self->image, it->z);
        it->version++;
    }
    pd_iterate_compare(it, it->w, it->z);
}

static pardal_code run(PdIterate *it) {
    pardal_code code = pd_iterate_reserve(it, sizeof(Barrier), allocate_workspace);
    if (code) return code;
    Barrier *self = it->workspace;
    if (self->version != it->version || it->alpha_lambda != it->task.lambda) {
        for (int64_t j = 0; j < self->count; j++) self->u[j] = 1 + 1.1 * fabs(it->w[j]);
        pd_zero(self->count, self->dw);
        self->t = 1 / it->task.lambda;
        self->step = 0;
    }
    self->version = it->version, it->alpha_lambda = it->task.lambda;
    it->eta = 0;
    pd_iterate_certify(it, false);
    while (!pd_meets_goal(it) && pd_iterate_continues(it)) {
        take_step(self, it);
        pd_iterate_certify(it, false);
        pd_iterate_count(it);
    }
    if (pd_meets_goal(it)) clear_small_coefficients(self, it);
    return PARDAL_OK;
}

static pardal_code solve(PdIterate *const *batch, int count) {
    return pd_solve_each(batch, count, run);
}

const PdSolver pd_l1ls = {"l1ls", false, false, .solve = solve};
