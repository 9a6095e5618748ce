/* The multinomial loss, row by row. The class of row i is y[i], and entry k of a vector's row lies
 * at k m + i. All local. */
#ifndef PD_AUDITED_CLASSES_H
#define PD_AUDITED_CLASSES_H

#include <stdint.h>

typedef struct {
    int64_t m, classes;
    const double *y, *s;
} PdAuditedClasses;

/* Also sets minus the gradient, unless `theta` is NULL. */
double pd_audited_classes_loss(PdAuditedClasses rows, const double *z, double *theta);
/* The entropy of y - scale theta / s, for a theta in the domain. */
double pd_audited_classes_dual(PdAuditedClasses rows, const double *theta, double scale);
/* Makes y - theta / s a row of probabilities. */
void pd_audited_classes_clip(PdAuditedClasses rows, double *theta);

#endif
