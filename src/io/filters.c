#include "io/filters.h"

#include <limits.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/exchange.h"
#include "base/monitor.h"
#include "base/number.h"
#include "base/spelling.h"
#include "io/frequencies.h"
#include "io/id_lists.h"
#include "io/row_subset.h"

/* What the filters choose among, on rank 0. */
typedef struct {
    PdReading *reading;
    const char *noun; /* such as "samples" */
    int64_t count, kept;
    bool *is_dropped;
    PdIds ids; /* of samples */
} Choice;

static void note_filter(PdReading *reading, const char *option, const char *value, int64_t dropped,
                        int64_t before, const char *noun, const char *remark) {
    PdProblem *problem = reading->problem;
    PdArena *arena = &reading->scope.arena;
    char resolved[PATH_MAX];
    bool is_file = pd_is_among(option, "keep|remove|extract|exclude") && realpath(value, resolved);
    pd_put_text(problem->provenance, pd_sprintf(arena, "source/%s", option),
                is_file ? resolved : value);
    pd_put_integer(problem->provenance, pd_sprintf(arena, "filters/%s", option), dropped);
    if (dropped == before)
        pd_refuse(&reading->scope, "--%s %s leaves none of the %lld %s%s; check it", option, value,
                  (long long)before, noun, remark);
    else
        pd_note(reading->options, &problem->comm,
                pd_sprintf(arena, "--%s %s drops %lld of %lld %s, and leaves %lld%s", option, value,
                           (long long)dropped, (long long)before, noun,
                           (long long)(before - dropped), remark));
}

static void apply_list(Choice *choice, const char *option, const char *path, bool keeps) {
    PdReading *reading = choice->reading;
    PdArena *arena = &reading->scope.arena;
    bool *is_listed = path ? pd_allocate(arena, choice->count, sizeof *is_listed) : NULL;
    if (!is_listed || !choice->is_dropped || pd_scope_code(&reading->scope)) return;
    PdListFit fit = choice->ids.count
                        ? pd_find_listed_samples(reading, path, choice->ids, is_listed)
                        : pd_find_listed_columns(reading, path, is_listed);
    if (pd_scope_code(&reading->scope)) return;
    int64_t before = choice->kept;
    for (int64_t k = 0; k < choice->count; k++)
        if (!choice->is_dropped[k] && is_listed[k] != keeps)
            choice->is_dropped[k] = true, choice->kept--;
    const char *remark =
        fit.unknown ? pd_sprintf(arena, "; %lld of its %lld IDs, such as '%s', are not in the data",
                                 (long long)fit.unknown, (long long)fit.count, fit.example)
        : fit.count ? ""
                    : "; it is empty";
    note_filter(reading, option, path, before - choice->kept, before, choice->noun, remark);
    if (!keeps && fit.count && fit.unknown == fit.count)
        pd_warn(reading->options, &reading->problem->comm,
                "--%s %s names none of the %s, and begins with '%s'; check how it spells their IDs",
                option, path, choice->noun, fit.example);
    pd_free(arena, is_listed);
}

static Choice begin_choice(PdReading *reading, const char *noun, int64_t count) {
    return (Choice){reading, noun, count, count,
                    .is_dropped = pd_allocate(&reading->scope.arena, count, sizeof(bool))};
}

static int64_t *list_kept(const Choice *choice, PdArena *arena) {
    int64_t *kept = pd_allocate_integers(arena, choice->kept);
    for (int64_t k = 0, next = 0; kept && choice->is_dropped && k < choice->count; k++)
        if (!choice->is_dropped[k]) kept[next++] = k;
    return kept;
}

static Choice choose_samples(PdReading *reading) {
    const PdSource *source = reading->problem->source;
    const PdOptions *options = reading->options;
    Choice choice = begin_choice(reading, "samples", source->m);
    pd_scope_fail(&reading->scope,
                  source->kind->read_ids(source, &reading->scope.arena, &choice.ids));
    if (!choice.ids.count)
        pd_refuse(&reading->scope,
                  "--%s lists samples by ID, and A's have none; give them IDs, or give "
                  "--sample-weights of 0 and 1",
                  options->keep ? "keep" : "remove");
    apply_list(&choice, "keep", options->keep, true);
    apply_list(&choice, "remove", options->remove, false);
    return choice;
}

pardal_code pd_filter_samples(PdReading *reading) {
    PdProblem *problem = reading->problem;
    PdComm *comm = &problem->comm;
    if (!reading->options->keep && !reading->options->remove) return PARDAL_OK;
    Choice choice = comm->rank == 0 ? choose_samples(reading) : (Choice){0};
    pardal_code code = pd_reading_agree(reading);
    if (code) return code;
    pd_broadcast(comm, &choice.kept, sizeof choice.kept);
    if (choice.kept == problem->source->m) return PARDAL_OK;
    int64_t *rows = list_kept(&choice, &problem->arena);
    code = pd_agree(comm, problem->arena.code);
    if (code) return code;
    pd_broadcast(comm, rows, (size_t)choice.kept * sizeof *rows);
    return pd_agree(comm, pd_subset_of_rows(&problem->arena, problem->source, rows, choice.kept,
                                            &problem->source));
}

/* Sends each rank its even share of rank 0's `count` items. */
static pardal_code deal(PdReading *reading, PdArena *arena, PdItems all, PdItems *own) {
    PdComm *comm = &reading->problem->comm;
    int *owners = pd_allocate(&reading->scope.arena, all.count, sizeof *owners), owner = 0;
    for (int64_t k = 0; owners && k < all.count; k++) {
        while (k >= pd_part_start(all.count, owner + 1, comm->size)) owner++;
        owners[k] = owner;
    }
    pardal_code code = pd_reading_agree(reading);
    if (!code) code = pd_exchange(comm, arena, all, owners, own);
    pd_free(&reading->scope.arena, owners);
    return code;
}

/* Rank 0 has the list, in the problem's arena. */
static pardal_code set_columns(PdReading *reading, int64_t *kept, int64_t count) {
    PdProblem *problem = reading->problem;
    PdMatrix *a = &problem->a;
    PdItems own = {0};
    pd_scope_fail(&reading->scope, problem->arena.code);
    pardal_code code = deal(reading, &problem->arena, (PdItems){kept, count, sizeof *kept}, &own);
    if (code) return code;
    pd_free(&problem->arena, reading->kept_columns);
    pd_free(&problem->arena, a->ids);
    reading->kept_columns = kept;
    a->ids = own.items, a->local = own.count, a->first = 0;
    a->n = pd_total(&problem->comm, own.count), a->left_out = problem->source->n - a->n;
    pd_put_integer(problem->provenance, "filters/columns_kept", a->n);
    return pd_record_share(&problem->comm, problem->provenance);
}

pardal_code pd_filter_columns_by_id(PdReading *reading) {
    PdProblem *problem = reading->problem;
    const PdSource *source = problem->source;
    const PdOptions *options = reading->options;
    if (pd_filters_by_frequency(options) && !pd_holds_variants(source))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--%s counts alleles, and needs a .bed, .pgen or .bgen; list the columns "
                       "for --extract instead",
                       options->maf > 0 ? "maf" : "geno");
    if (options->maf > 0.5)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "--maf is %g, and no minor allele is more frequent than 0.5; for 1%%, give 0.01",
            options->maf);
    if (!options->extract && !options->exclude) return PARDAL_OK;
    if (!source->names)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--%s lists columns by name, and those of %s have none; say where they are "
                       "with --names",
                       options->extract ? "extract" : "exclude", source->path);
    if (problem->comm.rank > 0) return set_columns(reading, NULL, 0);
    Choice choice =
        begin_choice(reading, pd_holds_variants(source) ? "variants" : "columns", source->n);
    apply_list(&choice, "extract", options->extract, true);
    apply_list(&choice, "exclude", options->exclude, false);
    return set_columns(reading, list_kept(&choice, &problem->arena), choice.kept);
}

static void add_candidate(void *next, int64_t column, const PdVariant *variant) {
    PdInheritance inheritance = pd_is_on_chromosome(variant, "23")   ? PD_CHROMOSOME_X
                                : pd_is_on_chromosome(variant, "24") ? PD_CHROMOSOME_Y
                                                                     : PD_AUTOSOME;
    *(*(PdCandidate **)next)++ = (PdCandidate){column, inheritance, PD_PASSES};
}

static PdItems list_candidates(PdReading *reading) {
    const PdProblem *problem = reading->problem;
    int64_t count = problem->comm.rank == 0 ? problem->a.n : 0;
    PdCandidate *all = pd_allocate(&reading->scope.arena, count, sizeof *all), *next = all;
    if (all && count)
        pd_scope_fail(&reading->scope,
                      problem->source->kind->visit_variants(
                          problem->source, (PdSelection){0, count, reading->kept_columns},
                          (PdVariantVisitor){add_candidate, &next}));
    return (PdItems){all, count, sizeof *all};
}

static pardal_code keep_those_that_pass(PdReading *reading, const PdCandidate *all, int64_t count) {
    const PdOptions *options = reading->options;
    int64_t verdicts[PD_FAILS_MAF + 1] = {0};
    for (int64_t k = 0; k < count; k++) verdicts[all[k].verdict]++;
    char text[PD_REAL_TEXT_BYTES];
    if (count && options->geno < 1)
        note_filter(reading, "geno", pd_real_text(options->geno, text), verdicts[PD_FAILS_GENO],
                    count, "variants", "");
    if (count && options->maf > 0)
        note_filter(reading, "maf", pd_real_text(options->maf, text), verdicts[PD_FAILS_MAF],
                    count - verdicts[PD_FAILS_GENO], "variants", "");
    int64_t *kept = pd_allocate_integers(&reading->problem->arena, verdicts[PD_PASSES]);
    for (int64_t k = 0, next = 0; kept && k < count; k++)
        if (all[k].verdict == PD_PASSES) kept[next++] = all[k].column;
    return set_columns(reading, kept, verdicts[PD_PASSES]);
}

pardal_code pd_filter_columns_by_frequency(PdReading *reading) {
    PdArena *arena = &reading->scope.arena;
    PdItems own = {0}, all = {0};
    pardal_code code = deal(reading, arena, list_candidates(reading), &own);
    if (!code) code = pd_judge_frequencies(reading, own.items);
    if (!code)
        code = pd_exchange(&reading->problem->comm, arena, own,
                           pd_allocate(arena, own.count, sizeof(int)), &all);
    return code ? code : keep_those_that_pass(reading, all.items, all.count);
}
