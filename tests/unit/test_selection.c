#include "base/selection.h"
#include "base/vector.h"
#include "screening/anchors.h"
#include "unit.h"

enum { COUNT = 3000 };

static double score_of_kind(int kind, int place) {
    double x = fabs(random_real());
    switch (kind) {
    case 0: return 1.3 * x;
    case 1: return 1 + 1e-13 * x;            /* crowded at the threshold */
    case 2: return pow(10, 400 * x - 300);   /* any magnitude */
    case 3: return floor(3 * x);             /* ties, and zeros */
    default: return place < 200 ? 5 + x : x; /* the best all on one rank */
    }
}

static void the_cut_takes_the_best_of_all_ranks(void **state) {
    (void)state;
    static const int64_t amounts[] = {1, 50, 1700, 10000};
    int64_t first = pd_part_start(COUNT, world.rank, world.size),
            end = pd_part_start(COUNT, world.rank + 1, world.size);
    for (int trial = 0; trial < 20; trial++) {
        double scores[COUNT], worst = INFINITY;
        int64_t wanted = amounts[trial % 4], positive = 0, taken = 0, better = 0;
        for (int g = 0; g < COUNT; g++) positive += (scores[g] = score_of_kind(trial / 4, g)) > 0;
        PdCut cut = pd_find_cut(&world, scores + first, end - first, wanted);
        for (int64_t g = first; g < end; g++) {
            bool passes = pd_passes_cut(&cut, scores[g]);
            taken += passes;
            if (passes) worst = fmin(worst, scores[g]);
        }
        pd_allreduce(&world, &worst, 1, PD_DOUBLE, PD_MIN);
        assert_int_equal(pd_total(&world, taken), pd_min(wanted, positive));
        /* Only within the last few may a lesser score be taken before a greater. */
        for (int g = 0; g < COUNT; g++) better += scores[g] > worst;
        assert_true(better <= wanted + wanted / 16);
    }
}

/* Each column lies along what its theta's anchors leave, which is the worst case. */
static void check_mixed_intervals(bool is_standardised) {
    enum { M = 4100, THETAS = 12 };
    double *s = pd_allocate_reals(&arena, M),
           *thetas = pd_allocate_reals(&arena, (int64_t)THETAS * M),
           *column = pd_allocate_reals(&arena, M), unit = 0;
    PdFit fit = {.model = &(PdModel){.intercept = true, .threshold = 1},
                 .comm = &world,
                 .shares = pd_split_space(&world, M, 1, NULL),
                 .rows = {.m = M, .s = s}};
    PdScores scores = {.a = &(PdMatrix){0}, .swept = true, .unit = is_standardised ? &unit : NULL};
    PdDualCandidate dual_candidates[THETAS];
    for (int i = 0; i < M; i++) fit.weights.total += s[i] = i % 4;
    for (int64_t p = 0; p < THETAS; p++) {
        for (int i = 0; i < M; i++) thetas[p * M + i] = s[i] * sin(i + 0.01 * (double)p * (i % 17));
        dual_candidates[p] = (PdDualCandidate){.fit = &fit,
                                               .scores = &scores,
                                               .lambda = 300,
                                               .theta = thetas + p * M + fit.shares.first};
    }
    PdAnchors anchors = {.unit = &unit, .largest_deviation = 1};
    pd_anchors_grow(&anchors, &arena, THETAS);
    pd_choose_anchors(&anchors, dual_candidates, THETAS);
    assert_in_range(anchors.count, 2, THETAS / 2);
    for (int64_t p = 0; p < THETAS; p++) {
        const PdMixture *mixture = anchors.mixtures + p;
        if (mixture->is_anchor) continue;
        pd_copy(M, thetas + p * M, column);
        for (int64_t k = 0; k < THETAS; k++)
            pd_axpy(M, -mixture->factor[k], thetas + k * M, column);
        double squares = 0, estimate[THETAS], radius[THETAS];
        for (int i = 0; i < M; i++) {
            double weight = is_standardised ? s[i] : 1;
            column[i] /= fmax(1, weight), squares += weight * column[i] * column[i];
        }
        unit = sqrt((is_standardised ? fit.weights.total : M) / squares);
        for (int64_t k = 0; k < anchors.count; k++)
            estimate[k] = pd_dot(M, column, thetas + anchors.index[k] * (int64_t)M), radius[k] = 0;
        pd_mix_intervals(&anchors, (PdRun){NULL, 0, 1}, estimate, radius, 1);
        double error = fabs(estimate[p] - pd_dot(M, column, thetas + p * M));
        assert_true(error <= radius[p] && error > 0.99 * radius[p] && radius[p] * unit <= 30);
    }
}

static void mixed_intervals_hold_every_product_and_are_tight(void **state) {
    (void)state;
    check_mixed_intervals(true);
    check_mixed_intervals(false);
}

int run_selection_tests(void) {
    const struct CMUnitTest selection[] = {
        cmocka_unit_test(the_cut_takes_the_best_of_all_ranks),
        cmocka_unit_test(mixed_intervals_hold_every_product_and_are_tight)};
    return cmocka_run_group_tests(selection, NULL, NULL);
}
