#include "study/fold_groups.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/exchange.h"
#include "base/mix.h"

typedef struct {
    int64_t label, row;
} LabelledRow;

/* Of a group, or of a fold. */
typedef struct {
    int64_t positives, rows;
} Load;

typedef struct {
    Load load;
    uint64_t lot;
    const LabelledRow *members;
} Group;

static int compare_loads(Load a, Load b) {
    if (a.positives != b.positives) return a.positives < b.positives ? -1 : 1;
    return (a.rows > b.rows) - (a.rows < b.rows);
}

static int largest_first(const void *left, const void *right) {
    const Group *a = left, *b = right;
    int order = compare_loads(b->load, a->load);
    return order ? order : (a->lot > b->lot) - (a->lot < b->lot);
}

static int64_t list_groups(const PdFit *fit, const int64_t *labels, int64_t seed, LabelledRow *rows,
                           Group *groups) {
    int64_t used = 0, count = 0;
    for (int i = 0; i < fit->rows.m; i++)
        if (fit->rows.s[i] > 0) rows[used++] = (LabelledRow){labels[i], i};
    qsort(rows, (size_t)used, sizeof *rows, pd_compare_integers);
    for (int64_t k = 0; k < used; k++) {
        if (k == 0 || rows[k].label != rows[k - 1].label)
            groups[count++] =
                (Group){.lot = pd_mix(pd_mix(0, (uint64_t)seed), (uint64_t)rows[k].label),
                        .members = rows + k};
        groups[count - 1].load.rows++;
        groups[count - 1].load.positives +=
            pd_kind_of_row(fit->model->loss, &fit->rows, (int)rows[k].row) > 0;
    }
    return count;
}

/* Groups with positives even those out, and the others then even out the rows. */
static int64_t lightest(const Load *folds, int64_t count, bool by_positives) {
    int64_t best = 0;
    for (int64_t f = 1; f < count; f++)
        if (by_positives ? compare_loads(folds[f], folds[best]) < 0
                         : folds[f].rows < folds[best].rows)
            best = f;
    return best;
}

static pardal_code deal(PdArena *scratch, Group *groups, int64_t count, int64_t folds,
                        int64_t *ids) {
    if (folds > count)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "cannot split the %lld group(s) of --fold-groups into %lld folds; give "
                       "unrelated samples a group each, or use fewer folds",
                       (long long)count, (long long)folds);
    Load *loads = pd_allocate(scratch, folds, sizeof *loads);
    if (!loads) return PARDAL_ERROR_MEMORY;
    qsort(groups, (size_t)count, sizeof *groups, largest_first);
    for (const Group *group = groups; group < groups + count; group++) {
        int64_t f = lightest(loads, folds, group->load.positives > 0);
        loads[f].positives += group->load.positives, loads[f].rows += group->load.rows;
        for (int64_t k = 0; k < group->load.rows; k++) ids[group->members[k].row] = f;
    }
    return PARDAL_OK;
}

pardal_code pd_draw_folds_of_groups(PdArena *arena, const PdFit *fit, const int64_t *labels,
                                    const PdOptions *options, const int64_t **ids) {
    PdArena scratch = {0};
    int m = fit->rows.m;
    int64_t *drawn = pd_allocate_integers(arena, m);
    LabelledRow *rows = pd_allocate(&scratch, m, sizeof *rows);
    Group *groups = pd_allocate(&scratch, m, sizeof *groups);
    pardal_code code = PARDAL_ERROR_MEMORY;
    if (drawn && rows && groups) {
        for (int i = 0; i < m; i++) drawn[i] = -1;
        code = deal(&scratch, groups, list_groups(fit, labels, options->seed, rows, groups),
                    options->folds, drawn);
    }
    pd_arena_free(&scratch);
    *ids = drawn;
    return code;
}
