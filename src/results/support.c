#include "results/support.h"

#include <stdlib.h>
#include <string.h>

#include "base/exchange.h"
#include "base/vector.h"
#include "results/lists.h"
#include "store/cursor.h"
#include "store/gaps.h"
#include "store/refill.h"

/* A result lists columns twice: its own fit's, and the whole path's. */
static const struct {
    const char *columns, *names, *means;
} lists[] = {{"support", "support_names", "support_means"},
             {"path/support", "path/support_names", "path/support_means"}};
enum { LIST_COUNT = sizeof lists / sizeof *lists };

int64_t pd_support_place(const PdSupport *support, int64_t column) {
    const int64_t *found = bsearch(&column, support->columns, (size_t)support->count, sizeof column,
                                   pd_compare_integers);
    return found ? found - support->columns : -1;
}

/* The ranks mark their columns in a window of bits, which moves up to the next that any has. */
enum { WINDOW = 1 << 20, WORD = 64 };

typedef struct {
    PdComm *comm;
    PdLists lists[LIST_COUNT];
    int64_t *next[LIST_COUNT]; /* for each solution, its first entry that is not marked yet */
    int64_t n, window;
    uint64_t *bits;
} Marker;

/* Returns this rank's first column past the window; n if there is none. */
static int64_t mark_window(Marker *marker, int64_t first) {
    int64_t beyond = marker->n, width = pd_min(marker->window, marker->n - first);
    memset(marker->bits, 0, (size_t)marker->window / WORD * sizeof *marker->bits);
    for (int list = 0; list < LIST_COUNT; list++) {
        const PdLists *own = &marker->lists[list];
        for (int64_t k = 0; k < own->count && own->start; k++) {
            int64_t i = pd_max(marker->next[list][k], own->start[k]);
            for (; i < own->start[k + 1] && own->index[i] / own->outputs < first + width; i++) {
                if (own->index[i] < 0 || own->index[i] / own->outputs < first) continue;
                int64_t bit = own->index[i] / own->outputs - first;
                marker->bits[bit / WORD] |= (uint64_t)1 << bit % WORD;
            }
            marker->next[list][k] = i;
            if (i < own->start[k + 1]) beyond = pd_min(beyond, own->index[i] / own->outputs);
        }
    }
    return beyond;
}

/* Counts the columns, and lists them unless `columns` is NULL. With `only`, just those it has. */
static int64_t walk_columns(Marker *marker, const PdMatrix *only, int64_t *columns) {
    int64_t count = 0;
    int words = (int)(marker->window / WORD);
    for (int list = 0; list < LIST_COUNT; list++)
        for (int64_t k = 0; k < marker->lists[list].count; k++) marker->next[list][k] = 0;
    for (int64_t first = 0, beyond = 0; first < marker->n; first = beyond) {
        beyond = mark_window(marker, first);
        pd_allreduce(marker->comm, marker->bits, words, PD_UINT64, PD_BOR);
        pd_allreduce(marker->comm, &beyond, 1, PD_INT64, PD_MIN);
        for (int64_t word = 0; word < words; word++)
            for (uint64_t bits = marker->bits[word]; bits; bits &= bits - 1) {
                int64_t column = first + word * WORD + __builtin_ctzll(bits);
                if (only && pd_local_index(only, column) < 0) continue;
                if (columns) columns[count] = column;
                count++;
            }
    }
    return count;
}

static pardal_code list_columns(PdComm *comm, PdArena *arena, const PdRecord *fit,
                                const PdMatrix *only, PdSupport *support) {
    double n = pd_get_number(fit, "n");
    Marker marker = {comm, .n = n >= 1 && n < 0x1p63 ? (int64_t)n : 0};
    pd_broadcast(comm, &marker.n, sizeof marker.n);
    marker.window = (pd_min(WINDOW, marker.n) + WORD - 1) / WORD * WORD;
    marker.bits = pd_allocate(arena, marker.window / WORD, sizeof *marker.bits);
    for (int list = 0; list < LIST_COUNT; list++) {
        pardal_code code = pd_find_lists(comm, arena, fit, list > 0, &marker.lists[list]);
        if (code) return code;
        marker.next[list] = pd_allocate_integers(arena, marker.lists[list].count);
    }
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    *support = (PdSupport){.fit = fit, .count = walk_columns(&marker, only, NULL)};
    int64_t *columns = pd_allocate_integers(arena, support->count);
    code = pd_agree(comm, arena->code);
    if (!code) walk_columns(&marker, only, columns);
    support->columns = columns;
    pd_free(arena, marker.bits);
    return code;
}

static void gather_names_and_means(const PdRecord *fit, PdSupport *support, double *means) {
    bool named = false;
    for (int list = 0; list < LIST_COUNT; list++) {
        int64_t count = 0, name_count = 0, mean_count = 0;
        const int64_t *columns = pd_get_values(fit, lists[list].columns, PD_INTEGER, &count);
        const char *const *names = pd_get_values(fit, lists[list].names, PD_TEXT, &name_count);
        const double *own_means = pd_get_values(fit, lists[list].means, PD_REAL, &mean_count);
        named |= names != NULL;
        for (int64_t k = 0; k < count; k++) {
            int64_t place = pd_support_place(support, columns[k]);
            if (place >= 0 && names && name_count == count) support->names[place] = names[k];
            if (place >= 0 && mean_count == count) means[place] = own_means[k];
        }
    }
    for (int64_t k = 0; k < support->count; k++) named &= support->names[k] != NULL;
    if (!named) support->names = NULL;
}

pardal_code pd_list_support(PdComm *comm, PdArena *arena, const PdRecord *fit, PdSupport *support) {
    pardal_code code = list_columns(comm, arena, fit, NULL, support);
    if (code) return code;
    int64_t count = support->count;
    double *means = pd_allocate_reals(arena, count);
    support->means = means;
    support->found = pd_duplicate(arena, support->columns, count, sizeof *support->found);
    support->notes = pd_allocate(arena, count, sizeof *support->notes);
    if (comm->rank == 0) support->names = pd_allocate(arena, count, sizeof *support->names);
    code = pd_agree(comm, arena->code);
    if (code) return code;
    for (int64_t k = 0; k < count; k++) means[k] = NAN;
    if (comm->rank == 0) gather_names_and_means(fit, support, means);
    pd_broadcast(comm, means, (size_t)count * sizeof *means);
    return PARDAL_OK;
}

typedef struct {
    int64_t column;
    double mean;
} Mean;

/* A column keeps its mean when its gaps are filled, so the means need not be kept until now. */
static pardal_code find_own_means(PdProblem *problem, PdArena *arena, const PdSupport *support,
                                  PdItems *own) {
    PdGapRows rows = pd_gap_rows(arena, problem->a.m, problem->sample_weights, true);
    int64_t *locals = pd_allocate_integers(arena, support->count), count = 0;
    for (int64_t k = 0; k < support->count && locals; k++)
        count += (locals[count] = pd_local_index(&problem->a, support->columns[k])) >= 0;
    Mean *means = pd_allocate(arena, count, sizeof *means);
    PdCursor cursor = pd_cursor(&problem->a, (PdRun){locals, 0, count});
    pardal_code code = arena->code;
    for (int64_t j = 0; j < count && !code; j++) {
        PdResident at;
        code = pd_cursor_get(&cursor, j, &at);
        if (!code)
            means[j] = (Mean){pd_global_index(&problem->a, locals[j]),
                              problem->a.refills ? pd_refilled_mean(&problem->a, locals[j])
                                                 : pd_mean_of_present(at.a, at.local, &rows)};
    }
    *own = (PdItems){means, count, sizeof *means};
    return pd_agree(&problem->comm, code);
}

static pardal_code put_means(PdProblem *problem, PdArena *arena, const PdSupport *support,
                             PdRecord *fit) {
    PdItems own, all;
    pardal_code code = find_own_means(problem, arena, support, &own);
    if (!code)
        code = pd_exchange(&problem->comm, arena, own, pd_allocate(arena, own.count, sizeof(int)),
                           &all);
    if (code || problem->comm.rank > 0) return code;
    qsort(all.items, (size_t)all.count, all.size, pd_compare_integers);
    for (int list = 0; list < LIST_COUNT; list++) {
        int64_t count = 0;
        const int64_t *columns = pd_get_values(fit, lists[list].columns, PD_INTEGER, &count);
        double *means = columns ? pd_put_reals(fit, lists[list].means, NULL, count) : NULL;
        const Mean *next = all.items;
        for (int64_t k = 0; means && k < count; k++) {
            while (next->column < columns[k]) next++;
            means[k] = next->mean;
        }
    }
    return PARDAL_OK;
}

pardal_code pd_describe_support(PdProblem *problem, bool with_means, PdRecord *fit) {
    PdArena arena = {0};
    PdSupport support;
    bool lists_all = problem->comm.rank == 0;
    pardal_code code =
        list_columns(&problem->comm, &arena, fit, lists_all ? NULL : &problem->a, &support);
    if (!code && lists_all && pd_get(fit, "path/lambda"))
        pd_put_integers(fit, "path/support", support.columns, support.count);
    if (!code && with_means) code = put_means(problem, &arena, &support, fit);
    pd_arena_free(&arena);
    return code;
}
