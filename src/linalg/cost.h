/* The nominal machine behind the choice of back end, in nanoseconds. Only ratios matter. The
 * numbers here, and in each back end's `cost`, are operation counts and fits to their timings. */
#ifndef PD_COST_H
#define PD_COST_H

#include <math.h>

#include "linalg/back_end.h"

/* Ranks may have different thread counts, and a cost must be the same on all: count one each. */
static inline double pd_flop_cost(double flops) {
    return 0.027 * flops;
}

/* Reading float64 entries that mostly lie in the last-level cache. */
static inline double pd_stream_cost(double entries) {
    return 0.2 * entries;
}

/* An allreduce. Each doubling adds a hop, and makes the wait for the slowest rank longer. */
static inline double pd_allreduce_cost(int ranks, double entries) {
    double latency = 0;
    for (int hop = 1; (ranks - 1) >> (hop - 1); hop++) latency += 2500.0 * hop - 1000;
    return latency + 6 * (1 - 1.0 / ranks) * entries;
}

static inline double pd_factor_cost(double order) {
    return pd_flop_cost(order * order * (order / 3 + 60));
}

/* Reading this rank's share of the active columns. */
static inline double pd_active_cost(const PdNewtonSystem *system) {
    return pd_stream_cost((double)system->total * system->column_cost / system->comm->size);
}

#endif
