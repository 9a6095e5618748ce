#include "base/system.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

/* The number after `key` at the start of a line, skipping `skip` words; `missing` if none. */
static double read_figure(const char *path, const char *key, int skip, double missing) {
    FILE *file = fopen(path, "re");
    if (!file) return missing;
    double figure = missing;
    char line[256];
    while (fgets(line, sizeof line, file)) {
        if (strncmp(line, key, strlen(key)) != 0) continue;
        char *start = line + strlen(key), *end = NULL;
        for (int i = 0; i < skip; i++) {
            start += strspn(start, " ");
            start += strcspn(start, " ");
        }
        double value = (double)strtoll(start, &end, 10);
        if (end != start && value >= 0) figure = value;
        break;
    }
    fclose(file);
    return figure;
}

double pd_read_figure(const char *path, const char *key, double missing) {
    return read_figure(path, key, 0, missing);
}

double pd_read_word(const char *path, int skip, double missing) {
    return read_figure(path, "", skip, missing);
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

/* Past memory.high, version 2 slows a job to a crawl. */
static double cgroup_memory(const char *folder) {
    double limit = fmin(fmin(read_in(folder, "memory.max", "", 0, INFINITY),
                             read_in(folder, "memory.high", "", 0, INFINITY)),
                        read_in(folder, "memory.limit_in_bytes", "", 0, INFINITY));
    return limit > 0x1p62 ? INFINITY : limit;
}

/* Page cache is left out of the use: the kernel gives it up on demand. Not so tmpfs (shmem). */
double pd_cgroup_memory_left(const char *folder) {
    double limit = cgroup_memory(folder);
    if (isinf(limit)) return limit; /* which spares a slow reading of the use */
    double anonymous = read_in(folder, "memory.stat", "anon ", 0, NAN);
    if (!isnan(anonymous))
        return limit - anonymous - read_in(folder, "memory.stat", "shmem ", 0, 0);
    return limit - read_in(folder, "memory.stat", "total_rss ", 0, 0) -
           read_in(folder, "memory.stat", "total_shmem ", 0, 0);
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

double pd_cgroups_cores(void) {
    return cgroup_limit("cpu", cgroup_cores);
}

double pd_cgroups_memory(void) {
    return cgroup_limit("memory", cgroup_memory);
}

double pd_cgroups_memory_left(void) {
    return cgroup_limit("memory", pd_cgroup_memory_left);
}

static double rlimit_left(int resource, const char *use) {
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return INFINITY;
    return (double)limit.rlim_cur - 1024 * read_figure("/proc/self/status", use, 0, 0);
}

double pd_room_under_rlimits(void) {
    return fmin(rlimit_left(RLIMIT_AS, "VmSize:"), rlimit_left(RLIMIT_DATA, "VmData:"));
}

double pd_bytes_read_by_process(void) {
    return read_figure("/proc/self/io", "rchar:", 0, NAN);
}
