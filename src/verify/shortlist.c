/* Most columns are far from every constraint, and float32 is enough to prove it. The error of a
 * product is at most a known share of the lengths of its two vectors. */
#include <float.h>

#include "base/vector.h"
#include "verify/audit.h"

void sgemm_(const char *transa, const char *transb, const int *m, const int *n, const int *k,
            const float *alpha, const float *a, const int *lda, const float *b, const int *ldb,
            const float *beta, float *c, const int *ldc, size_t, size_t);

/* Float32 sums this many rows at a time, which bounds its error in any order of summation. */
enum { SUMMED_ROWS = 2048 };
static const double sum_error = SUMMED_ROWS * (double)FLT_EPSILON;
/* Beyond these, underflow could matter: a mean square, and a row's share of the mean weight. */
static const double least_square = 1e-16, least_weight = 1e-10;
enum { FEWEST_CLAIMS = 8, PANEL_ENTRIES = 1 << 23, FEWEST_COLUMNS = 16, MOST_COLUMNS = 96 };

/* With weights that sum to 1, a column has a length of at most `length`, and theta of 1. */
typedef struct {
    double length;
    double limit; /* at least; times a claim's reach, it is the most that the product may be */
} Column;

typedef struct {
    const PdAudit *audit;
    float *weights, *thetas, *panel, *sums;
    double *values;   /* of the column in hand */
    double *products; /* per column of the panel, one per claim */
    double *reach;    /* per claim */
    Column *columns;
} Sieve;

bool pd_shortlist_pays(const PdAudit *audit) {
    const PdProblem *problem = audit->problem;
    const PdAuditedModel *model = &audit->model;
    for (int i = 0; i < model->m; i++)
        if (model->s[i] > 0 && model->s[i] < least_weight * model->weight / model->m) return false;
    return audit->count >= FEWEST_CLAIMS && model->outputs == 1 && !problem->groups.start &&
           !problem->a.arrays.format.sparse &&
           problem->a.local > 3 * audit->claims[audit->count - 1].nonzeros;
}

/* With an intercept, a feasible theta sums to 0, so any shift of a column serves as its mean. */
static void round_thetas(const Sieve *sieve) {
    const PdAuditedModel *model = &sieve->audit->model;
    for (int i = 0; i < model->m; i++) sieve->weights[i] = (float)(model->s[i] / model->weight);
    for (int64_t k = 0; k < sieve->audit->count; k++) {
        const PdClaim *claim = &sieve->audit->claims[k];
        double length = pd_audited_length(model, claim->theta) * sqrt(model->weight);
        if (!(length > 0) || claim->infeasible) continue;
        sieve->reach[k] = claim->lambda / length;
        for (int i = 0; i < model->m; i++)
            sieve->thetas[k * model->m + i] = (float)(claim->theta[i] / length);
    }
}

static Column round_column(const Sieve *sieve, int64_t local, PdResident at, float *rounded) {
    const PdProblem *problem = sieve->audit->problem;
    const PdAuditedModel *model = &sieve->audit->model;
    const double *a = sieve->values;
    const float *weights = sieve->weights;
    pd_matrix_decode(at.a, at.local, sieve->values);
    double origin = model->intercept ? a[0] : 0, mean = 0, square = 0;
    for (int first = 0; first < model->m; first += SUMMED_ROWS) {
        int end = (int)pd_min(model->m, first + SUMMED_ROWS);
        float sum = 0, squares = 0;
#pragma omp simd reduction(+ : sum, squares) simdlen(8)
        for (int i = first; i < end; i++) {
            float x = rounded[i] = (float)(a[i] - origin);
            sum += weights[i] * x;
            squares += weights[i] * x * x;
        }
        mean += sum, square += squares;
    }
    if (!(square > least_square && isfinite(square))) return (Column){0, 0};
    double least_deviation = sqrt(fmax(0, (1 - 4 * sum_error) * square - mean * mean));
    return (Column){sqrt((1 + sum_error) * square), model->penalty.rho *
                                                        pd_block_weight(problem, local) *
                                                        (model->standardize ? least_deviation : 1)};
}

static void find_products(const Sieve *sieve, int width) {
    int m = sieve->audit->model.m, claims = (int)sieve->audit->count;
    pd_zero((int64_t)width * claims, sieve->products);
    for (int first = 0; first < m; first += SUMMED_ROWS) {
        int rows = (int)pd_min(SUMMED_ROWS, m - first);
        sgemm_("T", "N", &claims, &width, &rows, &(float){1}, sieve->thetas + first, &m,
               sieve->panel + first, &m, &(float){0}, sieve->sums, &claims, 1, 1);
        for (int k = 0; k < width * claims; k++) sieve->products[k] += sieve->sums[k];
    }
}

static bool is_surely_feasible(const Sieve *sieve, int64_t j) {
    int64_t claims = sieve->audit->count;
    Column column = sieve->columns[j];
    for (int64_t k = 0; k < claims; k++)
        if (!(fabs(sieve->products[j * claims + k]) + sum_error * column.length <
              sieve->reach[k] * column.limit))
            return false;
    return true;
}

pardal_code pd_shortlist(const PdAudit *audit, int64_t *columns, int64_t *count) {
    int64_t m = audit->model.m, claims = audit->count, local = audit->problem->a.local;
    int64_t width = pd_min(MOST_COLUMNS, pd_max(FEWEST_COLUMNS, PANEL_ENTRIES / m));
    PdArena arena = {0};
    Sieve sieve = {.audit = audit,
                   .thetas = pd_allocate(&arena, claims * m, sizeof(float)),
                   .panel = pd_allocate(&arena, width * m, sizeof(float)),
                   .sums = pd_allocate(&arena, width * claims, sizeof(float)),
                   .weights = pd_allocate(&arena, m, sizeof(float)),
                   .values = pd_allocate_reals(&arena, m),
                   .products = pd_allocate_reals(&arena, width * claims),
                   .reach = pd_allocate_reals(&arena, claims),
                   .columns = pd_allocate(&arena, width, sizeof(Column))};
    pardal_code code = arena.code;
    if (!code) round_thetas(&sieve);
    PdCursor cursor = pd_cursor(&audit->problem->a, (PdRun){NULL, 0, local});
    *count = 0;
    for (int64_t first = 0; first < local && !code; first += width) {
        int64_t taken = pd_min(width, local - first);
        for (int64_t j = 0; j < taken && !code; j++) {
            PdResident at;
            code = pd_cursor_get(&cursor, first + j, &at);
            if (!code) sieve.columns[j] = round_column(&sieve, first + j, at, sieve.panel + j * m);
        }
        if (code) break;
        find_products(&sieve, (int)taken);
        for (int64_t j = 0; j < taken; j++)
            if (!is_surely_feasible(&sieve, j)) columns[(*count)++] = first + j;
        code = pd_audit_progress(audit, first + taken);
    }
    pd_arena_free(&arena);
    return code;
}
