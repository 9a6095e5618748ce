#include "io/match.h"

#include <string.h>

#include "base/monitor.h"
#include "base/spelling.h"
#include "io/id_lookup.h"

typedef struct {
    PdReading *reading;
    PdArena *arena;
    const PdSubjects *subjects;
    const PdEntries *entries;
    PdIdLookup ids;
} Matching;

#define WARN(matching, ...)                                                                        \
    pd_warn((matching)->reading->options, &(matching)->reading->problem->comm, __VA_ARGS__)

static bool are_for_whole_file(const PdSubjects *subjects, const PdEntries *entries) {
    return subjects->places && entries->count == subjects->file_count;
}

static bool have_same_length(const Matching *matching) {
    return matching->subjects->count == matching->entries->count ||
           are_for_whole_file(matching->subjects, matching->entries);
}

/* The entry that subject k has by position. */
static int64_t position_of(const Matching *matching, int64_t k) {
    return are_for_whole_file(matching->subjects, matching->entries) ? matching->subjects->places[k]
                                                                     : k;
}

static bool are_same_list(const Matching *matching) {
    for (int64_t k = 0; have_same_length(matching) && k < matching->subjects->count; k++) {
        const char *wanted = matching->ids.wanted[k],
                   *offered = matching->ids.offered[position_of(matching, k)];
        if (strcmp(wanted ? wanted : "", offered ? offered : "") != 0) return false;
    }
    return have_same_length(matching);
}

void pd_require_same_length(PdScope *scope, const PdSubjects *subjects, const PdEntries *entries) {
    if (entries->count != subjects->count && !are_for_whole_file(subjects, entries))
        pd_refuse(
            scope, "%s, has %lld entries, but there are %lld %s; give one for each%s",
            entries->label, (long long)entries->count,
            (long long)(subjects->places ? subjects->file_count : subjects->count), subjects->unit,
            entries->ids.count || subjects->ids.count ? ", or give both sides IDs to be matched by"
                                                      : "");
}

static PdMatch by_position(const Matching *matching) {
    pd_require_same_length(&matching->reading->scope, matching->subjects, matching->entries);
    int64_t *entry = pd_allocate_integers(matching->arena, matching->subjects->count);
    for (int64_t k = 0; entry && k < matching->subjects->count; k++)
        entry[k] = position_of(matching, k);
    return (PdMatch){entry, NULL, NULL};
}

/* What macOS writes in place of an accented letter, a voiced kana or a Hangul syllable. */
static bool is_decomposed(const char *id) {
    return strchr(id, '\xcc') || strstr(id, "\xe3\x82\x99") || strstr(id, "\xe1\x85");
}

static const char *first_decomposed(const char *const *ids, int64_t count) {
    for (int64_t k = 0; k < count; k++)
        if (ids[k] && is_decomposed(ids[k])) return ids[k];
    return NULL;
}

/* Skeletons know only the accents of Latin-1. */
static const char *doubt_normal_form(const Matching *matching) {
    const char *ours = first_decomposed(matching->ids.wanted, matching->subjects->count),
               *theirs = first_decomposed(matching->ids.offered, matching->entries->count);
    if (!ours == !theirs) return "";
    return pd_sprintf(matching->arena,
                      "; only one side has accents as characters of their own (NFD), as in "
                      "'%.80s', and 'uconv -x nfc' mends that",
                      ours ? ours : theirs);
}

/* A subject with no entry, whose ID resembles that of an entry. With `elsewhere`, that entry is in
 * another place. Returns a text that names both, or NULL. */
static const char *find_near_miss(const Matching *matching, bool elsewhere) {
    PdArena *arena = matching->arena;
    const char **wanted = pd_skeletons(arena, matching->ids.wanted, matching->subjects->count),
               **offered = pd_skeletons(arena, matching->ids.offered, matching->entries->count);
    PdTextIndex index = pd_index_texts(arena, offered, matching->entries->count);
    for (int64_t k = 0; !arena->code && k < matching->subjects->count; k++) {
        int64_t alike = matching->ids.entry[k] < 0 ? pd_find_text(&index, wanted[k]) : -1;
        const char *in_place = elsewhere ? offered[position_of(matching, k)] : NULL;
        if (alike >= 0 && !(in_place && strcmp(in_place, wanted[k]) == 0))
            return pd_sprintf(arena, "'%.80s' is not '%.80s'%s", matching->ids.offered[alike],
                              matching->ids.wanted[k],
                              is_decomposed(matching->ids.offered[alike]) !=
                                      is_decomposed(matching->ids.wanted[k])
                                  ? ", as only one has its accents as characters of their own (NFD)"
                                  : "");
    }
    return NULL;
}

static PdMatch with_nothing_in_common(const Matching *matching) {
    PdIds ours = matching->subjects->ids, theirs = matching->entries->ids;
    const char *fact =
        pd_sprintf(matching->arena,
                   "%s, has no ID in common with the %s: %s has '%.80s', and %s has '%.80s'%s",
                   matching->entries->label, matching->subjects->unit, theirs.origin, theirs.iid[0],
                   ours.origin, ours.iid[0], doubt_normal_form(matching));
    const char *near_miss = find_near_miss(matching, have_same_length(matching));
    if (!near_miss) near_miss = pd_find_reordered_parts(matching->arena, ours, theirs);
    if (near_miss)
        pd_refuse(&matching->reading->scope, "%s. IDs are text, so %s; spell them alike", fact,
                  near_miss);
    if (!have_same_length(matching))
        pd_refuse(&matching->reading->scope,
                  "%s; and it has %lld entries for %lld %s. Give both the same IDs", fact,
                  (long long)matching->entries->count, (long long)matching->subjects->count,
                  matching->subjects->unit);
    if (!pd_scope_code(&matching->reading->scope))
        WARN(matching, "%s; they are matched by position", fact);
    return by_position(matching);
}

/* `place` is in the list of `index`, or -1. */
static void refuse_repeat(const Matching *matching, const PdTextIndex *index, int64_t place,
                          const char *origin) {
    if (place >= 0 && index->repeats[place])
        pd_refuse(&matching->reading->scope,
                  "%s, cannot be matched to the %s: the ID '%.80s' is repeated in %s; give each "
                  "its own",
                  matching->entries->label, matching->subjects->unit, index->texts[place], origin);
}

/* Subjects with no entry, whose IID is that of an entry which no other subject has. Returns a text
 * that counts them, or NULL. */
static const char *find_other_families(const Matching *matching) {
    PdIds ours = matching->subjects->ids, theirs = matching->entries->ids;
    if (matching->ids.form != PD_IDS_AS_GIVEN || !ours.fid || !theirs.fid) return NULL;
    PdArena *arena = matching->arena;
    const char **spare = pd_duplicate(arena, theirs.iid, theirs.count, sizeof *spare);
    for (int64_t k = 0; spare && k < ours.count; k++)
        if (matching->ids.entry[k] >= 0) spare[matching->ids.entry[k]] = NULL;
    PdTextIndex index = pd_index_texts(arena, spare, theirs.count);
    int64_t count = 0, first = -1;
    for (int64_t k = 0; k < ours.count && !arena->code; k++) {
        bool is_lacking = matching->ids.entry[k] < 0 && *ours.iid[k];
        int64_t other = is_lacking ? pd_find_text(&index, ours.iid[k]) : -1;
        if (other >= 0 && count++ == 0) first = other;
    }
    if (count == 0) return NULL;
    return pd_sprintf(arena,
                      "has the IIDs of %lld of them under another FID, such as '%.80s'; if "
                      "these are the same samples, correct the FIDs or remove their column",
                      (long long)count, matching->ids.offered[first]);
}

static const char *remark_on_unmatched(const Matching *matching) {
    int64_t lacking = matching->subjects->count - matching->ids.found, first = 0;
    if (lacking == 0) return NULL;
    while (matching->ids.entry[first] >= 0) first++;
    const char *near_miss = find_other_families(matching);
    if (!near_miss) near_miss = find_near_miss(matching, false);
    return pd_sprintf(
        matching->arena, "%s lacks %lld of the %lld IDs, such as '%.80s'%s%s",
        matching->entries->ids.origin, (long long)lacking, (long long)matching->subjects->count,
        matching->ids.wanted[first] ? matching->ids.wanted[first] : "", near_miss ? ", and " : "",
        near_miss ? near_miss : doubt_normal_form(matching));
}

static PdMatch by_id(const Matching *matching) {
    const PdSubjects *subjects = matching->subjects;
    PdTextIndex own = pd_index_texts(matching->arena, matching->ids.wanted, subjects->count);
    /* Entries that no subject needs may repeat. */
    for (int64_t k = 0; k < subjects->count && !pd_scope_code(&matching->reading->scope); k++) {
        refuse_repeat(matching, &matching->ids.index, matching->ids.entry[k],
                      matching->entries->ids.origin);
        if (!subjects->may_lack || matching->ids.entry[k] >= 0)
            refuse_repeat(matching, &own, k, subjects->ids.origin);
    }
    return (PdMatch){matching->ids.entry, matching->entries->ids.origin,
                     remark_on_unmatched(matching)};
}

/* Row numbers are what pandas and R write when given no IDs, but pandas also aligns by them. */
static PdMatch with_row_numbers(const Matching *matching) {
    PdIds ours = matching->subjects->ids, theirs = matching->entries->ids;
    bool positional = have_same_length(matching) && matching->ids.found < matching->subjects->count;
    PdMatch match = positional ? by_position(matching) : by_id(matching);
    if (!pd_scope_code(&matching->reading->scope))
        WARN(matching, "%s, is matched %s, although %s only numbers the rows; check that",
             matching->entries->label, positional ? "by position" : "by ID",
             ours.are_positions ? ours.origin : theirs.origin);
    return match;
}

static void warn_of_form(const Matching *matching) {
    const char *label = matching->entries->label, *ours = matching->subjects->ids.origin,
               *theirs = matching->entries->ids.origin;
    PdIdForm form = matching->ids.form;
    if (form == PD_IDS_WITHOUT_FID)
        WARN(matching, "%s, has other FIDs than the samples, and is matched by IID alone", label);
    else if (form != PD_IDS_AS_GIVEN)
        WARN(matching, "%s, is matched by taking the IDs in %s for FID_IID", label,
             form == PD_OUR_IDS_JOINED ? theirs : ours);
}

static PdMatch choose_match(Matching *matching) {
    PdIds ours = matching->subjects->ids, theirs = matching->entries->ids;
    if (!ours.count || !theirs.count || (ours.are_positions && theirs.are_positions))
        return by_position(matching);
    matching->ids = pd_look_up_ids(matching->arena, ours, theirs);
    if (matching->arena->code) return (PdMatch){0};
    if (matching->ids.found) warn_of_form(matching);
    /* Two lists from one table belong together even if an ID is repeated. */
    if (are_same_list(matching))
        return matching->entries->in_own_file || matching->subjects->ids_are_borrowed
                   ? by_position(matching)
                   : by_id(matching);
    if (matching->ids.found == 0) return with_nothing_in_common(matching);
    return ours.are_positions || theirs.are_positions ? with_row_numbers(matching)
                                                      : by_id(matching);
}

PdMatch pd_match(PdReading *reading, const PdSubjects *subjects, const PdEntries *entries) {
    Matching matching = {reading, &reading->scope.arena, subjects, entries, {0}};
    PdMatch match = pd_scope_code(&reading->scope) ? (PdMatch){0} : choose_match(&matching);
    return pd_scope_code(&reading->scope) ? (PdMatch){0} : match;
}

void pd_borrow_ids(PdSubjects *subjects, PdIds ids) {
    if (ids.count == subjects->count && !ids.are_positions &&
        (!subjects->ids.count || subjects->ids.are_positions))
        subjects->ids = ids, subjects->ids_are_borrowed = true;
}
