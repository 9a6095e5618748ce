/* A result goes to its file a value at a time, so writing takes little memory of its own. */
#include <string.h>

#include "base/memory_limit.h"
#include "base/vector.h"
#include "io/files.h"
#include "io/hdf5/field.h"
#include "io/hdf5/original_bytes.h"
#include "io/hdf5/result_driver.h"
#include "io/hdf5/result_path.h"
#include "io/hdf5/writing.h"
#include "io/shared_output.h"
#include "results/lists.h"
#include "results/outputs.h"

static hid_t open_parent(PdHdf *h, hid_t file, const char **name) {
    hid_t place = file;
    for (const char *slash = strchr(*name, '/'); slash; slash = strchr(*name, '/')) {
        const char *group = pd_sprintf(pd_scratch(h), "%.*s", (int)(slash - *name), *name);
        place = pd_keep(h, pd_has_link(h, place, group)
                               ? H5Gopen2(place, group, H5P_DEFAULT)
                               : H5Gcreate2(place, group, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
        *name = slash + 1;
    }
    return place;
}

/* `parts` is 2 where each two of the entry's numbers are a complex one, and else 1. */
static void write_entry(PdHdf *h, hid_t file, const PdEntry *entry, int parts) {
    int mark = h->open_count;
    const char *name = entry->name;
    hid_t place = open_parent(h, file, &name),
          type = entry->kind == PD_REAL ? pd_type_of_reals(h, parts) : H5T_NATIVE_INT64;
    if (entry->kind == PD_TEXT) {
        type = pd_keep(h, H5Tcopy(H5T_C_S1));
        pd_ok(h, H5Tset_size(type, H5T_VARIABLE));
        pd_ok(h, H5Tset_cset(type, H5T_CSET_UTF8));
    }
    hsize_t shape[] = {(hsize_t)(entry->width ? entry->count / entry->width : entry->count / parts),
                       (hsize_t)(entry->width / parts)};
    hid_t space = pd_keep(h, entry->dimensions ? H5Screate_simple(entry->dimensions, shape, NULL)
                                               : H5Screate(H5S_SCALAR));
    if (entry->dimensions == 0) {
        pd_ok(h,
              H5Awrite(pd_keep(h, H5Acreate2(place, name, type, space, H5P_DEFAULT, H5P_DEFAULT)),
                       type, entry->values));
    } else {
        hid_t dataset =
            pd_keep(h, H5Dcreate2(place, name, type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
        if (entry->count > 0)
            pd_ok(h, H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, entry->values));
    }
    pd_release(h, mark);
}

void pd_write_entry(PdHdf *h, hid_t file, const PdEntry *entry) {
    PdEntry stored[2];
    for (int k = 0, count = pd_entries_for_file(pd_scratch(h), entry, stored); k < count; k++)
        write_entry(h, file, &stored[k], 1);
}

/* Chunks with no non-zero are never written, so /w takes little room however long it is. */
static void write_dense_w(PdHdf *h, hid_t file, const PdRecord *record, const char *key,
                          const char *name) {
    enum { CHUNK = 4096 };
    int64_t count = 0, values = 0;
    const int64_t *support = pd_get_values(record, "support", PD_INTEGER, &count);
    const double *coefficients = pd_get_values(record, key, PD_REAL, &values);
    int outputs = pd_outputs_of(record), parts = pd_numbers_per_entry(record) * outputs,
        axes = 1 + pd_has_outputs(record);
    if (!support || !coefficients || values != parts * count) return;
    int64_t n = (int64_t)pd_get_number(record, "n"), length = pd_min(pd_max(1, CHUNK / outputs), n);
    hid_t type = pd_type_of_reals(h, parts / outputs),
          creation = pd_keep(h, H5Pcreate(H5P_DATASET_CREATE)),
          space =
              pd_keep(h, H5Screate_simple(axes, (hsize_t[]){(hsize_t)n, (hsize_t)outputs}, NULL));
    if (n > length)
        pd_ok(h, H5Pset_chunk(creation, axes, (hsize_t[]){(hsize_t)length, (hsize_t)outputs}));
    hid_t dataset =
        pd_keep(h, H5Dcreate2(file, name, type, space, H5P_DEFAULT, creation, H5P_DEFAULT));
    double *chunk = pd_allocate_reals(pd_scratch(h), parts * length);
    /* The first chunk always is: readers take a dataset with no storage for an unfinished one. */
    for (int64_t k = 0, first = 0, mark = h->open_count; first < n && chunk && !pd_hdf_code(h);
         first = k < count ? support[k] / length * length : n) {
        hsize_t start[] = {(hsize_t)first, 0},
                entries[] = {(hsize_t)pd_min(length, n - first), (hsize_t)outputs};
        pd_zero(parts * length, chunk);
        for (; k < count && support[k] < first + length; k++)
            pd_copy(parts, coefficients + parts * k, chunk + parts * (support[k] - first));
        pd_ok(h, H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, entries, NULL));
        hid_t memory = pd_keep(h, H5Screate_simple(axes, entries, NULL));
        if (!pd_hdf_code(h)) pd_ok(h, H5Dwrite(dataset, type, memory, space, H5P_DEFAULT, chunk));
        pd_release(h, (int)mark);
    }
}

static const char peak_name[] = "peak_memory_bytes";

static void write_values(PdHdf *h, hid_t group, const PdRecord *record) {
    int64_t version = pd_format_version_of(record);
    pd_write_entry(
        h, group,
        &(PdEntry){.name = "format_version", .kind = PD_INTEGER, .count = 1, .values = &version});
    for (const PdEntry *entry = record->entries; entry && !pd_hdf_code(h); entry = entry->next) {
        if (strcmp(entry->name, "format_version") == 0 || entry->kind == PD_SPREAD ||
            pd_is_of_part(entry->name) ||
            (record->peak_counts_writing && strcmp(entry->name, peak_name) == 0))
            continue;
        if (entry->kind == PD_REAL && pd_may_be_complex(entry->name))
            write_entry(h, group, entry, pd_numbers_per_entry(record));
        else
            pd_write_entry(h, group, entry);
    }
    write_dense_w(h, group, record, "coefficients", "w");
    write_dense_w(h, group, record, "relaxed/coefficients", "relaxed/w");
}

/* Collective. `h` and `file` are rank 0's, and the other ranks have no `h`. A failure of rank 0 may
 * be left in its `h`. */
static pardal_code write_record(PdSpreadOutput *to, PdHdf *h, hid_t file, const char *prefix,
                                const PdRecord *record) {
    int mark = h ? h->open_count : 0;
    hid_t group = H5I_INVALID_HID;
    if (h && !pd_hdf_code(h)) {
        group = open_parent(h, file, &prefix);
        write_values(h, group, record);
    }
    pardal_code code = pd_write_spread_path(to, h, group, record);
    if (h) pd_release(h, mark);
    if (h && !pd_hdf_code(h)) pd_arena_free(pd_scratch(h));
    return code;
}

static void write_peak(PdComm *comm, PdHdf *h, hid_t file, const PdRecord *record) {
    const PdEntry *peak = pd_get(record, peak_name);
    if (h && !pd_hdf_code(h)) pd_ok(h, H5Fflush(file, H5F_SCOPE_LOCAL));
    *(int64_t *)peak->values = pd_peak_memory(comm);
    if (h && !pd_hdf_code(h)) pd_write_entry(h, file, peak);
}

static pardal_code write_file(PdComm *comm, PdOutput *output, const PdRecord *record) {
    PdSpreadOutput to = {.comm = comm, .output = output};
    PdScope scope = {.file = output->name};
    PdHdf handles, *h = comm->rank == 0 ? &handles : NULL;
    if (h) pd_hdf_begin(h, &scope);
    hid_t file = h ? pd_create_file_in(h, output) : H5I_INVALID_HID;
    pardal_code code = write_record(&to, h, file, "", record);
    for (int64_t k = 0; k < record->target_count && !code; k++) {
        char group[PD_GROUP_BYTES];
        code = write_record(&to, h, file, pd_target_group(k, group), record->targets[k]);
    }
    if (!code && record->peak_counts_writing) write_peak(comm, h, file, record);
    pardal_code closed = h ? pd_hdf_end(h) : PARDAL_OK;
    return code ? code : closed;
}

pardal_code pd_write_result(PdComm *comm, const char *path, const PdRecord *record) {
    PdOutput output = {.name = path, .descriptor = -1};
    pardal_code code =
        pd_agree(comm, comm->rank == 0 ? pd_output_create(&output, path) : PARDAL_OK);
    if (!code) code = pd_output_leave(&output, comm, write_file(comm, &output, record));
    return pd_agree(comm, pd_output_finish(&output, code));
}
