/* What the store's tests use of cmocka, which is not installed for the cross compiler. The first
 * failure ends the program. */
#ifndef AARCH64_CMOCKA_H
#define AARCH64_CMOCKA_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct CMUnitTest {
    const char *name;
    void (*run)(void **state);
};

#define cmocka_unit_test(function)                                                                 \
    { #function, function }
#define cmocka_run_group_tests(tests, set_up, tear_down)                                           \
    run_tests(tests, sizeof(tests) / sizeof *(tests))

#define fail_msg(...)                                                                              \
    (printf("%s:%d: ", __FILE__, __LINE__), printf(__VA_ARGS__), puts(""), exit(1))
#define assert_true(condition) ((condition) ? (void)0 : fail_msg("not true: %s", #condition))
#define assert_false(condition) assert_true(!(condition))
#define assert_int_equal(a, b) assert_true((long long)(a) == (long long)(b))
#define assert_memory_equal(a, b, bytes) assert_true(memcmp(a, b, bytes) == 0)

static inline int run_tests(const struct CMUnitTest *tests, size_t count) {
    for (size_t k = 0; k < count; k++) {
        tests[k].run(NULL);
        printf("passed: %s\n", tests[k].name);
    }
    return 0;
}

#define skip() return

#endif
