/* Most blocks are far from most constraints, and products with a few directions prove it. For a
 * column x and theta = sum c q + r, |x . theta| is at most |sum c (x . q)| + |x| |r|, and the error
 * of x . q is at most a known share of |x| |q|. A figure that is NaN proves nothing. */
#include "verify/shortlist.h"

#include <float.h>
#include <omp.h>

#include "base/crowding.h"
#include "base/lapack.h"
#include "verify/allele_counts.h"
#include "verify/directions.h"

void sgemm_(const char *transa, const char *transb, const int *m, const int *n, const int *k,
            const float *alpha, const float *a, const int *lda, const float *b, const int *ldb,
            const float *beta, float *c, const int *ldc, size_t, size_t);

/* Float32 sums this many rows at a time, which bounds its error in any order of summation. */
enum { SUMMED_ROWS = 2048 };
static const double single_error = SUMMED_ROWS * (double)FLT_EPSILON, double_error = 1e-9;
/* Below this mean square, underflow could matter in float32. */
static const double least_square = 1e-16;
/* The remainder may add this share of a random column's product with theta. A smaller one takes
 * more directions, which cost least with allele counts, and leaves fewer blocks in doubt. */
static const double slack_of_counts = 0.2, slack_of_singles = 0.3;
/* Where the directions need not fit in bytes. */
enum { LARGEST_SINGLE = 1 << 20 };
/* For each claim, the directions cost as much as some columns. */
enum { FEWEST_CLAIMS = 8, FEWEST_COLUMNS = 64 };
enum { COLUMNS_OF_COUNTS = 512, PANEL_ENTRIES = 1 << 23, NARROWEST_PANEL = 16, WIDEST_PANEL = 96 };
enum { THREADED_ENTRIES = 1 << 18 };

typedef struct {
    const PdAudit *audit;
    PdArena arena;
    int count;                    /* of the vectors: the weights, and each output's directions */
    float *vectors;               /* all have whole entries */
    double totals[PD_WEIGHTINGS]; /* of the weights */
    double weight_step;           /* times a row's least weight, it is at most its sample weight */
    PdDirections *directions;     /* per output */
    double *reach;                /* 1 / lambda, per claim */

    /* The columns in hand. Allele counts go by `bytes`, until a column shows that they are none. */
    int64_t width;
    bool by_counts;
    PdByteVectors bytes;
    float *panel, *sums;
    int threads;
    double *values; /* m for each thread */
    PdResident *columns;
    PdColumnSquares *squares;
    double *products;  /* per column, one per vector */
    double *estimates; /* per output and column, one per claim */

    /* The block in hand. */
    double *block_squares; /* per claim, at least those of its products over lambda */
    PdListedBlock block;
} Sieve;

bool pd_shortlist_pays(const PdAudit *audit) {
    const PdMatrix *a = &audit->problem->a;
    const PdAuditedModel *model = &audit->model;
    if (a->products || a->arrays.format.sparse || a->local < FEWEST_COLUMNS ||
        (audit->problem->groups.start && model->outputs > 1 && !model->joins_outputs))
        return false;
    return pd_may_count_alleles(a) ||
           (audit->count >= FEWEST_CLAIMS &&
            a->local * model->outputs > 3 * audit->claims[audit->count - 1].nonzeros);
}

/* A few heavy rows must not leave the others a least weight of 0. */
static void round_weights(Sieve *sieve) {
    static const double most_over_mean = 8;
    const PdAuditedModel *model = &sieve->audit->model;
    float *in_use = sieve->vectors + (int64_t)PD_IN_USE * model->m,
          *least = sieve->vectors + (int64_t)PD_LEAST_WEIGHT * model->m;
    double top = 0;
    for (int i = 0; i < model->m; i++) {
        sieve->totals[PD_IN_USE] += in_use[i] = model->s[i] > 0 ? 1.0F : 0.0F;
        top = pd_fmax(top, model->s[i]);
    }
    top = fmin(top, most_over_mean * model->weight / sieve->totals[PD_IN_USE]);
    for (int i = 0; i < model->m; i++)
        sieve->totals[PD_LEAST_WEIGHT] += least[i] =
            (float)(int)(INT8_MAX * (model->s[i] < top ? model->s[i] / top : 1));
    sieve->weight_step = top / INT8_MAX;
}

static void make_vectors(Sieve *sieve) {
    const PdAudit *audit = sieve->audit;
    int64_t m = audit->model.m, outputs = audit->model.outputs;
    PdArena *arena = &sieve->arena;
    sieve->vectors = pd_allocate(arena, (PD_WEIGHTINGS + outputs * pd_most_directions(audit)) * m,
                                 sizeof(float));
    sieve->directions = pd_allocate(arena, outputs, sizeof *sieve->directions);
    if (arena->code) return;
    round_weights(sieve);
    sieve->count = PD_WEIGHTINGS;
    double share =
        (sieve->by_counts ? slack_of_counts : slack_of_singles) / sqrt(sieve->totals[PD_IN_USE]);
    for (int k = 0; k < outputs; k++) {
        sieve->directions[k] =
            pd_find_directions(audit, k, sieve->by_counts ? INT8_MAX : LARGEST_SINGLE, share,
                               sieve->vectors + sieve->count * m, arena);
        sieve->count += sieve->directions[k].count;
    }
    if (sieve->by_counts && !arena->code)
        sieve->bytes = pd_byte_vectors(arena, &audit->problem->a, sieve->vectors, sieve->count);
}

static void turn_to_singles(Sieve *sieve) {
    int64_t m = sieve->audit->model.m;
    sieve->by_counts = false;
    sieve->width = pd_min(WIDEST_PANEL, pd_max(NARROWEST_PANEL, PANEL_ENTRIES / m));
    sieve->panel = pd_allocate(&sieve->arena, sieve->width * m, sizeof(float));
    sieve->sums = pd_allocate(&sieve->arena, sieve->width * sieve->count, sizeof(float));
    sieve->threads = (int)pd_min(sieve->width, omp_get_max_threads());
    sieve->values = pd_allocate_reals(&sieve->arena, sieve->threads * m);
}

static pardal_code open_sieve(Sieve *sieve) {
    const PdAudit *audit = sieve->audit;
    PdArena *arena = &sieve->arena;
    sieve->by_counts = pd_may_count_alleles(&audit->problem->a);
    sieve->width = COLUMNS_OF_COUNTS;
    make_vectors(sieve);
    if (!sieve->by_counts) turn_to_singles(sieve);
    sieve->columns = pd_allocate(arena, sieve->width, sizeof *sieve->columns);
    sieve->squares = pd_allocate(arena, sieve->width, sizeof *sieve->squares);
    sieve->products = pd_allocate_reals(arena, sieve->width * sieve->count);
    sieve->estimates = pd_allocate_reals(arena, sieve->width * audit->count * audit->model.outputs);
    sieve->block_squares = pd_allocate_reals(arena, audit->count);
    sieve->reach = pd_allocate_reals(arena, audit->count);
    for (int64_t k = 0; k < audit->count && !arena->code; k++)
        sieve->reach[k] = 1 / audit->claims[k].lambda;
    return arena->code;
}

/* With an intercept, a feasible theta sums to 0, so a column may be shifted at will. */
static PdColumnSquares round_column(const Sieve *sieve, PdResident at, double *a, float *rounded) {
    const PdAuditedModel *model = &sieve->audit->model;
    const float *in_use = sieve->vectors + (int64_t)PD_IN_USE * model->m,
                *least = sieve->vectors + (int64_t)PD_LEAST_WEIGHT * model->m;
    pd_matrix_decode(at.a, at.local, a);
    double origin = model->intercept ? a[0] : 0;
    PdColumnSquares found = {0};
    for (int first = 0; first < model->m; first += SUMMED_ROWS) {
        int end = (int)pd_min(model->m, first + SUMMED_ROWS);
        float plain = 0, weighted = 0;
#pragma omp simd reduction(+ : plain, weighted) simdlen(8)
        for (int i = first; i < end; i++) {
            float x = rounded[i] = (float)(a[i] - origin);
            plain += in_use[i] * (x * x);
            weighted += least[i] * (x * x);
        }
        found.squares[PD_IN_USE] += plain, found.squares[PD_LEAST_WEIGHT] += weighted;
    }
    if (!(found.squares[PD_IN_USE] > least_square * model->m &&
          isfinite(found.squares[PD_LEAST_WEIGHT])))
        found.squares[PD_IN_USE] = NAN;
    return found;
}

static void multiply_singles(const Sieve *sieve, int width) {
    int m = sieve->audit->model.m;
#pragma omp parallel num_threads(pd_team_size(sieve->threads)) if ((int64_t)width * m >            \
                                                                   THREADED_ENTRIES)
    {
        double *values = sieve->values + (int64_t)omp_get_thread_num() * m;
#pragma omp for schedule(static) nowait
        for (int64_t j = 0; j < width; j++)
            sieve->squares[j] =
                round_column(sieve, sieve->columns[j], values, sieve->panel + j * m);
    }
    pd_zero((int64_t)width * sieve->count, sieve->products);
    for (int first = 0; first < m; first += SUMMED_ROWS) {
        int rows = (int)pd_min(SUMMED_ROWS, m - first);
        sgemm_("T", "N", &sieve->count, &width, &rows, &(float){1}, sieve->vectors + first, &m,
               sieve->panel + first, &m, &(float){0}, sieve->sums, &sieve->count, 1, 1);
        for (int k = 0; k < width * sieve->count; k++) sieve->products[k] += sieve->sums[k];
    }
}

/* As many from the place `first` as the cursor has in memory together. */
static pardal_code take_columns(Sieve *sieve, PdCursor *cursor, int64_t first, int64_t *taken) {
    pardal_code code = pd_cursor_get(cursor, first, sieve->columns);
    int64_t end = pd_min(first + sieve->width, cursor->a->disk ? cursor->end : cursor->run.count);
    for (*taken = 1; first + *taken < end && !code; ++*taken)
        code = pd_cursor_get(cursor, first + *taken, sieve->columns + *taken);
    return code;
}

static pardal_code multiply(Sieve *sieve, PdCursor *cursor, int64_t first, int64_t *taken) {
    pardal_code code = take_columns(sieve, cursor, first, taken);
    if (code || (sieve->by_counts && pd_multiply_counts(&sieve->bytes, sieve->columns, *taken,
                                                        sieve->products, sieve->squares)))
        return code;
    if (sieve->by_counts) turn_to_singles(sieve);
    *taken = pd_min(*taken, sieve->width);
    if (!sieve->arena.code) multiply_singles(sieve, (int)*taken);
    return sieve->arena.code;
}

static double mean_of(const Sieve *sieve, int64_t j) {
    return sieve->audit->model.intercept
               ? sieve->products[j * sieve->count + PD_IN_USE] / sieve->totals[PD_IN_USE]
               : 0;
}

/* From the centred columns' products with the directions, to those with each theta. */
static void estimate(const Sieve *sieve, int64_t taken) {
    int claims = (int)sieve->audit->count;
    double *products = sieve->products + PD_WEIGHTINGS;
    for (int64_t k = 0; k < sieve->audit->model.outputs; k++) {
        const PdDirections *directions = &sieve->directions[k];
        for (int64_t j = 0; j < taken; j++)
            pd_axpy(directions->count, -mean_of(sieve, j), directions->sums,
                    products + j * sieve->count);
        pd_gemm("N", "N", claims, (int)taken, directions->count, directions->coefficients, claims,
                products, sieve->count, 0, sieve->estimates + k * taken * claims, claims);
        products += directions->count;
    }
}

/* At most the sum of squares about the mean, or with the opposite sign of `error` at least. */
static double spread_of(const Sieve *sieve, int64_t j, int weights, double error) {
    double sum = sieve->products[j * sieve->count + weights];
    return (1 + 4 * error) * sieve->squares[j].squares[weights] -
           sum * sum / sieve->totals[weights];
}

static void add_entry(Sieve *sieve, int64_t j, int64_t output, int64_t taken, double weight) {
    const PdAuditedModel *model = &sieve->audit->model;
    if (sieve->squares[j].is_constant && model->intercept) return;
    double error = sieve->by_counts ? double_error : single_error,
           whole = sqrt((1 + error) * sieve->squares[j].squares[PD_IN_USE]),
           length = model->intercept ? sqrt(spread_of(sieve, j, PD_IN_USE, error)) : whole,
           least_deviation = sqrt(spread_of(sieve, j, PD_LEAST_WEIGHT, -error) *
                                  (sieve->weight_step / model->weight)),
           factor = 1 / weight / (model->standardize ? least_deviation : 1),
           rounding = 2 * error * whole; /* of the products, and of the mean */
    int64_t claims = sieve->audit->count;
    const PdDirections *directions = &sieve->directions[output];
    const double *estimates = sieve->estimates + (output * taken + j) * claims;
#pragma omp simd
    for (int64_t k = 0; k < claims; k++) {
        double most = (fabs(estimates[k]) + length * directions->remainder[k] +
                       rounding * directions->size[k]) *
                      sieve->reach[k] * factor;
        sieve->block_squares[k] += most * most;
    }
}

static void close_block(Sieve *sieve, int64_t size) {
    double least = pd_least_limit(&sieve->audit->model.penalty, size);
    for (int64_t k = 0; k < sieve->audit->count; k++) {
        if (!(sieve->block_squares[k] < least * least))
            sieve->block.claims |= pd_set_of_claim(sieve->audit, k);
        sieve->block_squares[k] = 0;
    }
}

/* Returns whether the column is the last of its block. */
static bool add_column(Sieve *sieve, int64_t j, int64_t taken, int64_t place) {
    const PdProblem *problem = sieve->audit->problem;
    const PdAuditedModel *model = &sieve->audit->model;
    int64_t g = sieve->block.block, end = pd_first_place(problem, g + 1),
            size = (end - pd_first_place(problem, g)) * (model->joins_outputs ? model->outputs : 1);
    for (int k = 0; k < model->outputs; k++) {
        add_entry(sieve, j, k, taken, pd_block_weight(problem, g));
        if (place + 1 == end && (k + 1 == model->outputs || !model->joins_outputs))
            close_block(sieve, size);
    }
    return place + 1 == end;
}

pardal_code pd_shortlist(const PdAudit *audit, PdListedBlock *blocks, int64_t *count) {
    const PdProblem *problem = audit->problem;
    Sieve sieve = {.audit = audit};
    pardal_code code = open_sieve(&sieve);
    PdCursor cursor = pd_cursor(&problem->a, (PdRun){problem->groups.columns, 0, problem->a.local});
    *count = 0;
    for (int64_t first = 0, taken = 0; first < problem->a.local && !code; first += taken) {
        code = multiply(&sieve, &cursor, first, &taken);
        if (code) break;
        estimate(&sieve, taken);
        for (int64_t j = 0; j < taken; j++) {
            if (!add_column(&sieve, j, taken, first + j)) continue;
            if (sieve.block.claims) blocks[(*count)++] = sieve.block;
            sieve.block = (PdListedBlock){.block = sieve.block.block + 1};
        }
        code = pd_audit_progress(audit, first + taken);
    }
    pd_arena_free(&sieve.arena);
    if (!code) pd_sort_by_claims(audit, blocks, *count);
    return code;
}
