#include "solvers/matrix_free/skyline.h"

#include <math.h>

#include "base/lapack.h"
#include "base/vector.h"

/* LAPACK does so many flops in the time of one of ours. */
static const double blocked_gain = 8;

PdSkyline pd_skyline_allocate(int most_rows) {
    PdSkyline self = {0};
    self.first = pd_allocate(&self.arena, most_rows, sizeof *self.first);
    self.origin = pd_allocate_integers(&self.arena, most_rows);
    return self;
}

void pd_skyline_lay_out(PdSkyline *self) {
    double flops = 0, order = self->order;
    for (int i = 0; i < self->order; i++)
        flops += (double)(i - self->first[i]) * (i - self->first[i]);
    self->is_full = blocked_gain * flops > order * order * order / 3;
    int64_t count = 0;
    for (int i = 0; i < self->order; i++) {
        if (self->is_full) self->first[i] = 0;
        self->origin[i] = count - self->first[i];
        count += self->is_full ? self->order : i + 1 - self->first[i];
    }
    if (count > self->room) {
        self->room = count + count / 4;
        self->values = pd_reallocate(&self->arena, self->values, 0, self->room, sizeof(double));
    }
    if (self->values) pd_zero(count, self->values);
}

bool pd_skyline_factor(PdSkyline *self) {
    /* Whole rows of a lower triangle are LAPACK's columns of an upper one. */
    if (self->is_full) return pd_potrf(self->order, self->values, self->order) == 0;
    for (int i = 0; i < self->order; i++)
        for (int j = self->first[i]; j <= i; j++) {
            int from = self->first[i] > self->first[j] ? self->first[i] : self->first[j];
            double *entry = pd_skyline_at(self, i, j),
                   rest = *entry - pd_dot(j - from, pd_skyline_at(self, i, from),
                                          pd_skyline_at(self, j, from));
            if (j == i && !(rest > 0)) return false;
            *entry = j == i ? sqrt(rest) : rest / *pd_skyline_at(self, j, j);
        }
    return true;
}

void pd_skyline_solve(const PdSkyline *self, double *x) {
    for (int i = 0; i < self->order; i++) {
        int first = self->first[i];
        x[i] -= pd_dot(i - first, pd_skyline_at(self, i, first), x + first);
        x[i] /= *pd_skyline_at(self, i, i);
    }
    for (int i = self->order - 1; i >= 0; i--) {
        int first = self->first[i];
        x[i] /= *pd_skyline_at(self, i, i);
        pd_axpy(i - first, -x[i], pd_skyline_at(self, i, first), x + first);
    }
}
