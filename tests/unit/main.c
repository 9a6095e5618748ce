#include <stdio.h>

#include "unit.h"

int main(int argc, char **argv) {
    pd_world_start(&argc, &argv);
    pd_comm_open(pd_world(), &world);
    if (world.rank > 0 && !freopen("/dev/null", "w", stdout)) return 1;
    if (argc > 1) cmocka_set_test_filter(argv[1]); /* a name, with * and ? */
    int failures = world.size == 1 ? run_store_tests() + run_copy_tests() + run_model_tests() +
                                         run_pickle_tests() + run_disk_tests()
                                   : 0;
    failures += run_newton_tests() + run_selection_tests() + run_api_tests() + run_kind_tests();
    failures += run_platform_tests() + run_communicator_tests() + run_study_tests();
    failures += run_crowding_tests();
    failures += run_binding_tests();
    failures += run_gram_tests() + run_quadratic_tests();
    failures += run_target_tests() + run_complex_tests() + run_operator_tests();
    failures += world.size == 1 ? run_genotype_format_tests() + run_file_list_tests() : 0;
    failures += run_random_model_tests();
    failures += run_missing_tests() + (world.size == 1 ? run_table_tests() + run_plink_tests() : 0);
    pd_arena_free(&arena);
    pd_comm_close(&world);
    pd_world_end();
    return failures > 0;
}
