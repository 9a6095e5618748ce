#include "io/genotypes/other_genotypes.h"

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
    const char *plain = pd_sprintf(arena, "%.*s", length, scope->file), *dot = strrchr(plain, '.');
    sample.extension = dot && !strchr(dot, '/') ? dot : plain + strlen(plain);
    sample.stem = pd_sprintf(arena, "%.*s", (int)(sample.extension - plain), plain);
    return sample;
}

static bool starts_with(const Sample *sample, const char *magic) {
    return strncmp(sample->start, magic, strlen(magic)) == 0;
}

/* The first file that exists with one of these endings, which a NULL ends; or else NULL. */
static const char *find_beside(PdScope *scope, const Sample *sample, const char *const *endings) {
    for (; *endings; endings++) {
        const char *path = pd_sprintf(&scope->arena, "%s%s", sample->stem, *endings);
        if (access(path, F_OK) == 0) return path;
    }
    return NULL;
}

/* The same as a word of a command, with the first ending if there is no such file. */
static const char *companion(PdScope *scope, const Sample *sample, const char *const *endings) {
    const char *path = find_beside(scope, sample, endings);
    return pd_shell_word(&scope->arena,
                         path ? path : pd_sprintf(&scope->arena, "%s%s", sample->stem, *endings));
}

#define ENDINGS(...) ((const char *const[]){__VA_ARGS__, NULL})

static void refuse_for_plink2(PdScope *scope, const char *format, const char *input) {
    pd_refuse(scope,
              "it is %s, which pardal does not read; convert it to hard calls with: plink2 %s "
              "--allow-extra-chr --max-alleles 2 --make-bed --out converted",
              format, input);
}

/* plink2's options for a .bed. One finds all three files, but only under their usual endings. */
static const char *fileset_options(PdScope *scope, const Sample *sample) {
    PdArena *arena = &scope->arena;
    if (find_beside(scope, sample, ENDINGS(".bed")) &&
        find_beside(scope, sample, ENDINGS(".bim")) && find_beside(scope, sample, ENDINGS(".fam")))
        return pd_sprintf(arena, "--bfile %s", pd_shell_word(arena, sample->stem));
    return pd_sprintf(arena, "--bed %s --bim %s --fam %s", sample->name,
                      companion(scope, sample, ENDINGS(".bim", ".bim.gz")),
                      companion(scope, sample, ENDINGS(".fam", ".fam.gz")));
}

void pd_refuse_sample_major(PdScope *scope) {
    Sample sample = take_sample(scope);
    pd_refuse(scope,
              "it is in sample-major order, as PLINK wrote before 1.0; rewrite it with: plink2 %s "
              "--allow-extra-chr --make-bed --out converted",
              fileset_options(scope, &sample));
}

pardal_code pd_refuse_old_bgen(const PdFileset *set, bool has_ids) {
    PdScope scope = {.file = set->genotypes};
    Sample sample = take_sample(&scope);
    bool has_list = strcmp(set->samples, set->genotypes) != 0;
    const char *list = has_list ? pd_shell_word(&scope.arena, set->samples)
                                : companion(&scope, &sample, ENDINGS(".sample"));
    pd_refuse(&scope,
              "it is in BGEN 1.1 or older%s, and pardal reads 1.2 and 1.3; convert it with: plink2 "
              "--bgen %s "
              "ref-last%s%s --allow-extra-chr --make-pgen --out converted",
              has_list || has_ids ? "" : " (with no sample IDs, so put its .sample beside it)",
              sample.name, has_list || !has_ids ? " --sample " : "",
              has_list || !has_ids ? list : "");
    return pd_scope_end(&scope);
}

static void refuse_convertible(PdScope *scope, const Sample *sample) {
    PdArena *arena = &scope->arena;
    if (starts_with(sample, "BCF\2") || pd_is_among(sample->extension, ".bcf"))
        refuse_for_plink2(scope, "a BCF file", pd_sprintf(arena, "--bcf %s", sample->name));
    if (starts_with(sample, "##fileformat=VCF") || pd_is_among(sample->extension, ".vcf"))
        refuse_for_plink2(scope, "a VCF file", pd_sprintf(arena, "--vcf %s", sample->name));
    if (pd_is_among(sample->extension, ".ped"))
        refuse_for_plink2(scope, "a PLINK text fileset",
                          pd_sprintf(arena, "--ped %s --map %s", sample->name,
                                     companion(scope, sample, ENDINGS(".map", ".map.gz"))));
    if (pd_is_among(sample->extension, ".tped"))
        refuse_for_plink2(scope, "a PLINK text fileset",
                          pd_sprintf(arena, "--tped %s --tfam %s", sample->name,
                                     companion(scope, sample, ENDINGS(".tfam", ".tfam.gz"))));
}

/* gunzip takes only a name that ends in .gz. */
static const char *unpacking(PdScope *scope, const Sample *sample) {
    PdArena *arena = &scope->arena;
    if (pd_ends_with(scope->file, ".gz")) return pd_sprintf(arena, "gunzip -k %s", sample->name);
    return pd_sprintf(arena, "mv %s %s.gz && gunzip -k %s.gz", sample->name, sample->name,
                      sample->name);
}

bool pd_refuse_other_genotypes(PdScope *scope) {
    Sample sample = take_sample(scope);
    bool has_magic = starts_with(&sample, "\x6c\x1b");
    refuse_convertible(scope, &sample);
    if (has_magic && sample.is_gzipped)
        pd_refuse(scope,
                  "it is a gzipped PLINK .bed or .pgen, in which ranks cannot seek to their "
                  "variants; unpack "
                  "it with: %s",
                  unpacking(scope, &sample));
    const char *const *endings = pd_is_among(sample.extension, ".bim|.fam")
                                     ? ENDINGS(".bed", ".pgen")
                                 : pd_is_among(sample.extension, ".pvar|.psam") ? ENDINGS(".pgen")
                                                                                : ENDINGS(".bgen");
    if (pd_is_among(sample.extension, ".bim|.fam|.pvar|.psam|.sample|.bgi"))
        pd_refuse(scope, "it is a companion of a %s%s; name that: %s",
                  strcmp(*endings, ".bgen") != 0 ? "PLINK " : "", *endings,
                  pd_is_among(sample.extension, ".bgi") ? pd_shell_word(&scope->arena, sample.stem)
                                                        : companion(scope, &sample, endings));
    if (has_magic && sample.start[2] == 1)
        pd_refuse(scope, "it is a PLINK .bed file, which can only be the problem, and must be "
                         "named NAME.bed, beside NAME.bim and NAME.fam");
    if ((has_magic && sample.start[2] > 1) || strcmp(sample.start + BGEN_MAGIC_AT, "bgen") == 0)
        pd_refuse(scope,
                  "it is a %s file, which can only be the problem, and must be named NAME.%s, "
                  "beside its companions",
                  has_magic ? "PLINK 2" : "BGEN", has_magic ? "pgen" : "bgen");
    if (pd_is_among(sample.extension, ".pgen"))
        pd_refuse(scope, "it does not begin with the bytes 6c 1b of a .pgen, so it is empty or "
                         "damaged; copy or write it again");
    if (pd_is_among(sample.extension, ".bed"))
        pd_refuse(scope, "it does not begin with the bytes 6c 1b 01 of a PLINK .bed, so it is "
                         "empty, damaged, or a BED file of intervals; write it with plink2's "
                         "--make-bed");
    return pd_scope_code(scope) != PARDAL_OK;
}
