#include "base/machine.h"

#include <math.h>
#include <omp.h>
#include <pthread.h>
#include <stdlib.h>

#include "base/crowding.h"
#include "base/error.h"
#include "base/lapack.h"
#include "base/monitor.h"
#include "base/thread_counts.h"
#include "base/traps.h"

static double stack_bytes(void) {
    pthread_attr_t defaults;
    size_t bytes = 0;
    pthread_attr_init(&defaults);
    pthread_attr_getstacksize(&defaults, &bytes);
    pthread_attr_destroy(&defaults);
    return (double)bytes;
}

/* OpenBLAS maps a buffer for each thread and one for the call, and tries for ever if an rlimit is
 * in the way. libgomp ends the process if it cannot map a thread's stack. So both are made to take
 * them now, while a lack can still be reported. */
static pardal_code start_threads(PdThreads threads) {
    static _Thread_local int buffers_held, stacks_held = 1;
    int lacking = 1 + threads.count - (int)fmax(buffers_held, threads.callers_count);
    double buffers = pd_has_openblas() ? 140e6 * fmax(lacking, !buffers_held) : 0,
           needed = buffers + fmax(0, threads.count - stacks_held) * (stack_bytes() + 0x1p20);
    double room = needed > 0 ? pd_room_under_rlimits() : INFINITY;
    if (needed > room)
        return pd_fail(PARDAL_ERROR_MEMORY,
                       "not enough memory: %s needs %.0f MB of address space beyond what the limit "
                       "leaves; raise 'ulimit -v' and 'ulimit -d', or use fewer --threads",
                       buffers > 0 ? "the BLAS library" : "the team of threads", needed / 1e6);
    int started = isfinite(room) ? threads.count : pd_team_size(threads.count);
    pd_use_threads(started);
    pd_hold_traps_of_team();
    if (buffers > 0) pd_potrf(1, &(double){1}, 1);
    buffers_held = (int)fmax(buffers_held, 1 + started);
    stacks_held = (int)fmax(stacks_held, started);
    if (isfinite(room)) pd_use_threads(pd_team_size(threads.count));
    return PARDAL_OK;
}

/* OpenBLAS waits for ever for threads that OpenMP does not give. */
static int most_threads(void) {
    enum { MOST_THREADS = 1024 };
    if (omp_get_active_level() >= omp_get_max_active_levels()) return 1;
    return omp_get_thread_limit() < MOST_THREADS ? omp_get_thread_limit() : MOST_THREADS;
}

PdThreads pd_threads_begin(const PdOptions *options, PdComm *comm, const PdNode *node) {
    PdThreads threads = {.callers_count = omp_get_max_threads(),
                         .callers_dynamic = omp_get_dynamic()};
    omp_set_dynamic(0);
    const char *variable = getenv("OMP_NUM_THREADS");
    int64_t asked = options->threads ? options->threads : variable ? strtol(variable, NULL, 10) : 0;
    threads.count = (int)fmin(asked > 0 ? (double)asked : node->fair_cores, most_threads());
    if (threads.count > node->bound_cores)
        pd_warn(options, comm,
                "%d threads share the %d core(s) that a rank is bound to; launch with 'mpirun "
                "--map-by slot:PE=%d', 'mpirun --bind-to none' or 'srun --cpus-per-task=%d', or "
                "use --threads %d",
                threads.count, node->bound_cores, threads.count, threads.count, node->fair_cores);
    else if (threads.count > node->fair_cores)
        pd_warn(options, comm,
                "%d rank(s) of %d threads compete for this node's cores; use --threads %d or fewer "
                "ranks",
                node->ranks, threads.count, node->fair_cores);
    /* Ranks that repeat a computation must round alike, so theirs keep their size. */
    threads.callers_team = pd_vary_team(asked <= 0 && comm->size == 1 ? threads.count : 0);
    threads.callers_limit = pd_limit_begin(node, threads.count);
    threads.code = pd_agree(comm, start_threads(threads));
    return threads;
}

void pd_threads_end(PdThreads threads) {
    pd_vary_team(threads.callers_team);
    pd_restore_threads(threads.callers_count);
    omp_set_dynamic(threads.callers_dynamic);
    pd_limit_restore(threads.callers_limit);
}
