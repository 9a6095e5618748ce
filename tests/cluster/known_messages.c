/* Calls of known cost for the virtual clock's test, on 3 ranks. With an argument, a
 * call that the clock does not model. */
#include <mpi.h>

int main(int argc, char **argv) {
    static double in[300], out[300];
    int rank = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (argc > 1) MPI_Iprobe(0, 0, MPI_COMM_WORLD, &(int){0}, MPI_STATUS_IGNORE);

    MPI_Reduce_scatter(in, out, (int[]){10, 20, 30}, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);

    /* Each rank sends 0, 1 and 2 values to ranks 0, 1 and 2. */
    int starts[] = {0, 10, 20};
    MPI_Alltoallv(in, (int[]){0, 1, 2}, starts, MPI_DOUBLE, out, (int[]){rank, rank, rank}, starts,
                  MPI_DOUBLE, MPI_COMM_WORLD);

    MPI_File file;
    MPI_File_open(MPI_COMM_WORLD, "ranks", MPI_MODE_CREATE | MPI_MODE_WRONLY, MPI_INFO_NULL, &file);
    MPI_File_write_at_all(file, rank, &"abc"[rank], 1, MPI_CHAR, MPI_STATUS_IGNORE);
    MPI_File_close(&file);

    /* Ranks 2 and 0 are a team, in that order. */
    MPI_Comm team;
    MPI_Request request;
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, -rank, &team);
    MPI_Iallreduce(in, out, 100, MPI_DOUBLE, MPI_SUM, team, &request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    if (rank == 2) MPI_Send(in, 5, MPI_DOUBLE, 1, 7, team);
    if (rank == 0)
        MPI_Recv(out, 300, MPI_DOUBLE, MPI_ANY_SOURCE, MPI_ANY_TAG, team, MPI_STATUS_IGNORE);
    return MPI_Finalize();
}
