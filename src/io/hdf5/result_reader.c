/* From a file back to a record. /w is the truth: the lists of non-zeros are made from it. */
#include <string.h>

#include "base/vector.h"
#include "io/files.h"
#include "io/hdf5/original_bytes.h"
#include "io/hdf5/result_path.h"
#include "io/hdf5/source.h"
#include "io/hdf5/vectors.h"
#include "results/lists.h"
#include "results/outputs.h"

/* The sizes of a path's long arrays, which are not read with the rest; 0 for the others. */
typedef struct {
    int64_t dual_shape[2], indices, values;
} Skipped;

typedef struct {
    PdHdf *h;
    PdRecord *record;
    const char *prefix;
    int depth;
    int keeping;     /* as pardal_result_read_as takes it */
    int64_t results; /* in the file, whose long arrays count together */
    Skipped *skipped;
} Place;

enum {
    ABOUT_DUALS = PARDAL_DUALS_SPREAD | PARDAL_DUALS_LEFT_OUT,
    ABOUT_W = PARDAL_W_SPREAD | PARDAL_W_LEFT_OUT
};

static bool skips(const Place *place, const PdEntry *entry, H5T_class_t kind) {
    if (strcmp(entry->name, "relaxed/w") == 0) return true;
    int parts = pd_may_be_complex(entry->name) ? pd_numbers_per_entry(place->record) : 1;
    if (pd_is_small_table(place->results, entry->count / parts)) return false;
    bool is_list = place->keeping & ABOUT_W && entry->dimensions == 1;
    if (is_list && kind == H5T_INTEGER && strcmp(entry->name, "path/w/indices") == 0) {
        place->skipped->indices = entry->count;
    } else if (is_list && kind == H5T_FLOAT && strcmp(entry->name, "path/w/data") == 0) {
        place->skipped->values = entry->count / parts;
    } else if (place->keeping & ABOUT_DUALS && kind == H5T_FLOAT && entry->width &&
               strcmp(entry->name, pd_dual_name(place->record, true)) == 0) {
        place->skipped->dual_shape[0] = entry->count / entry->width;
        place->skipped->dual_shape[1] = entry->width;
    } else {
        return false;
    }
    return true;
}

/* Leaves out what a record cannot hold. */
static void read_value(const Place *place, hid_t object, const char *name) {
    PdHdf *h = place->h;
    bool is_attribute = H5Iget_type(object) == H5I_ATTR;
    hid_t space = pd_keep(h, is_attribute ? H5Aget_space(object) : H5Dget_space(object));
    hid_t stored = pd_keep(h, is_attribute ? H5Aget_type(object) : H5Dget_type(object));
    H5T_class_t kind = H5Tget_class(stored);
    hsize_t shape[H5S_MAX_RANK] = {0};
    int dimensions = H5Sget_simple_extent_dims(space, shape, NULL);
    hssize_t count = H5Sget_simple_extent_npoints(space);
    if (!pd_ok(h, kind) || !pd_ok(h, dimensions) || !pd_ok(h, count) || dimensions > 2 ||
        (is_attribute && count != 1) || (dimensions == 0 && count != 1))
        return;
    PdEntry entry = {.name = pd_sprintf(pd_scratch(h), "%s%s", place->prefix, name),
                     .dimensions = is_attribute ? 0 : dimensions,
                     .count = count};
    entry.width = entry.dimensions == 2 ? (int64_t)shape[1] : 0;
    /* Attributes come first, so the record already says whether it is complex. */
    bool is_complex = pd_is_complex_result(place->record) && pd_may_be_complex(entry.name);
    if (is_complex && (entry.dimensions == 0 || !pd_is_complex_type(h, stored))) return;
    if (is_complex) kind = H5T_FLOAT, entry.count *= 2, entry.width *= 2;
    if (pd_is_of_part(entry.name) || skips(place, &entry, kind)) return;
    if (kind == H5T_STRING) {
        entry.kind = PD_TEXT;
        entry.values = (void *)pd_read_strings(h, object, count);
        if (entry.values) pd_put_entry(place->record, &entry);
    } else if (kind == H5T_FLOAT || kind == H5T_INTEGER || kind == H5T_ENUM) {
        entry.kind = kind == H5T_FLOAT ? PD_REAL : PD_INTEGER;
        const PdEntry *kept = pd_put_entry(place->record, &entry);
        hid_t type = is_complex          ? pd_complex_type(h, stored, H5T_NATIVE_DOUBLE)
                     : kind == H5T_FLOAT ? H5T_NATIVE_DOUBLE
                                         : H5T_NATIVE_INT64;
        if (kept && count > 0)
            pd_ok(h, is_attribute
                         ? H5Aread(object, type, kept->values)
                         : H5Dread(object, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, kept->values));
    }
}

static herr_t visit_attribute(hid_t group, const char *name, const H5A_info_t *info,
                              void *context) {
    (void)info;
    const Place *place = context;
    int mark = place->h->open_count;
    read_value(place, pd_keep(place->h, H5Aopen(group, name, H5P_DEFAULT)), name);
    pd_release(place->h, mark);
    return pd_hdf_code(place->h) ? 1 : 0;
}

static void read_group(Place place, hid_t group);

/* A warm start may share its file with a huge A, so the root's other objects are left alone. */
static herr_t visit_link(hid_t group, const char *name, const H5L_info_t *link, void *context) {
    const Place *place = context;
    PdHdf *h = place->h;
    if (link->type != H5L_TYPE_HARD || (place->depth == 0 && !pd_is_result_key(name))) return 0;
    int mark = h->open_count;
    hid_t object = pd_keep(h, H5Oopen(group, name, H5P_DEFAULT));
    if (H5Iget_type(object) == H5I_DATASET) read_value(place, object, name);
    if (H5Iget_type(object) == H5I_GROUP && place->depth < 2)
        read_group((Place){h, place->record,
                           pd_sprintf(pd_scratch(h), "%s%s/", place->prefix, name),
                           place->depth + 1, place->keeping, place->results, place->skipped},
                   object);
    pd_release(h, mark);
    return pd_hdf_code(h) ? 1 : 0;
}

static void read_group(Place place, hid_t group) {
    pd_ok(place.h, H5Aiterate2(group, H5_INDEX_NAME, H5_ITER_INC, NULL, visit_attribute, &place));
    pd_ok(place.h, H5Literate(group, H5_INDEX_NAME, H5_ITER_INC, NULL, visit_link, &place));
}

typedef struct {
    int64_t *support;
    double *values;
    int64_t count, capacity;
    int parts; /* of each value */
} Nonzeros;

static void add_nonzero(PdArena *arena, Nonzeros *list, int64_t index, const double *value) {
    if (list->count == list->capacity) {
        Nonzeros old = *list;
        list->capacity = 2 * old.capacity + 1024;
        list->support = pd_allocate_integers(arena, list->capacity);
        list->values = pd_allocate_reals(arena, list->parts * list->capacity);
        if (arena->code) return;
        for (int64_t k = 0; k < old.count; k++) list->support[k] = old.support[k];
        for (int64_t k = 0; k < old.parts * old.count; k++) list->values[k] = old.values[k];
        pd_free(arena, old.support);
        pd_free(arena, old.values);
    }
    list->support[list->count] = index;
    pd_copy(list->parts, value, list->values + list->parts * list->count++);
}

enum { PIECE = 1 << 20 };

/* A table with a row for each column of A, and an entry for each output. */
static void read_table_w(PdHdf *h, hid_t file, const char *path, PdRecord *record) {
    hid_t dataset = pd_open_object(h, file, path), space = pd_keep(h, H5Dget_space(dataset));
    hsize_t shape[H5S_MAX_RANK] = {0};
    Nonzeros list = {.parts = pd_outputs_of(record)};
    if (!pd_hdf_code(h) &&
        (H5Sget_simple_extent_dims(space, shape, NULL) != 2 || shape[1] != (hsize_t)list.parts))
        pd_refuse(h->scope,
                  "%s must have a column for each of the %d outputs; give a file that pardal wrote",
                  path, list.parts);
    int64_t n = (int64_t)shape[0], height = pd_min(n, 1 + PIECE / list.parts);
    double *w = pd_allocate_reals(pd_scratch(h), height * list.parts);
    for (int64_t first = 0, mark = h->open_count; first < n && w && !pd_hdf_code(h);
         first += height) {
        hsize_t count[] = {(hsize_t)pd_min(height, n - first), shape[1]};
        pd_ok(h, H5Sselect_hyperslab(space, H5S_SELECT_SET, (hsize_t[]){(hsize_t)first, 0}, NULL,
                                     count, NULL));
        pd_ok(h, H5Dread(dataset, H5T_NATIVE_DOUBLE, pd_keep(h, H5Screate_simple(2, count, NULL)),
                         space, H5P_DEFAULT, w));
        pd_release(h, (int)mark);
        for (int64_t j = 0; j < (int64_t)count[0] && !pd_hdf_code(h); j++) {
            const double *row = w + j * list.parts;
            int k = 0;
            while (k < list.parts && row[k] == 0) k++;
            if (k < list.parts) add_nonzero(pd_scratch(h), &list, first + j, row);
        }
    }
    if (pd_hdf_code(h)) return;
    pd_put_integer(record, "n", n);
    pd_put_integers(record, "support", list.support, list.count);
    pd_put_by_output(record, "coefficients", list.values, list.count);
}

static void read_w(PdHdf *h, hid_t file, const char *path, PdRecord *record) {
    PdItem item = pd_describe(h, file, h->scope->file, path);
    if (item.form == PD_PLAIN_GROUP)
        pd_refuse(h->scope, "%s is a group; it must be a vector", path);
    pd_require_vector(h, &item, "the vector of coefficients", 0, NULL);
    int64_t n = pd_item_length(&item);
    Nonzeros list = {.parts = item.is_complex ? 2 : 1};
    if (pd_is_complex_result(record) && !item.is_complex)
        pd_refuse(h->scope, "the result is complex, but %s is real; give a file that pardal wrote",
                  path);
    for (int64_t first = 0; first < n && !pd_hdf_code(h); first += PIECE) {
        int64_t count = pd_min(PIECE, n - first);
        const double *w = (item.is_complex ? pd_read_complex : pd_read_numbers)(
            h, &item, (PdSelection){first, count, NULL}, PD_MAY_HAVE_GAPS);
        for (int64_t k = 0; w && k < count && !h->scope->arena.code; k++) {
            const double *value = w + list.parts * k;
            if (value[0] != 0 || value[list.parts - 1] != 0)
                add_nonzero(pd_scratch(h), &list, first + k, value);
        }
        pd_free(pd_scratch(h), w);
    }
    if (pd_hdf_code(h)) return;
    if (item.is_complex && !pd_is_complex_result(record) &&
        (pd_get(record, "path/lambda") || pd_get(record, "dual")))
        pd_refuse(h->scope,
                  "%s is complex, but the rest of the result is real; give a file that pardal "
                  "wrote, or one with /w alone",
                  path);
    if (item.is_complex) pd_put_integer(record, "complex", 1);
    pd_put_integer(record, "n", n);
    pd_put_integers(record, "support", list.support, list.count);
    pd_put_reals(record, "coefficients", list.values, list.parts * list.count);
}

static bool has_vector(PdHdf *h, hid_t file) {
    return pd_has_link(h, file, "w") || pd_has_link(h, file, "prediction") ||
           pd_has_link(h, file, "score");
}

static bool has_targets(PdHdf *h, hid_t file) {
    return pd_has_attribute(h, file, "num_targets") && pd_has_link(h, file, "targets/0");
}

/* Returns how many targets it has; 0 for the result of one alone. */
static int64_t check_file(PdHdf *h, hid_t file) {
    double version = 0, targets = 0;
    if (pd_number_attribute(h, file, "format_version", &version, 1) &&
        version > PD_LATEST_FORMAT_VERSION)
        pd_refuse(h->scope,
                  "it has format version %g, and this release reads up to %d; use a newer pardal",
                  version, PD_LATEST_FORMAT_VERSION);
    if (has_targets(h, file)) {
        H5G_info_t info = {0};
        pd_number_attribute(h, file, "num_targets", &targets, 1);
        if (pd_ok(h, H5Gget_info(pd_open_object(h, file, "targets"), &info)) &&
            targets != (double)info.nlinks)
            pd_refuse(h->scope, "it has %llu of its %g targets; give a file that pardal wrote",
                      (unsigned long long)info.nlinks, targets);
    } else if (!has_vector(h, file)) {
        pd_refuse(h->scope,
                  "it is not a result, as it has no vector /w; check the order of the files in "
                  "the command");
    }
    return pd_hdf_code(h) ? 0 : (int64_t)targets;
}

/* Returns the group, whose names begin with `prefix`. */
static hid_t read_record(Place place, hid_t file, const char *prefix) {
    PdHdf *h = place.h;
    hid_t group = *prefix ? pd_open_object(h, file, prefix) : file;
    if (!pd_hdf_code(h)) read_group(place, group);
    pd_restore_original_bytes(place.record);
    if (pd_has_link(h, group, "w"))
        (pd_has_outputs(place.record) ? read_table_w : read_w)(
            h, file, pd_sprintf(pd_scratch(h), "/%sw", prefix), place.record);
    static const char *const long_lists[] = {"support",
                                             "coefficients",
                                             "path/w/data",
                                             "path/w/indices",
                                             "path/support",
                                             "relaxed/coefficients",
                                             "path/baseline/cumulative_hazard"};
    for (size_t k = 0; k < sizeof long_lists / sizeof *long_lists; k++)
        pd_keep_on_rank_0(place.record, long_lists[k]);
    for (PdEntry *entry = place.record->entries; entry; entry = entry->next)
        entry->rank_0_only |= place.keeping & ABOUT_W && strstr(entry->name, "support_");
    return group;
}

pardal_code pd_recognise_result(const char *path, bool *is_result) {
    *is_result = false;
    if (!pd_is_of_kind(&pd_hdf5_source, path)) return PARDAL_OK;
    PdScope scope = {.file = path};
    PdHdf h;
    pd_hdf_begin(&h, &scope);
    hid_t file = pd_open_file(&h, path);
    *is_result = pd_has_attribute(&h, file, "format_version") &&
                 (has_vector(&h, file) || has_targets(&h, file));
    return pd_hdf_end(&h);
}

typedef struct {
    PdComm *comm;
    PdHdf *h;
    hid_t file; /* on rank 0 */
    int keeping;
    int64_t targets;
} Reading;

static pardal_code read_on_all_ranks(const Reading *reading, const char *prefix, PdRecord *record) {
    PdComm *comm = reading->comm;
    PdHdf *h = reading->h;
    Skipped skipped = {0};
    int mark = h->open_count;
    Place place = {h, record, "", 0, reading->keeping, pd_max(1, reading->targets), &skipped};
    hid_t group = comm->rank == 0 ? read_record(place, reading->file, prefix) : H5I_INVALID_HID;
    pardal_code code = pd_agree(comm, pd_hdf_code(h));
    pd_broadcast(comm, &skipped, sizeof skipped);
    if (!code) code = pd_record_share(comm, record);
    if (!code && reading->keeping & PARDAL_DUALS_SPREAD && skipped.dual_shape[0])
        code = pd_read_duals(comm, h, group, skipped.dual_shape, record);
    if (!code && reading->keeping & PARDAL_W_SPREAD && skipped.values &&
        skipped.values == skipped.indices)
        code = pd_read_parts(comm, h, group, skipped.values, record);
    pd_release(h, mark);
    return code;
}

pardal_code pd_read_result(PdComm *comm, const char *path, int keeping, PdRecord *record) {
    PdScope scope = {.file = path};
    PdHdf h;
    pd_hdf_begin(&h, &scope);
    Reading reading = {comm, &h, comm->rank == 0 ? pd_open_file(&h, path) : H5I_INVALID_HID,
                       keeping, 0};
    if (comm->rank == 0) reading.targets = check_file(&h, reading.file);
    pardal_code code = pd_agree(comm, pd_hdf_code(&h));
    pd_broadcast(comm, &reading.targets, sizeof reading.targets);
    if (!code) code = read_on_all_ranks(&reading, "", record);
    if (!code && reading.targets)
        code = pd_agree(comm, pd_record_take_targets(record, reading.targets));
    for (int64_t k = 0; k < reading.targets && !code; k++) {
        char group[PD_GROUP_BYTES];
        code = pd_agree(comm, pd_record_create(&record->targets[k]));
        if (!code)
            code = read_on_all_ranks(&reading, pd_target_group(k, group), record->targets[k]);
    }
    pardal_code closed = pd_hdf_end(&h);
    return code ? code : pd_agree(comm, closed);
}
