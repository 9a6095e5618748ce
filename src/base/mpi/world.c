#include "base/world.h"

PdMpiLibrary pd_world_library(void) {
#ifdef OPEN_MPI
    return PD_OPEN_MPI;
#else
    return PD_OTHER_MPI;
#endif
}

void pd_world_start(int *argc, char ***argv) {
    MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &(int){0});
}

void pd_world_end(void) {
    MPI_Finalize();
}

pardal_comm pd_world(void) {
    return MPI_COMM_WORLD;
}

pardal_comm pd_world_self(void) {
    return MPI_COMM_SELF;
}

int pd_world_rank(void) {
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
}

int pd_world_size(void) {
    int ranks = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    return ranks;
}

const char *pd_world_host(void) {
    static char host[MPI_MAX_PROCESSOR_NAME];
    MPI_Get_processor_name(host, &(int){0});
    return host;
}

double pd_world_clock(void) {
    return MPI_Wtime();
}

void pd_world_broadcast(int root, void *data, size_t bytes) {
    MPI_Bcast(data, (int)bytes, MPI_BYTE, root, MPI_COMM_WORLD);
}

int pd_world_least(int value) {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
    return value;
}
