/* Without some of its rows, L is a triangle plus their columns, which are spilled. Householder
 * reflections from the right fold those into the triangle, one panel's columns after another. */
#include "base/lapack.h"
#include "base/vector.h"
#include "linalg/factor.h"

enum { PANEL = PD_FACTOR_PANEL, REFLECTOR_BLOCK = 16 };

/* Lists up to a panel's worth of the rows to go, the last ones, and returns how many. */
static int find_gaps(PdFactor *self, const bool *kept) {
    int count = 0, first = self->order;
    while (first > 0 && count < PANEL) count += !kept[--first];
    for (int k = first, g = 0; g < count; k++)
        if (!kept[k]) self->gaps[g++] = k;
    for (int j = 0, g = 0; j < self->panel_count; j++) {
        PdFactorPanel *panel = &self->panels[j];
        panel->first_gap = g;
        while (g < count && self->gaps[g] < panel->first + panel->height) g++;
        panel->end_gap = g;
    }
    return count;
}

static int gap_count(const PdFactorPanel *panel) {
    return panel->end_gap - panel->first_gap;
}

/* Items [first, end), of `size` bytes and from `items`, close up over those of the gaps. */
static void close_up(void *items, size_t size, int first, int end, const int *gaps, int count) {
    for (int g = 0; g < count; g++) {
        char *gap = (char *)items + (size_t)(gaps[g] - first) * size;
        int next = g + 1 < count ? gaps[g + 1] : end;
        memmove(gap - (size_t)g * size, gap + size, (size_t)(next - gaps[g] - 1) * size);
    }
}

static void drop_rows(const PdFactor *self, const PdFactorPanel *own) {
    for (const PdFactorPanel *panel = self->panels; panel <= own && gap_count(own); panel++)
        for (int64_t i = 0; i < panel->height; i++) {
            double *column = pd_factor_block(own, panel - self->panels) + i * PANEL;
            if (panel == own) pd_zero(i, column);
            close_up(column, sizeof(double), own->first, own->first + own->height,
                     self->gaps + own->first_gap, gap_count(own));
        }
}

static void spill_columns(const PdFactor *self, const PdFactorPanel *own) {
    int64_t height = own->height - gap_count(own);
    for (const PdFactorPanel *panel = self->panels; panel <= own; panel++) {
        double *block = pd_factor_block(own, panel - self->panels);
        for (int g = panel->first_gap; g < panel->end_gap; g++)
            pd_copy(height, block + (int64_t)(self->gaps[g] - panel->first) * PANEL,
                    own->spill + g * height);
        close_up(block, PANEL * sizeof(double), panel->first, panel->first + panel->height,
                 self->gaps + panel->first_gap, gap_count(panel));
    }
}

/* The right-hand side is reflected as one more row of L would be. */
static void reflect_forward(double *forward, int count, double *spill, int spilled,
                            const double *vectors, const double *triangles) {
    for (int64_t i = 0; i < count; i++) {
        double move = forward[i];
        for (int64_t g = 0; g < spilled; g++) move += vectors[g * count + i] * spill[g];
        move *= triangles[i * REFLECTOR_BLOCK + i % REFLECTOR_BLOCK];
        forward[i] -= move;
        for (int64_t g = 0; g < spilled; g++) spill[g] -= move * vectors[g * count + i];
    }
}

static void fold_into_panel(PdFactor *self, int j, double *forward_spill) {

    const PdFactorPanel *panel = &self->panels[j];
    int count = panel->height, spilled = panel->end_gap, info = 0,
        step = (int)pd_min(REFLECTOR_BLOCK, count);
    const int ld = PANEL, triangle_ld = REFLECTOR_BLOCK, zero = 0;
    double *triangles = self->corner, *vectors = triangles + (int64_t)REFLECTOR_BLOCK * count;
    pd_copy((int64_t)count * spilled, panel->spill, vectors);
    dtplqt_(&count, &spilled, &zero, &step, pd_factor_block(panel, j), &ld, vectors, &count,
            triangles, &triangle_ld, self->work, &info);
    self->flops += 2.0 * spilled * count * count;
    reflect_forward(self->forward + panel->first, count, forward_spill, spilled, vectors,
                    triangles);
    for (int k = j + 1; k < self->panel_count; k++) {
        const PdFactorPanel *later = &self->panels[k];
        if (later->height == 0) continue;
        dtpmlqt_("R", "T", &later->height, &spilled, &count, &zero, &step, vectors, &count,
                 triangles, &triangle_ld, pd_factor_block(later, j), &ld, later->spill,
                 &later->height, self->work, &info, 1, 1);
        self->flops += 4.0 * spilled * count * later->height;
    }
}

static void remove_gaps(PdFactor *self, int count, bool *kept) {
    double forward_spill[PANEL] = {0};
    for (int j = 0; j < self->panel_count; j++) {
        PdFactorPanel *own = &self->panels[j];
        own->spill = self->cross + (int64_t)own->first * count;
        if (own->end_gap == 0) continue;
        drop_rows(self, own);
        spill_columns(self, own);
    }
    for (int g = 0; g < count; g++) forward_spill[g] = self->forward[self->gaps[g]];
    close_up(self->forward, sizeof(double), 0, self->order, self->gaps, count);
    close_up(self->index, sizeof(int), 0, self->order, self->gaps, count);
    close_up(kept, sizeof(bool), 0, self->order, self->gaps, count);
    self->order -= count;
    for (int j = 0; j < self->panel_count; j++) {
        self->panels[j].first -= self->panels[j].first_gap;
        self->panels[j].height -= gap_count(&self->panels[j]);
    }
    while (self->panel_count > 0 && self->panels[self->panel_count - 1].height == 0)
        self->panel_count--;
    for (int j = 0; j < self->panel_count; j++) {
        const PdFactorPanel *panel = &self->panels[j];
        if (panel->height > 0 && panel->first + panel->height > self->gaps[0])
            fold_into_panel(self, j, forward_spill);
    }
}

void pd_factor_remove(PdFactor *self, bool *kept) {
    for (int count = 0; (count = find_gaps(self, kept)) > 0;) remove_gaps(self, count, kept);
}
