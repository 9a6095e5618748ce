/* Gram matrices of sparse columns. The right columns are sorted by row, so that an entry on the
 * left meets only those in its own row. Shifts are applied through the columns' weighted sums. */
#include "store/kinds/cross.h"

/* So many entries stay near the second-level cache; further right columns wait their turn. */
enum { BATCH_ENTRIES = 1 << 17 };
/* In dense entries: two entries that meet, and one on the left that looks up its row. */
static const double meeting_cost = 5, lookup_cost = 15;

typedef struct {
    int64_t capacity;
    int64_t *start; /* of each row's entries */
    double *value;  /* times the row's weight */
    uint8_t *column;
    double shifted_sum[PD_MOST_RIGHT]; /* with the weights */
} ByRow;

static void allocate(PdCross *cross, PdArena *arena) {
    int64_t m = cross->engine->m, capacity = pd_max(m, pd_min(BATCH_ENTRIES, PD_MOST_RIGHT * m));
    ByRow room = {.capacity = capacity,
                  .start = pd_allocate_integers(arena, m + 2),
                  .value = pd_allocate_reals(arena, capacity),
                  .column = pd_allocate(arena, capacity, 1)};
    cross->of_kind = pd_duplicate(arena, &room, 1, sizeof room);
}

static bool suits(const PdEngine *engine, const PdColumn *column) {
    return column->stored.rows && !pd_is_filled(engine, column);
}

static int entries_of(const PdColumns *columns, int64_t k) {
    return suits(columns->engine, columns->at + k) ? columns->at[k].stored.count : 0;
}

static double all_entries(const PdColumns *columns) {
    int64_t entries = 0;
    for (int64_t k = 0; k < columns->count; k++) entries += entries_of(columns, k);
    return (double)entries;
}

/* Takes as many right columns from `first` as fit, and returns where they end. */
static int sort_by_row(const PdCross *cross, ByRow *by_row, int first) {
    int64_t m = cross->engine->m, held = 0, *start = by_row->start;
    const PdColumns *right = &cross->right;
    memset(start, 0, (size_t)(m + 2) * sizeof *start);
    int end = first;
    for (; end < right->count && (held += entries_of(right, end)) <= by_row->capacity; end++)
        for (int k = 0, count = entries_of(right, end); k < count; k++)
            start[pd_stored_row(right->at + end, k) + 2]++;
    for (int64_t i = 0; i < m; i++) start[i + 2] += start[i + 1];
    double total = pd_sum_of(m, cross->weight);
    for (int v = first; v < end; v++) {
        double sum = 0;
        for (int k = 0, count = entries_of(right, v); k < count; k++) {
            int row = pd_stored_row(right->at + v, k);
            int64_t at = start[row + 1]++;
            sum += by_row->value[at] = cross->weight[row] * pd_stored_value(right->at + v, k);
            by_row->column[at] = (uint8_t)v;
        }
        by_row->shifted_sum[v] = sum - right->at[v].shift * total;
    }
    return end;
}

static void multiply_column(const PdCross *cross, const ByRow *by_row, int64_t j, int first,
                            int end) {
    const PdColumn *a = cross->left.at + j;
    double sums[PD_MOST_RIGHT], sum = 0;
    pd_zero(end - first, sums + first);
    for (int k = 0, count = entries_of(&cross->left, j); k < count; k++) {
        int row = pd_stored_row(a, k);
        double x = pd_stored_value(a, k);
        sum += x * cross->weight[row];
        for (int64_t at = by_row->start[row]; at < by_row->start[row + 1]; at++)
            sums[by_row->column[at]] += x * by_row->value[at];
    }
    for (int v = first; v < end; v++) {
        const PdColumn *b = cross->right.at + v;
        cross->products[v * cross->stride + j] =
            (sums[v] - b->shift * sum - a->shift * by_row->shifted_sum[v]) * a->scale * b->scale;
    }
}

static bool multiply(PdCross *cross) {
    PdEngine *engine = cross->engine;
    double left = all_entries(&cross->left),
           meetings = left * all_entries(&cross->right) / engine->m,
           cost = meeting_cost * meetings + lookup_cost * left, columns = (double)cross->left.count,
           width = (double)cross->right.count;
    if (cost > pd_panel_product_cost * engine->m * columns * (width + pd_decoding_products))
        return false;
    engine->flops += 2 * meetings;
    for (int first = 0, end = 0; first < cross->right.count; first = end) {
        end = sort_by_row(cross, cross->of_kind, first);
#pragma omp parallel for schedule(static)                                                          \
    num_threads(pd_threads_for(engine, cost + columns * width))
        for (int64_t j = 0; j < cross->left.count; j++)
            multiply_column(cross, cross->of_kind, j, first, end);
    }
    return true;
}

const PdGramMethods pd_sparse_gram = {allocate, suits, multiply, NULL};
