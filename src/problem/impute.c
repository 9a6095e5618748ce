#include "problem/impute.h"

#include <string.h>

#include "base/error.h"
#include "base/mix.h"
#include "problem/samples.h"
#include "store/disk.h"
#include "store/packed_counts.h"
#include "store/screen.h"

/* Never 0. */
static uint64_t checksum_of(const PdGapRows *rows) {
    uint64_t checksum = 0;
    for (int k = 0; k < rows->idle_count; k++)
        checksum = pd_mix(checksum, (uint64_t)rows->idle[k] + 1);
    return checksum | 1;
}

static bool may_write(const PdProblem *problem) {
    return problem->source && !problem->keeps_gaps;
}

static pardal_code fill_entries(PdProblem *problem, PdArena *arena, const PdGapRows *rows,
                                PdGapCounts *counts) {
    if (!may_write(problem) && !pd_matrix_has_gaps(&problem->a, rows)) return PARDAL_OK;
    pardal_code code = may_write(problem) ? PARDAL_OK : pd_matrix_copy_values(&problem->a, arena);
    if (!code) *counts = pd_matrix_fill_gaps(&problem->a, rows);
    return code;
}

static bool has_coded_gaps(const PdProblem *problem) {
    return pd_matrix_traits(&problem->a)->gaps == PD_GAPS_ARE_CODES;
}

static PdThreads begin_threads(PdProblem *problem, const PdOptions *options) {
    PdOptions silent = *options;
    silent.monitor = NULL; /* the work will warn about threads */
    return pd_threads_begin(&silent, &problem->comm, &problem->node);
}

/* A caller's columns are packed in a copy, which may take what a byte copy would. */
pardal_code pd_pack_if_counts(PdImputation *imputation, PdProblem *problem,
                              const PdOptions *options) {
    static const double share_of_room = 0.25;
    const PdMatrix *a = &imputation->given;
    if (!pd_may_hold_counts(a) || strcmp(options->screening, "off") == 0) return PARDAL_OK;
    bool in_place = problem->source != NULL;
    double bytes = pd_packing_bytes(a, in_place);
    PdThreads threads = begin_threads(problem, options);
    bool packs = !threads.code && bytes <= pd_copy_allowance(a) &&
                 bytes <= share_of_room * pd_memory_available(&problem->node) && pd_holds_counts(a);
    pardal_code code = pd_any(&problem->comm, !packs)
                           ? threads.code
                           : pd_pack_counts(a, &imputation->arena, in_place, &problem->a);
    imputation->threads = threads.count;
    pd_threads_end(threads);
    return pd_agree(&problem->comm, code);
}

static pardal_code fill(PdImputation *imputation, PdProblem *problem, const PdOptions *options,
                        const PdGapRows *rows, PdGapCounts *counts) {
    PdThreads threads = begin_threads(problem, options);
    pardal_code code = threads.code;
    if (!code)
        code = has_coded_gaps(problem)
                   ? pd_matrix_fill_codes(&problem->a, &imputation->arena, rows, counts)
                   : fill_entries(problem, &imputation->arena, rows, counts);
    pd_threads_end(threads);
    counts->idle = pd_total(&problem->comm, counts->idle);
    counts->in_use = pd_total(&problem->comm, counts->in_use);
    return pd_agree(&problem->comm, code);
}

bool pd_imputes_by_mean(const PdProblem *problem, const PdOptions *options, const PdRecord *fit) {
    const char *rule = pd_sample_rules(problem, options, fit).impute;
    return (rule && strcmp(rule, "mean") == 0) || problem->samples.imputed > 0;
}

pardal_code pd_impute_begin(PdImputation *imputation, PdProblem *problem, const PdOptions *options,
                            const PdRecord *fit) {
    *imputation = (PdImputation){.given = problem->a};
    if (problem->a.products) return PARDAL_OK; /* it has no entries */
    /* All work on A begins here, and only the real form of a complex one can be multiplied. */
    if (problem->is_complex)
        return pd_fail(PARDAL_ERROR_INPUT, "this cannot be done with complex data");
    PdSamples *samples = &problem->samples;
    bool by_mean = pd_imputes_by_mean(problem, options, fit);
    PdGapRows rows =
        pd_gap_rows(&imputation->arena, problem->a.m, problem->sample_weights, by_mean);
    pardal_code code = pd_agree(&problem->comm, imputation->arena.code);
    if (code) return code;
    if (samples->filled_for_rows && samples->filled_for_rows != checksum_of(&rows))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the missing entries of A were filled in for other samples than are in use "
                       "now; read the problem again");
    PdGapCounts counts = {0};
    /* On disk, gaps are filled whenever a column is read, and the first sweep counts them. */
    if (problem->a.supplier)
        code = pd_agree(&problem->comm,
                        pd_disk_open(&problem->a, &rows, pd_memory_available(&problem->node)));
    else if (by_mean || rows.idle_count || has_coded_gaps(problem))
        code = fill(imputation, problem, options, &rows, &counts);
    bool lasts = may_write(problem) && !has_coded_gaps(problem);
    if (lasts && counts.idle + counts.in_use > 0) {
        samples->filled_for_rows = checksum_of(&rows);
        samples->imputed += counts.in_use;
    }
    if (code || !by_mean) return code;
    pd_put_text(samples->facts, "impute", "mean");
    pd_put_integer(samples->facts, "entries_imputed", lasts ? samples->imputed : counts.in_use);
    return pd_agree(&problem->comm, samples->facts->arena.code);
}

void pd_impute_end(PdImputation *imputation, PdProblem *problem) {
    pd_disk_close(&problem->a);
    pd_unpack_counts(&problem->a, imputation->threads);
    problem->a = imputation->given;
    pd_arena_free(&imputation->arena);
}
