#include "verify/penalties.h"

#include <float.h>
#include <math.h>
#include <stdbool.h>

/* Halving the ratio of two float64 so often leaves them equal. */
enum { HALVINGS = 70 };

/* The penalty a |u|_1 + b |u|_2 + r |u|^2 / 2. */
typedef struct {
    PdAuditedSide *sides;
    int64_t size;
    double a, b, r;
} Block;

static Block weigh(const PdAuditedPenalty *penalty, double weight, int64_t size) {
    return (Block){.size = size,
                   .a = weight * penalty->rho * penalty->tau / sqrt((double)size),
                   .b = weight * penalty->rho * (1 - penalty->tau),
                   .r = weight * (1 - penalty->rho)};
}

double pd_audited_penalty(const PdAuditedPenalty *penalty, int64_t size, double sum,
                          double squares) {
    Block block = weigh(penalty, 1, size);
    return block.a * sum + block.b * sqrt(squares) + block.r * squares / 2;
}

double pd_least_limit(const PdAuditedPenalty *penalty, int64_t size) {
    Block block = weigh(penalty, 1, size);
    return block.a + block.b;
}

/* The length of what the threshold x a leaves of the products with more room than `least`. */
static double left_over(const Block *block, double x, double least) {
    double squares = 0;
    for (const PdAuditedSide *side = block->sides; side < block->sides + block->size; side++) {
        double left = side->product - x * block->a;
        if (side->room > least && !(left <= 0)) squares += left * left;
    }
    return isnan(squares) ? INFINITY : sqrt(squares);
}

/* An x, as small as can be, for which those products over x break no constraint. */
static double ratio_of(const Block *block, double least) {
    if (left_over(block, 1, least) <= block->b) return 0;
    double length = left_over(block, 0, least), low = 1, high = length / fmax(block->a, block->b);
    for (int k = 0; k < HALVINGS && block->a > 0 && isfinite(high); k++) {
        double middle = sqrt(low) * sqrt(high);
        *(left_over(block, middle, least) <= middle * block->b ? &high : &low) = middle;
    }
    return high;
}

/* The conjugate is at most the cost of c - v, for any v with |v|_2 <= b. The best v is t u, for the
 * u that attains it, and t is found from the side where v is short enough. */
static double entry_of_v(const Block *block, const PdAuditedSide *side, double t) {
    double left = fmax(side->product - block->a, 0);
    return side->room == 0 ? 0 : fmin(t * side->room, left * (t / (block->r + t)));
}

static bool is_short_enough(const Block *block, double t) {
    double squares = 0;
    for (int64_t j = 0; j < block->size; j++)
        squares += pow(entry_of_v(block, &block->sides[j], t), 2);
    return sqrt(squares) <= block->b;
}

static double cost_of(const Block *block) {
    double t = DBL_MIN, high = DBL_MAX / 2, cost = 0;
    for (int k = 0; k < HALVINGS && block->b > 0; k++) {
        double middle = sqrt(t) * sqrt(high);
        *(is_short_enough(block, middle) ? &t : &high) = middle;
    }
    for (const PdAuditedSide *side = block->sides; side < block->sides + block->size; side++) {
        double rest = side->product - block->a - (block->b > 0 ? entry_of_v(block, side, t) : 0);
        if (rest <= 0 || (block->r == 0 && isinf(side->room))) continue;
        double u = block->r > 0 ? fmin(side->room, rest / block->r) : side->room;
        cost += u * (rest - block->r * u / 2);
    }
    return isnan(cost) ? INFINITY : cost;
}

void pd_add_breach(PdAuditedBreach *total, const PdAuditedPenalty *penalty, double weight,
                   double objective, PdAuditedSide *sides, int64_t size) {
    /* Products are measured in the weight, so that their squares stay in range. */
    double unit = weight > 0 ? weight : 1;
    Block block = weigh(penalty, weight > 0, size);
    block.sides = sides;
    for (int64_t j = 0; j < size; j++) sides[j].product /= unit;
    if (size == 1) block.a += block.b, block.b = 0;
    double ratio = ratio_of(&block, 0);
    if (ratio == 0) return;
    total->largest_ratio = fmax(total->largest_ratio, ratio);
    /* Dropping a bound keeps the dual a lower bound. One that the optimum cannot reach is dropped,
     * as it would only put a high price on rounding. */
    for (int64_t j = 0; j < size && block.r == 0; j++)
        if (sides[j].room * weight * (block.a + block.b) > objective) sides[j].room = INFINITY;
    if (block.r == 0) total->hard_ratio = fmax(total->hard_ratio, ratio_of(&block, DBL_MAX));
    total->cost += unit * cost_of(&block);
}
