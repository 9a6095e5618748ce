/* Weighted products of many columns with a few, from which Gram matrices are put together. Local.
 */
#ifndef PD_CROSS_H
#define PD_CROSS_H

#include "store/kinds/kind.h"
#include "store/redistribution.h"

/* A kind may add one of its own to this many columns on the right. */
enum { PD_MOST_RIGHT = PD_MOST_SHARED };

typedef struct PdCross {
    PdEngine *engine;
    int64_t capacity; /* of `left` */
    PdColumns left, right;
    /* Left column k needs only the right ones from k + skew, once k is `first_skewed` or more. */
    int64_t first_skewed, skew;
    double *weight; /* of each row; at most 1 */

    /* products[v * stride + k] = left k . diag(weight) right v */
    double *products;
    int64_t stride;

    char *slabs;          /* one per thread */
    double *partial_sums; /* of threads that share columns and split the rows */
    /* For columns that do not suit the kind's way. Only a sparse kind has the vector. */
    PdColumns unsuited;
    double *unsuited_products, *vector;
    void *of_kind;
} PdCross;

/* Grows its products, which must be NULL or in this arena. */
void pd_cross_allocate(PdCross *cross, PdArena *arena, PdEngine *engine, int64_t capacity);
/* Sets the weights from a row scale, and returns the factor that the products then lack. */
double pd_cross_weigh(PdCross *cross, const double *row_scale);
void pd_cross_multiply(PdCross *cross);

/* For the kinds. */

/* The products through panels of this type. With bytes, whose columns must all have that type or be
 * genotypes, `counts` stands for the weights, only the right columns are shifted, and nothing is
 * scaled; the right ones' weighted entries must lie in [0, largest]. */
void pd_cross_by_panels(const PdCross *cross, pardal_type type, const uint8_t *counts, int largest);

/* A product in float64 panels costs this many dense entries, and decoding a column as much as so
 * many products with it. */
static const double pd_panel_product_cost = 0.2, pd_decoding_products = 6;

#endif
