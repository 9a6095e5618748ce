#include "io/genotypes/bgen.h"

#include <endian.h>
#include <string.h>

#include "io/genotypes/bgen_records.h"
#include "io/genotypes/calls.h"

enum { IS_MISSING = 0x80, PLOIDY = 0x3f, MOST_BITS = 32, FIXED_BYTES = 10 };

typedef struct {
    PdCompression compression;
    PdUnpacker unpacker;
    PdBgenCursor cursor;
    uint8_t *data;
    int64_t room;
    uint16_t *dosages;
} Bgen;

/* With two alleles, a sample has a probability for each copy of its chromosome: that of the first
 * allele on each if they are phased, and otherwise those of two and of one copy of it. */
typedef struct {
    int64_t m;
    const uint8_t *ploidies, *values;
    int bits;
    bool is_phased;
} Probabilities;

static uint16_t filled(uint8_t ploidy, uint32_t dosage) {
    return (uint16_t)(dosage | (ploidy & IS_MISSING ? PD_NO_DOSAGE : 0));
}

/* The two usual widths have loops that compilers vectorise. Both need diploid samples. */
static bool decode_bytes(Probabilities given, uint16_t *restrict out) {
    enum { STEPS = PD_DOSAGE_ONE / 256 }; /* x / 255 = (x + x / 255) / 256 */
    uint16_t faults = 0, twice = given.is_phased ? 0 : UINT16_MAX;
    for (int64_t i = 0; i < given.m; i++) {
        uint16_t first = given.values[2 * i], sum = first + given.values[2 * i + 1];
        uint16_t steps = (uint16_t)(STEPS * (sum + (first & twice))),
                 raised = steps + UINT8_MAX / 2;
        faults |= sum;
        out[i] = filled(given.ploidies[i], steps + raised / UINT8_MAX);
    }
    return (faults & twice) <= UINT8_MAX;
}

static bool decode_words(Probabilities given, uint16_t *restrict out) {
    uint32_t faults = 0, twice = given.is_phased ? 0 : UINT32_MAX;
    for (int64_t i = 0; i < given.m; i++) {
        uint32_t both = 0;
        memcpy(&both, given.values + i * (int64_t)sizeof both, sizeof both);
        uint32_t first = le32toh(both) & UINT16_MAX, sum = first + (le32toh(both) >> 16U),
                 raised = PD_DOSAGE_ONE * (sum + (first & twice)) + UINT16_MAX / 2;
        faults |= sum;
        out[i] =
            filled(given.ploidies[i], (raised + (raised >> 16U) + 1) >> 16U); /* over UINT16_MAX */
    }
    return (faults & twice) <= UINT16_MAX;
}

static bool decode_any(Probabilities given, uint16_t *out) {
    uint64_t one = (UINT64_C(1) << given.bits) - 1, bit = 0;
    bool sums_fit = true;
    for (int64_t i = 0; i < given.m; i++) {
        int ploidy = given.ploidies[i] & PLOIDY;
        uint64_t p[2] = {0};
        for (int k = 0; k < ploidy; k++, bit += (uint64_t)given.bits)
            p[k] = pd_number_at(given.values + bit / 8, PD_WINDOW_SLACK) >> bit % 8 & one;
        bool are_copies = ploidy == 2 && given.is_phased;
        sums_fit &= are_copies || p[0] + p[1] <= one;
        uint64_t copies = (are_copies ? 1 : 2) * p[0] + p[1];
        out[i] = filled(ploidy ? given.ploidies[i] : IS_MISSING,
                        (uint32_t)((copies * PD_DOSAGE_ONE + one / 2) / one));
    }
    return sums_fit;
}

static pardal_code refuse_polyploid(void) {
    return pd_fail(PARDAL_ERROR_INPUT,
                   "has samples with more than two copies of its chromosome, or is "
                   "damaged; leave it out with --exclude");
}

static pardal_code decode_data(PdBytes data, int64_t m, uint16_t *out) {
    bool fits = pd_next_number(&data, 4) == m && pd_next_number(&data, 2) == 2;
    int64_t least = pd_next_number(&data, 1), most = pd_next_number(&data, 1), values = 0;
    Probabilities given = {.m = m, .ploidies = pd_next_bytes(&data, m)};
    int64_t phased = pd_next_number(&data, 1);
    given.is_phased = phased, given.bits = (int)pd_next_number(&data, 1), given.values = data.at;
    if (!fits || !given.ploidies || phased > 1 || given.bits < 1 || given.bits > MOST_BITS)
        return pd_refuse_damage(
            "its probabilities are for other samples or alleles, or in no known form");
    if (most > 2) return refuse_polyploid();
    uint8_t low = PLOIDY, high = 0;
    for (int64_t i = 0; i < m; i++) {
        uint8_t ploidy = given.ploidies[i] & PLOIDY;
        low = ploidy < low ? ploidy : low, high = ploidy > high ? ploidy : high;
    }
    if (low == high) values = m * low;
    for (int64_t i = 0; i < m && low < high; i++) values += given.ploidies[i] & PLOIDY;
    if (low < least || high > most || data.left != (values * given.bits + 7) / 8)
        return pd_refuse_damage("it has another number of probabilities than its samples need");
    bool sums_fit = low == 2 && given.bits == 8    ? decode_bytes(given, out)
                    : low == 2 && given.bits == 16 ? decode_words(given, out)
                                                   : decode_any(given, out);
    return sums_fit ? PARDAL_OK : pd_refuse_damage("a sample's probabilities sum to more than 1");
}

static pardal_code decode(PdDecoder *decoder, pardal_type wanted, void *out) {
    Bgen *bgen = decoder->state;
    PdBgenRecord record;
    pardal_code code = pd_bgen_find(decoder, &bgen->cursor, &record);
    if (code) return code;
    if (record.alleles != 2)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "has %lld alleles, and pardal reads only BGEN variants that have two; "
                       "leave it out with --exclude, or split it",
                       (long long)record.alleles);
    int64_t length = record.end - record.data_at, m = decoder->set->m;
    /* Compression adds far less than this to what it cannot shorten. */
    if (length > 2 * bgen->room + 256) return refuse_polyploid();
    PdBytes block;
    code = pd_file_bytes(&decoder->file, record.data_at, length, pd_read_ahead(decoder, length),
                         &block);
    if (code) return code;
    int64_t size = bgen->compression == PD_UNCOMPRESSED ? length : pd_next_number(&block, 4);
    if (size > bgen->room) return refuse_polyploid();
    code = pd_unpack(&bgen->unpacker, bgen->compression, block.at, (size_t)block.left, bgen->data,
                     (size_t)size);
    if (!code)
        code = decode_data((PdBytes){bgen->data, size, false}, m,
                           wanted == PARDAL_DOSAGES ? out : bgen->dosages);
    if (!code && wanted != PARDAL_DOSAGES) pd_dosages_to_calls(bgen->dosages, m, out);
    return code;
}

static pardal_code begin(PdDecoder *decoder) {
    PdBgenHeader header;
    pardal_code code = pd_bgen_read_header(&decoder->file, &header);
    Bgen *bgen = decoder->state = code ? NULL : pd_allocate(&decoder->arena, 1, sizeof *bgen);
    if (!bgen) return code ? code : PARDAL_ERROR_MEMORY;
    int64_t m = decoder->set->m;
    bgen->compression = header.compression;
    bgen->room = FIXED_BYTES + m * (1 + 2 * MOST_BITS / 8);
    bgen->data = pd_allocate(&decoder->arena, bgen->room + PD_WINDOW_SLACK, 1);
    bgen->dosages = pd_allocate(&decoder->arena, m, sizeof *bgen->dosages);
    return decoder->arena.code;
}

static void end(PdDecoder *decoder) {
    if (decoder->state) pd_unpacker_free(&((Bgen *)decoder->state)->unpacker);
}

const PdDecoding pd_bgen_decoding = {begin, decode, end};
