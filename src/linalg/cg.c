/* Matrix-free conjugate gradients, with the Hessian's diagonal as the preconditioner (DALcg). */
#include "linalg/cg.h"

#include <stdlib.h>

#include "base/vector.h"
#include "linalg/cost.h"
#include "linalg/stiff.h"
#include "linalg/team_system.h"
#include "store/packed_copy.h"

enum { VECTORS = 6 };
/* What follows a solution in the message that takes it from a team to all ranks. */
enum { ITERATIONS, RESIDUAL, FAILED, REPORT_COUNT };
/* A solve is expected to take so many iterations, before there has been one. */
static const double first_iterations = 10;
/* A change of team sends the columns again, and so must save this share of the cost. */
static const double least_saving = 0.2;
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
    PdTeamSystem team;
    int ranks;               /* that made the copies and the preconditioners; 0 without any */
    int64_t refused_version; /* of the candidates for which no team could be made */
    double extra_iterations; /* a running mean, beyond the first guess */
} Cg;

static pardal_code reserve(Cg *cg, PdArena *arena, const PdNewtonSystem *system) {
    if (cg->residual) return PARDAL_OK;
    int m = system->active.engine->m;
    double **vectors[VECTORS] = {&cg->residual, &cg->direction,        &cg->product,
                                 &cg->scaled,   &cg->inverse_diagonal, &cg->squares};
    for (int i = 0; i < VECTORS; i++) *vectors[i] = pd_allocate_reals(arena, m + REPORT_COUNT);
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
        length > 0 ? (crowded ? crowd_allowance : 1) * system->residual_goal / length : 0,
        system->rounded_candidates};
    cg->uses_copy = system->tolerates_single && pd_single_copy_update(&cg->copy, &matrix);
    cg->uses_packed = !cg->uses_copy && pd_packed_copy_update(&cg->packed, &matrix);
}

/* Every rank does the arithmetic on vectors for itself, in plain loops on summed products. So all
 * get the same bits, and stop together with no further message. */
static pardal_code iterate(Cg *cg, const PdNewtonSystem *system, bool diagonal, int64_t limit,
                           double *x, PdNewtonOutcome *outcome) {
    int m = system->active.engine->m;
    bool stiff = pd_stiff_suits(system, system->comm->size);
    pardal_code code = stiff ? pd_stiff_follow(&cg->stiff, system) : PARDAL_OK;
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
               !(outcome->residual > system->residual_goal && step > 0);
    }
    if (stiff) pd_stiff_count(&cg->stiff, outcome->iterations, outcome->residual / first);
    return PARDAL_OK;
}

static double iteration_cost(const PdNewtonSystem *system, int ranks) {
    int m = system->active.engine->m;
    bool single = system->tolerates_single && pd_single_copy_suits(system->active.engine);
    double entries = (double)system->total * system->column_cost;
    return (single ? 0.5 : 1.2) * pd_stream_cost(entries * pd_team_share(system->comm, ranks)) +
           pd_allreduce_cost(ranks, m) + 3.0 * m + 500;
}

static double solve_cost(const Cg *cg, const PdNewtonSystem *system, int ranks) {
    return (first_iterations + cg->extra_iterations) *
               (iteration_cost(system, ranks) + pd_stiff_cost(system, ranks)) +
           (ranks < system->comm->size ? pd_team_cost(system, ranks) : 0);
}

/* All ranks, or a power of two that is at most half of them. */
static int choose_ranks(const Cg *cg, const PdNewtonSystem *system) {
    int best = system->comm->size;
    /* Two ranks wait too little for each other to repay the copies. */
    if (best <= 2 || cg->refused_version == system->candidates_version) return best;
    for (int ranks = 1; ranks <= system->comm->size / 2; ranks *= 2)
        if (solve_cost(cg, system, ranks) < solve_cost(cg, system, best)) best = ranks;
    return cg->ranks && solve_cost(cg, system, best) >
                            (1 - least_saving) * solve_cost(cg, system, cg->ranks)
               ? cg->ranks
               : best;
}

static void drop_single_copy(Cg *cg) {
    pd_arena_free(&cg->copy.arena);
    cg->copy = (PdSingleCopy){0};
    cg->uses_copy = false;
}

static void change_ranks(Cg *cg, int ranks) {
    if (ranks == cg->ranks) return;
    drop_single_copy(cg);
    pd_arena_free(&cg->packed.arena);
    pd_stiff_free(&cg->stiff);
    pd_team_free(&cg->team);
    cg->packed = (PdPackedCopy){0};
    cg->stiff = (PdStiff){0};
    cg->squares_version = 0;
    cg->ranks = ranks;
}

static pardal_code iterate_on_team(Cg *cg, PdComm *comm, int m, bool diagonal, int64_t limit,
                                   double *x, PdNewtonOutcome *outcome) {
    PdComm *team = &cg->team.comm;
    double *report = cg->product + m;
    pardal_code code = PARDAL_OK;
    if (team->size > 0) {
        team->collectives = team->bytes = 0;
        code = iterate(cg, &cg->team.system, diagonal, limit, x, outcome);
        if (team->size > 1) comm->collectives += team->collectives, comm->bytes += team->bytes;
        pd_copy(m, x, cg->product);
        report[ITERATIONS] = (double)outcome->iterations;
        report[RESIDUAL] = outcome->residual;
        report[FAILED] = code != PARDAL_OK;
    }
    pd_broadcast(comm, cg->product, (size_t)(m + REPORT_COUNT) * sizeof *x);
    pd_copy(m, cg->product, x);
    outcome->iterations = (int64_t)report[ITERATIONS];
    outcome->residual = report[RESIDUAL];
    return report[FAILED] > 0 ? pd_agree(comm, code) : PARDAL_OK;
}

pardal_code pd_cg_iterate(void *state, PdArena *arena, const PdNewtonSystem *system, bool diagonal,
                          int64_t limit, double *x, PdNewtonOutcome *outcome) {
    Cg *cg = state;
    PdComm *comm = system->comm;
    pardal_code code = reserve(cg, arena, system);
    if (code) return code;
    change_ranks(cg, choose_ranks(cg, system));
    if (cg->ranks < comm->size && !pd_team_gather(&cg->team, system, cg->ranks)) {
        cg->refused_version = system->candidates_version;
        change_ranks(cg, comm->size);
    }
    outcome->ranks = cg->ranks;
    code = cg->ranks < comm->size
               ? iterate_on_team(cg, comm, system->active.engine->m, diagonal, limit, x, outcome)
               : iterate(cg, system, diagonal, limit, x, outcome);
    cg->extra_iterations +=
        ((double)outcome->iterations - first_iterations - cg->extra_iterations) / 4;
    return code;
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
    (void)arena;
    int m = system->active.engine->m;
    cost->now = cost->steady = iteration_cost(system, choose_ranks(state, system));
    cost->bytes = bytes(m, 0, 1);
    return PARDAL_OK;
}

void pd_cg_drop_copy(void *state) {
    Cg *cg = state;
    drop_single_copy(cg);
    if (cg->team.size) change_ranks(cg, 0);
}

static void release(void *state) {
    change_ranks(state, 0);
}

const PdBackEnd pd_cg = {"cg", sizeof(Cg), solve, cost, release, bytes};
