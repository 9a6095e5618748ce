/* info --score: a fit as weights for plink2, and what plink2 will do differently. */
#include <math.h>
#include <string.h>

#include "cli/score_ids.h"

static void warn_of_variants(Call *call, const Coefficients *list) {
    struct {
        long long haploid, unplaced, alike;
    } found = {0};
    for (int64_t k = 0; k < list->count; k++) {
        found.haploid += may_be_haploid(list, k);
        found.unplaced += number_about(list, "positions", k) < 0;
        found.alike +=
            !strcmp(text_about(list, "alleles", k), text_about(list, "other_alleles", k));
    }
    if (found.haploid)
        say(call, "warning",
            "%lld variant(s) are on X, Y or MT (in humans also 23, 24 and 26), where plink2 takes "
            "some calls as haploid and may "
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
        "cols=+scoresums', the linear predictor is SCORE1_SUM + the intercept (%.15g)%s%s",
        (long long)list->count, list->lambda, isnan(list->intercept) ? 0 : list->intercept,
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
    Naming naming = choose_naming(&list);
    print_weights(&naming);
    if (!call->quiet) explain(call, &list);
    warn_if_unfinished(call, result);
    if (list.count == 0)
        say(call, "warning", "no variant has a weight at this lambda; choose a smaller one");
    warn_of_naming(call, &naming);
    warn_of_variants(call, &list);
    return EXIT_DONE;
}
