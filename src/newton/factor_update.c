#include "newton/factor_update.h"

#include "base/lapack.h"
#include "base/vector.h"

enum { REFLECTOR_BLOCK = 16 };
/* LAPACK works along whole rows, a page for each entry. Panels this wide stay in the caches. */
enum { REMOVAL_PANEL = 8 * REFLECTOR_BLOCK };

int pd_factor_most_removals(int capacity) {
    return capacity / 4;
}

int64_t pd_factor_work_size(int capacity) {
    return (int64_t)capacity * (pd_factor_most_removals(capacity) + 2 * REFLECTOR_BLOCK);
}

/* Closes up one column, whose removed rows go to `spill`. `gaps` lists those rows. */
static void close_up(const double *from, int length, const int *gaps, int removed, double *to,
                     double *spill) {
    for (int k = 0, start = 0; k <= removed && start < length; k++) {
        int end = k < removed && gaps[k] < length ? gaps[k] : length;
        memcpy(to + start - k, from + start, (size_t)(end - start) * sizeof *to);
        if (end < length) spill[k] = from[end];
        start = end + 1;
    }
}

static void fold_in(double *triangle, int ld, int order, double *spill, int rows,
                    double *reflectors, double *scratch) {
    int zero = 0, stride = REFLECTOR_BLOCK, info = 0;
    for (int done = 0; done < order; done += REMOVAL_PANEL) {
        int width = (int)pd_min(REMOVAL_PANEL, order - done),
            block = (int)pd_min(REFLECTOR_BLOCK, width);
        double *panel = triangle + (int64_t)done * ld, *below = spill + (int64_t)done * rows;
        if (done > 0)
            dtpmqrt_("L", "T", &rows, &width, &done, &zero, &stride, spill, &rows, reflectors,
                     &stride, panel, &ld, below, &rows, scratch, &info, 1, 1);
        dtpqrt_(&rows, &width, &zero, &block, panel + done, &ld, below, &rows,
                reflectors + (int64_t)done * stride, &stride, scratch, &info);
    }
}

/* Without the removed columns, U is a triangle plus the removed rows; a QR step folds those in. */
void pd_factor_remove(double *u, int ld, int order, const bool *kept, double *work) {
    int removed = 0;
    for (int j = 0; j < order; j++) removed += !kept[j];
    if (removed == 0) return;
    double *reflectors = work, *scratch = work + (int64_t)REFLECTOR_BLOCK * order;
    double *spill = scratch + (int64_t)REFLECTOR_BLOCK * order;
    int *gaps = (int *)scratch, first = 0;
    while (kept[first]) first++;
    for (int j = first, k = 0; j < order; j++)
        if (!kept[j]) gaps[k++] = j;

    int tail = order - removed - first;
    if (tail == 0) return;
    pd_zero((int64_t)removed * tail, spill);
    for (int64_t j = first, to = first; j < order; j++) {
        if (!kept[j]) continue;
        close_up(u + j * ld, (int)j + 1, gaps, removed, u + to * ld,
                 spill + (to - first) * removed);
        to++;
    }
    fold_in(u + (int64_t)first * ld + first, ld, tail, spill, removed, reflectors, scratch);
}

bool pd_factor_append(double *u, int ld, int order, int added) {
    if (added == 0) return true;
    double *above = u + (int64_t)order * ld, *corner = above + order;
    if (order > 0) {
        /* dtrsm first repacks the whole triangle, which a few columns do not repay. */
        if (added > 2)
            dtrsm_("L", "U", "T", "N", &order, &added, &(double){1}, u, &ld, above, &ld, 1, 1, 1,
                   1);
        else
            for (int64_t j = 0; j < added; j++)
                dtrsv_("U", "T", "N", &order, u, &ld, above + j * ld, &(int){1}, 1, 1, 1);
        pd_syrk("T", added, order, -1, above, ld, corner, ld);
    }
    return pd_potrf(added, corner, ld) == 0;
}
