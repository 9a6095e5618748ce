#include "generate/generate.h"

#include <math.h>

#include "base/error.h"
#include "base/lapack.h"
#include "base/vector.h"
#include "base/watch.h"
#include "generate/cohort.h"
#include "io/fileset_writer.h"
#include "io/problem_writer.h"

typedef struct {
    PdArena arena;
    PdRecipe recipe;
    PdMatrix a; /* with no values */
    pardal_type type;
    PdWatch watch;
    PdChain chain;
    PdProblemWriter writer;
    int64_t width; /* of a panel */
    double *panel, *mixed, *w_true, *b;
    float *singles;
    int64_t *columns;     /* those in the panel */
    double *gram, *mixer; /* for the power law: A = mixer G */
    double lambda_max;
} Generator;

/* Makes columns [first, first + count), or only those of the support, and returns how many. */
static int make_panel(Generator *g, int64_t first, int64_t count, bool support_only) {
    int64_t m = g->a.m, made = 0;
    for (int64_t j = first; j < first + count; j++) {
        g->w_true[made] = pd_true_coefficient(&g->recipe, j);
        if (support_only && g->w_true[made] == 0) continue;
        if (g->recipe.correlation > 0)
            pd_draw_column(&g->recipe, &g->chain, j, g->panel + made * m);
        g->columns[made++] = j;
    }
#pragma omp parallel for schedule(static) if (g->recipe.correlation == 0)
    for (int64_t k = 0; k < (g->recipe.correlation == 0 ? made : 0); k++)
        pd_draw_column(&g->recipe, &g->chain, g->columns[k], g->panel + k * m);
    if (g->mixer && made > 0) {
        pd_gemm("N", "N", (int)m, (int)made, (int)m, g->mixer, (int)m, g->panel, (int)m, 0,
                g->mixed, (int)m);
        pd_copy(m * made, g->mixed, g->panel);
    }
    /* b must come from the values that are stored. */
    bool rounded = g->type == PARDAL_FLOAT32 && (g->mixer || !g->recipe.power_law);
    for (int64_t k = 0; k < m * made && rounded; k++)
        g->panel[k] = g->singles[k] = (float)g->panel[k];
    return (int)made;
}

typedef pardal_code Use(Generator *g, int64_t first, int count);

static pardal_code for_each_panel(Generator *g, const char *task, bool support_only, Use *use) {
    g->watch.task = task;
    g->watch.done = 0;
    g->watch.started = pd_clock();
    pardal_code code = PARDAL_OK;
    pd_watch_begin(&g->watch);
    for (int64_t done = 0, count = 0; done < g->a.local && !code; done += count) {
        count = pd_min(g->width, g->a.local - done);
        code = use(g, g->a.first + done, make_panel(g, g->a.first + done, count, support_only));
        if (!code && !pd_watch_advance(&g->watch, (double)count)) break;
    }
    return pd_watch_end(&g->watch, code);
}

static pardal_code add_to_gram(Generator *g, int64_t first, int count) {
    (void)first;
    pd_syrk("N", g->a.m, count, 1, g->panel, g->a.m, g->gram, g->a.m);
    return PARDAL_OK;
}

static pardal_code add_to_b(Generator *g, int64_t first, int count) {
    (void)first;
    for (int64_t k = 0; k < count; k++) pd_axpy(g->a.m, g->w_true[k], g->panel + k * g->a.m, g->b);
    return PARDAL_OK;
}

static pardal_code raise_lambda_max(Generator *g, int64_t first, int count) {
    (void)first;
    for (int64_t k = 0; k < count; k++)
        g->lambda_max = fmax(g->lambda_max, fabs(pd_dot(g->a.m, g->panel + k * g->a.m, g->b)));
    return PARDAL_OK;
}

static pardal_code write_panel(Generator *g, int64_t first, int count) {
    return pd_problem_writer_put(&g->writer, first, count,
                                 g->type == PARDAL_FLOAT32 ? (void *)g->singles : g->panel,
                                 g->w_true);
}

/* With G G' = U S^2 U', the matrix U diag(1 / (s S_s)) U' turns G's singular values into 1/s. */
static pardal_code invert_spectrum(Generator *g, double *mixer) {
    int m = g->a.m, info = 0, work_size = 1 + 6 * m + 2 * m * m, integer_size = 3 + 5 * m;
    PdArena arena = {0};
    double *values = pd_allocate_reals(&arena, m),
           *work = pd_allocate_reals(&arena, work_size + 64 * (int64_t)m);
    int *integers = pd_allocate(&arena, integer_size, sizeof *integers);
    pardal_code code = arena.code;
    if (!code)
        dsyevd_("V", "U", &m, g->gram, &m, values, work, &(int){work_size + 64 * m}, integers,
                &integer_size, &info, 1, 1);
    if (info)
        code =
            pd_fail(PARDAL_ERROR_IO, "LAPACK could not find the singular values; try another seed");
    for (int64_t s = 1; s <= m && !code; s++)
        pd_scale(m,
                 s <= g->a.n && values[m - s] > 0 ? 1 / sqrt((double)s * sqrt(values[m - s])) : 0,
                 g->gram + (m - s) * m);
    if (!code) pd_syrk("N", m, m, 1, g->gram, m, mixer, m);
    for (int64_t j = 0; j < m; j++)
        for (int64_t i = 0; i < j; i++) mixer[i * m + j] = mixer[j * m + i];
    pd_arena_free(&arena);
    return code;
}

static pardal_code find_mixer(Generator *g, PdComm *comm) {
    int64_t entries = (int64_t)g->a.m * g->a.m;
    g->gram = pd_allocate_reals(&g->arena, entries);
    double *mixer = pd_allocate_reals(&g->arena, entries);
    pardal_code code = pd_agree(comm, g->arena.code);
    if (!code) code = for_each_panel(g, "finding the spectrum", false, add_to_gram);
    if (code) return code;
    pd_sum(comm, g->gram, entries);
    code = pd_agree(comm, comm->rank == 0 ? invert_spectrum(g, mixer) : PARDAL_OK);
    if (!code) pd_broadcast(comm, mixer, (size_t)entries * sizeof *mixer);
    g->mixer = mixer;
    return code;
}

static pardal_code prepare(Generator *g, PdComm *comm) {
    int64_t m = g->a.m;
    g->width = g->recipe.power_law ? 512 : pd_max(1, (1 << 18) / m);
    g->panel = pd_allocate_reals(&g->arena, g->width * m);
    g->mixed = pd_allocate_reals(&g->arena, g->recipe.power_law ? g->width * m : 0);
    g->singles = pd_allocate(&g->arena, g->width * m, sizeof(float));
    g->w_true = pd_allocate_reals(&g->arena, g->width);
    g->columns = pd_allocate_integers(&g->arena, g->width);
    g->b = pd_allocate_reals(&g->arena, m);
    g->chain = (PdChain){pd_allocate_reals(&g->arena, 2 * m), -1};
    pardal_code code = pd_agree(comm, g->arena.code);
    if (!code && g->recipe.power_law) code = find_mixer(g, comm);
    if (!code && comm->rank == 0) pd_draw_noise(&g->recipe, g->b);
    if (!code) code = for_each_panel(g, "generating b", true, add_to_b);
    if (code) return code;
    pd_sum(comm, g->b, m);
    if (g->recipe.lambda_ratio == 0) return PARDAL_OK;
    code = for_each_panel(g, "finding lambda", false, raise_lambda_max);
    pd_max_over_ranks(comm, &g->lambda_max, 1);
    g->recipe.lambda = g->recipe.lambda_ratio * g->lambda_max;
    return code;
}

static pardal_code write_file(Generator *g, PdComm *comm, const char *path, PdRecord *report) {
    pd_put_real(report, "lambda", g->recipe.lambda);
    pd_put_reals(report, "b", g->b, g->a.m);
    pardal_code code = pd_agree(comm, report->arena.code);
    if (code) return code;
    code = pd_problem_writer_open(&g->writer, comm, path, &g->a, g->type, report);
    if (!code) code = for_each_panel(g, "generating A", false, write_panel);
    pd_report_matrix(report, &g->a, g->type);
    return pd_problem_writer_finish(&g->writer, comm, code ? code : report->arena.code);
}

static pardal_code check_format(const PdRecipe *recipe, const char *path,
                                const PdOptions *options) {
    bool packed = pd_names_a_fileset(path);
    if (packed && !recipe->cohort)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "a .bed file holds only genotypes; give --kind cohort, or write NAME.h5");
    if (!packed && options->missing_rate > 0)
        return pd_fail(PARDAL_ERROR_INPUT, "only a .bed file has missing calls; give --kind cohort "
                                           "-o NAME.bed, or drop --missing-rate");
    if (recipe->cohort && strcmp(options->dtype, "float32") == 0)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "a cohort is stored as int8, or packed in a .bed file; drop --dtype");
    return PARDAL_OK;
}

pardal_code pd_generate(PdComm *comm, const char *path, const PdOptions *options,
                        PdRecord *report) {
    Generator g = {0};
    pardal_code code = pd_recipe_choose(options, &g.recipe);
    if (!code) code = check_format(&g.recipe, path, options);
    if (code) return code;
    int64_t n = g.recipe.n, first = pd_part_start(n, comm->rank, comm->size);
    g.a = (PdMatrix){.m = g.recipe.m,
                     .n = n,
                     .first = first,
                     .local = pd_part_start(n, comm->rank + 1, comm->size) - first};
    g.type = strcmp(options->dtype, "float32") == 0 ? PARDAL_FLOAT32 : PARDAL_FLOAT64;
    g.watch = (PdWatch){.comm = comm, .options = options, .total = (double)g.a.local};
    pd_put_text(report, "kind", g.recipe.kind);
    pd_put_integer(report, "seed", (int64_t)g.recipe.seed);
    if (g.recipe.cohort) return pd_generate_cohort(&g.recipe, &g.a, &g.watch, path, report);
    code = pd_check_room_for(comm, path, &g.a, g.type);
    if (!code) code = prepare(&g, comm);
    if (!code) code = write_file(&g, comm, path, report);
    pd_arena_free(&g.arena);
    return code;
}
