#include "io/genotypes/pgen.h"

#include <endian.h>

#include "base/vector.h"
#include "io/genotypes/calls.h"
#include "io/genotypes/pgen_index.h"

/* A call's category is its number of ALT alleles, or 3 if it is missing. These are the forms of the
 * main track; the last three list the samples outside one category. */
enum { PLAIN, ONE_BIT, LIKE_EARLIER, LIKE_EARLIER_INVERTED, MOSTLY_REF, RESERVED };
enum { GROUP = 64, CALLS_PER_WORD = 32 };
static const uint64_t low_bits = 0x5555555555555555U;

typedef struct {
    PdPgenIndex index;
    int64_t m, words;
    int id_bytes;
    /* Categories at two bits, of the record in hand and of one that later ones may refer to. */
    uint8_t *categories, *earlier;
    int64_t earlier_variant;
    uint8_t *calls;
    uint32_t *listed; /* the samples of the last list */
} Pgen;

static uint64_t word_at(const uint8_t *bytes, int64_t k) {
    uint64_t word = 0;
    memcpy(&word, bytes + k * (int64_t)sizeof word, sizeof word);
    return le64toh(word);
}

static void set_word(uint8_t *bytes, int64_t k, uint64_t word) {
    word = htole64(word);
    memcpy(bytes + k * (int64_t)sizeof word, &word, sizeof word);
}

/* Word k of an array of so many bits, without those past its end. */
static uint64_t bits_at(const uint8_t *bytes, int64_t k, int64_t bits) {
    uint64_t word = word_at(bytes, k);
    return bits - 64 * k >= 64 ? word : word & ((UINT64_C(1) << (bits - 64 * k)) - 1);
}

/* Takes an array of so many bits, and counts those that are set. */
static int64_t count_bits(PdBytes *record, int64_t bits) {
    const uint8_t *bytes = pd_next_bytes(record, (bits + 7) / 8);
    int64_t count = 0;
    for (int64_t k = 0; bytes && 64 * k < bits; k++)
        count += __builtin_popcountll(bits_at(bytes, k, bits));
    return count;
}

static inline int64_t next_varint(PdBytes *bytes) {
    int64_t number = 0;
    for (int shift = 0; shift < 35 && bytes->left > 0; shift += 7) {
        uint8_t byte = *bytes->at++;
        bytes->left--;
        number |= (int64_t)(byte & 0x7f) << shift;
        if (byte < 0x80) return number;
    }
    bytes->is_short = true;
    return 0;
}

/* Reads a difference list into pgen->listed, and returns its length; -1 if it is damaged. Unless
 * `values` is NULL, the list also has a category for each sample. */
static int64_t read_list(const Pgen *pgen, PdBytes *record, const uint8_t **values) {
    int64_t count = next_varint(record), groups = (count + GROUP - 1) / GROUP, last = -1;
    if (count == 0 || count > pgen->m) return count || record->is_short ? -1 : 0;
    const uint8_t *firsts = pd_next_bytes(record, groups * pgen->id_bytes),
                  *sizes = pd_next_bytes(record, groups - 1);
    if (values) *values = pd_next_bytes(record, pd_call_bytes(count));
    if (record->is_short || !firsts || !sizes) return -1;
    PdBytes steps = *record;
    for (int64_t group = 0; group < groups; group++) {
        int64_t sample = (int64_t)pd_number_at(firsts + group * pgen->id_bytes, pgen->id_bytes),
                before = steps.left;
        bool ascends = sample > last;
        pgen->listed[group * GROUP] = (uint32_t)sample;
        for (int64_t k = group * GROUP + 1, end = pd_min(count, (group + 1) * GROUP); k < end;
             k++) {
            int64_t step = next_varint(&steps);
            ascends &= step > 0;
            pgen->listed[k] = (uint32_t)(sample += step);
        }
        last = sample;
        if (!ascends || last >= pgen->m ||
            (group + 1 < groups && before - steps.left != sizes[group] + GROUP - 1))
            return -1;
    }
    *record = steps;
    return record->is_short ? -1 : count;
}

static pardal_code apply_list(const Pgen *pgen, PdBytes *record, uint8_t *categories) {
    const uint8_t *values = NULL;
    const uint32_t *listed = pgen->listed;
    int64_t count = read_list(pgen, record, &values);
    for (int64_t k = 0; values && k < count; k++)
        pd_set_code(categories, listed[k], pd_code_at(values, k));
    return count < 0 ? pd_refuse_damage("a list of its calls is out of order or too long")
                     : PARDAL_OK;
}

/* Moves bit k to bit 2 k. */
static uint64_t spread_bits(uint64_t x) {
    x = (x | x << 16U) & 0x0000ffff0000ffffU;
    x = (x | x << 8U) & 0x00ff00ff00ff00ffU;
    x = (x | x << 4U) & 0x0f0f0f0f0f0f0f0fU;
    x = (x | x << 2U) & 0x3333333333333333U;
    return (x | x << 1U) & low_bits;
}

/* A byte names two categories, and a bit for each sample chooses between them. */
static bool read_one_bit(const Pgen *pgen, PdBytes *record, uint8_t *restrict categories) {
    uint64_t pair = (uint64_t)pd_next_number(record, 1), lower = pair >> 2U, step = pair & 3U;
    const uint8_t *bits = pd_next_bytes(record, (pgen->m + 7) / 8);
    if (!bits || step == 0 || lower + step > 3) return false;
    uint64_t both = (lower ^ (lower + step)) * low_bits;
    for (int64_t k = 0, words = pgen->words; k < words; k++) {
        uint32_t half = 0;
        memcpy(&half, bits + k * (int64_t)sizeof half, sizeof half);
        uint64_t chosen = spread_bits(le32toh(half));
        set_word(categories, k, lower * low_bits ^ (both & (chosen | chosen << 1U)));
    }
    return true;
}

static pardal_code read_main_track(const Pgen *pgen, int form, PdBytes *record,
                                   uint8_t *categories) {
    size_t bytes = (size_t)pd_call_bytes(pgen->m);
    if (form == PLAIN) {
        const uint8_t *plain = pd_next_bytes(record, (int64_t)bytes);
        if (plain) memcpy(categories, plain, bytes);
        return plain ? PARDAL_OK : pd_refuse_damage("it is too short for its calls");
    }
    if (form == RESERVED || (form == ONE_BIT && !read_one_bit(pgen, record, categories)))
        return pd_refuse_damage("its calls are in no known form");
    if (form >= MOSTLY_REF) memset(categories, pd_byte_of_code(form - MOSTLY_REF), bytes);
    if (form == LIKE_EARLIER || form == LIKE_EARLIER_INVERTED)
        memcpy(categories, pgen->earlier, bytes);
    pardal_code code = apply_list(pgen, record, categories);
    /* Swaps the categories 0 and 2. */
    for (size_t k = 0; k < bytes && form == LIKE_EARLIER_INVERTED; k++)
        categories[k] ^= (uint8_t)(~(categories[k] << 1) & 0xaa);
    return code;
}

static bool refers_back(int type) {
    return (type & PD_PGEN_MAIN_TRACK) == LIKE_EARLIER ||
           (type & PD_PGEN_MAIN_TRACK) == LIKE_EARLIER_INVERTED;
}

/* Reads a record of the block in hand, up to the end of its main track. */
static pardal_code read_categories(PdDecoder *decoder, int64_t variant, PdBytes *record,
                                   const uint8_t **categories) {
    Pgen *pgen = decoder->state;
    const PdPgenIndex *index = &pgen->index;
    int64_t k = variant % PD_PGEN_BLOCK, length = index->starts[k + 1] - index->starts[k];
    /* All tracks together take far less. */
    if (length > 32 * pgen->m + 256)
        return pd_refuse_damage("it is longer than any record of so many samples");
    int type = index->types[k];
    uint8_t *to = refers_back(type) ? pgen->categories : pgen->earlier;
    pardal_code code = pd_file_bytes(&decoder->file, index->starts[k], length,
                                     pd_read_ahead(decoder, length), record);
    if (!code) code = read_main_track(pgen, type & PD_PGEN_MAIN_TRACK, record, to);
    if (!refers_back(type)) pgen->earlier_variant = code ? -1 : variant;
    *categories = to;
    return code;
}

/* A record may differ from the last one before it that stands alone. */
static pardal_code read_earlier(PdDecoder *decoder) {
    const Pgen *pgen = decoder->state;
    int64_t earlier = decoder->variant;
    while (earlier % PD_PGEN_BLOCK > 0 && refers_back(pgen->index.types[earlier % PD_PGEN_BLOCK]))
        earlier--;
    if (refers_back(pgen->index.types[earlier % PD_PGEN_BLOCK]))
        return pd_refuse_damage("it refers to an earlier variant, and there is none");
    if (earlier == decoder->variant || earlier == pgen->earlier_variant) return PARDAL_OK;
    pardal_code code = read_categories(decoder, earlier, &(PdBytes){0}, &(const uint8_t *){NULL});
    if (code) decoder->variant = earlier;
    return code;
}

/* A first bit says whether only some heterozygous calls have a phase, and then a bit for each says
 * which. */
static void skip_phases(const Pgen *pgen, const uint8_t *categories, PdBytes *record) {
    int64_t heterozygous = 0;
    for (int64_t k = 0; k < pgen->words; k++) {
        uint64_t word = bits_at(categories, k, 2 * pgen->m);
        heterozygous += __builtin_popcountll(word & ~(word >> 1U) & low_bits);
    }
    bool only_some = record->left > 0 && *record->at & 1;
    int64_t marked = count_bits(record, 1 + heterozygous);
    if (only_some && marked > 0) pd_next_bytes(record, (marked - 1 + 7) / 8);
}

static uint16_t dosage_at(const uint8_t *values, int64_t k) {
    uint16_t dosage = 0;
    memcpy(&dosage, values + k * (int64_t)sizeof dosage, sizeof dosage);
    return le16toh(dosage);
}

static void copy_dosages(const uint8_t *restrict values, int64_t count, uint16_t *restrict out) {
    for (int64_t k = 0; k < count; k++) out[k] = dosage_at(values, k);
}

static void copy_marked_dosages(const uint8_t *marks, int64_t m, const uint8_t *values,
                                uint16_t *restrict out) {
    for (int64_t k = 0, next = 0; 64 * k < m; k++) {
        uint64_t word = bits_at(marks, k, m);
        if (word == UINT64_MAX)
            copy_dosages(values + 2 * next, 64, out + 64 * k), next += 64, word = 0;
        for (; word; word &= word - 1)
            out[64 * k + __builtin_ctzll(word)] = dosage_at(values, next++);
    }
}

static bool are_dosages(const uint8_t *values, int64_t count, bool may_be_missing) {
    uint16_t gap = may_be_missing ? PD_NO_DOSAGE : 0, faults = 0;
    for (int64_t k = 0; k < count; k++)
        faults |= (uint16_t)(dosage_at(values, k) > PD_DOSAGE_TWO) &
                  (uint16_t)(dosage_at(values, k) != gap);
    return !faults;
}

/* A sample that has no dosage keeps its hard call. With no `out`, the tracks are only checked. */
static pardal_code read_dosages(const Pgen *pgen, int type, PdBytes *record, uint16_t *out) {
    int form = type & PD_PGEN_DOSAGE;
    const uint8_t *marks = record->at;
    int64_t count = form == PD_PGEN_DOSAGE_FOR_ALL ? pgen->m
                    : form == PD_PGEN_DOSAGE_LIST  ? read_list(pgen, record, NULL)
                                                   : count_bits(record, pgen->m);
    const uint8_t *values = count < 0 ? NULL : pd_next_bytes(record, 2 * count);
    if (!values) return pd_refuse_damage("it is too short for its dosages");
    if (!are_dosages(values, count, form == PD_PGEN_DOSAGE_FOR_ALL))
        return pd_refuse_damage("it has a dosage above 2");
    if (type & PD_PGEN_PHASED_DOSAGE)
        pd_next_bytes(record,
                      2 * (form == PD_PGEN_DOSAGE_FOR_ALL ? count : count_bits(record, count)));
    if (!out) return PARDAL_OK;
    if (form == PD_PGEN_DOSAGE_FOR_ALL) copy_dosages(values, count, out);
    if (form == PD_PGEN_DOSAGE) copy_marked_dosages(marks, pgen->m, values, out);
    for (int64_t k = 0; k < count && form == PD_PGEN_DOSAGE_LIST; k++)
        out[pgen->listed[k]] = dosage_at(values, k);
    return PARDAL_OK;
}

/* The categories 0, 1, 2 and 3 have the codes 3, 2, 0 and 1 in a .bed. */
static void write_calls(const uint8_t *restrict categories, int64_t m, uint8_t *restrict calls) {
    int64_t bytes = pd_call_bytes(m);
    for (int64_t k = 0; k < bytes; k++)
        calls[k] = (uint8_t) ~(categories[k] ^ (categories[k] >> 1 & 0x55));
    if (m % PD_CALLS_PER_BYTE) calls[bytes - 1] &= (1U << 2 * (m % PD_CALLS_PER_BYTE)) - 1;
}

static pardal_code decode(PdDecoder *decoder, pardal_type wanted, void *out) {
    Pgen *pgen = decoder->state;
    PdBytes record;
    const uint8_t *categories = NULL;
    pardal_code code = pd_pgen_index_seek(decoder, &pgen->index);
    if (!code) code = read_earlier(decoder);
    if (!code) code = read_categories(decoder, decoder->variant, &record, &categories);
    if (code) return code;
    int type = pgen->index.types[decoder->variant % PD_PGEN_BLOCK];
    uint16_t *dosages = wanted == PARDAL_DOSAGES ? out : NULL;
    write_calls(categories, pgen->m, dosages ? pgen->calls : out);
    if (dosages && (type & PD_PGEN_DOSAGE) != PD_PGEN_DOSAGE_FOR_ALL)
        pd_calls_to_dosages(pgen->calls, pgen->m, dosages);
    if (type & PD_PGEN_MULTIALLELIC)
        return type & PD_PGEN_DOSAGE
                   ? pd_fail(PARDAL_ERROR_INPUT,
                             "has dosages of more than two alleles, for which the "
                             "format is not yet specified; leave it out with --exclude")
                   : PARDAL_OK;
    if (type & PD_PGEN_PHASE) skip_phases(pgen, categories, &record);
    if (type & PD_PGEN_DOSAGE) code = read_dosages(pgen, type, &record, dosages);
    if (code || (record.left == 0 && !record.is_short)) return code;
    return pd_refuse_damage("its length is not that of its contents");
}

static pardal_code begin(PdDecoder *decoder) {
    PdArena *arena = &decoder->arena;
    Pgen *pgen = decoder->state = pd_allocate(arena, 1, sizeof *pgen);
    if (!pgen) return PARDAL_ERROR_MEMORY;
    pgen->m = decoder->set->m;
    pgen->words = (pgen->m + CALLS_PER_WORD - 1) / CALLS_PER_WORD;
    /* plink2 takes the bytes that hold m itself, though the specification says those of m - 1. */
    while (pgen->m >> 8 * pgen->id_bytes) pgen->id_bytes++;
    pgen->categories = pd_allocate(arena, pgen->words, sizeof(uint64_t));
    pgen->earlier = pd_allocate(arena, pgen->words, sizeof(uint64_t));
    pgen->earlier_variant = -1;
    pgen->calls = pd_allocate(arena, pd_call_bytes(pgen->m), 1);
    pgen->listed = pd_allocate(arena, pgen->m, sizeof *pgen->listed);
    return arena->code ? arena->code : pd_pgen_index_open(decoder, &pgen->index);
}

const PdDecoding pd_pgen_decoding = {begin, decode, NULL};
