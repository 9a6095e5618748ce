/* A dual point must have f . theta = 0 for the intercept's column, each covariate and each
 * unpenalised column, or f . theta <= 0 where the coefficient cannot be negative. A recorded one
 * mostly has; any other is projected, by Gram-Schmidt. Rank 0 does the work. */
#include <string.h>

#include "base/error.h"
#include "verify/audit.h"

/* Cosines between theta and a column: what passes untouched, and what passes after projecting. */
static const double plainly_zero = 1e-14, zero_after_projecting = 1e-12;
/* A column this near the span of the others counts as lying in it. The solver's limit is tighter,
 * so that nothing is asked here that was not fitted there. */
static const double dependence = 3e-9;
/* Projecting may leave the domain, and clipping may undo the projection, a few times over. */
enum { MOST_PROJECTIONS = 30 };

typedef struct {
    const PdAuditedModel *model;
    int64_t m, count;
    int64_t beside;  /* the intercept and the covariates, which come first */
    double *columns; /* of length 1 or 0 */
    double *basis, *directions, *curvature;
    bool *binding;
} Free;

static double inner(int64_t m, const double *x, const double *weight, const double *y) {
    double sum = 0;
    for (int64_t i = 0; i < m; i++) sum += (weight ? weight[i] : 1) * x[i] * y[i];
    return sum;
}

/* Replaces vectors by an orthonormal basis of them under `weight`, and returns its size. */
static int64_t orthonormalise(int64_t m, double *vectors, int64_t count, const double *weight,
                              double least) {
    int64_t kept = 0;
    for (int64_t j = 0; j < count; j++) {
        double *v = memmove(vectors + kept * m, vectors + j * m, (size_t)m * sizeof *v);
        double before = sqrt(inner(m, v, weight, v));
        for (int64_t twice = 0; twice < 2 * kept; twice++) {
            const double *q = vectors + twice % kept * m;
            double along = inner(m, q, weight, v);
            for (int64_t i = 0; i < m; i++) v[i] -= along * q[i];
        }
        double after = sqrt(inner(m, v, weight, v));
        if (!(after > least * before)) continue;
        for (int64_t i = 0; i < m; i++) v[i] /= after;
        kept++;
    }
    return kept;
}

static bool is_two_sided(const Free *free, int64_t j) {
    return !free->model->nonnegative || j < free->beside;
}

/* Marks the columns whose constraint theta breaks, and returns whether any is new. */
static bool bind_broken(Free *free, const double *theta) {
    double allowed = plainly_zero * pd_audited_length(free->model, theta);
    bool found = false;
    for (int64_t j = 0; j < free->count; j++) {
        double product = inner(free->m, free->columns + j * free->m, NULL, theta);
        if (!free->binding[j] && (is_two_sided(free, j) ? fabs(product) : product) > allowed)
            found = free->binding[j] = true;
    }
    return found;
}

static int64_t find_basis(Free *free) {
    int64_t count = 0;
    for (int64_t j = 0; j < free->count; j++) {
        free->binding[j] |= is_two_sided(free, j);
        if (free->binding[j])
            memcpy(free->basis + count++ * free->m, free->columns + j * free->m,
                   (size_t)free->m * sizeof(double));
    }
    return orthonormalise(free->m, free->basis, count, free->model->s, dependence);
}

static bool is_orthogonal(const Free *free, int64_t size, const double *theta) {
    double allowed = zero_after_projecting * pd_audited_length(free->model, theta);
    for (int64_t j = 0; j < size; j++)
        if (!(fabs(inner(free->m, free->basis + j * free->m, NULL, theta)) <= allowed))
            return false;
    return true;
}

/* Each row moves in proportion to its curvature, so those at the domain's edge stay near it. */
static void project(Free *free, int64_t size, double *theta) {
    int64_t m = free->m;
    pd_audited_curvature(free->model, theta, free->curvature);
    memcpy(free->directions, free->basis, (size_t)(size * m) * sizeof(double));
    size = orthonormalise(m, free->directions, size, free->curvature, zero_after_projecting);
    for (const double *u = free->directions; u < free->directions + size * m; u += m) {
        double along = inner(m, u, NULL, theta);
        for (int64_t i = 0; i < m; i++) theta[i] -= along * free->curvature[i] * u[i];
    }
    pd_audited_clip(free->model, theta);
}

static bool make_feasible(Free *free, double *theta) {
    memset(free->binding, 0, (size_t)free->count * sizeof *free->binding);
    while (bind_broken(free, theta)) {
        int64_t size = find_basis(free), projections = 0;
        do {
            if (projections++ == MOST_PROJECTIONS) return false;
            project(free, size, theta);
        } while (!is_orthogonal(free, size, theta));
    }
    return true;
}

static void normalise(const PdAuditedModel *model, const PdPlainColumn *column) {
    for (int64_t i = 0; i < model->m; i++)
        column->values[i] =
            column->length > 0 && model->s[i] > 0 ? column->values[i] / column->length : 0;
}

/* On rank 0. */
static void add_beside(const PdAudit *audit, Free *free) {
    const PdAuditedModel *model = free->model;
    for (int64_t i = 0; i < free->m && model->intercept; i++)
        free->columns[i] = 1 / sqrt(model->weight);
    for (int j = 0; j < audit->design.count; j++) {
        PdPlainColumn column = {.values = free->columns + (model->intercept + j) * free->m};
        pd_read_plain_covariate(audit, j, &column);
        normalise(model, &column);
    }
}

static pardal_code gather(const PdAudit *audit, Free *free, PdArena *arena) {
    PdProblem *problem = audit->problem;
    const PdAuditedModel *model = free->model;
    int64_t m = free->m, own = 0, blocks = problem->penalty_weights ? pd_block_count(problem) : 0;
    for (int64_t g = 0; g < blocks; g++)
        if (problem->penalty_weights[g] == 0)
            own += pd_first_place(problem, g + 1) - pd_first_place(problem, g);
    int64_t next = free->beside + pd_total_before(&problem->comm, own);
    free->count = free->beside + pd_total(&problem->comm, own);
    free->columns = pd_take_reals(arena, free->count * m);
    free->basis = pd_take_reals(arena, free->count * m);
    free->directions = pd_take_reals(arena, free->count * m);
    free->curvature = pd_take_reals(arena, m);
    free->binding = pd_take(arena, free->count, sizeof *free->binding);
    int64_t *locals = pd_take_integers(arena, own), listed = 0;
    pardal_code code = arena->code;
    for (int64_t g = 0; g < blocks && !code; g++)
        for (int64_t place = pd_first_place(problem, g);
             place < pd_first_place(problem, g + 1) && problem->penalty_weights[g] == 0; place++)
            locals[listed++] = pd_column_at(problem, place);
    PdCursor cursor = pd_cursor(&problem->a, (PdRun){locals, 0, listed});
    for (int64_t j = 0; j < listed && !code; j++) {
        PdPlainColumn column = {.values = free->columns + next++ * m};
        code = pd_read_plain_column(audit, &cursor, j, false, &column);
        normalise(model, &column);
    }
    code = pd_agree(&problem->comm, code);
    if (code) return code;
    pd_sum(&problem->comm, free->columns + free->beside * m, (free->count - free->beside) * m);
    if (problem->comm.rank == 0) add_beside(audit, free);
    return PARDAL_OK;
}

pardal_code pd_audit_dual_points(PdAudit *audit) {
    PdComm *comm = &audit->problem->comm;
    PdArena arena = {0};
    Free free = {.model = &audit->model,
                 .m = audit->model.m,
                 .beside = audit->model.intercept + audit->design.count};
    pardal_code code = gather(audit, &free, &arena);
    if (!code && comm->rank == 0) {
        memset(free.binding, true, (size_t)free.count * sizeof *free.binding);
        audit->dependent_columns = free.count - find_basis(&free);
        for (PdClaim *claim = audit->claims; claim < audit->claims + audit->count; claim++) {
            if (!claim->duals->values) pd_audited_residual(&audit->model, claim->z, claim->theta);
            pd_audited_clip(&audit->model, claim->theta);
            claim->infeasible = !make_feasible(&free, claim->theta);
        }
    }
    if (!code) pd_broadcast(comm, audit->thetas, (size_t)(audit->count * free.m) * sizeof(double));
    pd_arena_free(&arena);
    return code;
}
