#include "io/hdf5/result_path.h"

#include "base/vector.h"
#include "io/hdf5/field.h"
#include "results/lists.h"
#include "results/outputs.h"

static const char *const list_names[] = {"path/w/indices", "path/w/data"};

typedef struct {
    const char *name;
    bool has_integers;
    int64_t width; /* of a table; 0 for a vector */
    PdRuns runs;
    int parts; /* the items of each entry; the width and the runs count items */
} Array;

hid_t pd_type_of_reals(PdHdf *h, int parts) {
    return parts > 1 ? pd_complex_type(h, H5I_INVALID_HID, H5T_NATIVE_DOUBLE) : H5T_NATIVE_DOUBLE;
}

/* HDF5 only sets the room aside, in one piece. Returns where that begins. */
static int64_t create_dataset(PdHdf *h, hid_t group, const Array *array) {
    if (pd_hdf_code(h)) return 0;
    int64_t length = array->runs.length / array->parts, width = array->width / array->parts;
    hsize_t shape[] = {(hsize_t)(width ? length / width : length), (hsize_t)width};
    hid_t space = pd_keep(h, H5Screate_simple(width ? 2 : 1, shape, NULL)),
          creation = pd_keep(h, H5Pcreate(H5P_DATASET_CREATE));
    pd_ok(h, H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY));
    hid_t dataset = pd_keep(
        h, H5Dcreate2(group, array->name,
                      array->has_integers ? H5T_NATIVE_INT64 : pd_type_of_reals(h, array->parts),
                      space, H5P_DEFAULT, creation, H5P_DEFAULT));
    if (pd_hdf_code(h) || length == 0) return 0;
    int64_t offset = (int64_t)H5Dget_offset(dataset);
    pd_ok(h, offset);
    return offset;
}

static pardal_code write_array(PdSpreadOutput *to, PdHdf *h, hid_t group, const Array *array) {
    int64_t offset = h ? create_dataset(h, group, array) : 0;
    pardal_code code = pd_agree(to->comm, h ? pd_hdf_code(h) : PARDAL_OK);
    if (code) return code;
    pd_broadcast(to->comm, &offset, sizeof offset);
    code = pd_write_runs(to, offset, &array->runs);
    if (h) pd_scope_fail(h->scope, code);
    return code;
}

static pardal_code write_duals(PdSpreadOutput *to, PdHdf *h, hid_t group, PdArena *arena,
                               const PdRecord *record) {
    const char *name = pd_dual_name(record, true);
    const PdSpreadTable *table = pd_get_spread(record, name);
    if (!table) return PARDAL_OK;
    int64_t *place = pd_allocate_integers(arena, table->rows),
            *start = pd_allocate_integers(arena, table->rows + 1);
    pardal_code code = pd_agree(to->comm, arena->code);
    if (!code) code = pd_spread_check(table, to->comm);
    if (code) return code;
    for (int64_t k = 0; k < table->rows; k++)
        place[k] = k * table->width + table->first, start[k + 1] = start[k] + table->share;
    /* If every rank has all of the table, rank 0's counts. */
    PdRuns runs = {table->rows * table->width, table->rows, place,
                   table->rank == to->comm->rank ? start : NULL, table->values};
    return write_array(to, h, group,
                       &(Array){name, false, table->width, runs, pd_numbers_per_entry(record)});
}

static pardal_code write_parts(PdSpreadOutput *to, PdHdf *h, hid_t group, PdArena *arena,
                               const PdRecord *record) {
    PdLists lists;
    pardal_code code = pd_find_lists(to->comm, arena, record, true, &lists);
    if (code) return code;
    PdRuns runs = {pd_total(to->comm, pd_list_start(&lists, lists.count)), lists.count, lists.place,
                   lists.start, lists.index};
    code = write_array(to, h, group, &(Array){list_names[0], true, 0, runs, 1});
    int parts = pd_numbers_per_entry(record);
    int64_t *place = pd_allocate_integers(arena, lists.count),
            *start = pd_allocate_integers(arena, lists.count + 1);
    if (!code) code = pd_agree(to->comm, arena->code);
    if (code) return code;
    for (int64_t k = 0; k < lists.count; k++)
        place[k] = parts * lists.place[k], start[k + 1] = parts * pd_list_start(&lists, k + 1);
    runs =
        (PdRuns){parts * runs.length, lists.count, place, lists.start ? start : NULL, lists.value};
    return write_array(to, h, group, &(Array){list_names[1], false, 0, runs, parts});
}

pardal_code pd_write_spread_path(PdSpreadOutput *to, PdHdf *h, hid_t group,
                                 const PdRecord *record) {
    PdArena arena = {0};
    pardal_code code = write_duals(to, h, group, &arena, record);
    if (!code && pd_has_parts(record)) code = write_parts(to, h, group, &arena, record);
    pd_arena_free(&arena);
    return code;
}

/* Of a vector, only the first `start` and `count` are used. They count entries, of so many `parts`.
 */
static void read_slab(PdHdf *h, hid_t dataset, PdDatatype type, int parts, const hsize_t start[2],
                      const hsize_t count[2], void *values) {
    if (pd_hdf_code(h)) return;
    int mark = h->open_count;
    hid_t space = pd_keep(h, H5Dget_space(dataset)),
          memory = pd_keep(h, H5Screate_simple(1, &(hsize_t){count[0] * count[1]}, NULL));
    hid_t entry = parts > 1
                      ? pd_complex_type(h, pd_keep(h, H5Dget_type(dataset)), H5T_NATIVE_DOUBLE)
                  : type == PD_DOUBLE ? H5T_NATIVE_DOUBLE
                                      : H5T_NATIVE_INT64;
    if (pd_ok(h, H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, count, NULL)))
        pd_ok(h, H5Dread(dataset, entry, memory, space, H5P_DEFAULT, values));
    pd_release(h, mark);
}

pardal_code pd_read_duals(PdComm *comm, PdHdf *h, hid_t group, const int64_t shape[2],
                          PdRecord *record) {
    bool reads = comm->rank == 0;
    int parts = pd_numbers_per_entry(record);
    const char *dual_name = pd_dual_name(record, true);
    PdSpreadTable table = pd_spread_allocate(&record->arena, comm, shape[0], shape[1], 1);
    double *row = pd_allocate_reals(&record->arena, reads ? shape[1] : 0);
    pd_put_spread(record, dual_name, &table);
    pardal_code code = pd_agree(comm, record->arena.code);
    if (code) return code;
    hid_t dataset = reads ? pd_open_object(h, group, dual_name) : H5I_INVALID_HID;
    for (int64_t k = 0; k < table.rows; k++) {
        if (reads)
            read_slab(h, dataset, PD_DOUBLE, parts, (hsize_t[]){(hsize_t)k, 0},
                      (hsize_t[]){1, (hsize_t)(table.width / parts)}, row);
        pd_spread_scatter(&table, comm, k, row);
    }
    pd_free(&record->arena, row);
    return pd_agree(comm, reads ? pd_hdf_code(h) : PARDAL_OK);
}

enum { SLAB = PD_BLOCK_BYTES / PD_ITEM_BYTES };

typedef struct {
    PdComm *comm;
    PdHdf *h;
    hid_t dataset;
    PdDatatype type;
    int parts;
    void *slab; /* on rank 0 */
} Feed;

/* Brings `count` entries from `place` in the file to `items` on that rank. */
static void feed_run(const Feed *feed, int rank, int64_t place, int64_t count, char *items) {
    int parts = feed->parts;
    for (int64_t done = 0; done < count; done += SLAB / parts) {
        int size = (int)pd_min(SLAB / parts, count - done);
        void *into = rank == feed->comm->rank ? items + done * parts * PD_ITEM_BYTES : feed->slab;
        if (feed->comm->rank > 0) {
            pd_recv(feed->comm, 0, into, parts * size, feed->type);
            continue;
        }
        read_slab(feed->h, feed->dataset, feed->type, parts,
                  (hsize_t[]){(hsize_t)(place + done), 0}, (hsize_t[]){(hsize_t)size, 1}, into);
        if (rank > 0) pd_ssend(feed->comm, rank, into, parts * size, feed->type);
    }
}

/* Each solution is shared evenly. A dense one is then where its columns are. */
static int64_t place_of(const int64_t *whole, int64_t k, int rank, int ranks) {
    return whole[k] + pd_part_start(whole[k + 1] - whole[k], rank, ranks);
}

static int64_t run_length(const int64_t *whole, int64_t k, int rank, int ranks) {
    return place_of(whole, k, rank + 1, ranks) - place_of(whole, k, rank, ranks);
}

pardal_code pd_read_parts(PdComm *comm, PdHdf *h, hid_t group, int64_t length, PdRecord *record) {
    int64_t starts = 0, count = 0, entries = 0;
    const int64_t *whole = pd_get_values(record, "path/w/indptr", PD_INTEGER, &starts);
    pd_get_values(record, "path/lambda", PD_REAL, &count);
    if (starts != count + 1 || !pd_are_offsets(whole, count, length)) return PARDAL_OK;
    for (int64_t k = 0; k < count; k++) entries += run_length(whole, k, comm->rank, comm->size);
    PdListPart part = pd_put_part(record, comm, count, entries);
    bool reads = comm->rank == 0;
    void *slab = pd_allocate(&record->arena, reads && comm->size > 1 ? SLAB : 0, PD_ITEM_BYTES);
    pardal_code code = pd_agree(comm, record->arena.code);
    if (code) return code;
    for (int64_t k = 0; k < count; k++) {
        part.place[k] = place_of(whole, k, comm->rank, comm->size);
        part.start[k + 1] = part.start[k] + run_length(whole, k, comm->rank, comm->size);
    }
    for (int list = 0; list < 2; list++) {
        Feed feed = {comm,
                     h,
                     reads ? pd_open_object(h, group, list_names[list]) : H5I_INVALID_HID,
                     list ? PD_DOUBLE : PD_INT64,
                     list ? pd_numbers_per_entry(record) : 1,
                     slab};
        char *items = list ? (char *)part.value : (char *)part.index;
        for (int64_t k = 0; k < count; k++)
            for (int r = comm->rank; r < (reads ? comm->size : comm->rank + 1); r++)
                feed_run(&feed, r, place_of(whole, k, r, comm->size),
                         run_length(whole, k, r, comm->size),
                         items + part.start[k] * feed.parts * PD_ITEM_BYTES);
    }
    pd_free(&record->arena, slab);
    return pd_agree(comm, reads ? pd_hdf_code(h) : PARDAL_OK);
}
