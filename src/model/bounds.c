/* Any of the other penalties, with lower <= w <= upper. For single coefficients the prox is theirs,
 * clipped. In a group, clipping one entry changes how much the others shrink. */
#include <float.h>

#include "base/vector.h"
#include "model/sparse_group.h"

static double value(const PdBlocks *blocks, const double *w) {
    for (int64_t j = pd_block_start(blocks->start, 0);
         j < pd_block_start(blocks->start, blocks->count); j++)
        if (w[j] < blocks->lower[j] || w[j] > blocks->upper[j]) return INFINITY;
    return (blocks->start ? pd_sparse_group_value : pd_l1_penalty.value)(blocks, w);
}

static void polar(const PdBlocks *blocks, const double *c, double *out) {
    for (int64_t g = 0; g < blocks->count; g++)
        out[g] = blocks->start                   ? pd_sparse_group_polar(blocks, g, c, 0)
                 : pd_reach(blocks, g, c[g]) > 0 ? fabs(c[g])
                                                 : 0;
}

/* Maximising x'w - weight N(w) - ridge |w|^2 / 2 within the bounds, for one block. The prox and the
 * conjugate are both that. A bound beyond `farthest` counts as none. */
typedef struct {
    const PdBlocks *blocks;
    PdSparseGroup group;
    const double *x;
    double weight, ridge, farthest;
} Box;

static double reach_of(const Box *box, int64_t j) {
    double reach = pd_reach(box->blocks, j, box->x[j]);
    return reach > box->farthest ? INFINITY : reach;
}

/* What the weight on the entries leaves of one that can move. */
static double pull_of(const Box *box, int64_t j) {
    return reach_of(box, j) > 0 ? pd_fmax(fabs(box->x[j]) - box->weight * box->group.on_entries, 0)
                                : 0;
}

/* The part of that which the weight on the length takes, if it shrinks w as a ridge term t would.
 */
static double absorbed(const Box *box, int64_t j, double t) {
    return t > 0 ? fmin(t * reach_of(box, j), pull_of(box, j) / (box->ridge / t + 1)) : 0;
}

static double absorbed_length(const Box *box, double t) {
    double squares = 0;
    for (int64_t j = box->group.first; j < box->group.end; j++)
        squares += pow(absorbed(box, j, t), 2);
    return sqrt(squares);
}

/* The largest t at which the weight on the length suffices; infinite if w is 0. Positive numbers
 * are ordered as their bits are, so bisecting those finds it to the last digit. */
static double find_shrinking(const Box *box) {
    double radius = box->weight * box->group.on_length, squares = 0;
    if (radius == 0) return 0;
    for (int64_t j = box->group.first; j < box->group.end; j++) squares += pow(pull_of(box, j), 2);
    if (sqrt(squares) <= radius) return INFINITY;
    union {
        double real;
        uint64_t bits;
    } low = {box->ridge * radius / (sqrt(squares) - radius)}, high = {DBL_MAX}, middle;
    bool clips = box->ridge == 0;
    for (int64_t j = box->group.first; j < box->group.end && !clips; j++)
        clips = pull_of(box, j) > (box->ridge + low.real) * reach_of(box, j);
    while (clips && high.bits - low.bits > 1) {
        middle.bits = low.bits + (high.bits - low.bits) / 2;
        *(absorbed_length(box, middle.real) <= radius ? &low : &high) = middle;
    }
    return low.real;
}

/* Any split of c between the polar's ball and the rest bounds the conjugate from above, so an
 * inexact root cannot certify falsely. Without a ridge term, a bound that the optimum cannot reach
 * would only make rounding dear, and scaling theta deals with that side instead. */
static PdConjugate conjugate(const PdBlocks *blocks, int64_t g, const double *c, double polar,
                             double most) {
    (void)polar;
    Box box = {blocks, pd_sparse_group(blocks, g), c, blocks->l1[g], blocks->l2[g], DBL_MAX};
    PdConjugate found = {0, 0};
    if (box.ridge == 0) {
        box.farthest =
            fmin(most / (box.weight * (box.group.on_entries + box.group.on_length)), DBL_MAX);
        found.ratio = pd_sparse_group_polar(blocks, g, c, box.farthest) / box.weight;
    }
    double t = find_shrinking(&box);
    for (int64_t j = box.group.first; j < box.group.end && isfinite(t); j++) {
        double rest = pull_of(&box, j) - absorbed(&box, j, t), w = reach_of(&box, j);
        if (box.ridge > 0) w = fmin(w, rest / box.ridge);
        if (isfinite(w)) found.cost += w * (rest - box.ridge * w / 2);
    }
    return found;
}

static void prox(const PdBlocks *blocks, double step, const double *base, const double *offset,
                 double *w) {
    if (!blocks->start) {
        pd_l1_penalty.prox(blocks, step, base, offset, w);
        for (int64_t j = 0; j < blocks->count; j++) w[j] = pd_within_bounds(blocks, j, w[j]);
        return;
    }
    for (int64_t g = 0; g < blocks->count; g++) {
        Box box = {
            blocks, pd_sparse_group(blocks, g), w, step * blocks->l1[g], 1 + step * blocks->l2[g],
            DBL_MAX};
        for (int64_t j = box.group.first; j < box.group.end; j++) w[j] = base[j] + offset[j];
        double t = find_shrinking(&box);
        for (int64_t j = box.group.first; j < box.group.end; j++)
            w[j] = pd_within_bounds(blocks, j, copysign(pull_of(&box, j), w[j]) / (box.ridge + t));
    }
}

/* Each entry at a bound adds its size times the force with which it presses on the bound. */
static double pressure(const PdBlocks *blocks, int64_t g, double step, const double *base,
                       PdProxPoint at) {
    PdSparseGroup group = pd_sparse_group(blocks, g);
    double weight = step * blocks->l1[g], squares = 0, held = 0, sum = 0;
    for (int64_t j = group.first; j < group.end; j++) {
        double size = fabs(at.w[j]);
        squares += size * size;
        if (size == 0 || size < pd_reach(blocks, j, at.w[j])) continue;
        held += size * size;
        sum += size * (fabs(base[j] + at.offset[j]) - weight * group.on_entries);
    }
    if (held == 0) return 0;
    return sum - held * (1 + step * blocks->l2[g] + weight * group.on_length / sqrt(squares));
}

static double potential_change(const PdBlocks *blocks, double step, const double *base,
                               PdProxPoint from, PdProxPoint to) {
    double change = pd_unbounded_potential_change(blocks, step, base, from, to);
    for (int64_t g = 0; g < blocks->count; g++)
        if (blocks->start || from.w[g] != 0 || to.w[g] != 0)
            change += pressure(blocks, g, step, base, to) - pressure(blocks, g, step, base, from);
    return change;
}

const PdPenalty pd_bounded_penalty = {
    value, polar, conjugate, prox, potential_change, pd_sparse_group_jacobian};
