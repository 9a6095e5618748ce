#include "io/genotypes/bed.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/vector.h"
#include "io/genotypes/calls.h"
#include "io/genotypes/other_genotypes.h"
#include "io/other_formats.h"
#include "io/raw_file.h"

enum { SAMPLE_MAJOR = 0, VARIANT_MAJOR = 1 };

pardal_code pd_tell_plink_format(const char *path, PdGenotypeFormat *format) {
    PdScope scope = {.file = path};
    if (!pd_require_file(&scope)) return pd_scope_end(&scope);
    uint8_t header[PD_BED_HEADER_BYTES] = {0};
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    bool has_magic = descriptor >= 0 &&
                     pd_read_fully(descriptor, header, PD_BED_HEADER_BYTES, 0) == 0 &&
                     header[0] == 0x6c && header[1] == 0x1b;
    if (descriptor >= 0) close(descriptor);
    if (!has_magic || header[2] == SAMPLE_MAJOR)
        (has_magic ? pd_refuse_sample_major : pd_refuse_other_format)(&scope);
    *format = header[2] == VARIANT_MAJOR ? PD_BED : PD_PGEN;
    return pd_scope_end(&scope);
}

/* What a size that is wrong would be right for. */
static const char *explain_size(PdArena *arena, const PdBed *bed, int64_t bytes) {
    int64_t each = pd_call_bytes(bed->m), count = bed->set->count;
    if (bytes > 0 && bytes % each == 0)
        return pd_sprintf(arena, "; it would fit %lld variants", (long long)(bytes / each));
    if (bytes > 0 && count > 0 && bytes % count == 0)
        return pd_sprintf(arena, "; it would fit %lld to %lld samples",
                          (long long)(bytes / count) * 4 - 3, (long long)(bytes / count) * 4);
    return "";
}

pardal_code pd_bed_open(PdBed *bed, const PdFileset *set) {
    int64_t m = set->m;
    *bed = (PdBed){set, m, open(set->genotypes, O_RDONLY | O_CLOEXEC)};
    struct stat status;
    if (bed->descriptor < 0 || fstat(bed->descriptor, &status) != 0)
        return pd_fail(PARDAL_ERROR_INPUT, "cannot open %s: %s; every rank must be able to read it",
                       set->genotypes, strerror(errno));
    int64_t size = PD_BED_HEADER_BYTES + set->count * pd_call_bytes(m);
    if (status.st_size == size) return PARDAL_OK;
    PdScope scope = {.file = set->genotypes};
    pd_refuse(&scope,
              "its size is %lld bytes, but the %lld variants of %s and the %lld samples of %s need "
              "%lld%s. It is cut short, or the three files do not belong together; copy them "
              "again, and remove samples or variants only with PLINK",
              (long long)status.st_size, (long long)set->count, set->variants, (long long)m,
              set->samples, (long long)size,
              explain_size(&scope.arena, bed, status.st_size - PD_BED_HEADER_BYTES));
    return pd_scope_end(&scope);
}

void pd_bed_close(PdBed *bed) {
    if (bed->descriptor >= 0) close(bed->descriptor);
    bed->descriptor = -1;
}

pardal_code pd_bed_read(const PdBed *bed, int64_t first, int64_t count, uint8_t *calls) {
    enum { PIECE = 2 << 20 };
    int64_t each = pd_call_bytes(bed->m), bytes = count * each;
    int error = 0;
#pragma omp parallel for schedule(static) if (bytes > PIECE)
    for (int64_t done = 0; done < bytes; done += PIECE) {
        int own = pd_read_fully(bed->descriptor, calls + done, pd_min(PIECE, bytes - done),
                                PD_BED_HEADER_BYTES + first * each + done);
        if (own) {
#pragma omp atomic write
            error = own;
        }
    }
    if (!error) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_IO, "cannot read %s: %s; check the file and its disk",
                   bed->set->genotypes,
                   error == PD_CUT_SHORT ? "it has shrunk since it was opened" : strerror(error));
}

static pardal_code decode(PdDecoder *decoder, pardal_type wanted, void *out) {
    int64_t m = decoder->set->m, each = pd_call_bytes(m);
    PdBytes calls;
    pardal_code code = pd_file_bytes(&decoder->file, PD_BED_HEADER_BYTES + decoder->variant * each,
                                     each, pd_read_ahead(decoder, each), &calls);
    if (code) return code;
    if (wanted == PARDAL_DOSAGES)
        pd_calls_to_dosages(calls.at, m, out);
    else
        memcpy(out, calls.at, (size_t)each);
    return PARDAL_OK;
}

const PdDecoding pd_bed_decoding = {NULL, decode, NULL};

const char *pd_bed_doubt_samples(PdArena *arena, const PdBed *bed) {
    enum { MOST_LOOKED_AT = 128, FEWEST_TO_TELL = 32 };
    int64_t each = pd_call_bytes(bed->m), count = pd_min(bed->set->count, MOST_LOOKED_AT);
    int last_call = 2 * (int)((bed->m - 1) % 4), first_padding = 0, not_zero = 0;
    bool padding_varies = false, last_is_zero = true;
    for (int64_t k = 0; k < count; k++) {
        uint8_t byte = 0;
        int64_t variant = k * bed->set->count / count;
        if (pd_read_fully(bed->descriptor, &byte, 1,
                          PD_BED_HEADER_BYTES + (variant + 1) * each - 1))
            return NULL;
        if (k == 0) first_padding = byte >> last_call >> 2;
        padding_varies |= byte >> last_call >> 2 != first_padding;
        last_is_zero &= byte >> last_call == 0;
        not_zero += byte != 0;
    }
    /* Among rare variants, every sample's calls may be zeros. */
    if (!padding_varies && !(last_is_zero && not_zero >= FEWEST_TO_TELL)) return NULL;
    return pd_sprintf(arena,
                      "%s %s: if %s has %s since the .bed was written, samples have the wrong "
                      "genotypes; check it",
                      bed->set->genotypes,
                      padding_varies ? "seems to hold calls after its last sample"
                                     : "seems to hold no calls for its last sample",
                      bed->set->samples, padding_varies ? "lost a line" : "gained a line");
}
