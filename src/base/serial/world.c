#include "base/world.h"

#include <time.h>

PdMpiLibrary pd_world_library(void) {
    return PD_NO_MPI;
}

// NOLINTNEXTLINE(readability-non-const-parameter)
void pd_world_start(int *argc, char ***argv) {
    (void)argc, (void)argv;
}

void pd_world_end(void) {
}

pardal_comm pd_world(void) {
    return NULL;
}

pardal_comm pd_world_self(void) {
    return NULL;
}

int pd_world_rank(void) {
    return 0;
}

int pd_world_size(void) {
    return 1;
}

const char *pd_world_host(void) {
    return "localhost";
}

double pd_world_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void pd_world_broadcast(int root, void *data, size_t bytes) {
    (void)root, (void)data, (void)bytes;
}

int pd_world_least(int value) {
    return value;
}
