/* The parsers of .fam, .bim, .bedlist and lists of IDs, and what alleles say of each other. */
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/error.h"
#include "base/mix.h"
#include "base/options.h"
#include "io/data_list.h"
#include "io/genotypes/bim.h"
#include "io/genotypes/fileset.h"
#include "io/id_lists.h"
#include "io/id_lookup.h"
#include "io/table/fam.h"
#include "unit.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

enum { LONGEST_SUMMARY = 2000 };

/* A parser gives what it read as one text, or fails. */
typedef pardal_code Parser(PdArena *memory, const char *path, char *summary);

static void append(char *summary, const char *text) {
    size_t used = strlen(summary);
    snprintf(summary + used, LONGEST_SUMMARY - used, "%.40s|", text);
}

static pardal_code read_fam(PdArena *memory, const char *path, char *summary) {
    PdTable table;
    pardal_code code = pd_fam_read(memory, path, &table);
    for (int64_t k = 0; !code && k < table.rows * table.columns; k++)
        append(summary, pd_cell(&table.cells, k / table.columns, k % table.columns));
    return code;
}

static void append_variant(void *summary, int64_t column, const PdVariant *variant) {
    char numbers[64];
    snprintf(numbers, sizeof numbers, "%lld %lld", (long long)column, (long long)variant->position);
    const char *texts[] = {numbers, variant->chromosome, variant->id, variant->allele,
                           variant->other_allele};
    for (size_t k = 0; k < COUNT(texts); k++) append(summary, texts[k]);
}

static pardal_code read_bim(PdArena *memory, const char *path, char *summary) {
    (void)memory;
    PdVariantWalk walk = {.wanted = {0, INT64_MAX, NULL}, .visitor.visit = append_variant};
    walk.visitor.context = summary;
    return pd_bim_walk(path, &walk, &(uint32_t){0});
}

static pardal_code read_list(PdArena *memory, const char *path, char *summary) {
    PdFilesets list;
    pardal_code code = pd_list_filesets(memory, path, &list);
    for (int64_t k = 0; !code && k < list.count; k++)
        append(summary, list.sets[k].genotypes), append(summary, list.sets[k].samples);
    return code;
}

static const char *known_ids[] = {"a", "b", "c"};

static pardal_code append_listed(PdReading *reading, const bool *is_listed, char *summary) {
    for (size_t k = 0; k < COUNT(known_ids); k++)
        if (is_listed[k]) append(summary, known_ids[k]);
    return pd_scope_end(&reading->scope);
}

static pardal_code read_sample_list(PdArena *memory, const char *path, char *summary) {
    (void)memory;
    PdReading reading = {.scope.file = path};
    bool is_listed[COUNT(known_ids)] = {false};
    PdIds samples = {COUNT(known_ids), known_ids, (const char *[]){"f", "f", "g"}, "A", false};
    pd_find_listed_samples(&reading, path, samples, is_listed);
    return append_listed(&reading, is_listed, summary);
}

static pardal_code visit_known(const PdSource *source, PdSelection columns,
                               PdVariantVisitor visitor) {
    (void)source;
    for (int64_t j = 0; j < columns.count; j++)
        visitor.visit(visitor.context, j, &(PdVariant){.id = known_ids[j]});
    return PARDAL_OK;
}

static pardal_code read_variant_list(PdArena *memory, const char *path, char *summary) {
    (void)memory;
    PdSource source = {.kind = &(PdSourceKind){.visit_variants = visit_known},
                       .n = COUNT(known_ids)};
    PdReading reading = {.scope.file = path, .problem = &(PdProblem){.source = &source}};
    bool is_listed[COUNT(known_ids)] = {false};
    pd_find_listed_columns(&reading, path, is_listed);
    return append_listed(&reading, is_listed, summary);
}

/* What was read, or the message, which must name the file. */
static const char *parse(Parser *parser, Bytes file, bool *refused) {
    static char summary[LONGEST_SUMMARY];
    char path[32];
    int descriptor = memfd_create("parsed", 0);
    assert_int_equal(write(descriptor, file.bytes, file.length), file.length);
    snprintf(path, sizeof path, "/dev/fd/%d", descriptor);
    PdArena memory = {0};
    *summary = '\0';
    pardal_code code = parser(&memory, path, summary);
    pd_arena_free(&memory);
    close(descriptor);
    *refused = code != PARDAL_OK;
    if (!code) return summary;
    assert_int_equal(code, PARDAL_ERROR_INPUT);
    assert_non_null(strstr(pd_message(), path));
    return pd_message();
}

static const char samples[] = "f|1|0|0|2|1.5|g|1|0|0|.|-9|",
                  variants[] = "0 100000|1|rs1|A|G|1 7|X|.|ACGT|A|",
                  filesets[] = "/dev/fd/a b.bed|/dev/fd/a b.fam|/c.bed|/c.fam|";

static const struct {
    Parser *parser;
    const char *summary;
    Bytes file;
} spellings[] = {
    {read_fam, samples, BYTES("f 1 0 0 2 1.5\ng 1 0 0 0 -9\n")},
    {read_fam, samples,
     BYTES("\xef\xbb\xbf"
           "f\t1\t0\t0\t2\t1.5\r\ng\t1\t0\t0\t0\t-9")},
    {read_fam, samples, BYTES("# by hand\n\n  f  1\t0 0 2 1.5 \r\"g\" \"1\" 0 0 0 -9\n\n")},
    {read_fam, samples, BYTES("f 1 0 0 2\t1.5\ng 1 0 0 0\t-9\t\n")},
    {read_bim, variants, BYTES("1\trs1\t0\t100000\tA\tG\nX\t.\t0.5\t7\tACGT\tA\n")},
    {read_bim, variants,
     BYTES("\xef\xbb\xbf"
           "1 rs1 100000 A G\r\n\r\nX . 7 ACGT A")},
    {read_bim, variants, BYTES("## R\r1 \"rs1\" NA 1e+05 \"A\" \"G\"\r X  .  0 7.0 ACGT A \r")},
    {read_bim, variants,
     BYTES("##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tINFO\n1\t100000\trs1\tG\tA\tAF="
           "1\nX\t7\t.\tA\tACGT\t.\n")},
    {read_bim, variants, BYTES("#CHROM ID CM POS ALT REF\r\n1 rs1 0 100000 A G\r\nX . 0 7 ACGT A")},
    {read_sample_list, "a|c|", BYTES("f a\ng c 0 0 1 -9\nh b\n")},
    {read_sample_list, "a|c|", BYTES("#IID\tSEX\r\n\"c\"\t1\r\na\t2")},
    {read_sample_list, "a|c|", BYTES("IID,FID\na,f\n\nc,g\n")},
    {read_sample_list, "a|c|", BYTES("\"FID\" \"IID\"\n\"f\" \"a\"\n\"g\",\"c\"\n")},
    {read_variant_list, "a|c|", BYTES("# chosen\nc x\r\n\"a\"\n")},
    {read_list, filesets, BYTES("a b.bed\n/c\n")},
    {read_list, filesets, BYTES("\xef\xbb\xbf#first\r\n \"a b\" \r\n\r\n/c.bed /x.bim /c.fam")}};

static void every_spelling_gives_the_same(void **state) {
    (void)state;
    for (size_t k = 0; k < COUNT(spellings); k++)
        assert_string_equal(parse(spellings[k].parser, spellings[k].file, &(bool){false}),
                            spellings[k].summary);
}

static void what_would_be_misread_is_refused_by_its_cause(void **state) {
    (void)state;
    static const struct {
        Parser *parser;
        const char *words;
        Bytes file;
    } cases[] = {{read_fam, "no samples", BYTES("\n")},
                 {read_fam, "header", BYTES("FID IID PAT MAT SEX PHENO\nf 1 0 0 2 1\n")},
                 {read_fam, "header", BYTES("\"V1\" \"V2\" \"V3\" \"V4\" \"V5\" \"V6\"\n")},
                 {read_fam, "has 1 column(s)", BYTES("f,1,0,0,2,1\n")},
                 {read_fam, "has 5 columns, but line 1 has 6", BYTES("f 1 0 0 2 1\nf 2 0 0 2\n")},
                 {read_fam, "blank inside an ID", BYTES("f\tmouse 1\t0\t0\t2\t1.5\n")},
                 {read_bim, "header", BYTES("CHR SNP CM BP A1 A2\n1 a 0 5 A G\n")},
                 {read_bim, "line 2 of", BYTES("1 a 0 5 A G\r\n1 b 0 6 A\r\n")},
                 {read_bim, "has 7 column(s)", BYTES("1 1 a 0 5 A G\n")},
                 {read_bim, "has 4 column(s)", BYTES("1 a 0 5\n")},
                 {read_bim, "'0.25' for a position", BYTES("1 a 5 A G\n1 b 0.25 6 A\n")},
                 {read_bim, "UTF-16",
                  BYTES("\xff\xfe"
                        "1\0 \0a\0")},
                 {read_bim, "no column ALT", BYTES("#CHROM POS ID REF\n1 5 a A\n")},
                 {read_bim, "only 4 column(s)", BYTES("#CHROM POS ID REF ALT\n1 5 a A\n")},
                 {read_list, "names no fileset", BYTES("# nothing\n")}};
    for (size_t k = 0; k < COUNT(cases); k++) {
        bool refused = false;
        const char *said = parse(cases[k].parser, cases[k].file, &refused);
        if (!refused || !strstr(said, cases[k].words)) fail_msg("case %zu: %s", k, said);
    }
}

/* The first line ends at every place round the end of the buffer, and then well past it. */
static void a_line_may_cross_or_outgrow_the_buffer(void **state) {
    (void)state;
    enum { BUFFER = 1 << 16, TRIES = 24 };
    static const char start[] = "1 a 5 G ", end[] = "\r\n2 b 6 C T\r\n3 c\r\n";
    char *bytes = pd_allocate(&arena, 4 * (int64_t)BUFFER, 1);
    for (size_t k = 0; k <= TRIES; k++) {
        size_t length = k < TRIES ? BUFFER - TRIES + 4 + k : 3 * (size_t)BUFFER;
        memset(bytes, 'A', length);
        memcpy(bytes, start, sizeof start - 1);
        memcpy(bytes + length, end, sizeof end);
        bool refused = false;
        assert_non_null(
            strstr(parse(read_bim, (Bytes){bytes, length + 13}, &refused), "AAAA|1 6|2|b|C|T|"));
        assert_non_null(
            strstr(parse(read_bim, (Bytes){bytes, strlen(bytes)}, &refused), "line 3 of"));
    }
}

static void a_damaged_file_is_read_or_refused_by_name(void **state) {
    (void)state;
    enum { MUTANTS = 6000, LONGEST_MUTANT = 256 };
    int refusals = 0;
    for (uint64_t k = 0; k < MUTANTS; k++) {
        char bytes[LONGEST_MUTANT];
        Bytes original = spellings[k % COUNT(spellings)].file;
        memcpy(bytes, original.bytes, original.length);
        Bytes mutant = {bytes, mutate_text(bytes, original.length, pd_mix(2, k))};
        bool refused = false;
        parse(spellings[k % COUNT(spellings)].parser, mutant, &refused);
        refusals += refused;
    }
    assert_in_range(refusals, MUTANTS / 10, MUTANTS - MUTANTS / 10);
}

static void alleles_show_a_swap_or_a_flip(void **state) {
    (void)state;
    static const struct {
        const char *alleles[4];
        PdAlleleFit fit;
    } cases[] = {{{"A", "G", "a", "g"}, PD_ALLELES_SAME},
                 {{"A", "G", "G", "A"}, PD_ALLELES_SWAPPED},
                 {{"A", "G", "T", "C"}, PD_ALLELES_FLIPPED},
                 {{"A", "G", "C", "T"}, PD_ALLELES_FLIPPED_AND_SWAPPED},
                 {{"A", "G", "A", "C"}, PD_ALLELES_DIFFER},
                 {{"A", "T", "T", "A"}, PD_ALLELES_SWAPPED},
                 {{"A", "T", "C", "G"}, PD_ALLELES_DIFFER},
                 {{"A", "G", "0", "G"}, PD_ALLELES_SAME},
                 {{"A", "G", ".", "A"}, PD_ALLELES_SWAPPED},
                 {{"A", "G", "0", "C"}, PD_ALLELES_DIFFER},
                 {{"A", "G", "0", "0"}, PD_ALLELES_DIFFER},
                 {{"AT", "A", "A", "AT"}, PD_ALLELES_SWAPPED},
                 {{"AT", "A", "TA", "T"}, PD_ALLELES_DIFFER}};
    for (size_t k = 0; k < COUNT(cases); k++) {
        const char *const *alleles = cases[k].alleles;
        assert_int_equal(pd_compare_alleles(&(PdVariant){"a", "1", alleles[0], alleles[1], 1},
                                            &(PdVariant){"a", "1", alleles[2], alleles[3], 1}),
                         cases[k].fit);
    }
}

static void bytes_that_are_not_utf8_are_windows_1252(void **state) {
    (void)state;
    static const char *const pairs[][2] = {
        {"M\xfcller \x80", "M\xc3\xbcller \xe2\x82\xac"},
        {"\xe9 and \xc3\xa9", "\xc3\xa9 and \xc3\xa9"},
        {"\xe2\x82", "\xc3\xa2\xe2\x80\x9a"},         /* cut short */
        {"\xc0\xaf", "\xc3\x80\xc2\xaf"},             /* overlong */
        {"\xed\xa0\x81", "\xc3\xad\xc2\xa0\xc2\x81"}, /* a surrogate */
        {"\xf0\x9f\xa7\xac", "\xf0\x9f\xa7\xac"}};
    for (size_t k = 0; k < sizeof pairs / sizeof *pairs; k++) {
        assert_string_equal(pd_as_utf8(&arena, pairs[k][0]), pairs[k][1]);
        assert_true(pd_is_same_text(pairs[k][0], pairs[k][1]));
        assert_false(k > 0 && pd_is_same_text(pairs[k][0], pairs[k - 1][1]));
    }
}

/* Each damaged ID finds its own UTF-8, and is searched for parts within its bounds. */
static void a_damaged_id_is_still_itself(void **state) {
    (void)state;
    static const char seed_text[] = "F\xc3\xa9_0\xe2\x82\xac:\xf0\x9f\xa7\xac-17\xfc";
    for (uint64_t seed = 0; seed < 2000; seed++) {
        PdArena scratch = {0};
        char bytes[sizeof seed_text + 100];
        memcpy(bytes, seed_text, sizeof seed_text);
        bytes[mutate_text(bytes, sizeof seed_text - 1, seed)] = '\0';
        const char *id = pd_duplicate_text(&scratch, bytes), *utf8 = pd_as_utf8(&scratch, id);
        assert_ptr_equal(pd_as_utf8(&scratch, utf8), utf8);
        assert_int_equal(pd_hash_text(id), pd_hash_text(utf8));
        PdIds ours = {.count = 1, .iid = &id, .fid = &id}, theirs = {.count = 1, .iid = &utf8};
        assert_int_equal(pd_look_up_ids(&scratch, ours, theirs).found, *id != '\0');
        assert_null(pd_find_reordered_parts(&scratch, ours, theirs));
        pd_arena_free(&scratch);
    }
}

static void covariates_are_added_to_until_they_are_set(void **state) {
    (void)state;
    pardal_options *options = NULL;
    assert_int_equal(pardal_options_create(&options), PARDAL_OK);
    static const char *const tables[] = {"a.txt", "b.txt:x,y", "a.txt"};
    for (int k = 0; k < 3; k++)
        assert_int_equal(pardal_options_add(options, "covariates", tables[k]), PARDAL_OK);
    assert_int_equal(pardal_options_add(options, "covariates", NULL), PARDAL_ERROR_INPUT);
    assert_int_equal(pardal_options_add(options, "target", "a.txt"), PARDAL_ERROR_INPUT);
    PdDataList parts = pd_split_repeated(&arena, options->covariates);
    assert_int_equal(parts.count, 2);
    assert_string_equal(parts.items[1], tables[1]);
    assert_int_equal(pardal_options_set(options, "covariates", "c.txt"), PARDAL_OK);
    assert_string_equal(options->covariates, "c.txt");
    pardal_options_destroy(options);
}

int run_plink_tests(void) {
    const struct CMUnitTest plink[] = {
        cmocka_unit_test(every_spelling_gives_the_same),
        cmocka_unit_test(what_would_be_misread_is_refused_by_its_cause),
        cmocka_unit_test(a_line_may_cross_or_outgrow_the_buffer),
        cmocka_unit_test(a_damaged_file_is_read_or_refused_by_name),
        cmocka_unit_test(alleles_show_a_swap_or_a_flip),
        cmocka_unit_test(bytes_that_are_not_utf8_are_windows_1252),
        cmocka_unit_test(a_damaged_id_is_still_itself),
        cmocka_unit_test(covariates_are_added_to_until_they_are_set),
    };
    return cmocka_run_group_tests(plink, NULL, NULL);
}
