#include "io/id_lookup.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/encoding.h"
#include "base/spelling.h"
#include "base/vector.h"

static char *append(char *next, const char *text) {
    return next + pd_write_utf8(next, text, strlen(text));
}

/* In UTF-8. Unless `joint` is 0, each begins with its FID and that. A missing one is `missing`. */
static const char **keys_of(PdArena *arena, PdIds ids, char joint, const char *missing) {
    const char **families = ids.fid ? ids.fid : ids.iid;
    size_t bytes = 0;
    for (int64_t k = 0; k < ids.count; k++)
        bytes += pd_write_utf8(NULL, ids.iid[k], strlen(ids.iid[k])) + 2 +
                 (joint ? pd_write_utf8(NULL, families[k], strlen(families[k])) : 0);
    const char **keys = pd_allocate(arena, ids.count, sizeof *keys);
    char *next = pd_allocate(arena, (int64_t)bytes, 1);
    if (arena->code) return NULL;
    for (int64_t k = 0; k < ids.count; k++) {
        keys[k] = *ids.iid[k] ? next : missing;
        if (joint) next = append(next, families[k]), *next++ = joint;
        next = append(next, ids.iid[k]) + 1;
    }
    return keys;
}

PdIds pd_joined_ids(PdArena *arena, PdIds ids) {
    const char **keys = keys_of(arena, ids, '_', "");
    return keys ? (PdIds){ids.count, keys, NULL, ids.origin, false} : (PdIds){0};
}

static PdIdLookup look_up(PdArena *arena, PdIds ours, PdIds theirs, PdIdForm form) {
    /* PLINK allows a blank in neither FID nor IID. */
    char joint = form == PD_IDS_AS_GIVEN && ours.fid && theirs.fid ? ' ' : '\0';
    PdIdLookup lookup = {
        .form = form,
        .wanted = keys_of(arena, ours, (char)(form == PD_OUR_IDS_JOINED ? '_' : joint), NULL),
        .offered = keys_of(arena, theirs, (char)(form == PD_THEIR_IDS_JOINED ? '_' : joint), NULL),
        .entry = pd_allocate_integers(arena, ours.count)};
    if (arena->code) return lookup;
    lookup.index = pd_index_texts(arena, lookup.offered, theirs.count);
    for (int64_t k = 0; k < ours.count; k++) {
        lookup.entry[k] = pd_find_text(&lookup.index, lookup.wanted[k]);
        lookup.found += lookup.entry[k] >= 0;
    }
    return lookup;
}

PdIdLookup pd_look_up_iids(PdArena *arena, PdIds ours, PdIds theirs) {
    return look_up(arena, ours, theirs, PD_IDS_WITHOUT_FID);
}

/* Where there are no families, people fill the column with 0 or with the IID. */
static bool has_families(PdIds ids) {
    for (int64_t k = 0; k < ids.count; k++)
        if (strcmp(ids.fid[k], "0") != 0 && !pd_is_same_text(ids.fid[k], ids.iid[k])) return true;
    return false;
}

/* The same IID in another family is another person, unless the FIDs as a whole tell nothing. */
static PdIdLookup doubt_families(PdArena *arena, PdIds ours, PdIds theirs, PdIdLookup pairs) {
    if (pairs.found > 0 && has_families(ours) && has_families(theirs)) return pairs;
    PdIdLookup alone = pd_look_up_iids(arena, ours, theirs);
    if (pairs.found == 0 || arena->code) return alone;
    for (int64_t k = 0; k < ours.count; k++)
        if (alone.entry[k] >= 0 && alone.index.repeats[alone.entry[k]]) return pairs;
    return alone.found >= 2 * pairs.found && pd_are_distinct(arena, ours.iid, ours.count) ? alone
                                                                                          : pairs;
}

PdIdLookup pd_look_up_ids(PdArena *arena, PdIds ours, PdIds theirs) {
    PdIdLookup best = look_up(arena, ours, theirs, PD_IDS_AS_GIVEN);
    if (best.found < ours.count && ours.fid && theirs.fid)
        best = doubt_families(arena, ours, theirs, best);
    if (ours.are_positions || theirs.are_positions) return best;
    int64_t half = pd_min(ours.count, theirs.count) / 2;
    for (PdIdForm form = PD_OUR_IDS_JOINED; form <= PD_THEIR_IDS_JOINED && best.found <= half;
         form++) {
        /* That a side with no FIDs would have doubled its IIDs is a guess, which must prove itself.
         */
        bool has_fid = (form == PD_OUR_IDS_JOINED ? ours : theirs).fid;
        PdIdLookup joined = look_up(arena, ours, theirs, form);
        if (joined.found > (has_fid ? best.found : half)) best = joined;
    }
    if (arena->code) best.found = 0;
    return best;
}

PdIdLookup pd_look_up_listed(PdArena *arena, PdIds ours, PdIds theirs) {
    return ours.fid && theirs.fid && has_families(ours) && has_families(theirs)
               ? look_up(arena, ours, theirs, PD_IDS_AS_GIVEN)
               : pd_look_up_ids(arena, ours, theirs);
}

enum { LONGEST_ID = 255 };

typedef enum { MARK, DIGIT, LETTER } Character;

static Character kind_of(char c) {
    if (c >= '0' && c <= '9') return DIGIT;
    return (c & 0x80) || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') ? LETTER : MARK;
}

/* Letters and digits alone, in one case and with no zeros at the start. NULL if there are none. */
static const char *squeeze(const char *text, size_t length, char out[LONGEST_ID + 1]) {
    char *end = out;
    for (size_t k = 0; k < length && length <= LONGEST_ID; k++) {
        if (kind_of(text[k]) == MARK) continue;
        if (end == out + 1 && *out == '0') end--;
        *end++ = (char)(text[k] & 0x80 ? text[k] : text[k] | 0x20);
    }
    *end = '\0';
    return *out ? out : NULL;
}

/* A search for whole IDs of one list in the longer ones of another. */
typedef struct {
    PdTextIndex wholes;
    bool *is_found;
    int64_t found;
    int64_t row, elsewhere; /* of the longer ID in hand, and of a whole in it; else -1 */
    bool is_in_place;
} PartSearch;

static void try_part(PartSearch *search, const char *part, size_t length) {
    char squeezed[LONGEST_ID + 1];
    int64_t place = pd_find_text(&search->wholes, squeeze(part, length, squeezed));
    if (place < 0 || search->wholes.repeats[place]) return;
    search->found += !search->is_found[place];
    search->is_found[place] = true;
    search->is_in_place |= place == search->row;
    search->elsewhere = place;
}

/* The ID itself, and its starts and ends wherever letters, digits and marks meet. */
static void try_parts(PartSearch *search, const char *id) {
    size_t length = strlen(id);
    for (size_t cut = 1; cut < length && length <= LONGEST_ID; cut++) {
        if (kind_of(id[cut - 1]) == kind_of(id[cut])) continue;
        try_part(search, id, cut);
        try_part(search, id + cut, length - cut);
    }
    try_part(search, id, length);
}

static bool counts_upwards(const char *const *ids, int64_t count) {
    for (int64_t k = 0; k < count; k++)
        if (!ids[k] || !pd_is_whole_number(ids[k]) ||
            (k > 0 && strtod(ids[k], NULL) != strtod(ids[k - 1], NULL) + 1))
            return false;
    return true;
}

static const char *find_parts(PdArena *arena, PdIds longer, PdIds shorter, char joint) {
    if (shorter.are_positions || (joint && !shorter.fid)) return NULL;
    const char **wholes = keys_of(arena, shorter, joint, NULL),
               **squeezed = pd_allocate(arena, shorter.count, sizeof *squeezed);
    PdTextPool pool = {.arena = arena};
    for (int64_t k = 0; k < shorter.count && !arena->code; k++) {
        char text[LONGEST_ID + 1];
        if (wholes[k] && squeeze(wholes[k], strlen(wholes[k]), text))
            squeezed[k] = pd_pool_text(&pool, text);
    }
    PartSearch search = {.wholes = pd_index_texts(arena, squeezed, shorter.count),
                         .is_found = pd_allocate(arena, shorter.count, sizeof(bool))};
    const char *example = NULL;
    for (int64_t k = 0; k < longer.count && !arena->code; k++) {
        search.row = k, search.elsewhere = -1, search.is_in_place = false;
        if (longer.fid) try_part(&search, longer.fid[k], strlen(longer.fid[k]));
        try_parts(&search, longer.iid[k]);
        if (!example && search.elsewhere >= 0 && !search.is_in_place)
            example =
                pd_sprintf(arena, "'%.80s' is not '%.80s%s%.80s'", wholes[search.elsewhere],
                           longer.fid ? longer.fid[k] : "", longer.fid ? " " : "", longer.iid[k]);
    }
    if (arena->code) return NULL;
    /* A mere numbering of the rows agrees by chance with most of the numbers in other IDs. */
    int64_t needed = counts_upwards(wholes, shorter.count) ? shorter.count : shorter.count / 10 + 2;
    return search.found >= needed ? example : NULL;
}

const char *pd_find_reordered_parts(PdArena *arena, PdIds ours, PdIds theirs) {
    const char *example = find_parts(arena, ours, theirs, '\0');
    if (!example) example = find_parts(arena, theirs, ours, '\0');
    if (!example) example = find_parts(arena, ours, theirs, ' ');
    return example ? example : find_parts(arena, theirs, ours, ' ');
}
