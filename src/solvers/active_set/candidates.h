/* The candidate active set: a working set's support and the columns that may soon join it, with
 * their Gram matrix, whose rows are dealt among the ranks. It outlasts the set, and only the rows
 * of new columns are computed. A candidate's index is the same on all ranks. */
#ifndef PD_CANDIDATES_H
#define PD_CANDIDATES_H

#include "base/team.h"
#include "solvers/set.h"
#include "store/gram_rows.h"

typedef struct {
    PdArena arena;
    int count, capacity;
    int64_t *id;
    int64_t *column; /* of the set; -1 if a new set lacks it */

    /* The Gram matrix under `row_scale`. A row is NULL but on the rank that holds it. */
    int known; /* so many rows and columns have been computed */
    double **rows, *diagonal, *row_scale;
    double *gram;       /* this rank's rows, in the order of their indices */
    int *holder, *held; /* each row's rank, and each rank's count */
    int room;           /* for so many on this rank */
    /* While they are few `host` holds all rows, since messages would cost more than the work that
     * they share. They are then spread over a team. The `fits` of a batch have different hosts, and
     * different teams. */
    int host, fits;
    PdTeam team;
    bool is_spread;
    bool lacks_gram; /* no rank holds a row */

    double *values; /* room for two per candidate, and PD_SPARE_VALUES more */
    int *new_index; /* after pd_candidates_keep, where each went; -1 if it left */

    int64_t set_version;
    bool *is_candidate; /* per column of the set */
} PdCandidates;

/* What follows a solution in the values. There is none if it took no solves. */
enum { PD_CODE, PD_SOLVES, PD_ETA, PD_SPARE_VALUES };
static inline double *pd_figures_of(const PdCandidates *self) {
    return self->values + 2 * (int64_t)self->count;
}

static inline bool pd_is_on_host(const PdCandidates *self) {
    return !self->is_spread && !self->lacks_gram;
}

/* The first of the ranks that solve on them. */
static inline int pd_leader_of(const PdCandidates *self) {
    return self->is_spread ? self->team.first : self->host;
}

/* Whether some ranks must be told the solution. */
static inline bool pd_leaves_ranks_out(const PdCandidates *self, const PdComm *comm) {
    return self->is_spread ? self->team.size < comm->size : !self->lacks_gram;
}

enum { PD_CAPACITY_STEP = 16 };

/* The room that so many get, and whether they are then spread. */
int64_t pd_candidates_capacity(int64_t count);
bool pd_spreads_candidates(int64_t capacity, int ranks, int fits);

/* So many candidates may always join at once. */
enum { PD_FEWEST_JOINING = 24 };

/* Local. Finds the candidates in a new set. */
pardal_code pd_candidates_follow(PdCandidates *self, const PdFit *fit, const PdSet *set);
/* Local. Keeps those for which `values` is positive, in their order. */
void pd_candidates_keep(PdCandidates *self);
/* Local. Makes room for so many. If they have a team by now, that spreads them, and no row is known
 * any more. */
pardal_code pd_candidates_grow(PdCandidates *self, const PdComm *comm, int64_t capacity);
/* Local. Adds these columns of the set, with no rows of the Gram matrix yet. */
void pd_candidates_add(PdCandidates *self, const PdComm *comm, const PdSet *set,
                       const int64_t *columns, int64_t count);

static inline PdGramMatrix pd_gram_of(const PdCandidates *self, const PdFit *fit,
                                      const PdSet *set) {
    return (PdGramMatrix){&fit->space,     &set->part.columns, self->column,  self->count,
                          self->row_scale, self->rows,         self->diagonal};
}

/* Local. Between one value per column of the set, and one per candidate. */
void pd_candidates_gather(const PdCandidates *self, const double *by_column, double *by_index);
void pd_candidates_scatter(const PdCandidates *self, const double *by_index, double *by_column);

void pd_candidates_free(PdCandidates *self);

#endif
