/* info --score: a fit as weights for plink2, and what plink2 will do differently. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "cli/coefficients.h"

/* plink2 finds a variant by its ID alone, and can make up IDs by this pattern. */
#define ID_PATTERN "'@:#:$1:$2' --new-id-max-allele-len"
enum { DEFAULT_ALLELE_LENGTH = 23 };

typedef struct {
    long long unnamed, repeated, haploid, alike, unplaced;
    size_t longest_allele;
} Findings;

static const char *const named_chromosomes[] = {"X", "Y", "XY", "MT"};

/* As plink2 spells it. */
static const char *chromosome_of(const Coefficients *list, int64_t k) {
    enum { NUMBER_OF_X = 23 };
    const char *name = text_about(list, "chromosomes", k);
    if (strncasecmp(name, "chr", 3) == 0) name += 3;
    for (int c = 0; c < 4; c++)
        if (strcasecmp(name, named_chromosomes[c]) == 0 ||
            strtol(name, NULL, 10) == NUMBER_OF_X + c)
            return named_chromosomes[c];
    return strcasecmp(name, "M") == 0 ? "MT" : name;
}

static bool is_unnamed(const Coefficients *list, int64_t k) {
    return strcmp(text_about(list, "names", k), ".") == 0;
}

static Findings examine(const Coefficients *list) {
    Findings found = {.longest_allele = DEFAULT_ALLELE_LENGTH};
    for (int64_t k = 0; k < list->count; k++) {
        const char *chromosome = chromosome_of(list, k), *allele = text_about(list, "alleles", k),
                   *other = text_about(list, "other_alleles", k);
        found.unnamed += is_unnamed(list, k);
        found.repeated += !is_unnamed(list, k) && number_about(list, "id_repeats", k);
        found.haploid +=
            !strcmp(chromosome, "X") || !strcmp(chromosome, "Y") || !strcmp(chromosome, "MT");
        found.unplaced += number_about(list, "positions", k) < 0;
        found.alike += strcmp(allele, other) == 0;
        if (strlen(allele) > found.longest_allele) found.longest_allele = strlen(allele);
        if (strlen(other) > found.longest_allele) found.longest_allele = strlen(other);
    }
    return found;
}

static void print_made_up_id(const Coefficients *list, int64_t k) {
    const char *allele = text_about(list, "alleles", k),
               *other = text_about(list, "other_alleles", k);
    bool ascending = strcmp(allele, other) <= 0;
    print_plain(stdout, chromosome_of(list, k));
    printf(":%lld:", (long long)number_about(list, "positions", k));
    print_plain(stdout, ascending ? allele : other);
    putchar(':');
    print_plain(stdout, ascending ? other : allele);
}

static void print_weights(const Coefficients *list, bool renames_all) {
    puts("ID\tA1\tBETA");
    for (int64_t k = 0; k < list->count; k++) {
        if (renames_all || is_unnamed(list, k))
            print_made_up_id(list, k);
        else
            print_plain(stdout, text_about(list, "names", k));
        putchar('\t');
        print_plain(stdout, text_about(list, "alleles", k));
        putchar('\t');
        print_exact(list->value[k]);
        putchar('\n');
    }
}

static void warn_of_variants(Call *call, Findings found) {
    if (found.repeated)
        say(call, "warning",
            "%lld variant(s) have an ID that repeats, so all are written as chromosome:position:"
            "alleles; give plink2 --set-all-var-ids " ID_PATTERN " %zu missing",
            found.repeated, found.longest_allele);
    else if (found.unnamed)
        say(call, "warning",
            "%lld variant(s) have the ID '.', and are written as chromosome:position:alleles; give "
            "plink2 --set-missing-var-ids " ID_PATTERN " %zu missing",
            found.unnamed, found.longest_allele);
    if (found.haploid)
        say(call, "warning",
            "%lld variant(s) are on X, Y or MT, where plink2 takes some calls as haploid and may "
            "score them otherwise; pardal counts 0, 1 or 2 alleles in every call",
            found.haploid);
    if (found.unplaced)
        say(call, "warning",
            "%lld variant(s) have a negative position, so plink2 leaves them out of its scores; "
            "write 0 for it in the .bim",
            found.unplaced);
    if (found.alike)
        say(call, "warning",
            "%lld variant(s) have the same letter for both alleles, so plink2 may count the other "
            "one; correct the .bim",
            found.alike);
}

static void explain(Call *call, const Coefficients *list) {
    const pardal_result *result = list->result;
    bool has_covariates = pardal_result_texts(result, "covariates/names", NULL),
         has_offset = pardal_result_text(result, "source/offset");
    say(call, "",
        "%lld weights per copy of A1, at lambda = %.9g. With 'plink2 --score FILE header "
        "cols=+scoresums', the %s is SCORE1_SUM + the intercept (%.15g)%s%s",
        (long long)list->count, list->lambda,
        strcmp(text_of(result, "loss"), "logistic") == 0  ? "prediction (the log odds)"
        : strcmp(text_of(result, "loss"), "poisson") == 0 ? "prediction (the log of the mean)"
                                                          : "prediction",
        isnan(list->intercept) ? 0 : list->intercept,
        has_covariates ? " + the covariates' share" : "", has_offset ? " + the offset" : "");
    say(call, "",
        "plink2 fills a missing call from the scored samples' allele frequency and skips a missing "
        "variant; 'pardal predict' takes the fit's mean for both");
}

int print_score(Call *call, const pardal_result *result) {
    Coefficients list;
    if (!pardal_result_texts(result, "support_alleles", NULL)) {
        say(call, "error",
            "--score needs each column's allele, which only a fit to a .bed or .bedlist has; use "
            "--csv for this result");
        return EXIT_BAD_INPUT;
    }
    if (!choose_coefficients(call, result, &list)) return EXIT_BAD_INPUT;
    Findings found = examine(&list);
    print_weights(&list, found.repeated > 0);
    if (!call->quiet) explain(call, &list);
    if (strcmp(text_of(result, "status"), "converged") != 0)
        say(call, "warning", "the fit ended as '%s', so these weights may not be certified",
            text_of(result, "status"));
    if (list.count == 0)
        say(call, "warning", "no variant has a weight at this lambda; choose a smaller one");
    warn_of_variants(call, found);
    return EXIT_DONE;
}
