#include "io/reader.h"

static const char *values_path(PdHdf *h, const PdItem *item, int block) {
    return item->form == PD_FRAME
               ? pd_take_format(&h->arena, "%s/block%d_values", item->path, block)
               : item->values;
}

static void check_part(PdHdf *h, const PdItem *item, const char *path) {
    PdArray array = pd_array_open(h, item->file, path);
    pd_check_storage(h, &array);
}

static const char *storage_text(PdHdf *h, const PdItem *item, const PdArray *array) {
    if (item->form == PD_SPARSE) return "sparse";
    if (item->form == PD_FRAME) return pd_take_format(&h->arena, "%d blocks", item->blocks);
    if (array->is_virtual || !array->chunk[0]) return array->is_virtual ? "virtual" : "contiguous";
    return pd_take_format(&h->arena, "chunks of %lld x %lld%s", (long long)array->chunk[0],
                          (long long)array->chunk[1], array->is_compressed ? ", filtered" : "");
}

PdStorage pd_survey_storage(PdHdf *h, const PdItem *item, bool check) {
    PdStorage storage = {.type = PARDAL_FLOAT32, .stored_type = "float64", .storage = "sparse"};
    int mark = h->open_count, blocks = item->form == PD_FRAME ? item->blocks : item->values != NULL;
    for (int k = 0; k < blocks && !pd_hdf_code(h); k++) {
        PdArray array = pd_array_open(h, item->file, values_path(h, item, k));
        if (check) pd_check_storage(h, &array);
        if (array.type == PARDAL_FLOAT64) storage.type = PARDAL_FLOAT64;
        storage.stored_type = k ? "mixed" : array.type_name;
        storage.storage = storage_text(h, item, &array);
        storage.is_contiguous = item->form == PD_DENSE && !array.is_virtual && !array.chunk[0];
        /* A chunk is held compressed, plain and converted. */
        double chunk_bytes =
            (double)array.chunk[0] * (double)array.chunk[1] * (2.0 * (double)array.size + 8);
        if (chunk_bytes > storage.buffer_bytes) storage.buffer_bytes = chunk_bytes;
        storage.has_unwritten_chunks |= check && pd_has_unwritten_chunks(h, &array);
        pd_release(h, mark);
    }
    if (item->form == PD_SPARSE && check) {
        check_part(h, item, item->pointers);
        if (item->values) check_part(h, item, item->indices);
    }
    pd_release(h, mark);
    return storage;
}

void pd_read_columns(const PdReader *reader) {
    PdHdf *h = reader->h;
    const PdMatrix *a = &reader->a;
    int mark = h->open_count;
    if (reader->item->form == PD_SPARSE) {
        pd_read_sparse(reader);
    } else if (reader->item->form == PD_FRAME) {
        pd_read_frame(reader);
    } else {
        PdArray array = pd_array_open(h, reader->item->file, reader->item->values);
        if (array.is_virtual) pd_check_storage(h, &array);
        pd_read_block(reader, (PdBlockRead){&array, a->local, a->first, a->ids, NULL, NULL});
    }
    pd_release(h, mark);
}
