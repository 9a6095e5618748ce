#include "results/lists.h"

#include <string.h>

#include "base/error.h"
#include "base/spelling.h"
#include "base/vector.h"
#include "problem/problem.h"

#define PART "path/w/part/"

bool pd_is_complex_result(const PdRecord *record) {
    return pd_get_number(record, "complex") > 0;
}

bool pd_may_be_complex(const char *name) {
    return pd_is_among(name, "coefficients|relaxed/coefficients|dual|path/dual|path/w/data|"
                             "cv/prediction|prediction|score");
}

bool pd_has_parts(const PdRecord *record) {
    return pd_get(record, PART "rank") != NULL;
}

bool pd_is_of_part(const char *name) {
    return strncmp(name, PART, strlen(PART)) == 0;
}

PdListPart pd_put_part(PdRecord *record, const PdComm *comm, int64_t solutions, int64_t entries) {
    pd_put_integers(record, PART "rank", (int64_t[]){comm->rank, comm->size}, 2);
    return (PdListPart){
        pd_put_integers(record, PART "indptr", NULL, solutions + 1),
        pd_put_integers(record, PART "places", NULL, solutions),
        pd_put_integers(record, PART "indices", NULL, entries),
        pd_put_reals(record, PART "data", NULL, pd_numbers_per_entry(record) * entries)};
}

/* The ranks tell each other the lengths of their runs, for as many solutions as a table holds. */
pardal_code pd_place_part(PdComm *comm, PdRecord *record) {
    enum { TABLE_CELLS = 1 << 14 };
    int64_t count = 0,
            *places = (int64_t *)pd_get_values(record, PART "places", PD_INTEGER, &count),
            at_once = pd_max(1, pd_min(count, TABLE_CELLS / comm->size));
    const int64_t *start = pd_get_values(record, PART "indptr", PD_INTEGER, NULL);
    PdArena arena = {0};
    int64_t *table = pd_allocate_integers(&arena, at_once * comm->size);
    pardal_code code = pd_agree(comm, arena.code);
    for (int64_t first = 0, place = 0; first < count && !code; first += at_once) {
        int64_t cells = pd_min(at_once, count - first) * comm->size;
        for (int64_t cell = 0, k = first; cell < cells; k = first + ++cell / comm->size)
            table[cell] = cell % comm->size == comm->rank ? start[k + 1] - start[k] : 0;
        pd_sum_integers(comm, table, (int)cells);
        for (int64_t cell = 0; cell < cells; place += table[cell++])
            if (cell % comm->size == comm->rank) places[first + cell / comm->size] = place;
    }
    pd_arena_free(&arena);
    return code;
}

/* A part that was cut for one rank is whole, and on any communicator rank 0's counts. */
static pardal_code find_part(PdComm *comm, const PdRecord *record, PdLists *lists) {
    const int64_t *cut_for = pd_get_values(record, PART "rank", PD_INTEGER, NULL);
    if (pd_any(comm, cut_for[1] > 1 && (cut_for[0] != comm->rank || cut_for[1] != comm->size)))
        return pd_fail(PARDAL_ERROR_INPUT, "the result's coefficients are spread over the ranks "
                                           "that made or read it; use the same communicator");
    lists->place = pd_get_values(record, PART "places", PD_INTEGER, &lists->count);
    if (cut_for[0] != comm->rank) return PARDAL_OK;
    lists->start = pd_get_values(record, PART "indptr", PD_INTEGER, NULL);
    lists->index = pd_get_values(record, PART "indices", PD_INTEGER, NULL);
    lists->value = pd_get_values(record, PART "data", PD_REAL, NULL);
    return PARDAL_OK;
}

static const int64_t *for_each_output(PdArena *arena, const int64_t *columns, int64_t *count,
                                      int64_t outputs) {
    int64_t *index = pd_allocate_integers(arena, *count *= outputs);
    for (int64_t i = 0; index && i < *count; i++) {
        int64_t column = columns[i / outputs];
        index[i] =
            column < 0 || column >= INT64_MAX / outputs ? -1 : column * outputs + i % outputs;
    }
    return index;
}

static void find_whole(PdArena *arena, const PdRecord *record, bool path, PdLists *lists) {
    int64_t indices = 0, values = 0, starts = 2;
    lists->index = pd_get_values(record, path ? "path/w/indices" : "support", PD_INTEGER, &indices);
    lists->value = pd_get_values(record, path ? "path/w/data" : "coefficients", PD_REAL, &values);
    if (!path && lists->outputs > 1 && lists->index)
        lists->index = for_each_output(arena, lists->index, &indices, lists->outputs);
    const int64_t *start = path ? pd_get_values(record, "path/w/indptr", PD_INTEGER, &starts)
                                : pd_duplicate(arena, (int64_t[]){0, indices}, 2, sizeof *start);
    lists->is_damaged = !lists->index || !lists->value ||
                        pd_numbers_per_entry(record) * indices != values ||
                        starts != lists->count + 1 || !pd_are_offsets(start, lists->count, indices);
    if (!lists->is_damaged) lists->start = start;
}

bool pd_are_offsets(const int64_t *start, int64_t count, int64_t total) {
    if (!start || start[0] != 0 || start[count] != total) return false;
    for (int64_t k = 0; k < count; k++)
        if (start[k] > start[k + 1]) return false;
    return true;
}

pardal_code pd_find_lists(PdComm *comm, PdArena *arena, const PdRecord *record, bool path,
                          PdLists *lists) {
    *lists = (PdLists){.count = 1, .outputs = pd_outputs_of(record)};
    if (path && pd_has_parts(record)) return find_part(comm, record, lists);
    if (path) pd_get_values(record, "path/lambda", PD_REAL, &lists->count);
    if (comm->rank == 0) find_whole(arena, record, path, lists);
    return pd_agree(comm, arena->code);
}
