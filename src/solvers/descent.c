#include "solvers/descent.h"

#include "base/vector.h"

/* Enough to cross the whole range of margins that an outlier can ask for. */
enum { MOST_TRIALS = 60 };
/* A whole step may raise the objective by this share, through rounding alone. */
static const double objective_rounding = 1e-11;
/* Along a path, a loose first step may end a little above the predicted start, and is still the
 * better centre for the next. It may raise the objective by this share of the gap. */
static const double first_rise = 0.5;
/* In a loss's exponential tail a Newton step moves a row by 1, and gains 1.26 times what its model
 * promises. Such a step is worth doubling. */
static const double tail_move = 0.5, tail_gain = 1.1;
/* That soon saturates any row. A longer step would only magnify the rounding of its direction. */
static const double longest_step = 256;

PdTrial pd_trial_allocate(PdIterate *it) {
    int64_t length = pd_length(&it->fit->space);
    return (PdTrial){.w = pd_allocate_reals(&it->arena, pd_coefficients(it->set)),
                     .z = pd_allocate_reals(&it->arena, length),
                     .residual = pd_allocate_reals(&it->arena, length)};
}

void pd_evaluate_later(const PdIterate *it, PdTrial *trial) {
    pd_fit_residual_later(it->fit, trial->z, trial->residual, &trial->loss);
    trial->penalty = pd_iterate_penalty(it, trial->w);
}

void pd_take_trial(PdIterate *it, PdTrial *trial) {
    pd_swap(&it->w, &trial->w);
    pd_swap(&it->z, &trial->z);
    pd_swap(&it->residual, &trial->residual);
    it->loss = trial->loss, it->penalty = trial->penalty;
}

void pd_propose_step(const PdIterate *it, PdTrial *trial, const double *w_next,
                     const double *z_next) {
    pd_copy(pd_coefficients(it->set), w_next, trial->w);
    pd_copy(pd_length(&it->fit->space), z_next, trial->z);
    pd_evaluate_later(it, trial);
}

static void between(int64_t count, const double *from, const double *to, double t, double *out) {
    for (int64_t i = 0; i < count; i++) out[i] = t == 1 ? to[i] : from[i] + t * (to[i] - from[i]);
}

double pd_try_point(PdIterate *it, PdTrial *trial, const double *w_next, const double *z_next,
                    double t) {
    between(pd_coefficients(it->set), it->w, w_next, t, trial->w);
    between(pd_length(&it->fit->space), it->z, z_next, t, trial->z);
    pd_evaluate_later(it, trial);
    pd_finish_sums(&it->fit->space);
    return pd_trial_objective(it, trial);
}

/* Whether the whole step, which is the trial, looks like one in the loss's tail. */
static bool is_in_tail(PdIterate *it, const PdTrial *trial) {
    const PdFit *fit = it->fit;
    double promised = 0, long_moves = 0, *h = it->row_work;
    fit->model->loss->curvature(&fit->rows, it->residual, h);
    for (int64_t i = 0; i < pd_length(&fit->space); i++) {
        double move = trial->z[i] - it->z[i];
        promised += move * (it->residual[i] - 0.5 * h[i] * move);
        long_moves += h[i] > 0 && fabs(move) > tail_move;
    }
    double sums[] = {promised, long_moves};
    pd_row_sums(&fit->space, sums, 2);
    return sums[1] > 0 &&
           pd_iterate_objective(it) - pd_trial_objective(it, trial) >
               tail_gain * (sums[0] + it->task.lambda * (it->penalty - trial->penalty));
}

double pd_descend(PdIterate *it, PdTrial *trial, const double *w_next, const double *z_next,
                  bool may_pass) {
    bool is_quadratic = pd_is_quadratic(it);
    bool is_first =
        is_quadratic && it->task.start == PD_FROM_NEIGHBOUR && it->outcome.iterations == 0;
    double t = 1, before = pd_iterate_objective(it), objective = pd_trial_objective(it, trial),
           rise = objective_rounding + (is_first ? first_rise * it->gap : 0);
    if (!(objective <= before * (1 + rise))) {
        for (int k = 0; k < MOST_TRIALS && !is_quadratic && !(objective < before); k++)
            objective = pd_try_point(it, trial, w_next, z_next, t /= 2);
        if (!(objective < before)) return 0;
    } else if (!is_quadratic && may_pass && is_in_tail(it, trial)) {
        while (t < longest_step) {
            double further = pd_try_point(it, trial, w_next, z_next, 2 * t);
            if (!(further < objective)) break;
            objective = further;
            t *= 2;
        }
        pd_try_point(it, trial, w_next, z_next, t);
    }
    pd_take_trial(it, trial);
    /* Far beyond z_next, the rounding of the step itself would show. */
    if (t > 1) pd_iterate_find_rows(it);
    return t;
}
