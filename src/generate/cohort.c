/* The trait is the sum of the causal variants, each standardised and with a normal effect, scaled
 * to variance 1, plus normal noise. */
#include "generate/cohort.h"

#include <math.h>
#include <omp.h>

#include "base/error.h"
#include "base/vector.h"
#include "generate/haplotypes.h"
#include "io/problem_writer.h"

enum { PANEL_BYTES = 4 << 20, WIDEST_PANEL = 4096 };
/* The trait's terms are whole multiples of this, so their sum does not depend on their order. */
static const double trait_step = 0x1p-24;
static const int8_t copies_of_code[PD_CODES] = {[PD_TWO_COPIES] = 2, [PD_ONE_COPY] = 1};

/* One thread's run of columns, of which `count` from `first` are in its panel. */
typedef struct {
    PdHaplotypes haplotypes;
    int64_t first, count, end;
    uint8_t *calls, *panel;
    double *w_true, *trait;
} Share;

typedef struct {
    PdArena arena;
    const PdRecipe *recipe;
    const PdMatrix *a;
    PdWatch *watch;
    pardal_type type;
    int64_t width; /* of a panel */
    int threads;
    Share *shares;
    double *b, trait_scale;
    bool sums_trait, writes; /* in the current pass */
    PdFilesetWriter fileset;
    PdProblemWriter problem;
} Cohort;

/* Returns the variant's coefficient in the trait before that is scaled. */
static double add_to_trait(const Cohort *cohort, const Share *share, double effect) {
    int m = cohort->a->m;
    int64_t sum = 0, squares = 0;
    for (int i = 0; i < m; i++) {
        int64_t copies = (uint8_t)copies_of_code[pd_code_at(share->calls, i)];
        sum += copies, squares += copies * copies;
    }
    double mean = (double)sum / m, deviation = sqrt((double)(squares * m - sum * sum)) / m,
           coefficient = deviation > 0 ? effect / deviation : 0, terms[PD_CODES];
    for (int code = 0; code < PD_CODES; code++)
        terms[code] = trait_step * round(coefficient * (copies_of_code[code] - mean) / trait_step);
    for (int i = 0; i < m && cohort->sums_trait; i++)
        share->trait[i] += terms[pd_code_at(share->calls, i)];
    return coefficient;
}

static void make_column(const Cohort *cohort, Share *share, int64_t k) {
    int64_t column = share->first + k;
    int m = cohort->a->m;
    double effect = pd_true_coefficient(cohort->recipe, column);
    if (effect == 0 && !cohort->writes) return;
    pd_draw_calls(&share->haplotypes, column, share->calls);
    share->w_true[k] = effect == 0 ? 0 : cohort->trait_scale * add_to_trait(cohort, share, effect);
    size_t bytes = pd_column_bytes(cohort->type, m);
    uint8_t *out = share->panel + (size_t)k * bytes;
    if (cohort->type == PARDAL_GENOTYPES)
        pd_lose_calls(cohort->recipe, column, memcpy(out, share->calls, bytes));
    else
        for (int i = 0; i < m && cohort->writes; i++)
            out[i] = (uint8_t)copies_of_code[pd_code_at(share->calls, i)];
}

static pardal_code write_panel(const Cohort *cohort, const Share *share) {
    return cohort->type == PARDAL_GENOTYPES
               ? pd_fileset_writer_put(&cohort->fileset, share->first, share->count, share->panel)
               : pd_problem_writer_put(&cohort->problem, share->first, share->count, share->panel,
                                       share->w_true);
}

/* Moves every share on to its next panel, and returns how many columns those have. */
static int64_t make_panels(const Cohort *cohort) {
    int64_t made = 0;
#pragma omp parallel for schedule(static) num_threads(cohort->threads) reduction(+ : made)
    for (int t = 0; t < cohort->threads; t++) {
        Share *share = cohort->shares + t;
        share->first += share->count;
        made += share->count = pd_min(cohort->width, share->end - share->first);
        for (int64_t k = 0; k < share->count; k++) make_column(cohort, share, k);
    }
    return made;
}

static pardal_code run_pass(Cohort *cohort, bool sums_trait, bool writes) {
    const PdMatrix *a = cohort->a;
    PdWatch *watch = cohort->watch;
    cohort->sums_trait = sums_trait, cohort->writes = writes;
    for (int t = 0; t < cohort->threads; t++) {
        Share *share = cohort->shares + t;
        share->first = a->first + pd_part_start(a->local, t, cohort->threads), share->count = 0;
        share->end = a->first + pd_part_start(a->local, t + 1, cohort->threads);
    }
    watch->task = writes ? "generating A" : "generating b";
    watch->done = 0, watch->started = pd_clock();
    pardal_code code = PARDAL_OK;
    pd_watch_begin(watch);
    for (int64_t made = 0; !code && (made = make_panels(cohort)) > 0;) {
        for (int t = 0; t < cohort->threads && writes && !code; t++)
            code = write_panel(cohort, cohort->shares + t);
        if (!code && !pd_watch_advance(watch, (double)made)) break;
    }
    return pd_watch_end(watch, code);
}

static void finish_trait(Cohort *cohort) {
    int m = cohort->a->m;
    double *trait = cohort->shares->trait;
    for (int t = 1; t < cohort->threads; t++) pd_axpy(m, 1, cohort->shares[t].trait, trait);
    pd_sum(cohort->watch->comm, trait, m);
    double variance = pd_dot(m, trait, trait) / m;
    cohort->trait_scale = variance > 0 ? 1 / sqrt(variance) : 0;
    pd_draw_noise(cohort->recipe, cohort->b);
    pd_axpy(m, cohort->trait_scale, trait, cohort->b);
}

static pardal_code allocate_room(Cohort *cohort) {
    PdArena *arena = &cohort->arena;
    int m = cohort->a->m;
    size_t bytes = pd_column_bytes(cohort->type, m);
    cohort->width = pd_max(1, pd_min(WIDEST_PANEL, PANEL_BYTES / (int64_t)bytes));
    cohort->b = pd_allocate_reals(arena, m);
    cohort->shares = pd_allocate(arena, cohort->threads, sizeof(Share));
    for (int t = 0; t < cohort->threads && cohort->shares; t++)
        cohort->shares[t] = (Share){pd_haplotypes_allocate(arena, cohort->recipe),
                                    .calls = pd_allocate(arena, 1, (size_t)pd_call_bytes(m)),
                                    .panel = pd_allocate(arena, cohort->width, bytes),
                                    .w_true = pd_allocate_reals(arena, cohort->width),
                                    .trait = pd_allocate_reals(arena, m)};
    return pd_agree(cohort->watch->comm, arena->code);
}

static pardal_code write_fileset(Cohort *cohort, const char *path, PdRecord *report) {
    PdComm *comm = cohort->watch->comm;
    pardal_code code = pd_fileset_writer_open(&cohort->fileset, comm, path, cohort->a);
    if (!code) code = run_pass(cohort, true, true);
    if (!code) finish_trait(cohort);
    pd_put_reals(report, "b", cohort->b, cohort->a->m);
    pd_report_matrix(report, cohort->a, cohort->type);
    if (!code && comm->rank == 0)
        code = pd_fileset_writer_describe(&cohort->fileset, pd_cohort_variant, cohort->recipe,
                                          cohort->b);
    return pd_fileset_writer_finish(&cohort->fileset, comm,
                                    pd_agree(comm, code ? code : report->arena.code));
}

/* The file is laid out with b in it, so that takes a pass of its own. */
static pardal_code write_problem(Cohort *cohort, const char *path, PdRecord *report) {
    PdComm *comm = cohort->watch->comm;
    pardal_code code = pd_check_room_for(comm, path, cohort->a, cohort->type);
    if (!code) code = run_pass(cohort, true, false);
    if (code) return code;
    finish_trait(cohort);
    pd_put_reals(report, "b", cohort->b, cohort->a->m);
    code = pd_agree(comm, report->arena.code);
    if (code) return code;
    code = pd_problem_writer_open(&cohort->problem, comm, path, cohort->a, cohort->type, report);
    if (!code) code = run_pass(cohort, false, true);
    pd_report_matrix(report, cohort->a, cohort->type);
    return pd_problem_writer_finish(&cohort->problem, comm, code ? code : report->arena.code);
}

pardal_code pd_generate_cohort(const PdRecipe *recipe, const PdMatrix *a, PdWatch *watch,
                               const char *path, PdRecord *report) {
    bool packed = pd_names_a_fileset(path);
    Cohort cohort = {.recipe = recipe,
                     .a = a,
                     .watch = watch,
                     .type = packed ? PARDAL_GENOTYPES : PARDAL_INT8,
                     .threads = omp_get_max_threads()};
    pd_put_integer(report, "causal", recipe->support);
    pardal_code code = allocate_room(&cohort);
    if (!code) code = (packed ? write_fileset : write_problem)(&cohort, path, report);
    pd_arena_free(&cohort.arena);
    return code;
}
