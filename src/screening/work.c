#include "screening/work.h"

#include "base/vector.h"
#include "store/disk.h"

bool pd_is_tall(int64_t columns, double rows) {
    /* Their Gram matrix then costs no more than some dozens of passes. */
    static const double rows_per_column = 16, most_columns = 2000;
    return (double)columns <= fmin(rows / rows_per_column, most_columns);
}

pardal_code pd_work_open(PdWork *work, PdProblem *problem, const PdOptions *options, bool centred,
                         PdBoundPolicy bounds, PdBudget budget) {
    const PdMatrix *a = &problem->a;
    PdArena *arena = &work->arena;
    PdComm *comm = &problem->comm;
    *work = (PdWork){.comm = comm,
                     .options = options,
                     .budget = budget,
                     .active_scratch.columns_of_a = a->n,
                     .threads = pd_threads_begin(options, comm, &problem->node)};
    double *ones = pd_allocate_reals(arena, a->m);
    for (int i = 0; ones && i < a->m; i++) ones[i] = 1;
    work->ones = ones;
    work->whole = pd_allocate_reals(arena, (int64_t)a->m * pd_outputs(problem));
    work->scatter = pd_allocate_reals(arena, a->local);
    work->block_list = pd_allocate_integers(arena, pd_block_count(problem));
    if (a->disk) a->disk->room = budget.columns;
    work->columns_per_block =
        (double)a->n / (double)pd_max(1, pd_total(comm, pd_block_count(problem)));
    pardal_code code = work->threads.code;
    if (!code) code = pd_engine_init(&work->engine, arena, a, work->threads.count);
    work->pending = pd_pending_sums_allocate(arena);
    PdSpace split = pd_split_space(comm, a->m, 1, work->pending);
    if (!code)
        code = pd_engine_init(&work->row_engine, arena,
                              &(PdMatrix){.m = split.rows, .kind = a->kind}, work->threads.count);
    code = pd_agree(comm, code);
    if (code) return code;

    const double *weights = pd_sample_weights(problem, work);
    for (int i = 0; i < a->m; i++) work->engine.rows_in_use -= weights[i] == 0;
    for (int i = 0; i < split.rows; i++)
        work->row_engine.rows_in_use -= weights[split.first + i] == 0;
    /* With few columns most are in the support, and must be read exactly. */
    if (bounds == PD_BOUNDS_IF_THEY_PAY && pd_is_tall(a->n, a->m)) bounds = PD_BOUNDS_NEVER;
    pd_screen_open(&work->screen, comm, &work->engine, a, problem->groups.columns,
                   centred ? pd_weigh_rows(a->m, weights).heaviest : PD_NO_ROW, bounds,
                   budget.bounds);
    double entries = pd_matrix_entries(a),
           most[] = {entries, pd_format_bytes(a->arrays.format, a->m, (double)a->local, entries),
                     work->engine.threads};
    pd_max_over_ranks(comm, most, 3);
    work->most_entries = most[0], work->most_bytes = most[1], work->most_threads = most[2];
    return PARDAL_OK;
}

void pd_work_close(PdWork *work) {
    pd_threads_end(work->threads);
    pd_screen_free(&work->screen);
    pd_arena_free(&work->vectors.arena);
    pd_active_scratch_free(&work->active_scratch);
    pd_arena_free(&work->arena);
}
