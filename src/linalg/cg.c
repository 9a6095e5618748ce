/* Matrix-free conjugate gradients, with the Hessian's diagonal as the preconditioner (DALcg). */
#include "linalg/cg.h"

#include <stdlib.h>

#include "base/vector.h"
#include "linalg/cost.h"
#include "linalg/stiff.h"
#include "store/packed_copy.h"

enum { VECTORS = 6 };
/* With more active columns per row than this, the Hessian's least eigenvalue is far above 1, and
 * hides so many times more of their rounding. */
static const double crowd = 2, crowd_allowance = 50;

typedef struct {
    double *residual, *direction, *product, *scaled, *inverse_diagonal;
    double *squares; /* the diagonal of A+ W A+' */
    int64_t squares_version, squares_total;
    PdSingleCopy copy;
    PdPackedCopy packed;
    PdStiff stiff;
    bool uses_copy, uses_packed;
} Cg;

static pardal_code reserve(Cg *cg, PdArena *arena, const PdNewtonSystem *system) {
    if (cg->residual) return PARDAL_OK;
    int m = system->active.engine->m;
    double **vectors[VECTORS] = {&cg->residual, &cg->direction,        &cg->product,
                                 &cg->scaled,   &cg->inverse_diagonal, &cg->squares};
    for (int i = 0; i < VECTORS; i++) *vectors[i] = pd_take_reals(arena, m + 1);
    return pd_agree(system->comm, arena->code);
}

/* With float32 products the preconditioner need not be exact either, and serves several steps. */
static void refresh_squares(Cg *cg, const PdNewtonSystem *system) {
    int m = system->active.engine->m;
    if (system->tolerates_single && cg->squares_version == system->candidates_version &&
        4 * llabs(system->total - cg->squares_total) < system->total)
        return;
    pd_columns_diagonal(&system->active, system->weight, cg->squares);
    pd_sum(system->comm, cg->squares, m);
    cg->squares_version = system->candidates_version;
    cg->squares_total = system->total;
}

static void set_preconditioner(Cg *cg, const PdNewtonSystem *system, bool diagonal) {
    const double *r = system->row_scale;
    if (diagonal) refresh_squares(cg, system);
    for (int i = 0; i < system->active.engine->m; i++)
        cg->inverse_diagonal[i] =
            diagonal && r[i] > 0 ? 1 / (1 + system->eta * r[i] * r[i] * cg->squares[i]) : 1;
}

/* product = H direction. Returns whether any rank wants to stop, which rides on the same sum. */
static bool multiply(Cg *cg, const PdNewtonSystem *system) {
    int m = system->active.engine->m;
    const double *r = system->row_scale;
    if (cg->uses_copy) {
        pd_single_copy_normal(&cg->copy, system->active.engine, cg->direction, cg->product);
    } else if (cg->uses_packed) {
        pd_packed_copy_normal(&cg->packed, cg->direction, cg->product);
    } else {
        for (int i = 0; i < m; i++) cg->scaled[i] = r[i] * cg->direction[i];
        pd_columns_normal(&system->active, system->weight, cg->scaled, cg->product);
        for (int i = 0; i < m; i++) cg->product[i] *= r[i];
    }
    cg->product[m] = pd_wants_to_stop(system->stop);
    pd_sum(system->comm, cg->product, m + 1);
    for (int i = 0; i < m; i++) cg->product[i] = cg->direction[i] + system->eta * cg->product[i];
    return cg->product[m] > 0;
}

/* A rounded copy may change the product by as much as the residual that is asked for. */
static void update_copies(Cg *cg, const PdNewtonSystem *system, double length, bool crowded) {
    PdNormalMatrix matrix = {
        &system->active,
        system->weight,
        system->row_scale,
        system->candidate,
        system->candidates->count,
        system->candidates_version,
        system->rows_version,
        system->spare_bytes,
        system->eta,
        length > 0 ? (crowded ? crowd_allowance : 1) * system->residual_goal / length : 0};
    cg->uses_copy = system->tolerates_single && pd_single_copy_update(&cg->copy, &matrix);
    cg->uses_packed = !cg->uses_copy && pd_packed_copy_update(&cg->packed, &matrix);
}

pardal_code pd_cg_iterate(void *state, PdArena *arena, const PdNewtonSystem *system, bool diagonal,
                          int64_t limit, double *x, PdNewtonOutcome *outcome) {
    Cg *cg = state;
    pardal_code code = reserve(cg, arena, system);
    if (code) return code;
    int m = system->active.engine->m;
    bool stiff = pd_stiff_suits(system);
    if (stiff) code = pd_stiff_follow(&cg->stiff, system);
    if (code) return code;
    set_preconditioner(cg, system, diagonal && !stiff);
    double previous = 1, first = sqrt(pd_dot(m, x, x));
    update_copies(cg, system, first, (double)system->total > crowd * m);
    outcome->in_single = cg->uses_copy;
    pd_copy(m, x, cg->residual);
    pd_zero(m, x);
    pd_zero(m, cg->direction);
    for (bool done = false; !done;) {
        for (int i = 0; i < m; i++) cg->scaled[i] = cg->inverse_diagonal[i] * cg->residual[i];
        if (stiff) code = pd_stiff_apply(&cg->stiff, cg->scaled);
        if (code) return code;
        double current = pd_dot(m, cg->scaled, cg->residual), keep = current / previous;
        for (int i = 0; i < m; i++) cg->direction[i] = cg->scaled[i] + keep * cg->direction[i];
        previous = current;
        bool stop = multiply(cg, system);
        double curvature = pd_dot(m, cg->direction, cg->product);
        double step = curvature > 0 ? current / curvature : 0;
        pd_axpy(m, step, cg->direction, x);
        pd_axpy(m, -step, cg->product, cg->residual);
        outcome->residual = sqrt(pd_dot(m, cg->residual, cg->residual));
        done = ++outcome->iterations >= limit || stop ||
               pd_decide(system->comm, !(outcome->residual > system->residual_goal && step > 0));
    }
    pd_broadcast(system->comm, x, (size_t)m * sizeof *x);
    pd_broadcast(system->comm, &outcome->residual, sizeof outcome->residual);
    if (stiff) {
        pd_broadcast(system->comm, &first, sizeof first);
        pd_stiff_count(&cg->stiff, outcome->iterations, outcome->residual / first);
    }
    return PARDAL_OK;
}

static pardal_code solve(void *state, PdArena *arena, const PdNewtonSystem *system, double *x,
                         PdNewtonOutcome *outcome) {
    return pd_cg_iterate(state, arena, system, true, pd_cg_limit(system), x, outcome);
}

static double bytes(int m, double active, int ranks) {
    (void)active, (void)ranks;
    return 8.0 * VECTORS * m;
}

/* Of one iteration. */
static pardal_code cost(void *state, PdArena *arena, const PdNewtonSystem *system,
                        PdNewtonCost *cost) {
    (void)state, (void)arena;
    int m = system->active.engine->m;
    bool single = system->tolerates_single && pd_single_copy_suits(system->active.engine);
    cost->now = cost->steady = (single ? 0.5 : 1.2) * pd_active_cost(system) +
                               pd_collective_cost(system->comm, m) + 3.0 * m + 500;
    cost->bytes = bytes(m, 0, 1);
    return PARDAL_OK;
}

void pd_cg_drop_copy(void *state) {
    Cg *cg = state;
    pd_arena_free(&cg->copy.arena);
    cg->copy = (PdSingleCopy){0};
    cg->uses_copy = false;
}

static void release(void *state) {
    Cg *cg = state;
    pd_cg_drop_copy(cg);
    pd_arena_free(&cg->packed.arena);
    pd_stiff_free(&cg->stiff);
}

const PdBackEnd pd_cg = {"cg", sizeof(Cg), solve, cost, release, bytes};
