/* A Newton system, gathered on a few ranks. With few columns, an iteration of CG on all ranks would
 * be mostly waiting. Rank r sends its active columns to member r mod `size` of the team, which
 * keeps them for as long as the candidates last. */
#ifndef PD_TEAM_SYSTEM_H
#define PD_TEAM_SYSTEM_H

#include "linalg/back_end.h"

typedef struct {
    int size; /* 0 without a team */
    PdComm comm;
    PdNewtonSystem system; /* a member's; its candidates are those of all its clients */

    int64_t candidates_version, version;
    int64_t rank_one_room;
    PdArena arena, pool_arena; /* the second outlasts the candidates */
    char *pool, *passing;      /* the entries of candidates, and of rank-one columns */
    size_t pool_room, pool_used;
    PdColumns candidates;
    bool *has_moved;
    int64_t *first_candidate; /* of each client; the member itself is the first */
    struct PdTeamList *list;
    PdRequest *requests;
    double *weight;
    int64_t *candidate, *stands_for;
} PdTeamSystem;

/* Local, and the same on all ranks. The share of the columns that the busiest member has. */
double pd_team_share(const PdComm *comm, int size);
/* The same. What gathering one system costs; infinite if the copies would take too much memory. */
double pd_team_cost(const PdNewtonSystem *system, int size);

/* Collective. Gives `system` to the first `size` ranks. False, with no team left, if memory or
 * communicators are short; that is no error. */
bool pd_team_gather(PdTeamSystem *team, const PdNewtonSystem *system, int size);
/* Local. */
void pd_team_free(PdTeamSystem *team);

#endif
