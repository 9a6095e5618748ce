/* The threads and the memory that one call of the library may use. */
#ifndef PD_MACHINE_H
#define PD_MACHINE_H

#include "base/memory_limit.h"
#include "base/options.h"
#include "base/system.h"

/* Collective. Sets the thread count of OpenMP and BLAS for one call of the library: the option,
 * else OMP_NUM_THREADS, else the fair share, which crowding.h may lessen. Warns where threads would
 * share a core. Until the end, the calling thread's arenas keep to the node's limit on memory. */
typedef struct {
    int count, callers_count, callers_dynamic, callers_team;
    PdMemoryLimit callers_limit;
    pardal_code code;
} PdThreads;
PdThreads pd_threads_begin(const PdOptions *options, PdComm *comm, const PdNode *node);
void pd_threads_end(PdThreads threads);

#endif
