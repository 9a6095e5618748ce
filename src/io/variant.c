#include "io/variant.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/encoding.h"
#include "base/exchange.h"
#include "base/spelling.h"

typedef struct {
    const char *counted, *other;
} Alleles;

/* PLINK has no letter for an allele that no sample carries. */
static bool is_unknown(const char *allele) {
    return pd_is_among(allele, "0|.");
}

static bool is_same_allele(const char *a, const char *b) {
    return strcasecmp(a, b) == 0;
}

/* At least one pair must be known and alike, and none different. */
static bool agree(Alleles a, Alleles b) {
    bool counted_is_open = is_unknown(a.counted) || is_unknown(b.counted),
         other_is_open = is_unknown(a.other) || is_unknown(b.other);
    return !(counted_is_open && other_is_open) &&
           (counted_is_open || is_same_allele(a.counted, b.counted)) &&
           (other_is_open || is_same_allele(a.other, b.other));
}

/* "" unless it is one base. */
static const char *complement(const char *allele) {
    static const char *const bases[] = {"A", "C", "G", "T"};
    for (int k = 0; k < 4; k++)
        if (is_same_allele(allele, bases[k])) return bases[3 - k];
    return "";
}

PdAlleleFit pd_compare_alleles(const PdVariant *own, const PdVariant *other) {
    Alleles ours = {own->allele, own->other_allele}, theirs = {other->allele, other->other_allele};
    if (agree(ours, theirs) ||
        (is_same_allele(ours.counted, theirs.counted) && is_same_allele(ours.other, theirs.other)))
        return PD_ALLELES_SAME;
    if (agree(ours, (Alleles){theirs.other, theirs.counted})) return PD_ALLELES_SWAPPED;
    /* With one allele unknown, the other strand cannot be told from a third allele. */
    Alleles flipped = {complement(theirs.counted), complement(theirs.other)};
    if (!*flipped.counted || !*flipped.other || is_unknown(ours.counted) || is_unknown(ours.other))
        return PD_ALLELES_DIFFER;
    if (agree(ours, flipped)) return PD_ALLELES_FLIPPED;
    return agree(ours, (Alleles){flipped.other, flipped.counted}) ? PD_ALLELES_FLIPPED_AND_SWAPPED
                                                                  : PD_ALLELES_DIFFER;
}

bool pd_is_ambiguous(const PdVariant *variant) {
    return is_same_allele(complement(variant->allele), variant->other_allele) ||
           is_same_allele(variant->allele, variant->other_allele);
}

bool pd_has_id(const PdVariant *variant) {
    return strcmp(variant->id, ".") != 0;
}

static const char *without_prefix(const char *name) {
    if (strncasecmp(name, "chr", 3) == 0) name += 3;
    return name + (name[0] == '0' && name[1]);
}

static const char *plain_chromosome(const char *name) {
    static const char *const numbered[][2] = {
        {"x", "23"}, {"y", "24"}, {"xy|par1|par2", "25"}, {"m|mt", "26"}};
    name = without_prefix(name);
    for (size_t k = 0; k < sizeof numbered / sizeof *numbered; k++)
        if (pd_is_among(name, numbered[k][0])) return numbered[k][1];
    return name;
}

bool pd_has_position(const PdVariant *variant) {
    return variant->position > 0 && strcmp(plain_chromosome(variant->chromosome), "0") != 0;
}

bool pd_is_on_chromosome(const PdVariant *variant, const char *number) {
    return strcmp(plain_chromosome(variant->chromosome), number) == 0;
}

bool pd_is_same_position(const PdVariant *a, const PdVariant *b) {
    if (a->position != b->position) return false;
    const char *own = plain_chromosome(a->chromosome), *other = plain_chromosome(b->chromosome);
    return strcasecmp(own, other) == 0 || pd_is_same_text(own, other);
}

bool pd_is_other_chromosome_code(const PdVariant *a, const PdVariant *b) {
    return !isdigit((unsigned char)*without_prefix(a->chromosome)) !=
           !isdigit((unsigned char)*without_prefix(b->chromosome));
}

const PdKeyed *pd_index_positions(PdArena *arena, const PdVariant *variants, int64_t count) {
    PdKeyed *index = pd_allocate(arena, count + 1, sizeof *index);
    if (!index) return NULL;
    for (int64_t k = 0; k < count; k++) index[k] = (PdKeyed){variants[k].position, k};
    qsort(index, (size_t)count, sizeof *index, pd_compare_integers);
    index[count] = (PdKeyed){INT64_MAX, -1};
    return index;
}

const PdKeyed *pd_first_at(const PdKeyed *index, int64_t count, int64_t position) {
    int64_t low = 0;
    for (int64_t high = count; low < high;) {
        int64_t middle = low + (high - low) / 2;
        if (index[middle].key < position)
            low = middle + 1;
        else
            high = middle;
    }
    return index + low;
}
