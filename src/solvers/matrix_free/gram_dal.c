#include "solvers/matrix_free/gram_dal.h"

#include "base/vector.h"
#include "solvers/matrix_free/skyline.h"

enum { MOST_SUBPROBLEMS = 40, MOST_STEPS = 25, EASY_STEPS = 4, MOST_TRIALS = 30 };
/* Over the mean of G's diagonal: the first eta, which is also over the gap; and the largest. */
static const double first_eta = 30, largest_eta = 1e10;
/* How eta changes after an easy subproblem, another one, and one that failed. */
static const double fast_growth = 10, slow_growth = 4, retreat = 10;
/* A line search ends once the slope is down to this share. */
static const double flat_enough = 0.1;

typedef struct {
    PdArena arena;
    PdGramTask *task;
    PdSetPart part; /* the candidates' blocks */
    PdSkyline factor;
    int count;
    double eta;
    double *w, *c, *y, *Gy;
    double *base, *offset, *trial, *next; /* next = prox(base + offset) */
    double *miss, *G_miss;                /* y - (next - w), which is 0 at the minimum */
    double *direction, *G_direction;
    double *diagonal, *rank_one, *ordered;
    int *row; /* of each candidate in the factor; -1 unless it is active */
} Dal;

static pardal_code allocate(Dal *dal) {
    PdArena *arena = &dal->arena;
    double **vectors[] = {&dal->w,        &dal->c,        &dal->y,         &dal->Gy,
                          &dal->base,     &dal->offset,   &dal->trial,     &dal->next,
                          &dal->miss,     &dal->G_miss,   &dal->direction, &dal->G_direction,
                          &dal->diagonal, &dal->rank_one, &dal->ordered};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
        *vectors[k] = pd_allocate_reals(arena, dal->count);
    dal->row = pd_allocate(arena, dal->count, sizeof *dal->row);
    dal->part = pd_part_allocate(arena, dal->task->model, NULL, dal->count, dal->count);
    dal->factor = pd_skyline_allocate(dal->count);
    for (int k = 0; k < dal->count && !arena->code; k++)
        pd_part_append(&dal->part, (PdColumn){0}, dal->task->gram->candidates[k].label);
    return arena->code ? arena->code : dal->factor.arena.code;
}

static void prox(Dal *dal, const double *offset) {
    dal->task->model->penalty->prox(&dal->part.blocks, dal->eta * dal->task->lambda, dal->base,
                                    offset, dal->next);
}

static void widen(Dal *dal, int k, int l) {
    int i = dal->row[k] > dal->row[l] ? dal->row[k] : dal->row[l],
        j = dal->row[k] + dal->row[l] - i;
    if (j >= 0 && j < dal->factor.first[i]) dal->factor.first[i] = j;
}

/* The active candidates stand by id, where G is banded. */
static void lay_out(Dal *dal) {
    const PdProbedGram *gram = dal->task->gram;
    const int64_t *start = dal->part.start;
    int order = 0;
    for (int at = 0; at < dal->count; at++) {
        int k = gram->by_id[at].candidate;
        dal->factor.first[order] = order;
        dal->row[k] = dal->diagonal[k] != 0 ? order++ : -1;
    }
    dal->factor.order = order;
    for (int64_t e = 0; e < gram->entry_count; e++)
        widen(dal, gram->entries[e].row, gram->entries[e].column);
    for (int64_t g = 0; g < dal->part.blocks.count && start; g++)
        for (int64_t k = start[g]; k < start[g + 1] && dal->rank_one[g] != 0; k++)
            for (int64_t l = start[g]; l < k; l++) widen(dal, (int)k, (int)l);
    pd_skyline_lay_out(&dal->factor);
}

/* The inverse of the Jacobian D + rho v v' has a rank-one term too, along v / D. */
static void add_rank_one_term(Dal *dal, int64_t g) {
    const double *d = dal->diagonal, *v = dal->next;
    int64_t first = dal->part.start[g], end = dal->part.start[g + 1];
    double sum = 0;
    for (int64_t k = first; k < end; k++) sum += d[k] != 0 ? v[k] * v[k] / d[k] : 0;
    double factor = 1 / ((1 / dal->rank_one[g] + sum) * dal->eta);
    for (int64_t k = first; k < end; k++)
        for (int64_t l = first; l <= k && d[k] != 0; l++)
            if (d[l] != 0)
                *pd_skyline_at(&dal->factor, dal->row[k], dal->row[l]) -=
                    factor * (v[k] / d[k]) * (v[l] / d[l]);
}

/* Of G + J^-1 / eta on the active candidates, with J the Jacobian of the prox. */
static bool factor_system(Dal *dal) {
    const PdProbedGram *gram = dal->task->gram;
    PdSkyline *factor = &dal->factor;
    dal->task->model->penalty->jacobian(&dal->part.blocks, dal->eta * dal->task->lambda, dal->next,
                                        dal->diagonal, dal->rank_one);
    lay_out(dal);
    if (factor->arena.code) return false;
    for (const PdGramEntry *e = gram->entries; e < gram->entries + gram->entry_count; e++)
        if (dal->row[e->row] >= 0 && dal->row[e->column] >= 0)
            *pd_skyline_at(factor, dal->row[e->row], dal->row[e->column]) = e->value;
    for (int k = 0; k < dal->count; k++)
        if (dal->row[k] >= 0)
            *pd_skyline_at(factor, dal->row[k], dal->row[k]) += 1 / (dal->eta * dal->diagonal[k]);
    for (int64_t g = 0; g < dal->part.blocks.count && dal->part.start; g++)
        if (dal->rank_one[g] != 0) add_rank_one_term(dal, g);
    return pd_skyline_factor(factor);
}

/* Solves (I + eta J G) direction = -miss. */
static bool find_direction(Dal *dal) {
    if (!factor_system(dal)) return false;
    for (int k = 0; k < dal->count; k++)
        if (dal->row[k] >= 0) dal->ordered[dal->row[k]] = dal->G_miss[k];
    pd_skyline_solve(&dal->factor, dal->ordered);
    for (int k = 0; k < dal->count; k++)
        dal->direction[k] = (dal->row[k] >= 0 ? dal->ordered[dal->row[k]] : 0) - dal->miss[k];
    pd_gram_times(dal->task->gram, dal->direction, dal->G_direction);
    dal->task->steps++;
    return true;
}

/* Of the subproblem, after a step of length t. That step's offset and prox are left in place. */
static double slope_at(Dal *dal, double t) {
    for (int k = 0; k < dal->count; k++)
        dal->trial[k] = dal->offset[k] - t * dal->eta * dal->G_direction[k];
    prox(dal, dal->trial);
    double slope = 0;
    for (int k = 0; k < dal->count; k++)
        slope +=
            dal->G_direction[k] * (dal->y[k] + t * dal->direction[k] - (dal->next[k] - dal->w[k]));
    return slope;
}

/* The slope rises with t. Secants close in on its zero, with halvings where they creep. */
static void take_step(Dal *dal) {
    double first = pd_dot(dal->count, dal->G_direction, dal->miss), t = 1, slope = slope_at(dal, t),
           low[] = {0, first}, high[] = {t, slope};
    for (int trials = 0;
         trials < MOST_TRIALS && first < 0 && high[1] > 0 && fabs(slope) > -flat_enough * first;
         trials++) {
        t = low[0] + (high[0] - low[0]) * (trials % 2 ? 0.5 : low[1] / (low[1] - high[1]));
        slope = slope_at(dal, t);
        double *end = slope < 0 ? low : high;
        end[0] = t, end[1] = slope;
    }
    pd_swap(&dal->offset, &dal->trial);
    pd_axpy(dal->count, t, dal->direction, dal->y);
    pd_axpy(dal->count, t, dal->G_direction, dal->Gy);
}

typedef enum { OPTIMAL, SOLVED, UNSOLVED } Standing;

static Standing assess(Dal *dal) {
    const double *u = dal->task->u;
    double moved = 0, worst = 0;
    for (int k = 0; k < dal->count; k++) dal->miss[k] = dal->y[k] - (dal->next[k] - dal->w[k]);
    pd_gram_times(dal->task->gram, dal->miss, dal->G_miss);
    for (int k = 0; k < dal->count; k++) {
        double move = dal->next[k] - u[k], l1 = dal->task->gram->candidates[k].label.l1;
        moved += move * move;
        worst = pd_fmax(worst, fabs(dal->G_miss[k] + move / dal->eta) / (l1 > 0 ? l1 : 1));
    }
    if (worst <= dal->task->tolerance * dal->task->lambda) return OPTIMAL;
    return pd_dot(dal->count, dal->miss, dal->G_miss) * dal->eta <= moved ? SOLVED : UNSOLVED;
}

static Standing minimise(Dal *dal) {
    for (int k = 0; k < dal->count; k++)
        dal->base[k] = dal->task->u[k] + dal->eta * (dal->c[k] - dal->Gy[k]);
    pd_zero(dal->count, dal->offset);
    prox(dal, dal->offset);
    Standing standing = assess(dal);
    for (int steps = 0; standing == UNSOLVED && steps < MOST_STEPS; steps++) {
        if (pd_wants_to_stop(dal->task->stop) || !find_direction(dal)) break;
        take_step(dal);
        standing = assess(dal);
    }
    return standing;
}

/* Makes alpha the residual at u. */
static void restart(Dal *dal) {
    for (int k = 0; k < dal->count; k++) dal->y[k] = dal->task->u[k] - dal->w[k];
    pd_gram_times(dal->task->gram, dal->y, dal->Gy);
}

static double mean_diagonal(const PdProbedGram *gram) {
    double sum = 0;
    for (const PdGramEntry *e = gram->entries; e < gram->entries + gram->entry_count; e++)
        sum += e->row == e->column ? e->value : 0;
    return sum / gram->count;
}

static void solve(Dal *dal) {
    PdGramTask *task = dal->task;
    double unit = 1 / mean_diagonal(task->gram);
    pd_copy(dal->count, task->u, dal->w);
    pd_copy(dal->count, task->c, dal->c);
    dal->eta = unit * first_eta / pd_fmax(task->gap, 1e-4);
    for (int k = 0, failures = 0; k < MOST_SUBPROBLEMS && failures < 3 && isfinite(unit); k++) {
        int64_t before = task->steps;
        Standing standing = minimise(dal);
        if (standing != UNSOLVED) pd_copy(dal->count, dal->next, task->u);
        if (standing == OPTIMAL || dal->factor.arena.code) break;
        if (standing == UNSOLVED) restart(dal), failures++;
        dal->eta *= standing == UNSOLVED                 ? 1 / retreat
                    : task->steps - before <= EASY_STEPS ? fast_growth
                                                         : slow_growth;
        dal->eta = pd_fmin(dal->eta, unit * largest_eta);
    }
    restart(dal);
    pd_axpy(dal->count, -1, dal->Gy, task->c);
}

pardal_code pd_solve_by_gram(PdGramTask *task) {
    Dal dal = {.task = task, .count = task->gram->count};
    pardal_code code = allocate(&dal);
    if (!code) solve(&dal);
    if (!code) code = dal.factor.arena.code;
    pd_arena_free(&dal.factor.arena);
    pd_arena_free(&dal.arena);
    return code;
}
