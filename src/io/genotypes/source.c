/* The functions of the source interface. Each opens the files that it needs anew. */
#include <math.h>
#include <string.h>

#include "base/error.h"
#include "base/spelling.h"
#include "base/text_index.h"
#include "base/vector.h"
#include "io/genotypes/bed.h"
#include "io/genotypes/opening.h"
#include "io/genotypes/public.h"
#include "io/genotypes/reading.h"
#include "io/genotypes/samples.h"
#include "io/hdf5/public.h"
#include "io/table/public.h"

static const PdGenotypeSource *own(const PdSource *source) {
    return (const PdGenotypeSource *)source;
}

static bool recognises(const char *path) {
    return pd_names_genotypes(path) || pd_names_fileset_list(path);
}

static bool refers_to(const char *path, const struct stat *file) {
    PdArena arena = {0};
    PdFilesets list = {0};
    bool found = false;
    if (pd_list_filesets(&arena, path, &list)) list.count = 0;
    for (int64_t k = 0; k < list.count; k++)
        found |= pd_names_file(list.sets[k].genotypes, file) ||
                 pd_names_file(list.sets[k].variants, file) ||
                 pd_names_file(list.sets[k].samples, file);
    pd_arena_free(&arena);
    return found;
}

static pardal_code open_source(PdComm *comm, PdArena *arena, const char *path,
                               const PdSourceRequest *request, const PdSource **source) {
    PdGenotypeSource *opened = NULL;
    pardal_code code = pd_open_genotypes(comm, arena, path, request, &opened);
    if (opened) opened->source.kind = &pd_genotype_source;
    *source = opened ? &opened->source : NULL;
    return code;
}

static pardal_code check(const PdSource *source, const PdOptions *options, PdComm *comm) {
    (void)comm;
    if (options->target || options->targets || !own(source)->lacks_phenotype) return PARDAL_OK;
    if (!source->target)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "%s has no phenotype; name one with --target TABLE:COLUMN",
                       source->sample_table ? source->sample_table : source->path);
    return pd_fail(PARDAL_ERROR_INPUT,
                   "%s has no phenotype in column %s, where -9, NA and, alone or beside 1 and 2, 0 "
                   "are missing values; name one with --target TABLE:COLUMN",
                   source->sample_table, source->target + strlen(source->sample_table) + 1);
}

static pardal_code count_entries(const PdSource *source, PdSelection columns, int parts,
                                 double *most) {
    *most = (double)source->m * ceil((double)columns.count / parts);
    return PARDAL_OK;
}

static bool can_read_together(const PdSource *source) {
    (void)source;
    return false;
}

static pardal_code locate(const PdSource *source, PdArena *arena, PdPlacement *placement) {
    const PdFilesets *list = &own(source)->list;
    PdExtent *extents = pd_allocate(arena, list->count, sizeof *extents);
    *placement = (PdPlacement){extents, list->count, .is_direct = true, .grain = 1};
    pardal_code code = arena->code;
    for (int64_t k = 0; k < list->count && !code; k++) {
        const PdFileset *set = &list->sets[k];
        extents[k] = (PdExtent){set->genotypes, set->first, set->count, PD_BED_HEADER_BYTES};
        placement->is_direct &= set->format == PD_BED && !set->rows;
        if (set->format != PD_BED) continue;
        PdBed bed;
        code = pd_bed_open(&bed, set);
        pd_bed_close(&bed);
    }
    return code;
}

static pardal_code read_columns(const PdSource *source, PdArena *arena, PdColumnRequest request,
                                PdArrays *arrays) {
    enum { BYTES_BETWEEN_REPORTS = 32 << 20 };
    PdSelection columns = request.columns;
    pardal_type type = request.wants_hard_calls ? PARDAL_GENOTYPES : source->format.type;
    int64_t m = source->m, each = (int64_t)pd_column_bytes(type, m);
    char *values = pd_allocate(arena, columns.count, (size_t)each);
    *arrays = pd_dense_arrays(type, values, m);
    pardal_code code = arena->code;
    const PdFileset *set = own(source)->list.sets;
    for (int64_t k = 0, count = 0; k < columns.count && !code; k += count) {
        while (pd_selected(columns, k) >= set->first + set->count) set++;
        for (count = 1; k + count < columns.count && count * each < BYTES_BETWEEN_REPORTS &&
                        pd_selected(columns, k + count) < set->first + set->count;)
            count++;
        code = pd_read_fileset(set, pd_part_of(columns, k, count), type, m, values + k * each);
        if (!code && request.watch && !pd_watch_advance(request.watch, (double)count * (double)m))
            break;
    }
    return code;
}

static const char *from_folder(PdArena *arena, const PdSource *source, const char *path) {
    return *path == '/' ? path : pd_sprintf(arena, "%s/%s", own(source)->folder, path);
}

static pardal_code visit_variants(const PdSource *source, PdSelection columns,
                                  PdVariantVisitor visitor) {
    const PdFilesets *list = &own(source)->list;
    PdArena arena = {0};
    PdVariantWalk walk = {columns, visitor, 0};
    pardal_code code = PARDAL_OK;
    for (int64_t k = 0; k < list->count && walk.wanted.count && !code; k++) {
        PdFileset set = list->sets[k];
        if (pd_selected(walk.wanted, 0) >= set.first + set.count) continue;
        set.genotypes = from_folder(&arena, source, set.genotypes);
        set.variants = from_folder(&arena, source, set.variants);
        code = arena.code ? arena.code : pd_walk_fileset(&set, &walk);
    }
    pd_arena_free(&arena);
    return code;
}

typedef struct {
    PdTextPool pool;
    const char **next;
} Names;

static void keep_name(void *context, int64_t column, const PdVariant *variant) {
    (void)column;
    Names *names = context;
    *names->next++ = pd_pool_text(&names->pool, variant->id);
}

static pardal_code read_names(const PdSource *source, PdArena *arena, PdSelection columns,
                              const char ***names) {
    if (columns.count < 0) columns.count = source->n;
    *names = pd_allocate(arena, columns.count, sizeof **names);
    if (!*names) return arena->code;
    pardal_code code = visit_variants(
        source, columns, (PdVariantVisitor){keep_name, &(Names){{.arena = arena}, *names}});
    return code ? code : arena->code;
}

static pardal_code read_samples(const PdSource *source, PdArena *arena, PdSampleFile *samples) {
    const PdFileset *set = &own(source)->list.sets[own(source)->fullest];
    pardal_code code = pd_read_sample_file(arena, set, samples);
    return code || samples->ids.count == source->m ? code
                                                   : pd_refuse_changed_companion(set->samples);
}

static pardal_code read_ids(const PdSource *source, PdArena *arena, PdIds *ids) {
    PdSampleFile samples;
    pardal_code code = read_samples(source, arena, &samples);
    if (!code) *ids = samples.ids;
    return code;
}

static pardal_code read_males(const PdSource *source, double *males) {
    PdArena arena = {0};
    PdSampleFile samples;
    pardal_code code = read_samples(source, &arena, &samples);
    for (int64_t i = 0; i < source->m && !code; i++)
        males[i] = samples.sex >= 0 &&
                   pd_is_among(pd_cell(&samples.table.cells, i, samples.sex), "1|m|male");
    pd_arena_free(&arena);
    return code;
}

static pardal_code read_vector(const PdSource *source, PdArena *arena, const char *data,
                               const char *option, PdSelection entries, PdVector *vector) {
    if (pd_data_file_length(data)) return pd_hdf_read_vector(arena, data, option, entries, vector);
    return pd_fail(PARDAL_ERROR_INPUT,
                   "--%s names %s, which is no file, and %s holds only genotypes; give "
                   "TABLE:COLUMN, or FILE:/path for an HDF5 file",
                   option, data, source->path);
}

const PdSourceKind pd_genotype_source = {.recognises = recognises,
                                         .refers_to = refers_to,
                                         .open = open_source,
                                         .check = check,
                                         .count_entries = count_entries,
                                         .locate = locate,
                                         .can_read_together = can_read_together,
                                         .read_columns = read_columns,
                                         .read_names = read_names,
                                         .visit_variants = visit_variants,
                                         .read_ids = read_ids,
                                         .read_males = read_males,
                                         .read_vector = read_vector};
