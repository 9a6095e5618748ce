/* The parser of a .h5list. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "io/hdf5/file_list.h"
#include "unit.h"

static const char sample[] = "# blocks\r\npart 0.h5\r\n\r\n  \"sub/part1.h5\"\t\r\n/data/part2.h5";

static pardal_code parse(PdArena *memory, const char *bytes, size_t length, PdFileList *list) {
    char path[] = "/tmp/pardal-XXXXXX";
    int descriptor = mkstemp(path);
    assert_true(descriptor >= 0 && write(descriptor, bytes, length) == (ssize_t)length);
    close(descriptor);
    pardal_code code = pd_read_file_list(memory, path, list);
    unlink(path);
    return code;
}

static void names_are_taken_from_the_lists_folder(void **state) {
    (void)state;
    PdFileList list;
    assert_int_equal(parse(&arena, sample, sizeof sample - 1, &list), PARDAL_OK);
    assert_int_equal(list.count, 3);
    assert_string_equal(list.files[0], "/tmp/part 0.h5");
    assert_string_equal(list.files[1], "/tmp/sub/part1.h5");
    assert_string_equal(list.files[2], "/data/part2.h5");
}

static void mutated_lists_give_names_or_a_refusal(void **state) {
    (void)state;
    int accepted = 0;
    for (uint64_t seed = 0; seed < 2000; seed++) {
        char bytes[sizeof sample + 100];
        size_t length = mutate_text(memcpy(bytes, sample, sizeof sample), sizeof sample - 1, seed);
        PdArena memory = {0};
        PdFileList list;
        pardal_code code = parse(&memory, bytes, length, &list);
        assert_true(code == PARDAL_ERROR_INPUT || (code == PARDAL_OK && list.count > 0));
        for (int64_t k = 0; k < list.count && !code; k++)
            assert_true(list.files[k][0] == '/' && !strpbrk(list.files[k], "\r\n"));
        accepted += !code;
        pd_arena_free(&memory);
    }
    assert_in_range(accepted, 1000, 1999);
}

int run_file_list_tests(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(names_are_taken_from_the_lists_folder),
                                       cmocka_unit_test(mutated_lists_give_names_or_a_refusal)};
    return cmocka_run_group_tests_name("lists of files", tests, NULL, NULL);
}
