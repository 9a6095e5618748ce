/* Cgroups as clusters have them. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/machine.h"
#include "unit.h"

static double memory_left(const char *limit_name, const char *limit, const char *use) {
    char folder[] = "/tmp/pardal-cgroup-XXXXXX", paths[2][64];
    assert_non_null(mkdtemp(folder));
    for (int k = 0; k < 2; k++) {
        snprintf(paths[k], sizeof paths[k], "%s/%s", folder, k ? "memory.stat" : limit_name);
        FILE *file = fopen(paths[k], "w");
        assert_non_null(file);
        fputs(k ? use : limit, file);
        fclose(file);
    }
    double left = pd_cgroup_memory_left(folder);
    for (int k = 0; k < 2; k++) unlink(paths[k]);
    rmdir(folder);
    return left;
}

static void tmpfs_counts_against_a_cgroup_and_page_cache_does_not(void **state) {
    (void)state;
    assert_near(memory_left("memory.limit_in_bytes", "1000\n",
                            "cache 7\nrss 5\nshmem 3\ntotal_cache 700\ntotal_rss 100\n"
                            "total_rss_huge 50\ntotal_shmem 300\n"),
                600, 0);
    assert_near(memory_left("memory.max", "1000\n", "anon 100\nfile 700\nshmem 300\n"), 600, 0);
    assert_true(isinf(memory_left("memory.max", "max\n", "anon 100\n")));
}

static void memory_high_is_a_limit(void **state) {
    (void)state;
    assert_near(memory_left("memory.high", "1000\n", "anon 100\nfile 700\n"), 900, 0);
    assert_true(isinf(memory_left("memory.high", "max\n", "anon 100\n")));
}

static void a_growing_array_keeps_its_entries_and_gains_zeros(void **state) {
    (void)state;
    PdArena own = {0};
    int64_t *array = NULL;
    for (int64_t count = 3, old = 0; count < 4000000; old = count, count *= 3) {
        array = pd_grow(&own, array, count, sizeof *array);
        assert_true(array && (uintptr_t)array % 64 == 0);
        assert_ptr_equal(pd_grow(&own, array, old, sizeof *array), array);
        int64_t wrong = 0;
        for (int64_t k = 0; k < count; k++)
            wrong += array[k] != (k < old ? k + 1 : 0), array[k] = k + 1;
        assert_int_equal(wrong, 0);
    }
    assert_null(pd_grow(&own, array, INT64_MAX / 2, sizeof *array));
    assert_true(own.code == PARDAL_ERROR_MEMORY && !own.blocks);
}

int run_platform_tests(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_growing_array_keeps_its_entries_and_gains_zeros),
        cmocka_unit_test(tmpfs_counts_against_a_cgroup_and_page_cache_does_not),
        cmocka_unit_test(memory_high_is_a_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
