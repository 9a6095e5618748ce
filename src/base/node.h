/* This rank's share of its node. */
#ifndef PD_NODE_H
#define PD_NODE_H

#include "base/comm.h"

typedef struct {
    int ranks;           /* of the communicator, on this node */
    int bound_cores;     /* in this rank's affinity mask */
    int fair_cores;      /* this rank's share of them, within the cgroup's quota */
    double memory_limit; /* --memory, once a call has given it; else 0 */
    double job_memory;   /* its share of what SLURM states and no cgroup enforces; else 0 */
    bool is_unconfined;  /* no cgroup limits its memory, which spares reading their files */
} PdNode;

/* Collective, once per problem. */
PdNode pd_node_inspect(PdComm *comm);

/* Local. Whether a figure was stated that this rank's resident size must stay under. */
static inline bool pd_has_stated_limit(const PdNode *node) {
    return node->memory_limit > 0 || node->job_memory > 0;
}

#endif
