/* The decoders of .pgen and BGEN, on small files that are written out here from the specifications.
 */
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/mix.h"
#include "io/genotypes/bgen_records.h"
#include "io/genotypes/pgen_index.h"
#include "io/genotypes/reading.h"
#include "unit.h"

enum { M = 6, MOST_VARIANTS = 8, MOST_BYTES = 1024, GAP = -1 };

typedef struct {
    PdGenotypeFormat format;
    int variants;
    uint8_t bytes[MOST_BYTES];
    size_t length;
    double dosages[MOST_VARIANTS][M];
} File;

static void put_bytes(File *file, Bytes bytes) {
    memcpy(file->bytes + file->length, bytes.bytes, bytes.length);
    file->length += bytes.length;
}

static void put_number(File *file, uint64_t number, int size) {
    for (int k = 0; k < size; k++) file->bytes[file->length++] = (uint8_t)(number >> 8 * k);
}

typedef struct {
    int type;
    Bytes bytes;
    double dosages[M];
} Record;

static File pgen_file(void) {
    static const Record records[] = {
        {0x00, BYTES("\xe4\x01"), {0, 1, 2, GAP, 1, 0}},
        {0x02, BYTES("\x02\x00\x02\x04"), {2, 1, 2, GAP, 0, 0}},
        {0x03, BYTES("\x01\x05\x01"), {2, 1, 0, GAP, 1, 1}},
        {0x01, BYTES("\x01\x06\x01\x05\x03"), {0, 1, 1, 0, 0, GAP}},
        {0x06, BYTES("\x00"), {2, 2, 2, 2, 2, 2}},
        {0x24, BYTES("\x00\x02\x01\x02\x00\x10\x00\x08"), {0, 0.25, 0, 0.125, 0, 0}},
        {0xf0,
         BYTES("\xe4\x01\x03\x01\x0a\x00\x44\x00\x20\x01\x00\x3c"),
         {0, 1.0625, 2, 0.5, 1, 0}},
        {0x47,
         BYTES("\x00\xff\xff\x00\x80\x00\x60\x00\x20\xff\xff\x00\x00"),
         {GAP, 2, 1.5, 0.5, GAP, 0}}};
    File file = {.format = PD_PGEN, .variants = MOST_VARIANTS};
    put_bytes(&file, (Bytes)BYTES("\x6c\x1b\x10"));
    put_number(&file, MOST_VARIANTS, 4), put_number(&file, M, 4), put_number(&file, 0x44, 1);
    put_number(&file, 20 + 2 * MOST_VARIANTS, 8);
    for (int j = 0; j < MOST_VARIANTS; j++) put_number(&file, (uint64_t)records[j].type, 1);
    for (int j = 0; j < MOST_VARIANTS; j++) put_number(&file, records[j].bytes.length, 1);
    for (int j = 0; j < MOST_VARIANTS; j++) {
        put_bytes(&file, records[j].bytes);
        memcpy(file.dosages[j], records[j].dosages, sizeof *file.dosages);
    }
    return file;
}

/* Its records are the ploidies' range, the ploidies, whether it is phased, the bits and the values.
 */
static File bgen_file(PdCompression compression) {
    static const Record records[] = {
        {0,
         BYTES("\2\2\2\2\2\x82\2\2\0\x08\xff\0\0\xff\0\0\0\0\x33\x66\0\x55"),
         {2, 1, 0, GAP, 0.8, 1.0 / 3}},
        {0,
         BYTES("\2\2\2\2\2\2\2\2\1\x08\xff\xff\0\xff\0\0\x33\0\x33\x66\xff\x55"),
         {2, 1, 0, 0.2, 0.6, 4.0 / 3}},
        {0,
         BYTES("\2\2\2\2\2\2\2\x82\0\x10\xff\xff\0\0\0\0\xff\xff\0\0\0\0\x33\x33\0\0\x33\x33\x55"
               "\x55\0\0\0\0"),
         {2, 1, 0, 0.4, 0.4 + 1.0 / 3, GAP}},
        {0, BYTES("\1\2\1\2\1\x81\2\2\0\x02\x67\x30\x00"), {2, 4.0 / 3, 2.0 / 3, GAP, 1, 0}}};
    File file = {.format = PD_BGEN, .variants = sizeof records / sizeof *records};
    put_number(&file, 20, 4), put_number(&file, 20, 4),
        put_number(&file, (uint64_t)file.variants, 4), put_number(&file, M, 4);
    put_bytes(&file, (Bytes)BYTES("bgen"));
    put_number(&file, 2 << 2 | compression, 4);
    for (int j = 0; j < file.variants; j++) {
        File data = {0}, packed = {.length = MOST_BYTES};
        put_number(&data, M, 4), put_number(&data, 2, 2), put_bytes(&data, records[j].bytes);
        if (compression)
            assert_int_equal(compress(packed.bytes, &packed.length, data.bytes, data.length), Z_OK);
        const File *block = compression ? &packed : &data;
        put_bytes(&file, (Bytes)BYTES("\0\0\2\0rs\1\0"
                                      "7\x09\0\0\0\2\0\1\0\0\0G\2\0\0\0TT"));
        put_number(&file, block->length + (compression ? 4 : 0), 4);
        if (compression) put_number(&file, data.length, 4);
        put_bytes(&file, (Bytes){(const char *)block->bytes, block->length});
        memcpy(file.dosages[j], records[j].dosages, sizeof *file.dosages);
    }
    return file;
}

static File file_at(uint64_t index) {
    return index % 4 < 2 ? pgen_file() : bgen_file(index % 4 == 2 ? PD_UNCOMPRESSED : PD_ZLIB);
}

/* Checks the file, and reads its variants from `first`. A refusal must name it. */
static bool read_file(const File *file, int first, pardal_type type, void *out) {
    char path[32];
    int descriptor = memfd_create("genotypes", 0);
    assert_int_equal(write(descriptor, file->bytes, file->length), file->length);
    snprintf(path, sizeof path, "/dev/fd/%d", descriptor);
    PdFileset set = {path, path, path, file->format, .m = M, .count = file->variants};
    PdArena memory = {0};
    PdDecoder decoder;
    pardal_code code = pd_decoder_open(&decoder, &set);
    if (!code)
        code = file->format == PD_BGEN ? pd_bgen_check(&decoder, &memory, &set)
                                       : pd_pgen_check(&decoder, &set.has_dosages);
    code = pd_decoder_close(&decoder, code);
    if (!code) assert_int_equal(set.count, file->variants);
    if (!code)
        code = pd_read_fileset(&set, (PdSelection){first, set.count - first, NULL}, type, M, out);
    pd_arena_free(&memory);
    close(descriptor);
    if (code) assert_int_equal(code, PARDAL_ERROR_INPUT);
    if (code) assert_non_null(strstr(pd_message(), path));
    return !code;
}

static void every_form_of_record_gives_its_dosages_from_any_start(void **state) {
    (void)state;
    for (uint64_t index = 1; index < 4; index++) {
        File file = file_at(index);
        for (int first = 0; first < file.variants; first++) {
            uint16_t codes[MOST_VARIANTS][M] = {0};
            if (!read_file(&file, first, PARDAL_DOSAGES, codes)) fail_msg("%s", pd_message());
            for (int k = first * M; k < file.variants * M; k++) {
                double dosage = file.dosages[k / M][k % M];
                assert_int_equal(codes[k / M - first][k % M],
                                 dosage == GAP ? PD_NO_DOSAGE : lround(dosage * PD_DOSAGE_ONE));
            }
        }
    }
}

static void a_file_that_is_cut_anywhere_is_refused(void **state) {
    (void)state;
    for (uint64_t index = 1; index < 4; index++)
        for (File file = file_at(index); file.length-- > 0;)
            assert_false(read_file(&file, 0, PARDAL_DOSAGES, (uint16_t[MOST_VARIANTS * M]){0}));
}

static void damaged_genotypes_are_dosages_or_refused_by_name(void **state) {
    (void)state;
    enum { MUTANTS = 8000 };
    int refusals = 0;
    File originals[] = {file_at(0), file_at(1), file_at(2), file_at(3)};
    for (uint64_t k = 0; k < MUTANTS; k++) {
        File file = originals[k % 4];
        for (uint64_t edit = 0, seed = pd_mix(3, k); edit <= k / 4 % 3;
             edit++, seed = pd_mix(seed, edit)) {
            uint8_t *byte = &file.bytes[seed % file.length];
            *byte = (uint8_t)(seed >> 40 & 1 ? seed >> 48 : *byte ^ 1U << (seed >> 48 & 7));
        }
        pardal_type type = k % 5 ? PARDAL_DOSAGES : PARDAL_GENOTYPES;
        PdArena memory = {0};
        uint16_t *codes = pd_allocate(&memory, file.variants, pd_column_bytes(type, M));
        bool is_read = read_file(&file, 0, type, codes);
        for (int i = 0; i < file.variants * M && is_read && type == PARDAL_DOSAGES; i++)
            assert_true(codes[i] <= PD_DOSAGE_TWO || codes[i] == PD_NO_DOSAGE);
        refusals += !is_read;
        pd_arena_free(&memory);
    }
    assert_in_range(refusals, MUTANTS / 2, MUTANTS - MUTANTS / 50);
}

int run_genotype_format_tests(void) {
    const struct CMUnitTest formats[] = {
        cmocka_unit_test(every_form_of_record_gives_its_dosages_from_any_start),
        cmocka_unit_test(a_file_that_is_cut_anywhere_is_refused),
        cmocka_unit_test(damaged_genotypes_are_dosages_or_refused_by_name),
    };
    return cmocka_run_group_tests(formats, NULL, NULL);
}
