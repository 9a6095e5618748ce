#include "results/variant_report.h"

#include "base/error.h"
#include "base/monitor.h"

enum { ALL = 0, MISSING = PD_ABSENT | PD_OTHER_ALLELES | PD_OTHER_ID | PD_REPEATED | PD_NO_CALLS };

/* A text follows a count of variants. */
static const struct {
    unsigned notes;
    const char *key, *text;
} findings[] = {
    {ALL, "variants/needed", NULL},
    {MISSING, "variants/missing", NULL},
    {PD_ABSENT, "variants/absent", "not in the files"},
    {PD_OTHER_ALLELES, "variants/other_alleles", "there with other alleles"},
    {PD_OTHER_ID, "variants/other_id",
     "at a position that has another ID, where the files seem to be of another build of the "
     "genome"},
    {PD_NO_CALLS, "variants/no_calls", "in the files, but with no call in any sample"},
    {PD_REPEATED, "variants/repeated", "there more than once (see plink2's --rm-dup)"},
    {PD_SWAPPED, "variants/swapped", NULL},
    {PD_BY_POSITION, "variants/by_position", NULL},
    {PD_RENAMED, "variants/renamed",
     "have another ID here, and are matched by position and alleles; check that both filesets are "
     "of one build of the genome"},
    {PD_FLIPPED, "variants/strand_flipped",
     "have the alleles of the other strand, and are taken as flipped"},
    {PD_AMBIGUOUS, "variants/ambiguous",
     "are ambiguous, A/T or C/G: their alleles cannot show a strand flip, so they are taken to be "
     "on the fit's strand; check that both filesets are on one strand"},
    {PD_ELSEWHERE, "variants/moved",
     "have their ID at another position than in the fit, as in another build of the genome; check "
     "that the IDs mean the same"},
    {PD_BY_LINE, "variants/by_line",
     "cannot be told by ID or position, and are taken from the same line of the .bim as in the "
     "fit"}};
enum { FINDING_COUNT = sizeof findings / sizeof *findings };

typedef struct {
    long long count;
    double effect;
    const char *example;
} Tally;

typedef struct {
    PdArena arena;
    const PdSupport *support;
    const double *effects;
} Review;

static Tally tally(const Review *review, unsigned notes) {
    const PdSupport *support = review->support;
    Tally sum = {.example = ""};
    for (int64_t k = support->count - 1; k >= 0; k--)
        if (review->effects[k] > 0 && (notes == ALL || support->notes[k] & notes)) {
            sum.count++, sum.effect += review->effects[k];
            if (support->names) sum.example = support->names[k];
        }
    return sum;
}

static const char *such_as(Review *review, Tally sum) {
    bool has_id = *sum.example && (sum.example[0] != '.' || sum.example[1]);
    return has_id ? pd_sprintf(&review->arena, ", such as %.80s", sum.example) : "";
}

static const char *list_causes(Review *review) {
    const char *list = "";
    for (int k = 0; k < FINDING_COUNT; k++) {
        Tally sum = tally(review, findings[k].notes);
        if (sum.count && findings[k].text && findings[k].notes & MISSING)
            list = pd_sprintf(&review->arena, "%s%s%lld %s%s", list, *list ? "; " : "", sum.count,
                              findings[k].text, such_as(review, sum));
    }
    return list;
}

static pardal_code judge_missing(Review *review, const PdComm *comm, const PdOptions *options,
                                 bool imputes) {
    Tally all = tally(review, ALL), missing = tally(review, MISSING);
    if (missing.count == 0) return PARDAL_OK;
    if (missing.count == all.count || !imputes)
        return pd_fail(PARDAL_ERROR_INPUT, "%lld of the fit's %lld variants are missing: %s; %s",
                       missing.count, all.count, list_causes(review),
                       missing.count == all.count
                           ? "give filesets that have calls of the fit's variants, under the same "
                             "IDs or at the same positions"
                           : "add them, or leave out --impute none");
    if (1 - missing.effect / all.effect < options->min_overlap)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the variants that were found carry %.3g%% of the sum of |w|, and "
                       "--min-overlap asks for %g%%. "
                       "%lld of the fit's %lld are missing: %s; add them, or fit with --extract on "
                       "those that both cohorts have",
                       100 - 100 * missing.effect / all.effect, 100 * options->min_overlap,
                       missing.count, all.count, list_causes(review));
    pd_warn(options, comm,
            "%lld of the fit's %lld variants are missing, with %.3g%% of the sum of |w|, and stand "
            "at their means in the fit: %s",
            missing.count, all.count, 100 * missing.effect / all.effect, list_causes(review));
    return PARDAL_OK;
}

static void put_findings(Review *review, const PdComm *comm, const PdOptions *options,
                         PdRecord *report) {
    double effect = tally(review, ALL).effect;
    pd_put_real(report, "variant_overlap",
                effect > 0 ? 1 - tally(review, MISSING).effect / effect : 1);
    for (int k = 0; k < FINDING_COUNT; k++) {
        Tally sum = tally(review, findings[k].notes);
        bool is_doubtful = findings[k].notes == PD_AMBIGUOUS && tally(review, PD_FLIPPED).count;
        pd_put_integer(report, findings[k].key, sum.count);
        if (sum.count && findings[k].text && !(findings[k].notes & MISSING))
            pd_warn(options, comm, "%lld of the fit's variants%s%s %s%s", sum.count,
                    such_as(review, sum), *such_as(review, sum) ? "," : "", findings[k].text,
                    is_doubtful ? ". As others are flipped, some of these are likely to be wrong"
                                : "");
    }
}

pardal_code pd_report_variants(PdComm *comm, const PdOptions *options, const PdSupport *support,
                               double *effects, bool imputes, PdRecord *report) {
    pd_sum(comm, effects, support->count);
    Review review = {.support = support, .effects = effects};
    pardal_code code = judge_missing(&review, comm, options, imputes);
    if (!code) put_findings(&review, comm, options, report);
    if (!code) code = review.arena.code;
    pd_arena_free(&review.arena);
    return pd_agree(comm, code);
}
