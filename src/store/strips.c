#include "store/strips.h"

#include "store/kernels/kernels.h"

void pd_small_product(const PdEngine *engine, const PdSmallProduct *product) {
    engine->kernels->small_product(product);
}

void pd_rotate_rows(const PdEngine *engine, const PdRotation *rotations, int count, double *rows,
                    int64_t stride, int64_t width, double *carried) {
    engine->kernels->rotate(rotations, count, rows, stride, width, carried);
}
