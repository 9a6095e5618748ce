#include "base/machine.h"

#include <math.h>
#include <omp.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "base/error.h"
#include "base/lapack.h"
#include "base/monitor.h"

/* The number after `key` at the start of a line, skipping `skip` words; `missing` if none. */
static double read_figure(const char *path, const char *key, int skip, double missing) {
    FILE *file = fopen(path, "r");
    if (!file) return missing;
    double figure = missing;
    char line[256];
    while (fgets(line, sizeof line, file)) {
        if (strncmp(line, key, strlen(key)) != 0) continue;
        char *start = line + strlen(key), *end = NULL;
        for (int i = 0; i < skip; i++) start += strcspn(start, " ");
        double value = (double)strtoll(start, &end, 10);
        if (end != start && value >= 0) figure = value;
        break;
    }
    fclose(file);
    return figure;
}

static double read_in(const char *folder, const char *name, const char *key, int skip,
                      double missing) {
    char path[2200];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return read_figure(path, key, skip, missing);
}

/* Each cgroup version's files are absent in the other, so both can be tried. */
static double cgroup_cores(const char *folder) {
    return fmin(read_in(folder, "cpu.max", "", 0, INFINITY) / read_in(folder, "cpu.max", "", 1, 1),
                read_in(folder, "cpu.cfs_quota_us", "", 0, INFINITY) /
                    read_in(folder, "cpu.cfs_period_us", "", 0, 1));
}

/* Page cache is left out of the use: the kernel gives it up on demand. Not so tmpfs (shmem). */
static double memory_left(const char *folder, const char *limit_name, const char *anonymous,
                          const char *shared) {
    double limit = read_in(folder, limit_name, "", 0, INFINITY);
    if (limit > 0x1p62) return INFINITY; /* which spares a slow reading of the use */
    return limit - read_in(folder, "memory.stat", anonymous, 0, 0) -
           read_in(folder, "memory.stat", shared, 0, 0);
}

double pd_cgroup_memory_left(const char *folder) {
    return fmin(memory_left(folder, "memory.max", "anon ", "shmem "),
                memory_left(folder, "memory.limit_in_bytes", "total_rss ", "total_shmem "));
}

/* Version 2 has one hierarchy, whose list is empty. */
static bool has_controller(const char *list, const char *controller) {
    char padded[1100], wanted[32];
    snprintf(padded, sizeof padded, ",%s,", list);
    snprintf(wanted, sizeof wanted, ",%s,", controller);
    return !*list || strstr(padded, wanted);
}

/* The tightest limit of this process's cgroups and their ancestors; SLURM sets it on the job. */
static double cgroup_limit(const char *controller, double (*limit_of)(const char *folder)) {
    static const char root[] = "/sys/fs/cgroup/";
    double limit = INFINITY;
    FILE *file = fopen("/proc/self/cgroup", "r");
    if (!file) return limit;
    char line[1024], folder[2100];
    while (fgets(line, sizeof line, file)) {
        char *controllers = strchr(line, ':');
        char *path = controllers ? strchr(++controllers, ':') : NULL;
        if (!path) continue;
        *path++ = '\0';
        path[strcspn(path, "\n")] = '\0';
        if (!has_controller(controllers, controller)) continue;
        snprintf(folder, sizeof folder, "%s%s%s", root, controllers,
                 strcmp(path, "/") == 0 ? "" : path);
        for (; strlen(folder) >= strlen(root); *strrchr(folder, '/') = '\0')
            limit = fmin(limit, limit_of(folder));
    }
    fclose(file);
    return limit;
}

PdNode pd_node_survey(PdComm *comm) {
    PdNode node = {0};
    MPI_Comm neighbours = MPI_COMM_NULL;
    MPI_Comm_split_type(comm->mpi, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &neighbours);
    MPI_Comm_size(neighbours, &node.ranks);

    cpu_set_t mask;
    CPU_ZERO(&mask);
    sched_getaffinity(0, sizeof mask, &mask);
    int users[CPU_SETSIZE];
    for (int core = 0; core < CPU_SETSIZE; core++) users[core] = CPU_ISSET(core, &mask) != 0;
    MPI_Allreduce(MPI_IN_PLACE, users, CPU_SETSIZE, MPI_INT, MPI_SUM, neighbours);
    MPI_Comm_free(&neighbours);

    double share = 0;
    for (int core = 0; core < CPU_SETSIZE; core++)
        if (CPU_ISSET(core, &mask)) share += 1.0 / users[core];
    /* With OMP_PROC_BIND the runtime has already narrowed this thread's mask to one place. */
    node.bound_cores = omp_get_num_procs();
    if (CPU_COUNT(&mask) < node.bound_cores)
        share *= (double)node.bound_cores / fmax(1, CPU_COUNT(&mask));
    node.fair_cores =
        (int)fmax(1, fmin(share, cgroup_limit("cpu", cgroup_cores) / node.ranks) + 1e-9);
    return node;
}

static double rlimit_left(int resource, const char *use) {
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return INFINITY;
    return (double)limit.rlim_cur - 1024 * read_figure("/proc/self/status", use, 0, 0);
}

static double room_under_rlimits(void) {
    return fmin(rlimit_left(RLIMIT_AS, "VmSize:"), rlimit_left(RLIMIT_DATA, "VmData:"));
}

/* OpenBLAS built on pthreads ignores OpenMP's setting. */
void openblas_set_num_threads(int count) __attribute__((weak));

static void use_threads(int count) {
    if (openblas_set_num_threads) openblas_set_num_threads(count);
    omp_set_num_threads(count);
}

/* OpenBLAS maps a buffer for each thread and one for the call, and tries for ever if an rlimit
 * is in the way. So it is made to take them now, while a lack can still be reported. */
static pardal_code start_blas(PdThreads threads) {
    static _Thread_local int buffers_held;
    int lacking = 1 + threads.count - (int)fmax(buffers_held, threads.callers_count);
    double needed = openblas_set_num_threads ? 140e6 * fmax(lacking, !buffers_held) : 0;
    if (needed > 0 && needed > room_under_rlimits())
        return pd_fail(PARDAL_ERROR_MEMORY,
                       "not enough memory: the BLAS library needs %.0f MB of address space beyond "
                       "what the limit leaves; raise 'ulimit -v' and 'ulimit -d', or use fewer "
                       "--threads",
                       needed / 1e6);
    use_threads(threads.count);
    if (needed > 0) pd_potrf(1, &(double){1}, 1);
    buffers_held = (int)fmax(buffers_held, 1 + threads.count);
    return PARDAL_OK;
}

PdThreads pd_threads_begin(const PdOptions *options, PdComm *comm, const PdNode *node) {
    enum { MOST_THREADS = 1024 };
    PdThreads threads = {.callers_count = omp_get_max_threads()};
    const char *variable = getenv("OMP_NUM_THREADS");
    int64_t asked = options->threads ? options->threads : variable ? strtol(variable, NULL, 10) : 0;
    threads.count = asked > 0 ? (int)fmin((double)asked, MOST_THREADS) : node->fair_cores;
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
    threads.code = pd_agree(comm, start_blas(threads));
    return threads;
}

void pd_threads_end(PdThreads threads) {
    use_threads(threads.callers_count);
}

static double resident_bytes(void) {
    return 1024 * read_figure("/proc/self/status", "VmRSS:", 0, 0);
}

static double memory_of_system(const PdNode *node) {
    double shared = fmin(1024 * read_figure("/proc/meminfo", "MemAvailable:", 0, INFINITY),
                         cgroup_limit("memory", pd_cgroup_memory_left));
    return fmin(shared / node->ranks, room_under_rlimits());
}

static double room_under_option(const PdNode *node) {
    return node->memory_limit > 0 ? node->memory_limit - resident_bytes() : INFINITY;
}

double pd_memory_available(const PdNode *node) {
    return fmax(0, fmin(memory_of_system(node), room_under_option(node)));
}

bool pd_is_memory_limit_binding(const PdNode *node) {
    return room_under_option(node) < memory_of_system(node);
}

double pd_memory_limit_for(const PdNode *node, double more) {
    double now = resident_bytes() + pd_memory_available(node);
    return ceil(1.05 * (now + more) / 0x1p20);
}

double pd_bytes_read_by_process(void) {
    return read_figure("/proc/self/io", "rchar:", 0, NAN);
}

int64_t pd_peak_memory(PdComm *comm) {
    /* Not getrusage: it carries over the peak of the process that started this one. */
    double peak = 1024 * read_figure("/proc/self/status", "VmHWM:", 0, 0);
    pd_max_over_ranks(comm, &peak, 1);
    return (int64_t)peak;
}
