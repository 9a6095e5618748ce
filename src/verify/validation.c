/* The error of each claim on the held-out rows. */
#include <stdlib.h>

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

pardal_code pd_audit_validation(PdAudit *audit) {
    PdAuditedModel held_out = audit->model;
    held_out.s = audit->model.held_out;
    double weight = 0;
    for (int i = 0; i < held_out.m; i++) weight += held_out.s[i];
    PdArena arena = {0};
    Row *rows = audit->by_auc ? pd_allocate(&arena, held_out.m, sizeof *rows) : NULL;
    for (PdClaim *claim = audit->claims; claim < audit->claims + audit->count && !arena.code;
         claim++) {
        if (!rows)
            claim->least_error = claim->most_error =
                2 * pd_audited_loss(&held_out, claim->z) / weight;
        else if (audit->problem->comm.rank == 0)
            rank_rows(&held_out, rows, claim);
    }
    pardal_code code = pd_agree(&audit->problem->comm, arena.code);
    pd_arena_free(&arena);
    return code;
}
