/* The objective of each claim, from one look at each column that any of them uses. */
#include <stdlib.h>

#include "base/exchange.h"
#include "base/lapack.h"
#include "store/operator.h"
#include "verify/claim_sets.h"

/* Rounding leaves residuals of some hundred times 1e-16 of the target, and a loss of their square.
 */
static const double exact_fit_share = 1e-26;

typedef struct {
    int64_t place, claim, output;
    double value;
} Coefficient;

enum { PENALTY, OUT_OF_BOUNDS, EXCLUDED, SUM, SQUARES, FIGURES };

typedef struct {
    Coefficient *all; /* by place */
    int64_t count;
    PdListedBlock *blocks; /* that have any */
    int64_t block_count;
    PdCursor cursor;   /* over their columns, each once */
    double *figures;   /* FIGURES per claim */
    double *constants; /* per claim and output */
    PdPlainColumn column;

    /* Whole columns wait here, to be added to z together. */
    int64_t width, waiting;
    double *panel, *factors; /* the second per column, one per claim and output */
    PdClaimSet claims;       /* that use any of them */
} Tally;

static void list_by_place(const PdAudit *audit, int64_t *place_of, Coefficient *all) {
    const PdProblem *problem = audit->problem;
    for (int64_t place = 0; place < problem->a.local && problem->groups.start; place++)
        place_of[pd_column_at(problem, place)] = place;
    int64_t count = 0;
    for (int64_t k = 0; k < audit->count; k++) {
        const PdClaim *claim = &audit->claims[k];
        for (int64_t i = 0; i < claim->nonzeros; i++)
            all[count++] =
                (Coefficient){problem->groups.start ? place_of[claim->column[i]] : claim->column[i],
                              k, claim->output ? claim->output[i] : 0, claim->value[i]};
    }
    qsort(all, (size_t)count, sizeof *all, pd_compare_integers);
}

static void list_blocks(const PdAudit *audit, Tally *tally) {
    PdListedBlock *last = NULL;
    for (int64_t k = 0, g = 0; k < tally->count; k++) {
        while (pd_first_place(audit->problem, g + 1) <= tally->all[k].place) g++;
        if (!last || last->block != g)
            last = &tally->blocks[tally->block_count++], *last = (PdListedBlock){0, g, k};
        last->claims |= pd_set_of_claim(audit, tally->all[k].claim);
    }
    pd_sort_by_claims(audit, tally->blocks, tally->block_count);
}

/* Past the block's last coefficient. */
static int64_t end_of(const PdProblem *problem, const Tally *tally, const PdListedBlock *block) {
    int64_t end = block->first, place = pd_first_place(problem, block->block + 1);
    while (end < tally->count && tally->all[end].place < place) end++;
    return end;
}

static bool starts_column(const Tally *tally, int64_t k) {
    return k == 0 || tally->all[k].place != tally->all[k - 1].place;
}

static PdRun list_columns(const PdProblem *problem, const Tally *tally, int64_t *locals) {
    int64_t count = 0;
    for (const PdListedBlock *block = tally->blocks; block < tally->blocks + tally->block_count;
         block++)
        for (int64_t k = block->first, end = end_of(problem, tally, block); k < end; k++)
            if (starts_column(tally, k))
                locals[count++] = pd_column_at(problem, tally->all[k].place);
    return (PdRun){locals, 0, count};
}

static void add_panel(const PdAudit *audit, Tally *tally) {
    int m = audit->model.m, outputs = audit->model.outputs, vectors = (int)audit->count * outputs;
    for (int64_t first = 0, end = 0; pd_next_claims(audit, tally->claims, &first, &end);)
        pd_gemm("N", "T", m, (int)(end - first) * outputs, (int)tally->waiting, tally->panel, m,
                tally->factors + first * outputs, vectors, 1, audit->claims[first].z, m);
    pd_zero(tally->waiting * vectors, tally->factors);
    tally->waiting = 0, tally->claims = 0;
}

static pardal_code read_column(const PdAudit *audit, Tally *tally, int64_t k) {
    if (tally->waiting == tally->width) add_panel(audit, tally);
    tally->column.values = tally->panel + tally->waiting * audit->model.m;
    pardal_code code = pd_read_plain_column(audit, &tally->cursor, k, true, &tally->column);
    tally->waiting += !tally->column.listed;
    return code;
}

static void add_coefficient(const PdAudit *audit, Tally *tally, Coefficient w, double weight) {
    const PdAuditedModel *model = &audit->model;
    const PdPlainColumn *a = &tally->column;
    double *z = audit->claims[w.claim].z + w.output * model->m,
           *figures = tally->figures + w.claim * FIGURES;
    if (a->listed) {
        for (int k = 0; k < a->count; k++) z[a->rows[k]] += w.value * a->values[k];
    } else {
        tally->factors[((tally->waiting - 1) * audit->count + w.claim) * model->outputs +
                       w.output] += w.value;
        tally->claims |= pd_set_of_claim(audit, w.claim);
        if (model->intercept)
            tally->constants[w.claim * model->outputs + w.output] += w.value * a->mean;
    }
    double u = model->standardize ? w.value * a->deviation : w.value;
    figures[SQUARES] += u * u;
    figures[SUM] += fabs(u);
    figures[OUT_OF_BOUNDS] +=
        fabs(w.value) >
        pd_audited_room(&model->penalty, pd_column_at(audit->problem, w.place), w.value);
    figures[EXCLUDED] += isinf(weight) || (weight > 0 && model->standardize && a->deviation == 0);
}

static pardal_code add_blocks(const PdAudit *audit, Tally *tally) {
    const PdProblem *problem = audit->problem;
    const Coefficient *all = tally->all;
    for (int64_t listed = 0, next = 0; listed < tally->block_count; listed++) {
        const PdListedBlock *block = &tally->blocks[listed];
        int64_t g = block->block, first = block->first, end = end_of(problem, tally, block);
        double weight = pd_block_weight(problem, g);
        for (int64_t k = first; k < end; k++) {
            pardal_code code =
                starts_column(tally, k) ? read_column(audit, tally, next++) : PARDAL_OK;
            if (code) return code;
            add_coefficient(audit, tally, all[k], weight);
        }
        for (int64_t k = first; k < end; k++) {
            double *figures = tally->figures + all[k].claim * FIGURES;
            if (weight > 0 && isfinite(weight))
                figures[PENALTY] += weight * pd_audited_penalty(&audit->model.penalty,
                                                                pd_first_place(problem, g + 1) -
                                                                    pd_first_place(problem, g),
                                                                figures[SUM], figures[SQUARES]);
            figures[SUM] = figures[SQUARES] = 0;
        }
    }
    add_panel(audit, tally);
    return PARDAL_OK;
}

static pardal_code apply_operator(PdOperator *products, const PdClaim *claim) {
    pd_zero(products->columns, products->in);
    for (int64_t k = 0; k < claim->nonzeros; k++) products->in[claim->column[k]] = claim->value[k];
    pd_operator_apply(products, products->in, claim->z);
    return pd_operator_failure(products);
}

static void add_covariates(const PdAudit *audit, Tally *tally) {
    for (int j = 0; j < audit->design.count; j++) {
        pd_read_plain_covariate(audit, j, &tally->column);
        for (int64_t k = 0, outputs = audit->model.outputs; k < audit->count * outputs; k++) {
            const PdClaim *claim = &audit->claims[k / outputs];
            double coefficient = claim->covariates[j * outputs + k % outputs],
                   *z = claim->z + k % outputs * audit->model.m;
            for (int i = 0; i < audit->model.m; i++) z[i] += coefficient * tally->column.values[i];
            if (audit->model.intercept) tally->constants[k] += coefficient * tally->column.mean;
        }
    }
}

static void conclude(const PdAuditedModel *model, const double *figures, const double *constants,
                     double size, PdClaim *claim) {
    bool has_intercept = false;
    /* No constant changes the Cox loss. */
    for (int64_t k = 0; k < model->outputs && !model->times; k++) {
        double intercept = isnan(claim->intercept[k]) ? 0 : claim->intercept[k],
               constant = (intercept + constants[k]) - model->offset[k];
        for (int i = 0; i < model->m; i++) claim->z[k * model->m + i] += constant;
        has_intercept |= intercept != 0;
    }
    claim->floor = model->times ? pd_audited_floor(model->times) : 0;
    claim->recorded_objective -= claim->floor;
    double loss = claim->loss = pd_audited_loss(model, claim->z);
    claim->penalty = figures[PENALTY];
    claim->fault = figures[OUT_OF_BOUNDS] > 0
                       ? "a coefficient is outside the bounds of --nonnegative, --lower or --upper"
                   : figures[EXCLUDED] > 0 ? "a column that the model excludes has a coefficient"
                   : !model->intercept && has_intercept
                       ? "there is an intercept, in a model without one"
                       : NULL;
    claim->objective = claim->fault ? INFINITY : loss + claim->lambda * claim->penalty;
    claim->exact_fit =
        !claim->fault && claim->lambda * claim->penalty == 0 && loss <= exact_fit_share * size;
}

pardal_code pd_audit_objectives(PdAudit *audit) {
    PdProblem *problem = audit->problem;
    int64_t m = audit->model.m, outputs = audit->model.outputs;
    PdArena arena = {0};
    Tally tally = {.figures = pd_allocate_reals(&arena, audit->count * FIGURES),
                   .constants = pd_allocate_reals(&arena, audit->count * outputs),
                   .column = {.rows = pd_allocate(&arena, m, sizeof(int))},
                   .width = problem->a.products ? 1 : pd_panel_width(m)};
    tally.panel = tally.column.values = pd_allocate_reals(&arena, tally.width * m);
    tally.factors = pd_allocate_reals(&arena, tally.width * audit->count * outputs);
    for (int64_t k = 0; k < audit->count; k++) tally.count += audit->claims[k].nonzeros;
    tally.all = pd_allocate(&arena, tally.count, sizeof *tally.all);
    int64_t *place_of = pd_allocate_integers(&arena, problem->groups.start ? problem->a.local : 0);
    int64_t *locals = pd_allocate_integers(&arena, pd_min(tally.count, problem->a.local));
    tally.blocks = pd_allocate(&arena, pd_min(tally.count, problem->a.local), sizeof *tally.blocks);
    pardal_code code = arena.code;
    if (!code) list_by_place(audit, place_of, tally.all);
    if (!code) list_blocks(audit, &tally);
    if (!code) tally.cursor = pd_cursor(&problem->a, list_columns(problem, &tally, locals));
    if (!code && problem->a.products) code = apply_operator(problem->a.products, audit->claims);
    code = pd_agree(&problem->comm, code ? code : add_blocks(audit, &tally));
    if (!code) {
        if (problem->comm.rank == 0) add_covariates(audit, &tally);
        double size = pd_audited_size(&audit->model);
        pd_sum(&problem->comm, tally.figures, audit->count * FIGURES);
        pd_sum(&problem->comm, tally.constants, audit->count * outputs);
        for (int64_t k = 0; k < audit->count; k++) {
            pd_sum(&problem->comm, audit->claims[k].z, m * outputs);
            conclude(&audit->model, tally.figures + k * FIGURES, tally.constants + k * outputs,
                     size, &audit->claims[k]);
        }
    }
    pd_arena_free(&arena);
    return code;
}
