/* The limit on a rank's memory: the least of --memory, SLURM's figure, the rlimits, and its share
 * of what the cgroup and the node have left. Arenas refuse an array that would break it.
 *
 * What counts is the whole process as the system sees it, with MPI, HDF5, BLAS and the caller's own
 * data, plus the pages of all arenas that are still untouched. The limit belongs to the thread that
 * called the library, so calls on two threads may have two. Other threads' arrays count against it,
 * but are never refused by it. All local, unless marked. */
#ifndef PD_MEMORY_LIMIT_H
#define PD_MEMORY_LIMIT_H

#include "base/node.h"

typedef struct {
    PdNode node; /* all zeros where there is no limit */
    int threads;
    double fair_size;   /* the resident size that would use up its share of the node */
    double reserved;    /* for saving */
    double lowest;      /* a stated limit counts as at least this */
    int64_t next_check; /* in bytes that the process has ever taken */
} PdMemoryLimit;

/* The program, with MPI, HDF5 and BLAS, before it has any data. */
enum { PD_PROGRAM_BYTES = 30000000 };

/* About what each array takes beyond its own bytes. */
enum { PD_ARRAY_OVERHEAD = 128 };

/* Each of these returns the limit that was in force, for pd_limit_restore. */
PdMemoryLimit pd_limit_begin(const PdNode *node, int threads);
/* For saving, which uses the reserve, and must not be refused. */
PdMemoryLimit pd_limit_lift(void);
void pd_limit_restore(PdMemoryLimit earlier);

/* Keeps so many bytes free under the limit, in place of any earlier reserve. */
void pd_limit_reserve(double bytes);

/* A stated limit that is under so many bytes counts as that many; 0 ends this. */
void pd_limit_at_least(double bytes);
/* For an array that can be of any size: `wanted`, or else this share of the room that is left. */
double pd_limit_grant(double wanted, double share);

/* For arenas. Whether --memory or SLURM gives the limit. */
bool pd_limit_is_stated(void);
/* For arenas. Judges an array that has just been made. */
pardal_code pd_limit_admit(double bytes);
pardal_code pd_fail_for_memory(double bytes);

/* What is kept free for the buffers and code that libraries bring in between two checks, when so
 * many bytes have been taken for data. */
double pd_memory_margin(double taken, int threads);

/* The bytes that this rank can still take, with the margin and the reserve among them. */
double pd_memory_available(const PdNode *node);
/* Whether it is --memory that leaves least. */
bool pd_is_memory_limit_binding(const PdNode *node);
/* Whether it is SLURM's figure. */
bool pd_is_job_memory_binding(const PdNode *node);
/* The memory of a rank, in whole MiB, that would leave it `more` bytes than it has. */
double pd_memory_limit_for(const PdNode *node, double more);

/* Collective. The peak resident size of the largest rank. */
int64_t pd_peak_memory(PdComm *comm);

#endif
