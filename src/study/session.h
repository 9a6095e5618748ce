/* What all the fits of one call of the library share. */
#ifndef PD_SESSION_H
#define PD_SESSION_H

#include "model/model.h"
#include "newton/newton.h"
#include "problem/problem.h"
#include "store/byte_copy.h"

/* In rising order of precedence, when several fits have one status between them. */
typedef enum {
    PD_UNFINISHED,
    PD_CONVERGED,
    PD_ITERATION_LIMIT,
    PD_STALLED,
    PD_TIME_LIMIT,
    PD_INTERRUPTED
} PdStatus;

const char *pd_status_name(PdStatus status);

typedef struct {
    PdArena arena;
    PdProblem *problem;
    PdComm *comm;
    const PdOptions *options;
    PdModel model;
    PdThreads threads;
    PdEngine engine;

    const double *sample_weights; /* never NULL */
    const void *ones;             /* the intercept's column */
    double *scatter;              /* one zero per local column, between uses */
    int64_t *block_list;          /* room to list every local block */
    double columns_per_block;
    int64_t last_version;
    double spare_memory;  /* of the rank that has least */
    double newton_memory; /* what "auto" may spend on one fit */

    /* Set by the first sweep. */
    bool surveyed;
    uint64_t matrix_checksum;
    PdArena copy_arena;
    PdByteCopy byte_copy;
    int64_t copied_columns; /* on all ranks */

    double started, deadline, next_checkpoint;
    PdStatus wish;    /* why this rank wants to stop */
    PdStatus stopped; /* why all ranks do */
    bool checkpoint_due;

    PdComm comm_at_start;
    int64_t passes, screening_passes, outer_iterations;
    double survey_seconds, sweep_seconds; /* the first sweep, and the rest */
    int64_t columns_lent;                 /* by this rank */
    int64_t columns_reread;               /* by this rank, where the byte copy could not decide */
    int64_t newton_steps[PD_BACK_ENDS], cg_iterations;
} PdSession;

/* Collective. Close the session whatever this returns. */
pardal_code pd_session_open(PdSession *session, PdProblem *problem, const PdOptions *options);
void pd_session_close(PdSession *session);

/* Local. */
double pd_session_seconds(const PdSession *session);
int64_t pd_session_newton_steps(const PdSession *session);
/* A number that no system, set or row scale has had yet. */
int64_t pd_new_version(PdSession *session);
/* Asks the monitor and the clock. */
PdStatus pd_current_wish(PdSession *session);
/* Whether there is such a wish, and it can be granted yet. `context` is the session. */
bool pd_wants_to_stop(void *context);

/* Collective. Agrees on `stopped` and `checkpoint_due`, and returns whether to stop. */
bool pd_must_stop(PdSession *session);

#endif
