/* The kind of an operator. Its columns are handles with no entries, which count as having norm 1.
 * Their products go through store/operator.h, and never through a kind's methods. */
#include "store/operator.h"
#include "store/kinds/kind.h"

static void list(const PdMatrix *a, PdRun run, int anchor_row, PdColumn *out) {
    (void)anchor_row;
    for (int64_t k = 0; k < run.count; k++) out[k] = (PdColumn){.scale = 1, .stored.kind = a->kind};
}

static double moments(const PdEngine *engine, PdColumn column, const PdRowWeights *weights,
                      double sums[2]) {
    (void)engine, (void)column, (void)weights;
    sums[0] = 0, sums[1] = 1;
    return 0;
}

static const PdColumnMethods methods = {.skips_zeros = true, .list = list, .moments = moments};
static const PdMatrixKind kind = {.traits.name = "operator", .columns = &methods};

void pd_matrix_of_products(PdMatrix *a, PdOperator *products) {
    a->kind = &kind;
    a->arrays = (PdArrays){.format = {PARDAL_FLOAT64, false}};
    a->products = products;
}
