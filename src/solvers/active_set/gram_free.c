#include "solvers/active_set/gram_free.h"

#include <float.h>

/* A round shrinks the residual to this many times the root of the share of signs that have just
 * changed, within these limits. A more exact minimum would be wasted. */
static const double per_change = 5, tightest = 0.01, loosest = 0.3;
/* A caller that is not satisfied after so many asks again. */
enum { MOST_ITERATIONS = 400 };
/* Rounds that may end above the best point, one after another, before they are made cautious. */
enum { MOST_ROUNDS_ASTRAY = 4 };

typedef struct {
    PdArena arena;
    PdGramFree *task;
    PdQuadratic *problem;
    PdPreconditioner preconditioner;
    PdColumns columns;
    PdQuadraticPoint at;
    double *sign, *residual, *scaled, *direction, *product, *z;
    double least_threshold; /* which an unpenalised entry is judged by */
    bool is_cautious;       /* each round ends at the first kink */
} Cg;

enum { VECTORS = 7 };

static pardal_code allocate_room(Cg *cg) {
    const PdGramMatrix *gram = &cg->task->gram;
    double **vectors[VECTORS] = {&cg->at.u,   &cg->at.slope,  &cg->sign,   &cg->residual,
                                 &cg->scaled, &cg->direction, &cg->product};
    for (int k = 0; k < VECTORS; k++)
        *vectors[k] = pd_allocate_reals(&cg->arena, gram->count + PD_VOTES);
    cg->z = pd_allocate_reals(&cg->arena, pd_length(gram->space));
    cg->columns = pd_columns_allocate(&cg->arena, gram->columns->engine, gram->count);
    cg->preconditioner = pd_preconditioner_allocate(&cg->arena, gram, cg->task->id);
    for (int p = 0; p < gram->count && !cg->arena.code; p++)
        pd_columns_append(&cg->columns, gram->columns->at[gram->order[p]]);
    return pd_agree(gram->space->parts, cg->arena.code);
}

double pd_gram_free_bytes(double candidates) {
    return candidates *
           (double)(sizeof(double) * (VECTORS + PD_PRECONDITIONER_BLOCK + 5) + sizeof(PdColumn));
}

/* product = (G + ridge) direction. A vote on stopping rides on the same sum. */
static void multiply(Cg *cg) {
    const PdGramMatrix *gram = &cg->task->gram;
    pd_columns_combine(&cg->columns, cg->direction, cg->z);
    for (int64_t i = 0; i < pd_length(gram->space); i++)
        cg->z[i] *= gram->row_scale[i] * gram->row_scale[i];
    pd_columns_dots(&cg->columns, cg->z, cg->product);
    pd_vote(cg->task->stop, cg->product + gram->count);
    pd_sum(gram->space->parts, cg->product, gram->count + PD_VOTES);
    pd_count_votes(cg->task->stop, cg->product + gram->count);
    for (int p = 0; p < gram->count; p++)
        cg->product[p] += cg->problem->ridge[p] * cg->direction[p];
    cg->task->iterations++;
}

static bool may_go_on(const Cg *cg) {
    return cg->task->iterations < MOST_ITERATIONS && !cg->task->stop->agreed;
}

/* Sets the residual for the signs, and returns its largest share of a threshold. */
static double find_residual(Cg *cg) {
    const double *threshold = cg->problem->threshold;
    double largest = 0;
    for (int p = 0; p < cg->problem->count; p++) {
        cg->residual[p] = cg->sign[p] != 0 ? cg->at.slope[p] - cg->sign[p] * threshold[p] : 0;
        largest =
            pd_fmax(largest, fabs(cg->residual[p]) / pd_fmax(threshold[p], cg->least_threshold));
    }
    return largest;
}

/* Gives a sign to the entries between kinks, and to those that pull away from theirs. Returns how
 * many signs have changed. */
static int choose_signs(Cg *cg) {
    int changes = 0;
    for (int p = 0; p < cg->problem->count; p++) {
        double u = cg->at.u[p], sign = pd_sign_at(cg->problem, p, u),
               leaving = pd_sign_on_leaving(u, cg->at.slope[p]);
        if (sign == 0 && pd_pull_from_kink(cg->problem, p, u, leaving, cg->at.slope[p]) != 0)
            sign = leaving;
        changes += sign != cg->sign[p];
        cg->sign[p] = sign;
    }
    return changes;
}

/* The longest step along the direction that passes no kink, and the entry that then gets to one. */
static double step_to_kink(const Cg *cg, int *first) {
    double step = INFINITY;
    for (int p = 0; p < cg->problem->count; p++) {
        if (cg->direction[p] == 0) continue;
        PdInterval segment = pd_segment_of(cg->problem, p, cg->sign[p]);
        double own = ((cg->direction[p] < 0 ? segment.lower : segment.upper) - cg->at.u[p]) /
                     cg->direction[p];
        if (own < step) step = own, *first = p;
    }
    return step;
}

/* An entry that has just got its sign may at once be sent the wrong way. It then loses it again. */
static bool drop_wrong_entering(Cg *cg) {
    bool dropped = false;
    for (int p = 0; p < cg->problem->count; p++) {
        PdInterval segment = pd_segment_of(cg->problem, p, cg->sign[p]);
        if (cg->sign[p] != 0 && cg->scaled[p] != 0 &&
            cg->at.u[p] == (cg->scaled[p] < 0 ? segment.lower : segment.upper))
            cg->sign[p] = 0, dropped = true;
    }
    return dropped;
}

static bool begin_round(Cg *cg) {
    do {
        if (!pd_preconditioner_follow(&cg->preconditioner, cg->problem->ridge, cg->sign))
            return false;
        find_residual(cg);
        pd_zero(cg->problem->count, cg->scaled);
        pd_precondition(&cg->preconditioner, cg->residual, cg->scaled);
    } while (drop_wrong_entering(cg));
    return true;
}

/* Conjugate gradients, until the residual is down to `goal`. */
static void descend(Cg *cg, double goal) {
    int count = cg->problem->count;
    pd_copy(count, cg->scaled, cg->direction);
    for (double size = pd_dot(count, cg->scaled, cg->residual); size > 0 && may_go_on(cg);) {
        multiply(cg);
        int first = 0;
        double curvature = pd_dot(count, cg->direction, cg->product), step = size / curvature,
               longest = cg->is_cautious ? step_to_kink(cg, &first) : INFINITY;
        if (!(curvature > 0)) return;
        pd_axpy(count, pd_fmin(step, longest), cg->direction, cg->at.u);
        pd_axpy(count, -pd_fmin(step, longest), cg->product, cg->at.slope);
        if (longest <= step) {
            PdInterval segment = pd_segment_of(cg->problem, first, cg->sign[first]);
            cg->at.u[first] = cg->direction[first] < 0 ? segment.lower : segment.upper;
            return;
        }
        if (find_residual(cg) <= goal) return;
        pd_precondition(&cg->preconditioner, cg->residual, cg->scaled);
        double before = size;
        size = pd_dot(count, cg->scaled, cg->residual);
        for (int p = 0; p < count; p++)
            cg->direction[p] = cg->scaled[p] + size / before * cg->direction[p];
    }
}

/* Puts the entries that have crossed a kink back on it. */
static void project(Cg *cg) {
    bool has_crossed = false;
    for (int p = 0; p < cg->problem->count; p++) {
        PdInterval segment = pd_segment_of(cg->problem, p, cg->sign[p]);
        double u = pd_fmin(segment.upper, pd_fmax(segment.lower, cg->at.u[p]));
        has_crossed |= (cg->direction[p] = u - cg->at.u[p]) != 0;
        cg->at.u[p] = u;
    }
    if (!has_crossed) return;
    multiply(cg);
    pd_axpy(cg->problem->count, -1, cg->product, cg->at.slope);
}

static void copy_point(int count, PdQuadraticPoint from, PdQuadraticPoint to) {
    pd_copy(count, from.u, to.u);
    pd_copy(count, from.slope, to.slope);
}

static void find_least_threshold(Cg *cg) {
    double least = INFINITY, largest_slope = DBL_MIN;
    for (int p = 0; p < cg->problem->count; p++) {
        if (cg->problem->threshold[p] > 0) least = pd_fmin(least, cg->problem->threshold[p]);
        largest_slope = pd_fmax(largest_slope, fabs(cg->at.slope[p]));
    }
    cg->least_threshold = isfinite(least) ? least : largest_slope;
}

static void minimise(Cg *cg) {
    PdGramFree *task = cg->task;
    PdQuadratic *problem = cg->problem;
    copy_point(problem->count, problem->best, cg->at);
    find_least_threshold(cg);
    for (int astray = 0; task->rounds == 0 || may_go_on(cg); task->rounds++) {
        int changes = choose_signs(cg);
        double residual = find_residual(cg);
        if (residual <= task->tolerance && task->rounds > 0) {
            copy_point(problem->count, cg->at, problem->best);
            return;
        }
        if (!begin_round(cg)) {
            task->rounds = 0;
            return;
        }

        double forcing = pd_fmin(
            loosest, pd_fmax(tightest, per_change * sqrt((double)changes / problem->count)));
        int64_t before = task->iterations;
        descend(cg, pd_fmax(forcing * residual, task->tolerance / 2));
        project(cg);
        if (pd_quadratic_change(problem, cg->at) < 0) {
            copy_point(problem->count, cg->at, problem->best);
            astray = 0;
        } else if (cg->is_cautious || task->iterations == before) {
            task->rounds++;
            return;
        } else if (++astray > MOST_ROUNDS_ASTRAY) {
            copy_point(problem->count, problem->best, cg->at);
            cg->is_cautious = true;
        }
    }
}

pardal_code pd_gram_free_solve(PdGramFree *task) {
    Cg cg = {.task = task, .problem = task->problem};
    pardal_code code = allocate_room(&cg);
    if (!code) {
        pd_preconditioner_fill(&cg.preconditioner, task->products, &task->gram);
        minimise(&cg);
    }
    pd_arena_free(&cg.arena);
    return code;
}
