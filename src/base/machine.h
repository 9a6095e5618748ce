/* What this rank may use of its node. */
#ifndef PD_MACHINE_H
#define PD_MACHINE_H

#include "base/comm.h"
#include "base/options.h"

/* Collective, once per problem: finding the node's ranks is slow. */
typedef struct {
    int ranks;           /* of the communicator, on this node */
    int bound_cores;     /* in this rank's affinity mask */
    int fair_cores;      /* this rank's share of them, within the cgroup's quota */
    double memory_limit; /* --memory, once a call has given it; else 0 */
} PdNode;
PdNode pd_node_survey(PdComm *comm);

/* Collective. Sets the thread count of OpenMP and BLAS for one call of the library: the option,
 * else OMP_NUM_THREADS, else the fair share. Warns where threads would share a core. */
typedef struct {
    int count, callers_count;
    pardal_code code;
} PdThreads;
PdThreads pd_threads_begin(const PdOptions *options, PdComm *comm, const PdNode *node);
void pd_threads_end(PdThreads threads);

/* Local. The bytes that this rank can still take: its share of what the node and the cgroup have
 * left, within its rlimits and --memory. */
double pd_memory_available(const PdNode *node);
/* Local. Whether it is --memory that leaves least. */
bool pd_is_memory_limit_binding(const PdNode *node);
/* Local. The memory of a rank, in whole MiB, that would leave it `more` bytes than it has. */
double pd_memory_limit_for(const PdNode *node, double more);

/* Local. By all its calls of read so far; NaN where the system does not tell. */
double pd_bytes_read_by_process(void);

/* Local. The bytes left under the limit of the cgroup, of either version, in `folder`. */
double pd_cgroup_memory_left(const char *folder);

/* Collective. The peak resident size of the largest rank. */
int64_t pd_peak_memory(PdComm *comm);

#endif
