#include "solvers/matrix_free/accelerated.h"

#include "base/vector.h"

/* The norm of A is a poor guide to the step, as only its support's columns count. So the curvature
 * is the largest that recent steps have met, and each step forgets a little of it. */
static const double kept_curvature = 0.98;
/* A step that meets more than this many times its curvature goes uphill, and is not taken. */
static const double most_overshoot = 2;

PdAccelerated pd_accelerated_allocate(PdIterate *it) {
    PdAccelerated self = {0};
    double **vectors[] = {&self.w_before, &self.products_before, &self.start, &self.offset,
                          &self.products};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
        *vectors[k] = pd_allocate_reals(&it->arena, it->set->part.columns.count);
    return self;
}

void pd_multiply_trial(const PdIterate *it, PdTrial *trial, double *products) {
    pd_apply(it->set, &it->fit->space, trial->w, trial->z);
    trial->loss = pd_fit_residual(it->fit, trial->z, trial->residual);
    pd_iterate_dots(it, trial->residual, products);
}

/* Along the gradient, which is all that is known at first. */
static double first_curvature(PdIterate *it, PdTrial *trial) {
    pd_apply(it->set, &it->fit->space, it->At_alpha, trial->z);
    it->fit->model->loss->curvature(&it->fit->rows, it->residual, it->row_work);
    double squares = pd_dot(it->set->part.columns.count, it->At_alpha, it->At_alpha), image = 0;
    pd_sum(it->fit->comm, &squares, 1);
    for (int64_t i = 0; i < pd_length(&it->fit->space); i++)
        image += it->row_work[i] * trial->z[i] * trial->z[i];
    return image > 0 && squares > 0 ? image / squares : 1;
}

static void propose(PdAccelerated *self, const PdIterate *it, double *restrict next) {
    const double *w = it->w, *c = it->At_alpha, *w_before = self->w_before,
                 *c_before = self->products_before;
    double *start = self->start, *offset = self->offset, momentum = self->momentum,
           length = 1 / self->curvature;
#pragma omp simd
    for (int64_t j = 0; j < it->set->part.columns.count; j++) {
        start[j] = w[j] + momentum * (w[j] - w_before[j]);
        offset[j] = length * (c[j] + momentum * (c[j] - c_before[j]));
    }
    pd_set_prox(it->set, it->fit->model->penalty, length * it->task.lambda, start, offset, next);
}

/* Of the step s from its start: s.s, s.Hs, and s times the whole move from w. */
enum { SQUARES, BENDING, ONWARD, PAUSES, SUM_COUNT };

static void measure(const PdAccelerated *self, const PdIterate *it, const double *next,
                    double sums[SUM_COUNT]) {
    const double *w = it->w, *start = self->start, *offset = self->offset, *c = self->products;
    double squares = 0, bending = 0, onward = 0, curvature = self->curvature;
#pragma omp simd reduction(+ : squares, bending, onward)
    for (int64_t j = 0; j < it->set->part.columns.count; j++) {
        double step = next[j] - start[j];
        squares += step * step;
        bending += step * (curvature * offset[j] - c[j]);
        onward += step * (next[j] - w[j]);
    }
    sums[SQUARES] = squares, sums[BENDING] = bending, sums[ONWARD] = onward;
    sums[PAUSES] = it->set->by_products.products->failed || pd_wants_to_stop(it->stop);
    pd_sum(it->fit->comm, sums, SUM_COUNT);
}

void pd_accelerated_step(PdAccelerated *self, PdIterate *it, PdTrial *trial) {
    if (self->curvature == 0) self->curvature = first_curvature(it, trial);
    double sums[SUM_COUNT];
    propose(self, it, trial->w);
    pd_multiply_trial(it, trial, self->products);
    measure(self, it, trial->w, sums);

    double used = self->curvature, met = sums[SQUARES] > 0 ? sums[BENDING] / sums[SQUARES] : used;
    self->curvature = pd_fmax(met, kept_curvature * used);
    self->must_pause = sums[PAUSES] > 0;
    /* The momentum is full until a step turns against it. */
    self->momentum = met <= most_overshoot * used && sums[ONWARD] > 0;
    if (met > most_overshoot * used) return;
    self->pull = used * sqrt(sums[SQUARES]);
    pd_take_trial(it, trial);
    pd_swap(&self->w_before, &trial->w);
    pd_swap(&self->products_before, &it->At_alpha);
    pd_swap(&it->At_alpha, &self->products);
}
