/* What the active-set solver keeps of a fit from one working set to the next. */
#ifndef PD_ACTIVE_SET_STATE_H
#define PD_ACTIVE_SET_STATE_H

#include "solvers/active_set/gram_cache.h"
#include "solvers/active_set/spread_pivoting.h"

enum { PD_MOST_CUTS = 4 };

/* What no fit keeps between its turns, so that all share it. */
typedef struct {
    PdArena arena;
    int64_t columns_of_a;
    PdQuadratic model;
    PdGramRows products;
    PdSpreadPivoting spread;
    struct {
        int count; /* of the teams into which the ranks are cut; 0 for a free place */
        PdComm own;
    } cuts[PD_MOST_CUTS];
} PdActiveScratch;

typedef struct PdActiveSet {
    PdActiveScratch *scratch;
    PdCandidates candidates;
    PdPivoting pivoting;     /* on their host, */
    PdInverseFactor inverse; /* until they are spread */
    double factor_eta, factor_lambda;
    PdGramCache *cache;     /* shared with other targets; or NULL */
    double eta;             /* relative to the Gram matrix's diagonal */
    double sigma;           /* the loss's curvature now, over that in the Gram matrix */
    double regret;          /* what an old curvature has cost in extra iterations */
    int failures;           /* the tasks that it gave up far from their goal */
    bool has_outgrown_gram; /* its Gram matrix did not fit, and it does without one for good */
} PdActiveSet;

#endif
