#include "io/problem_writer.h"

#include "io/hdf5/writing.h"
#include "io/shared_output.h"

/* HDF5 does not recover from a full disk, so find out first. */
static pardal_code create_with_room(PdOutput *output, const char *path, const PdMatrix *a,
                                    pardal_type type) {
    double bytes = (double)a->n * (a->m * (double)pd_type_size(type) + 8) + 8.0 * a->m + 65536;
    return pd_output_create_with_room(output, path, bytes);
}

pardal_code pd_check_room_for(PdComm *comm, const char *path, const PdMatrix *a, pardal_type type) {
    PdOutput output = {.descriptor = -1};
    pardal_code code = comm->rank == 0 ? create_with_room(&output, path, a, type) : PARDAL_OK;
    pd_output_finish(&output, PARDAL_INTERRUPTED);
    return pd_agree(comm, code);
}

static hid_t reserve(PdHdf *h, hid_t file, const char *name, hid_t type, int dimensions,
                     const PdMatrix *a, int64_t *offset) {
    hid_t creation = pd_keep(h, H5Pcreate(H5P_DATASET_CREATE));
    pd_ok(h, H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY));
    pd_ok(h, H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER));
    hid_t space =
        pd_keep(h, H5Screate_simple(dimensions, (hsize_t[]){(hsize_t)a->n, (hsize_t)a->m}, NULL));
    hid_t dataset =
        pd_keep(h, H5Dcreate2(file, name, type, space, H5P_DEFAULT, creation, H5P_DEFAULT));
    *offset = (int64_t)H5Dget_offset(dataset);
    pd_ok(h, *offset);
    return dataset;
}

static pardal_code lay_out(PdProblemWriter *writer, const PdMatrix *a, pardal_type type,
                           const PdRecord *contents) {
    PdScope scope = {.file = writer->output.name};
    PdHdf handles, *h = &handles;
    pd_hdf_begin(h, &scope);
    hid_t access = pd_file_access(h);
    pd_ok(h, H5Pset_alignment(access, 1 << 20, 4096));
    hid_t file =
        pd_keep(h, H5Fcreate(writer->output.temporary, H5F_ACC_TRUNC, H5P_DEFAULT, access));
    for (const PdEntry *entry = contents->entries; entry; entry = entry->next)
        pd_write_entry(h, file, entry);
    hid_t stored = type == PARDAL_INT8      ? H5T_NATIVE_INT8
                   : type == PARDAL_FLOAT32 ? H5T_NATIVE_FLOAT
                                            : H5T_NATIVE_DOUBLE;
    hid_t matrix = reserve(h, file, "A", stored, 2, a, &writer->offsets[0]);
    reserve(h, file, "w_true", H5T_NATIVE_DOUBLE, 1, a, &writer->offsets[1]);
    pd_write_entry(h, matrix,
                   &(PdEntry){.name = "layout",
                              .kind = PD_TEXT,
                              .count = 1,
                              .values = &(const char *){"features-by-samples"}});
    return pd_hdf_end(h);
}

pardal_code pd_problem_writer_open(PdProblemWriter *writer, PdComm *comm, const char *path,
                                   const PdMatrix *a, pardal_type type, const PdRecord *contents) {
    PdOutput *output = &writer->output;
    *writer = (PdProblemWriter){.output = {.name = path, .descriptor = -1},
                                .column_bytes = (size_t)a->m * pd_type_size(type)};
    pardal_code code = PARDAL_OK;
    if (comm->rank == 0) {
        code = create_with_room(output, path, a, type);
        if (!code) code = lay_out(writer, a, type, contents);
    }
    pd_broadcast(comm, writer->offsets, sizeof writer->offsets);
    return pd_output_share(output, comm, code);
}

pardal_code pd_problem_writer_put(const PdProblemWriter *writer, int64_t first, int64_t count,
                                  const void *columns, const double *w_true) {
    pardal_code code =
        pd_output_write(&writer->output, columns, (size_t)count * writer->column_bytes,
                        writer->offsets[0] + first * (int64_t)writer->column_bytes);
    return code ? code
                : pd_output_write(&writer->output, w_true, (size_t)count * sizeof *w_true,
                                  writer->offsets[1] + first * (int64_t)sizeof *w_true);
}

pardal_code pd_problem_writer_finish(PdProblemWriter *writer, PdComm *comm, pardal_code code) {
    code = pd_output_leave(&writer->output, comm, code);
    return pd_agree(comm, pd_output_finish(&writer->output, code));
}
