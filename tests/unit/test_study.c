/* Covariates, validation rows and the AUC, through the public interface where there is one. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/runs.h"
#include "base/vector.h"
#include "io/data_list.h"
#include "model/held_out.h"
#include "unit.h"

enum { M = 41, N = 12, COVARIATES = 2 };

static void the_auc_counts_weighted_pairs_and_halves_ties(void **state) {
    (void)state;
    double *b = random_reals(M), *s = random_reals(M), *z = random_reals(M), wins = 0, pairs = 0;
    for (int i = 0; i < M; i++)
        b[i] = copysign(1, b[i]), s[i] = i % 5 ? 1 + s[i] : 0, z[i] = round(3 * z[i]);
    for (int i = 0; i < M; i++)
        for (int j = 0; j < M; j++) {
            double weight = b[i] > b[j] ? s[i] * s[j] : 0;
            pairs += weight;
            wins += weight * ((z[i] > z[j]) + 0.5 * (z[i] == z[j]));
        }
    PdRanked ranked[M];
    assert_near(pd_auc(&(PdRows){.m = M, .b = b, .s = s}, z, ranked), wins / pairs, 1e-14);
}

static void a_study_on_arrays_is_fitted_verified_and_predicted(void **state) {
    (void)state;
    double *a = random_reals((int64_t)M * N), *b = random_reals(M), *offset = random_reals(M),
           *covariates = random_reals((int64_t)M * COVARIATES), held_out[M], dual[M];
    for (int i = 0; i < M; i++) held_out[i] = i % 4 == 0, b[i] += 2 * a[i] + covariates[i];
    int64_t first = pd_part_start(N, world.rank, world.size);
    pardal_problem *problem = NULL;
    pardal_result *fit = NULL, *report = NULL, *prediction = NULL;
    assert_int_equal(pardal_problem_create(pd_world(), M,
                                           pd_part_start(N, world.rank + 1, world.size) - first,
                                           PARDAL_FLOAT64, a + first * M, M, b, &problem),
                     0);
    const char *names[] = {"age", "age"};
    assert_int_equal(pardal_problem_set_covariates(problem, COVARIATES, covariates, names),
                     PARDAL_ERROR_INPUT);
    names[1] = "dose";
    assert_int_equal(pardal_problem_set_covariates(problem, COVARIATES, covariates, names), 0);
    assert_int_equal(pardal_problem_set_offset(problem, offset), 0);
    assert_int_equal(pardal_problem_set_validation(problem, held_out), 0);
    assert_int_equal(pardal_cv(problem, NULL, &fit), PARDAL_ERROR_INPUT);
    assert_int_equal(pardal_path(problem, NULL, &fit), 0);
    assert_int_equal(pardal_verify(problem, fit, NULL, &report), 0);
    assert_string_equal(pardal_result_text(report, "status"), "verified");

    assert_int_equal(pardal_result_dual(fit, problem, 100, dual), PARDAL_ERROR_INPUT);
    assert_int_equal(pardal_result_dual(fit, problem, 99, dual), 0);
    assert_memory_equal(dual, pardal_result_reals(fit, "path/dual", NULL) + (int64_t)99 * M,
                        sizeof dual);
    assert_near(pd_dot(M, dual, covariates + M), 0, 1e-12);

    assert_int_equal(pardal_predict(problem, fit, NULL, &prediction), 0);
    const double *z = pardal_result_reals(prediction, "prediction", NULL);
    double squares = 0;
    for (int i = 0; i < M; i++) squares += held_out[i] * (z[i] - b[i]) * (z[i] - b[i]);
    assert_near(squares / pd_sum_of(M, held_out), pardal_result_number(fit, "validation_error"),
                1e-12);
    pardal_result_destroy(prediction);
    pardal_result_destroy(report);
    pardal_result_destroy(fit);
    pardal_problem_destroy(problem);
}

static void a_large_table_of_duals_is_whole_unless_the_caller_spreads_it(void **state) {
    (void)state;
    enum { ROWS = 42000, LAMBDAS = 50 };
    const double *a = random_reals(ROWS), *b = random_reals(ROWS);
    double *dual = pd_allocate_reals(&arena, ROWS);
    pardal_problem *problem = NULL;
    pardal_options *options = NULL;
    pardal_result *fits[4] = {0};
    char path[64];
    snprintf(path, sizeof path, "pardal-duals-%ld.h5", (long)getpid());
    pd_broadcast(&world, path, sizeof path);
    assert_int_equal(pardal_problem_create(pd_world(), ROWS, world.rank == 0, PARDAL_FLOAT64, a,
                                           ROWS, b, &problem),
                     0);
    assert_int_equal(pardal_options_create(&options), 0);
    assert_int_equal(pardal_options_set_number(options, "num-lambdas", LAMBDAS), 0);
    assert_int_equal(pardal_path(problem, options, &fits[0]), 0);
    pardal_options_spread_duals(options);
    assert_int_equal(pardal_path(problem, options, &fits[1]), 0);
    assert_int_equal(pardal_result_write(pd_world_self(), path, fits[1]), PARDAL_ERROR_INPUT);
    assert_int_equal(pardal_result_write(pd_world(), path, fits[1]), 0);
    assert_int_equal(pardal_result_read(pd_world(), path, &fits[2]), 0);
    assert_int_equal(pardal_result_read_as(pd_world(), path, PARDAL_DUALS_SPREAD, &fits[3]), 0);
    if (world.rank == 0) remove(path);
    const double *last =
        pardal_result_reals(fits[0], "path/dual", NULL) + (int64_t)(LAMBDAS - 1) * ROWS;
    for (int k = 3; k >= 0; k--) {
        int64_t count = 0;
        pardal_result_reals(fits[k], "path/dual", &count);
        assert_int_equal(count, k % 2 ? 0 : ROWS * LAMBDAS);
        assert_int_equal(pardal_result_dual(fits[k], problem, LAMBDAS - 1, dual), 0);
        assert_memory_equal(dual, last, sizeof(double) * ROWS);
        pardal_result_destroy(fits[k]);
    }
    pardal_options_destroy(options);
    pardal_problem_destroy(problem);
}

static void a_spread_path_gives_each_rank_the_coefficients_of_its_columns(void **state) {
    (void)state;
    enum { LAMBDAS = 5 };
    int64_t local = world.rank == 1 ? 0 : N, first = pd_total_before(&world, local);
    const double *a = random_reals((int64_t)M * N * world.size), *b = random_reals(M);
    pardal_problem *problem = NULL;
    pardal_options *options = NULL;
    pardal_result *whole = NULL, *spread = NULL;
    assert_int_equal(
        pardal_problem_create(pd_world(), M, local, PARDAL_FLOAT64, a + first * M, M, b, &problem),
        0);
    assert_int_equal(pardal_options_create(&options), 0);
    assert_int_equal(pardal_options_set_number(options, "num-lambdas", LAMBDAS), 0);
    assert_int_equal(pardal_options_set_number(options, "l1-ratio", 0), 0);
    assert_int_equal(pardal_path(problem, options, &whole), 0);
    pardal_options_spread_path(options);
    assert_int_equal(pardal_path(problem, options, &spread), 0);
    assert_null(pardal_result_reals(spread, "path/w/data", NULL));
    const int64_t *start = pardal_result_integers(spread, "path/w/part/indptr", NULL),
                  *index = pardal_result_integers(spread, "path/w/part/indices", NULL);
    const double *value = pardal_result_reals(spread, "path/w/part/data", NULL);
    for (int k = 0; k < LAMBDAS; k++) {
        double expected[N], w[N];
        assert_int_equal(pardal_result_coefficients(whole, problem, k, expected), 0);
        assert_int_equal(pardal_result_coefficients(spread, problem, k, w), 0);
        assert_int_equal(start[k + 1] - start[k], local);
        for (int64_t j = 0; j < local; j++) {
            assert_int_equal(index[start[k] + j], first + j);
            assert_true(w[j] == value[start[k] + j] && w[j] == expected[j]);
        }
    }
    pardal_result_destroy(spread);
    pardal_result_destroy(whole);
    pardal_options_destroy(options);
    pardal_problem_destroy(problem);
}

static pardal_code add_block(void *sums, int64_t place, const void *items, int64_t count) {
    for (int64_t i = 0; i < count; i++) ((int64_t *)sums)[place + i] += ((const int64_t *)items)[i];
    return PARDAL_OK;
}

static void runs_of_any_length_arrive_once_and_in_place(void **state) {
    (void)state;
    enum { RUNS = 6, LONGEST = 11 };
    for (int trial = 0; trial < 40; trial++) {
        const double *draws = random_reals((int64_t)RUNS * world.size);
        int64_t place[RUNS], start[RUNS + 1] = {0}, items[RUNS * LONGEST], length = 0;
        for (int k = 0; k < RUNS * world.size; k++) {
            int64_t count = draws[k] < -0.3 ? 0 : (int64_t)(1e6 * fabs(draws[k])) % LONGEST,
                    run = k / world.size;
            if (k % world.size == world.rank) {
                place[run] = length, start[run + 1] = start[run] + count;
                for (int64_t i = 0; i < count; i++) items[start[run] + i] = length + i + 1;
            }
            length += count;
        }
        int64_t *sums = pd_allocate_integers(&arena, length), size = 1 + trial % 13;
        PdDeal deal = {pd_min(trial % 3, length), length,    size, trial % size,
                       1 + trial % world.size,    add_block, sums};
        assert_int_equal(
            pd_deal_blocks(&world, &(PdRuns){length, RUNS, place, start, items}, &deal), 0);
        pd_sum_integers(&world, sums, (int)length);
        for (int64_t i = 0; i < length; i++) assert_int_equal(sums[i], i < deal.first ? 0 : i + 1);
    }
}

static void mutated_lists_split_into_as_many_items_as_they_name(void **state) {
    (void)state;
    static const char marks[] = ",: /.a";
    PdDataList list = pd_split_data(&arena, "/obs:age, sex");
    assert_int_equal(list.count, 2);
    assert_string_equal(list.items[1], "/obs:sex");
    for (int trial = 0; trial < 500; trial++) {
        char text[] = "no such.txt:age,sex, PC1";
        const double *draws = random_reals(8);
        for (int k = 0; k < 8; k += 2)
            text[(int)(1e6 * fabs(draws[k])) % (sizeof text - 1)] =
                marks[(int)(1e6 * fabs(draws[k + 1])) % sizeof marks];
        list = pd_split_data(&arena, text);
        int64_t commas = 0;
        for (const char *c = text; *c; c++) commas += *c == ',';
        assert_int_equal(list.count, commas + 1);
        for (int64_t k = 0; k < list.count; k++)
            assert_true(strncmp(list.items[k], text, list.prefix) == 0 &&
                        !strchr(list.items[k], ','));
    }
}

int run_study_tests(void) {
    const struct CMUnitTest study[] = {
        cmocka_unit_test(the_auc_counts_weighted_pairs_and_halves_ties),
        cmocka_unit_test(a_study_on_arrays_is_fitted_verified_and_predicted),
        cmocka_unit_test(a_spread_path_gives_each_rank_the_coefficients_of_its_columns),
        cmocka_unit_test(runs_of_any_length_arrive_once_and_in_place),
        cmocka_unit_test(mutated_lists_split_into_as_many_items_as_they_name),
    };
    const struct CMUnitTest on_two[] = {
        cmocka_unit_test(a_large_table_of_duals_is_whole_unless_the_caller_spreads_it)};
    int failures = cmocka_run_group_tests(study, NULL, NULL);
    return failures + (world.size == 2 ? cmocka_run_group_tests(on_two, NULL, NULL) : 0);
}
