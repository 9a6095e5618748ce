/* Text tables, from their bytes to a column of numbers and its IDs. */
#include <string.h>

#include "base/error.h"
#include "base/mix.h"
#include "io/table/file.h"
#include "io/table/ids.h"
#include "unit.h"

typedef struct {
    PdTable table;
    PdIds ids;
    double *numbers;
    const char *fault;
} Column;

static Column read_column(PdArena *memory, Bytes file, const char *heading, PdIds wanted) {
    Column read = {0};
    int64_t column = 0;
    PdText text = {.bytes = pd_allocate(memory, (int64_t)file.length + 1, 1),
                   .length = file.length};
    memcpy(text.bytes, file.bytes, file.length);
    pardal_code code = pd_table_parse(memory, "t.csv", text, heading, &read.table);
    if (!code)
        code = heading ? pd_table_find_column(memory, &read.table, heading, &column)
                       : pd_table_only_column(memory, &read.table, &column);
    if (!code) code = pd_table_ids(memory, &read.table, column, wanted, &read.ids);
    if (code) {
        assert_int_equal(code, PARDAL_ERROR_INPUT);
        return (Column){.fault = pd_message()};
    }
    int64_t *rows = pd_allocate_integers(memory, read.table.rows);
    for (int64_t k = 0; k < read.table.rows; k++) rows[k] = k;
    read.numbers = pd_allocate_reals(memory, read.table.rows);
    read.fault = pd_table_numbers(memory, &read.table, column, rows, read.table.rows, read.numbers);
    return read;
}

static const char *iids[] = {"007", "Zoë", "7"};
static const PdIds three = {3, iids, NULL, "A", false};

/* All hold the same: 1.5, a missing value and -1200, for those three IDs. */
static const Bytes spellings[] = {
    BYTES("id,y\n007,1.5\nZoë,NA\n7,-1200\n"),
    BYTES("\xef\xbb\xbf\"id\",\"y\"\r\n\"007\",\"1.5\"\r\n\"Zoë\",\"\"\r\n\"7\",\"-1.2E+03\""),
    BYTES("id\ty\r007\t1.5\rZo\xeb\t#N/A\r7\t-1200\r\x1a"),
    BYTES("\xff\xfei\0d\0\t\0y\0\n\0000\0000\0007\0\t\0001\0.\0005\0\n\0Z\0o\0\xeb\0\t\0?\0\n\0007"
          "\0\t\0-\0001\0002\0e\0002\0"),
    BYTES("sep=;\nid;y\n007;1,5\nZoë;-\n7;-1.200,0\n"),
    BYTES("id,y\n007,\"1,5\"\nZoë,null\n7,\"-1 200\"\n"),
    BYTES("id,y\n=\"007\",+1.5\nZoë,nan\n7,\"\xe2\x88\x92"
          "1,200.0\"\n"),
    BYTES("Study of y, 2024,,\n,,\nid,y,\n007,1.5,\n,,\nZoë,,\n\n7,-1200,\n,,\n"),
    BYTES("# made by a script\n# y is in mm\n#id y\n007   1.5\nZoë   .\n  7 -1200 \n# end\n"),
    BYTES("\"note\" \"y\"\n\"007\" \"a b\" 1.5\n\"Zoë\" \"c\" NA\n\"7\" \"d\" -1200\n"),
    BYTES(",note,Y\n007,\"two\nlines, \"\"quoted\"\"\",1.5\nZoë,5\" nail,None\n7,,-1200\n"),
    BYTES("id;note;y\n \"007\" ;\"a \"b\" c;d\";1.5\nZoë;\"\"\"\";\"\"\n7;;\"-1200\""),
    BYTES("#FID\tIID\ty\nf\t007\t1.5\nf\tZoë\t-9\ng\t7\t-1200\n"),
    BYTES("FID IID\ty\nf 007\t1.5\nf Zoë\tNONE\ng 7\t-1200\n"),
    BYTES("FID\tIID y\nf\t007 1.5\nf \t Zoë\t\t-9\ng 7 -1200\n"),
    BYTES("who\ty\nf 007\t1.5\nf Zoë\tNA\ng 7\t-1200\n"),
    BYTES("FID\tIID\tsite\ty\nf\t007\tleft arm\t1.5\nf\tZoë\t\t\ng\t7\tleg\t-1200\n"),
    BYTES("FID IID y\n1 007 1.5 8\n2 Zoë NA 9\n3 7 -1200 10\n"),
    BYTES("#IID\ty\n007\t1.5\ta\tb\nZoë\tNA\tc\td\n7\t-1200\te\tf\n"),
    BYTES("FID IID y\n1 f 007 1.5\n2 f Zoë NA\n3 g 7 -1200\n"),
    BYTES("ID_1 ID_2 missing y\n0 0 0 P\n7 007 0 1.5\n007 Zoë 0 NA\nZoë 7 0 -1200\n"),
    BYTES("id,age,y\n,-,-\n007,40,1.5\nZoë,51,NA\n7,62,-1200\n"),
    BYTES("Who,In,Out\nid,age,y\nunit,years,mm\n007,40,1.5\nZoë,51,NA\n7,62,-1200\n"),
    BYTES("age (in years)\ty\n007\t40\t1.5\nZoë\t51\tNA\n7\t62\t-1200\n"),
    BYTES(",,\n,id,y\n,007,1.5\n,Zoë,\n,7,-1200\n"),
    BYTES("y | site | person\n1.5 | a | 007\n<NA> | a | Zoë\n-1200 | b | 7\n"),
    BYTES("id,y\n007,1.5\n\xef\xbb\xbfid,y\nZoë\xc2\xa0, N/A \n7,-1200\n"),
    BYTES("\"\",\"name\",\"y\"\n\"1\",\"007\",1.5\n\"2\",\"Zoë\",NA\n\"3\",\"7\",-1200\n"),
};
enum { SPELLING_COUNT = sizeof spellings / sizeof *spellings };

static void check_three(Column read, int which) {
    if (read.fault) fail_msg("table %d: %s", which, read.fault);
    if (read.table.rows != 3 || read.ids.count != 3) fail_msg("table %d has other rows", which);
    for (int k = 0; k < read.ids.count; k++) assert_string_equal(read.ids.iid[k], iids[k]);
    assert_true(read.numbers[0] == 1.5 && isnan(read.numbers[1]) && read.numbers[2] == -1200);
}

static void every_spelling_gives_the_same_column(void **state) {
    (void)state;
    for (int k = 0; k < SPELLING_COUNT; k++)
        check_three(read_column(&arena, spellings[k], "y", three), k);
}

static void a_table_may_lack_a_header_and_the_option_a_heading(void **state) {
    (void)state;
    Bytes plink = BYTES("f 007 1.5\nf Zoë -9\ng 7 -1200\n");
    check_three(read_column(&arena, plink, "PHENO1", three), 0);
    check_three(read_column(&arena, plink, NULL, three), 1);
    check_three(read_column(&arena, spellings[0], NULL, three), 2);
    check_three(read_column(&arena, (Bytes)BYTES("f 007\t1.5\nf Zoë\tNA\ng 7\t-1200"), NULL, three),
                3);
    check_three(read_column(&arena, (Bytes)BYTES("f\t007 1.5\nf\tZoë -9\ng\t7 -1200"), NULL, three),
                4);
    Bytes pairs = BYTES("1 1 0.5\n1 2 0.75\n2 1 NA\n"), traits = BYTES("NA 1 7\n1 0 8\n1 0 9\n");
    Column numbered = read_column(&arena, pairs, "PHENO1", three),
           no_ids = read_column(&arena, traits, "PHENO3", three);
    assert_true(!numbered.fault && numbered.ids.fid && numbered.numbers[1] == 0.75);
    assert_true(!no_ids.fault && no_ids.ids.count == 0 && no_ids.numbers[0] == 7);
    Column alone = read_column(&arena, (Bytes)BYTES("y\n1,5\n1,25\n-3\n"), "y", three);
    assert_null(alone.fault);
    assert_true(alone.ids.count == 0 && alone.numbers[1] == 1.25);
}

static void the_column_that_holds_the_samples_is_taken_for_the_ids(void **state) {
    (void)state;
    static const char *numbers[] = {"1", "2", "3"};
    static const struct {
        Bytes file;
        const char *origin;
    } cases[] = {{BYTES(",id,y\n1,3,.5\n2,9,.5\n3,1,.5\n"), "'id'"},
                 {BYTES(",y,person\n1,.5,3\n2,.5,2\n3,.5,1\n"), "'person'"},
                 {BYTES("site_id,sample,y\n1,3,.5\n1,2,.5\n2,1,.5\n"), "'sample'"},
                 {BYTES("age,y,who\n3,.5,2\n50,.5,1\n61,.5,3\n"), "'who'"},
                 {BYTES("id,IID,y\n1,3,.5\n2,9,.5\n3,1,.5\n"), "'IID'"}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        Column read =
            read_column(&arena, cases[k].file, "y", (PdIds){3, numbers, NULL, "A", false});
        if (read.fault || !read.ids.count || !strstr(read.ids.origin, cases[k].origin))
            fail_msg("table %zu: %s", k, read.fault ? read.fault : read.ids.origin);
    }
}

static void a_table_may_say_what_its_cells_are(void **state) {
    (void)state;
    Bytes oxford = BYTES("ID_1 ID_2 missing centre y\n0 0 0 D P\nf 007 0 1 1.5\ng 7 0 2 3\n");
    Column read = read_column(&arena, oxford, "y", three);
    assert_true(read.table.rows == 2 && read.ids.fid);
    for (int k = 0; k < 5; k++) {
        assert_int_equal(pd_table_declares_ids(&read.table, k), k < 3);
        assert_int_equal(pd_table_declares_categories(&read.table, k), k == 3);
    }
    PdTable plink = read_column(&arena, (Bytes)BYTES("IID y\na 1\n"), "y", three).table;
    assert_true(pd_table_is_missing(&plink, "NONE") && !pd_table_is_missing(&plink, "none"));
    PdTable other = read_column(&arena, spellings[0], "y", three).table;
    assert_false(pd_table_is_missing(&other, "NONE"));
}

static void a_name_with_a_blank_or_an_odd_byte_stays_whole(void **state) {
    (void)state;
    static const char *names[] = {"Ann Lee", "Bo \x81\xe9"};
    Column read = read_column(&arena, (Bytes)BYTES("Ann Lee\t1.5\nBo \x81\xe9\t2\n"), NULL,
                              (PdIds){2, names, NULL, "A", false});
    assert_true(!read.fault && !read.ids.fid);
    assert_string_equal(read.ids.iid[1], "Bo \xc2\x81\xc3\xa9");
}

static void what_is_unclear_is_refused_by_its_cause(void **state) {
    (void)state;
    static const struct {
        Bytes file;
        const char *words;
    } cases[] = {{BYTES(""), "is empty"},
                 {BYTES("id,y\n"), "no rows"},
                 {BYTES("id,z\na,1\n"), "choose among 'id', 'z'"},
                 {BYTES("id,y,y\na,1,2\n"), "2 columns named 'y'"},
                 {BYTES("id,y\na,1\nb,2,5\nc,3\nd,4\ne,5\n"), "line 3 of t.csv has 3 cell(s)"},
                 {BYTES("id,y\na,1\n\"b,2\nc,3\n"), "line 3 of t.csv opens a quote"},
                 {BYTES("id,y\na,1\n\nb,2 mm\n"), "line 4 of t.csv has '2 mm'"},
                 {BYTES("id,y\nname,mm\na,1\nb,2\n"), "if it gives units"},
                 {BYTES("id,y\na,\"-$1,200\"\nb,$3\n"), "a sign of currency"},
                 {BYTES("id\ty\na\t1,234\nb\t5,678\n"), "a decimal one or group thousands"},
                 {BYTES("id;y\na;1.234\nb;987\n"), "a decimal one or group thousands"},
                 {BYTES("id;y\na;1.234\nb;2,5\n"), "a decimal one or group thousands"},
                 {BYTES("id;y\na;1,5\nb;2.5\n"), "another decimal mark"},
                 {BYTES("y,left,right\n1,007,7\n1,7,007\n2,Zoë,Zoë\n"), "could both be the IDs"},
                 {BYTES("PK\x03\x04....."), "workbook"},
                 {BYTES("id,y\na,1\0\n"), "NUL byte in line 2"}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        const char *fault = read_column(&arena, cases[k].file, "y", three).fault;
        if (!fault || !strstr(fault, cases[k].words))
            fail_msg("table %zu: %s", k, fault ? fault : "was read");
    }
}

static void a_small_number_in_the_first_sample_makes_no_header(void **state) {
    (void)state;
    Column read = read_column(&arena, (Bytes)BYTES("a,0.5,2\nb,1.5,0\nc,2.5,1\n"), "2", three);
    assert_non_null(strstr(read.fault, "it has no header"));
    read = read_column(&arena, (Bytes)BYTES("who,1,2\n007,0,1.5\nZoë,1,\n7,0,-1200\n"), "2", three);
    check_three(read, 0);
}

enum { MUTANTS = 6000, LONGEST_MUTANT = 400 };

static void a_damaged_table_is_read_whole_or_refused_by_name(void **state) {
    (void)state;
    int refused = 0;
    for (uint64_t k = 0; k < MUTANTS; k++) {
        char bytes[LONGEST_MUTANT];
        Bytes original = spellings[k % SPELLING_COUNT];
        memcpy(bytes, original.bytes, original.length);
        Bytes mutant = {bytes, mutate_text(bytes, original.length, pd_mix(1, k))};
        PdArena memory = {0};
        Column read = read_column(&memory, mutant, k % 7 ? "y" : NULL, three);
        refused += read.fault != NULL;
        if (read.fault)
            assert_non_null(strstr(read.fault, "t.csv"));
        else
            assert_true(read.table.rows > 0 &&
                        (!read.ids.count || read.ids.count == read.table.rows));
        pd_arena_free(&memory);
    }
    assert_in_range(refused, MUTANTS / 10, MUTANTS - MUTANTS / 10);
}

/* A checksum of each cell's line, kind and text, as the public reader gives them from `head` bytes
 * and then `step` more in each call. 0 if it refuses the table. */
static uint64_t read_in_steps(Bytes file, size_t head, size_t step) {
    static const char *const settings[] = {"matrix", "1", "missing", "x\nlost", NULL};
    uint64_t sum = 1;
    pardal_result *first = NULL, *piece = NULL;
    for (size_t start = 0, end = head; end < file.length + step; end += step) {
        size_t length = (end < file.length ? end : file.length) - start;
        pardal_code code = pardal_table_read("t.csv", settings, file.bytes + start, (int64_t)length,
                                             end >= file.length, first, &piece);
        if (code) {
            assert_true(code == PARDAL_ERROR_INPUT && !piece && strstr(pd_message(), "t.csv"));
            sum = 0;
            break;
        }
        size_t used = (size_t)pardal_result_number(piece, "used");
        assert_in_range(used, 0, length);
        int64_t rows = 0, count = 0;
        const int64_t *lines = pardal_result_integers(piece, "lines", &rows);
        const char *const *cells = pardal_result_texts(piece, "cells", &count);
        const char *kinds = pardal_result_text(piece, "kinds");
        for (int64_t k = 0; k < count; k++) {
            sum = pd_mix(pd_mix(sum, (uint64_t)lines[k * rows / count]), (uint64_t)kinds[k]);
            for (const char *c = cells[k]; *c; c++) sum = pd_mix(sum, (unsigned char)*c);
        }
        start += used;
        if (used && !first)
            first = piece;
        else
            pardal_result_destroy(piece);
    }
    pardal_result_destroy(first);
    return sum;
}

/* The layout is told from 1000 lines, so only those after them come in small pieces. */
static Bytes after_many_rows(PdArena *memory, Bytes rest, bool is_wide) {
    static const char header[] = "id,note,y\n", row[] = "a,,1\r\n";
    size_t start = sizeof header - 1, length = start + 1001 * (sizeof row - 1), size = 1 + is_wide;
    char *bytes = pd_allocate(memory, (int64_t)(length + rest.length), size);
    for (size_t k = 0; k < length + rest.length; k++)
        bytes[k * size] = (char)(k < start    ? header[k]
                                 : k < length ? row[(k - start) % (sizeof row - 1)]
                                              : rest.bytes[k - length]);
    return (Bytes){bytes, (length + rest.length) * size};
}

static void a_damaged_table_is_the_same_in_pieces_as_whole(void **state) {
    (void)state;
    enum { TRIALS = 60 };
    Bytes rest = BYTES("b,\"two\r\nlines\",2.5\r\n\r\n# a remark\nZo\xeb, lost ,NA\rid,note,y\n"
                       "c,\"\"\"\",-3\nd,x,4e1");
    int refused = 0;
    for (uint64_t k = 0; k < TRIALS; k++) {
        char bytes[LONGEST_MUTANT];
        memcpy(bytes, rest.bytes, rest.length);
        Bytes mutant = {bytes, k < 2 ? rest.length : mutate_text(bytes, rest.length, pd_mix(2, k))};
        PdArena memory = {0};
        Bytes file = after_many_rows(&memory, mutant, k % 2);
        uint64_t whole = read_in_steps(file, file.length, 1);
        assert_true(whole || k >= 2);
        assert_int_equal(read_in_steps(file, file.length - (mutant.length << k % 2), 1 + k % 5),
                         whole);
        refused += !whole;
        pd_arena_free(&memory);
    }
    assert_in_range(refused, TRIALS / 10, TRIALS - TRIALS / 10);
}

static void a_damaged_matrix_is_read_or_refused_by_name(void **state) {
    (void)state;
    static const Bytes matrices[] = {
        BYTES("id,a,b,c,d,e,f,g\nnm,400,410,420,430,440,450,460\ns1,.5,.1,.7,.2,.3,.9,.4\n"
              "s2,.6,.2,.1,.8,.3,.2,.5\ns3,.1,.4,.3,.9,.2,.6,.7\n"),
        BYTES("gene;a;b;y\ndose;1;2;1\nid;;;\n007;1,5;1.200;x\n008;2,5;987;3\n"),
        BYTES("# 0 1 2 3\n11 1 2 3\n12 4 lost 6\n13 7 8 9\n" PD_GEO_END "\n")};
    int refused = 0;
    for (uint64_t k = 0; k < MUTANTS / 2; k++) {
        char bytes[LONGEST_MUTANT];
        Bytes original = k % 2 ? matrices[k % 3] : spellings[k / 2 % SPELLING_COUNT];
        memcpy(bytes, original.bytes, original.length);
        Bytes mutant = {bytes, mutate_text(bytes, original.length, pd_mix(3, k))};
        refused += !read_in_steps(mutant, mutant.length, 1);
    }
    assert_in_range(refused, MUTANTS / 20, MUTANTS / 2 - MUTANTS / 20);
}

int run_table_tests(void) {
    const struct CMUnitTest tables[] = {
        cmocka_unit_test(every_spelling_gives_the_same_column),
        cmocka_unit_test(a_table_may_lack_a_header_and_the_option_a_heading),
        cmocka_unit_test(the_column_that_holds_the_samples_is_taken_for_the_ids),
        cmocka_unit_test(a_table_may_say_what_its_cells_are),
        cmocka_unit_test(a_name_with_a_blank_or_an_odd_byte_stays_whole),
        cmocka_unit_test(what_is_unclear_is_refused_by_its_cause),
        cmocka_unit_test(a_small_number_in_the_first_sample_makes_no_header),
        cmocka_unit_test(a_damaged_table_is_read_whole_or_refused_by_name),
        cmocka_unit_test(a_damaged_table_is_the_same_in_pieces_as_whole),
        cmocka_unit_test(a_damaged_matrix_is_read_or_refused_by_name),
    };
    return cmocka_run_group_tests(tables, NULL, NULL);
}
