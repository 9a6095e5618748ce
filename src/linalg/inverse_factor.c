#include "linalg/inverse_factor.h"

#include "base/lapack.h"
#include "base/space.h"
#include "base/vector.h"

/* A product takes so many rows of R at once, as wide as the last of them, and so many columns. */
enum { PANEL = 64, DEPTH = 128, BAND = 384 };
enum { GATHERED = PD_MOST_ENTERING + 2 * PD_STRIP, REST = PD_MOST_ENTERING * PD_MOST_LEAVING };

void pd_inverse_reserve(PdInverseFactor *self, int capacity, int own_capacity) {
    PdArena *arena = &self->arena;
    int64_t stride = pd_odd_strips(own_capacity);
    self->index = pd_reallocate(arena, self->index, self->order, capacity, sizeof(int));
    self->place = pd_reallocate(arena, self->place, self->own, stride, sizeof(int));
    double *entries = pd_grow(arena, self->entries, (capacity + 1) * stride, sizeof(double));
    for (int64_t i = self->order - 1, width = self->own; i >= 0 && !arena->code; i--) {
        memmove(entries + i * stride, entries + i * self->stride, (size_t)width * sizeof(double));
        pd_zero(stride - width, entries + i * stride + width);
        width -= width > 0 && self->place[width - 1] == i;
    }
    self->entries = entries, self->stride = stride, self->capacity = capacity;
}

double pd_inverse_bytes(double capacity, double own_capacity) {
    return sizeof(double) * capacity * (own_capacity + 2 * PD_STRIP);
}

void pd_border_reserve(PdBorder *border, const PdInverseFactor *factor) {
    PdArena *arena = &border->arena;
    if (arena->code) pd_arena_free(arena), *border = (PdBorder){0};
    border->entries =
        pd_grow(arena, border->entries, factor->capacity, PD_BORDER_COLUMNS * sizeof(double));
    border->gathered = pd_grow(arena, border->gathered, factor->stride, GATHERED * sizeof(double));
    border->carried =
        pd_grow(arena, border->carried, factor->stride, PD_MOST_LEAVING * sizeof(double));
    border->rest = pd_grow(arena, border->rest, REST, sizeof(double));
    border->work = pd_grow(arena, border->work, PD_REMOVAL_WORK, sizeof(double));
}

double pd_border_bytes(double capacity, double own_capacity) {
    return sizeof(double) *
           ((capacity + own_capacity) * PD_BORDER_COLUMNS + REST + PD_REMOVAL_WORK);
}

/* This rank's columns that have entries in the rows before `end`. */
static int width_before(const PdInverseFactor *self, int64_t end) {
    int low = 0, high = self->own;
    while (low < high) {
        int middle = (low + high) / 2;
        if (self->place[middle] < end)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void pd_inverse_shorten(PdInverseFactor *self, int order) {
    self->own = width_before(self, self->order = order);
}

/* Counts a product of R with so many columns, and returns how many threads it is worth. */
static int begin_product(const PdInverseFactor *self, int64_t columns) {
    double flops = (double)self->order * self->own * (double)columns;
    self->engine->flops += flops;
    return pd_threads_for(self->engine, flops / 16);
}

/* Some columns of the panel from row `first`, in R or in the border. */
static PdStrided panel_of(const PdInverseFactor *self, const double *entries, int64_t stride,
                          int64_t first, int64_t columns) {
    int64_t height = pd_min(PANEL, self->order - first), size = sizeof(double);
    return height > 0 && columns > 0 ? (PdStrided){(const char *)(entries + first * stride), height,
                                                   columns * size, stride * size}
                                     : (PdStrided){0};
}

/* These rows of the border. The columns of R that others hold are 0 in this rank's term. */
static void find_border_rows(const PdInverseFactor *self, const PdBorder *border,
                             const int *own_leaving, int64_t first) {
    int64_t height = pd_min(PANEL, self->order - first), width = width_before(self, first + height),
            stride = pd_border_stride(border), gathered = pd_odd_strips(1 + border->entering);
    const double *rows = self->entries + first * self->stride;
    double *out = border->entries + first * stride;
    for (int64_t k = 0; k == 0 || k < width; k += DEPTH) {
        bool is_last = k + DEPTH >= width;
        PdStrided next = is_last ? panel_of(self, self->entries, self->stride, first + PANEL,
                                            pd_min(DEPTH, width))
                                 : panel_of(self, self->entries + k + DEPTH, self->stride, first,
                                            pd_min(DEPTH, width - k - DEPTH));
        pd_small_product(self->engine,
                         &(PdSmallProduct){height,
                                           pd_min(DEPTH, width - k),
                                           pd_whole_strips(1 + border->entering),
                                           rows + k,
                                           border->gathered + k * gathered,
                                           out,
                                           self->stride,
                                           1,
                                           gathered,
                                           stride,
                                           k > 0,
                                           {next, panel_of(self, border->entries, stride,
                                                           first + PANEL, is_last * stride)}});
    }
    out += 1 + border->entering;
    for (int64_t i = 0; i < height && border->leaving > 0; i++)
        pd_zero(border->leaving, out + i * stride);
    for (int d = 0; d < border->leaving; d++)
        for (int64_t i = 0; i < height && own_leaving[d] < width; i++)
            out[i * stride + d] = rows[i * self->stride + own_leaving[d]];
}

int64_t pd_inverse_border(PdInverseFactor *self, const PdBorder *border, double *const *rows,
                          const double *rhs) {
    int64_t gathered = pd_odd_strips(1 + border->entering);
    pd_zero(self->own * gathered, border->gathered);
    for (int64_t k = 0; k < self->own; k++) {
        int p = self->index[self->place[k]];
        double *to = border->gathered + k * gathered;
        if (p >= 0) to[0] = rhs[p];
        for (int e = 0; e < border->entering; e++) to[1 + e] = rows[p][border->index[e]];
    }
    int own_leaving[PD_MOST_LEAVING] = {0};
    for (int d = 0; d < border->leaving; d++) {
        int k = width_before(self, border->place[d]);
        own_leaving[d] = k < self->own && self->place[k] == border->place[d] ? k : self->own;
    }
    int threads = begin_product(self, 1 + border->entering);
#pragma omp parallel for schedule(static, 1) num_threads(threads) if (threads > 1)
    for (int64_t first = 0; first < self->order; first += PANEL)
        find_border_rows(self, border, own_leaving, first);
    return self->order * pd_border_stride(border);
}

void pd_border_products(const PdInverseFactor *self, const PdComm *comm, const PdBorder *border,
                        double *const *rows, double *products) {
    int width = pd_border_width(border), first = pd_first_row(self->order, comm->rank, comm->size),
        height = pd_first_row(self->order, comm->rank + 1, comm->size) - first;
    int64_t stride = pd_border_stride(border);
    pd_zero((int64_t)width * width, products);
    if (height > 0)
        pd_syrk("N", width, height, 1, border->entries + first * stride, (int)stride, products,
                width);
    for (int64_t e = 0; e < border->entering; e++) {
        const double *row = rows[border->index[e]];
        for (int64_t k = 0; k <= e && row; k++)
            products[(1 + e) * width + 1 + k] -= row[border->index[k]];
    }
}

/* The border's first column takes in the leaving ones, in these rows. */
static void add_leaving(const PdBorder *border, const double *weights, int64_t first, int64_t end) {
    int64_t stride = pd_border_stride(border), count = 1 + border->entering;
    for (double *row = border->entries + first * stride;
         row < border->entries + end * stride && border->leaving > 0; row += stride)
        *row += pd_dot(border->leaving, weights + count, row + count);
}

/* The next rows of R get R' times that column, and each entering one. */
static void multiply_border(PdInverseFactor *self, const PdBorder *border, const double *weights) {
    int64_t order = self->order, stride = pd_border_stride(border), count = 1 + border->entering;
    double *out = self->entries + order * self->stride;
    pd_zero(count * self->stride, out);
    int threads = begin_product(self, count);
    int64_t band = pd_min(BAND, pd_whole_strips(1 + self->own / (2 * threads - 1)));
    bool is_one_band = self->own <= band; /* the border is then fetched only once */
    if (!is_one_band) add_leaving(border, weights, 0, order);
#pragma omp parallel for schedule(dynamic) num_threads(threads) if (threads > 1)
    for (int64_t column = 0; column < self->own; column += band)
        for (int64_t first = self->place[column]; first < order; first += PANEL) {
            int64_t height = pd_min(PANEL, order - first),
                    width =
                        pd_min(band, pd_whole_strips(width_before(self, first + height)) - column);
            if (is_one_band) add_leaving(border, weights, first, first + height);
            pd_small_product(
                self->engine,
                &(PdSmallProduct){
                    count,
                    height,
                    width,
                    border->entries + first * stride,
                    self->entries + first * self->stride + column,
                    out + column,
                    1,
                    stride,
                    self->stride,
                    self->stride,
                    true,
                    {panel_of(self, self->entries + column, self->stride, first + PANEL, width),
                     panel_of(self, border->entries, stride, first + PANEL, stride)}});
        }
}

/* With Z = B' R'R in those rows, and U the Schur complement's factor, R gains U^-T [-Z, I]. */
static void append(PdInverseFactor *self, const PdBorder *border, double *const *rows,
                   PdBorderChange change, int added) {
    double *first = self->entries + self->order * self->stride, *row = first;
    for (int64_t e = 0; e < border->entering; e++) {
        if (!change.changes[1 + e]) continue;
        pd_copy(self->stride, first + (1 + e) * self->stride, row);
        if (rows[border->index[e]]) row[self->own] = -1, self->place[self->own++] = self->order;
        self->index[self->order++] = border->index[e];
        row += self->stride;
    }
    pd_upper_solve_right(self->own, added, -1, change.schur, first, (int)self->stride);
}

/* Their entries in the new rows follow from the products, as those of this rank's columns did. */
static PdLeavingColumns list_leaving(const PdInverseFactor *self, const PdBorder *border,
                                     PdBorderChange change, int added) {
    PdLeavingColumns leaving = {.bordered = self->order};
    for (int64_t d = 0, j = 1 + border->entering; d < border->leaving; d++, j++) {
        if (!change.changes[j]) continue;
        for (int64_t e = 1, k = 0; e <= border->entering; e++)
            if (change.changes[e])
                border->rest[k++ * PD_MOST_LEAVING + leaving.count] =
                    change.products[j * pd_border_width(border) + e];
        leaving.place[leaving.count] = border->place[d];
        leaving.column[leaving.count++] = (int)j;
    }
    pd_upper_solve_right(leaving.count, added, -1, change.schur, border->rest, PD_MOST_LEAVING);
    return leaving;
}

void pd_inverse_change(PdInverseFactor *self, const PdBorder *border, double *const *rows,
                       PdBorderChange change, double *x) {
    multiply_border(self, border, change.weights);
    double *sum = self->entries + self->order * self->stride;
    int added = 0;
    for (int64_t e = 1; e <= border->entering; e++) {
        pd_axpy(self->own, change.weights[e], sum + e * self->stride, sum);
        added += change.changes[e];
    }
    for (int k = 0; k < self->own; k++)
        if (self->index[self->place[k]] >= 0) x[self->index[self->place[k]]] = sum[k];
    PdLeavingColumns leaving = list_leaving(self, border, change, added);
    append(self, border, rows, change, added);
    if (leaving.count > 0) pd_inverse_remove(self, border, &leaving);
}
