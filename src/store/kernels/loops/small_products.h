/* Products of small matrices as they lie. BLAS would first copy both, which with a few dozen
 * columns costs as much as the product. */
#ifndef PD_LOOPS_SMALL_PRODUCTS_H
#define PD_LOOPS_SMALL_PRODUCTS_H

#include "store/kernels/loops/vector.h"

enum { TILE_ROWS = 4 };

/* A tile that hangs over the last row repeats it. */
INLINE void product_tile(int vectors, const PdSmallProduct *p, int64_t row, int64_t column) {
    Reals sums[TILE_ROWS][TILE_VECTORS];
    const double *left[TILE_ROWS], *right = p->right + column;
    double *out[TILE_ROWS];
    UNROLLED for (int i = 0; i < TILE_ROWS; i++) {
        int64_t own = pd_min(row + i, p->height - 1);
        left[i] = p->left + own * p->left_stride, out[i] = p->out + own * p->out_stride + column;
        UNROLLED for (int64_t v = 0; v < vectors; v++) sums[i][v] =
            p->adds ? load(out[i] + v * LANES) : (Reals){0};
    }
    const int64_t left_step = p->left_step, right_stride = p->right_stride;
    for (int64_t k = 0, at = 0, depth = p->depth; k < depth;
         k++, at += left_step, right += right_stride) {
        Reals x[TILE_VECTORS];
        UNROLLED for (int64_t v = 0; v < vectors; v++) {
            x[v] = load(right + v * LANES);
            LOAD_ONCE(x[v]);
        }
        UNROLLED for (int i = 0; i < TILE_ROWS; i++) {
            Reals factor = spread(left[i][at]);
            UNROLLED for (int v = 0; v < vectors; v++) sums[i][v] =
                multiply_add(factor, x[v], sums[i][v]);
        }
    }
    UNROLLED for (int i = 0; i < TILE_ROWS; i++) {
        UNROLLED for (int64_t v = 0; v < vectors; v++) store(out[i] + v * LANES, sums[i][v]);
    }
}

typedef struct {
    PdStrided left;
    int64_t at, lines_per_tile;
} Fetch;

INLINE Fetch begin_fetch(PdStrided runs, int64_t tiles) {
    int64_t lines = runs.count * ((runs.bytes + PD_LINE_BYTES - 1) / PD_LINE_BYTES);
    return (Fetch){runs, 0, (lines + tiles - 1) / tiles};
}

INLINE void fetch_some(Fetch *fetch) {
    for (int64_t k = 0; k < fetch->lines_per_tile && fetch->left.count > 0; k++) {
        __builtin_prefetch(fetch->left.start + fetch->at, 0, 2);
        fetch->at += PD_LINE_BYTES;
        if (fetch->at >= fetch->left.bytes)
            fetch->at = 0, fetch->left.start += fetch->left.stride, fetch->left.count--;
    }
}

KERNEL void small_product(const PdSmallProduct *product) {
    int64_t tiles = (1 + (product->width - 1) / ((int64_t)TILE_VECTORS * LANES)) *
                    (1 + (product->height - 1) / TILE_ROWS);
    Fetch first = begin_fetch(product->ahead[0], tiles),
          second = begin_fetch(product->ahead[1], tiles);
    for (int64_t column = 0; column < product->width; column += (int64_t)TILE_VECTORS * LANES) {
        int64_t vectors = (product->width - column) / LANES;
        for (int64_t row = 0; row < product->height; row += TILE_ROWS) {
            fetch_some(&first), fetch_some(&second);
            if (vectors >= TILE_VECTORS)
                product_tile(TILE_VECTORS, product, row, column);
            else if (vectors == 2)
                product_tile(2, product, row, column);
            else
                product_tile(1, product, row, column);
        }
    }
}

#endif
