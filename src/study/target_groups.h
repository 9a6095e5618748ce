/* Which targets can share a sweep. They cannot where A itself differs between them: where its gaps
 * are filled with the means over other rows. */
#ifndef PD_TARGET_GROUPS_H
#define PD_TARGET_GROUPS_H

#include "base/options.h"
#include "problem/problem.h"

typedef struct {
    int64_t group;
    uint64_t rows; /* a checksum of those that it has a value for */
    int64_t target;
} PdGroupedTarget;

/* Collective, once the problem's samples are settled. Lists all targets, group after group; those
 * of the same rows stand together. */
pardal_code pd_group_targets(PdProblem *problem, const PdOptions *options, PdArena *arena,
                             PdGroupedTarget **members);

static inline bool pd_have_same_rows(const PdGroupedTarget *members, int64_t count) {
    return members[0].rows == members[count - 1].rows;
}

/* Collective. The view whose A the group's sweeps read. Close it whatever this returns. */
pardal_code pd_view_group(PdProblem *view, PdProblem *problem, const PdOptions *options,
                          const PdGroupedTarget *members, int64_t count);

#endif
