#include "io/hdf5/result_duals.h"

static const char name[] = "path/dual";

/* Reads or writes so many rows from row k. */
static void move_rows(PdHdf *h, hid_t dataset, bool writes, int64_t k, const int64_t shape[2],
                      double *rows) {
    if (pd_hdf_code(h)) return;
    int mark = h->open_count;
    hsize_t start[] = {(hsize_t)k, 0}, count[] = {(hsize_t)shape[0], (hsize_t)shape[1]};
    hid_t space = pd_keep(h, H5Dget_space(dataset)),
          memory = pd_keep(h, H5Screate_simple(2, count, NULL));
    if (pd_ok(h, H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, count, NULL)))
        pd_ok(h, writes ? H5Dwrite(dataset, H5T_NATIVE_DOUBLE, memory, space, H5P_DEFAULT, rows)
                        : H5Dread(dataset, H5T_NATIVE_DOUBLE, memory, space, H5P_DEFAULT, rows));
    pd_release(h, mark);
}

static hid_t create_dataset(PdHdf *h, hid_t group, const PdSpreadTable *table) {
    if (pd_hdf_code(h)) return H5I_INVALID_HID;
    hid_t space = pd_keep(
        h, H5Screate_simple(2, (hsize_t[]){(hsize_t)table->rows, (hsize_t)table->width}, NULL));
    return pd_keep(h, H5Dcreate2(group, name, H5T_NATIVE_DOUBLE, space, H5P_DEFAULT, H5P_DEFAULT,
                                 H5P_DEFAULT));
}

pardal_code pd_write_duals(PdComm *comm, PdHdf *h, hid_t group, const PdSpreadTable *table) {
    pardal_code code = pd_spread_check(table, comm);
    if (code) return code;
    hid_t dataset = h ? create_dataset(h, group, table) : H5I_INVALID_HID;
    bool is_whole = table->ranks == 1;
    if (h && is_whole)
        move_rows(h, dataset, true, 0, (int64_t[]){table->rows, table->width}, table->values);
    double *row = h && !is_whole ? pd_take_reals(pd_scratch(h), table->width) : NULL;
    code = pd_agree(comm, h ? pd_hdf_code(h) : PARDAL_OK);
    for (int64_t k = 0; k < table->rows && !code && !is_whole; k++) {
        pd_spread_gather(table, comm, k, row);
        if (h) move_rows(h, dataset, true, k, (int64_t[]){1, table->width}, row);
    }
    return code;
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
        if (reads) move_rows(h, dataset, false, k, (int64_t[]){1, table.width}, row);
        pd_spread_scatter(&table, comm, k, row);
    }
    pd_give_back(&record->arena, row);
    return pd_agree(comm, reads ? pd_hdf_code(h) : PARDAL_OK);
}
