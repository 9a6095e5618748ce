/* Rank 0 alone reads the companions and checks the filesets. The others learn their names and
 * sizes. */
#include "io/genotypes/opening.h"

#include <limits.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "base/monitor.h"
#include "base/vector.h"
#include "io/genotypes/bed.h"
#include "io/genotypes/bim.h"
#include "io/genotypes/phenotype.h"
#include "io/genotypes/public.h"
#include "io/table/public.h"

typedef struct {
    int64_t m, n, filesets, name_bytes;
    bool has_phenotype;
} Sizes;

typedef struct {
    PdArena arena;
    const char *path;
    PdComm *comm;
    const PdOptions *options;
    PdFilesets list;
    PdTable samples; /* the first .fam */
    bool phenotypes_differ;
    Sizes sizes;
} Opening;

static pardal_code require_companion(const PdFileset *set, const char *companion) {
    if (access(companion, F_OK) == 0) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "%s is missing; %s needs its .bim and its .fam beside it, under the same name",
                   companion, set->bed);
}

static bool differ_in(const PdTable *a, const PdTable *b, int64_t row, int64_t column) {
    return strcmp(pd_cell(&a->cells, row, column), pd_cell(&b->cells, row, column)) != 0;
}

static pardal_code compare_samples(Opening *opening, const PdTable *other) {
    static const char remedy[] = "give all filesets the same samples in the same order, with "
                                 "plink2's --keep and --indiv-sort";
    const PdTable *first = &opening->samples;
    if (other->rows != first->rows)
        return pd_fail(
            PARDAL_ERROR_INPUT, "the filesets' samples differ: %s has %lld, but %s has %lld; %s",
            first->path, (long long)first->rows, other->path, (long long)other->rows, remedy);
    for (int64_t i = 0; i < first->rows; i++) {
        if (differ_in(first, other, i, PD_FAM_FID) || differ_in(first, other, i, PD_FAM_IID))
            return pd_fail(
                PARDAL_ERROR_INPUT,
                "the filesets' samples differ: line %u of %s has '%.80s %.80s', where %s has "
                "'%.80s %.80s'; %s",
                other->cells.rows[i].line, other->path, pd_cell(&other->cells, i, PD_FAM_FID),
                pd_cell(&other->cells, i, PD_FAM_IID), first->path,
                pd_cell(&first->cells, i, PD_FAM_FID), pd_cell(&first->cells, i, PD_FAM_IID),
                remedy);
        opening->phenotypes_differ |= differ_in(first, other, i, PD_FAM_PHENOTYPE);
    }
    return PARDAL_OK;
}

static pardal_code check_samples(Opening *opening, const PdFileset *set) {
    if (set == opening->list.sets) return pd_fam_read(&opening->arena, set->fam, &opening->samples);
    PdArena scratch = {0};
    PdTable other;
    pardal_code code = pd_fam_read(&scratch, set->fam, &other);
    if (!code) code = compare_samples(opening, &other);
    pd_arena_free(&scratch);
    return code;
}

static pardal_code check_fileset(Opening *opening, PdFileset *set) {
    PdBimWalk walk = {.wanted = {0, INT64_MAX, NULL}};
    pardal_code code = pd_bed_check_header(set->bed);
    if (!code) code = require_companion(set, set->bim);
    if (!code) code = require_companion(set, set->fam);
    if (!code) code = check_samples(opening, set);
    if (!code) code = pd_bim_walk(set->bim, &walk, &set->bim_checksum);
    if (code) return code;
    set->first = opening->sizes.n;
    opening->sizes.n += set->count = walk.column;
    PdBed bed;
    code = pd_bed_open(&bed, set, opening->samples.rows);
    const char *doubt = code ? NULL : pd_bed_doubt_samples(&opening->arena, &bed);
    if (doubt) pd_warn(opening->options, opening->comm, "%s", doubt);
    pd_bed_close(&bed);
    return code;
}

static pardal_code refuse_repeats(Opening *opening) {
    const PdFilesets *list = &opening->list;
    struct stat *files = pd_take(&opening->arena, list->count, sizeof *files);
    for (int64_t k = 0; files && k < list->count; k++) {
        if (stat(list->sets[k].bed, &files[k]) != 0)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "%s names %s, which is missing; give one fileset on each line, "
                           "relative to the list's own folder",
                           opening->path, list->sets[k].bed);
        for (int64_t earlier = 0; earlier < k; earlier++)
            if (pd_is_one_file(&files[earlier], &files[k]))
                return pd_fail(PARDAL_ERROR_INPUT, "%s names %s twice; remove one of the lines",
                               opening->path, list->sets[k].bed);
    }
    return opening->arena.code;
}

static void warn_of_idle_options(const Opening *opening) {
    const PdOptions *options = opening->options;
    const char *idle = options->matrix   ? "matrix"
                       : options->layout ? "layout"
                       : options->names  ? "names"
                                         : NULL;
    if (idle) pd_warn(options, opening->comm, "--%s has no effect on PLINK files", idle);
    if (opening->phenotypes_differ && !options->target)
        pd_warn(options, opening->comm,
                "the filesets' .fam files have different phenotypes; that of %s is the target",
                opening->samples.path);
}

static pardal_code check_filesets(Opening *opening) {
    PdFilesets *list = &opening->list;
    Sizes *sizes = &opening->sizes;
    pardal_code code = pd_list_filesets(&opening->arena, opening->path, list);
    if (!code) code = refuse_repeats(opening);
    for (int64_t k = 0; !code && k < list->count; k++) {
        PdFileset *set = &list->sets[k];
        code = check_fileset(opening, set);
        sizes->name_bytes += (int64_t)(strlen(set->bed) + strlen(set->bim) + strlen(set->fam)) + 3;
    }
    if (code) return code;
    if (sizes->n == 0)
        return pd_fail(PARDAL_ERROR_INPUT, "%s has no variants; check the filters that made it",
                       opening->path);
    warn_of_idle_options(opening);
    sizes->m = opening->samples.rows;
    sizes->filesets = list->count;
    sizes->has_phenotype = pd_has_phenotype(&opening->samples, PD_FAM_PHENOTYPE);
    return PARDAL_OK;
}

static const char *next_name(char **names) {
    const char *name = *names;
    *names += strlen(name) + 1;
    return name;
}

static pardal_code share_filesets(const Opening *opening, PdArena *arena, PdFilesets *list) {
    int64_t count = opening->sizes.filesets;
    *list = (PdFilesets){pd_take_copy(arena, opening->list.sets, count, sizeof *list->sets), count};
    char *names = pd_take(arena, opening->sizes.name_bytes, 1), *next = names;
    pardal_code code = pd_agree(opening->comm, names ? PARDAL_OK : PARDAL_ERROR_MEMORY);
    if (code) return code;
    for (const PdFileset *set = list->sets; set < list->sets + opening->list.count; set++)
        next = stpcpy(stpcpy(stpcpy(next, set->bed) + 1, set->bim) + 1, set->fam) + 1;
    pd_broadcast(opening->comm, list->sets, (size_t)count * sizeof *list->sets);
    pd_broadcast(opening->comm, names, (size_t)opening->sizes.name_bytes);
    for (PdFileset *set = list->sets; set < list->sets + count; set++) {
        set->bed = next_name(&names);
        set->bim = next_name(&names);
        set->fam = next_name(&names);
    }
    return PARDAL_OK;
}

static PdGenotypeSource describe(PdArena *arena, const Opening *opening, PdFilesets list,
                                 const PdSourceRequest *request) {
    const PdFileset *first = list.sets;
    Sizes sizes = opening->sizes;
    /* The .fam may well hold another trait than the one that was fitted. */
    bool has_target = !request->fitted_columns || (sizes.has_phenotype && !request->fitted_target);
    char folder[PATH_MAX];
    PdGenotypeSource own = {.list = list,
                            .folder =
                                pd_take_text(arena, getcwd(folder, sizeof folder) ? folder : "."),
                            .has_phenotype = sizes.has_phenotype};
    const char *path = pd_take_text(arena, opening->path);
    own.source = (PdSource){
        .kind = &pd_genotype_source,
        .path = path,
        .m = sizes.m,
        .n = sizes.n,
        .format = {PARDAL_GENOTYPES, false},
        .lambda = NAN,
        .matrix = path,
        .target =
            has_target ? pd_take_format(arena, "%s:%d", first->fam, PD_FAM_PHENOTYPE + 1) : NULL,
        .names = list.count > 1 ? "the .bim files" : first->bim,
        .sample_table = first->fam,
        .writer = "PLINK",
        .layout = "features-by-samples",
        .layout_from = "the format",
        .storage = pd_take_format(arena, "%lld fileset(s)", (long long)list.count),
        .stored_type = "two-bit calls"};
    return own;
}

pardal_code pd_open_genotypes(PdComm *comm, PdArena *arena, const char *path,
                              const PdSourceRequest *request, const PdSource **source) {
    Opening opening = {.path = path, .comm = comm, .options = request->options};
    PdFilesets list = {0};
    pardal_code code = comm->rank == 0 ? check_filesets(&opening) : PARDAL_OK;
    code = pd_agree(comm, code ? code : opening.arena.code);
    pd_broadcast(comm, &opening.sizes, sizeof opening.sizes);
    if (!code) code = share_filesets(&opening, arena, &list);
    PdGenotypeSource *own = code ? NULL : pd_take(arena, 1, sizeof *own);
    if (own) *own = describe(arena, &opening, list, request);
    if (!code) code = pd_agree(comm, own ? arena->code : PARDAL_ERROR_MEMORY);
    pd_arena_free(&opening.arena);
    *source = code ? NULL : &own->source;
    return code;
}
