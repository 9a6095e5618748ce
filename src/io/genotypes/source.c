/* The functions of the source interface. Each opens the files that it needs anew. */
#include <math.h>
#include <string.h>

#include "base/error.h"
#include "base/spelling.h"
#include "base/text_index.h"
#include "base/vector.h"
#include "io/genotypes/bed.h"
#include "io/genotypes/bim.h"
#include "io/genotypes/opening.h"
#include "io/genotypes/public.h"
#include "io/hdf5/public.h"
#include "io/table/public.h"

static const PdGenotypeSource *own(const PdSource *source) {
    return (const PdGenotypeSource *)source;
}

static bool recognises(const char *path) {
    return pd_ends_with(path, ".bed") || pd_ends_with(path, ".bedlist");
}

static bool refers_to(const char *path, const struct stat *file) {
    PdArena arena = {0};
    PdFilesets list = {0};
    bool found = false;
    if (pd_list_filesets(&arena, path, &list)) list.count = 0;
    for (int64_t k = 0; k < list.count; k++)
        found |= pd_names_file(list.sets[k].bed, file) || pd_names_file(list.sets[k].bim, file) ||
                 pd_names_file(list.sets[k].fam, file);
    pd_arena_free(&arena);
    return found;
}

static pardal_code check(const PdSource *source, const PdOptions *options, PdComm *comm) {
    (void)comm;
    if (options->target || options->targets || !source->target || own(source)->has_phenotype)
        return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "%s has no phenotype in column 6, where -9, NA and, alone or beside 1 and 2, 0 "
                   "are missing values; name one with --target TABLE:COLUMN",
                   source->sample_table);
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
    PdExtent *extents = pd_take(arena, list->count, sizeof *extents);
    pardal_code code = arena->code;
    for (int64_t k = 0; k < list->count && !code; k++) {
        const PdFileset *set = &list->sets[k];
        PdBed bed;
        code = pd_bed_open(&bed, set, source->m);
        pd_bed_close(&bed);
        extents[k] = (PdExtent){set->bed, set->first, set->count, PD_BED_HEADER_BYTES};
    }
    *placement = (PdPlacement){extents, list->count, .is_direct = true, .grain = 1};
    return code;
}

/* Reads the columns from place `*k` on that lie in this fileset. */
static pardal_code read_fileset(const PdFileset *set, int64_t m, PdColumnRequest request,
                                int64_t *k, uint8_t *calls) {
    enum { BYTES_BETWEEN_REPORTS = 32 << 20 };
    PdSelection columns = request.columns;
    int64_t each = pd_variant_bytes(m), end = set->first + set->count;
    PdBed bed;
    pardal_code code = pd_bed_open(&bed, set, m);
    while (!code && *k < columns.count && pd_selected(columns, *k) < end) {
        int64_t first = pd_selected(columns, *k),
                count = pd_run_length(columns, *k,
                                      pd_min(end - first, BYTES_BETWEEN_REPORTS / each + 1));
        code = pd_bed_read(&bed, first - set->first, count, calls + *k * each);
        *k += count;
        if (!code && request.watch && !pd_watch_advance(request.watch, (double)count * (double)m))
            *k = columns.count;
    }
    pd_bed_close(&bed);
    return code;
}

static pardal_code read_columns(const PdSource *source, PdArena *arena, PdColumnRequest request,
                                PdArrays *arrays) {
    const PdFilesets *list = &own(source)->list;
    int64_t each = pd_variant_bytes(source->m);
    uint8_t *calls = pd_take(arena, request.columns.count, (size_t)each);
    *arrays = (PdArrays){.format = source->format, .values = calls, .stride = each};
    pardal_code code = arena->code;
    int64_t k = 0;
    for (const PdFileset *set = list->sets; set < list->sets + list->count && !code; set++)
        if (k < request.columns.count && pd_selected(request.columns, k) < set->first + set->count)
            code = read_fileset(set, source->m, request, &k, calls);
    return code;
}

static pardal_code changed(const char *path) {
    return pd_fail(PARDAL_ERROR_INPUT,
                   "%s has changed since it was opened; leave it as it is while pardal runs", path);
}

static pardal_code visit_variants(const PdSource *source, PdSelection columns,
                                  PdVariantVisitor visitor) {
    const PdFilesets *list = &own(source)->list;
    PdArena arena = {0};
    PdBimWalk walk = {columns, visitor, 0};
    pardal_code code = PARDAL_OK;
    for (const PdFileset *set = list->sets; set < list->sets + list->count && !code; set++) {
        if (!walk.wanted.count || pd_selected(walk.wanted, 0) >= set->first + set->count) continue;
        const char *path = *set->bim == '/'
                               ? set->bim
                               : pd_take_format(&arena, "%s/%s", own(source)->folder, set->bim);
        uint32_t checksum = 0;
        walk.column = set->first;
        code = arena.code ? arena.code : pd_bim_walk(path, &walk, &checksum);
        if (!code && checksum != set->bim_checksum) code = changed(set->bim);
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
    *names = pd_take(arena, columns.count, sizeof **names);
    if (!*names) return arena->code;
    pardal_code code = visit_variants(
        source, columns, (PdVariantVisitor){keep_name, &(Names){{.arena = arena}, *names}});
    return code ? code : arena->code;
}

static pardal_code read_ids(const PdSource *source, PdArena *arena, PdIds *ids) {
    PdTable fam;
    pardal_code code = pd_fam_read(arena, source->sample_table, &fam);
    if (!code && fam.rows != source->m) code = changed(source->sample_table);
    if (code) return code;
    PdIds read = {fam.rows, pd_table_texts(arena, &fam, PD_FAM_IID),
                  pd_table_texts(arena, &fam, PD_FAM_FID), source->sample_table, false};
    if (!arena->code) *ids = read;
    return arena->code;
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
                                         .open = pd_open_genotypes,
                                         .check = check,
                                         .count_entries = count_entries,
                                         .locate = locate,
                                         .can_read_together = can_read_together,
                                         .read_columns = read_columns,
                                         .read_names = read_names,
                                         .visit_variants = visit_variants,
                                         .read_ids = read_ids,
                                         .read_vector = read_vector};
