#include "base/node.h"

#include <math.h>
#include <omp.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "base/mix.h"
#include "base/system.h"

enum { MOST_CORES = 1024 };

typedef struct {
    uint64_t node, cores[MOST_CORES / 64];
} Placement;

static bool has_core(const Placement *placement, int core) {
    return placement->cores[core / 64] >> core % 64 & 1;
}

/* Only Linux tells which they are. Returns how many. */
static int find_cores(Placement *own) {
#ifdef __linux__
    cpu_set_t mask = {0};
    sched_getaffinity(0, sizeof mask, &mask);
#endif
    int count = 0;
    for (int core = 0; core < MOST_CORES; core++) {
#ifdef __linux__
        bool is_own = CPU_ISSET(core, &mask);
#else
        bool is_own = core < omp_get_num_procs();
#endif
        own->cores[core / 64] |= (uint64_t)is_own << core % 64;
        count += is_own;
    }
    return count;
}

/* The kernel's boot ID tells apart nodes that were given one name. */
static uint64_t identify_node(void) {
    char names[PD_HOST_BYTES + 64] = "";
    pd_host_name(names);
    int length = (int)strlen(names);
    FILE *file = fopen("/proc/sys/kernel/random/boot_id", "r");
    if (file) {
        length += (int)fread(names + length, 1, sizeof names - (size_t)length, file);
        fclose(file);
    }
    uint64_t identity = 0;
    for (int k = 0; k < length; k++) identity = pd_mix(identity, (unsigned char)names[k]);
    return identity;
}

/* Counts the ranks on this node, and those on each core. Splitting the communicator by node would
 * be shorter, but fails when MPI has no communicator left; this takes nothing that can run out. */
static int count_neighbours(const PdComm *comm, const Placement *own, int users[MOST_CORES]) {
    enum { AT_ONCE = 256 };
    int neighbours = 0;
    for (int first = 0; first < comm->size; first += AT_ONCE) {
        Placement all[AT_ONCE];
        int count = comm->size - first < AT_ONCE ? comm->size - first : AT_ONCE;
        memset(all, 0, (size_t)count * sizeof *all);
        if (comm->rank >= first && comm->rank < first + count) all[comm->rank - first] = *own;
        pd_allreduce(comm, all, count * (int)sizeof *all, PD_BYTE, PD_BOR);
        for (const Placement *other = all; other < all + count; other++) {
            if (other->node != own->node) continue;
            neighbours++;
            for (int core = 0; core < MOST_CORES; core++) users[core] += has_core(other, core);
        }
    }
    return neighbours;
}

/* 0 if it is not set. */
static double slurms_figure(const char *name) {
    const char *text = getenv(name);
    return text ? fmax(0, (double)strtoll(text, NULL, 10)) : 0;
}

/* For the node's tasks together. SLURM counts in MiB, and 0 is all of the node. */
static double memory_stated_by_slurm(int ranks) {
    double cpus = fmax(slurms_figure("SLURM_CPUS_ON_NODE"),
                       ranks * fmax(1, slurms_figure("SLURM_CPUS_PER_TASK"))),
           stated = slurms_figure("SLURM_MEM_PER_NODE");
    if (stated == 0) stated = cpus * slurms_figure("SLURM_MEM_PER_CPU");
    stated = stated > 0 ? stated * 0x1p20 : INFINITY;
    struct rlimit limit;
    if (getenv("SLURM_JOB_ID") && getrlimit(RLIMIT_RSS, &limit) == 0 &&
        limit.rlim_cur != RLIM_INFINITY && limit.rlim_cur > 0)
        stated = fmin(stated, (double)limit.rlim_cur);
    return stated;
}

typedef struct {
    double read_at, cores, memory;
    uint64_t node;
} Surroundings;

/* Reading these takes longer than a small fit, so a thread keeps them for a moment. */
static Surroundings surroundings(void) {
    static const double fresh_seconds = 0.1;
    static _Thread_local Surroundings known = {.read_at = -INFINITY};
    if (!(fabs(pd_clock() - known.read_at) < fresh_seconds))
        known =
            (Surroundings){pd_clock(), pd_cgroups_cores(), pd_cgroups_memory(), identify_node()};
    return known;
}

PdNode pd_node_inspect(PdComm *comm) {
    Surroundings around = surroundings();
    Placement own = {.node = around.node};
    int cores = find_cores(&own), users[MOST_CORES] = {0};
    PdNode node = {.ranks = count_neighbours(comm, &own, users)};

    double share = 0;
    for (int core = 0; core < MOST_CORES; core++)
        if (has_core(&own, core)) share += 1.0 / users[core];
    /* With OMP_PROC_BIND the runtime has already narrowed this thread's mask to one place. */
    node.bound_cores = omp_get_num_procs();
    if (cores < node.bound_cores) share *= (double)node.bound_cores / fmax(1, cores);
    node.fair_cores = (int)fmax(1, fmin(share, around.cores / node.ranks) + 1e-9);

    double stated = memory_stated_by_slurm(node.ranks), enforced = around.memory;
    if (stated < enforced) node.job_memory = stated / node.ranks;
    node.is_unconfined = isinf(enforced);
    return node;
}
