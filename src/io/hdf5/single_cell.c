#include "io/hdf5/single_cell.h"

#include <string.h>

static const char *const SPARSE_PARTS[] = {"data", "indices", "indptr"};

/* The length of what comes before `part` in a path, if the path ends with it or with one more
 * name; else -1. */
static int length_before(const char *path, const char *part) {
    const char *last = strrchr(path, '/');
    long end = part[strlen(part) - 1] == '/' ? last + 1 - path : (long)strlen(path),
         start = end - (long)strlen(part);
    return start >= 0 && strncmp(path + start, part, strlen(part)) == 0 ? (int)start : -1;
}

static const char *under_root(PdHdf *h, const PdItem *item, int root, const char *name) {
    const char *path = pd_sprintf(pd_scratch(h), "%.*s/%s", root, item->path, name);
    return pd_has_link(h, item->file, path) ? path : NULL;
}

static void set_format(PdItem *item, const char *writer, PdLayout mark, bool is_main) {
    item->writer = writer;
    item->mark = mark;
    item->is_mark_certain = true;
    item->is_main = is_main;
}

/* Before version 0.7, a table is a dataset of records. */
static bool is_anndata_table(PdHdf *h, const PdItem *item, const char *path) {
    if (!path) return false;
    hid_t table = pd_open_object(h, item->file, path);
    int fields = 0;
    if (pd_kind_of(h, table) == H5I_DATASET) pd_list_fields(h, table, &fields);
    return fields > 0 || pd_has_attribute(h, table, "_index");
}

static void find_anndata_tables(PdHdf *h, PdItem *item) {
    static const char *const places[][2] = {{"/raw/X", "raw/var"},
                                            {"/raw.X", "raw.var"},
                                            {"/X", "var"},
                                            {"/layers/", "var"},
                                            {"/obsm/", NULL}};
    for (size_t k = 0; k < sizeof places / sizeof *places; k++) {
        int root = length_before(item->path, places[k][0]);
        if (root < 0) continue;
        const char *cells = under_root(h, item, root, "obs"),
                   *genes = places[k][1] ? under_root(h, item, root, places[k][1]) : NULL;
        if (!is_anndata_table(h, item, cells) && !is_anndata_table(h, item, genes)) return;
        item->tables[0] = cells, item->tables[1] = genes;
        set_format(item, "AnnData", PD_SAMPLES_BY_FEATURES, strcmp(places[k][0], "/X") == 0);
        return;
    }
}

static void describe_anndata_element(PdHdf *h, PdItem *item, hid_t object, bool is_group) {
    const char *kind = pd_text_attribute(h, object, "encoding-type");
    if (!*kind && is_group) kind = pd_text_attribute(h, object, "h5sparse_format");
    double shape[2] = {0};
    if (pd_is_among(kind, "csr_matrix|csc_matrix|csr|csc")) {
        if (!pd_number_attribute(h, object, "shape", shape, 2))
            pd_number_attribute(h, object, "h5sparse_shape", shape, 2);
        pd_describe_sparse(h, item, SPARSE_PARTS, shape);
        item->compressed_axis = kind[2] == 'c';
    } else if (strcmp(kind, "categorical") == 0) {
        pd_describe_child(h, item, "codes");
        item->form = PD_CATEGORICAL;
        item->categories = pd_child_path(h, item, "categories");
    } else if (strncmp(kind, "nullable-", 9) == 0) {
        pd_describe_child(h, item, "values");
        item->mask = pd_child_path(h, item, "mask");
    } else if (!is_group) {
        item->categories = pd_reference_attribute(h, object, "categories", 0); /* version 0.7 */
        if (item->categories) item->form = PD_CATEGORICAL;
    }
    if (*kind) item->writer = "AnnData", item->mark = PD_SAMPLES_BY_FEATURES;
}

static void find_loom_tables(PdHdf *h, PdItem *item) {
    bool is_main = length_before(item->path, "/matrix") == 0;
    if (!is_main && length_before(item->path, "/layers/") != 0) return;
    const char *genes = under_root(h, item, 0, "row_attrs"),
               *cells = under_root(h, item, 0, "col_attrs");
    if (!genes || !cells) return;
    item->tables[0] = genes, item->tables[1] = cells;
    set_format(item, "loom", PD_FEATURES_BY_SAMPLES, is_main);
}

/* SciPy's four arrays in a group. With no barcodes, only their lengths tell CSR from CSC. */
static void describe_10x(PdHdf *h, PdItem *item) {
    if (!pd_has_link(h, item->file, pd_child_path(h, item, "indptr")) ||
        !pd_has_link(h, item->file, pd_child_path(h, item, "shape")) ||
        pd_child_length(h, item, "shape") != 2)
        return;
    double shape[2] = {0};
    PdArray sizes = pd_array_open(h, item->file, pd_child_path(h, item, "shape"), NULL);
    pd_array_read(h, &sizes, pd_vector_slab(&sizes, 0, 2), PARDAL_FLOAT64, shape);
    bool is_10x = pd_has_link(h, item->file, pd_child_path(h, item, "barcodes"));
    pd_describe_sparse(h, item, SPARSE_PARTS, shape);
    item->compressed_axis = is_10x || pd_child_length(h, item, "indptr") - 1 == item->shape[1];
    if (!is_10x && shape[0] == shape[1]) item->fault = "sparse, with nothing to tell CSR from CSC";
    if (!is_10x) return;
    const char *features = pd_child_path(h, item, "features");
    item->tables[0] = pd_has_link(h, item->file, features) ? features : item->path;
    item->tables[1] = item->path;
    set_format(item, "10x", PD_FEATURES_BY_SAMPLES, true);
}

void pd_describe_single_cell(PdHdf *h, PdItem *item, hid_t object, bool is_group) {
    describe_anndata_element(h, item, object, is_group);
    if (item->form == PD_PLAIN_GROUP) describe_10x(h, item);
    if (item->dimensions != 2 || item->is_mark_certain) return;
    find_anndata_tables(h, item);
    if (!item->is_mark_certain) find_loom_tables(h, item);
}
