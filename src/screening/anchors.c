#include "screening/anchors.h"

#include <float.h>

#include "base/crowding.h"
#include "base/vector.h"
#include "store/matrix.h"

/* An interval may widen by this share of the threshold. More would leave many columns in doubt. */
static const double widest_share = 0.1;
/* Covers the rounding of a column's deviation. */
static const double deviation_rounding = 1e-6;
/* With shorter columns, mixing an interval takes about as long as finding it. */
enum { FEWEST_ROWS = 4096, SHORTEST_RUN = 3, RUN = PD_LONGEST_RUN };

void pd_anchors_grow(PdAnchors *self, PdArena *arena, int dual_candidates) {
    self->count = 0;
    self->index = pd_grow(arena, self->index, dual_candidates, sizeof *self->index);
    self->mixtures = pd_grow(arena, self->mixtures, dual_candidates, sizeof *self->mixtures);
    self->products = pd_grow(arena, self->products, dual_candidates, RUN * sizeof(double));
}

/* The intercept takes each column's mean out of its products, and the units give its length. Where
 * a column is in doubt it must be at hand, and be the same for all fits. */
static bool can_mix(const PdDualCandidate *dual_candidate) {
    const PdFit *fit = dual_candidate->fit;
    const PdScores *scores = dual_candidate->scores;
    return scores->swept && fit->model->intercept && fit->shares.outputs == 1 &&
           fit->shares.m >= FEWEST_ROWS && !scores->a->disk && !scores->a->refills;
}

static void find_units(PdAnchors *self, const PdScreen *screen, const PdRowWeights *ones) {
    const PdMatrix *a = screen->a;
    double largest = 0;
#pragma omp parallel for schedule(static) reduction(max                                            \
                                                    : largest)                                     \
    num_threads(pd_team_size(screen->engine->threads))
    for (int64_t j = 0; j < a->local; j++) {
        double deviation =
            sqrt(pd_column_moments(screen->engine, pd_matrix_column(a, j), ones).variance);
        self->unit[j] = deviation > 0 ? 1 / deviation : 0;
        largest = pd_fmax(largest, deviation);
    }
    self->largest_deviation = largest;
}

pardal_code pd_find_shared_units(PdAnchors *self, PdArena *arena, const PdScreen *screen,
                                 const PdDualCandidate *dual_candidates, int count) {
    enum { PAYING_RUN = 7 };
    if (self->unit || dual_candidates->scores->unit || pd_screen_has_copy(screen) ||
        !can_mix(dual_candidates) || count < PAYING_RUN ||
        dual_candidates[PAYING_RUN - 1].fit != dual_candidates->fit)
        return PARDAL_OK;
    int m = screen->a->m;
    PdComm *comm = dual_candidates->fit->comm;
    PdArena scratch = {0};
    PdRowWeights ones = {0};
    double *s = pd_allocate_reals(&scratch, m);
    for (int i = 0; i < m && s; i++) s[i] = 1;
    if (s) ones = pd_weigh_rows(m, s), pd_mark_rows(&ones, &scratch, m);
    double *unit = pd_allocate_reals(&scratch, screen->a->local);
    pardal_code code = pd_agree(comm, scratch.code);
    if (!code) {
        pd_arena_move(&scratch, self->unit = unit, arena);
        find_units(self, screen, &ones);
        pd_max_over_ranks(comm, &self->largest_deviation, 1);
    }
    pd_arena_free(&scratch);
    return code;
}

/* This rank's term of the lower triangle. A row of weight 0 has a theta of 0. */
static void multiply_run(const PdDualCandidate *run, int count, double *products) {
    enum { TILE = 256 };
    const PdFit *fit = run->fit;
    const double *s = fit->rows.s + (fit->shares.first - fit->space.first);
    for (int64_t first = 0; first < fit->shares.rows; first += TILE) {
        int64_t height = pd_min(TILE, fit->shares.rows - first);
        double inverse[TILE], weighted[TILE];
        for (int64_t i = 0; i < height; i++)
            inverse[i] = !run->scores->unit ? 1 : s[first + i] > 0 ? 1 / s[first + i] : 0;
        for (int64_t p = 0; p < count; p++) {
            for (int64_t i = 0; i < height; i++) weighted[i] = run[p].theta[first + i] * inverse[i];
            for (int64_t q = 0; q <= p; q++)
                products[p * RUN + q] += pd_dot(height, weighted, run[q].theta + first);
        }
    }
}

static double product_of(const double *products, int64_t p, int64_t q) {
    return products[pd_max(p, q) * RUN + pd_min(p, q)];
}

/* The product of mixture p's e with theta q. */
static double times_rest(const double *products, const PdMixture *mixtures, int p, int q) {
    double sum = product_of(products, p, q);
    for (int k = 0; k < mixtures->count; k++)
        sum -= mixtures[p].factor[k] * product_of(products, k, q);
    return sum;
}

/* It holds for any factors, however they were found. */
static void bound_rest(const PdDualCandidate *run, const double *products, PdMixture *mixtures,
                       int p) {
    double squares = times_rest(products, mixtures, p, p), size = sqrt(product_of(products, p, p));
    for (int k = 0; k < mixtures->count; k++) {
        if (mixtures[p].factor[k] == 0) continue;
        squares -= mixtures[p].factor[k] * times_rest(products, mixtures, p, k);
        size += fabs(mixtures[p].factor[k]) * sqrt(product_of(products, k, k));
    }
    double m = run->fit->shares.m, total = run->scores->unit ? run->fit->weights.total : m,
           rounding = 2 * (m + 4 * RUN) * DBL_EPSILON * size * size;
    mixtures[p].rest = (1 + deviation_rounding) * sqrt(total) * sqrt(fabs(squares) + rounding);
}

/* One step of Gram-Schmidt. */
static void add_anchor(const PdDualCandidate *run, const double *products, PdMixture *mixtures,
                       int anchor) {
    double squares = times_rest(products, mixtures, anchor, anchor);
    mixtures[anchor].is_anchor = true;
    for (int p = 0; p < mixtures->count && squares > 0; p++) {
        if (mixtures[p].is_anchor) continue;
        double along = times_rest(products, mixtures, anchor, p) / squares;
        for (int k = 0; k < mixtures->count; k++)
            mixtures[p].factor[k] += along * ((k == anchor) - mixtures[anchor].factor[k]);
        bound_rest(run, products, mixtures, p);
    }
}

/* The last is an anchor, as the scores rest on it. Then the furthest from the span is next. */
static void choose_in_run(const PdDualCandidate *run, double deviation, const double *products,
                          PdMixture *mixtures) {
    for (int next = mixtures->count - 1; next >= 0;) {
        add_anchor(run, products, mixtures, next);
        double widest = widest_share;
        next = -1;
        for (int p = 0; p < mixtures->count; p++) {
            double share =
                deviation * mixtures[p].rest / (run[p].lambda * run->fit->model->threshold);
            if (!mixtures[p].is_anchor && !(share <= widest)) next = p, widest = share;
        }
    }
}

void pd_choose_anchors(PdAnchors *self, const PdDualCandidate *dual_candidates, int count) {
    bool has_runs = false;
    for (int p = 0; p < count; p++)
        if (!can_mix(dual_candidates + p) || !(dual_candidates[p].scores->unit || self->unit))
            return;
    pd_zero((int64_t)count * RUN, self->products);
    for (int first = 0, end = 0; first < count; first = end) {
        const PdDualCandidate *run = dual_candidates + first;
        while (end < pd_min(count, first + RUN) && dual_candidates[end].fit == run->fit) end++;
        bool is_short = end - first < SHORTEST_RUN;
        for (int p = first; p < end; p++)
            self->mixtures[p] =
                (PdMixture){first, end - first, is_short, .rest = INFINITY,
                            .unit = run->scores->unit ? run->scores->unit : self->unit};
        if (!is_short) multiply_run(run, end - first, self->products + (int64_t)first * RUN);
        has_runs |= !is_short;
    }
    if (!has_runs) return;
    pd_sum(dual_candidates->fit->comm, self->products, (int64_t)count * RUN);
    for (int p = 0; p < count; p += self->mixtures[p].count)
        if (!self->mixtures[p].is_anchor)
            choose_in_run(dual_candidates + p,
                          dual_candidates[p].scores->unit ? 1 : self->largest_deviation,
                          self->products + (int64_t)p * RUN, self->mixtures + p);
    self->mixture_count = count;
    for (int p = 0; p < count; p++)
        if (self->mixtures[p].is_anchor) self->index[self->count++] = p;
}

void pd_mix_intervals(const PdAnchors *self, PdRun columns, double *estimate, double *radius,
                      int64_t stride) {
    for (int64_t k = self->count - 1; k >= 0 && self->index[k] > k; k--) {
        pd_copy(columns.count, estimate + k * stride, estimate + self->index[k] * stride);
        pd_copy(columns.count, radius + k * stride, radius + self->index[k] * stride);
    }
    for (int64_t p = 0; p < self->mixture_count && self->count > 0; p++) {
        const PdMixture *mixture = self->mixtures + p;
        if (mixture->is_anchor) continue;
        double *to = estimate + p * stride, *width = radius + p * stride;
        for (int64_t j = 0; j < columns.count; j++) {
            double unit = mixture->unit[pd_run_column(columns, j)];
            to[j] = 0, width[j] = unit > 0 ? mixture->rest / unit : 0;
        }
        for (int64_t k = 0; k < mixture->count; k++) {
            double factor = mixture->factor[k];
            if (factor == 0) continue;
            pd_axpy(columns.count, factor, estimate + (mixture->first + k) * stride, to);
            pd_axpy(columns.count, fabs(factor), radius + (mixture->first + k) * stride, width);
        }
    }
}
