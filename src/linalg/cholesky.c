/* Each rank keeps its part of A+ W A+' and updates it for the columns that changed. An allreduce
 * of one triangle assembles the m x m system, which every rank factors (DALchol). */
#include "base/lapack.h"
#include "base/vector.h"
#include "linalg/cost.h"

enum { PANEL = 192 };

typedef struct {
    double *part, *factor, *panel;
    PdColumns changed;
    double *change;
    double *applied; /* the weight with which each candidate stands in `part` */
    int64_t rows_version, candidates_version, factored_version;
    int64_t updates; /* columns added or taken out since `part` was built afresh */
    bool updatable;
} Cholesky;

static pardal_code reserve(Cholesky *self, PdArena *arena, const PdNewtonSystem *system) {
    if (self->candidates_version == system->candidates_version) return PARDAL_OK;
    int64_t m = system->active.engine->m;
    if (!self->part) {
        self->part = pd_allocate_reals(arena, m * m);
        self->factor = pd_allocate_reals(arena, m * m);
        self->panel = pd_allocate_reals(arena, m * PANEL);
        self->changed = pd_columns_allocate(arena, system->active.engine, PANEL);
        self->change = pd_allocate_reals(arena, PANEL);
    }
    pd_free(arena, self->applied);
    self->applied = pd_allocate_reals(arena, system->candidates->count);
    self->candidates_version = system->candidates_version;
    self->updatable = false;
    return pd_agree(system->comm, arena->code);
}

static void add_panel(Cholesky *self, const PdNewtonSystem *system, const PdColumns *columns,
                      const double *weight, double sign) {
    int m = columns->engine->m;
    pd_columns_decode(columns, m, system->row_scale, weight, self->panel);
    pd_syrk("N", m, (int)columns->count, sign, self->panel, m, self->part, m);
    columns->engine->flops += (double)m * m * (double)columns->count;
}

static void add_changes(Cholesky *self, const PdNewtonSystem *system, double sign) {
    const PdColumns *all = system->candidates;
    for (int64_t j = 0; j < all->count;) {
        self->changed.count = 0;
        for (; j < all->count && self->changed.count < PANEL; j++) {
            double change = system->candidate_weight[j] - self->applied[j];
            if (change * sign <= 0) continue;
            self->change[self->changed.count] = change;
            pd_columns_append(&self->changed, all->at[j]);
        }
        add_panel(self, system, &self->changed, self->change, sign);
    }
}

/* The same on all ranks. */
static bool may_update(const Cholesky *self, const PdNewtonSystem *system) {
    return self->updatable && !system->rank_one_count &&
           self->rows_version == system->rows_version &&
           self->candidates_version == system->candidates_version;
}

/* How many columns an update would take, or -1 where building afresh is as cheap or is due. */
static int64_t update_size(const Cholesky *self, const PdNewtonSystem *system) {
    if (!may_update(self, system)) return -1;
    int64_t changes = 0;
    for (int64_t j = 0; j < system->candidates->count; j++)
        changes += system->candidate_weight[j] != self->applied[j];
    /* Taking a column out leaves its rounding behind, and eta magnifies that. */
    bool clean = self->updates + changes <= 8 * system->active.count;
    return clean && changes < system->active.count ? changes : -1;
}

static void refresh_part(Cholesky *self, const PdNewtonSystem *system) {
    int64_t m = system->active.engine->m, changes = update_size(self, system);
    if (changes >= 0) {
        add_changes(self, system, 1);
        add_changes(self, system, -1);
        self->updates += changes;
    } else {
        pd_zero(m * m, self->part);
        for (int64_t j = 0; j < system->active.count; j += PANEL) {
            PdColumns panel = pd_columns_slice(&system->active, j, PANEL);
            add_panel(self, system, &panel, system->weight + j, 1);
        }
        self->updates = 0;
    }
    pd_copy(system->candidates->count, system->candidate_weight, self->applied);
    self->updatable = !system->rank_one_count;
    self->rows_version = system->rows_version;
}

static void assemble(Cholesky *self, const PdNewtonSystem *system) {
    int64_t m = system->active.engine->m;
    double *h = self->factor;
    for (int64_t j = 0; j < m; j++) pd_copy(j + 1, self->part + j * m, h + j * (j + 1) / 2);
    pd_sum(system->comm, h, m * (m + 1) / 2);
    for (int64_t j = m - 1; j >= 0; j--) {
        memmove(h + j * m, h + j * (j + 1) / 2, (size_t)(j + 1) * sizeof *h);
        pd_scale(j + 1, system->eta, h + j * m);
        h[j * m + j] += 1;
    }
}

static pardal_code solve(void *state, PdArena *arena, const PdNewtonSystem *system, double *x,
                         PdNewtonOutcome *outcome) {
    Cholesky *self = state;
    pardal_code code = reserve(self, arena, system);
    if (code || system->total == 0) return code; /* with no active column, the matrix is I */
    int m = system->active.engine->m;
    if (self->factored_version != system->matrix_version) {
        refresh_part(self, system);
        assemble(self, system);
        outcome->broke_down = pd_any(system->comm, pd_potrf(m, self->factor, m) != 0);
        system->active.engine->flops += (double)m * m * m / 3;
        self->factored_version = outcome->broke_down ? 0 : system->matrix_version;
        if (outcome->broke_down) {
            self->updatable = false;
            return PARDAL_OK;
        }
    }
    pd_cholesky_solve(m, self->factor, m, x);
    pd_broadcast(system->comm, x, (size_t)m * sizeof *x);
    return PARDAL_OK;
}

static double bytes(int m, double active, int ranks) {
    (void)active, (void)ranks;
    return 8.0 * m * (2.0 * m + PANEL);
}

static pardal_code cost(void *state, PdArena *arena, const PdNewtonSystem *system,
                        PdNewtonCost *cost) {
    (void)arena;
    const Cholesky *self = state;
    double m = system->active.engine->m;
    double columns = (double)system->total / system->comm->size;
    if (may_update(self, system)) {
        int64_t changes = update_size(self, system);
        columns = (double)(changes < 0 ? system->active.count : changes);
        pd_max_over_ranks(system->comm, &columns, 1);
    }
    cost->bytes = bytes((int)m, 0, 1);
    cost->steady = pd_factor_cost(m) + pd_allreduce_cost(system->comm->size, m * m / 2) +
                   pd_stream_cost(4 * m * m);
    cost->now = self->factored_version == system->matrix_version
                    ? pd_stream_cost(m * m)
                    : cost->steady + pd_flop_cost(columns * m * (m + 30));
    return PARDAL_OK;
}

const PdBackEnd pd_cholesky = {"cholesky", sizeof(Cholesky), solve, cost, NULL, bytes};
