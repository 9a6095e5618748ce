/* The dual constraint of every block, for all claims in one pass over A. */
#include "base/error.h"
#include "base/lapack.h"
#include "base/monitor.h"
#include "base/vector.h"
#include "store/disk.h"
#include "store/operator.h"
#include "verify/shortlist.h"

/* A product this small beside its two vectors is rounding, and says nothing of its sign. */
static const double rounding = 1e-13;
enum { PANELS_PER_REPORT = 16 };

typedef struct {
    PdAudit *audit;
    PdListedBlock *shortlist; /* the only blocks to look at, each for some claims; or NULL */
    int64_t blocks;
    int64_t count, width;
    PdCursor cursor;
    double *panel, *by_blas;
    PdPlainColumn *columns; /* those of the panel */
    int *rows;
    double *products;      /* per column of the panel, one per claim and output */
    double *sum, *length;  /* of theta: per claim and output, and per claim */
    PdAuditedSide *sides;  /* of the block in hand: `widest` per claim */
    double *block_squares; /* of their products */
    int64_t widest, in_block;
} Pass;

pardal_code pd_audit_progress(const PdAudit *audit, int64_t done) {
    int64_t local = audit->problem->a.local;
    const PdSupplier *supplier = audit->problem->a.supplier;
    /* The other ranks are about as far. */
    double bytes = supplier ? supplier->bytes_read * audit->problem->comm.size : 0;
    return pd_progress_of_reading(audit->options, "verifying", (double)(audit->pass * local + done),
                                  (double)(audit->passes * local), pd_clock() - audit->started,
                                  bytes)
               ? pd_fail(PARDAL_INTERRUPTED, "stopped before the result was verified")
               : PARDAL_OK;
}

static PdListedBlock block_at(const Pass *pass, int64_t k) {
    if (pass->shortlist) return pass->shortlist[k];
    return (PdListedBlock){PD_ALL_CLAIMS, k, pd_first_place(pass->audit->problem, k)};
}

/* Of the blocks from the k-th on that start before the column `end` of the pass. */
static PdClaimSet claims_before(const Pass *pass, int64_t k, int64_t end) {
    PdClaimSet claims = 0;
    for (; k < pass->blocks && block_at(pass, k).first < end; k++)
        claims |= block_at(pass, k).claims;
    return claims;
}

static void multiply_listed(const Pass *pass, const PdPlainColumn *a, double *products) {
    const PdAudit *audit = pass->audit;
    for (int64_t k = 0; k < audit->count * audit->model.outputs; k++) {
        products[k] = audit->model.intercept ? -a->mean * pass->sum[k] : 0;
        for (int i = 0; i < a->count; i++)
            products[k] += a->values[i] * audit->thetas[k * audit->model.m + a->rows[i]];
    }
}

static pardal_code multiply_panel(Pass *pass, int64_t first, int64_t count, PdClaimSet set) {
    const PdAudit *audit = pass->audit;
    int m = audit->model.m, claims = (int)audit->count * audit->model.outputs, whole = 0;
    for (int64_t j = 0; j < count; j++) {
        PdPlainColumn *column = &pass->columns[j];
        *column = (PdPlainColumn){.rows = pass->rows, .values = pass->panel + (int64_t)whole * m};
        pardal_code code = pd_read_plain_column(audit, &pass->cursor, first + j, true, column);
        if (code) return code;
        if (column->listed) multiply_listed(pass, column, pass->products + j * claims);
        if (audit->problem->a.products)
            pass->products[j] =
                audit->problem->a.products->out[pd_run_column(pass->cursor.run, first + j)];
        whole += !column->listed;
    }
    for (int64_t from = 0, end = 0; pd_next_claims(audit, set, &from, &end);) {
        int64_t skipped = from * audit->model.outputs;
        if (claims == 1)
            pd_gemv("T", m, whole, 1, pass->panel, m, audit->thetas, 0, pass->by_blas);
        else
            pd_gemm("T", "N", (int)(end - from) * audit->model.outputs, whole, m,
                    audit->thetas + skipped * m, m, pass->panel, m, 0, pass->by_blas + skipped,
                    claims);
    }
    for (int64_t j = 0, next = 0; j < count; j++)
        if (!pass->columns[j].listed)
            pd_copy(claims, pass->by_blas + next++ * claims, pass->products + j * claims);
    return PARDAL_OK;
}

/* The open sides of an unpenalised column were dealt with by projection. */
static void add_entry(Pass *pass, int64_t j, int64_t output, int64_t local, PdListedBlock block) {
    const PdAudit *audit = pass->audit;
    const PdAuditedModel *model = &audit->model;
    const PdPlainColumn *a = &pass->columns[j];
    double weight = pd_block_weight(audit->problem, block.block),
           unit = model->standardize && weight > 0 ? a->deviation : 1;
    for (int64_t k = 0; k < audit->count; k++) {
        if (block.claims != PD_ALL_CLAIMS && !(block.claims & pd_set_of_claim(audit, k))) continue;
        double product = pass->products[(j * audit->count + k) * model->outputs + output],
               room = pd_audited_room(&model->penalty, local, product);
        bool counts = !(fabs(product) <= rounding * a->length * pass->length[k]) && unit > 0 &&
                      isfinite(weight) && (weight > 0 || isfinite(room));
        PdAuditedSide side =
            counts ? (PdAuditedSide){fabs(product) / unit, room * unit} : (PdAuditedSide){0};
        pass->sides[k * pass->widest + pass->in_block] = side;
        pass->block_squares[k] +=
            counts ? pow(side.product / (audit->claims[k].lambda * weight), 2) : 0;
    }
    pass->in_block++;
}

static void close_block(Pass *pass, PdListedBlock block) {
    const PdAuditedPenalty *penalty = &pass->audit->model.penalty;
    double weight = pd_block_weight(pass->audit->problem, block.block),
           least = pd_least_limit(penalty, pass->in_block);
    for (int64_t k = 0; k < pass->audit->count; k++) {
        PdClaim *claim = &pass->audit->claims[k];
        if (!(pass->block_squares[k] <= least * least))
            pd_add_breach(&claim->breach, penalty, claim->lambda * weight, claim->objective,
                          pass->sides + k * pass->widest, pass->in_block);
        pass->block_squares[k] = 0;
    }
    pass->in_block = 0;
}

static int64_t widest_block(const PdProblem *problem) {
    int64_t widest = 1;
    for (int64_t g = 0; g < problem->groups.count; g++)
        widest = pd_max(widest, pd_first_place(problem, g + 1) - pd_first_place(problem, g));
    return widest;
}

static int64_t size_of(const PdProblem *problem, PdListedBlock block) {
    return pd_first_place(problem, block.block + 1) - pd_first_place(problem, block.block);
}

/* Leaves the pass only the columns of the blocks in doubt. */
static pardal_code narrow_down(Pass *pass, PdArena *arena) {
    const PdProblem *problem = pass->audit->problem;
    pass->shortlist = pd_allocate(arena, pass->blocks, sizeof *pass->shortlist);
    pardal_code code =
        arena->code ? arena->code : pd_shortlist(pass->audit, pass->shortlist, &pass->blocks);
    if (code) return code;
    PdListedBlock *end = pass->shortlist + pass->blocks;
    pass->count = 0;
    for (PdListedBlock *block = pass->shortlist; block < end; block++)
        block->first = pass->count, pass->count += size_of(problem, *block);
    int64_t *locals = pd_allocate_integers(arena, pass->count);
    for (const PdListedBlock *block = pass->shortlist; block < end && locals; block++)
        for (int64_t j = 0; j < size_of(problem, *block); j++)
            locals[block->first + j] =
                pd_column_at(problem, pd_first_place(problem, block->block) + j);
    pass->cursor = pd_cursor(&problem->a, (PdRun){locals, 0, pass->count});
    return arena->code;
}

static pardal_code run_pass(Pass *pass, PdArena *arena) {
    const PdProblem *problem = pass->audit->problem;
    const PdAuditedModel *model = &pass->audit->model;
    pass->cursor = pd_cursor(&problem->a, (PdRun){problem->groups.columns, 0, pass->count});
    pardal_code code = pd_shortlist_pays(pass->audit) ? narrow_down(pass, arena) : PARDAL_OK;
    PdOperator *products = problem->a.products;
    if (products) pd_operator_adjoint(products, pass->audit->thetas, products->out);
    if (products) code = pd_operator_failure(products);
    for (int64_t first = 0, next = 0; first < pass->count && !code; first += pass->width) {
        int64_t count = pd_min(pass->width, pass->count - first);
        code = multiply_panel(pass, first, count, claims_before(pass, next, first + count));
        for (int64_t j = 0; j < count && !code; j++) {
            PdListedBlock block = block_at(pass, next);
            for (int k = 0; k < model->outputs; k++) {
                if (k > 0 && !model->joins_outputs) close_block(pass, block);
                add_entry(pass, j, k, pd_run_column(pass->cursor.run, first + j), block);
            }
            if (first + j + 1 == block.first + size_of(problem, block))
                close_block(pass, block), next++;
        }
        bool due = first / pass->width % PANELS_PER_REPORT == 0 || first + count == pass->count;
        if (due && !code)
            code =
                pd_audit_progress(pass->audit, pass->shortlist ? problem->a.local : first + count);
    }
    return code ? code : pd_disk_check(&problem->a, true);
}

/* The Cox loss lies above its tangent and above its floor, and so above any mixture of the two. */
static double dual_value(const PdAuditedModel *model, const PdClaim *claim, double scale) {
    return model->times ? scale * claim->tangent : pd_audited_dual(model, claim->theta, scale);
}

/* Theta is scaled down until it breaks no constraint, or none that has no price. */
static void set_gap(const PdAuditedModel *model, PdClaim *claim) {
    double scale = 1 / fmax(1, claim->breach.hard_ratio),
           bound = fmax(dual_value(model, claim, 1 / fmax(1, claim->breach.largest_ratio)),
                        dual_value(model, claim, scale) - scale * claim->breach.cost);
    claim->bound = bound = claim->infeasible ? 0 : fmax(bound, 0);
    claim->gap = claim->exact_fit || claim->objective <= bound ? 0
                 : isfinite(claim->objective) ? (claim->objective - bound) / claim->objective
                                              : 1;
}

pardal_code pd_audit_constraints(PdAudit *audit) {
    PdComm *comm = &audit->problem->comm;
    int64_t m = audit->model.m, claims = audit->count, vectors = claims * audit->model.outputs;
    int64_t width = pd_panel_width(m);
    PdArena arena = {0};
    Pass pass = {.audit = audit,
                 .blocks = pd_block_count(audit->problem),
                 .count = audit->problem->a.local,
                 .width = width,
                 .panel = pd_allocate_reals(&arena, width * m),
                 .by_blas = pd_allocate_reals(&arena, width * vectors),
                 .columns = pd_allocate(&arena, width, sizeof(PdPlainColumn)),
                 .rows = pd_allocate(&arena, m, sizeof(int)),
                 .products = pd_allocate_reals(&arena, width * vectors),
                 .sum = pd_allocate_reals(&arena, vectors),
                 .length = pd_allocate_reals(&arena, claims),
                 .block_squares = pd_allocate_reals(&arena, claims),
                 .widest = widest_block(audit->problem) * audit->model.outputs};
    pass.sides = pd_allocate(&arena, claims * pass.widest, sizeof *pass.sides);
    pardal_code code = arena.code;
    for (int64_t k = 0; k < vectors && !code; k++)
        for (int64_t i = 0; i < m; i++) pass.sum[k] += audit->thetas[k * m + i];
    for (int64_t k = 0; k < claims && !code; k++)
        pass.length[k] = pd_audited_length(&audit->model, audit->claims[k].theta);
    code = pd_agree(comm, code ? code : run_pass(&pass, &arena));
    for (PdClaim *claim = audit->claims; claim < audit->claims + claims && !code; claim++) {
        pd_max_over_ranks(comm, &claim->breach.largest_ratio, 1);
        pd_max_over_ranks(comm, &claim->breach.hard_ratio, 1);
        pd_sum(comm, &claim->breach.cost, 1);
        set_gap(&audit->model, claim);
    }
    pd_arena_free(&arena);
    return code;
}
