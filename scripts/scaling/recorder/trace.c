/* Writes the trace to SCALING_TRACES/RANK, from MPI_Init to MPI_Finalize. It sends no message. */
#include "trace.h"

#include <dlfcn.h>
#include <execinfo.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { FRAMES = 16, SITES = 4093 };

static FILE *trace;
static int nesting = 1;                  /* the launch counts as being inside MPI */
static int64_t worked, written, left_at; /* nanoseconds of this thread's CPU time */

static _Noreturn void give_up(const char *problem, const char *subject) {
    fprintf(stderr, "The virtual clock %s %s.\n", problem, subject);
    PMPI_Abort(MPI_COMM_WORLD, 1);
    abort();
}

void refuse_call(const char *call) {
    give_up("needs a wrapper in scripts/scaling/recorder, since it does not model", call);
}

static int64_t thread_nanoseconds(void) {
    struct timespec spent;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &spent);
    return spent.tv_sec * INT64_C(1000000000) + spent.tv_nsec;
}

void enter_mpi(void) {
    if (++nesting == 1) worked += thread_nanoseconds() - left_at;
}

int leave_mpi(int code) {
    if (nesting-- == 1) left_at = thread_nanoseconds();
    return code;
}

/* The number of the present call stack. A stack that takes another's number is defined anew. */
static int call_site(void) {
    static void *known[SITES][FRAMES];
    void *frames[FRAMES] = {0};
    int depth = backtrace(frames, FRAMES);
    uint64_t hash = 0;
    for (int k = 0; k < depth; k++) hash = hash * 1000003 + (uintptr_t)frames[k];
    int site = (int)(hash % SITES);
    if (memcmp(known[site], frames, sizeof frames) == 0) return site;
    memcpy(known[site], frames, sizeof frames);

    Dl_info recorder, place;
    dladdr(known, &recorder);
    fprintf(trace, "site %d ", site);
    for (int k = 0; k < depth; k++)
        if (dladdr(frames[k], &place) && place.dli_fbase != recorder.dli_fbase)
            fprintf(trace, "%s+%td\t", place.dli_fname,
                    (char *)frames[k] - (char *)place.dli_fbase);
    fputc('\n', trace);
    return site;
}

void trace_event(Event event) {
    if (nesting > 1 || !trace) return;
    int site = call_site();
    fprintf(trace, "%s %" PRId64 " %d %" PRId64 " %" PRId64 " %" PRId64 " %d %d\n", event.call,
            worked - written, site, event.comm, event.bytes, event.request, event.peer, event.tag);
    written = worked;
}

void trace_communicator(int64_t handle, MPI_Comm members) {
    if (nesting > 1 || !trace || members == MPI_COMM_NULL) return;
    MPI_Group group, world;
    int size = 0;
    PMPI_Comm_size(members, &size);
    PMPI_Comm_group(members, &group);
    PMPI_Comm_group(MPI_COMM_WORLD, &world);
    fprintf(trace, "communicator %" PRId64, handle);
    for (int rank = 0; rank < size; rank++) {
        int in_world = 0;
        PMPI_Group_translate_ranks(group, 1, &rank, world, &in_world);
        fprintf(trace, " %d", in_world);
    }
    fputc('\n', trace);
    PMPI_Group_free(&group);
    PMPI_Group_free(&world);
}

static int open_trace(int code) {
    const char *folder = getenv("SCALING_TRACES");
    if (!folder) give_up("needs a folder in", "SCALING_TRACES");
    char path[PATH_MAX];
    int rank = 0;
    PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
    snprintf(path, sizeof path, "%s/%d", folder, rank);
    trace = fopen(path, "w");
    if (!trace) give_up("cannot create", path);
    trace_communicator(HANDLE(MPI_COMM_WORLD), MPI_COMM_WORLD);
    trace_communicator(HANDLE(MPI_COMM_SELF), MPI_COMM_SELF);
    return leave_mpi(code);
}

int MPI_Init(int *argc, char ***argv) {
    return open_trace(PMPI_Init(argc, argv));
}

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided) {
    return open_trace(PMPI_Init_thread(argc, argv, required, provided));
}

int MPI_Finalize(void) {
    enter_mpi();
    trace_event((Event){.call = "Finalize"});
    if (ferror(trace) || fclose(trace)) give_up("cannot write to", getenv("SCALING_TRACES"));
    trace = NULL;
    return PMPI_Finalize();
}

/* Ranks take turns on a core, so wall time would bring on checkpoints that a cluster never writes.
 */
double MPI_Wtime(void) {
    enter_mpi();
    leave_mpi(0);
    return 1e-9 * (double)worked;
}
