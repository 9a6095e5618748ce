#include "study/noise_level.h"

#include "base/error.h"
#include "study/evaluation.h"
#include "study/norms.h"

/* The residual aims at no less than this share of its tolerance, as basis pursuit has no lambda. */
static const double least_aim = 0.25;
/* The lasso's gap may take this share of the tolerance, and leaves the rest to the search. */
static const double gap_share = 0.5, least_tol = 1e-15;
/* A lambda that is a whole step away is solved to this gap, and a nearer one better. */
static const double loosest_tol = 0.03;
/* The most that one step lowers lambda: while the support grows by more than the third ratio, a
 * lambda that is too small costs far more than the one that is sought. */
static const double careful_step = 0.31, bold_step = 0.01, steady_growth = 1.1;
/* A step that would pass a lambda known to be beyond the aim goes this share of the way to it. */
static const double way_to_end = 0.9;
/* A residual that falls by under this power of lambda is flat, and is the least once lambda is
 * under the second share of lambda_max. The search ends under the third. */
static const double flat_power = 1e-3, flat_floor = 1e-10, least_ratio = 1e-18;
/* After so many solves, each is to the full tolerance; and then the search gives up. */
enum { MOST_LOOSE_SOLVES = 40, MOST_SOLVES = 80, MOST_STALLS = 3 };

pardal_code pd_check_noise_level(const PdOptions *options, PdJobKind kind) {
    if (!pd_has_noise_level(options)) return PARDAL_OK;
    const PdLoss *loss = NULL;
    pardal_code code = pd_find_loss(options->loss, &loss);
    if (code) return code;
    if (kind != PD_SOLVE)
        return pd_fail(PARDAL_ERROR_INPUT, "--sigma finds one lambda; use solve, or drop it");
    if (options->lambda >= 0 || options->lambda_ratio > 0)
        return pd_fail(PARDAL_ERROR_INPUT, "--sigma and --%s were both given; choose one",
                       options->lambda >= 0 ? "lambda" : "lambda-ratio");
    if (!loss->is_quadratic)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--sigma bounds the residual of the squared loss, and not --loss %s; give "
                       "--lambda, or let cv choose",
                       options->loss);
    if (!pd_penalty_traits(options).is_sparse)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--sigma searches down from lambda_max, and ridge has none; give an "
                       "--l1-ratio above 0");
    return PARDAL_OK;
}

static double norm_of_b(const PdJob *job) {
    const PdFit *fit = &job->full->fit;
    return sqrt(2 * fit->model->loss->size(&fit->rows));
}

/* For a feasible w, loss + lambda penalty is at least the dual value, and the loss is at most
 * sigma^2 / 2. A w that is not feasible counts by how far it misses. */
static double gap_of(const PdJob *job) {
    const PdPoint *point = job->full->points;
    double sigma = job->options->sigma, penalty = point->best.penalty,
           excess = pd_residual_norm(&point->best) - sigma,
           bound = point->lambda > 0 ? (point->dual_value - sigma * sigma / 2) / point->lambda : 0,
           gap = pd_relative_gap(penalty, fmax(bound, 0));
    return excess > job->options->tol * job->search.norm_of_b
               ? fmax(gap, excess / job->search.norm_of_b)
               : gap;
}

/* (x^power - 1) / power, which is the logarithm at the power 0. */
static double box_cox(double x, double power) {
    return power == 0 ? log(x) : expm1(power * log(x)) / power;
}

/* Of the residual's square against that transform of lambda, from the last sample to sample k. */
static double slope_to(const PdNoiseSample *samples, int k, double power) {
    return (pow(samples[k].residual, 2) - pow(samples->residual, 2)) /
           box_cox(samples[k].lambda / samples->lambda, power);
}

/* While the signs stay, the residual's square is linear in that of lambda. Columns that enter on
 * the way down lower that power. This finds the one that puts three samples on a line. */
static double fit_power(const PdNoiseSample *samples) {
    enum { HALVINGS = 40 };
    if (samples[2].lambda == 0) return 1;
    double low = -2, high = 2;
    for (int k = 0; k < HALVINGS; k++) {
        double power = (low + high) / 2,
               bend = slope_to(samples, 2, power) - slope_to(samples, 1, power);
        *(bend * (samples[2].lambda - samples[1].lambda) > 0 ? &low : &high) = power;
    }
    return high;
}

static double predict_lambda(const PdNoiseSearch *search) {
    const PdNoiseSample *samples = search->samples;
    /* The residual never falls faster than lambda, so this step is never too long. */
    double safe = search->aim / samples->residual, ratio = safe;
    if (samples[1].lambda > 0 && !search->is_rough) {
        double power = fit_power(samples), slope = slope_to(samples, 1, power),
               way = (pow(search->aim, 2) - pow(samples->residual, 2)) / slope;
        ratio = !(slope > 0 && power * way > -1) ? (safe < 1 ? 0 : INFINITY)
                : power == 0                     ? exp(way)
                                                 : exp(log1p(power * way) / power);
    }
    double longest =
        samples[1].lambda > 0 && samples->nonzeros <= steady_growth * samples[1].nonzeros
            ? bold_step
            : careful_step;
    ratio = safe < 1 ? fmin(safe, fmax(longest, ratio)) : fmax(safe, fmin(1 / careful_step, ratio));
    double lambda = samples->lambda * ratio;
    if (lambda > search->low && lambda < search->high) return lambda;
    double end = lambda > search->low ? search->high : search->low;
    return samples->lambda * pow(end / samples->lambda, way_to_end);
}

/* The gap of the lasso that the next solve needs. A gap of g, before it is made relative, leaves
 * the residual within sqrt(2 g) of its own, which is all that counts far from the aim. */
static double next_tol(const PdJob *job, const PdState *state, double lambda) {
    const PdNoiseSearch *search = &job->search;
    double objective = pd_state_objective(state, lambda), penalty = lambda * state->penalty,
           tol = fmax(least_tol, gap_share * job->options->tol * penalty / objective),
           miss = fabs(search->samples->residual - search->aim),
           step = fmin(1, fabs(log(lambda / search->samples->lambda)));
    /* So short a step is likely to land within the tolerance. */
    if (step * miss < job->options->tol * search->norm_of_b || search->solves >= MOST_LOOSE_SOLVES)
        return tol;
    double coming = miss * (search->samples->residual + search->aim) / 2;
    double loose =
        fmax(loosest_tol * pow(step, 1.5) * fmax(penalty, coming), pow(loosest_tol * miss, 2) / 2);
    return fmax(tol, fmin(loosest_tol, loose / objective));
}

/* An operator's residual settles long before its gap does. So its first long steps are cut short,
 * and are a part of the way that a single solve would go too. */
static void limit_iterations(PdJob *job, double lambda) {
    static const double long_step = 0.4, least_depth = 1e-4;
    enum { MOST_ROUGH_SOLVES = 5, ROUGH_ITERATIONS = 6 };
    PdNoiseSearch *search = &job->search;
    search->is_rough &= search->solves < MOST_ROUGH_SOLVES &&
                        lambda < long_step * search->samples->lambda &&
                        lambda > least_depth * job->full->fit.lambda_max;
    job->settings.most_iterations = search->is_rough ? ROUGH_ITERATIONS : search->most_iterations;
}

double pd_begin_noise_search(PdJob *job) {
    const PdTrack *track = job->full;
    const PdOptions *options = job->options;
    PdNoiseSample top = {track->fit.lambda_max, pd_residual_norm(&track->null), 0};
    PdNoiseSearch *search = &job->search;
    *search = (PdNoiseSearch){.norm_of_b = norm_of_b(job),
                              .samples = {top},
                              .high = top.lambda,
                              .most_iterations = job->settings.most_iterations};
    search->aim = fmax(options->sigma, least_aim * options->tol * search->norm_of_b);
    if (top.residual <= options->sigma + options->tol * search->norm_of_b || top.lambda == 0)
        return top.lambda;

    const PdRecord *start = options->resume ? options->resume : options->warm_start;
    double earlier = pd_get_number(start, "lambda");
    if (earlier > 0 && earlier < top.lambda) return earlier;
    double lambda = predict_lambda(search);
    double way = 1 - lambda / top.lambda;
    search->is_rough = job->problem->a.products != NULL;
    limit_iterations(job, lambda);
    job->settings.tol = fmax(options->tol, loosest_tol * way * way * way);
    return lambda;
}

static pardal_code refuse_as_unreachable(const PdJob *job) {
    return pd_fail(PARDAL_ERROR_INPUT,
                   "no w reaches --sigma %g: the least residual norm that this model can have is "
                   "%.9g; give a larger --sigma",
                   job->options->sigma, pd_residual_norm(&job->full->points->best));
}

static void add_sample(PdNoiseSearch *search, const PdPoint *point) {
    PdNoiseSample *samples = search->samples;
    if (point->lambda != samples->lambda) samples[2] = samples[1], samples[1] = samples[0];
    *samples = (PdNoiseSample){point->lambda, pd_residual_norm(&point->best),
                               (double)point->best.nonzeros};
    /* Only an exact answer is sure to be on its side of the aim. */
    if (point->gap * pd_state_objective(&point->best, point->lambda) <=
        pow(samples->residual - search->aim, 2) / 2)
        *(samples->residual > search->aim ? &search->high : &search->low) = point->lambda;
    search->solves++;
    search->stalls += point->status == PD_STALLED;
}

/* A residual may be far longer than sigma than it may be shorter. So where rounding keeps it from
 * landing on sigma, the aim moves to the middle of what is allowed. */
static void ease_aim(PdJob *job) {
    enum { MOST_NEAR_MISSES = 3 };
    PdNoiseSearch *search = &job->search;
    double slack = job->options->tol * search->norm_of_b;
    if (fabs(search->samples->residual - job->options->sigma) > slack ||
        ++search->near_misses != MOST_NEAR_MISSES)
        return;
    search->aim = job->options->sigma + slack / 2;
    search->high = job->full->fit.lambda_max;
}

static bool is_flat_above_sigma(const PdJob *job) {
    const PdNoiseSample *samples = job->search.samples;
    return samples->residual > job->options->sigma + job->options->tol * job->search.norm_of_b &&
           samples[1].lambda > samples->lambda && job->search.low == 0 &&
           samples->residual >
               samples[1].residual * pow(samples->lambda / samples[1].lambda, flat_power);
}

pardal_code pd_follow_noise_level(PdJob *job) {
    if (!pd_has_noise_level(job->options)) return PARDAL_OK;
    PdTrack *track = job->full;
    PdNoiseSearch *search = &job->search;
    const PdPoint *point = track->points;
    if (point->status == PD_UNFINISHED || gap_of(job) <= job->options->tol) return PARDAL_OK;
    if (track->fit.lambda_max == 0) return refuse_as_unreachable(job);
    if (point->status == PD_ITERATION_LIMIT && !search->is_rough) return PARDAL_OK;

    add_sample(search, point);
    ease_aim(job);
    double depth = point->lambda / track->fit.lambda_max;
    bool gives_up =
        search->stalls >= MOST_STALLS || search->solves >= MOST_SOLVES || depth < least_ratio;
    if (pd_decide(track->fit.comm, is_flat_above_sigma(job) && depth <= flat_floor))
        return refuse_as_unreachable(job);
    if (gives_up) return PARDAL_OK;

    /* Ranks may round a power differently. */
    double next[] = {predict_lambda(search), 0};
    next[1] = next_tol(job, &point->best, next[0]);
    pd_broadcast(track->fit.comm, next, sizeof next);
    job->lambdas[0] = next[0], job->settings.tol = next[1];
    limit_iterations(job, next[0]);
    pd_track_move_point(track, next[0]);
    return PARDAL_OK;
}

void pd_put_noise_level(const PdJob *job, PdRecord *record) {
    if (!pd_has_noise_level(job->options)) return;
    const PdPoint *point = job->full->points;
    double gap = gap_of(job);
    PdStatus status = gap <= job->options->tol && !pd_awaits_evaluation(job) ? PD_CONVERGED
                      : point->status == PD_UNFINISHED || gap <= job->options->tol
                          ? job->stop->agreed
                      : point->status == PD_CONVERGED ? PD_STALLED
                                                      : point->status;
    pd_put_text(record, "status", pd_status_name(status));
    pd_put_real(record, "objective", point->best.penalty);
    pd_put_real(record, "gap", gap);
}
