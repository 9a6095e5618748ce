/* Fails the library's allocations or HDF5 calls, one at a time. */
#ifndef INJECT_H
#define INJECT_H

#include <stdbool.h>

typedef struct {
    bool hdf5;          /* which kind of call counts */
    long countdown;     /* the call that takes it from 1 to 0 fails */
    const char *failed; /* that call's name */
    long live_blocks;
} Injector;

extern Injector injector;

#endif
