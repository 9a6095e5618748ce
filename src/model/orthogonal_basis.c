/* The orthogonal basis vectors of the free columns. Each keeps the length of its column. */
#include "base/lapack.h"
#include "base/vector.h"
#include "model/free_columns.h"

/* What is left of a column under this share of its length is rounding. */
static const double rounding = 1e-13;

typedef struct {
    PdFreeColumns *free;
    const double *s;
    bool works; /* the other ranks only listen for a stop */
} Setup;

static pardal_code orthonormalise(const Setup *setup, const PdGramSchmidt *process, int count) {
    PdStop *stop = setup->free->stop;
    for (int first = 0; first < count; first += PD_GRAM_SCHMIDT_PANEL) {
        if (first > 0 && stop && pd_must_stop(stop)) return pd_stopped_in_setup();
        if (setup->works)
            pd_orthonormalise(process, first, (int)pd_min(count, first + PD_GRAM_SCHMIDT_PANEL));
    }
    return PARDAL_OK;
}

/* Orthonormalises the two-sided columns, or their coordinates, into T. A dependent one gets a
 * length of 0, and sets `found`. */
static pardal_code find_transform(const Setup *setup, int m, const double *weight, double *columns,
                                  bool *found) {
    PdFreeColumns *free = setup->free;
    int64_t count = free->count;
    for (int64_t j = 0; j < free->two_sided && setup->works; j++)
        if (free->length[j] > 0) pd_zero(j + 1, free->transform + j * count);
    PdGramSchmidt process = {.m = m,
                             .weight = weight,
                             .dependence = PD_DEPENDENCE,
                             .length = free->length,
                             .coordinates = free->transform,
                             .stride = count,
                             .work = free->work};
    process.columns = columns;
    pardal_code code = orthonormalise(setup, &process, free->two_sided);
    *found = false;
    for (int64_t j = 0; j < free->two_sided && setup->works; j++) {
        *found |= free->length[j] > 0 && free->transform[j * count + j] == 0;
        if (free->transform[j * count + j] == 0) free->length[j] = 0;
        pd_scale(m, free->length[j], columns + j * m);
    }
    return code;
}

/* The place in F of a dense column of the span. */
static int64_t place_of(const PdFreeColumns *free, int64_t dense) {
    return dense < free->first_level ? dense : dense + free->span.levels.count;
}

/* Makes the span from the columns that have a length, and gives their coordinates in it. */
static pardal_code find_span(const Setup *setup, double *of_dense, double *coordinates) {
    PdFreeColumns *free = setup->free;
    PdSpan *span = &free->span;
    int64_t m = free->m, size = free->two_sided;
    const double *level_length = free->length + free->first_level;
    if (setup->works) {
        for (int64_t i = 0; i < m; i++)
            if (free->level[i] >= 0 && level_length[free->level[i]] == 0) free->level[i] = -1;
        pd_level_sums(span->levels, free->m, NULL, setup->s, free->level_weight);
        for (int64_t d = 0; d < span->count; d++) {
            span->length[d] = free->length[place_of(free, d)];
            pd_copy(m, free->columns + place_of(free, d) * m, span->columns + d * m);
            if (span->length[d] == 0) pd_zero(m, span->columns + d * m);
        }
        pd_zero(size * span->count, of_dense);
        pd_zero(size * size, coordinates);
    }
    PdGramSchmidt process = {free->m,       setup->s,  span->levels, free->level_weight,
                             span->columns, rounding,  span->length, of_dense,
                             size,          free->work};
    pardal_code code = orthonormalise(setup, &process, span->count);
    if (code || !setup->works) return code;
    for (int64_t l = 0; l < span->levels.count; l++)
        coordinates[(free->first_level + l) * size + l] = level_length[l];
    for (int64_t d = 0; d < span->count; d++) {
        pd_copy(size, of_dense + d * size, coordinates + place_of(free, d) * size);
        span->length[d] = of_dense[d * size + span->levels.count + d] > 0;
    }
    return PARDAL_OK;
}

/* Writes the basis vectors from their coordinates in the span. */
static void expand(PdFreeColumns *free, double *coordinates) {
    const PdSpan *span = &free->span;
    const double *level_length = free->length + free->first_level;
    int m = free->m, size = free->two_sided, levels = span->levels.count;
    for (int64_t j = 0; j < size; j++) {
        double *value = coordinates + j * size, *column = free->columns + j * m;
        for (int l = 0; l < levels; l++)
            value[l] = level_length[l] > 0 ? value[l] / level_length[l] : 0;
        for (int i = 0; i < m; i++) column[i] = free->level[i] < 0 ? 0 : value[free->level[i]];
    }
    if (span->count > 0)
        pd_gemm("N", "N", m, size, span->count, span->columns, m, coordinates + levels, size, 1,
                free->columns, m);
}

/* The span takes the factor first, which is quick. But of dependent columns it is the last in the
 * user's order that must go. So Gram-Schmidt runs again in that order, on coordinates, which are
 * short. A span that had a dependent column is made afresh, as it would be wrong in held-out rows.
 */
static pardal_code make_through_span(const Setup *setup, PdComm *comm) {
    PdFreeColumns *free = setup->free;
    int64_t size = setup->works ? free->two_sided : 0;
    PdArena arena = {0};
    double *of_dense = pd_allocate_reals(&arena, size * free->span.count);
    double *coordinates = pd_allocate_reals(&arena, size * size);
    pardal_code code = pd_agree(comm, arena.code);
    for (bool again = true; again && !code; again = pd_decide(comm, again)) {
        code = find_span(setup, of_dense, coordinates);
        if (!code) code = find_transform(setup, free->two_sided, NULL, coordinates, &again);
    }
    if (!code && setup->works) expand(free, coordinates);
    pd_arena_free(&arena);
    return code;
}

static void measure_columns(PdFreeColumns *free, const double *s) {
    int levels = free->span.levels.count;
    pd_level_sums(free->span.levels, free->m, NULL, s, free->level_weight);
    for (int64_t j = 0, l = -free->first_level; j < free->count; j++, l++)
        free->transform[j * free->count + j] = free->length[j] =
            l >= 0 && l < levels ? sqrt(free->level_weight[l])
                                 : pd_weighted_length(free->m, s, free->columns + j * free->m);
}

pardal_code pd_make_orthogonal_basis(PdFreeColumns *free, PdComm *comm, const double *s,
                                     bool works) {
    Setup setup = {free, s, works};
    if (works) measure_columns(free, s);
    pardal_code code = free->span.levels.count > 0
                           ? make_through_span(&setup, comm)
                           : find_transform(&setup, free->m, s, free->columns, &(bool){false});
    for (int64_t j = 0, count = free->count; j < count && works && !code; j++)
        for (int64_t k = 0; k <= j; k++)
            if (free->length[k] > 0) free->transform[j * count + k] /= free->length[k];
    return code;
}

void pd_free_columns_to_basis(const PdFreeColumns *free) {
    double *x = free->coefficients;
    for (int64_t j = 0; j < free->two_sided; j++) {
        const double *column = free->transform + j * free->count;
        pd_axpy(j, x[j], column, x);
        x[j] *= column[j];
    }
}

void pd_free_columns_from_basis(const PdFreeColumns *free) {
    double *x = free->coefficients;
    for (int64_t j = free->two_sided - 1; j >= 0; j--) {
        const double *column = free->transform + j * free->count;
        x[j] = column[j] > 0 ? x[j] / column[j] : 0;
        pd_axpy(j, -x[j], column, x);
    }
}
