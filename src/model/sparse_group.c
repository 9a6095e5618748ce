/* N(w) = t |w|_1 / sqrt(size) + (1 - t) |w|_2. The prox is the soft threshold ST, and then the
 * group's shrinking. */
#include "model/sparse_group.h"

#include "base/vector.h"

double pd_sparse_group_value(const PdBlocks *blocks, const double *w) {
    double total = 0;
    for (int64_t g = 0; g < blocks->count; g++) {
        PdSparseGroup group = pd_sparse_group(blocks, g);
        double sum = 0, squares = 0;
        for (int64_t j = group.first; j < group.end; j++) sum += fabs(w[j]), squares += w[j] * w[j];
        if (sum == 0) continue;
        total += blocks->l1[g] * (group.on_entries * sum + group.on_length * sqrt(squares)) +
                 blocks->l2[g] * squares / 2;
    }
    return total;
}

/* The root of |ST(c, on_entries x)| = on_length x. The difference is convex and falls, so Newton's
 * method rises to the root from below, and stops there. */
double pd_sparse_group_polar(const PdBlocks *blocks, int64_t g, const double *c,
                             double least_reach) {
    PdSparseGroup group = pd_sparse_group(blocks, g);
    double largest = 0;
    for (int64_t j = group.first; j < group.end; j++)
        if (pd_reach(blocks, j, c[j]) > least_reach) largest = pd_fmax(largest, fabs(c[j]));
    double x = largest / (group.on_entries + group.on_length);
    for (double before = 0; x > before && group.on_length > 0;) {
        double sum = 0, squares = 0;
        for (int64_t j = group.first; j < group.end; j++) {
            double left = fabs(c[j]) - group.on_entries * x;
            if (left > 0 && pd_reach(blocks, j, c[j]) > least_reach)
                sum += left, squares += left * left;
        }
        before = x;
        if (squares == 0) break;
        double length = sqrt(squares);
        x += pd_fmax(length - group.on_length * x, 0) /
             (group.on_entries * sum / length + group.on_length);
    }
    return x;
}

static void polar(const PdBlocks *blocks, const double *c, double *out) {
    for (int64_t g = 0; g < blocks->count; g++) out[g] = pd_sparse_group_polar(blocks, g, c, 0);
}

/* With a ridge term it is the squared distance to the polar's ball, over 2 l2. */
static PdConjugate conjugate(const PdBlocks *blocks, int64_t g, const double *c, double polar,
                             double most) {
    if (blocks->l2[g] == 0) return pd_isotropic_conjugate(blocks, g, c, polar, most);
    PdSparseGroup group = pd_sparse_group(blocks, g);
    double squares = 0;
    for (int64_t j = group.first; j < group.end; j++)
        squares += pow(pd_fmax(fabs(c[j]) - blocks->l1[g] * group.on_entries, 0), 2);
    double distance = pd_fmax(sqrt(squares) - blocks->l1[g] * group.on_length, 0);
    return (PdConjugate){distance * distance / (2 * blocks->l2[g]), 0};
}

static double soft_threshold(double base, double offset, double threshold) {
    return pd_fmax((base - threshold) + offset, 0) - pd_fmax(-((base + threshold) + offset), 0);
}

static void prox(const PdBlocks *blocks, double step, const double *base, const double *offset,
                 double *w) {
    for (int64_t g = 0; g < blocks->count; g++) {
        PdSparseGroup group = pd_sparse_group(blocks, g);
        double weight = step * blocks->l1[g], squared = 0, moved_squared = 0, growth = 0;
        for (int64_t j = group.first; j < group.end; j++) {
            double at_base = soft_threshold(base[j], 0, weight * group.on_entries);
            w[j] = soft_threshold(base[j], offset[j], weight * group.on_entries);
            squared += at_base * at_base;
            moved_squared += w[j] * w[j];
            growth += (at_base + w[j]) * (at_base * w[j] > 0 ? offset[j] : w[j] - at_base);
        }
        if (moved_squared == 0) continue;
        double before = sqrt(squared), after = sqrt(moved_squared),
               kept = (before - weight * group.on_length) + growth / (before + after);
        pd_scale(group.end - group.first, pd_fmax(kept, 0) / (after * (1 + step * blocks->l2[g])),
                 w + group.first);
    }
}

/* On the entries that move, the prox inverts w -> (ridge + shrinking) w, where shrinking is the
 * weight on the length over |w|. */
void pd_sparse_group_jacobian(const PdBlocks *blocks, double step, const double *w,
                              double *diagonal, double *rank_one) {
    for (int64_t g = 0; g < blocks->count; g++) {
        PdSparseGroup group = pd_sparse_group(blocks, g);
        double weight = step * blocks->l1[g], ridge = 1 + step * blocks->l2[g], moving = 0,
               held = 0;
        for (int64_t j = group.first; j < group.end; j++) {
            bool moves = w[j] != 0 ? fabs(w[j]) < pd_reach(blocks, j, w[j])
                                   : weight * group.on_entries == 0 && pd_reach(blocks, j, 1) > 0 &&
                                         pd_reach(blocks, j, -1) > 0;
            diagonal[j] = moves;
            *(moves ? &moving : &held) += w[j] * w[j];
        }
        double squared = moving + held, shrinking = weight * group.on_length > 0
                                                        ? weight * group.on_length / sqrt(squared)
                                                        : 0;
        pd_scale(group.end - group.first, 1 / (ridge + shrinking), diagonal + group.first);
        rank_one[g] = moving > 0 && shrinking > 0
                          ? shrinking / ((ridge + shrinking) * (ridge * squared + shrinking * held))
                          : 0;
    }
}

const PdPenalty pd_sparse_group_penalty = {
    pd_sparse_group_value,   polar, conjugate, prox, pd_unbounded_potential_change,
    pd_sparse_group_jacobian};
