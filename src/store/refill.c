#include "store/refill.h"

#include <math.h>

#include "store/cursor.h"
#include "store/kinds/variants.h"

typedef struct {
    const PdRefills *each;
    int count;
    int64_t *imputed;
} Counting;

static void count_slab(void *context, const PdMatrix *slab, int64_t first) {
    const Counting *counting = context;
    int64_t *imputed = counting->imputed;
    int count = counting->count;
#pragma omp parallel for schedule(static) reduction(+ : imputed[:count])
    for (int64_t j = 0; j < slab->local; j++) {
        const PdVariantSummary *shared = slab->variants->at + j;
        for (int v = 0; v < count; v++) {
            const PdTallyRows *rows = counting->each[v].rows;
            PdTally used = slab->kind->codes->tally(rows->kernels, slab->m,
                                                    pd_dense_values(slab, j), rows->used);
            PdVariantSummary own = pd_summarise_variant(used, used);
            counting->each[v].at[first + j] =
                (PdRefill){own.mean, fabs(own.mean - shared->mean) * shared->missing,
                           shared->missing > 0, own.constant};
            imputed[v] += own.missing;
        }
    }
}

pardal_code pd_refill_views(const PdMatrix *a, PdArena *arena, PdMatrix *const *views,
                            const double *const *weights, int count, int64_t *imputed) {
    const PdKernels *kernels = NULL;
    pardal_code code = pd_choose_kernels(a->m, &kernels);
    PdRefills *each = pd_allocate(arena, count, sizeof *each);
    for (int v = 0; v < count && each; v++) {
        each[v].at = pd_allocate(arena, a->local, sizeof(PdRefill));
        each[v].rows = pd_take_tally_rows(arena, kernels, a, weights[v]);
        views[v]->refills = &each[v];
        imputed[v] = 0;
    }
    if (code || arena->code) return code ? code : arena->code;
    return pd_visit_slabs(a, count_slab, &(Counting){each, count, imputed});
}

double pd_refilled_mean(const PdMatrix *view, int64_t local) {
    return view->refills->at[local].mean;
}

void pd_refill_bounds(const PdMatrix *view, PdRun columns, const PdRoundedVector *vector,
                      double *estimate, double *radius) {
    double largest = (INT16_MAX + 1.0) * vector->step + vector->largest_lost;
    for (int64_t j = 0; j < columns.count && view->refills; j++) {
        const PdRefill *own = view->refills->at + pd_run_column(columns, j);
        radius[j] += own->distance * largest;
        if (own->constant) estimate[j] = radius[j] = 0;
    }
}
