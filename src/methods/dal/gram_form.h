/* DAL in the coordinates of w, for a support smaller than the number of rows. Its subproblem needs
 * only the Gram matrix of a few columns, so one outer iteration can afford a huge eta and settle
 * the whole active set. The rows are visited once in an outer iteration, for the true gradient. */
#ifndef PD_GRAM_FORM_H
#define PD_GRAM_FORM_H

#include "methods/dal/descent.h"
#include "methods/dal/gram_shelf.h"
#include "methods/dal/pivoting.h"

/* What lasts from one set to the next. */
typedef struct PdGramForm {
    PdCore core;
    PdPivoting pivoting;
    double eta;    /* relative to the Gram matrix's diagonal */
    double sigma;  /* the loss's curvature now, over that in the Gram matrix */
    double regret; /* what an old curvature has cost in extra iterations */
    bool has_gram;
    int failures;
    PdGramShelf *shelf; /* shared with other targets; or NULL */

    /* At w = 0, for the set of this version: the residual's products, and its length. */
    int64_t origin_version;
    double *origin_products, origin_length;
} PdGramForm;

/* Local. The most that it takes on each of `ranks`, for a support of this size. */
double pd_gram_form_bytes(double support, int ranks);

/* Local, and the same on all ranks. Whether it is likely to be the faster form for the task. */
bool pd_gram_form_suits(const PdIterate *it);

/* Collective. Sets `finished` unless the other form should go on from where this one ended. */
pardal_code pd_gram_form_run(PdIterate *it, PdDescent *descent, bool *finished);

/* Collective, while the rows lag. Gives the iterate its excess, unless rounding could blur it. */
pardal_code pd_gram_form_bound(PdIterate *it);

void pd_gram_form_free(PdGramForm *form);

#endif
