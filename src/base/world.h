/* All the ranks that were launched, for a program with a main function: the command and the tests.
 * It needs nothing else of the library, so the command links a copy of its own. */
#ifndef PD_WORLD_H
#define PD_WORLD_H

#include <stddef.h>

#include "pardal.h"

typedef enum { PD_NO_MPI, PD_OPEN_MPI, PD_OTHER_MPI } PdMpiLibrary;
PdMpiLibrary pd_world_library(void);

/* All that follows is called between these two. */
void pd_world_start(int *argc, char ***argv);
void pd_world_end(void);

pardal_comm pd_world(void);
pardal_comm pd_world_self(void);
int pd_world_rank(void);
int pd_world_size(void);
const char *pd_world_host(void);
/* In seconds. */
double pd_world_clock(void);

/* Collective. */
void pd_world_broadcast(int root, void *data, size_t bytes);
int pd_world_least(int value);

#endif
