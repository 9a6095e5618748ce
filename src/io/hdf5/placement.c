#include "io/hdf5/placement.h"

#include "base/vector.h"
#include "io/hdf5/opening.h"

/* A shorter piece of a row takes a disk about as long as this. */
enum { CHEAP_RUN_BYTES = 65536 };
/* Working sets are a far smaller share of the columns than one in so many. */
enum { HARMLESS_GRAIN = 4 };

/* Whether the stored bytes are the entries as the store takes them. Bytes among which one is
 * missing have a wider type. */
static bool needs_no_decoding(PdHdf *h, const PdArray *array, pardal_type type) {
    if (array->field.name || pd_is_packed(array->encoding) || array->size != pd_type_size(type))
        return false;
    if (array->size == 1) return array->is_integer;
    return !pd_can_miss(&array->missing) &&
           pd_yes(h, H5Tequal(array->encoding.type, pd_array_memory_type(h, array, type)));
}

/* An integer may use only some bits of its byte, which HDF5 would then convert. */
static bool uses_all_bits(PdHdf *h, const PdArray *array) {
    if (array->is_complex) return true;
    size_t bits = H5Tget_precision(array->encoding.type);
    return pd_ok(h, bits ? 0 : -1) && bits == 8 * array->size;
}

static void locate_dense(const PdReader *reader, const PdSource *source, PdPlacement *placement,
                         PdExtent *extent) {
    PdHdf *h = reader->h;
    PdArray array = pd_item_array(h, reader->item);
    if (array.is_virtual) pd_array_check(h, &array, PD_MAY_HAVE_GAPS);
    if (pd_hdf_code(h)) return;
    int axis = reader->feature_axis;
    extent->file = pd_file_of(h, array.dataset);
    if (array.chunk[0]) {
        placement->grain = array.chunk[axis];
        placement->hindrance = array.is_compressed ? "is compressed" : "is stored in chunks";
    } else if (axis == 1) {
        placement->grain = CHEAP_RUN_BYTES / (int64_t)array.size;
        placement->hindrance = "is stored row by row";
    }
    placement->is_convertible = !array.is_virtual && !reader->item->frame.path && !array.field.name;
    if (placement->hindrance || array.is_virtual || array.is_external ||
        array.shape[0] != source->n || array.shape[1] != source->m ||
        !needs_no_decoding(h, &array, source->format.type) || !uses_all_bits(h, &array))
        return;
    haddr_t offset = H5Dget_offset(array.dataset);
    placement->is_direct = offset != HADDR_UNDEF;
    extent->offset = (int64_t)offset;
}

static void locate_sparse(const PdReader *reader, const PdSource *source, PdPlacement *placement) {
    const PdItem *item = reader->item;
    hid_t group = pd_open_object(reader->h, item->file, item->path);
    placement->is_convertible = pd_has_attribute(reader->h, group, "encoding-type");
    if (item->compressed_axis != reader->feature_axis) {
        placement->grain = source->n;
        placement->hindrance = "is sparse, and stored row by row";
    } else if (item->values) {
        PdArray values = pd_array_open(reader->h, item->file, item->values, NULL);
        if (!values.is_compressed) return;
        placement->grain = values.chunk[0] * source->n / pd_max(1, values.shape[0]);
        placement->hindrance = "is compressed";
    }
}

pardal_code pd_hdf_locate(const PdSource *source, PdArena *arena, PdPlacement *placement) {
    PdVisit visit;
    PdReader reader = pd_visit_matrix(&visit, (const PdHdfSource *)source);
    PdExtent extent = {visit.matrix.file_name, 0, source->n, 0};
    *placement = (PdPlacement){.count = 1};
    if (pd_hdf_code(&visit.h)) return pd_hdf_end(&visit.h);
    if (visit.matrix.form == PD_SPARSE) {
        locate_sparse(&reader, source, placement);
    } else if (visit.matrix.form == PD_FRAME) {
        placement->grain = source->n;
        placement->hindrance = "is a frame of several blocks";
    } else {
        locate_dense(&reader, source, placement, &extent);
    }
    placement->grain = pd_max(1, placement->grain);
    if (placement->grain <= HARMLESS_GRAIN) placement->hindrance = NULL;
    extent.file = pd_duplicate_text(arena, extent.file);
    placement->extents = pd_duplicate(arena, &extent, 1, sizeof extent);
    pd_scope_fail(&visit.scope, arena->code);
    return pd_hdf_end(&visit.h);
}
