#include "io/plink/other_genotypes.h"

#include <string.h>

#include "base/spelling.h"
#include "io/other_formats.h"
#include "io/table/text.h"

enum { START_BYTES = 20, BGEN_MAGIC_AT = 16 };

typedef struct {
    char start[START_BYTES + 1]; /* with gzip undone */
    bool is_gzipped;
    const char *name, *stem; /* as words of a command; the stem has no extension */
    const char *extension;   /* the one before any .gz */
} Sample;

static Sample take_sample(PdScope *scope) {
    PdArena *arena = &scope->arena;
    Sample sample = {.name = pd_shell_word(arena, scope->file)};
    gzFile file = NULL;
    if (!pd_open_text(scope->file, &file)) {
        pd_read_piece(scope->file, file, sample.start, &(size_t){START_BYTES});
        sample.is_gzipped = !gzdirect(file);
        gzclose(file);
    }
    int length = (int)strlen(scope->file) - (pd_ends_with(scope->file, ".gz") ? 3 : 0);
    const char *plain = pd_take_format(arena, "%.*s", length, scope->file),
               *dot = strrchr(plain, '.');
    sample.extension = dot && !strchr(dot, '/') ? dot : plain + strlen(plain);
    sample.stem =
        pd_shell_word(arena, pd_take_format(arena, "%.*s", (int)(sample.extension - plain), plain));
    return sample;
}

static bool starts_with(const Sample *sample, const char *magic) {
    return strncmp(sample->start, magic, strlen(magic)) == 0;
}

static void refuse_for_plink2(PdScope *scope, const char *format, const char *option,
                              const char *input) {
    pd_refuse(scope,
              "it is %s, which pardal does not read; convert it to hard calls with: plink2 %s %s "
              "--max-alleles 2 --make-bed --out converted",
              format, option, input);
}

static void refuse_convertible(PdScope *scope, const Sample *sample) {
    bool has_magic = starts_with(sample, "\x6c\x1b");
    if (pd_is_among(sample->extension, ".pgen|.pvar|.psam") || (has_magic && sample->start[2] > 1))
        refuse_for_plink2(scope, "part of a PLINK 2 .pgen fileset", "--pfile", sample->stem);
    if (starts_with(sample, "BCF\2") || pd_is_among(sample->extension, ".bcf"))
        refuse_for_plink2(scope, "a BCF file", "--bcf", sample->name);
    if (starts_with(sample, "##fileformat=VCF") || pd_is_among(sample->extension, ".vcf"))
        refuse_for_plink2(scope, "a VCF file", "--vcf", sample->name);
    if (strcmp(sample->start + BGEN_MAGIC_AT, "bgen") == 0 ||
        pd_is_among(sample->extension, ".bgen"))
        refuse_for_plink2(scope, "a BGEN file", "--bgen",
                          pd_take_format(&scope->arena, "%s ref-first --sample %s.sample",
                                         sample->name, sample->stem));
    if (pd_is_among(sample->extension, ".ped"))
        refuse_for_plink2(scope, "a PLINK text fileset", "--pedmap", sample->stem);
}

bool pd_refuse_other_genotypes(PdScope *scope) {
    Sample sample = take_sample(scope);
    bool has_magic = starts_with(&sample, "\x6c\x1b");
    refuse_convertible(scope, &sample);
    if (has_magic && sample.is_gzipped)
        pd_refuse(
            scope,
            "it is a gzipped PLINK .bed, in which ranks cannot seek to their variants; unpack "
            "it with: gunzip -k %s",
            sample.name);
    if (pd_is_among(sample.extension, ".bim|.fam"))
        pd_refuse(scope, "it is a companion of a PLINK .bed; name that: %s.bed", sample.stem);
    if (has_magic && sample.start[2] == 1)
        pd_refuse(scope, "it is a PLINK .bed file, which can only be the problem, and must be "
                         "named NAME.bed, beside NAME.bim and NAME.fam");
    if (pd_is_among(sample.extension, ".bed"))
        pd_refuse(scope, "it does not begin with the bytes 6c 1b 01 of a PLINK .bed, so it is "
                         "empty, damaged, or a BED file of intervals; write it with plink2's "
                         "--make-bed");
    return pd_scope_code(scope) != PARDAL_OK;
}
