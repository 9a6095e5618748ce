/* Rank 0 alone reads the companions and checks the filesets. The others learn their names and
 * sizes. */
#include "io/genotypes/opening.h"

#include <limits.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/monitor.h"
#include "base/spelling.h"
#include "io/genotypes/bed.h"
#include "io/genotypes/bgen_records.h"
#include "io/genotypes/bim.h"
#include "io/genotypes/pgen_index.h"
#include "io/genotypes/phenotype.h"
#include "io/genotypes/reading.h"
#include "io/genotypes/samples.h"

typedef struct {
    int64_t n, filesets, fullest;
    bool has_phenotype, has_dosages;
} Sizes;

typedef struct {
    PdArena arena;
    const char *path;
    PdComm *comm;
    const PdOptions *options;
    PdFilesets list;
    PdSampleFile samples; /* of the fullest fileset */
    const char *target;   /* its phenotype, as DATA; "" if it has no such column */
    bool phenotypes_differ;
    Sizes sizes;
} Opening;

static pardal_code tell_format(PdFileset *set) {
    set->format = PD_BGEN;
    pardal_code code = pd_ends_with(set->genotypes, ".bgen")
                           ? PARDAL_OK
                           : pd_tell_plink_format(set->genotypes, &set->format);
    const char *lacking = access(set->variants, F_OK)  ? set->variants
                          : access(set->samples, F_OK) ? set->samples
                                                       : NULL;
    if (code || !lacking) return code;
    static const char *const companions[] = {
        [PD_BED] = ".bim and its .fam", [PD_PGEN] = ".pvar and its .psam", [PD_BGEN] = ".sample"};
    return pd_fail(PARDAL_ERROR_INPUT,
                   "%s is missing; %s needs its %s beside it, under the same name", lacking,
                   set->genotypes, companions[set->format]);
}

static bool phenotypes_differ(const PdSampleFile *all, const PdSampleFile *own,
                              const int64_t *rows) {
    for (int64_t i = 0; i < own->ids.count && all->phenotype >= 0 && own->phenotype >= 0; i++)
        if (strcmp(pd_cell(&own->table.cells, i, own->phenotype),
                   pd_cell(&all->table.cells, rows ? rows[i] : i, all->phenotype)) != 0)
            return true;
    return false;
}

/* Leaves a fileset that has more samples than the fullest unplaced. */
static pardal_code place_samples(Opening *opening, PdFileset *set) {
    PdArena scratch = {0};
    PdSampleFile own;
    pardal_code code = pd_read_sample_file(&scratch, set, &own);
    set->m = own.ids.count;
    if (!code && set->m <= opening->samples.ids.count) {
        code = pd_place_samples(&opening->arena, own.ids, opening->samples.ids, &set->rows);
        if (!code)
            opening->phenotypes_differ |= phenotypes_differ(&opening->samples, &own, set->rows);
    }
    pd_arena_free(&scratch);
    return code;
}

/* The problem has the samples of the first fileset that has the most. That is nearly always the
 * first of all, so this starts with it, and starts again if it meets a fuller one. */
static pardal_code match_samples(Opening *opening) {
    const PdFilesets *list = &opening->list;
    PdFileset *fullest = NULL, *next = list->sets;
    pardal_code code = PARDAL_OK;
    while (next != fullest && !code) {
        fullest = next;
        code = pd_read_sample_file(&opening->arena, fullest, &opening->samples);
        fullest->m = opening->samples.ids.count, fullest->rows = NULL;
        opening->phenotypes_differ = false;
        pardal_code stranger = PARDAL_OK; /* who may be in a fuller one */
        char message[PD_MESSAGE_BYTES] = "";
        for (PdFileset *set = list->sets; set < list->sets + list->count && !code; set++) {
            pardal_code own = set == fullest ? PARDAL_OK : place_samples(opening, set);
            if (own && !stranger) stranger = own, memcpy(message, pd_message(), sizeof message);
            if (set->m > next->m) next = set;
        }
        if (!code && stranger && next == fullest) code = pd_fail(stranger, "%s", message);
    }
    opening->sizes.fullest = fullest - list->sets;
    return code;
}

static pardal_code check_bed(Opening *opening, const PdFileset *set) {
    PdBed bed;
    pardal_code code = pd_bed_open(&bed, set);
    const char *doubt = code ? NULL : pd_bed_doubt_samples(&opening->arena, &bed);
    if (doubt) pd_warn(opening->options, opening->comm, "%s", doubt);
    pd_bed_close(&bed);
    return code;
}

/* Counts the variants, and checks that the file of genotypes holds as many. */
static pardal_code check_variants(Opening *opening, PdFileset *set) {
    PdVariantWalk walk = {.wanted = {0, INT64_MAX, NULL}};
    pardal_code code = set->format == PD_BGEN
                           ? PARDAL_OK
                           : pd_bim_walk(set->variants, &walk, &set->variants_checksum);
    set->first = opening->sizes.n, set->count = walk.column;
    set->has_dosages = set->format == PD_BGEN;
    if (code || set->format == PD_BED) return code ? code : check_bed(opening, set);
    PdDecoder decoder;
    code = pd_decoder_open(&decoder, set);
    if (!code)
        code = set->format == PD_BGEN ? pd_bgen_check(&decoder, &opening->arena, set)
                                      : pd_pgen_check(&decoder, &set->has_dosages);
    return pd_decoder_close(&decoder, code);
}

static pardal_code refuse_repeats(Opening *opening) {
    const PdFilesets *list = &opening->list;
    struct stat *files = pd_allocate(&opening->arena, list->count, sizeof *files);
    for (int64_t k = 0; files && k < list->count; k++) {
        if (stat(list->sets[k].genotypes, &files[k]) != 0)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "%s names %s, which is missing; give one fileset on each line, "
                           "relative to the list's own folder",
                           opening->path, list->sets[k].genotypes);
        for (int64_t earlier = 0; earlier < k; earlier++)
            if (pd_is_one_file(&files[earlier], &files[k]))
                return pd_fail(PARDAL_ERROR_INPUT, "%s names %s twice; remove one of the lines",
                               opening->path, list->sets[k].genotypes);
    }
    return opening->arena.code;
}

static void warn_of_doubts(const Opening *opening) {
    const PdOptions *options = opening->options;
    const PdFilesets *list = &opening->list;
    PdIds all = opening->samples.ids;
    const char *idle = options->matrix   ? "matrix"
                       : options->layout ? "layout"
                       : options->names  ? "names"
                                         : NULL;
    if (idle) pd_warn(options, opening->comm, "--%s has no effect on PLINK or BGEN files", idle);
    if (opening->phenotypes_differ && !options->target)
        pd_warn(options, opening->comm,
                "the filesets have different phenotypes; that of %s is the target", all.origin);
    const PdFileset *first = NULL;
    long long count = 0;
    for (const PdFileset *set = list->sets; set < list->sets + list->count; set++)
        if (set->rows && count++ == 0) first = set;
    if (first)
        pd_warn(options, opening->comm,
                "%lld fileset(s) have fewer samples than %s, or another order, and are matched to "
                "it by ID: %s has "
                "%lld of the %lld. A sample that a fileset lacks has missing calls there",
                count, all.origin, first->samples, (long long)first->m, (long long)all.count);
}

static void find_target(Opening *opening) {
    const PdTable *table = &opening->samples.table;
    int64_t column = opening->samples.phenotype;
    opening->sizes.has_phenotype = column >= 0 && pd_has_phenotype(table, column);
    opening->target =
        table->is_fam ? pd_sprintf(&opening->arena, "%s:%d", table->path, PD_FAM_PHENOTYPE + 1)
        : column >= 0 ? pd_sprintf(&opening->arena, "%s:%s", table->path, table->headings[column])
                      : "";
}

static pardal_code check_filesets(Opening *opening) {
    PdFilesets *list = &opening->list;
    Sizes *sizes = &opening->sizes;
    pardal_code code = pd_list_filesets(&opening->arena, opening->path, list);
    if (!code) code = refuse_repeats(opening);
    for (int64_t k = 0; !code && k < list->count; k++) code = tell_format(&list->sets[k]);
    if (!code) code = match_samples(opening);
    for (int64_t k = 0; !code && k < list->count; k++) {
        code = check_variants(opening, &list->sets[k]);
        sizes->n += list->sets[k].count;
        sizes->has_dosages |= list->sets[k].has_dosages;
    }
    if (code) return code;
    if (sizes->n == 0)
        return pd_fail(PARDAL_ERROR_INPUT, "%s has no variants; check the filters that made it",
                       opening->path);
    warn_of_doubts(opening);
    find_target(opening);
    sizes->filesets = list->count;
    return PARDAL_OK;
}

/* What the filesets point to, end to end. With no `bytes` it is only measured. */
typedef struct {
    char *bytes;
    size_t used;
    bool is_sender;
} Parcel;

static const void *pack_numbers(Parcel *parcel, const int64_t *numbers, int64_t count) {
    char *place = parcel->bytes && count ? parcel->bytes + parcel->used : NULL;
    if (place && parcel->is_sender) memcpy(place, numbers, (size_t)count * sizeof *numbers);
    parcel->used += (size_t)count * sizeof *numbers;
    return parcel->bytes ? (const void *)place : numbers;
}

static const char *pack_text(Parcel *parcel, const char *text) {
    char *place = parcel->bytes ? parcel->bytes + parcel->used : NULL;
    if (place && parcel->is_sender) memcpy(place, text, strlen(text) + 1);
    parcel->used += strlen(place ? place : text) + 1;
    return place ? place : text;
}

/* Points the list, and the target, into the parcel. */
static void pack(Parcel *parcel, PdFilesets list, const char **target) {
    for (PdFileset *set = list.sets; set < list.sets + list.count; set++) {
        set->rows = pack_numbers(parcel, set->rows, set->rows ? set->m : 0);
        set->landmarks = pack_numbers(parcel, set->landmarks, pd_landmark_count(set));
    }
    for (PdFileset *set = list.sets; set < list.sets + list.count; set++) {
        set->genotypes = pack_text(parcel, set->genotypes);
        set->variants = pack_text(parcel, set->variants);
        set->samples = pack_text(parcel, set->samples);
    }
    *target = pack_text(parcel, *target);
}

static pardal_code share_filesets(Opening *opening, PdArena *arena, PdFilesets *list) {
    PdComm *comm = opening->comm;
    Parcel measured = {0};
    if (comm->rank == 0) pack(&measured, opening->list, &opening->target);
    pd_broadcast(comm, &measured.used, sizeof measured.used);
    int64_t count = opening->sizes.filesets;
    *list = (PdFilesets){pd_duplicate(arena, opening->list.sets, count, sizeof *list->sets), count};
    char *bytes = pd_allocate(arena, (int64_t)measured.used, 1);
    pardal_code code = pd_agree(comm, bytes && list->sets ? PARDAL_OK : PARDAL_ERROR_MEMORY);
    if (code) return code;
    if (comm->rank == 0) pack(&(Parcel){bytes, 0, true}, *list, &opening->target);
    pd_broadcast(comm, list->sets, (size_t)count * sizeof *list->sets);
    pd_broadcast(comm, bytes, measured.used);
    pack(&(Parcel){bytes, 0, false}, *list, &opening->target);
    return PARDAL_OK;
}

static PdGenotypeSource describe(PdArena *arena, const Opening *opening, PdFilesets list,
                                 const PdSourceRequest *request) {
    Sizes sizes = opening->sizes;
    const PdFileset *fullest = &list.sets[sizes.fullest];
    /* The fileset may well hold another trait than the one that was fitted. */
    bool has_target = !request->fitted_columns || (sizes.has_phenotype && !request->fitted_target);
    char folder[PATH_MAX];
    PdGenotypeSource own = {
        .list = list,
        .fullest = sizes.fullest,
        .folder = pd_duplicate_text(arena, getcwd(folder, sizeof folder) ? folder : "."),
        .lacks_phenotype = has_target && !sizes.has_phenotype};
    const char *path = pd_duplicate_text(arena, opening->path);
    static const char *const writers[] = {
        [PD_BED] = "PLINK", [PD_PGEN] = "PLINK 2", [PD_BGEN] = "a writer of BGEN"};
    own.source = (PdSource){
        .path = path,
        .m = fullest->m,
        .n = sizes.n,
        .format = {sizes.has_dosages ? PARDAL_DOSAGES : PARDAL_GENOTYPES, false},
        .lambda = NAN,
        .matrix = path,
        .target = has_target && *opening->target ? opening->target : NULL,
        .names = list.count == 1             ? fullest->variants
                 : fullest->format == PD_BED ? "the .bim files"
                                             : "the filesets",
        .sample_table = strcmp(fullest->samples, fullest->genotypes) != 0 ? fullest->samples : NULL,
        .writer = writers[fullest->format],
        .layout = "features-by-samples",
        .layout_from = "the format",
        .storage = pd_sprintf(arena, "%lld fileset(s)", (long long)list.count),
        .stored_type = fullest->format == PD_BGEN ? "probabilities"
                       : sizes.has_dosages        ? "dosages"
                                                  : "two-bit calls"};
    return own;
}

pardal_code pd_open_genotypes(PdComm *comm, PdArena *arena, const char *path,
                              const PdSourceRequest *request, PdGenotypeSource **source) {
    Opening opening = {.path = path, .comm = comm, .options = request->options};
    PdFilesets list = {0};
    pardal_code code = comm->rank == 0 ? check_filesets(&opening) : PARDAL_OK;
    code = pd_agree(comm, code ? code : opening.arena.code);
    pd_broadcast(comm, &opening.sizes, sizeof opening.sizes);
    if (!code) code = share_filesets(&opening, arena, &list);
    PdGenotypeSource *own = code ? NULL : pd_allocate(arena, 1, sizeof *own);
    if (own) *own = describe(arena, &opening, list, request);
    if (!code) code = pd_agree(comm, own ? arena->code : PARDAL_ERROR_MEMORY);
    pd_arena_free(&opening.arena);
    *source = code ? NULL : own;
    return code;
}
