#include "linalg/stiff.h"

#include "base/vector.h"
#include "linalg/cost.h"
#include "store/single_copy.h"

/* A new preconditioner lets CG gain a digit in this many iterations. */
static const double iterations_per_digit = 3.5;
/* Renewing must cost less than this many iterations. */
static const double dearest_renewal = 150;
/* The other columns must be many, or the diagonal says little of them. */
static const double fewest_per_row = 0.5;

/* An old eta only moves the stiff eigenvalues together, which costs CG next to nothing. So the
 * preconditioner lasts until eta is so many times from its first. */
static const double furthest_eta = 1e4;

/* It takes four times the arithmetic with whole columns, to save that with the factor. */
static bool spreads(const PdNewtonSystem *system, int ranks) {
    return ranks > 2 && system->rank_one_count * ranks >= system->active.engine->m;
}

/* In iterations of CG. */
static double renewal_cost(const PdNewtonSystem *system, int ranks) {
    int m = system->active.engine->m;
    double k = (double)system->rank_one_count,
           cost = spreads(system, ranks) ? pd_spread_inverse_cost(m, k, ranks)
                                         : pd_flop_cost(2 * k * k * m / ranks) + pd_factor_cost(k) +
                                               pd_allreduce_cost(ranks, k * m / 2);
    return cost / (0.5 * pd_stream_cost((double)system->total * system->column_cost / ranks) +
                   pd_allreduce_cost(ranks, m));
}

bool pd_stiff_suits(const PdNewtonSystem *system, int ranks) {
    int m = system->active.engine->m;
    double k = (double)system->rank_one_count, bytes = spreads(system, ranks)
                                                           ? pd_spread_inverse_bytes(m, k, ranks)
                                                           : k * (32 * k + 8.0 * m);
    return k > 0 && system->on_path && (double)system->total >= fewest_per_row * m &&
           renewal_cost(system, ranks) < dearest_renewal && bytes < system->spare_bytes;
}

double pd_stiff_cost(const PdNewtonSystem *system, int ranks) {
    if (!pd_stiff_suits(system, ranks)) return 0;
    double k = (double)system->rank_one_count, m = system->active.engine->m,
           cost = pd_stream_cost(2 * k * m / ranks) + pd_allreduce_cost(ranks, m);
    return spreads(system, ranks) ? cost
                                  : cost + pd_stream_cost(k * k) + 2 * pd_allreduce_cost(ranks, k);
}

static bool is_stiff(const PdNewtonSystem *system, int64_t k) {
    return system->stands_for[k] >= 0;
}

static pardal_code renew(PdStiff *self, const PdNewtonSystem *system) {
    PdEngine *engine = system->active.engine;
    int64_t m = engine->m, room = system->candidates->count;
    PdArena *copies = &self->copies;
    pd_arena_free(copies);
    if (!self->woodbury) self->woodbury = pd_allocate(&self->arena, 1, pd_woodbury.state_size);
    self->row_scale = pd_allocate_reals(copies, m);
    self->unit = pd_allocate_reals(copies, m);
    self->column = pd_allocate_reals(copies, m);
    self->weight = pd_allocate_reals(copies, 2 * room); /* rank-one columns add to the candidates */
    self->kept_weight = pd_allocate_reals(copies, room);
    self->id = pd_allocate_integers(copies, room);
    self->kept = pd_allocate(copies, room, sizeof *self->kept);
    PdNewtonSystem *own = &self->system;
    *own = (PdNewtonSystem){.comm = system->comm,
                            .row_scale = self->row_scale,
                            .active = pd_columns_allocate(copies, engine, room),
                            .weight = self->weight,
                            .id = self->id,
                            .magnitude = self->weight,
                            .matrix_version = own->matrix_version,
                            .rows_version = own->rows_version + 1,
                            .column_cost = system->column_cost};
    self->is_spread = spreads(system, system->comm->size);
    self->first_eta = system->eta;
    if (self->is_spread) {
        self->place_of = pd_allocate_integers(copies, room);
        self->present = pd_allocate(copies, room, sizeof(bool));
        pd_spread_inverse_begin(&self->inverse, system->comm, engine);
    }
    pardal_code code = copies->code ? copies->code : self->arena.code;
    code = pd_agree(system->comm, code ? code : self->inverse.arena.code);
    if (code) return code;
    for (int64_t k = 0; k < system->active.count; k++)
        self->weight[k] = is_stiff(system, k) ? 0 : system->weight[k];
    pd_columns_diagonal(&system->active, self->weight, self->unit);
    pd_sum(system->comm, self->unit, m);
    for (int64_t i = 0; i < m; i++) {
        double r = system->row_scale[i];
        self->unit[i] = 1 / sqrt(1 + system->eta * r * r * pd_fmax(self->unit[i], 0));
        self->row_scale[i] = r * self->unit[i];
    }
    self->candidates_version = system->candidates_version;
    self->regret = 0;
    return PARDAL_OK;
}

static void keep(PdStiff *self, const PdNewtonSystem *system, int64_t k, int64_t place) {
    int m = system->active.engine->m;
    self->kept[place] = system->active.at[k];
    self->kept_weight[place] = system->weight[k];
    if (system->candidate[k] != PD_RANK_ONE_COLUMN) return;
    float *entries = pd_allocate(&self->copies, m, sizeof *entries);
    PdColumns one = pd_columns_slice(&system->active, k, 1);
    pd_columns_decode(&one, m, NULL, NULL, self->column);
    if (entries) self->kept[place] = pd_round_column(self->column, m, entries);
}

static pardal_code follow_spread(PdStiff *self, const PdNewtonSystem *system) {
    PdColumns *joining = &self->system.active;
    joining->count = 0;
    memset(self->present, 0, (size_t)self->inverse.count * sizeof(bool));
    for (int64_t k = 0; k < system->active.count; k++) {
        if (!is_stiff(system, k)) continue;
        int64_t *place_of = &self->place_of[system->stands_for[k]];
        if (*place_of == 0) {
            self->weight[joining->count] = self->first_eta * system->weight[k];
            pd_columns_append(joining, system->active.at[k]);
            *place_of = self->inverse.count + joining->count;
        }
        self->present[*place_of - 1] = true;
    }
    pardal_code code =
        pd_spread_inverse_append(&self->inverse, joining, self->row_scale, self->weight);
    if (!code)
        pd_spread_inverse_weigh(&self->inverse, system->eta / self->first_eta, self->present);
    return code;
}

static bool is_worn(const PdStiff *self, const PdNewtonSystem *system) {
    return self->candidates_version != system->candidates_version ||
           (double)self->regret > renewal_cost(system, system->comm->size) ||
           system->eta > furthest_eta * self->first_eta ||
           self->first_eta > furthest_eta * system->eta;
}

pardal_code pd_stiff_follow(PdStiff *self, const PdNewtonSystem *system) {
    pardal_code code = is_worn(self, system) ? renew(self, system) : PARDAL_OK;
    if (code) return code;
    if (self->is_spread) return follow_spread(self, system);
    PdNewtonSystem *own = &self->system;
    own->active.count = 0;
    for (int64_t k = 0; k < system->active.count; k++) {
        if (!is_stiff(system, k)) continue;
        int64_t place = system->stands_for[k];
        if (self->kept_weight[place] == 0) keep(self, system, k, place);
        self->id[own->active.count] = place * system->comm->size + system->comm->rank;
        self->weight[own->active.count] = self->kept_weight[place];
        pd_columns_append(&own->active, self->kept[place]);
    }
    int64_t totals[] = {own->active.count, self->copies.code != PARDAL_OK};
    pd_sum_integers(system->comm, totals, 2);
    own->total = totals[0];
    own->eta = self->first_eta;
    own->matrix_version++;
    return totals[1] ? pd_agree(system->comm, self->copies.code) : PARDAL_OK;
}

pardal_code pd_stiff_apply(PdStiff *self, double *x) {
    int m = self->system.active.engine->m;
    PdNewtonOutcome outcome = {0};
    for (int i = 0; i < m; i++) x[i] *= self->unit[i];
    pardal_code code = PARDAL_OK;
    if (self->is_spread)
        pd_spread_inverse_apply(&self->inverse, x);
    else
        code = pd_woodbury.solve(self->woodbury, &self->arena, &self->system, x, &outcome);
    for (int i = 0; i < m; i++) x[i] *= self->unit[i];
    return code;
}

void pd_stiff_count(PdStiff *self, int64_t iterations, double reduction) {
    /* Ranks may round a logarithm differently, so this follows its chords. */
    int exponent = 0;
    double fraction = frexp(pd_fmax(reduction, 1e-16), &exponent),
           digits = -(exponent + 2 * fraction - 2) * (M_LN2 / M_LN10),
           expected = 1 + iterations_per_digit * digits;
    if ((double)iterations > expected) self->regret += iterations - (int64_t)expected;
}

void pd_stiff_free(PdStiff *self) {
    if (self->woodbury) pd_woodbury.release(self->woodbury);
    pd_arena_free(&self->inverse.arena);
    pd_arena_free(&self->copies);
    pd_arena_free(&self->arena);
}
