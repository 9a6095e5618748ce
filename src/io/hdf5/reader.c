#include "io/hdf5/reader.h"

#include "base/vector.h"
#include "io/hdf5/mpi_io.h"

static void check_part(PdHdf *h, const PdItem *item, const char *path) {
    PdArray array = pd_array_open(h, item->file, path, NULL);
    pd_array_check(h, &array, PD_MUST_BE_WHOLE);
}

/* The sources of a virtual dataset say which entries are missing. What is wrong with them is for a
 * later check to report. */
static void consult_sources(PdHdf *h, PdArray *array) {
    if (!array->is_virtual || pd_hdf_code(h)) return;
    const char *warning = h->scope->warning;
    pd_array_check(h, array, PD_MAY_HAVE_GAPS);
    if (h->scope->failure == PARDAL_ERROR_INPUT) h->scope->failure = PARDAL_OK;
    h->scope->warning = warning;
}

static PdArray open_for_reading(PdHdf *h, const PdItem *item) {
    PdArray array = pd_item_array(h, item);
    if (array.is_virtual) pd_array_check(h, &array, PD_MAY_HAVE_GAPS);
    return array;
}

static const char *storage_text(PdHdf *h, const PdItem *item, const PdArray *array) {
    if (item->form == PD_SPARSE) return "sparse";
    if (item->frame.is_table) return "table";
    if (item->form == PD_FRAME) return pd_sprintf(pd_scratch(h), "%d blocks", item->frame.blocks);
    if (array->is_external) return "external";
    if (array->is_virtual || !array->chunk[0]) return array->is_virtual ? "virtual" : "contiguous";
    return pd_sprintf(pd_scratch(h), "chunks of %lld x %lld%s", (long long)array->chunk[0],
                      (long long)array->chunk[1], array->is_compressed ? ", filtered" : "");
}

/* The smallest type that holds both. */
static pardal_type join(pardal_type a, pardal_type b) {
    return a == b                                       ? a
           : a == PARDAL_FLOAT64 || b == PARDAL_FLOAT64 ? PARDAL_FLOAT64
                                                        : PARDAL_FLOAT32;
}

PdStorage pd_inspect_storage(PdHdf *h, const PdItem *item, PdCheck check) {
    PdStorage storage = {.type = PARDAL_FLOAT32, .stored_type = "float64", .storage = "sparse"};
    int mark = h->open_count,
        blocks = item->form == PD_FRAME ? item->frame.blocks : item->values != NULL;
    bool only_booleans = true, is_first = true;
    if (check && item->form == PD_SPARSE) check = PD_MUST_BE_WHOLE;
    for (int k = 0; k < blocks && !pd_hdf_code(h); k++) {
        if (item->frame.idle_blocks && item->frame.idle_blocks[k]) continue;
        PdItem block = pd_describe_block(h, item, k);
        if (item->form == PD_FRAME && block.fault)
            pd_refuse(h->scope, "some columns of %s are %s; keep only numbers", item->path,
                      block.fault);
        if (pd_hdf_code(h)) break;
        PdArray array = pd_item_array(h, &block);
        if (check) pd_array_check(h, &array, check);
        if (!check && array.size == 1) consult_sources(h, &array);
        if (only_booleans || !array.is_boolean)
            storage.type = only_booleans ? array.type : join(storage.type, array.type);
        only_booleans &= array.is_boolean;
        storage.may_miss_bytes |= pd_can_miss(&array.missing);
        storage.stored_type = is_first ? array.type_name : "mixed";
        is_first = false;
        storage.storage = storage_text(h, item, &array);
        storage.is_contiguous =
            item->form == PD_DENSE && !array.is_virtual && !array.is_external && !array.chunk[0];
        /* A chunk is held compressed, plain and converted. */
        double chunk_bytes =
            (double)array.chunk[0] * (double)array.chunk[1] * (2.0 * (double)array.size + 8);
        if (chunk_bytes > storage.buffer_bytes) storage.buffer_bytes = chunk_bytes;
        pd_release(h, mark);
    }
    if (item->form != PD_DENSE && !item->is_complex &&
        (item->form == PD_SPARSE || storage.may_miss_bytes))
        storage.type = join(storage.type, PARDAL_FLOAT32);
    storage.may_miss_bytes &= pd_type_size(storage.type) == 1;
    if (item->form == PD_SPARSE && check) {
        check_part(h, item, item->pointers);
        if (item->values) check_part(h, item, item->indices);
    }
    pd_release(h, mark);
    return storage;
}

static bool has_missing_byte(const PdArray *array, const unsigned char *bytes, int64_t count) {
    bool occurs[256] = {false};
    for (int64_t k = 0; k < count; k++) occurs[bytes[k]] = true;
    for (int byte = 0; byte < 256; byte++)
        if (occurs[byte] && pd_is_missing_byte(array, (unsigned char)byte)) return true;
    return false;
}

bool pd_finds_missing_byte(const PdReader *reader, int part, int parts) {
    enum { PIECE = 1 << 20 };
    PdHdf *h = reader->h;
    if (pd_hdf_code(h)) return false;
    PdArray array = open_for_reading(h, reader->item);
    if (pd_hdf_code(h)) return false;
    /* Tiles of whole chunks, or of whole rows, in the file's order. */
    int64_t unit[] = {pd_max(1, array.chunk[0]), pd_max(1, array.chunk[1])};
    int64_t width = pd_min(array.shape[1], unit[1] * pd_max(1, PIECE / (unit[0] * unit[1])));
    int64_t height = pd_min(array.shape[0], unit[0] * pd_max(1, PIECE / (unit[0] * width)));
    int64_t across = (array.shape[1] - 1) / width + 1;
    int64_t tiles = across * ((array.shape[0] - 1) / height + 1);
    unsigned char *bytes = pd_allocate(pd_scratch(h), width * height, 1);
    for (int64_t k = pd_part_start(tiles, part, parts); k < pd_part_start(tiles, part + 1, parts);
         k++) {
        PdSlab slab = {{k / across * height, k % across * width}, {0, 0}};
        slab.count[0] = pd_min(height, array.shape[0] - slab.start[0]);
        slab.count[1] = pd_min(width, array.shape[1] - slab.start[1]);
        int64_t count = slab.count[0] * slab.count[1];
        pd_array_read(h, &array, slab, array.type, bytes);
        if (!pd_reader_advance(reader, (double)count)) break;
        if (has_missing_byte(&array, bytes, count)) return true;
    }
    return false;
}

static PdArrays take_dense(PdReader *reader, PdArena *arena) {
    if (!pd_hdf_code(reader->h) && !reader->values)
        reader->values = pd_allocate(arena, reader->columns.count,
                                     (size_t)reader->m * pd_type_size(reader->type));
    pd_scope_fail(reader->h->scope, arena->code);
    return (PdArrays){
        .format = {reader->type, false}, .values = reader->values, .stride = reader->m};
}

PdArrays pd_read_columns(PdReader reader, PdArena *arena) {
    PdHdf *h = reader.h;
    int mark = h->open_count;
    PdArrays arrays = reader.item->form == PD_SPARSE ? pd_read_sparse(&reader, arena)
                                                     : take_dense(&reader, arena);
    if (reader.values && reader.item->form == PD_FRAME) {
        pd_read_frame(&reader);
    } else if (reader.values) {
        PdArray array = open_for_reading(h, reader.item);
        pd_read_block(&reader, (PdBlockRead){&array, reader.columns, NULL, NULL});
    }
    pd_release(h, mark);
    return arrays;
}

/* Every rank ends with the lowest rank's failure. */
static bool all_succeed(const PdReader *reader) {
    PdScope *scope = reader->h->scope;
    return !(scope->failure = pd_agree(reader->collective, pd_scope_code(scope)));
}

PdArrays pd_read_together(PdReader reader, PdArena *arena, const char *file_name) {
    PdHdf *h = reader.h;
    int mark = h->open_count;
    PdArrays arrays = take_dense(&reader, arena);
    hid_t access = pd_keep(h, H5Pcreate(H5P_FILE_ACCESS)),
          transfer = pd_keep(h, H5Pcreate(H5P_DATASET_XFER));
    if (!all_succeed(&reader)) return arrays;
    pd_use_mpi_io(h, reader.collective, access, transfer);
    if (!all_succeed(&reader)) return arrays;
    PdArray array = pd_array_open(h, pd_keep(h, H5Fopen(file_name, H5F_ACC_RDONLY, access)),
                                  reader.item->values, NULL);
    array.transfer = transfer;
    pd_read_block(&reader, (PdBlockRead){&array, reader.columns, NULL, NULL});
    pd_release(h, mark);
    return arrays;
}
