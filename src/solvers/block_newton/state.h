/* What the parts of the block Newton solver share, and what it keeps of a fit between steps. */
#ifndef PD_BLOCK_NEWTON_STATE_H
#define PD_BLOCK_NEWTON_STATE_H

#include "solvers/active_set/pivoting.h"
#include "solvers/descent.h"
#include "store/gram_rows.h"

/* A block that a step may move. It is its radius times a direction of length 1, and only the radius
 * has limits. A single coefficient with no l1 term is its own radius, whatever its sign. */
typedef struct {
    int64_t id;                /* of its first column */
    int output;                /* its first */
    int64_t entry;             /* its first in w */
    int first, count, cluster; /* its columns among the candidates */
    double l1, l2;             /* at the task's lambda */
    double radius, lower, upper;
    double next;      /* the radius at the end of the step */
    double stiffness; /* the penalty's curvature across the direction */
    double ridge;     /* its curvature in all directions, with the damping */
    double diagonal;  /* the largest in its Gram matrix */
    double sign;      /* of its direction's first entry */
    int heir;         /* the block that it is in the next step, or -1 */
} PdCandidateBlock;

/* Neighbouring blocks, among which the preconditioner is exact. */
typedef struct {
    int first_block, blocks, first, count, output;
    int known;       /* so many columns had their Gram matrix already */
    int64_t gram;    /* where that is among all, on every rank */
    int64_t factors; /* where those are, on the rank that has them */
    int free;        /* the radii that are between their limits; -1 until they are factored */
} PdCluster;

/* An array that only grows. */
typedef struct {
    void *at;
    int64_t capacity;
} PdRoom;

typedef struct {
    PdRoom block_room, cluster_room, gram_room;
    PdCandidateBlock *blocks; /* by output and ID */
    PdCluster *clusters;
    double *gram;
    int block_count, cluster_count, column_count;
} PdClustering;

/* A large cluster's factor outlasts the step. Its indices count from that block. */
typedef struct {
    PdPivoting pivoting;
    int first_block;
} PdClusterFactor;

typedef struct PdBlockNewton {
    PdArena arena;
    int host; /* the rank for its first cluster */
    bool by_rows, has_grown;
    PdClustering now, before;
    PdRoom column_room, index_room, vector_room, factor_room;

    double *row_scale; /* of the Gram matrices: the root of some earlier curvature */
    double spent;      /* by conjugate gradients, since then */
    PdGramRows products;
    PdQuadratic radial;
    PdClusterFactor *factors; /* for each output; small clusters take turns with the first */
    int factor_count;

    double damping;
    double
        forecast[2]; /* of a step's iterations: with many clusters, and with one for each output */
    double lipschitz;
} PdBlockNewton;

/* One Newton step. Its vectors have `width` entries for each candidate column: a row of all outputs
 * if the penalty joins those. Otherwise a column is a candidate for each output apart. */
typedef struct {
    PdIterate *it;
    PdBlockNewton *self;
    PdTrial *trial;    /* its vectors are scratch until the step is known */
    double *curvature; /* the loss's diagonal, in the row space */
    int width;
    bool is_direct;
    double product_cost; /* the same on all ranks */
    PdColumns columns;
    int64_t length;
    double *direction; /* of each block */
    double *step;
    double *slope; /* minus the model's gradient there, without the stiffness */
    double *residual, *search, *product, *message, *spare;
    int64_t *order; /* room for three per column */
} PdNewtonStep;

/* Local. NULL after a failure, which pd_agree_on_growth then reports. */
void *pd_enlarge(PdBlockNewton *self, PdRoom *room, int64_t count, size_t size);
pardal_code pd_agree_on_growth(const PdNewtonStep *step);

static inline int64_t pd_entries_of(const PdNewtonStep *step, const PdCandidateBlock *block) {
    return (int64_t)block->count * step->width;
}

static inline int64_t pd_offset_of(const PdNewtonStep *step, const PdCandidateBlock *block) {
    return (int64_t)block->first * step->width;
}

static inline bool pd_is_at_limit(const PdCandidateBlock *block) {
    return block->next == block->lower || block->next == block->upper;
}

/* In blocks.c. Chooses the candidates and their clusters, and sets the directions and the slope. */
pardal_code pd_choose_blocks(PdNewtonStep *step);
/* In cluster_gram.c. Then gives the clusters their Gram matrices, and the blocks their curvature.
 */
pardal_code pd_find_cluster_grams(PdNewtonStep *step);

/* In clusters.c, where each cluster is one rank's work. */
/* Local. Says where their factors go, and returns the most room that a rank needs. */
int64_t pd_place_factors(const PdNewtonStep *step);
/* Local. Gives the factors the new places of their blocks, once those have their curvature. */
void pd_carry_factors(const PdNewtonStep *step, const int64_t *earlier);
/* Leaves in the message the change of the step that minimises the model in each cluster by itself,
 * and sets the radii. It is not `solved` if rounding made a matrix indefinite. */
pardal_code pd_solve_clusters(PdNewtonStep *step, bool is_first, bool *solved);
/* The same for the residual, while the radii at their limits stay there. */
void pd_precondition_clusters(PdNewtonStep *step);

/* In newton_step.c. Sets `w_next`, unless it is not `solved`. */
pardal_code pd_find_newton_step(PdNewtonStep *step, double *w_next, bool *solved);

/* In proximal_gradient.c. Moves the iterate, and leaves its gradient to be found. The first two
 * have room for w, and the last for z. */
void pd_take_gradient_steps(PdIterate *it, PdTrial *trial, double *ahead, double *gradient,
                            double *z_ahead);

#endif
