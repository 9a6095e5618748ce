/* The figures that Linux gives of this process, its cgroups and its node. All local. */
#ifndef PD_SYSTEM_H
#define PD_SYSTEM_H

/* The number after `key` at the start of a line of a file; `missing` if there is none. */
double pd_read_figure(const char *path, const char *key, double missing);
/* The same for the number after so many words of its first line. */
double pd_read_word(const char *path, int skip, double missing);

/* The tightest limits of this process's cgroups and their ancestors; infinite if there is none. */
double pd_cgroups_cores(void);
double pd_cgroups_memory(void);
double pd_cgroups_memory_left(void);
/* The bytes left under the limit of the cgroup, of either version, in `folder`. */
double pd_cgroup_memory_left(const char *folder);

/* The address space that 'ulimit -v' and 'ulimit -d' leave. */
double pd_room_under_rlimits(void);

/* By all its calls of read so far; NaN where the system does not tell. */
double pd_bytes_read_by_process(void);

#endif
