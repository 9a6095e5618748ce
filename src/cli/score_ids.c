#include "cli/score_ids.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* The bits of /support_twins. */
enum {
    MIRRORED = 1,
    DUPLICATED = 2,
    MIRRORED_WITHOUT_ID = 4,
    DUPLICATED_WITHOUT_ID = 8,
    ON_OTHER_CODE = 16
};
enum { HUMAN_X = 23, HUMAN_MT = 26, DEFAULT_ALLELE_LENGTH = 23 };

static const char *const human_letters[] = {"X", "Y", "XY", "MT"};

typedef struct {
    const char *name; /* as plink2 writes it */
    int number;       /* -1 unless the name is one */
    bool is_lettered;
} Chromosome;

/* plink2 drops "chr" and a leading zero from the codes that it knows, and keeps any other whole. */
static Chromosome chromosome_of(const Coefficients *list, int64_t k) {
    static const char *const spellings[][2] = {
        {"X", "X"},  {"0X", "X"},  {"Y", "Y"},   {"0Y", "Y"},      {"XY", "XY"},
        {"M", "MT"}, {"0M", "MT"}, {"MT", "MT"}, {"PAR1", "PAR1"}, {"PAR2", "PAR2"}};
    const char *whole = text_about(list, "chromosomes", k),
               *code = strncasecmp(whole, "chr", 3) == 0 ? whole + 3 : whole;
    size_t digits = strspn(code, "0123456789");
    if ((digits == 1 || digits == 2) && !code[digits])
        return (Chromosome){code + (digits == 2 && *code == '0'), (int)strtol(code, NULL, 10),
                            false};
    if (strlen(code) > 2) code = whole;
    for (size_t s = 0; s < sizeof spellings / sizeof *spellings; s++)
        if (strcasecmp(code, spellings[s][0]) == 0) return (Chromosome){spellings[s][1], -1, true};
    return (Chromosome){whole, -1, false};
}

/* NULL unless humans have letters for that number. */
static const char *letters_for(Chromosome chromosome) {
    return chromosome.number >= HUMAN_X && chromosome.number <= HUMAN_MT
               ? human_letters[chromosome.number - HUMAN_X]
               : NULL;
}

bool may_be_haploid(const Coefficients *list, int64_t k) {
    Chromosome chromosome = chromosome_of(list, k);
    const char *name = letters_for(chromosome) ? letters_for(chromosome) : chromosome.name;
    return !strcmp(name, "X") || !strcmp(name, "Y") || !strcmp(name, "MT");
}

static bool is_unnamed(const Coefficients *list, int64_t k) {
    return strcmp(text_about(list, "names", k), ".") == 0;
}

static bool is_control(char byte) {
    return (unsigned char)byte < ' ' || byte == 0x7f;
}

static bool has_unusable_id(const Coefficients *list, int64_t k) {
    for (const char *c = text_about(list, "names", k); *c; c++)
        if (is_control(*c)) return true;
    return !is_unnamed(list, k) && number_about(list, "id_repeats", k);
}

static bool is_made_up(const Naming *naming, int64_t k) {
    return naming->unusable || is_unnamed(naming->list, k);
}

/* Only a twin whose ID is made up too can be mistaken for it. */
static bool has_twin(const Naming *naming, int64_t k, int with_id, int without_id) {
    return number_about(naming->list, "twins", k) & (without_id | (naming->unusable ? with_id : 0));
}

/* Which number is X depends on the species, which a .bim does not name. plink2 can write numbers
 * for all chromosomes, or letters for all that have them, so only a mixture leaves a doubt. */
static bool is_in_doubt(const Naming *naming, int64_t k) {
    return is_made_up(naming, k) && naming->has_letters && !naming->is_not_human &&
           letters_for(chromosome_of(naming->list, k)) &&
           !(number_about(naming->list, "twins", k) & ON_OTHER_CODE);
}

Naming choose_naming(const Coefficients *list) {
    Naming naming = {list, .longest_allele = DEFAULT_ALLELE_LENGTH};
    for (int64_t k = 0; k < list->count; k++) {
        naming.unnamed += is_unnamed(list, k);
        naming.unusable += has_unusable_id(list, k);
        naming.is_not_human |= chromosome_of(list, k).number > HUMAN_MT;
    }
    for (int64_t k = 0; k < list->count; k++) {
        if (!is_made_up(&naming, k)) continue;
        naming.has_letters |= chromosome_of(list, k).is_lettered;
        naming.mirrored += has_twin(&naming, k, MIRRORED, MIRRORED_WITHOUT_ID);
        naming.duplicated += has_twin(&naming, k, DUPLICATED, DUPLICATED_WITHOUT_ID);
        naming.unplaced += number_about(list, "positions", k) == 0;
        size_t lengths[] = {strlen(text_about(list, "alleles", k)),
                            strlen(text_about(list, "other_alleles", k))};
        for (int a = 0; a < 2; a++)
            if (lengths[a] > naming.longest_allele) naming.longest_allele = lengths[a];
    }
    for (int64_t k = 0; k < list->count; k++) naming.in_doubt += is_in_doubt(&naming, k);
    return naming;
}

/* plink2 compares bytes, so they stay those of the .bim, whatever their encoding. */
static void print_word(const char *text, char end) {
    for (; *text; text++) printf(is_control(*text) ? "\\x%02x" : "%c", (unsigned char)*text);
    putchar(end);
}

static bool is_duplicate(const Naming *naming, int64_t k) {
    return is_made_up(naming, k) && has_twin(naming, k, DUPLICATED, DUPLICATED_WITHOUT_ID);
}

static bool have_same(const Coefficients *list, const char *field, int64_t a, int64_t b) {
    return strcmp(text_about(list, field, a), text_about(list, field, b)) == 0;
}

static bool are_duplicates(const Naming *naming, int64_t j, int64_t k) {
    const Coefficients *list = naming->list;
    return is_duplicate(naming, j) && have_same(list, "alleles", j, k) &&
           have_same(list, "other_alleles", j, k) &&
           strcmp(chromosome_of(list, j).name, chromosome_of(list, k).name) == 0;
}

/* The next duplicate of k after j, going by `step`; -1 if there is none. A .bim is sorted, so they
 * are neighbours. */
static int64_t next_duplicate(const Naming *naming, int64_t k, int64_t j, int step) {
    const Coefficients *list = naming->list;
    if (!is_duplicate(naming, k)) return -1;
    for (j += step; j >= 0 && j < list->count &&
                    number_about(list, "positions", j) == number_about(list, "positions", k);
         j += step)
        if (are_duplicates(naming, j, k)) return j;
    return -1;
}

static int64_t width_of(const Coefficients *list) {
    return list->target_count ? list->target_count : 1;
}

/* The first of some duplicates takes the weights of all. */
static double weight_of(const Naming *naming, int64_t k, int64_t target) {
    double weight = 0;
    for (int64_t j = k; j >= 0; j = next_duplicate(naming, k, j, 1))
        weight += naming->list->value[j * width_of(naming->list) + target];
    return weight;
}

static void print_line(const Naming *naming, int64_t k, const char *chromosome) {
    const Coefficients *list = naming->list;
    if (is_made_up(naming, k)) {
        /* To plink2, a .bim's second allele is REF. */
        const char *alt = text_about(list, "alleles", k),
                   *ref = text_about(list, "other_alleles", k);
        bool ref_is_first = naming->mirrored || strcmp(ref, alt) < 0;
        print_word(chromosome, ':');
        printf("%lld:", (long long)number_about(list, "positions", k));
        print_word(ref_is_first ? ref : alt, ':');
        print_word(ref_is_first ? alt : ref, '\t');
    } else {
        print_word(text_about(list, "names", k), '\t');
    }
    /* plink2 keeps the allele 0 in an ID, but otherwise reads it as '.'. */
    print_word(strcmp(text_about(list, "alleles", k), "0") ? text_about(list, "alleles", k) : ".",
               '\t');
    for (int64_t target = 0; target < width_of(list); target++) {
        print_exact(weight_of(naming, k, target));
        putchar(target + 1 < width_of(list) ? '\t' : '\n');
    }
}

/* To plink2, a blank ends a heading. */
static void print_header(const Coefficients *list) {
    fputs(list->target_count ? "ID\tA1" : "ID\tA1\tBETA", stdout);
    for (int64_t target = 0; target < list->target_count; target++) {
        const char *name = list->targets[target].name;
        putchar('\t');
        if (!*name) printf("%lld", (long long)target);
        for (; *name; name++) putchar(*name == ' ' || is_control(*name) ? '_' : *name);
    }
    putchar('\n');
}

void print_weights(const Naming *naming) {
    print_header(naming->list);
    for (int64_t k = 0; k < naming->list->count; k++) {
        if (next_duplicate(naming, k, k, -1) >= 0) continue;
        Chromosome chromosome = chromosome_of(naming->list, k);
        print_line(naming, k, chromosome.name);
        if (is_in_doubt(naming, k)) print_line(naming, k, letters_for(chromosome));
    }
}

static void warn_of_doubts(Call *call, const Naming *naming) {
    if (naming->mirrored)
        say(call, "warning",
            "%lld variant(s) differ from another only in the order of their alleles, as A>AT from "
            "AT>A, so the made-up IDs keep that order; plink2 skips or mistakes a variant whose "
            "alleles are "
            "swapped in the scored files",
            naming->mirrored);
    if (naming->duplicated)
        say(call, "warning",
            "%lld variant(s) have the position and alleles of another; plink2 is to keep the first "
            "of them, with the sum of their weights, so its scores differ where their calls do",
            naming->duplicated);
    if (naming->in_doubt)
        say(call, "warning",
            "%lld variant(s) are on chromosomes 23 to 26, which only in humans are X, Y, XY and "
            "MT, "
            "so each is written both ways; plink2 finds one line and skips the other",
            naming->in_doubt);
    if (naming->unplaced)
        say(call, "warning",
            "%lld variant(s) have neither an ID of their own nor a position, so plink2 may stop at "
            "their made-up IDs; name them in the .bim and fit again, or use pardal's predict",
            naming->unplaced);
}

void warn_of_naming(Call *call, const Naming *naming) {
    if (!naming->unusable && !naming->unnamed) return;
    say(call, "warning",
        "%lld variant(s) have %s written as chromosome:position:alleles; give plink2 "
        "--set-%s-var-ids "
        "'@:#:%s' --new-id-max-allele-len %zu missing --output-chr %s%s",
        naming->unusable ? naming->unusable : naming->unnamed,
        naming->unusable ? "an ID that repeats or is not plain text, so all are"
                         : "the ID '.', and are",
        naming->unusable ? "all" : "missing", naming->mirrored ? "$r:$a" : "$1:$2",
        naming->longest_allele, naming->has_letters ? "MT" : "26",
        naming->duplicated ? " --rm-dup force-first" : "");
    warn_of_doubts(call, naming);
}
