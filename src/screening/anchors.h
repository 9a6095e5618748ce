/* Along a path, a fit's dual candidates lie close to the span of a few of them, its anchors. A
 * sweep bounds only the products with those. If theta = sum of c anchor + e, a centred column has
 *
 *     |a . theta - sum of c (a . anchor)| <= |a| |e|,
 *
 * which widens the other intervals. The norms have the rows' weights if the fit is standardised. */
#ifndef PD_ANCHORS_H
#define PD_ANCHORS_H

#include "screening/dual_candidate.h"
#include "store/screen.h"

/* A fit with more dual candidates has several runs of them. */
enum { PD_LONGEST_RUN = 16 };

typedef struct {
    int first, count; /* of the run that it is in */
    bool is_anchor;
    double factor[PD_LONGEST_RUN]; /* of each anchor in the run; else 0 */
    double rest;                   /* bounds a . e, if a has a deviation of 1 */
    const double *unit;            /* per local column: 1 / its deviation */
} PdMixture;

typedef struct {
    int count;  /* 0 if every product is bounded directly */
    int *index; /* of each anchor among the dual candidates, ascending */
    int mixture_count;
    PdMixture *mixtures; /* of each dual candidate */
    double *products;
    /* For fits that have no units of their own. Those of all rows are found when they are first
     * wanted. */
    double *unit, largest_deviation;
} PdAnchors;

/* Local. A failure is left in the arena. */
void pd_anchors_grow(PdAnchors *self, PdArena *arena, int dual_candidates);
/* Collective. A pass over a copy saves too little to pay for reading A once more. */
pardal_code pd_find_shared_units(PdAnchors *self, PdArena *arena, const PdScreen *screen,
                                 const PdDualCandidate *dual_candidates, int count);
/* Collective. */
void pd_choose_anchors(PdAnchors *self, const PdDualCandidate *dual_candidates, int count);
/* Local. Turns the anchors' intervals for these columns, which stand in the first rows of the two
 * tables, into those of all dual candidates. */
void pd_mix_intervals(const PdAnchors *self, PdRun columns, double *estimate, double *radius,
                      int64_t stride);

#endif
