#include <string.h>

#include "io/hdf5/pickle.h"
#include "unit.h"

/* np.array(["é", None, -70000, 2**40, 0.5, np.str_("n"), np.int64(7), pd.NA, "é"], object) */
static const char ARRAY[] =
    "\x80\x05\x95%\x01\0\0\0\0\0\0\x8c\x16numpy._core.multiarray\x94\x8c\x0c_reconstruct\x94\x93"
    "\x94\x8c\x05numpy\x94\x8c\x07ndarray\x94\x93\x94K\0\x85\x94\x43\x01\x62\x94\x87\x94R\x94(K\x01"
    "K\t\x85\x94h\x03\x8c\x05\x64type\x94\x93\x94\x8c\x02O8\x94\x89\x88\x87\x94R\x94(K\x03\x8c\x01|"
    "\x94NNNJ\xff\xff\xff\xffJ\xff\xff\xff\xffK?t\x94\x62\x89]\x94(\x8c\x02\xc3\xa9\x94NJ\x90\xee"
    "\xfe\xff\x8a\x06\0\0\0\0\0\x01G?\xe0\0\0\0\0\0\0h\0\x8c\x06scalar\x94\x93\x94h\x0c\x8c\x02U1"
    "\x94\x89\x88\x87\x94R\x94(K\x03\x8c\x01<\x94NNNK\x04K\x04K\x08t\x94\x62\x43\x04n\0\0\0\x94\x86"
    "\x94R\x94h\x15h\x0c\x8c\x02i8\x94\x89\x88\x87\x94R\x94(K\x03h\x19NNNJ\xff\xff\xff\xffJ\xff\xff"
    "\xff\xffK\0t\x94\x62\x43\x08\x07\0\0\0\0\0\0\0\x94\x86\x94R\x94\x8c\x06pandas\x94\x8c\x02NA"
    "\x94\x93\x94h\x13\x65t\x94\x62.";
/* [(1, ["a", "é😀\\", 3, 2.5, None])], in protocol 0 */
static const char AXIS[] =
    "(lp0\n(I1\n(lp1\nVa\np2\naV\xe9\\U0001f600\\u005c\np3\naI3\naF2.5\naNatp4\na.";

static bool unpickle(PdArena *memory, const char *bytes, size_t size, PdPickledList *list) {
    return pd_unpickle_list(memory, (const unsigned char *)bytes, size, list);
}

static void assert_texts(const char *bytes, size_t size, const char *const *texts, int count) {
    PdPickledList list;
    assert_true(unpickle(&arena, bytes, size, &list));
    assert_int_equal(list.count, count);
    assert_null(list.numbers);
    for (int k = 0; k < count; k++) {
        assert_int_equal(!list.texts[k], !texts[k]);
        if (texts[k]) assert_string_equal(list.texts[k], texts[k]);
    }
}

static void arrays_and_lists_give_their_entries(void **state) {
    (void)state;
    assert_texts(ARRAY, sizeof ARRAY - 1,
                 (const char *[]){"é", NULL, "-70000", "1099511627776", "0.5", "n", "7", NULL, "é"},
                 9);
    assert_texts(AXIS, sizeof AXIS - 1, (const char *[]){"a", "é😀\\", "3", "2.5", NULL}, 5);
    PdPickledList list;
    assert_true(unpickle(&arena, "](K\x02N\x88\x65.", 8, &list));
    assert_true(list.numbers[0] == 2 && isnan(list.numbers[1]) && list.numbers[2] == 1);
}

static void other_pickles_are_declined(void **state) {
    (void)state;
    const char *others[] = {"N.", "(l(I1\nI2\nta.", "(lp0\ng0\na.", "(dp0\n.", "(lg7\na.", "]]."};
    PdPickledList list;
    for (size_t k = 0; k < sizeof others / sizeof *others; k++)
        assert_false(unpickle(&arena, others[k], strlen(others[k]), &list));
    for (size_t size = 0; size < sizeof ARRAY - 1; size++)
        assert_false(unpickle(&arena, ARRAY, size, &list));
}

static size_t random_below(size_t limit) {
    return (size_t)((random_real() + 1) / 2 * (double)limit);
}

static void mutated_pickles_stay_within_bounds(void **state) {
    (void)state;
    int accepted = 0;
    for (int turn = 0; turn < 20000; turn++) {
        PdArena memory = {0};
        size_t size = (turn % 2 ? sizeof ARRAY : sizeof AXIS) - 1;
        char *bytes = pd_duplicate(&memory, turn % 2 ? ARRAY : AXIS, (int64_t)size, 1);
        for (int change = 0; change <= turn % 5; change++)
            bytes[random_below(size)] =
                (char)(turn % 3 ? bytes[random_below(size)] : (char)random_below(256));
        PdPickledList list = {0};
        bool is_list = unpickle(&memory, bytes, size, &list);
        accepted += is_list;
        assert_true(!is_list || list.count < (int64_t)size);
        for (int64_t k = 0; is_list && k < list.count; k++)
            assert_true(!list.texts[k] || strlen(list.texts[k]) < 2 * size);
        pd_arena_free(&memory);
    }
    assert_in_range(accepted, 500, 15000);
}

int run_pickle_tests(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(arrays_and_lists_give_their_entries),
                                       cmocka_unit_test(other_pickles_are_declined),
                                       cmocka_unit_test(mutated_pickles_stay_within_bounds)};
    return cmocka_run_group_tests_name("pickles", tests, NULL, NULL);
}
