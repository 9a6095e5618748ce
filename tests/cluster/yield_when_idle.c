/* MPICH spins while it waits, so with more ranks than cores each message costs a time slice.
 * Preloaded, this does for its UCX device what mpi_yield_when_idle does for Open MPI. */
#include <dlfcn.h>
#include <sched.h>

__attribute__((visibility("default"))) unsigned ucp_worker_progress(void *worker);

unsigned ucp_worker_progress(void *worker) {
    static unsigned (*progress)(void *);
    /* RTLD_NEXT would miss a library that Python has loaded locally. */
    if (!progress)
        *(void **)&progress = dlsym(dlopen("libucp.so.0", RTLD_LAZY), "ucp_worker_progress");
    unsigned events = progress(worker);
    if (events == 0) sched_yield();
    return events;
}
