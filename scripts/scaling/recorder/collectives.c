/* Collectives, and the calls that make communicators. An event's bytes are the length of the vector
 * for a broadcast, reduction or scan, and otherwise what this rank must send to or get from others.
 */
#include "trace.h"

/* Defines a collective on `comm`, and its non-blocking twin. */
#define COLLECTIVE(name, twin, parameters, arguments, size)                                        \
    int MPI_##name(BARE parameters) {                                                              \
        enter_mpi();                                                                               \
        int code = PMPI_##name(BARE arguments);                                                    \
        trace_event((Event){.call = #name, .comm = HANDLE(comm), .bytes = (size)});                \
        return leave_mpi(code);                                                                    \
    }                                                                                              \
    int MPI_##twin(BARE parameters, MPI_Request *request) {                                        \
        enter_mpi();                                                                               \
        int code = PMPI_##twin(BARE arguments, request);                                           \
        trace_event((Event){                                                                       \
            .call = #name, .comm = HANDLE(comm), .bytes = (size), .request = HANDLE(*request)});   \
        return leave_mpi(code);                                                                    \
    }

static int rank_in(MPI_Comm comm) {
    int rank = 0;
    PMPI_Comm_rank(comm, &rank);
    return rank;
}

static int size_of(MPI_Comm comm) {
    int size = 0;
    PMPI_Comm_size(comm, &size);
    return size;
}

static int64_t equal_parts(int count, MPI_Datatype type, MPI_Comm comm) {
    return (size_of(comm) - 1) * bytes_of(count, type);
}

static int64_t others_parts(const int *counts, MPI_Datatype type, MPI_Comm comm) {
    int64_t count = -counts[rank_in(comm)];
    for (int rank = size_of(comm) - 1; rank >= 0; rank--) count += counts[rank];
    return bytes_of(count, type);
}

static int64_t larger(int64_t a, int64_t b) {
    return a > b ? a : b;
}

/* clang-format off */
COLLECTIVE(Barrier, Ibarrier, (MPI_Comm comm), (comm), 0)

COLLECTIVE(Bcast, Ibcast,
           (void *values, int count, MPI_Datatype type, int root, MPI_Comm comm),
           (values, count, type, root, comm), bytes_of(count, type))

COLLECTIVE(Reduce, Ireduce,
           (const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, int root,
            MPI_Comm comm),
           (in, out, count, type, op, root, comm), bytes_of(count, type))

#define REDUCTION(name, twin, size)                                                                \
    COLLECTIVE(name, twin,                                                                         \
               (const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm),\
               (in, out, count, type, op, comm), size)

REDUCTION(Allreduce, Iallreduce, bytes_of(count, type))
REDUCTION(Scan, Iscan, bytes_of(count, type))
REDUCTION(Exscan, Iexscan, bytes_of(count, type))
REDUCTION(Reduce_scatter_block, Ireduce_scatter_block, equal_parts(count, type, comm))

COLLECTIVE(Reduce_scatter, Ireduce_scatter,
           (const void *in, void *out, const int *counts, MPI_Datatype type, MPI_Op op,
            MPI_Comm comm),
           (in, out, counts, type, op, comm), others_parts(counts, type, comm))

/* One side of an exchange, in equal parts or in parts of their own sizes. */
#define EQUAL(side) void *(side), int side##_count, MPI_Datatype side##_type
#define EQUAL_ARGUMENTS(side) side, side##_count, side##_type
#define VARIED(side) \
    void *(side), const int *side##_counts, const int *side##_starts, MPI_Datatype side##_type
#define VARIED_ARGUMENTS(side) side, side##_counts, side##_starts, side##_type

COLLECTIVE(Gather, Igather, (const EQUAL(in), EQUAL(out), int root, MPI_Comm comm),
           (EQUAL_ARGUMENTS(in), EQUAL_ARGUMENTS(out), root, comm),
           rank_in(comm) == root ? equal_parts(out_count, out_type, comm) : 0)

COLLECTIVE(Gatherv, Igatherv, (const EQUAL(in), VARIED(out), int root, MPI_Comm comm),
           (EQUAL_ARGUMENTS(in), VARIED_ARGUMENTS(out), root, comm),
           rank_in(comm) == root ? others_parts(out_counts, out_type, comm) : 0)

COLLECTIVE(Scatter, Iscatter, (const EQUAL(in), EQUAL(out), int root, MPI_Comm comm),
           (EQUAL_ARGUMENTS(in), EQUAL_ARGUMENTS(out), root, comm),
           rank_in(comm) == root ? equal_parts(in_count, in_type, comm) : 0)

COLLECTIVE(Scatterv, Iscatterv, (const VARIED(in), EQUAL(out), int root, MPI_Comm comm),
           (VARIED_ARGUMENTS(in), EQUAL_ARGUMENTS(out), root, comm),
           rank_in(comm) == root ? others_parts(in_counts, in_type, comm) : 0)

COLLECTIVE(Allgather, Iallgather, (const EQUAL(in), EQUAL(out), MPI_Comm comm),
           (EQUAL_ARGUMENTS(in), EQUAL_ARGUMENTS(out), comm),
           equal_parts(out_count, out_type, comm))

COLLECTIVE(Allgatherv, Iallgatherv, (const EQUAL(in), VARIED(out), MPI_Comm comm),
           (EQUAL_ARGUMENTS(in), VARIED_ARGUMENTS(out), comm),
           others_parts(out_counts, out_type, comm))

COLLECTIVE(Alltoall, Ialltoall, (const EQUAL(in), EQUAL(out), MPI_Comm comm),
           (EQUAL_ARGUMENTS(in), EQUAL_ARGUMENTS(out), comm),
           equal_parts(out_count, out_type, comm))

COLLECTIVE(Alltoallv, Ialltoallv, (const VARIED(in), VARIED(out), MPI_Comm comm),
           (VARIED_ARGUMENTS(in), VARIED_ARGUMENTS(out), comm),
           larger(in == MPI_IN_PLACE ? 0 : others_parts(in_counts, in_type, comm),
                  others_parts(out_counts, out_type, comm)))

/* Defines a call that makes the communicator `made`, by a collective among the ranks of `among`. */
#define CONSTRUCTOR(name, parameters, arguments, among)                                            \
    int MPI_##name(MPI_Comm parent, BARE parameters) {                                             \
        enter_mpi();                                                                               \
        int code = PMPI_##name(parent, BARE arguments);                                            \
        if (code == MPI_SUCCESS) {                                                                 \
            trace_communicator(HANDLE(*made), *made);                                              \
            if ((among) != MPI_COMM_NULL)                                                          \
                trace_event((Event){.call = #name, .comm = HANDLE(among)});                        \
        }                                                                                          \
        return leave_mpi(code);                                                                    \
    }

CONSTRUCTOR(Comm_dup, (MPI_Comm *made), (made), parent)
CONSTRUCTOR(Comm_create, (MPI_Group group, MPI_Comm *made), (group, made), parent)
CONSTRUCTOR(Comm_create_group, (MPI_Group group, int tag, MPI_Comm *made), (group, tag, made), *made)
CONSTRUCTOR(Comm_split, (int colour, int key, MPI_Comm *made), (colour, key, made), parent)
CONSTRUCTOR(Comm_split_type, (int type, int key, MPI_Info info, MPI_Comm *made),
            (type, key, info, made), parent)
/* clang-format on */
