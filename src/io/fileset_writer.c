#include "io/fileset_writer.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/number.h"

static const uint8_t magic[] = {0x6c, 0x1b, 0x01};
static const char suffix[] = ".bed";
enum { SUFFIX_LENGTH = sizeof suffix - 1, LONGEST_LINE = 96, TEXT_BYTES = 1 << 16 };

bool pd_names_a_fileset(const char *path) {
    size_t length = strlen(path);
    return length >= SUFFIX_LENGTH && strcmp(path + length - SUFFIX_LENGTH, suffix) == 0;
}

static int64_t offset_of(const PdFilesetWriter *writer, int64_t column) {
    return (int64_t)sizeof magic + column * pd_call_bytes(writer->m);
}

static pardal_code create(PdFilesetWriter *writer, const char *path) {
    int stem = (int)strlen(path) - SUFFIX_LENGTH;
    const char *bim = pd_sprintf(&writer->arena, "%.*s.bim", stem, path),
               *fam = pd_sprintf(&writer->arena, "%.*s.fam", stem, path);
    double bytes = sizeof magic + (double)writer->n * (double)pd_call_bytes(writer->m);
    pardal_code code = writer->arena.code;
    if (!code) code = pd_output_create_with_room(&writer->bed, path, bytes);
    if (!code) code = pd_output_create(&writer->bim, bim);
    if (!code) code = pd_output_create(&writer->fam, fam);
    return code ? code : pd_output_write(&writer->bed, magic, sizeof magic, 0);
}

pardal_code pd_fileset_writer_open(PdFilesetWriter *writer, PdComm *comm, const char *path,
                                   const PdMatrix *a) {
    *writer = (PdFilesetWriter){.bed = {.name = path, .descriptor = -1},
                                .bim.descriptor = -1,
                                .fam.descriptor = -1,
                                .m = a->m,
                                .n = a->n};
    return pd_output_share(&writer->bed, comm, comm->rank == 0 ? create(writer, path) : PARDAL_OK);
}

pardal_code pd_fileset_writer_put(const PdFilesetWriter *writer, int64_t first, int64_t count,
                                  const void *calls) {
    int64_t start = offset_of(writer, first);
    return pd_output_write(&writer->bed, calls, (size_t)(offset_of(writer, first + count) - start),
                           start);
}

typedef struct {
    PdVariantAt *variant_at;
    const void *context;
    const double *phenotype;
} Contents;

typedef int PrintLine(char *line, const Contents *contents, int64_t index);

static int print_variant(char *line, const Contents *contents, int64_t column) {
    PdWrittenVariant variant = contents->variant_at(contents->context, column);
    return snprintf(line, LONGEST_LINE, "%d\tsnp%lld\t0\t%d\t%c\t%c\n", variant.chromosome,
                    (long long)column + 1, variant.position, variant.alleles[0],
                    variant.alleles[1]);
}

static int print_sample(char *line, const Contents *contents, int64_t row) {
    char number[PD_REAL_TEXT_BYTES];
    return snprintf(line, LONGEST_LINE, "id%d id%d 0 0 %d %s\n", (int)row + 1, (int)row + 1,
                    1 + (int)row % 2, pd_real_text(contents->phenotype[row], number));
}

static pardal_code write_lines(const PdOutput *output, PrintLine *print, const Contents *contents,
                               int64_t count) {
    char text[TEXT_BYTES];
    pardal_code code = PARDAL_OK;
    for (int64_t k = 0, offset = 0, used = 0; k < count && !code; offset += used) {
        for (used = 0; k < count && used + LONGEST_LINE <= TEXT_BYTES; k++)
            used += print(text + used, contents, k);
        code = pd_output_write(output, text, (size_t)used, offset);
    }
    return code;
}

pardal_code pd_fileset_writer_describe(PdFilesetWriter *writer, PdVariantAt *variant_at,
                                       const void *context, const double *phenotype) {
    Contents contents = {variant_at, context, phenotype};
    pardal_code code = write_lines(&writer->bim, print_variant, &contents, writer->n);
    return code ? code : write_lines(&writer->fam, print_sample, &contents, writer->m);
}

/* Three files cannot be renamed at once. So once all are on the disk, the old .bed goes first and
 * the new one comes last, and neither is ever seen with the other's companions. */
static pardal_code make_way(const PdFilesetWriter *writer) {
    const PdOutput *outputs[] = {&writer->bim, &writer->fam, &writer->bed};
    for (int k = 0; k < 3; k++)
        if (fsync(outputs[k]->descriptor) != 0 && errno != EINVAL)
            return pd_output_failure(outputs[k], errno);
    return unlink(writer->bed.final) == 0 || errno == ENOENT
               ? PARDAL_OK
               : pd_output_failure(&writer->bed, errno);
}

pardal_code pd_fileset_writer_finish(PdFilesetWriter *writer, PdComm *comm, pardal_code code) {
    code = pd_output_leave(&writer->bed, comm, code);
    if (!code && comm->rank == 0) code = make_way(writer);
    code = pd_output_finish(&writer->bim, code);
    code = pd_output_finish(&writer->fam, code);
    code = pd_output_finish(&writer->bed, code);
    pd_arena_free(&writer->arena);
    return pd_agree(comm, code);
}
