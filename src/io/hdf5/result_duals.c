#include "io/hdf5/result_duals.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>

static const char name[] = "path/dual";

/* HDF5 only lays the dataset out, in room that the disk has already given. */
static pardal_code lay_out(const PdOutput *output, const char *group, const PdSpreadTable *table,
                           int64_t *offset) {
    enum { ROOM_FOR_HEADERS = 1 << 16 };
    struct stat status;
    if (fstat(output->descriptor, &status) != 0) return pd_output_failure(output, errno);
    int error =
        posix_fallocate(output->descriptor, status.st_size,
                        table->rows * table->width * (int64_t)sizeof(double) + ROOM_FOR_HEADERS);
    if (error) return pd_output_failure(output, error);
    PdScope scope = {.file = output->name};
    PdHdf handles, *h = &handles;
    pd_hdf_begin(h, &scope);
    hid_t file = pd_keep(h, H5Fopen(output->temporary, H5F_ACC_RDWR, pd_file_access(h)));
    hid_t creation = pd_keep(h, H5Pcreate(H5P_DATASET_CREATE));
    pd_ok(h, H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY));
    pd_ok(h, H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER));
    hid_t space = pd_keep(
        h, H5Screate_simple(2, (hsize_t[]){(hsize_t)table->rows, (hsize_t)table->width}, NULL));
    *offset = (int64_t)H5Dget_offset(
        pd_keep(h, H5Dcreate2(file, pd_take_format(pd_scratch(h), "%s%s", group, name),
                              H5T_NATIVE_DOUBLE, space, H5P_DEFAULT, creation, H5P_DEFAULT)));
    pd_ok(h, *offset);
    return pd_hdf_end(h);
}

pardal_code pd_append_duals(PdComm *comm, const PdOutput *output, const char *group,
                            const PdSpreadTable *table) {
    PdArena arena = {0};
    bool writes = comm->rank == 0;
    int64_t offset = 0, row_bytes = table->width * (int64_t)sizeof(double);
    double *row = pd_take_reals(&arena, writes ? table->width : 0);
    pardal_code code = pd_spread_check(table, comm);
    if (!code)
        code = pd_agree(comm, writes && row ? lay_out(output, group, table, &offset) : arena.code);
    pardal_code written = PARDAL_OK;
    for (int64_t k = 0; k < table->rows && !code; k++) {
        pd_spread_gather(table, comm, k, row);
        if (writes && !written)
            written = pd_output_write(output, row, (size_t)row_bytes, offset + k * row_bytes);
    }
    pd_arena_free(&arena);
    return code ? code : pd_agree(comm, written);
}

static void read_row(PdHdf *h, hid_t dataset, int64_t k, int64_t width, double *row) {
    int mark = h->open_count;
    hsize_t start[] = {(hsize_t)k, 0}, count[] = {1, (hsize_t)width};
    hid_t space = pd_keep(h, H5Dget_space(dataset)),
          memory = pd_keep(h, H5Screate_simple(2, count, NULL));
    if (pd_ok(h, H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, count, NULL)))
        pd_ok(h, H5Dread(dataset, H5T_NATIVE_DOUBLE, memory, space, H5P_DEFAULT, row));
    pd_release(h, mark);
}

pardal_code pd_read_duals(PdComm *comm, PdHdf *h, hid_t group, const int64_t shape[2],
                          PdRecord *record) {
    bool reads = comm->rank == 0;
    PdSpreadTable table = pd_spread_take(&record->arena, comm, shape[0], shape[1]);
    double *row = pd_take_reals(&record->arena, reads ? shape[1] : 0);
    pd_put_spread(record, name, &table);
    pardal_code code = pd_agree(comm, record->arena.code);
    if (code) return code;
    hid_t dataset = reads ? pd_open_object(h, group, name) : H5I_INVALID_HID;
    for (int64_t k = 0; k < table.rows; k++) {
        if (reads && !pd_hdf_code(h)) read_row(h, dataset, k, table.width, row);
        pd_spread_scatter(&table, comm, k, row);
    }
    pd_give_back(&record->arena, row);
    return pd_agree(comm, reads ? pd_hdf_code(h) : PARDAL_OK);
}
