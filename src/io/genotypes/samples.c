#include "io/genotypes/samples.h"

#include <string.h>

#include "base/spelling.h"
#include "io/genotypes/bgen_records.h"
#include "io/genotypes/other_genotypes.h"
#include "io/genotypes/reading.h"
#include "io/id_lookup.h"

static int64_t find_heading(const PdTable *table, const char *names) {
    for (int64_t k = 0; k < table->columns; k++)
        if (pd_is_among(table->headings[k], names)) return k;
    return -1;
}

static int64_t find_phenotype(const PdTable *table) {
    for (int64_t k = 0; k < table->columns; k++)
        if (table->types ? strchr("PpBb", table->types[k]) != NULL
                         : !pd_is_among(table->headings[k], "fid|iid|sid|pat|mat|sex"))
            return k;
    return -1;
}

static pardal_code read_table(PdArena *arena, const PdFileset *set, PdSampleFile *samples) {
    const char *path = set->samples;
    PdTable *table = &samples->table;
    bool has_header =
        set->format == PD_BGEN || pd_ends_with(path, ".psam") || pd_ends_with(path, ".psam.gz");
    pardal_code code =
        has_header ? pd_table_read(arena, path, NULL, table) : pd_fam_read(arena, path, table);
    if (code) return code;
    int64_t iid = table->types ? find_heading(table, "id_2") == 1 : find_heading(table, "iid");
    if (iid < 0 || iid > 1)
        return pd_fail(PARDAL_ERROR_INPUT, "%s does not begin as a %s", path,
                       set->format == PD_BGEN
                           ? ".sample does; give it a header such as 'ID_1 ID_2', and under that a "
                             "line of types such as '0 0'"
                           : ".psam does; give it a header that begins '#FID IID' or '#IID'");
    samples->ids = (PdIds){table->rows, pd_table_texts(arena, table, iid),
                           iid ? pd_table_texts(arena, table, 0) : NULL, path, false};
    samples->phenotype = find_phenotype(table), samples->sex = find_heading(table, "sex");
    return arena->code;
}

/* A .sample of another cohort, or in another order, would give samples the wrong genotypes. */
static pardal_code compare_with_own(PdArena *arena, PdIds listed, PdIds own, int64_t count) {
    if (listed.count != count)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "has %lld samples, but %s lists %lld; give it the .sample that was written with it, "
            "and choose samples with --keep",
            (long long)count, listed.origin, (long long)listed.count);
    if (!own.count) return PARDAL_OK;
    PdIdLookup lookup = pd_look_up_ids(arena, listed, own);
    for (int64_t i = 0; i < count && 2 * lookup.found > count; i++)
        if (lookup.entry[i] >= 0 && lookup.entry[i] != i && !lookup.index.repeats[lookup.entry[i]])
            return pd_fail(PARDAL_ERROR_INPUT,
                           "has its samples in another order than %s, where '%.80s' is number %lld "
                           "and not %lld; "
                           "put that file in the order of the genotypes, or remove it",
                           listed.origin, listed.iid[i], (long long)i + 1,
                           (long long)lookup.entry[i] + 1);
    return arena->code;
}

static pardal_code read_bgen_samples(PdArena *arena, const PdFileset *set, PdSampleFile *samples) {
    PdDecoder decoder;
    PdBgenHeader header = {0};
    PdIds own = {.origin = set->genotypes};
    pardal_code code = pd_decoder_open(&decoder, set);
    if (!code) code = pd_bgen_read_header(&decoder.file, &header);
    if (!code && header.ids_at)
        code = pd_bgen_read_ids(&decoder.file, &header, arena, &own.iid),
        own.count = header.samples;
    code = pd_decoder_close(&decoder, code);
    if (code) return code;
    if (header.layout != 2) return pd_refuse_old_bgen(set, header.ids_at != 0);
    if (strcmp(set->samples, set->genotypes) == 0) {
        samples->ids = own;
        return own.count
                   ? PARDAL_OK
                   : pd_fail(PARDAL_ERROR_INPUT,
                             "%s has no sample IDs; put its .sample beside it, under the same "
                             "name, or name the two on one line of a .bgenlist",
                             set->genotypes);
    }
    code = read_table(arena, set, samples);
    if (code) return code;
    code = compare_with_own(arena, samples->ids, own, header.samples);
    return code == PARDAL_ERROR_INPUT ? pd_fail(code, "%s %s", set->genotypes, pd_message()) : code;
}

pardal_code pd_read_sample_file(PdArena *arena, const PdFileset *set, PdSampleFile *samples) {
    *samples = (PdSampleFile){.phenotype = -1, .sex = -1};
    return (set->format == PD_BGEN ? read_bgen_samples : read_table)(arena, set, samples);
}

static bool are_same_list(PdIds a, PdIds b) {
    for (int64_t i = 0; i < a.count && a.count == b.count; i++)
        if (strcmp(a.iid[i], b.iid[i]) != 0 || (a.fid && b.fid && strcmp(a.fid[i], b.fid[i]) != 0))
            return false;
    return a.count == b.count;
}

pardal_code pd_place_samples(PdArena *arena, PdIds own, PdIds all, const int64_t **rows) {
    *rows = NULL;
    if (are_same_list(own, all)) return PARDAL_OK;
    PdArena scratch = {0};
    PdIdLookup lookup = pd_look_up_listed(&scratch, own, all);
    bool *is_taken = pd_allocate(&scratch, all.count, sizeof *is_taken),
         is_in_place = own.count == all.count;
    pardal_code code = scratch.code;
    for (int64_t i = 0; i < own.count && !code; i++) {
        int64_t row = lookup.entry[i];
        if (row < 0 || lookup.index.repeats[row] || is_taken[row])
            code = pd_fail(
                PARDAL_ERROR_INPUT,
                "the filesets' samples differ: %s has '%.80s', which %s %s; one fileset must have "
                "all the samples, each under an ID of its own",
                own.origin, lookup.wanted[i] ? lookup.wanted[i] : "",
                row < 0 ? "is not in" : "is there twice, or twice in", all.origin);
        else
            is_taken[row] = true;
        is_in_place &= row == i;
    }
    if (!code && !is_in_place) *rows = pd_duplicate(arena, lookup.entry, own.count, sizeof **rows);
    pd_arena_free(&scratch);
    return code ? code : arena->code;
}
