/* When a team gives up threads, and when it takes them back. */
#include <stdio.h>
#include <stdlib.h>

#include "base/crowding.h"
#include "base/system.h"
#include "unit.h"

/* The share of 1,000 looks, 10 ms apart, with a full team, where rivals keep some cores busy. */
static double share_at_full_size(PdCrowding *crowding, int full, int rivals, double *now) {
    int at_full_size = 0;
    for (int look = 0; look < 1000; look++) {
        *now += 0.01;
        pd_judge_crowding(crowding, full, 0.5 * fmax(0, rivals - crowding->given_up), *now);
        assert_in_range(crowding->given_up, 0, full - 1);
        at_full_size += crowding->given_up == 0;
    }
    return at_full_size / 1000.0;
}

static void a_team_yields_to_rivals_and_grows_again(void **state) {
    (void)state;
    const int teams[][2] = {{2, 1}, {2, 9}, {16, 1}, {16, 5}};
    for (int k = 0; k < 4; k++) {
        int full = teams[k][0], rivals = teams[k][1];
        PdCrowding crowding = {0};
        double now = 0;
        assert_true(share_at_full_size(&crowding, full, rivals, &now) < 0.02);
        assert_int_equal(crowding.given_up, rivals < full ? rivals : full - 1);
        assert_true(share_at_full_size(&crowding, full, 0, &now) > 0.65);
        assert_true(share_at_full_size(&crowding, full, 0, &now) == 1);
    }
}

static void a_passing_delay_costs_no_thread(void **state) {
    (void)state;
    PdCrowding crowding = {0};
    for (int look = 0; look < 100; look++) {
        pd_judge_crowding(&crowding, 4, look % 3 ? 0.1 : 1, 0.01 * look);
        assert_int_equal(crowding.given_up, 0);
    }
}

static void rivals_that_are_there_at_the_start_count_at_once(void **state) {
    (void)state;
    PdCrowding crowding = {0};
    pd_foresee_crowding(&crowding, 8, 5, true, 10);
    assert_int_equal(crowding.foreseen, 3);
    pd_foresee_crowding(&crowding, 8, 7, false, 10.1);
    assert_int_equal(crowding.foreseen, 1);
    pd_foresee_crowding(&crowding, 8, 2, false, 10.2); /* later ones must show by the waiting */
    assert_int_equal(crowding.foreseen, 1);
    for (int look = 3; look < 15; look++)
        pd_foresee_crowding(&crowding, 8, 7, false, 10 + 0.1 * look);
    assert_int_equal(crowding.foreseen, 0);
    pd_foresee_crowding(&crowding, 8, -20, true, 60);
    assert_int_equal(crowding.foreseen, 7);
}

static void any_word_of_a_line_can_be_read(void **state) {
    (void)state;
    char path[] = "/tmp/pardal-line-XXXXXX";
    FILE *file = fdopen(mkstemp(path), "w");
    assert_non_null(file);
    fputs("0.52 0.58 0.59 3/412 9001\n", file);
    fclose(file);
    assert_near(pd_read_word(path, 3, -1), 3, 0);
    assert_near(pd_read_word(path, 4, -1), 9001, 0);
    assert_near(pd_read_word(path, 5, -1), -1, 0);
    remove(path);
}

int run_crowding_tests(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_team_yields_to_rivals_and_grows_again),
        cmocka_unit_test(a_passing_delay_costs_no_thread),
        cmocka_unit_test(any_word_of_a_line_can_be_read),
        cmocka_unit_test(rivals_that_are_there_at_the_start_count_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
