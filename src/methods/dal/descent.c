#include "methods/dal/descent.h"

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

typedef struct {
    double loss, penalty, objective;
} Value;

PdDescent pd_descent_take(PdIterate *it) {
    return (PdDescent){pd_take_reals(&it->arena, it->set->part.columns.count),
                       pd_take_reals(&it->arena, it->fit->rows.m),
                       pd_take_reals(&it->arena, it->fit->rows.m)};
}

static void between(int64_t count, const double *from, const double *to, double t, double *out) {
    if (t == 1)
        pd_copy(count, to, out);
    else
        for (int64_t i = 0; i < count; i++) out[i] = from[i] + t * (to[i] - from[i]);
}

static Value try_point(PdIterate *it, PdDescent *trial, const double *w_next, const double *z_next,
                       double t) {
    between(it->set->part.columns.count, it->w, w_next, t, trial->w);
    between(it->fit->rows.m, it->z, z_next, t, trial->z);
    Value value = {.loss = pd_fit_residual(it->fit, trial->z, trial->residual),
                   .penalty = pd_iterate_penalty(it, trial->w)};
    value.objective = value.loss + it->task.lambda * value.penalty;
    return value;
}

/* Whether the whole step, which gave `value`, looks like one in the loss's tail. */
static bool is_in_tail(PdIterate *it, const double *z_next, Value value) {
    const PdFit *fit = it->fit;
    double promised = it->task.lambda * (it->penalty - value.penalty), longest = 0,
           *h = it->row_work;
    fit->model->loss->curvature(&fit->rows, it->residual, h);
    for (int i = 0; i < fit->rows.m; i++) {
        double move = z_next[i] - it->z[i];
        promised += move * (it->residual[i] - 0.5 * h[i] * move);
        longest = pd_fmax(longest, h[i] > 0 ? fabs(move) : 0);
    }
    return pd_decide(fit->comm, longest > tail_move && pd_iterate_objective(it) - value.objective >
                                                           tail_gain * promised);
}

double pd_descend(PdIterate *it, PdDescent *trial, const double *w_next, const double *z_next,
                  bool may_pass) {
    bool curved = !it->fit->model->loss->constant_curvature;
    bool is_first = !curved && it->task.follows_path && it->iterations == 0;
    double t = 1, before = pd_iterate_objective(it),
           rise = objective_rounding + (is_first ? first_rise * it->gap : 0);
    Value value = try_point(it, trial, w_next, z_next, t);
    if (!(value.objective <= before * (1 + rise))) {
        for (int k = 0; k < MOST_TRIALS && curved && !(value.objective < before); k++)
            value = try_point(it, trial, w_next, z_next, t /= 2);
        if (!(value.objective < before)) return 0;
    } else if (curved && may_pass && is_in_tail(it, z_next, value)) {
        while (t < longest_step) {
            Value further = try_point(it, trial, w_next, z_next, 2 * t);
            if (!(further.objective < value.objective)) break;
            value = further;
            t *= 2;
        }
        value = try_point(it, trial, w_next, z_next, t);
    }
    pd_copy(it->set->part.columns.count, trial->w, it->w);
    /* Far beyond z_next, the rounding of the step itself would show. */
    if (t > 1) {
        pd_iterate_find_rows(it);
    } else {
        pd_copy(it->fit->rows.m, trial->z, it->z);
        pd_copy(it->fit->rows.m, trial->residual, it->residual);
        it->loss = value.loss;
    }
    it->penalty = value.penalty;
    return t;
}
