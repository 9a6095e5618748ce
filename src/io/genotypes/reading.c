#include "io/genotypes/reading.h"

#include <omp.h>
#include <stdio.h>

#include "base/comm.h"
#include "base/vector.h"
#include "io/genotypes/bed.h"
#include "io/genotypes/bgen.h"
#include "io/genotypes/bgen_records.h"
#include "io/genotypes/bim.h"
#include "io/genotypes/pgen.h"

static const PdDecoding *const decodings[] = {
    [PD_BED] = &pd_bed_decoding, [PD_PGEN] = &pd_pgen_decoding, [PD_BGEN] = &pd_bgen_decoding};

/* Waking a thread, and reading a header for it, costs about as much as decoding so many entries. */
static const double entries_per_thread = 1e6;

pardal_code pd_decoder_open(PdDecoder *decoder, const PdFileset *set) {
    *decoder = (PdDecoder){.set = set, .variant = -1};
    return pd_file_window_open(&decoder->file, set->genotypes);
}

static void free_decoder(PdDecoder *decoder) {
    const PdDecoding *decoding = decodings[decoder->set->format];
    if (decoding->end) decoding->end(decoder);
    pd_file_window_close(&decoder->file);
    pd_arena_free(&decoder->arena);
}

enum { NAME_BYTES = 256 };

static void note_name(void *name, int64_t column, const PdVariant *variant) {
    (void)column;
    snprintf(name, NAME_BYTES, " ('%.80s' at %.40s:%lld)", variant->id, variant->chromosome,
             (long long)variant->position);
}

pardal_code pd_decoder_close(PdDecoder *decoder, pardal_code code) {
    const PdFileset *set = decoder->set;
    int64_t variant = decoder->variant;
    if (code == PARDAL_ERROR_INPUT && variant < 0)
        pd_set_message("%s %s", set->genotypes, pd_message());
    if (code == PARDAL_ERROR_INPUT && variant >= 0) {
        char fault[PD_MESSAGE_BYTES], name[NAME_BYTES] = "";
        snprintf(fault, sizeof fault, "%s", pd_message());
        PdVariantWalk walk = {{set->first + variant, 1, NULL}, {note_name, name}, set->first};
        if (set->format == PD_BGEN)
            pd_bgen_walk(decoder, &walk);
        else
            pd_bim_walk(set->variants, &walk, &(uint32_t){0});
        pd_set_message("%s: variant %lld of %lld%s %s", set->genotypes, (long long)variant + 1,
                       (long long)set->count, name, fault);
    }
    free_decoder(decoder);
    return code;
}

pardal_code pd_refuse_changed_companion(const char *path) {
    return pd_fail(PARDAL_ERROR_INPUT,
                   "%s has changed since it was opened; leave it as it is while pardal runs", path);
}

pardal_code pd_walk_fileset(const PdFileset *set, PdVariantWalk *walk) {
    walk->column = set->first;
    if (set->format == PD_BGEN) {
        PdDecoder decoder;
        pardal_code code = pd_decoder_open(&decoder, set);
        if (!code && decoder.file.size != set->bytes)
            code = pd_refuse_damage("its size has changed since it was opened");
        return pd_decoder_close(&decoder, code ? code : pd_bgen_walk(&decoder, walk));
    }
    uint32_t checksum = 0;
    pardal_code code = pd_bim_walk(set->variants, walk, &checksum);
    return code || checksum == set->variants_checksum ? code
                                                      : pd_refuse_changed_companion(set->variants);
}

/* A sample that the fileset lacks has a gap. */
static void move_to_rows(const PdFileset *set, pardal_type type, const void *own, int64_t m,
                         void *out) {
    bool are_calls = type == PARDAL_GENOTYPES;
    memset(out, are_calls ? pd_byte_of_code(PD_NO_CALL) : UINT8_MAX, pd_column_bytes(type, m));
    for (int64_t i = 0; i < set->m; i++)
        if (are_calls)
            pd_set_code(out, set->rows[i], pd_code_at(own, i));
        else
            ((uint16_t *)out)[set->rows[i]] = ((const uint16_t *)own)[i];
}

static pardal_code decode_columns(const PdFileset *set, PdSelection columns, pardal_type type,
                                  int64_t m, char *out) {
    const PdDecoding *decoding = decodings[set->format];
    PdDecoder decoder;
    pardal_code code = pd_decoder_open(&decoder, set);
    if (!code && decoding->begin) code = decoding->begin(&decoder);
    void *own =
        set->rows && !code ? pd_allocate(&decoder.arena, 1, pd_column_bytes(type, set->m)) : NULL;
    if (!code) code = decoder.arena.code;
    for (int64_t k = 0; k < columns.count && !code; k++, out += pd_column_bytes(type, m)) {
        decoder.variant = pd_selected(columns, k) - set->first;
        decoder.upcoming =
            (decoder.upcoming ? decoder.upcoming : pd_run_length(columns, k, columns.count)) - 1;
        code = decoding->decode(&decoder, type, own ? own : out);
        if (own && !code) move_to_rows(set, type, own, m, out);
    }
    return pd_decoder_close(&decoder, code);
}

static pardal_code read_as_stored(const PdFileset *set, PdSelection columns, uint8_t *out) {
    PdBed bed;
    pardal_code code = pd_bed_open(&bed, set);
    for (int64_t k = 0, count = 0; k < columns.count && !code; k += count) {
        count = pd_run_length(columns, k, columns.count);
        code = pd_bed_read(&bed, pd_selected(columns, k) - set->first, count,
                           out + k * pd_call_bytes(set->m));
    }
    pd_bed_close(&bed);
    return code;
}

pardal_code pd_read_fileset(const PdFileset *set, PdSelection columns, pardal_type type, int64_t m,
                            void *out) {
    if (set->format == PD_BED && type == PARDAL_GENOTYPES && !set->rows)
        return read_as_stored(set, columns, out);
    int parts = (int)pd_max(
            1, pd_min(omp_get_max_threads(),
                      (int64_t)((double)columns.count * (double)m / entries_per_thread))),
        first_failed = parts;
    pardal_code code = PARDAL_OK;
    char message[PD_MESSAGE_BYTES];
#pragma omp parallel for schedule(static) num_threads(parts)
    for (int part = 0; part < parts; part++) {
        int64_t first = pd_part_start(columns.count, part, parts),
                end = pd_part_start(columns.count, part + 1, parts);
        pardal_code own = decode_columns(set, pd_part_of(columns, first, end - first), type, m,
                                         (char *)out + (size_t)first * pd_column_bytes(type, m));
#pragma omp critical(pd_read_fileset)
        if (own && part < first_failed) {
            first_failed = part, code = own;
            snprintf(message, sizeof message, "%s", pd_message()); /* each thread has its own */
        }
    }
    return code ? pd_fail(code, "%s", message) : PARDAL_OK;
}
