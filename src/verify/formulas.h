/* The problem and its dual, row by row:
 *     P(w, c) = sum s_i l(b_i, z_i + o_i) + the penalty,
 *     D(theta) = sum s_i l*(b_i, theta_i / s_i) - o'theta - what A' theta costs beyond its limits,
 * with z = A w + C g + c for covariates C. A vector has m values for each output in turn. The
 * multinomial and the Cox loss have files of their own. All local. */
#ifndef PD_FORMULAS_H
#define PD_FORMULAS_H

#include "base/arena.h"
#include "verify/penalties.h"
#include "verify/survival.h"

#include <stdbool.h>

typedef enum {
    PD_AUDITED_SQUARED,
    PD_AUDITED_LOGISTIC,
    PD_AUDITED_POISSON,
    PD_AUDITED_MULTINOMIAL,
    PD_AUDITED_COX
} PdAuditedLoss;

typedef struct {
    PdAuditedLoss loss;
    int m, outputs, rows_in_use;
    double *s, *held_out; /* the weights of the training rows, and of the others */
    double *o;            /* the user's offset, unless it is taken out of y */
    double *y; /* b less `offset`; for the logistic loss, +-1. 0 in a row that is not in use */
    double weight, *offset; /* the second for each output */
    bool intercept, standardize;
    bool joins_outputs; /* in the penalty */
    /* Of the Cox loss: for the training rows, and for the others. */
    const PdSurvival *survival;
    bool by_efron;
    const PdAuditedTimes *times, *held_out_times;
    PdAuditedPenalty penalty;
} PdAuditedModel;

pardal_code pd_audited_loss_named(const char *name, PdAuditedLoss *loss);
/* Sets the rows of a model whose other fields are set. All but b may be NULL. */
pardal_code pd_audited_rows(PdAuditedModel *model, PdArena *arena, const double *b,
                            const double *weights, const double *user_offset,
                            const double *validation);

/* z is measured from the offset. */
double pd_audited_loss(const PdAuditedModel *model, const double *z);
/* Errors of a share e in the data leave a loss of about e^2 times this. */
double pd_audited_size(const PdAuditedModel *model);
/* theta = minus the loss's gradient */
void pd_audited_residual(const PdAuditedModel *model, const double *z, double *theta);
/* The loss's part of D(scale theta), for theta in its domain and scale in [0, 1]; not for Cox. */
double pd_audited_dual(const PdAuditedModel *model, const double *theta, double scale);
/* Moves each entry to the nearest in the domain. */
void pd_audited_clip(const PdAuditedModel *model, double *theta);
/* The loss's second derivative in each row, where its residual is theta; or a stand-in for it,
 * which all outputs share. */
void pd_audited_curvature(const PdAuditedModel *model, const double *theta, double *curvature);
/* The length of theta that goes with a column's length under the sample weights. */
double pd_audited_length(const PdAuditedModel *model, const double *theta);

#endif
