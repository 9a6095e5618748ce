#include "io/genotypes/other_genotypes.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/spelling.h"
#include "io/shell_word.h"
#include "io/table/public.h"

enum { START_BYTES = 20, BGEN_MAGIC_AT = 16 };

typedef struct {
    char start[START_BYTES + 1]; /* with gzip undone */
    bool is_gzipped;
    const char *name;      /* as a word of a command */
    const char *stem;      /* the path with no extension */
    const char *extension; /* the one before any .gz or .zst */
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
    int length = (int)strlen(scope->file) - (pd_ends_with(scope->file, ".gz")    ? 3
                                             : pd_ends_with(scope->file, ".zst") ? 4
                                                                                 : 0);
    const char *plain = pd_take_format(arena, "%.*s", length, scope->file),
               *dot = strrchr(plain, '.');
    sample.extension = dot && !strchr(dot, '/') ? dot : plain + strlen(plain);
    sample.stem = pd_take_format(arena, "%.*s", (int)(sample.extension - plain), plain);
    return sample;
}

static bool starts_with(const Sample *sample, const char *magic) {
    return strncmp(sample->start, magic, strlen(magic)) == 0;
}

/* The first file that exists with one of these endings, which a NULL ends; or else NULL. */
static const char *find_beside(PdScope *scope, const Sample *sample, const char *const *endings) {
    for (; *endings; endings++) {
        const char *path = pd_take_format(&scope->arena, "%s%s", sample->stem, *endings);
        if (access(path, F_OK) == 0) return path;
    }
    return NULL;
}

/* The same as a word of a command, with the first ending if there is no such file. */
static const char *companion(PdScope *scope, const Sample *sample, const char *const *endings) {
    const char *path = find_beside(scope, sample, endings);
    return pd_shell_word(
        &scope->arena, path ? path : pd_take_format(&scope->arena, "%s%s", sample->stem, *endings));
}

#define ENDINGS(...) ((const char *const[]){__VA_ARGS__, NULL})

static void refuse_for_plink2(PdScope *scope, const char *format, const char *input) {
    pd_refuse(scope,
              "it is %s, which pardal does not read; convert it to hard calls with: plink2 %s "
              "--allow-extra-chr --max-alleles 2 --make-bed --out converted",
              format, input);
}

/* plink2's options for a fileset. One finds all three files, but only under their usual endings. */
static const char *fileset_options(PdScope *scope, const Sample *sample, const char *genotypes) {
    PdArena *arena = &scope->arena;
    bool is_bed = starts_with(sample, "\x6c\x1b") && sample->start[2] == 0;
    const char *const *variants = is_bed ? ENDINGS(".bim", ".bim.gz")
                                         : ENDINGS(".pvar", ".pvar.zst", ".pvar.gz", ".bim",
                                                   ".bim.zst", ".bim.gz"),
                      *const *samples = is_bed ? ENDINGS(".fam", ".fam.gz")
                                               : ENDINGS(".psam", ".psam.gz", ".fam", ".fam.gz");
    if (find_beside(scope, sample, ENDINGS(is_bed ? ".bed" : ".pgen")) &&
        find_beside(scope, sample, ENDINGS(*variants)) &&
        find_beside(scope, sample, ENDINGS(*samples)))
        return pd_take_format(arena, "--%s %s", is_bed ? "bfile" : "pfile",
                              pd_shell_word(arena, sample->stem));
    return pd_take_format(
        arena, is_bed ? "--bed %s --bim %s --fam %s" : "--pgen %s --pvar %s --psam %s", genotypes,
        companion(scope, sample, variants), companion(scope, sample, samples));
}

void pd_refuse_sample_major(PdScope *scope) {
    Sample sample = take_sample(scope);
    pd_refuse(scope,
              "it is in sample-major order, as PLINK wrote before 1.0; rewrite it with: plink2 %s "
              "--allow-extra-chr --make-bed --out converted",
              fileset_options(scope, &sample, sample.name));
}

/* The header's length is its second word, and the highest bit of its last word tells. */
static bool bgen_has_sample_ids(const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file) return false;
    unsigned char words[8];
    long length = 0;
    bool is_read = fread(words, 1, sizeof words, file) == sizeof words;
    for (int k = 7; k >= 4 && is_read; k--) length = length << 8 | words[k];
    int last = is_read && fseek(file, length + 3, SEEK_SET) == 0 ? fgetc(file) : EOF;
    fclose(file);
    return last >= 0x80;
}

static void refuse_bgen(PdScope *scope, const Sample *sample) {
    const char *const *endings = ENDINGS(".sample", ".bgen.sample");
    bool has_list = find_beside(scope, sample, endings),
         needs_none = !has_list && bgen_has_sample_ids(scope->file);
    refuse_for_plink2(scope,
                      has_list || needs_none
                          ? "a BGEN file"
                          : "a BGEN file (with no sample IDs, so put its .sample beside it)",
                      pd_take_format(&scope->arena, "--bgen %s ref-first%s%s", sample->name,
                                     needs_none ? "" : " --sample ",
                                     needs_none ? "" : companion(scope, sample, endings)));
}

static void refuse_convertible(PdScope *scope, const Sample *sample) {
    PdArena *arena = &scope->arena;
    bool is_pgen = starts_with(sample, "\x6c\x1b") && sample->start[2] > 1;
    if (is_pgen || pd_is_among(sample->extension, ".pgen|.pvar|.psam"))
        refuse_for_plink2(
            scope, "part of a PLINK 2 .pgen fileset",
            fileset_options(scope, sample,
                            is_pgen ? sample->name : companion(scope, sample, ENDINGS(".pgen"))));
    if (starts_with(sample, "BCF\2") || pd_is_among(sample->extension, ".bcf"))
        refuse_for_plink2(scope, "a BCF file", pd_take_format(arena, "--bcf %s", sample->name));
    if (starts_with(sample, "##fileformat=VCF") || pd_is_among(sample->extension, ".vcf"))
        refuse_for_plink2(scope, "a VCF file", pd_take_format(arena, "--vcf %s", sample->name));
    if (strcmp(sample->start + BGEN_MAGIC_AT, "bgen") == 0 ||
        pd_is_among(sample->extension, ".bgen"))
        refuse_bgen(scope, sample);
    if (pd_is_among(sample->extension, ".ped"))
        refuse_for_plink2(scope, "a PLINK text fileset",
                          pd_take_format(arena, "--ped %s --map %s", sample->name,
                                         companion(scope, sample, ENDINGS(".map", ".map.gz"))));
    if (pd_is_among(sample->extension, ".tped"))
        refuse_for_plink2(scope, "a PLINK text fileset",
                          pd_take_format(arena, "--tped %s --tfam %s", sample->name,
                                         companion(scope, sample, ENDINGS(".tfam", ".tfam.gz"))));
}

/* gunzip takes only a name that ends in .gz. */
static const char *unpacking(PdScope *scope, const Sample *sample) {
    PdArena *arena = &scope->arena;
    if (pd_ends_with(scope->file, ".gz"))
        return pd_take_format(arena, "gunzip -k %s", sample->name);
    return pd_take_format(arena, "mv %s %s.gz && gunzip -k %s.gz", sample->name, sample->name,
                          sample->name);
}

bool pd_refuse_other_genotypes(PdScope *scope) {
    Sample sample = take_sample(scope);
    bool has_magic = starts_with(&sample, "\x6c\x1b");
    refuse_convertible(scope, &sample);
    if (has_magic && sample.is_gzipped)
        pd_refuse(
            scope,
            "it is a gzipped PLINK .bed, in which ranks cannot seek to their variants; unpack "
            "it with: %s",
            unpacking(scope, &sample));
    if (pd_is_among(sample.extension, ".bim|.fam"))
        pd_refuse(scope, "it is a companion of a PLINK .bed; name that: %s",
                  companion(scope, &sample, ENDINGS(".bed")));
    if (has_magic && sample.start[2] == 1)
        pd_refuse(scope, "it is a PLINK .bed file, which can only be the problem, and must be "
                         "named NAME.bed, beside NAME.bim and NAME.fam");
    if (pd_is_among(sample.extension, ".bed"))
        pd_refuse(scope, "it does not begin with the bytes 6c 1b 01 of a PLINK .bed, so it is "
                         "empty, damaged, or a BED file of intervals; write it with plink2's "
                         "--make-bed");
    return pd_scope_code(scope) != PARDAL_OK;
}
