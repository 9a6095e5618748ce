#include "io/variant_match.h"

#include <stdlib.h>
#include <string.h>

#include "base/encoding.h"
#include "base/exchange.h"
#include "base/text_index.h"

/* The best of the source's variants for one of the fit's. */
typedef struct {
    int64_t column, ties;
    PdAlleleFit alleles;
    bool has_same_id, is_elsewhere, has_other_code;
} Candidate;

typedef struct {
    Candidate by_id, by_position;
    Candidate renamed;   /* at its position, under another ID */
    Candidate in_place;  /* in the column that it had in the fit */
    int64_t bearers;     /* of its ID */
    int64_t next_bearer; /* the next place in the support with its ID; -1 if there is none */
    bool has_other_alleles;
} Search;

typedef struct {
    PdFittedVariants fitted;
    const PdSupport *support;
    PdTextIndex ids;
    const PdKeyed *positions;
    Search *searches;
    bool is_unmoved; /* every variant is in the column that it had in the fit */
    bool is_other_build;
} Matching;

static int merit(Candidate candidate) {
    int rank = 2 * candidate.has_same_id + !candidate.has_other_code;
    return candidate.ties ? (int)candidate.alleles + PD_ALLELES_SAME * rank : 0;
}

static void offer(Search *search, Candidate *best, const PdVariant *fitted, int64_t column,
                  const PdVariant *variant) {
    Candidate next = {column,
                      1,
                      pd_compare_alleles(fitted, variant),
                      pd_has_id(fitted) && pd_is_same_text(fitted->id, variant->id),
                      pd_has_position(fitted) && pd_has_position(variant) &&
                          !pd_is_same_position(fitted, variant),
                      pd_is_other_chromosome_code(fitted, variant)};
    if (next.alleles == PD_ALLELES_DIFFER)
        search->has_other_alleles = true;
    else if (merit(next) > merit(*best))
        *best = next;
    else if (merit(next) == merit(*best))
        best->ties++;
}

static void try_by_id(Matching *matching, int64_t column, const PdVariant *variant) {
    for (int64_t k = pd_find_text(&matching->ids, variant->id); k >= 0;) {
        Search *search = &matching->searches[k];
        search->bearers++;
        if (!matching->fitted.id_repeats[k])
            offer(search, &search->by_id, &matching->fitted.variants[k], column, variant);
        k = search->next_bearer;
    }
}

/* AT>A is not A>AT swapped, where the fitted files had both. */
static bool is_mirror_image(const Matching *matching, int64_t place, const PdVariant *variant) {
    return matching->fitted.twins[place] & (PD_MIRRORED | PD_MIRRORED_WITHOUT_ID) &&
           strlen(variant->allele) != strlen(variant->other_allele) &&
           pd_compare_alleles(&matching->fitted.variants[place], variant) == PD_ALLELES_SWAPPED;
}

/* Its ID says that it is one of the fit's variants, and its position that it is another. */
static bool has_id_from_elsewhere(const Matching *matching, const PdVariant *variant) {
    int64_t bearer = pd_find_text(&matching->ids, variant->id);
    return bearer >= 0 && !pd_is_same_position(&matching->fitted.variants[bearer], variant);
}

static void try_by_position(Matching *matching, int64_t column, const PdVariant *variant) {
    for (const PdKeyed *at =
             pd_first_at(matching->positions, matching->support->count, variant->position);
         at->key == variant->position; at++) {
        const PdVariant *fitted = &matching->fitted.variants[at->place];
        Search *search = &matching->searches[at->place];
        if (!pd_is_same_position(fitted, variant) || is_mirror_image(matching, at->place, variant))
            continue;
        bool is_renamed = pd_has_id(fitted) && pd_has_id(variant) &&
                          !matching->fitted.id_repeats[at->place] &&
                          !pd_is_same_text(fitted->id, variant->id);
        if (is_renamed && has_id_from_elsewhere(matching, variant)) continue;
        offer(search, is_renamed ? &search->renamed : &search->by_position, fitted, column,
              variant);
    }
}

static void try_variant(void *context, int64_t column, const PdVariant *variant) {
    Matching *matching = context;
    if (pd_has_id(variant)) try_by_id(matching, column, variant);
    if (pd_has_position(variant)) try_by_position(matching, column, variant);
    int64_t place = pd_support_place(matching->support, column);
    if (place < 0) return;
    const PdVariant *fitted = &matching->fitted.variants[place];
    Search *search = &matching->searches[place];
    if (pd_is_same_text(fitted->id, variant->id) && pd_is_same_position(fitted, variant))
        offer(search, &search->in_place, fitted, column, variant);
}

static Matching begin_matching(PdArena *arena, PdFittedVariants fitted, const PdSupport *support) {
    int64_t count = support->count;
    Matching matching = {fitted, support,
                         .positions = pd_index_positions(arena, fitted.variants, count),
                         .searches = pd_allocate(arena, count, sizeof(Search))};
    const char **ids = pd_allocate(arena, count, sizeof *ids);
    for (int64_t k = 0; ids && k < count; k++) ids[k] = fitted.variants[k].id;
    if (ids) matching.ids = pd_index_texts(arena, ids, count);
    if (!ids || arena->code) return matching;
    for (int64_t k = 0; k < count; k++) {
        Search *first = &matching.searches[pd_find_text(&matching.ids, ids[k])];
        bool is_first = first == &matching.searches[k];
        matching.searches[k].next_bearer = is_first ? -1 : first->next_bearer;
        if (!is_first) first->next_bearer = k;
    }
    return matching;
}

/* Gives the candidate that settles it, with no ties unless there is none, and notes how. */
static Candidate choose(const Matching *matching, const Search *search, uint16_t *notes) {
    bool is_unmoved = matching->is_unmoved;
    if (search->bearers == 1 && search->by_id.ties) return search->by_id;
    /* PLINK may have swapped each of two variants at one position, such as A/AT and AT/A. */
    bool is_other = is_unmoved && search->in_place.column != search->by_position.column;
    if (search->by_position.ties == 1 && !is_other) {
        *notes |= PD_BY_POSITION;
        return search->by_position;
    }
    if (is_unmoved) {
        *notes |= PD_BY_LINE;
        return search->in_place;
    }
    if (search->by_position.ties || search->by_id.ties || matching->is_other_build)
        return search->by_position;
    *notes |= PD_BY_POSITION | PD_RENAMED;
    return search->renamed;
}

static uint16_t notes_on(const PdVariant *fitted, Candidate found) {
    bool flipped = found.alleles <= PD_ALLELES_FLIPPED,
         swapped =
             found.alleles == PD_ALLELES_SWAPPED || found.alleles == PD_ALLELES_FLIPPED_AND_SWAPPED;
    return (uint16_t)(PD_SWAPPED * swapped | PD_FLIPPED * flipped |
                      PD_AMBIGUOUS * pd_is_ambiguous(fitted) | PD_ELSEWHERE * found.is_elsewhere);
}

static void settle(const Matching *matching, int64_t k, PdSupport *support) {
    const Search *search = &matching->searches[k];
    uint16_t notes = 0;
    Candidate found = choose(matching, search, &notes);
    if (found.ties == 1) {
        support->found[k] = found.column;
        support->notes[k] = notes | notes_on(&matching->fitted.variants[k], found);
        return;
    }
    bool is_repeated = found.ties > 1 || search->by_id.ties ||
                       (search->bearers && !pd_has_position(&matching->fitted.variants[k]) &&
                        !search->has_other_alleles);
    support->found[k] = PD_NO_SUCH_NAME;
    support->notes[k] = is_repeated                 ? PD_REPEATED
                        : search->renamed.ties      ? PD_OTHER_ID
                        : search->has_other_alleles ? PD_OTHER_ALLELES
                                                    : PD_ABSENT;
}

/* An insertion A/AT is not the deletion AT/A swapped, if the fit has that too. A variant that was
 * found by its own ID does not yield to a renamed one. */
static void drop_false_swaps(PdKeyed *by_column, PdSupport *support) {
    for (int64_t k = 0; k < support->count; k++) by_column[k] = (PdKeyed){support->found[k], k};
    qsort(by_column, (size_t)support->count, sizeof *by_column, pd_compare_integers);
    for (int64_t first = 0, end = 0; first < support->count; first = end) {
        bool is_taken = false, is_taken_by_id = false;
        for (; end < support->count && by_column[end].key == by_column[first].key; end++) {
            uint16_t notes = support->notes[by_column[end].place];
            is_taken |= !(notes & PD_SWAPPED);
            is_taken_by_id |= !(notes & (PD_SWAPPED | PD_RENAMED));
        }
        for (int64_t k = first; k < end && is_taken; k++) {
            int64_t place = by_column[k].place;
            uint16_t notes = support->notes[place];
            if (notes & PD_SWAPPED && (is_taken_by_id || notes & PD_RENAMED))
                support->found[place] = PD_NO_SUCH_NAME, support->notes[place] = PD_ABSENT;
        }
    }
}

/* In another build of the genome, a position holds another variant, whose alleles often fit. */
static bool is_other_build(const Matching *matching) {
    int64_t moved_less_stayed = 0;
    for (int64_t k = 0; k < matching->support->count; k++) {
        Candidate found = matching->searches[k].by_id;
        if (found.ties) moved_less_stayed += found.is_elsewhere ? 1 : -1;
    }
    return moved_less_stayed > 0;
}

pardal_code pd_match_variants(const PdSource *source, PdArena *arena, PdFittedVariants fitted,
                              PdSupport *support) {
    Matching matching = begin_matching(arena, fitted, support);
    PdKeyed *by_column = pd_allocate(arena, support->count, sizeof *by_column);
    if (arena->code) return arena->code;
    pardal_code code = source->kind->visit_variants(source, (PdSelection){0, source->n, NULL},
                                                    (PdVariantVisitor){try_variant, &matching});
    if (code) return code;
    matching.is_other_build = is_other_build(&matching);
    matching.is_unmoved = pd_get_number(support->fit, "n") == (double)source->n;
    for (int64_t k = 0; k < support->count; k++)
        matching.is_unmoved &= matching.searches[k].in_place.ties > 0;
    for (int64_t k = 0; k < support->count; k++) settle(&matching, k, support);
    drop_false_swaps(by_column, support);
    return PARDAL_OK;
}
