#include "study/session.h"

#include "base/error.h"
#include "base/monitor.h"
#include "base/vector.h"

const char *pd_status_name(PdStatus status) {
    /* A checkpoint is what an interruption at that moment would leave. */
    static const char *const names[] = {"interrupted", "converged",  "iteration_limit",
                                        "stalled",     "time_limit", "interrupted"};
    return names[status];
}

static const void *take_ones(PdArena *arena, pardal_type type, int m) {
    void *ones = pd_take(arena, m, pd_type_size(type));
    for (int i = 0; ones && i < m; i++) {
        if (type == PARDAL_FLOAT32)
            ((float *)ones)[i] = 1;
        else
            ((double *)ones)[i] = 1;
    }
    return ones;
}

static pardal_code check_problem(const PdProblem *problem) {
    if (!problem->b)
        return pd_fail(PARDAL_ERROR_INPUT, "the problem has no target b; give one to fit a model");
    if (problem->support_only)
        return pd_fail(PARDAL_ERROR_INPUT, "only the support of this problem was read; use "
                                           "pardal_problem_read to fit a model");
    return PARDAL_OK;
}

pardal_code pd_session_open(PdSession *session, PdProblem *problem, const PdOptions *options) {
    double now = MPI_Wtime(), load = fmax(0, pd_get_number(problem->provenance, "seconds/load"));
    *session = (PdSession){.problem = problem,
                           .comm = &problem->comm,
                           .comm_at_start = problem->comm,
                           .options = options,
                           .started = now,
                           .deadline = options->time_limit > 0 ? now - load + options->time_limit
                                                               : INFINITY,
                           .next_checkpoint = now + options->checkpoint_every};
    session->threads = pd_threads_begin(options, session->comm, &problem->node);
    const PdMatrix *a = &problem->a;
    PdArena *arena = &session->arena;
    session->ones = take_ones(arena, a->type, a->m);
    session->sample_weights =
        problem->sample_weights ? problem->sample_weights : take_ones(arena, PARDAL_FLOAT64, a->m);
    session->scatter = pd_take_reals(arena, a->local);
    session->block_list = pd_take_integers(arena, pd_block_count(problem));
    double shortage = -pd_memory_available(&problem->node);
    pd_max_over_ranks(session->comm, &shortage, 1);
    session->spare_memory = -shortage;
    session->newton_memory = 0.5 * session->spare_memory;
    session->columns_per_block =
        (double)a->n / (double)pd_max(1, pd_total(session->comm, pd_block_count(problem)));

    pardal_code code = session->threads.code;
    if (!code) code = pd_engine_init(&session->engine, arena, a, session->threads.count);
    if (!code) code = check_problem(problem);
    if (!code) code = pd_model_choose(options, problem->groups.start != NULL, &session->model);
    return pd_agree(session->comm, code);
}

void pd_session_close(PdSession *session) {
    pd_threads_end(session->threads);
    pd_arena_free(&session->copy_arena);
    pd_arena_free(&session->arena);
}

double pd_session_seconds(const PdSession *session) {
    return MPI_Wtime() - session->started;
}

int64_t pd_session_newton_steps(const PdSession *session) {
    int64_t steps = 0;
    for (int i = 0; i < PD_BACK_ENDS; i++) steps += session->newton_steps[i];
    return steps;
}

int64_t pd_new_version(PdSession *session) {
    return ++session->last_version;
}

PdStatus pd_current_wish(PdSession *session) {
    if (!session->wish && pd_notify(session->options, &(pardal_event){.kind = PARDAL_EVENT_POLL}))
        session->wish = PD_INTERRUPTED;
    if (!session->wish && MPI_Wtime() >= session->deadline) session->wish = PD_TIME_LIMIT;
    return session->wish;
}

bool pd_wants_to_stop(void *context) {
    PdSession *session = context;
    /* Before the first sweep there is no result to keep. */
    return pd_current_wish(session) != PD_UNFINISHED && session->surveyed;
}

bool pd_must_stop(PdSession *session) {
    double votes[] = {pd_wants_to_stop(session) ? session->wish : PD_UNFINISHED,
                      MPI_Wtime() >= session->next_checkpoint};
    pd_max_over_ranks(session->comm, votes, 2);
    session->stopped = (PdStatus)votes[0];
    session->checkpoint_due = votes[1] > 0;
    return session->stopped != PD_UNFINISHED;
}
