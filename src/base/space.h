/* The row space: which rows of a vector of length m this rank holds. Either all ranks hold all
 * rows, or each holds its own run of them. A vector has one value for each of those rows and each
 * output, output after output. Collective unless marked. */
#ifndef PD_SPACE_H
#define PD_SPACE_H

#include "base/arena.h"
#include "base/stop.h"

/* Sums that wait to share one message. */
typedef struct PdPendingSums PdPendingSums;
/* A longer sum would gain nothing from company: its bytes cost more than its latency. */
enum { PD_MOST_WAITING = 40 << 10 };

typedef struct {
    PdComm *parts;  /* the ranks among which the rows are split */
    PdComm *copies; /* the ranks that hold the same rows; a working set's columns are split so */
    PdPendingSums *pending;
    int m, first, rows, outputs;
} PdSpace;

/* All local. The spaces of many fits may share their pending sums. */
PdSpace pd_whole_space(PdComm *comm, int m, int outputs);
PdSpace pd_split_space(PdComm *comm, int m, int outputs, PdPendingSums *pending);
PdPendingSums *pd_pending_sums_allocate(PdArena *arena);
/* Where the run of `rank` starts. It starts a cache line of float64, and a byte of genotypes. */
int pd_first_row(int m, int rank, int ranks);

static inline int64_t pd_length(const PdSpace *space) {
    return (int64_t)space->rows * space->outputs;
}

/* Turns sums over this rank's rows into sums over all rows, the same to the bit on every rank. */
void pd_row_sums(const PdSpace *space, double *sums, int count);
double pd_row_dot(const PdSpace *space, const double *x, const double *y);
bool pd_any_row(const PdSpace *space, bool value);
/* Sums over the parts, as soon as pd_finish_sums is called, together with all that wait then. */
void pd_sum_later(const PdSpace *space, double *sums, int64_t count);
void pd_finish_sums(const PdSpace *space);
/* The same, with a vote as in pd_must_stop in that message. The rows must be split. */
bool pd_finish_with_vote(const PdSpace *space, PdStop *stop);

/* Ranks may round an exponential differently. This gives all copies of a vector the same bits. */
void pd_unify(const PdSpace *space, double *vector);

/* Local. Between a vector, and this rank's rows of one with all m. */
void pd_take_rows(const PdSpace *space, const double *whole, double *vector);
void pd_put_rows(const PdSpace *space, const double *vector, double *whole);

/* Fills in the other ranks' rows of `count` adjacent vectors with all m. */
void pd_gather_rows(const PdSpace *space, double *wholes, int count);

/* The same with room, and half the bytes. */
typedef struct {
    const PdSpace *space;
    int most;    /* vectors at once */
    int *counts; /* four for each rank */
    double *message;
} PdRowGather;
/* Local. */
void pd_row_gather_grow(PdRowGather *gather, PdArena *arena, const PdSpace *space, int count);
double pd_row_gather_bytes(double m, double count, int ranks);
void pd_gather_many_rows(const PdRowGather *gather, double *wholes, int count);

#endif
