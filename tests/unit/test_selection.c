#include "base/selection.h"
#include "base/vector.h"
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

int run_selection_tests(void) {
    const struct CMUnitTest selection[] = {cmocka_unit_test(the_cut_takes_the_best_of_all_ranks)};
    return cmocka_run_group_tests(selection, NULL, NULL);
}
