/* The workspace that all fits of one job share. */
#ifndef PD_WORK_H
#define PD_WORK_H

#include "problem/problem.h"
#include "screening/budget.h"
#include "screening/sweep_vectors.h"
#include "solvers/active_set/solver.h"
#include "store/screen.h"
#include "store/slices.h"

typedef struct {
    PdArena arena;
    PdComm *comm;
    const PdOptions *options; /* for warnings about A */
    PdThreads threads;
    PdEngine engine, row_engine; /* for whole columns, and for this rank's rows of them */
    PdSlices slices;
    PdPendingSums *pending;
    PdActiveScratch active_scratch;
    PdBudget budget;
    double most_entries, most_bytes, most_threads; /* on any rank */

    double *whole;       /* room for one vector of length m */
    const double *ones;  /* m of them */
    double *scatter;     /* one zero per local column, between uses */
    int64_t *block_list; /* room to list every local block */
    double columns_per_block;

    PdScreen screen;
    PdSweepVectors vectors;
    /* Set by the first sweep. */
    bool has_passed;
    uint64_t matrix_checksum;
    int64_t imputed; /* entries of a matrix on disk */

    double bytes_read; /* from disk by all ranks, as of the latest sweep */
} PdWork;

/* Whether so many columns are so few for the rows that a set may as well hold them all. */
bool pd_is_tall(int64_t columns, double rows);

/* Collective. `centred` says that the model has an intercept. Close it whatever this returns. */
pardal_code pd_work_open(PdWork *work, PdProblem *problem, const PdOptions *options, bool centred,
                         PdBoundPolicy bounds, PdBudget budget);
void pd_work_close(PdWork *work);

static inline const double *pd_sample_weights(const PdProblem *problem, const PdWork *work) {
    return problem->sample_weights ? problem->sample_weights : work->ones;
}

#endif
