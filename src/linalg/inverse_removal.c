/* Givens rotations of the rows gather each column that leaves into its own row, which then goes
 * with it. That row is carried down unscaled, so one column's rotations all follow from the running
 * sum of its squares. Every rank finds them, and applies them to its own columns. */
#include <math.h>

#include "base/vector.h"
#include "linalg/inverse_factor.h"

/* A tile of so many rows and columns stays in the first-level cache. */
enum { HEIGHT = 32, TILE_WIDTH = 96, LEAVING = PD_MOST_LEAVING };
_Static_assert((4 * HEIGHT + LEAVING) * LEAVING <= PD_REMOVAL_WORK, "the scratch must fit");

typedef struct {
    const PdLeavingColumns *leaving;
    const PdBorder *border;
    int first, height; /* the rows in hand */
    int begun;         /* the leaving columns that have entries in them */
    double squares[LEAVING];
    double *entries, *carried; /* of the leaving columns: LEAVING for each row, and each column */

    PdRotation *rotations; /* HEIGHT for each column */
} Removal;

static void fetch_leaving(Removal *self) {
    const PdLeavingColumns *leaving = self->leaving;
    while (self->begun < leaving->count && leaving->place[self->begun] < self->first + self->height)
        self->begun++;
    for (int64_t i = 0, row = self->first; i < self->height; i++, row++) {
        double *to = self->entries + i * LEAVING;
        const double *from = self->border->entries + row * pd_border_stride(self->border);
        if (row < leaving->bordered)
            for (int g = 0; g < self->begun; g++) to[g] = from[leaving->column[g]];
        else
            pd_copy(self->begun, self->border->rest + (row - leaving->bordered) * LEAVING, to);
        pd_zero(pd_whole_strips(self->begun) - self->begun, to + self->begun);
    }
}

static int first_row(const Removal *self, int g) {
    return (int)pd_max(0, self->leaving->place[g] - self->first);
}

/* The column's own row is only taken up, which leaves it 0. */
static void find_rotations(Removal *self, const PdEngine *engine, int64_t g) {
    int first = first_row(self, (int)g), count = self->height - first;
    double *entries = self->entries + (int64_t)first * LEAVING, squares[HEIGHT + 1],
           inverse[HEIGHT + 1];
    PdRotation *rotations = self->rotations + g * HEIGHT;
    squares[0] = self->squares[g];
    for (int64_t i = 0; i < count; i++) {
        rotations[i].carry = entries[i * LEAVING + g];
        squares[i + 1] = squares[i] + rotations[i].carry * rotations[i].carry;
    }
    self->squares[g] = squares[count];
    for (int i = 0; i <= count; i++) inverse[i] = 1 / sqrt(squares[i]);
    if (squares[0] == 0) inverse[0] = 0;
    for (int i = 0; i < count; i++) {
        double both = inverse[i] * inverse[i + 1];
        rotations[i].keep = squares[i] * both, rotations[i].mix = -rotations[i].carry * both;
    }
    int64_t later = (g + 1) / PD_STRIP * PD_STRIP;
    pd_rotate_rows(engine, rotations, count, entries + later, LEAVING,
                   pd_whole_strips(self->begun) - later, self->carried + g * LEAVING + later);
}

static void rotate_own(const Removal *self, const PdInverseFactor *factor, int64_t width) {
    double products = (double)(width * self->height * self->begun);
    factor->engine->flops += 5 * products;
    int threads = pd_threads_for(factor->engine, products / 4);
#pragma omp parallel for schedule(static) num_threads(threads) if (threads > 1)
    for (int64_t j = 0; j < width; j += TILE_WIDTH)
        for (int64_t g = 0; g < self->begun; g++) {
            int first = first_row(self, (int)g);
            pd_rotate_rows(factor->engine, self->rotations + g * HEIGHT, self->height - first,
                           factor->entries + (self->first + first) * factor->stride + j,
                           factor->stride, pd_min(TILE_WIDTH, width - j),
                           self->border->carried + g * factor->stride + j);
        }
}

/* Copies a row up, without the columns at these `gaps`. What it overwrites was no wider. */
static void close_up_row(const double *from, double *to, int width, const int *gaps, int count) {
    int next = 0, g = 0;
    for (; g < count && gaps[g] < width; next = gaps[g++] + 1)
        pd_copy(gaps[g] - next, from + next, to + next - g);
    pd_copy(width - next, from + next, to + next - g);
    pd_zero(g, to + width - g);
}

static void close_up_lists(PdInverseFactor *self, const PdLeavingColumns *leaving) {
    int order = 0, own = 0;
    for (int i = 0, k = 0, g = 0; i < self->order; i++) {
        bool is_own = k < self->own && self->place[k] == i,
             leaves = g < leaving->count && leaving->place[g] == i;
        k += is_own, g += leaves;
        if (leaves) continue;
        if (is_own) self->place[own++] = order;
        self->index[order++] = self->index[i];
    }
    self->order = order, self->own = own;
}

void pd_inverse_remove(PdInverseFactor *self, const PdBorder *border,
                       const PdLeavingColumns *leaving) {
    Removal removal = {.leaving = leaving, .entries = border->work, .border = border};
    removal.carried = removal.entries + (int64_t)HEIGHT * LEAVING;
    removal.rotations = (PdRotation *)(removal.carried + (int64_t)LEAVING * LEAVING);
    pd_zero((int64_t)leaving->count * LEAVING, removal.carried);
    pd_zero(leaving->count * self->stride, border->carried);
    int gaps[LEAVING], gap_count = 0, width = 0, gone = 0;
    for (int k = 0, g = 0; k < self->own; k++) {
        while (g < leaving->count && leaving->place[g] < self->place[k]) g++;
        if (g < leaving->count && leaving->place[g] == self->place[k]) gaps[gap_count++] = k;
    }
    for (removal.first = leaving->place[0]; removal.first < self->order; removal.first += HEIGHT) {
        int end = (int)pd_min(self->order, removal.first + HEIGHT);
        removal.height = end - removal.first;
        while (width < self->own && self->place[width] < end) width++;
        fetch_leaving(&removal);
        for (int g = 0; g < removal.begun; g++) find_rotations(&removal, self->engine, g);
        rotate_own(&removal, self, pd_whole_strips(width));
        for (int64_t i = removal.first; i < end; i++)
            if (gone < leaving->count && leaving->place[gone] == i)
                gone++;
            else
                close_up_row(self->entries + i * self->stride,
                             self->entries + (i - gone) * self->stride, width, gaps, gap_count);
    }
    close_up_lists(self, leaving);
}
