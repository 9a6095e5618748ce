#include "linalg/factor.h"

#include "base/lapack.h"
#include "base/vector.h"

enum { PANEL = PD_FACTOR_PANEL, SIDES = PANEL + 1 };

/* Removals leave gaps in the panels. With more panels than this, the factor is made anew. */
static int most_panels(int order) {
    return (order + order / 2) / PANEL + 4;
}

void pd_factor_reserve(PdFactor *self, int capacity) {
    PdArena *arena = &self->arena;

    self->capacity = capacity;
    self->index = pd_reallocate(arena, self->index, self->order, capacity, sizeof(int));
    self->panels = pd_reallocate(arena, self->panels, self->panels_allocated, most_panels(capacity),
                                 sizeof *self->panels);
    self->forward = pd_reallocate(arena, self->forward, 0, capacity, sizeof(double));
    self->cross = pd_grow(arena, self->cross, (int64_t)capacity * SIDES, sizeof(double));
    if (self->corner) return;
    self->corner = pd_allocate_reals(arena, 2 * (int64_t)SIDES * SIDES);
    self->work = pd_allocate_reals(arena, PD_FACTOR_BLOCK);
    self->gaps = pd_allocate(arena, PANEL, sizeof(int));
}

double pd_factor_bytes(double order, double capacity) {
    return sizeof(double) * (order * (order + PANEL) / 2 + capacity * SIDES);
}

void pd_factor_clear(PdFactor *self) {
    self->order = self->panel_count = 0;
}

static pardal_code open_panel(PdFactor *self) {
    int index = self->panel_count++;
    PdFactorPanel *panel = &self->panels[index];
    panel->first = self->order, panel->height = 0;
    if (index < self->panels_allocated) return PARDAL_OK;
    self->panels_allocated++;
    panel->blocks = pd_allocate(&self->arena, index + 1, PD_FACTOR_BLOCK * sizeof(double));
    return self->arena.code;
}

/* A panel's rows of `sides` right-hand sides, column-major. */
static double *cross_block(const PdFactor *self, const PdFactorPanel *panel, int sides) {
    return self->cross + (int64_t)panel->first * sides;
}

/* The new columns above the diagonal, and the right-hand side after them. */
static void gather_cross(PdFactor *self, int added, PdSymmetricRows matrix, const double *rhs) {
    for (int j = 0; j < self->panel_count; j++) {
        const PdFactorPanel *panel = &self->panels[j];
        const int *index = self->index + panel->first;
        double *to = cross_block(self, panel, added + 1);
        for (int v = 0; v <= added; v++, to += panel->height) {
            const double *from = v < added ? matrix.rows[self->index[self->order + v]] : rhs;
            for (int i = 0; i < panel->height; i++) to[i] = from[index[i]];
        }
    }
}

static void solve_forward(PdFactor *self, int sides) {
    for (int j = 0; j < self->panel_count; j++) {
        const PdFactorPanel *panel = &self->panels[j];
        int height = panel->height;
        double *solved = cross_block(self, panel, sides);
        if (height == 0) continue;
        pd_lower_solve(height, sides, pd_factor_block(panel, j), PANEL, solved);
        self->flops += (double)height * height * sides;
        for (int k = j + 1; k < self->panel_count; k++) {
            const PdFactorPanel *later = &self->panels[k];
            if (later->height == 0) continue;
            if (sides == 1)
                pd_gemv("N", later->height, height, -1, pd_factor_block(later, j), PANEL, solved, 1,
                        cross_block(self, later, sides));
            else
                dgemm_("N", "N", &later->height, &sides, &height, &(double){-1},
                       pd_factor_block(later, j), &(int){PANEL}, solved, &height, &(double){1},
                       cross_block(self, later, sides), &later->height, 1, 1);
            self->flops += 2.0 * later->height * height * sides;
        }
    }
}

/* What the old rows leave of the new ones: the lower triangle of a square with `added` + 1 rows,
 * of which the last is the right-hand side. */
static void find_corner(PdFactor *self, int added, PdSymmetricRows matrix, const double *rhs) {
    int sides = added + 1;
    const int *index = self->index + self->order;
    pd_zero((int64_t)sides * sides, self->corner);
    for (int v = 0; v < added; v++) {
        const double *row = matrix.rows[index[v]];
        double *column = self->corner + (int64_t)v * sides;

        for (int i = v; i < added; i++) column[i] = row[index[i]];
        column[v] += matrix.ridge[index[v]];
        column[added] = rhs[index[v]];
    }
    for (int j = 0; j < self->panel_count; j++) {
        const PdFactorPanel *panel = &self->panels[j];
        if (panel->height == 0) continue;
        dsyrk_("L", "T", &sides, &panel->height, &(double){-1}, cross_block(self, panel, sides),
               &panel->height, &(double){1}, self->corner, &sides, 1, 1);
        self->flops += (double)sides * sides * panel->height;
    }
}

/* False if the corner is not positive definite. */
static bool place_rows(PdFactor *self, int added) {
    const PdFactorPanel *last = &self->panels[self->panel_count - 1];
    int sides = added + 1, info = 0;
    double *corner = self->corner, *forward = self->forward + self->order;
    dpotrf_("L", &added, corner, &sides, &info, 1);
    self->flops += (double)added * added * added / 3;
    if (info != 0) return false;
    for (int j = 0; j < self->panel_count; j++) {
        const PdFactorPanel *panel = &self->panels[j];
        const double *from = cross_block(self, panel, sides);
        double *to = pd_factor_block(last, j) + last->height;
        for (int64_t i = 0; i < panel->height; i++)
            for (int64_t v = 0; v < added; v++) to[i * PANEL + v] = from[v * panel->height + i];
    }
    double *diagonal = pd_factor_block(last, self->panel_count - 1) + last->height * (PANEL + 1L);
    for (int64_t v = 0; v < added; v++) {
        pd_copy(added - v, corner + v * (sides + 1), diagonal + v * (PANEL + 1));
        forward[v] = corner[v * sides + added];
    }
    pd_lower_solve(added, 1, corner, sides, forward);
    return true;
}

/* The new rows must fit in the last panel. */
static bool append(PdFactor *self, int added, PdSymmetricRows matrix, const double *rhs) {
    gather_cross(self, added, matrix, rhs);
    solve_forward(self, added + 1);

    for (int j = 0; j < self->panel_count; j++) {
        const PdFactorPanel *panel = &self->panels[j];
        pd_copy(panel->height, cross_block(self, panel, added + 1) + (int64_t)added * panel->height,
                self->forward + panel->first);
    }
    if (added == 0) return true;
    find_corner(self, added, matrix, rhs);
    PdFactorPanel *last = &self->panels[self->panel_count - 1];
    bool definite = place_rows(self, added);
    last->height += added;
    self->order += added;
    return definite;
}

static int room_in_last_panel(const PdFactor *self) {
    return self->panel_count ? PANEL - self->panels[self->panel_count - 1].height : 0;
}

pardal_code pd_factor_extend(PdFactor *self, int order, PdSymmetricRows matrix, const double *rhs,
                             PdStop *stop) {
    if (order > self->order &&
        self->panel_count + (order - self->order + PANEL - 1) / PANEL > most_panels(order))
        pd_factor_clear(self);
    do {
        pardal_code code =
            self->order < order && room_in_last_panel(self) == 0 ? open_panel(self) : PARDAL_OK;
        int added = (int)pd_min(order - self->order, room_in_last_panel(self));
        if (code || !append(self, added, matrix, rhs) ||
            (self->order < order && stop && pd_wants_to_stop(stop))) {
            pd_factor_clear(self);
            return code;
        }
    } while (self->order < order);
    return PARDAL_OK;
}

void pd_factor_solve(PdFactor *self, int first, double *x) {
    pd_copy(self->order - first, self->forward + first, x + first);
    for (int j = self->panel_count - 1; j >= 0; j--) {
        const PdFactorPanel *panel = &self->panels[j];
        int64_t skipped = pd_max(0, first - panel->first);
        int count = panel->height - (int)skipped;
        double *part = x + panel->first + skipped;
        if (count <= 0) continue;
        for (int k = j + 1; k < self->panel_count; k++) {
            const PdFactorPanel *later = &self->panels[k];
            pd_gemv("T", later->height, count, -1, pd_factor_block(later, j) + skipped * PANEL,
                    PANEL, x + later->first, 1, part);
            self->flops += 2.0 * later->height * count;
        }
        dtrsv_("L", "T", "N", &count, pd_factor_block(panel, j) + skipped * (PANEL + 1),
               &(int){PANEL}, part, &(int){1}, 1, 1, 1);
        self->flops += (double)count * count;
    }
}

void pd_factor_add_column(PdFactor *self, int k, double amount) {
    const PdFactorPanel *own = self->panels;
    while (own->first + own->height <= k) own++;
    for (const PdFactorPanel *panel = self->panels; panel <= own; panel++) {
        const double *row = pd_factor_block(own, panel - self->panels) + (k - own->first);
        for (int64_t i = 0; i < pd_min(panel->height, k + 1 - panel->first); i++)
            self->forward[panel->first + i] += amount * row[i * PANEL];
    }
}
