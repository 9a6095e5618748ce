/* The error of each claim on the held-out rows. */
#include <stdlib.h>
#include <string.h>

#include "verify/audit.h"

/* Scores this close, beside the largest, may have been ranked either way. */
static const double doubtful_order = 1e-10;

typedef struct {
    double score, weight;
    bool positive;
} Row;

static int by_score(const void *left, const void *right) {
    double a = ((const Row *)left)->score, b = ((const Row *)right)->score;
    return (a > b) - (a < b);
}

/* The share of pairs in which the negative row scores at least `margin` more than the positive. */
static double share_misranked(const Row *rows, int count, double margin) {
    double above = 0, negatives = 0, positives = 0, pairs = 0;
    for (int k = count - 1, next = count - 1; k >= 0; k--) {
        for (; next >= 0 && rows[next].score >= rows[k].score + margin; next--)
            above += rows[next].positive ? 0 : rows[next].weight;
        *(rows[k].positive ? &positives : &negatives) += rows[k].weight;
        if (rows[k].positive) pairs += rows[k].weight * above;
    }
    return pairs / positives / negatives;
}

static void rank_rows(const PdAuditedModel *held_out, Row *rows, PdClaim *claim) {
    int count = 0;
    double largest = 1;
    for (int i = 0; i < held_out->m; i++) {
        if (held_out->s[i] == 0) continue;
        rows[count] = (Row){claim->z[i] + held_out->o[i], held_out->s[i], held_out->y[i] > 0};
        largest = fmax(largest, fabs(rows[count++].score));
    }
    qsort(rows, (size_t)count, sizeof *rows, by_score);
    claim->least_error = share_misranked(rows, count, doubtful_order * largest);
    claim->most_error = share_misranked(rows, count, -doubtful_order * largest);
}

static double largest_score(const PdAuditedModel *held_out, const double *z) {
    double largest = 1;
    for (int64_t i = 0, m = held_out->m; i < m * held_out->outputs; i++)
        if (held_out->s[i % m] > 0) largest = fmax(largest, fabs(z[i] + held_out->o[i % m]));
    return largest;
}

/* The share of the rows in which another class scores at least `margin` more than the right one. */
static double share_wrong(const PdAuditedModel *held_out, const double *z, double margin) {
    double wrong = 0;
    for (int64_t i = 0, m = held_out->m; i < m; i++) {
        double y = held_out->y[i],
               lead = held_out->outputs == 1 ? -y * (z[i] + held_out->o[i]) : -INFINITY;
        for (int64_t k = 0; k < held_out->outputs && held_out->outputs > 1; k++)
            if (k != (int64_t)y) lead = fmax(lead, z[k * m + i] - z[(int64_t)y * m + i]);
        wrong += lead >= margin ? held_out->s[i] : 0;
    }
    return wrong / held_out->weight;
}

static void judge_claim(const PdAuditedModel *held_out, const char *metric, Row *rows,
                        PdClaim *claim) {
    double margin = doubtful_order * largest_score(held_out, claim->z);
    if (strcmp(metric, "auc") == 0) {
        rank_rows(held_out, rows, claim);
    } else if (strcmp(metric, "accuracy") == 0) {
        claim->least_error = share_wrong(held_out, claim->z, margin);
        claim->most_error = share_wrong(held_out, claim->z, -margin);
    } else if (strcmp(metric, "concordance") == 0 && held_out->times) {
        claim->least_error = pd_audited_discordance(held_out->times, claim->z, margin);
        claim->most_error = pd_audited_discordance(held_out->times, claim->z, -margin);
    } else {
        claim->least_error = claim->most_error =
            2 * pd_audited_loss(held_out, claim->z) / held_out->weight;
    }
}

/* The deviance leaves out the classes that no training row has. `weights` has room for m. */
static PdAuditedModel held_out_rows(const PdAudit *audit, double *weights, bool *is_trained) {
    const PdAuditedModel *model = &audit->model;
    bool leaves_out = model->loss == PD_AUDITED_MULTINOMIAL && strcmp(audit->metric, "error") == 0;
    PdAuditedModel held_out = *model;
    held_out.s = weights, held_out.times = model->held_out_times, held_out.weight = 0;
    for (int i = 0; i < model->m && leaves_out; i++)
        is_trained[(int)model->y[i]] |= model->s[i] > 0;
    for (int i = 0; i < model->m; i++)
        held_out.weight += weights[i] =
            leaves_out && !is_trained[(int)model->y[i]] ? 0 : model->held_out[i];
    return held_out;
}

pardal_code pd_audit_validation(PdAudit *audit) {
    PdArena arena = {0};
    int m = audit->problem->comm.rank == 0 ? audit->model.m : 0;
    Row *rows = pd_allocate(&arena, m, sizeof *rows);
    double *weights = pd_allocate_reals(&arena, m);
    bool *is_trained = pd_allocate(&arena, audit->model.outputs, sizeof *is_trained);
    pardal_code code = arena.code;
    if (!code && m > 0) {
        PdAuditedModel held_out = held_out_rows(audit, weights, is_trained);
        for (PdClaim *claim = audit->claims; claim < audit->claims + audit->count; claim++)
            judge_claim(&held_out, audit->metric, rows, claim);
    }
    pd_arena_free(&arena);
    return pd_agree(&audit->problem->comm, code);
}
