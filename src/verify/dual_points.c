/* A dual point must have f . theta = 0 for the intercept's column, each covariate and each
 * unpenalised column, on each side where its coefficient has no bound. A recorded one
 * mostly has; any other is projected, by Gram-Schmidt. Rank 0 does the work. */
#include <string.h>

#include "base/error.h"
#include "base/vector.h"
#include "verify/basis.h"

/* Cosines between theta and a column: what passes untouched, and what passes after projecting. */
static const double plainly_zero = 1e-14, zero_after_projecting = 1e-12;
/* A column this near the span of the others counts as lying in it. The solver's limit is tighter,
 * so that nothing is asked here that was not fitted there. */
static const double dependence = 3e-9;
/* Projecting may leave the domain, and clipping may undo the projection, a few times over. */
enum { MOST_PROJECTIONS = 30 };

/* The widest factor is kept as levels, and not as columns, if it has so many. */
enum { FEWEST_LEVELS = 8 };

typedef struct {
    const PdAudit *audit;
    const PdAuditedModel *model;
    int64_t m, count, levels;
    int64_t intercept_and_covariates; /* the intercept and the other covariates, which come first */
    double *columns;                  /* of length 1 or 0 */
    int *level;
    PdAuditedBasis basis, directions; /* under the sample weights, and under the curvature */
    double *curvature;
    double *witness, *earlier_theta; /* of the Cox loss */
    double *open; /* for each column, 1 if it has no upper bound, and 1 if it has no lower one */
    bool *binding;
    bool has_basis; /* of the binding columns */
} Free;

static bool is_two_sided(const Free *free, int64_t j) {
    return j < free->intercept_and_covariates ||
           (free->open[2 * j] > 0 && free->open[2 * j + 1] > 0);
}

static void bind(Free *free, int64_t j, bool binds) {
    free->has_basis &= free->binding[j] == binds;
    free->binding[j] = binds;
}

static double largest_product(const Free *free, const PdAuditedBasis *basis, const double *theta) {
    double largest = 0;
    for (int64_t k = 0; k < free->model->outputs; k++)
        largest = fmax(largest, pd_audited_largest_product(basis, theta + k * free->m));
    return largest;
}

/* Binds the one-sided columns whose constraint theta breaks. Returns whether any is new, or, at
 * `first`, whether it breaks any other constraint. */
static bool bind_broken(Free *free, const double *theta, bool first) {
    double allowed = plainly_zero * pd_audited_length(free->model, theta);
    PdAuditedBasis indicators = free->basis;
    indicators.count = 0;
    bool found = first && largest_product(free, &indicators, theta) > allowed;
    for (int64_t k = 0; k < free->count * free->model->outputs; k++) {
        int64_t j = k % free->count;
        double product =
            pd_dot(free->m, free->columns + j * free->m, theta + k / free->count * free->m);
        if (is_two_sided(free, j)) {
            found |= first && fabs(product) > allowed;
        } else if (!free->binding[j] && fabs(product) > allowed &&
                   free->open[2 * j + (product < 0)] > 0) {
            bind(free, j, true);
            found = true;
        }
    }
    return found;
}

static pardal_code find_basis(Free *free) {
    if (free->has_basis) return PARDAL_OK;
    PdAuditedBasis *basis = &free->basis;
    basis->count = 0;
    for (int64_t j = 0; j < free->count; j++)
        if (free->binding[j])
            pd_copy(free->m, free->columns + j * free->m,
                    basis->vectors + basis->count++ * free->m);
    free->has_basis = true;
    return pd_audited_basis_make(basis, free->audit, free->model->s, dependence);
}

/* Each row moves in proportion to its curvature, so those at the domain's edge stay near it. */
static pardal_code project(Free *free, double *theta) {
    PdAuditedBasis *directions = &free->directions;
    pd_audited_curvature(free->model, theta, free->curvature);
    directions->count = free->basis.count;
    pd_copy(directions->count * free->m, free->basis.vectors, directions->vectors);
    pardal_code code =
        pd_audited_basis_make(directions, free->audit, free->curvature, zero_after_projecting);
    if (free->witness) pd_copy(free->m, theta, free->earlier_theta);
    for (int64_t k = 0; k < free->model->outputs; k++)
        pd_audited_project(directions, theta + k * free->m);
    /* Theta must stay the residual of its witness, which makes the move in its place. */
    for (int64_t i = 0; i < free->m && free->witness; i++)
        if (free->curvature[i] > 0)
            free->witness[i] += (free->earlier_theta[i] - theta[i]) / free->curvature[i];
    if (free->witness)
        pd_audited_residual(free->model, free->witness, theta);
    else
        pd_audited_clip(free->model, theta);
    return code;
}

static pardal_code make_feasible(Free *free, PdClaim *claim) {
    double *theta = claim->theta;
    for (int64_t j = 0; j < free->count; j++) bind(free, j, is_two_sided(free, j));
    pardal_code code = PARDAL_OK;
    claim->infeasible = false;
    for (bool first = true; !code && !claim->infeasible && bind_broken(free, theta, first);
         first = false) {
        code = find_basis(free);
        claim->infeasible = true;
        for (int k = 0; k < MOST_PROJECTIONS && claim->infeasible && !code; k++) {
            code = project(free, theta);
            claim->infeasible = !(largest_product(free, &free->basis, theta) <=
                                  zero_after_projecting * pd_audited_length(free->model, theta));
        }
    }
    return code;
}

static void normalise(const PdAuditedModel *model, const PdPlainColumn *column) {
    for (int64_t i = 0; i < model->m; i++)
        column->values[i] =
            column->length > 0 && model->s[i] > 0 ? column->values[i] / column->length : 0;
}

/* On rank 0. */
static void add_intercept_and_covariates(const PdAudit *audit, Free *free) {
    const PdAuditedModel *model = free->model;
    for (int64_t i = 0; i < free->m && model->intercept; i++)
        free->columns[i] = 1 / sqrt(model->weight);
    if (free->levels) pd_design_levels(&audit->design, model->m, free->level);
    for (int j = 0, first = audit->design.widest.first, next = model->intercept;
         j < audit->design.count; j++) {
        if (j >= first && j < first + free->levels) continue;
        PdPlainColumn column = {.values = free->columns + next++ * free->m};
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
    int64_t next = free->intercept_and_covariates + pd_total_before(&problem->comm, own);
    free->count = free->intercept_and_covariates + pd_total(&problem->comm, own);
    free->columns = pd_allocate_reals(arena, free->count * m);
    free->level = pd_allocate(arena, free->levels ? m : 0, sizeof *free->level);
    free->basis = pd_audited_basis_allocate(arena, m, free->levels, free->level, free->count);
    free->directions = pd_audited_basis_allocate(arena, m, free->levels, free->level, free->count);
    free->curvature = pd_allocate_reals(arena, m);
    if (model->times)
        free->witness = pd_allocate_reals(arena, m),
        free->earlier_theta = pd_allocate_reals(arena, m);
    free->open = pd_allocate_reals(arena, 2 * free->count);
    free->binding = pd_allocate(arena, free->count, sizeof *free->binding);
    int64_t *locals = pd_allocate_integers(arena, own), listed = 0;
    pardal_code code = arena->code;
    for (int64_t g = 0; g < blocks && !code; g++)
        for (int64_t place = pd_first_place(problem, g);
             place < pd_first_place(problem, g + 1) && problem->penalty_weights[g] == 0; place++)
            locals[listed++] = pd_column_at(problem, place);
    PdCursor cursor = pd_cursor(&problem->a, (PdRun){locals, 0, listed});
    for (int64_t j = 0; j < listed && !code; j++) {
        free->open[2 * next] = isinf(pd_audited_room(&model->penalty, locals[j], 1)) != 0;
        free->open[2 * next + 1] = isinf(pd_audited_room(&model->penalty, locals[j], -1)) != 0;
        PdPlainColumn column = {.values = free->columns + next++ * m};
        code = pd_read_plain_column(audit, &cursor, j, false, &column);
        normalise(model, &column);
    }
    code = pd_agree(&problem->comm, code);
    if (code) return code;
    pd_sum(&problem->comm, free->columns + free->intercept_and_covariates * m,
           (free->count - free->intercept_and_covariates) * m);
    pd_sum(&problem->comm, free->open, 2 * free->count);
    if (problem->comm.rank == 0) add_intercept_and_covariates(audit, free);
    return PARDAL_OK;
}

/* A constant in the witness would multiply the rounding of theta's sum, so it is taken out. */
static void find_tangent(const Free *free, PdClaim *claim) {
    const PdAuditedModel *model = free->model;
    long double mean = 0, height = pd_audited_loss(model, free->witness);
    for (int64_t i = 0; i < free->m; i++)
        mean += model->s[i] > 0 ? model->s[i] / model->weight * free->witness[i] : 0;
    for (int64_t i = 0; i < free->m; i++)
        height += claim->theta[i] != 0 ? claim->theta[i] * (free->witness[i] - mean) : 0;
    claim->tangent = (double)height;
    claim->infeasible |= !isfinite(claim->tangent);
    if (claim->infeasible) pd_zero(free->m, claim->theta);
}

static pardal_code mend_claims(PdAudit *audit, Free *free) {
    memset(free->binding, true, (size_t)free->count * sizeof *free->binding);
    pardal_code code = find_basis(free);
    audit->dependent_columns = free->count - free->basis.count;
    for (PdClaim *claim = audit->claims; claim < audit->claims + audit->count && !code; claim++) {
        if (free->witness)
            pd_copy(free->m, claim->duals->values ? claim->theta : claim->z, free->witness);
        if (free->witness || !claim->duals->values)
            pd_audited_residual(&audit->model, free->witness ? free->witness : claim->z,
                                claim->theta);
        if (!free->witness) pd_audited_clip(&audit->model, claim->theta);
        code = make_feasible(free, claim);
        if (free->witness) find_tangent(free, claim);
        if (!code && free->count > audit->model.intercept) code = pd_audit_progress(audit, 0);
    }
    return code;
}

pardal_code pd_audit_dual_points(PdAudit *audit) {
    PdComm *comm = &audit->problem->comm;
    PdArena arena = {0};
    int levels = audit->design.widest.count < FEWEST_LEVELS ? 0 : audit->design.widest.count;
    Free free = {.audit = audit,
                 .model = &audit->model,
                 .m = audit->model.m,
                 .levels = levels,
                 .intercept_and_covariates = audit->model.intercept + audit->design.count - levels};
    pardal_code code = gather(audit, &free, &arena);
    if (!code) code = pd_agree(comm, comm->rank == 0 ? mend_claims(audit, &free) : PARDAL_OK);
    if (!code)
        pd_broadcast(comm, audit->thetas,
                     (size_t)(audit->count * free.m * audit->model.outputs) * sizeof(double));
    pd_arena_free(&arena);
    return code;
}
