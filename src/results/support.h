/* The columns that are non-zero anywhere in a result, and where they are in a problem. */
#ifndef PD_SUPPORT_H
#define PD_SUPPORT_H

#include "problem/problem.h"

/* In place of a column's index. */
enum { PD_NO_SUCH_NAME = -1, PD_REPEATED_NAME = -2 };

/* How a variant was found, or why it was not. */
typedef enum {
    PD_SWAPPED = 1 << 0, /* the problem counts the other allele */
    PD_FLIPPED = 1 << 1,
    PD_AMBIGUOUS = 1 << 2,
    PD_ELSEWHERE = 1 << 3,
    PD_BY_POSITION = 1 << 4,
    PD_BY_LINE = 1 << 5,
    PD_ABSENT = 1 << 6,
    PD_OTHER_ALLELES = 1 << 7,
    PD_OTHER_ID = 1 << 8,
    PD_REPEATED = 1 << 9,
    PD_RENAMED = 1 << 10, /* found by position, though both have an ID */
    PD_NO_CALLS = 1 << 11
} PdVariantNote;

typedef struct {
    const PdRecord *fit;
    int64_t count;
    const int64_t *columns; /* ascending, as the fit counts them */
    const double *means;    /* NaN unless the fit imputed */
    const char **names;     /* on rank 0; NULL if the result has none */

    int64_t *found; /* as the problem counts them: the same, unless matched by name */
    bool by_name;
    bool by_variant; /* by allele too; then a missing one stands at its mean */
    uint16_t *notes; /* sets of PdVariantNote */
} PdSupport;

/* Collective. Passes over what is damaged, which pd_saved_open refuses. */
pardal_code pd_list_support(PdComm *comm, PdArena *arena, const PdRecord *fit, PdSupport *support);

/* Local. The place of a column in the list; -1 if it is not there. */
int64_t pd_support_place(const PdSupport *support, int64_t column);

/* Collective. Adds to a new fit the support of its whole path and, if asked, the means of those
 * columns, for predict to impute with. */
pardal_code pd_describe_support(PdProblem *problem, bool with_means, PdRecord *fit);

#endif
