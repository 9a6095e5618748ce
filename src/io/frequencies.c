#include "io/frequencies.h"

#include "base/vector.h"
#include "store/tally.h"

static const double slab_bytes = 16e6;
/* A share that equals its limit but for rounding passes, as in plink2. */
static const double slack = 0x1p-44;

typedef struct {
    PdTally *of_all, *of_males;
} Tallies;

/* A male counts 0 or 2 on X, as one copy. */
static bool is_too_rare(PdTally all, PdTally males, PdInheritance inheritance, double least) {
    double alleles = all.sum, copies = 2.0 * all.present;
    if (inheritance == PD_CHROMOSOME_X) alleles -= males.sum / 2, copies -= males.present;
    if (inheritance == PD_CHROMOSOME_Y) alleles = males.sum, copies = 2.0 * males.present;
    return fmin(alleles, copies - alleles) < least * (1 - slack) * copies;
}

static bool misses_too_many(PdTally all, PdTally males, PdInheritance inheritance, double most) {
    PdTally tally = inheritance == PD_CHROMOSOME_Y ? males : all;
    return tally.missing > most * (1 + slack) * (tally.missing + tally.present);
}

/* `males` is NULL where no column needs them. */
static pardal_code tally(const PdSource *source, PdColumnRequest request, const double *males,
                         Tallies tallies) {
    PdArena arena = {0};
    PdArrays arrays = {0};
    int m = (int)source->m;
    pardal_code code = source->kind->read_columns(source, &arena, request, &arrays);
    if (!code) code = pd_tally_columns(arrays, m, request.columns.count, NULL, tallies.of_all);
    if (!code && males)
        code = pd_tally_columns(arrays, m, request.columns.count, males, tallies.of_males);
    pd_arena_free(&arena);
    return code;
}

/* Missing calls are hard calls, but frequencies are of dosages. */
static pardal_code judge_slab(const PdReading *reading, PdSelection columns, const double *males,
                              Tallies tallies, PdCandidate *own) {
    const PdSource *source = reading->problem->source;
    const PdOptions *options = reading->options;
    bool needs_males = false, by_calls = options->geno < 1;
    for (int64_t j = 0; j < columns.count; j++) needs_males |= own[j].inheritance != PD_AUTOSOME;
    if (!needs_males) males = NULL;
    pardal_code code =
        tally(source, (PdColumnRequest){columns, .wants_hard_calls = by_calls}, males, tallies);
    for (int64_t j = 0; j < columns.count && by_calls && !code; j++)
        if (misses_too_many(tallies.of_all[j], tallies.of_males[j], own[j].inheritance,
                            options->geno))
            own[j].verdict = PD_FAILS_GENO;
    if (code || options->maf == 0) return code;
    if (by_calls && source->format.type != PARDAL_GENOTYPES)
        code = tally(source, (PdColumnRequest){.columns = columns}, males, tallies);
    for (int64_t j = 0; j < columns.count && !code; j++)
        if (own[j].verdict == PD_PASSES &&
            is_too_rare(tallies.of_all[j], tallies.of_males[j], own[j].inheritance, options->maf))
            own[j].verdict = PD_FAILS_MAF;
    return code;
}

pardal_code pd_judge_frequencies(PdReading *reading, PdCandidate *own) {
    PdProblem *problem = reading->problem;
    const PdSource *source = problem->source;
    const PdMatrix *a = &problem->a;
    PdArena *arena = &reading->scope.arena;
    int64_t slab = pd_min(
        a->local, 1 + (int64_t)(slab_bytes / (double)pd_column_bytes(source->format.type, a->m)));
    Tallies tallies = {pd_allocate(arena, slab, sizeof(PdTally)),
                       pd_allocate(arena, slab, sizeof(PdTally))};
    double *males = pd_allocate_reals(arena, a->m);
    if (males && problem->comm.rank == 0)
        pd_scope_fail(&reading->scope, source->kind->read_males(source, males));
    pardal_code code = pd_reading_agree(reading);
    if (code) return code;
    pd_broadcast(&problem->comm, males, (size_t)a->m * sizeof *males);
    PdWatch watch = {&problem->comm, reading->options, "counting alleles", .started = pd_clock(),
                     .total = (double)a->local};
    pd_watch_begin(&watch);
    for (int64_t first = 0; first < a->local && !code; first += slab) {
        PdSelection columns = pd_part_of((PdSelection){a->first, a->local, a->ids}, first,
                                         pd_min(slab, a->local - first));
        code = judge_slab(reading, columns, males, tallies, own + first);
        if (!code && !pd_watch_advance(&watch, (double)columns.count)) break;
    }
    return pd_watch_end(&watch, code);
}
