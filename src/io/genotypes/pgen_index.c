#include "io/genotypes/pgen_index.h"

#include "base/vector.h"

enum {
    FIXED_CALLS = 2,
    FIXED_DOSAGES = 3,
    FIXED_PHASED_DOSAGES = 4,
    STANDARD = 0x10,
    EXTENDED = 0x11
};
enum { START_BYTES = 12, OFFSET_BYTES = 8 };

static bool is_fixed(const PdPgenIndex *index) {
    return index->mode < STANDARD;
}

static int64_t block_count(const PdPgenIndex *index) {
    return (index->variants + PD_PGEN_BLOCK - 1) / PD_PGEN_BLOCK;
}

/* What the header holds for so many variants of one block. */
static int64_t header_bytes(const PdPgenIndex *index, int64_t count) {
    return (count * index->type_bits + 7) / 8 +
           count * (index->length_bytes + index->allele_bytes) +
           index->has_flags * ((count + 7) / 8);
}

static int64_t first_list_at(const PdPgenIndex *index) {
    return START_BYTES + (is_fixed(index) ? 0 : OFFSET_BYTES * block_count(index));
}

static pardal_code check_counts(const PdFileset *set, const PdPgenIndex *index) {
    bool of_samples = index->samples != set->m;
    if (!of_samples && index->variants == set->count) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "has %lld %s, but %s lists %lld. The files do not belong together; copy them "
                   "again, and choose samples or variants with --keep and --extract",
                   (long long)(of_samples ? index->samples : index->variants),
                   of_samples ? "samples" : "variants", of_samples ? set->samples : set->variants,
                   (long long)(of_samples ? set->m : set->count));
}

pardal_code pd_pgen_index_open(PdDecoder *decoder, PdPgenIndex *index) {
    PdBytes start;
    pardal_code code = pd_file_bytes(&decoder->file, 0, START_BYTES, 0, &start);
    if (code) return code;
    *index = (PdPgenIndex){.block = -1};
    index->mode = (int)(pd_next_number(&start, 3) >> 16);
    index->variants = pd_next_number(&start, 4);
    index->samples = pd_next_number(&start, 4);
    int form = (int)pd_next_number(&start, 1);
    bool is_known = is_fixed(index) ? index->mode >= FIXED_CALLS &&
                                          index->mode <= FIXED_PHASED_DOSAGES && !(form & 0x3f)
                                    : index->mode <= EXTENDED && !(form & 8);
    if (!is_known)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "has the storage mode 0x%02x and the header form 0x%02x, which pardal does not "
            "read; if it is not damaged, write it again with plink2's --make-pgen",
            index->mode, form);
    index->has_flags = form >> 6 == 3;
    if (!is_fixed(index))
        index->type_bits = form & 4 ? 8 : 4, index->length_bytes = 1 + (form & 3),
        index->allele_bytes = form >> 4 & 3;
    code = check_counts(decoder->set, index);
    if (code) return code;
    int64_t most = pd_min(index->variants, PD_PGEN_BLOCK);
    index->types = pd_allocate(&decoder->arena, most, 1);
    index->starts = pd_allocate_integers(&decoder->arena, most + 1);
    return decoder->arena.code;
}

static void list_fixed_records(PdPgenIndex *index, int64_t first, int64_t count) {
    int64_t length =
                pd_call_bytes(index->samples) + 2 * index->samples * (index->mode - FIXED_CALLS),
            start = START_BYTES + header_bytes(index, index->variants);
    int type = (index->mode >= FIXED_DOSAGES ? PD_PGEN_DOSAGE_FOR_ALL : 0) |
               (index->mode == FIXED_PHASED_DOSAGES ? PD_PGEN_PHASED_DOSAGE : 0);
    memset(index->types, type, (size_t)count);
    for (int64_t k = 0; k <= count; k++) index->starts[k] = start + (first + k) * length;
}

static pardal_code list_records(PdDecoder *decoder, PdPgenIndex *index, int64_t block,
                                int64_t count) {
    PdBytes bytes;
    pardal_code code =
        pd_file_bytes(&decoder->file, START_BYTES + OFFSET_BYTES * block, OFFSET_BYTES, 0, &bytes);
    if (code) return code;
    uint64_t start = pd_number_at(bytes.at, OFFSET_BYTES);
    index->starts[0] =
        (int64_t)(start < (uint64_t)decoder->file.size ? start : (uint64_t)decoder->file.size);
    code = pd_file_bytes(&decoder->file,
                         first_list_at(index) + block * header_bytes(index, PD_PGEN_BLOCK),
                         header_bytes(index, count), 0, &bytes);
    if (code) return code;
    const uint8_t *types = pd_next_bytes(&bytes, (count * index->type_bits + 7) / 8);
    for (int64_t k = 0; types && k < count; k++) {
        index->types[k] = index->type_bits == 8 ? types[k] : types[k / 2] >> 4 * (k % 2) & 0xf;
        index->starts[k + 1] = index->starts[k] + pd_next_number(&bytes, index->length_bytes);
    }
    return PARDAL_OK;
}

pardal_code pd_pgen_index_seek(PdDecoder *decoder, PdPgenIndex *index) {
    int64_t block = decoder->variant / PD_PGEN_BLOCK, first = block * PD_PGEN_BLOCK,
            count = pd_min(PD_PGEN_BLOCK, index->variants - first);
    if (block == index->block) return PARDAL_OK;
    if (is_fixed(index)) list_fixed_records(index, first, count);
    pardal_code code = is_fixed(index) ? PARDAL_OK : list_records(decoder, index, block, count);
    index->block = code ? -1 : block;
    return code;
}

pardal_code pd_pgen_check(PdDecoder *decoder, bool *has_dosages) {
    PdPgenIndex index;
    pardal_code code = pd_pgen_index_open(decoder, &index);
    if (code) return code;
    int64_t size = decoder->file.size,
            end = first_list_at(&index) +
                  index.variants / PD_PGEN_BLOCK * header_bytes(&index, PD_PGEN_BLOCK) +
                  header_bytes(&index, index.variants % PD_PGEN_BLOCK);
    for (int64_t variant = 0; variant < index.variants; variant++) {
        int64_t k = variant % PD_PGEN_BLOCK;
        decoder->variant = variant;
        code = k ? PARDAL_OK : pd_pgen_index_seek(decoder, &index);
        if (code) return code;
        if (index.starts[k + 1] > size)
            return pd_file_bytes(&decoder->file, size, 1, 0, &(PdBytes){0});
        /* Extensions lie before the first record and after the last. */
        if (index.starts[k] != end &&
            !(index.mode == EXTENDED && variant == 0 && index.starts[k] > end))
            return pd_refuse_damage("it does not begin where what is before it ends");
        end = index.starts[k + 1];
        *has_dosages |= (index.types[k] & PD_PGEN_DOSAGE) != 0;
    }
    return end == size || index.mode == EXTENDED
               ? PARDAL_OK
               : pd_refuse_damage("it is the last, yet more bytes follow");
}
