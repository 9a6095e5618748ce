/* Losses and penalties against their definitions. */
#include "base/vector.h"
#include "model/model.h"
#include "unit.h"

enum { SIZE = 12 };
enum { KINDS = 7, TRIALS = 20 * KINDS };
static const double zeros[SIZE], step = 0.7, nudge = 1e-6;

typedef struct {
    const PdPenalty *penalty;
    PdBlocks blocks;
} Sample;

static Sample draw(int trial) {
    static const int64_t start[] = {0, 1, 4, 6, SIZE};
    static const struct {
        const PdPenalty *penalty;
        bool has_groups;
    } kinds[KINDS] = {{&pd_l1_penalty, false},          {&pd_group_penalty, true},
                      {&pd_sparse_group_penalty, true}, {&pd_ridge_penalty, false},
                      {&pd_ridge_penalty, true},        {&pd_bounded_penalty, false},
                      {&pd_bounded_penalty, true}};
    const PdPenalty *penalty = kinds[trial % KINDS].penalty;
    bool has_groups = kinds[trial % KINDS].has_groups, is_ridge = penalty == &pd_ridge_penalty;
    double *l1 = random_reals(SIZE), *l2 = random_reals(SIZE), *lower = random_reals(SIZE),
           *upper = random_reals(SIZE);
    for (int j = 0; j < SIZE; j++) {
        l1[j] = is_ridge ? 0 : fabs(l1[j]), l2[j] = is_ridge ? fabs(l2[j]) : pd_fmax(l2[j], 0);
        lower[j] = lower[j] > 0.5 ? -INFINITY : fmin(lower[j], 0) / 2;
        upper[j] = upper[j] < -0.5 ? INFINITY : fmax(upper[j], 0) / 2;
    }
    Sample sample = {
        penalty,
        {.count = has_groups ? 4 : SIZE, .start = has_groups ? start : NULL, .l1 = l1, .l2 = l2}};
    if (penalty == &pd_bounded_penalty) sample.blocks.lower = lower, sample.blocks.upper = upper;
    if (penalty == &pd_sparse_group_penalty || (penalty == &pd_bounded_penalty && trial % 2))
        sample.blocks.group_l1_ratio = fabs(random_real());
    return sample;
}

static double prox_objective(const Sample *s, const double *at, const double *w) {
    double sum = step * s->penalty->value(&s->blocks, w);
    for (int j = 0; j < SIZE; j++) sum += 0.5 * (w[j] - at[j]) * (w[j] - at[j]);
    return sum;
}

static void no_neighbour_beats_the_prox(void **state) {
    (void)state;
    for (int trial = 0; trial < TRIALS; trial++) {
        Sample s = draw(trial);
        double *base = random_reals(SIZE), *offset = random_reals(SIZE), w[SIZE];
        s.penalty->prox(&s.blocks, step, base, offset, w);
        pd_axpy(SIZE, 1, offset, base);
        double least = prox_objective(&s, base, w);
        for (int k = 0; k < 2 * SIZE; k++) {
            double other[SIZE];
            pd_copy(SIZE, w, other);
            other[k / 2] += k % 2 ? 1e-4 : -1e-4;
            assert_true(prox_objective(&s, base, other) > least);
        }
    }
}

static void clipping_a_group_changes_its_other_entries(void **state) {
    (void)state;
    PdBlocks blocks = {
        1, (int64_t[]){0, 2}, (double[]){1}, zeros, (double[]){-1, -1}, (double[]){1, 1}, 0};
    double w[2];
    pd_bounded_penalty.prox(&blocks, 1, (double[]){3, 0.5}, zeros, w);
    assert_near(w[0], 1, 0);
    assert_near(w[1] * (1 + 1 / hypot(1, w[1])), 0.5, 1e-14);
}

static void the_jacobian_is_the_derivative_of_the_prox(void **state) {
    (void)state;
    for (int trial = 0; trial < TRIALS; trial++) {
        Sample s = draw(trial);
        double *base = random_reals(SIZE), *move = random_reals(SIZE), w[SIZE], moved[SIZE],
               diagonal[SIZE], rank_one[SIZE];
        pd_scale(SIZE, nudge, move);
        s.penalty->prox(&s.blocks, step, base, zeros, w);
        s.penalty->prox(&s.blocks, step, base, move, moved);
        s.penalty->jacobian(&s.blocks, step, w, diagonal, rank_one);
        for (int g = 0; g < s.blocks.count; g++) {
            int64_t first = pd_block_start(s.blocks.start, g),
                    end = pd_block_start(s.blocks.start, g + 1);
            double along = 0;
            for (int64_t j = first; j < end; j++)
                along += diagonal[j] != 0 ? rank_one[g] * w[j] * move[j] : 0;
            for (int64_t j = first; j < end; j++)
                assert_near(moved[j] - w[j],
                            diagonal[j] != 0 ? diagonal[j] * move[j] + along * w[j] : 0,
                            1e-3 * nudge);
        }
    }
}

static void the_potential_is_the_square_less_the_envelope(void **state) {
    (void)state;
    for (int trial = 0; trial < TRIALS; trial++) {
        Sample s = draw(trial);
        double *base = random_reals(SIZE), *offset = random_reals(SIZE), from[SIZE], to[SIZE];
        s.penalty->prox(&s.blocks, step, base, zeros, from);
        s.penalty->prox(&s.blocks, step, base, offset, to);
        double change = s.penalty->potential_change(
            &s.blocks, step, base, (PdProxPoint){zeros, from}, (PdProxPoint){offset, to});
        change += pd_dot(SIZE, base, base) / 2 - prox_objective(&s, base, from);
        pd_axpy(SIZE, 1, offset, base);
        assert_near(change, pd_dot(SIZE, base, base) / 2 - prox_objective(&s, base, to), 1e-12);
    }
}

/* x - prox(x) is a subgradient at prox(x), where Fenchel's inequality is an equality. */
static void the_conjugate_is_attained_at_a_subgradient(void **state) {
    (void)state;
    for (int trial = 0; trial < TRIALS; trial++) {
        Sample s = draw(trial);
        double *c = random_reals(SIZE), w[SIZE], polar[SIZE], cost = 0;
        s.penalty->prox(&s.blocks, 1, c, zeros, w);
        pd_axpy(SIZE, -1, w, c);
        s.penalty->polar(&s.blocks, c, polar);
        for (int g = 0; g < s.blocks.count; g++) {
            if (polar[g] <= s.blocks.l1[g]) continue;
            PdConjugate block = s.penalty->conjugate(&s.blocks, g, c, polar[g], 1e6);
            assert_true(block.ratio < 1 + 1e-9);
            cost += block.cost;
        }
        assert_near(cost, pd_dot(SIZE, c, w) - s.penalty->value(&s.blocks, w), 1e-7);
    }
}

static void losses_agree_with_their_conjugates(void **state) {
    (void)state;
    const PdLoss *const losses[] = {&pd_squared_loss, &pd_logistic_loss, &pd_poisson_loss};
    for (int k = 0; k < 3; k++) {
        double *b = random_reals(SIZE), *s = random_reals(SIZE), *z = random_reals(SIZE);
        double alpha[SIZE], curvature[SIZE], moved[SIZE];
        for (int i = 0; i < SIZE; i++) b[i] = copysign(1, b[i]), s[i] = i ? 1 + s[i] : 0, z[i] *= 4;
        for (int i = 0; i < SIZE && losses[k] == &pd_poisson_loss; i++)
            b[i] = i % 3 * 0.7, z[i] /= 4;
        PdRows rows = {SIZE, b, s, .offset = losses[k]->is_quadratic ? NULL : random_reals(SIZE),
                       .outputs = 1};
        double value = losses[k]->residual(&rows, z, alpha);
        assert_near(value, losses[k]->dual_value(&rows, alpha) - pd_dot(SIZE, alpha, z), 1e-12);
        losses[k]->curvature(&rows, alpha, curvature);
        for (int i = 0; i < SIZE; i++) z[i] += nudge;
        losses[k]->residual(&rows, z, moved);
        for (int i = 0; i < SIZE; i++)
            assert_near((alpha[i] - moved[i]) / nudge, curvature[i], 1e-5);
    }
}

static void the_logistic_loss_does_not_overflow(void **state) {
    (void)state;
    PdRows rows = {2, (double[]){1, 1}, (double[]){1, 1}, .outputs = 1};
    double z[] = {1e5, -1e5}, alpha[2];
    assert_near(pd_logistic_loss.residual(&rows, z, alpha), 1e5, 0);
    assert_near(pd_logistic_loss.dual_value(&rows, alpha), 0, 1e-12);
}

static void the_poisson_loss_keeps_its_digits(void **state) {
    (void)state;
    PdRows rows = {1, (double[]){1e12}, (double[]){1}, (double[]){700}, .outputs = 1};
    double z[] = {log(1e12) - 700 + 1e-6}, alpha[1];
    assert_near(pd_poisson_loss.residual(&rows, z, alpha), 0.5, 1e-6);
    assert_near(pd_poisson_loss.best_constant(&rows, 0), log(1e12) - 700, 1e-12);
    rows.offset = NULL;
    assert_near(pd_poisson_loss.dual_value(&rows, (double[]){1e6}), 1e6 * log(1e12) - 0.5, 1e-6);
    assert_true(pd_poisson_loss.dual_value(&rows, (double[]){1.01e12}) == -INFINITY);
}

int run_model_tests(void) {
    const struct CMUnitTest model[] = {
        cmocka_unit_test(no_neighbour_beats_the_prox),
        cmocka_unit_test(the_jacobian_is_the_derivative_of_the_prox),
        cmocka_unit_test(clipping_a_group_changes_its_other_entries),
        cmocka_unit_test(the_potential_is_the_square_less_the_envelope),
        cmocka_unit_test(the_conjugate_is_attained_at_a_subgradient),
        cmocka_unit_test(losses_agree_with_their_conjugates),
        cmocka_unit_test(the_logistic_loss_does_not_overflow),
        cmocka_unit_test(the_poisson_loss_keeps_its_digits),
    };
    return cmocka_run_group_tests(model, NULL, NULL);
}
