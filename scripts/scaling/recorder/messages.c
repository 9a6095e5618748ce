/* Point-to-point messages, and the calls that complete requests. */
#include "trace.h"

#include <stdlib.h>

static void trace_message(const char *call, MPI_Comm comm, int64_t bytes, int64_t request, int peer,
                          int tag) {
    trace_event(
        (Event){call, HANDLE(comm), bytes, request, peer == MPI_PROC_NULL ? -1 : peer, tag});
}

/* Defines a send and its non-blocking twin, which are both traced as `mode`. */
#define SEND(name, twin, mode)                                                                     \
    int MPI_##name(const void *values, int count, MPI_Datatype type, int to, int tag,              \
                   MPI_Comm comm) {                                                                \
        enter_mpi();                                                                               \
        trace_message(#mode, comm, bytes_of(count, type), 0, to, tag);                             \
        return leave_mpi(PMPI_##name(values, count, type, to, tag, comm));                         \
    }                                                                                              \
    int MPI_##twin(const void *values, int count, MPI_Datatype type, int to, int tag,              \
                   MPI_Comm comm, MPI_Request *request) {                                          \
        enter_mpi();                                                                               \
        int code = PMPI_##twin(values, count, type, to, tag, comm, request);                       \
        trace_message(#mode, comm, bytes_of(count, type), HANDLE(*request), to, tag);              \
        return leave_mpi(code);                                                                    \
    }

SEND(Send, Isend, Send)
SEND(Rsend, Irsend, Send)
SEND(Ssend, Issend, Ssend)

/* The status says which message a wildcard matched. */
int MPI_Recv(void *values, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
             MPI_Status *status) {
    enter_mpi();
    MPI_Status own;
    if (status == MPI_STATUS_IGNORE) status = &own;
    int code = PMPI_Recv(values, count, type, from, tag, comm, status);
    trace_message("Recv", comm, 0, 0, status->MPI_SOURCE, status->MPI_TAG);
    return leave_mpi(code);
}

int MPI_Irecv(void *values, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
              MPI_Request *request) {
    if (from == MPI_ANY_SOURCE || tag == MPI_ANY_TAG) refuse_call("MPI_Irecv with a wildcard");
    enter_mpi();
    int code = PMPI_Irecv(values, count, type, from, tag, comm, request);
    trace_message("Recv", comm, 0, HANDLE(*request), from, tag);
    return leave_mpi(code);
}

int MPI_Sendrecv(const void *in, int in_count, MPI_Datatype in_type, int to, int in_tag, void *out,
                 int out_count, MPI_Datatype out_type, int from, int out_tag, MPI_Comm comm,
                 MPI_Status *status) {
    MPI_Request sending;
    int code = MPI_Isend(in, in_count, in_type, to, in_tag, comm, &sending);
    if (!code) code = MPI_Recv(out, out_count, out_type, from, out_tag, comm, status);
    return code ? code : MPI_Wait(&sending, MPI_STATUS_IGNORE);
}

/* Defines a call that may complete some of `count` requests, which it then sets to null. */
#define COMPLETION(name, parameters, arguments, count)                                             \
    int MPI_##name(BARE parameters) {                                                              \
        enter_mpi();                                                                               \
        MPI_Request *before = copy_of(count, requests);                                            \
        int code = PMPI_##name(BARE arguments);                                                    \
        for (int k = 0; k < (count); k++)                                                          \
            if (requests[k] != before[k])                                                          \
                trace_event((Event){.call = "Wait", .request = HANDLE(before[k])});                \
        free(before);                                                                              \
        return leave_mpi(code);                                                                    \
    }

static MPI_Request *copy_of(int count, const MPI_Request *requests) {
    MPI_Request *copy = calloc((size_t)count + 1, sizeof(MPI_Request));
    if (!copy) abort();
    for (int k = 0; k < count; k++) copy[k] = requests[k];
    return copy;
}

/* clang-format off */
COMPLETION(Wait, (MPI_Request *requests, MPI_Status *status), (requests, status), 1)
COMPLETION(Test, (MPI_Request *requests, int *done, MPI_Status *status),
           (requests, done, status), 1)
COMPLETION(Waitall, (int count, MPI_Request *requests, MPI_Status *statuses),
           (count, requests, statuses), count)
COMPLETION(Testall, (int count, MPI_Request *requests, int *done, MPI_Status *statuses),
           (count, requests, done, statuses), count)
COMPLETION(Waitany, (int count, MPI_Request *requests, int *which, MPI_Status *status),
           (count, requests, which, status), count)
/* clang-format on */
