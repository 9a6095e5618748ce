#include "io/match.h"

#include <string.h>

#include "base/encoding.h"
#include "base/monitor.h"
#include "base/spelling.h"
#include "base/text_index.h"

typedef struct {
    PdReading *reading;
    PdArena *arena;
    const PdSubjects *subjects;
    const PdEntries *entries;

    /* The IDs as they are compared; NULL for a missing one. */
    const char **wanted, **offered;
    PdTextIndex index; /* of those offered */
    int64_t *entry, found;
} Matching;

#define WARN(matching, ...)                                                                        \
    pd_warn((matching)->reading->options, &(matching)->reading->problem->comm, __VA_ARGS__)

/* FID and IID are joined by a blank, which PLINK allows in neither. */
static const char **keys_of(PdArena *arena, PdIds ids, bool with_family) {
    int64_t bytes = 0;
    for (int64_t k = 0; with_family && k < ids.count; k++)
        bytes += (int64_t)(strlen(ids.fid[k]) + strlen(ids.iid[k])) + 2;
    const char **keys = pd_take(arena, ids.count, sizeof *keys);
    char *next = pd_take(arena, bytes, 1);
    for (int64_t k = 0; next && k < ids.count; k++) {
        if (!*ids.iid[k]) continue;
        keys[k] = with_family ? next : ids.iid[k];
        if (with_family) next = stpcpy(stpcpy(stpcpy(next, ids.fid[k]), " "), ids.iid[k]) + 1;
    }
    return keys;
}

static void look_up(Matching *matching, bool with_family) {
    matching->wanted = keys_of(matching->arena, matching->subjects->ids, with_family);
    matching->offered = keys_of(matching->arena, matching->entries->ids, with_family);
    matching->index = pd_index_texts(matching->arena, matching->offered, matching->entries->count);
    matching->found = 0;
    for (int64_t k = 0; !matching->arena->code && k < matching->subjects->count; k++) {
        matching->entry[k] = pd_find_text(&matching->index, matching->wanted[k]);
        matching->found += matching->entry[k] >= 0;
    }
}

static bool have_same_length(const Matching *matching) {
    return matching->subjects->count == matching->entries->count;
}

static bool are_same_list(const Matching *matching) {
    for (int64_t k = 0; have_same_length(matching) && k < matching->subjects->count; k++) {
        const char *wanted = matching->wanted[k], *offered = matching->offered[k];
        if (!pd_is_same_text(wanted ? wanted : "", offered ? offered : "")) return false;
    }
    return have_same_length(matching);
}

void pd_require_same_length(PdScope *scope, const PdSubjects *subjects, const PdEntries *entries) {
    if (entries->count != subjects->count)
        pd_refuse(
            scope, "%s, has %lld entries, but there are %lld %s; give one for each%s",
            entries->label, (long long)entries->count, (long long)subjects->count, subjects->unit,
            entries->ids.count || subjects->ids.count ? ", or give both sides IDs to be matched by"
                                                      : "");
}

static PdMatch by_position(const Matching *matching) {
    pd_require_same_length(&matching->reading->scope, matching->subjects, matching->entries);
    for (int64_t k = 0; k < matching->subjects->count; k++) matching->entry[k] = k;
    return (PdMatch){matching->entry, NULL, NULL};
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
    const char *ours = first_decomposed(matching->wanted, matching->subjects->count),
               *theirs = first_decomposed(matching->offered, matching->entries->count);
    if (!ours == !theirs) return "";
    return pd_take_format(matching->arena,
                          "; only one side has accents as characters of their own (NFD), as in "
                          "'%.80s', and 'uconv -x nfc' mends that",
                          ours ? ours : theirs);
}

/* A subject with no entry, whose ID resembles that of an entry. With `elsewhere`, that entry is in
 * another place. Returns a text that names both, or NULL. */
static const char *find_near_miss(const Matching *matching, bool elsewhere) {
    PdArena *arena = matching->arena;
    const char **wanted = pd_skeletons(arena, matching->wanted, matching->subjects->count),
               **offered = pd_skeletons(arena, matching->offered, matching->entries->count);
    PdTextIndex index = pd_index_texts(arena, offered, matching->entries->count);
    for (int64_t k = 0; !arena->code && k < matching->subjects->count; k++) {
        int64_t alike = matching->entry[k] < 0 ? pd_find_text(&index, wanted[k]) : -1;
        if (alike >= 0 && !(elsewhere && offered[k] && strcmp(offered[k], wanted[k]) == 0))
            return pd_take_format(
                arena, "'%.80s' is not '%.80s'%s", matching->offered[alike], matching->wanted[k],
                is_decomposed(matching->offered[alike]) != is_decomposed(matching->wanted[k])
                    ? ", as only one has its accents as characters of their own (NFD)"
                    : "");
    }
    return NULL;
}

static PdMatch with_nothing_in_common(const Matching *matching) {
    PdIds ours = matching->subjects->ids, theirs = matching->entries->ids;
    const char *fact =
        pd_take_format(matching->arena,
                       "%s, has no ID in common with the %s: %s has '%.80s', and %s has '%.80s'%s",
                       matching->entries->label, matching->subjects->unit, theirs.origin,
                       theirs.iid[0], ours.origin, ours.iid[0], doubt_normal_form(matching));
    const char *near_miss = find_near_miss(matching, have_same_length(matching));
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

static void refuse_repeats(const Matching *matching, const PdTextIndex *index, PdIds ids) {
    for (int64_t k = 0; index->slots && k < ids.count; k++)
        if (index->repeats[k]) {
            pd_refuse(&matching->reading->scope,
                      "%s, cannot be matched to the %s: the ID '%.80s' is repeated in %s; give "
                      "each its own",
                      matching->entries->label, matching->subjects->unit, index->texts[k],
                      ids.origin);
            return;
        }
}

static const char *remark_on_unmatched(const Matching *matching) {
    int64_t lacking = matching->subjects->count - matching->found, first = 0;
    if (lacking == 0) return NULL;
    while (matching->entry[first] >= 0) first++;
    const char *near_miss = find_near_miss(matching, false);
    return pd_take_format(
        matching->arena, "%s lacks %lld of the %lld IDs, such as '%.80s'%s%s",
        matching->entries->ids.origin, (long long)lacking, (long long)matching->subjects->count,
        matching->wanted[first] ? matching->wanted[first] : "", near_miss ? ", and " : "",
        near_miss ? near_miss : doubt_normal_form(matching));
}

static PdMatch by_id(const Matching *matching) {
    const PdSubjects *subjects = matching->subjects;
    PdTextIndex own = pd_index_texts(matching->arena, matching->wanted, subjects->count);
    refuse_repeats(matching, &matching->index, matching->entries->ids);
    refuse_repeats(matching, &own, subjects->ids);
    return (PdMatch){matching->entry, matching->entries->ids.origin, remark_on_unmatched(matching)};
}

/* Row numbers are what pandas and R write when given no IDs, but pandas also aligns by them. */
static PdMatch with_row_numbers(const Matching *matching) {
    PdIds ours = matching->subjects->ids, theirs = matching->entries->ids;
    bool positional = have_same_length(matching) && matching->found < matching->subjects->count;
    PdMatch match = positional ? by_position(matching) : by_id(matching);
    if (!pd_scope_code(&matching->reading->scope))
        WARN(matching, "%s, is matched %s, although %s only numbers the rows; check that",
             matching->entries->label, positional ? "by position" : "by ID",
             ours.are_positions ? ours.origin : theirs.origin);
    return match;
}

static PdMatch choose_match(Matching *matching) {
    PdIds ours = matching->subjects->ids, theirs = matching->entries->ids;
    if (!ours.count || !theirs.count || (ours.are_positions && theirs.are_positions))
        return by_position(matching);
    bool with_family = ours.fid && theirs.fid;
    look_up(matching, with_family);
    if (with_family && matching->found == 0) {
        look_up(matching, false);
        if (matching->found)
            WARN(matching, "%s, has other FIDs than the samples, and is matched by IID alone",
                 matching->entries->label);
    }
    if (matching->arena->code) return (PdMatch){0};
    /* Two lists from one table belong together even if an ID is repeated. */
    if (are_same_list(matching))
        return matching->entries->in_own_file || matching->subjects->ids_are_borrowed
                   ? by_position(matching)
                   : by_id(matching);
    if (matching->found == 0) return with_nothing_in_common(matching);
    return ours.are_positions || theirs.are_positions ? with_row_numbers(matching)
                                                      : by_id(matching);
}

PdMatch pd_match(PdReading *reading, const PdSubjects *subjects, const PdEntries *entries) {
    PdArena *arena = &reading->scope.arena;
    Matching matching = {reading, arena, subjects, entries,
                         .entry = pd_take_integers(arena, subjects->count)};
    PdMatch match = pd_scope_code(&reading->scope) ? (PdMatch){0} : choose_match(&matching);
    return pd_scope_code(&reading->scope) ? (PdMatch){0} : match;
}
