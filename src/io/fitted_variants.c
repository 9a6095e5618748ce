#include "io/fitted_variants.h"

#include <string.h>

#include "base/encoding.h"
#include "base/error.h"
#include "base/text_index.h"

enum { NAME, ALLELE, OTHER_ALLELE, CHROMOSOME, TEXT_COUNT };
static const char *const text_keys[TEXT_COUNT] = {"_names", "_alleles", "_other_alleles",
                                                  "_chromosomes"};
static const char position_key[] = "_positions", repeat_key[] = "_id_repeats",
                  twin_key[] = "_twins";

/* The second holds all columns of the first. */
static const char *const lists[] = {"support", "path/support"};
enum { LIST_COUNT = sizeof lists / sizeof *lists };

static const char **text_of(PdVariant *variant, int field) {
    const char **texts[TEXT_COUNT] = {&variant->id, &variant->allele, &variant->other_allele,
                                      &variant->chromosome};
    return texts[field];
}

typedef struct {
    PdTextPool pool;
    PdVariant *next;
} Collection;

static void collect(void *context, int64_t column, const PdVariant *variant) {
    (void)column;
    Collection *collection = context;
    PdVariant *copy = collection->next++;
    *copy = *variant;
    for (int field = 0; field < TEXT_COUNT; field++)
        *text_of(copy, field) = pd_pool_text(&collection->pool, *text_of(copy, field));
}

static pardal_code read_variants(const PdSource *source, PdArena *arena, const PdSupport *support,
                                 PdVariant **variants) {
    *variants = pd_allocate(arena, support->count, sizeof **variants);
    if (!*variants) return arena->code;
    pardal_code code = source->kind->visit_variants(
        source, (PdSelection){0, support->count, support->columns},
        (PdVariantVisitor){collect, &(Collection){{.arena = arena}, *variants}});
    return code ? code : arena->code;
}

typedef struct {
    const PdSupport *support;
    PdFittedVariants fitted;
    PdTextIndex ids;
    int64_t *bearers; /* of an ID, kept with its first place */
    const PdKeyed *positions;
} Census;

static bool has_alleles(const PdVariant *variant, const char *allele, const char *other_allele) {
    return strcmp(variant->allele, allele) == 0 && strcmp(variant->other_allele, other_allele) == 0;
}

static unsigned twin_of(const PdVariant *own, const PdVariant *other) {
    bool is_duplicate = has_alleles(other, own->allele, own->other_allele);
    if (!(is_duplicate || has_alleles(other, own->other_allele, own->allele)) ||
        !pd_is_same_position(own, other))
        return 0;
    if (pd_is_other_chromosome_code(own, other)) return PD_ON_OTHER_CODE;
    if (pd_has_id(other)) return is_duplicate ? PD_DUPLICATED : PD_MIRRORED;
    return is_duplicate ? PD_DUPLICATED_WITHOUT_ID : PD_MIRRORED_WITHOUT_ID;
}

static void count_in_census(void *context, int64_t column, const PdVariant *variant) {
    Census *census = context;
    int64_t first = pd_find_text(&census->ids, variant->id);
    if (first >= 0) census->bearers[first]++;
    if (variant->position <= 0) return;
    for (const PdKeyed *at =
             pd_first_at(census->positions, census->support->count, variant->position);
         at->key == variant->position; at++)
        if (census->support->columns[at->place] != column)
            census->fitted.twins[at->place] |=
                twin_of(&census->fitted.variants[at->place], variant);
}

static pardal_code find_repeats(const PdSource *source, PdArena *arena, const PdSupport *support,
                                PdFittedVariants *fitted) {
    int64_t count = support->count;
    const char **ids = pd_allocate(arena, count, sizeof *ids);
    fitted->id_repeats = pd_allocate(arena, count, sizeof *fitted->id_repeats);
    fitted->twins = pd_allocate(arena, count, sizeof *fitted->twins);
    if (arena->code) return arena->code;
    for (int64_t k = 0; k < count; k++) ids[k] = fitted->variants[k].id;
    Census census = {support, *fitted, pd_index_texts(arena, ids, count),
                     pd_allocate_integers(arena, count),
                     pd_index_positions(arena, fitted->variants, count)};
    if (arena->code) return arena->code;
    pardal_code code = source->kind->visit_variants(source, (PdSelection){0, source->n, NULL},
                                                    (PdVariantVisitor){count_in_census, &census});
    for (int64_t k = 0; k < count; k++)
        fitted->id_repeats[k] = census.bearers[pd_find_text(&census.ids, ids[k])] > 1;
    return code;
}

static const char *key_of(PdArena *arena, const char *list, const char *suffix) {
    return pd_sprintf(arena, "%s%s", list, suffix);
}

static void put_list(PdArena *arena, const char *list, const PdSupport *all,
                     PdFittedVariants fitted, PdRecord *fit) {
    int64_t count = 0;
    const int64_t *columns = pd_get_values(fit, list, PD_INTEGER, &count);
    const char **texts = pd_allocate(arena, count, sizeof *texts);
    if (!columns || !texts) return;
    for (int field = 0; field < TEXT_COUNT; field++) {
        for (int64_t k = 0; k < count; k++)
            texts[k] = *text_of(&fitted.variants[pd_support_place(all, columns[k])], field);
        pd_put_texts(fit, key_of(arena, list, text_keys[field]), texts, count);
    }
    int64_t *positions = pd_put_integers(fit, key_of(arena, list, position_key), NULL, count),
            *repeats = pd_put_integers(fit, key_of(arena, list, repeat_key), NULL, count),
            *twins = pd_put_integers(fit, key_of(arena, list, twin_key), NULL, count);
    for (int64_t k = 0; positions && repeats && twins && k < count; k++) {
        int64_t place = pd_support_place(all, columns[k]);
        positions[k] = fitted.variants[place].position;
        repeats[k] = fitted.id_repeats[place];
        twins[k] = fitted.twins[place];
    }
}

pardal_code pd_put_variants(const PdSource *source, PdRecord *fit) {
    PdArena arena = {0};
    PdSupport all = {0};
    PdFittedVariants fitted = {0};
    all.columns = pd_get_values(fit, lists[pd_get(fit, lists[1]) != NULL], PD_INTEGER, &all.count);
    pardal_code code = read_variants(source, &arena, &all, &fitted.variants);
    if (!code) code = find_repeats(source, &arena, &all, &fitted);
    for (int k = 0; k < LIST_COUNT && !code; k++) put_list(&arena, lists[k], &all, fitted, fit);
    if (!code) code = arena.code;
    pd_arena_free(&arena);
    return code;
}

/* NULL unless it has `count` values. */
static const void *values_of(const PdRecord *fit, const char *key, PdKind kind, int64_t count) {
    int64_t own = 0;
    const void *values = pd_get_values(fit, key, kind, &own);
    return own == count ? values : NULL;
}

static void take_list(PdArena *arena, const char *list, const PdSupport *support,
                      PdFittedVariants fitted) {
    const PdRecord *fit = support->fit;
    int64_t count = 0;
    const int64_t *columns = pd_get_values(fit, list, PD_INTEGER, &count),
                  *positions = values_of(fit, key_of(arena, list, position_key), PD_INTEGER, count),
                  *repeats = values_of(fit, key_of(arena, list, repeat_key), PD_INTEGER, count),
                  *twins = values_of(fit, key_of(arena, list, twin_key), PD_INTEGER, count);
    const char *const *texts[TEXT_COUNT];
    for (int field = 0; field < TEXT_COUNT; field++) {
        texts[field] = values_of(fit, key_of(arena, list, text_keys[field]), PD_TEXT, count);
        if (!texts[field]) return;
    }
    for (int64_t k = 0; positions && repeats && k < count; k++) {
        int64_t place = pd_support_place(support, columns[k]);
        if (place < 0) continue;
        for (int field = 0; field < TEXT_COUNT; field++)
            *text_of(&fitted.variants[place], field) = texts[field][k];
        fitted.variants[place].position = positions[k];
        fitted.id_repeats[place] = repeats[k];
        if (twins) fitted.twins[place] = (uint8_t)twins[k]; /* older results have none */
    }
}

PdFittedVariants pd_fitted_variants(PdArena *arena, const PdSupport *support) {
    PdFittedVariants fitted = {pd_allocate(arena, support->count, sizeof *fitted.variants),
                               pd_allocate(arena, support->count, sizeof *fitted.id_repeats),
                               pd_allocate(arena, support->count, sizeof *fitted.twins)};
    if (arena->code || !pd_get(support->fit, "support_alleles")) return (PdFittedVariants){0};
    for (int k = 0; k < LIST_COUNT; k++) take_list(arena, lists[k], support, fitted);
    for (int64_t k = 0; k < support->count; k++)
        if (!fitted.variants[k].id) return (PdFittedVariants){0};
    return fitted;
}

static const char *describe(PdArena *arena, const PdVariant *variant) {
    return pd_sprintf(arena, "%.80s at %.80s:%lld, counting %.80s against %.80s", variant->id,
                      variant->chromosome, (long long)variant->position, variant->allele,
                      variant->other_allele);
}

static bool are_same(PdVariant a, PdVariant b) {
    for (int field = 0; field < TEXT_COUNT; field++)
        if (!pd_is_same_text(*text_of(&a, field), *text_of(&b, field))) return false;
    return a.position == b.position;
}

static pardal_code compare(const PdSource *source, PdArena *arena, const PdSupport *support) {
    const PdVariant *fitted = pd_fitted_variants(arena, support).variants;
    if (!fitted) return arena->code;
    PdVariant *own = NULL;
    pardal_code code = read_variants(source, arena, support, &own);
    for (int64_t k = 0; !code && k < support->count; k++)
        if (!are_same(own[k], fitted[k]))
            code = pd_fail(PARDAL_ERROR_INPUT,
                           "the result was fitted on other data: its column %lld is %s, but in %s "
                           "it is %s; give the files that it came from",
                           (long long)support->columns[k], describe(arena, &fitted[k]),
                           source->path, describe(arena, &own[k]));
    return code;
}

pardal_code pd_check_variants(PdProblem *problem, const PdRecord *fit) {
    /* Another number of columns has its own message. */
    if (!pd_has_variants(problem) || pd_get_number(fit, "n") != (double)problem->source->n)
        return PARDAL_OK;
    PdArena arena = {0};
    PdSupport support;
    PdComm *comm = &problem->comm;
    pardal_code code = pd_list_support(comm, &arena, fit, &support);
    if (!code)
        code = pd_agree(comm,
                        comm->rank == 0 ? compare(problem->source, &arena, &support) : PARDAL_OK);
    pd_arena_free(&arena);
    return code;
}
