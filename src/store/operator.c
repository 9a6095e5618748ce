#include "store/operator.h"

#include <math.h>

#include "base/comm.h"
#include "base/error.h"
#include "base/mix.h"
#include "base/vector.h"

/* The two sides of the adjoint's test may differ by this share of the tolerance, or by rounding. */
static const double share_of_tol = 0.01, rounding = 1e-11;

static void multiply(PdOperator *self, pardal_product product, const char *name, const double *in,
                     double *out, int64_t count) {
    if (!self->failed && self->columns > 0) {
        double started = pd_clock();
        int returned = product(in, out, self->context);
        self->seconds += pd_clock() - started;
        self->calls++;
        if (returned == 0 && isfinite(pd_dot(count, out, out))) return;
        self->failed = name, self->returned = returned;
    }
    pd_zero(count, out);
}

void pd_operator_apply(PdOperator *self, const double *w, double *z) {
    int64_t zeros = 0;
    while (zeros < self->columns && w[zeros] == 0) zeros++;
    if (zeros == self->columns)
        pd_zero(self->rows, z);
    else
        multiply(self, self->apply, "product", w, z, self->rows);
}

void pd_operator_adjoint(PdOperator *self, const double *v, double *c) {
    multiply(self, self->adjoint, "adjoint", v, c, self->columns);
}

pardal_code pd_operator_failure(const PdOperator *self) {
    if (!self->failed) return PARDAL_OK;
    if (self->returned)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the operator's %s failed with the code %d; it must return 0", self->failed,
                       self->returned);
    return pd_fail(PARDAL_ERROR_INPUT,
                   "the operator's %s gave NaN, Inf or a value too large to square; it must set "
                   "every value of its output to a finite number",
                   self->failed);
}

static void fill_at_random(uint64_t seed, int64_t first, int64_t count, double *x) {
    for (int64_t k = 0; k < count; k++)
        x[k] = 0x1p-52 * (double)(pd_mix(seed, (uint64_t)(first + k)) >> 11) - 1;
}

static double mean_square(int64_t count, const double *x) {
    return pd_dot(count, x, x) / (double)count;
}

/* For any x and v, v . A x = A' v . x. Outputs begin as NaN, to show a value that is never set. */
static pardal_code test_adjoint(const PdMatrix *a, double tol, double *v, double *z) {
    PdOperator *self = a->products;
    int64_t m = self->rows, n = self->columns;
    double *x = self->in, *c = self->out;
    fill_at_random(1, a->first, n, x);
    fill_at_random(2, 0, m, v);
    for (int64_t i = 0; i < m; i++) z[i] = NAN;
    for (int64_t j = 0; j < n; j++) c[j] = NAN;
    pd_operator_apply(self, x, z);
    pd_operator_adjoint(self, v, c);
    if (self->failed) return pd_operator_failure(self);

    for (int64_t j = 0; j < n; j++) self->checksum += pd_mix_real((uint64_t)(a->first + j), c[j]);
    double forward = pd_dot(m, v, z), backward = pd_dot(n, c, x),
           typical = sqrt(pd_dot(m, z, z) * mean_square(m, v)) +
                     sqrt(pd_dot(n, c, c) * mean_square(n, x)),
           error = fabs(forward - backward);
    if (error <= fmax(rounding, share_of_tol * tol) * typical) return PARDAL_OK;
    return pd_fail(
        PARDAL_ERROR_INPUT,
        "the operator's adjoint is not the adjoint of its product: for random x and v, "
        "<A x, v> is %.12g but <x, A' v> is %.12g; %s",
        forward, backward,
        error < 1e-5 * typical
            ? "if it computes in float32, use float64, or a tol of 1e-3"
            : "check its scaling, its boundaries, and that it conjugates complex values");
}

pardal_code pd_operator_begin(const PdMatrix *a, double tol) {
    PdOperator *self = a->products;
    self->calls = 0, self->seconds = 0, self->checksum = 0, self->failed = NULL;
    if (self->rows != a->m)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "b is complex, but the operator is real; create it as PARDAL_COMPLEX128");
    if (self->columns == 0) return PARDAL_OK;
    PdArena arena = {0};
    double *v = pd_allocate_reals(&arena, a->m), *z = pd_allocate_reals(&arena, a->m);
    pardal_code code = arena.code ? arena.code : test_adjoint(a, tol, v, z);
    pd_arena_free(&arena);
    return code;
}

PdOperatorColumns pd_operator_columns(PdOperator *products, const PdColumns *columns,
                                      const int64_t *locals) {
    bool are_all = columns->count == products->columns;
    for (int64_t j = 0; j < columns->count && are_all; j++)
        are_all = locals[j] == j && columns->at[j].scale == 1;
    return (PdOperatorColumns){products, columns, are_all ? NULL : locals};
}

void pd_operator_combine(PdOperatorColumns some, const double *x, double *y) {
    double *all = some.products->in;
    if (some.locals) pd_zero(some.products->columns, all);
    for (int64_t j = 0; j < some.columns->count && some.locals; j++)
        all[some.locals[j]] = some.columns->at[j].scale * x[j];
    pd_operator_apply(some.products, some.locals ? all : x, y);
}

void pd_operator_dots(PdOperatorColumns some, const double *vector, double *out) {
    double *all = some.products->out;
    pd_operator_adjoint(some.products, vector, some.locals ? all : out);
    for (int64_t j = 0; j < some.columns->count && some.locals; j++)
        out[j] = some.columns->at[j].scale * all[some.locals[j]];
}
