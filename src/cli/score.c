/* info --score: a fit as weights for plink2, and what plink2 will do differently. */
#include <math.h>
#include <stdlib.h>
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
}

static void explain_many(Call *call, const Coefficients *list) {
    say(call, "",
        "%lld variants, with a weight per copy of A1 for each of %lld targets. With 'plink2 "
        "--score FILE header-read "
        "cols=+scoresums --score-col-nums 3-%lld', each target's _SUM lacks only its intercept, "
        "covariates and offset",
        (long long)list->count, (long long)list->target_count, (long long)list->target_count + 2);
}

static void print_list(Call *call, const Coefficients *list) {
    Naming naming = choose_naming(list);
    print_weights(&naming);
    if (!call->quiet) {
        (list->target_count ? explain_many : explain)(call, list);
        say(call, "",
            "plink2 fills a missing call from the scored samples' allele frequency and skips a "
            "missing "
            "variant; 'pardal predict' takes the fit's mean for both");
    }
    warn_if_unfinished(call, list->result);
    if (list->count == 0)
        say(call, "warning", "no variant has a weight at this lambda; choose a smaller one");
    warn_of_naming(call, &naming);
    warn_of_variants(call, list);
}

static bool choose_weights(Call *call, const pardal_result *fit, Coefficients *list) {
    if (pardal_result_texts(fit, "support_alleles", NULL))
        return choose_coefficients(call, fit, list);
    say(call, "error",
        "--score needs each column's allele, which only a fit to a .bed, .pgen or .bgen has; use "
        "--csv for this result");
    return false;
}

/* Goes through the targets' ascending columns together, and returns how many differ. `places`
 * starts at 0 for each target. With no `index` it only counts. */
static int64_t join(const Coefficients *all, int64_t *places, int64_t *index, double *value) {
    for (int64_t count = 0;; count++) {
        int64_t least = INT64_MAX;
        for (int64_t t = 0; t < all->target_count; t++)
            if (places[t] < all->targets[t].count && all->targets[t].index[places[t]] < least)
                least = all->targets[t].index[places[t]];
        if (least == INT64_MAX) return count;
        for (int64_t t = 0; t < all->target_count; t++) {
            const Coefficients *own = &all->targets[t];
            if (places[t] == own->count || own->index[places[t]] != least) continue;
            if (index)
                index[count] = least, all->described_by[count] = own,
                value[count * all->target_count + t] = own->value[places[t]];
            places[t]++;
        }
    }
}

static int refuse_for_memory(Call *call) {
    say(call, "error", "out of memory for the weights of all targets; take one with --target-name");
    return EXIT_FAILED;
}

static int print_joined(Call *call, Coefficients all) {
    size_t width = (size_t)all.target_count;
    int64_t *places = calloc(2 * width, sizeof *places);
    if (!places) return refuse_for_memory(call);
    all.count = join(&all, places, NULL, NULL);
    size_t room = (size_t)all.count + 1;
    int64_t *index = calloc(room, sizeof *index);
    double *value = calloc(room, width * sizeof *value);
    all.index = index, all.value = value, all.described_by = calloc(room, sizeof(Coefficients *));
    bool has_room = index && value && all.described_by;
    if (has_room) join(&all, places + width, index, value), print_list(call, &all);
    free(places), free(index), free(value), free(all.described_by);
    return has_room ? EXIT_DONE : refuse_for_memory(call);
}

/* Leaves out the targets that have no fit. */
static int print_many(Call *call, const pardal_result *result) {
    int64_t count = 1, fitted = 0;
    while (pardal_result_target(result, count)) count++;
    Coefficients *targets = calloc((size_t)count, sizeof *targets);
    if (!targets) return refuse_for_memory(call);
    bool is_sound = true;
    for (int64_t k = 0; k < count && is_sound; k++) {
        const pardal_result *target = pardal_result_target(result, k);
        if (*text_of(target, "command"))
            is_sound = choose_weights(call, target, &targets[fitted++]);
        else
            say(call, "warning", "the target '%s' has no fit, and so no weights",
                text_of(target, "name"));
    }
    if (fitted == 0)
        say(call, "error", "no target of the result has a fit; 'pardal info' says why");
    int exit_code =
        is_sound && fitted
            ? print_joined(call, (Coefficients){result, .target_count = fitted, .targets = targets})
            : EXIT_BAD_INPUT;
    free(targets);
    return exit_code;
}

/* Each output becomes a list of its own, as a target's is. */
static int print_outputs(Call *call, const Coefficients *all) {
    Coefficients *lists = calloc((size_t)all->outputs, sizeof *lists);
    int64_t *index = calloc((size_t)all->count + 1, sizeof *index), used = 0;
    double *value = calloc((size_t)all->count + 1, sizeof *value);
    for (int64_t k = 0; k < all->outputs && lists && index && value; k++) {
        lists[k] = (Coefficients){all->result,
                                  all->of_path,
                                  .index = index + used,
                                  .value = value + used,
                                  .lambda = all->lambda,
                                  .intercept = NAN,
                                  .name = output_name_at(all->result, k)};
        for (int64_t i = 0; i < all->count; i++)
            if (output_at(all, i) == k && all->value[i] != 0)
                index[used] = column_at(all, i), value[used++] = all->value[i], lists[k].count++;
    }
    int exit_code =
        lists && index && value
            ? print_joined(
                  call, (Coefficients){all->result, .target_count = all->outputs, .targets = lists})
            : refuse_for_memory(call);
    free(lists), free(index), free(value);
    return exit_code;
}

int print_score(Call *call, const pardal_result *result) {
    if (pardal_result_target(result, 1)) return print_many(call, result);
    Coefficients list;
    if (!choose_weights(call, has_targets(result) ? pardal_result_target(result, 0) : result,
                        &list))
        return EXIT_BAD_INPUT;
    if (list.outputs) return print_outputs(call, &list);
    print_list(call, &list);
    return EXIT_DONE;
}
