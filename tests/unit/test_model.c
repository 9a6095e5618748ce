/* Losses and penalties against their definitions. */
#include "base/vector.h"
#include "model/model.h"
#include "unit.h"

enum { SIZE = 12 };
static const PdPenalty *const penalties[] = {&pd_l1_penalty, &pd_nonnegative_penalty,
                                             &pd_group_penalty};
static const double zeros[SIZE], step = 0.7, nudge = 1e-6;

static PdBlocks blocks_for(const PdPenalty *penalty) {
    static const int64_t start[] = {0, 1, 4, 6, SIZE};
    double *l1 = random_reals(SIZE), *l2 = random_reals(SIZE);
    for (int g = 0; g < SIZE; g++) l1[g] = fabs(l1[g]), l2[g] = pd_fmax(l2[g], 0);
    return penalty == &pd_group_penalty ? (PdBlocks){4, start, l1, l2}
                                        : (PdBlocks){SIZE, NULL, l1, l2};
}

static double prox_objective(const PdPenalty *penalty, const PdBlocks *blocks, const double *at,
                             const double *w) {
    double norm[SIZE], sum = 0;
    penalty->norm(blocks, w, norm);
    for (int g = 0; g < blocks->count; g++)
        sum += step * pd_block_penalty(norm[g], blocks->l1[g], blocks->l2[g]);
    for (int j = 0; j < SIZE; j++) sum += 0.5 * (w[j] - at[j]) * (w[j] - at[j]);
    return sum;
}

static void no_neighbour_beats_the_prox(void **state) {
    (void)state;
    for (int trial = 0; trial < 60; trial++) {
        const PdPenalty *penalty = penalties[trial % 3];
        PdBlocks blocks = blocks_for(penalty);
        double *base = random_reals(SIZE), *offset = random_reals(SIZE), w[SIZE];
        penalty->prox(&blocks, step, base, offset, w);
        pd_axpy(SIZE, 1, offset, base);
        double least = prox_objective(penalty, &blocks, base, w);
        for (int k = 0; k < 2 * SIZE; k++) {
            double other[SIZE];
            pd_copy(SIZE, w, other);
            other[k / 2] += k % 2 ? 1e-4 : -1e-4;
            assert_true(prox_objective(penalty, &blocks, base, other) > least);
        }
    }
}

static void the_jacobian_is_the_derivative_of_the_prox(void **state) {
    (void)state;
    for (int trial = 0; trial < 60; trial++) {
        const PdPenalty *penalty = penalties[trial % 3];
        PdBlocks blocks = blocks_for(penalty);
        double *base = random_reals(SIZE), *move = random_reals(SIZE), w[SIZE], moved[SIZE],
               isotropic[SIZE], radial[SIZE];
        pd_scale(SIZE, nudge, move);
        penalty->prox(&blocks, step, base, zeros, w);
        penalty->prox(&blocks, step, base, move, moved);
        penalty->jacobian(&blocks, step, w, isotropic, radial);
        for (int g = 0; g < blocks.count; g++) {
            int64_t first = pd_block_start(blocks.start, g),
                    end = pd_block_start(blocks.start, g + 1);
            double along = radial[g] * pd_dot(end - first, w + first, move + first);
            for (int64_t j = first; j < end; j++)
                assert_near(moved[j] - w[j], isotropic[g] * move[j] + along * w[j], 1e-4 * nudge);
        }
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
        PdRows rows = {SIZE, b, s, losses[k]->constant_curvature ? NULL : random_reals(SIZE)};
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
    PdRows rows = {2, (double[]){1, 1}, (double[]){1, 1}, NULL};
    double z[] = {1e5, -1e5}, alpha[2];
    assert_near(pd_logistic_loss.residual(&rows, z, alpha), 1e5, 0);
    assert_near(pd_logistic_loss.dual_value(&rows, alpha), 0, 1e-12);
}

static void the_poisson_loss_keeps_its_digits(void **state) {
    (void)state;
    PdRows rows = {1, (double[]){1e12}, (double[]){1}, (double[]){700}};
    double z[] = {log(1e12) - 700 + 1e-6}, alpha[1];
    assert_near(pd_poisson_loss.residual(&rows, z, alpha), 0.5, 1e-6);
    assert_near(pd_poisson_loss.best_constant(&rows), log(1e12) - 700, 1e-12);
    rows.offset = NULL;
    assert_near(pd_poisson_loss.dual_value(&rows, (double[]){1e6}), 1e6 * log(1e12) - 0.5, 1e-6);
    assert_true(pd_poisson_loss.dual_value(&rows, (double[]){1.01e12}) == -INFINITY);
}

int run_model_tests(void) {
    const struct CMUnitTest model[] = {
        cmocka_unit_test(no_neighbour_beats_the_prox),
        cmocka_unit_test(the_jacobian_is_the_derivative_of_the_prox),
        cmocka_unit_test(losses_agree_with_their_conjugates),
        cmocka_unit_test(the_logistic_loss_does_not_overflow),
        cmocka_unit_test(the_poisson_loss_keeps_its_digits),
    };
    return cmocka_run_group_tests(model, NULL, NULL);
}
