/* A rank's trace: its MPI calls, and the CPU time between them. replay.py describes the format. */
#ifndef TRACE_H
#define TRACE_H

#include <mpi.h>
#include <stdint.h>

/* A handle is a pointer in one MPI and an int in another. */
#define HANDLE(handle) ((int64_t)(intptr_t)(handle))

/* Takes the brackets off a list that a macro was given. */
#define BARE(...) __VA_ARGS__

typedef struct {
    const char *call;
    int64_t comm, bytes;
    int64_t request; /* 0 for a call that blocks */
    int peer, tag;
} Event;

/* CPU time between these two is not the rank's work: a rank that waits in MPI spins. They nest,
 * and only the outermost call is written. leave_mpi returns `code`. */
void enter_mpi(void);
int leave_mpi(int code);

void trace_event(Event event);

/* From now on, `handle` stands for a new communicator with the ranks of `members`. */
void trace_communicator(int64_t handle, MPI_Comm members);

_Noreturn void refuse_call(const char *call);

static inline int64_t bytes_of(int64_t count, MPI_Datatype type) {
    MPI_Count size = 0;
    if (count > 0) PMPI_Type_size_x(type, &size);
    return count * size;
}

#endif
