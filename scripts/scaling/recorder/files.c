/* MPI-IO. An open file is traced as a communicator. Copying to and from the page cache is the
 * rank's own work, so independent reads and writes need no wrapper. */
#include "trace.h"

static int leave_collective(const char *call, int64_t file, int code) {
    trace_event((Event){.call = call, .comm = file});
    return leave_mpi(code);
}

int MPI_File_open(MPI_Comm comm, const char *name, int mode, MPI_Info info, MPI_File *file) {
    enter_mpi();
    int code = PMPI_File_open(comm, name, mode, info, file);
    if (code == MPI_SUCCESS) trace_communicator(HANDLE(*file), comm);
    return leave_collective("File_open", HANDLE(comm), code);
}

int MPI_File_close(MPI_File *file) {
    enter_mpi();
    int64_t handle = HANDLE(*file);
    return leave_collective("File_close", handle, PMPI_File_close(file));
}

#define ON_FILE(name, parameters, arguments)                                                       \
    int MPI_##name(BARE parameters) {                                                              \
        enter_mpi();                                                                               \
        return leave_collective(#name, HANDLE(file), PMPI_##name(BARE arguments));                 \
    }

/* In a collective transfer, copying cannot be told from spinning. So each rank moves its own part
 * by the independent call, on its own time, and the replay adds a barrier. */
#define TRANSFER(name, parameters, arguments)                                                      \
    int MPI_##name##_all(BARE parameters) {                                                        \
        int code = PMPI_##name(BARE arguments);                                                    \
        enter_mpi();                                                                               \
        return leave_collective(#name "_all", HANDLE(file), code);                                 \
    }

/* clang-format off */
ON_FILE(File_sync, (MPI_File file), (file))
ON_FILE(File_set_size, (MPI_File file, MPI_Offset size), (file, size))
ON_FILE(File_set_atomicity, (MPI_File file, int atomic), (file, atomic))
ON_FILE(File_set_view,
        (MPI_File file, MPI_Offset start, MPI_Datatype item, MPI_Datatype layout,
         const char *encoding, MPI_Info info),
        (file, start, item, layout, encoding, info))

TRANSFER(File_read_at,
         (MPI_File file, MPI_Offset at, void *values, int count, MPI_Datatype type,
          MPI_Status *status),
         (file, at, values, count, type, status))
TRANSFER(File_write_at,
         (MPI_File file, MPI_Offset at, const void *values, int count, MPI_Datatype type,
          MPI_Status *status),
         (file, at, values, count, type, status))
/* clang-format on */
