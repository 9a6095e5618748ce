#include "io/hdf5/discover.h"

#include <string.h>

#include "io/hdf5/catalog.h"

enum { DEEPEST = 24, MOST_SHOWN = 12 };

typedef struct {
    PdHdf *h;
    const PdOptions *options;
    int64_t columns;
    PdCatalog catalog;
    PdDiscovery found;
} Search;

static bool are_siblings(const PdItem *a, const PdItem *b) {
    if (!a->path || !b->path) return false;
    long length = strrchr(a->path, '/') - a->path;
    return a->file == b->file && strrchr(b->path, '/') - b->path == length &&
           strncmp(a->path, b->path, (size_t)length) == 0;
}

static bool is_named_by_option(const Search *search, const PdListed *entry) {
    const PdOptions *o = search->options;
    const char *given[] = {o->matrix, o->target,   o->sample_weights, o->penalty_weights,
                           o->groups, o->fold_ids, o->names};
    for (size_t k = 0; k < sizeof given / sizeof *given; k++)
        if (given[k] && strcmp(given[k] + strspn(given[k], "/"), entry->item.path + 1) == 0)
            return true;
    return false;
}

static bool is_data(const Search *search, const PdListed *entry) {
    return entry->item.form != PD_PLAIN_GROUP && !entry->item.is_index &&
           !is_named_by_option(search, entry) &&
           !pd_is_among(entry->name, "index|_index|idx|id|ids|indices|indptr|row_id|row_ids|"
                                     "row_index|sample_id|sample_ids|sample_index");
}

static bool fits(const Search *search, const PdItem *matrix, const PdItem *vector) {
    const char *layout = search->options->layout;
    if (vector->fault || !pd_is_vector(vector) ||
        (matrix->file == vector->file && strcmp(matrix->path, vector->path) == 0))
        return false;
    for (int axis = 0; axis < 2; axis++) {
        bool allowed = layout ? axis == (layout[0] == 'f')
                              : strcmp(matrix->writer, "AnnData") != 0 || axis == 0;
        if (allowed && matrix->shape[axis] == pd_item_length(vector) &&
            (!search->columns || matrix->shape[1 - axis] == search->columns))
            return true;
    }
    return false;
}

/* A merit is 0 for what cannot play the part. Only the highest counts, and a tie is an error. */
typedef int Merit(const Search *search, const PdListed *entry);

static int target_merit_for(const Search *search, const PdItem *matrix, const PdListed *entry) {
    if (!is_data(search, entry)) return 0;
    const char *matrix_name = strrchr(matrix->path, '/') + 1;
    bool named = pd_is_among(entry->name, "b|y"), fitting = fits(search, matrix, &entry->item);
    if (!named || !are_siblings(matrix, &entry->item))
        return fitting && (named || !search->columns) ? 1 + named : 0;
    bool paired = pd_is_among(matrix_name, pd_is_among(entry->name, "b") ? "a" : "x");
    return 3 + paired + 2 * pd_is_vector(&entry->item);
}

static int target_merit(const Search *search, const PdListed *entry) {
    return target_merit_for(search, &search->found.matrix, entry);
}

static int matrix_merit(const Search *search, const PdListed *entry) {
    const PdItem *item = &entry->item, *target = &search->found.target;
    bool named = pd_is_among(entry->name, "a|x"),
         proper = item->dimensions >= 2 && !pd_is_vector(item);
    if (!is_data(search, entry) || !(named || (proper && !item->fault))) return 0;
    int partner =
        target->path ? fits(search, item, target) + are_siblings(item, target) * named : 0;
    for (int k = 0; k < search->catalog.count && !target->path; k++) {
        int merit = target_merit_for(search, item, &search->catalog.entries[k]);
        /* A/b and X/y rank above other partners, which rank alike. */
        merit = merit == 4 || merit == 6 ? 2 : merit > 0;
        partner = merit > partner ? merit : partner;
    }
    if (search->columns && !partner)
        partner = item->shape[0] == search->columns || item->shape[1] == search->columns;
    if (!proper && !item->fault) return 1 + (partner == 2 ? 6 : 0);
    return 2 + partner + 6 * named - (named && partner < 2 ? 4 : 0);
}

static int names_merit(const Search *search, const PdListed *entry) {
    const PdItem *matrix = &search->found.matrix;
    int64_t n = matrix->shape[search->found.feature_axis];
    if (!entry->item.is_text || !pd_is_vector(&entry->item) || pd_item_length(&entry->item) != n)
        return 0;
    if (pd_is_among(entry->name,
                    "names|feature_names|features|feature|columns|column_names|colnames"))
        return 2 + are_siblings(matrix, &entry->item);
    return matrix->shape[0] != matrix->shape[1] && are_siblings(matrix, &entry->item);
}

typedef struct {
    PdItem item;
    int merit, count;
    const char *list;
} Best;

static Best find_best(const Search *search, Merit *merit_of) {
    Best best = {.list = ""};
    uint64_t identity = 0;
    for (int k = 0; k < search->catalog.count; k++) {
        const PdListed *entry = &search->catalog.entries[k];
        int merit = merit_of(search, entry);
        if (merit == 0 || merit < best.merit ||
            (merit == best.merit && entry->identity == identity))
            continue;
        if (merit > best.merit)
            best = (Best){entry->item, merit, 0, ""}, identity = entry->identity;
        if (best.count++ <= MOST_SHOWN)
            best.list =
                best.count > MOST_SHOWN
                    ? pd_take_format(pd_scratch(search->h), "%s and more", best.list)
                    : pd_take_format(pd_scratch(search->h), "%s%s%s (%s)", best.list,
                                     best.count > 1 ? ", " : "", entry->item.path,
                                     entry->item.fault ? entry->item.fault
                                                       : pd_shape_text(search->h, &entry->item));
    }
    return best;
}

static int any_merit(const Search *search, const PdListed *entry) {
    (void)search;
    return entry->item.form != PD_PLAIN_GROUP;
}

static PdItem choose(const Search *search, Merit *merit, const char *role, const char *option,
                     bool required) {
    Best best = find_best(search, merit);
    if (best.count > 1 && required)
        pd_refuse(search->h->scope, "more than one dataset could be %s: %s; choose with --%s", role,
                  best.list, option);
    if (best.count == 0 && required) {
        const char *contents = find_best(search, any_merit).list;
        pd_refuse(search->h->scope,
                  "found nothing that could be %s; the file holds %s. Name it with --%s, as /path "
                  "or FILE:/path",
                  role, *contents ? contents : "no data", option);
    }
    return best.count == 1 ? best.item : (PdItem){0};
}

static void refuse_fault(PdHdf *h, const PdItem *item, const char *role) {
    const char *context = h->scope->file;
    h->scope->file = item->file_name;
    if (item->fault)
        pd_refuse(h->scope, "%s, %s, is %s; pardal needs a matrix and vectors of real numbers",
                  role, item->path, item->fault);
    h->scope->file = context;
}

void pd_require_vector(PdHdf *h, const PdItem *item, const char *role, int64_t length,
                       const char *unit) {
    if (pd_hdf_code(h)) return;
    if (!item->is_text) refuse_fault(h, item, role);
    if (!pd_is_vector(item))
        pd_refuse(h->scope, "%s, %s, is %s; it must be a vector", role, item->path,
                  pd_shape_text(h, item));
    if (length && pd_item_length(item) != length)
        pd_refuse(h->scope, "%s, %s, has %lld entries, but there are %lld %s; give one for each",
                  role, item->path, (long long)pd_item_length(item), (long long)length, unit);
}

static void orient(Search *search) {
    PdDiscovery *found = &search->found;
    const PdItem *matrix = &found->matrix;
    const char *layout = search->options->layout;
    bool by_target = found->target.path != NULL;
    int64_t length = by_target ? pd_item_length(&found->target) : search->columns;
    if (layout) {
        found->feature_axis = layout[0] == 's';
        found->reason = "--layout";
    } else if (matrix->shape[0] != matrix->shape[1]) {
        found->feature_axis = matrix->shape[!by_target] == length;
        found->reason = by_target ? "the length of b" : "the number of coefficients";
    } else {
        found->feature_axis = matrix->mark != PD_FEATURES_BY_SAMPLES;
        if (matrix->mark == PD_UNMARKED && length > 1)
            found->doubt = pd_take_format(
                pd_scratch(search->h),
                "%s is square and nothing marks its orientation, so it is read as samples by "
                "features; if R or Julia wrote it, add --layout features-by-samples",
                matrix->path);
        found->reason = found->doubt ? "a guess" : "the writer's mark";
    }
    if (matrix->shape[found->feature_axis ^ by_target] == length) return;
    const char *shape =
        pd_take_format(pd_scratch(search->h), "%s%s%s", pd_shape_text(search->h, matrix),
                       layout ? " and is to be read as " : "", layout ? layout : "");
    if (by_target)
        pd_refuse(search->h->scope,
                  "the sizes disagree: b, %s, has %lld entries, but A, %s, is %s; b needs one "
                  "entry per sample",
                  found->target.path, (long long)length, matrix->path, shape);
    else
        pd_refuse(search->h->scope,
                  "the sizes disagree: the result has %lld coefficients, but A, %s, is %s; give "
                  "the same columns",
                  (long long)length, matrix->path, shape);
}

static void find_names(Search *search, hid_t file) {
    PdHdf *h = search->h;
    PdDiscovery *found = &search->found;
    const char *labels = found->matrix.labels[found->feature_axis];
    int64_t n = found->matrix.shape[found->feature_axis];
    if (search->options->names) {
        PdItem names = found->names = pd_find_data(h, file, search->options->names, "names");
        pd_require_vector(h, &names, "--names", n, "columns");
    } else if (labels && pd_has_link(h, found->matrix.file, labels)) {
        PdItem names = pd_describe(h, found->matrix.file, found->matrix.file_name, labels);
        if (names.is_text && pd_is_vector(&names) && pd_item_length(&names) == n)
            found->names = names;
    } else {
        found->names = choose(search, names_merit, "", "", false);
    }
}

static bool has_pair_at_root(Search *search) {
    Best matrix = find_best(search, matrix_merit);
    return matrix.count == 1 && matrix.merit >= 10;
}

PdDiscovery pd_discover(PdHdf *h, hid_t file, const PdSourceRequest *request) {
    const PdOptions *options = request->options;
    int64_t columns = request->fitted_columns;
    Search search = {.h = h, .options = options, .columns = columns};
    PdDiscovery *found = &search.found;
    if (options->matrix) found->matrix = pd_find_data(h, file, options->matrix, "matrix");
    if (options->target) found->target = pd_find_data(h, file, options->target, "target");
    if (!options->matrix || !options->target) pd_catalog_extend(h, &search.catalog, file, 1);
    if (options->matrix ? !options->target : !has_pair_at_root(&search))
        pd_catalog_extend(h, &search.catalog, file, DEEPEST);
    if (!options->matrix && !pd_hdf_code(h))
        found->matrix = choose(&search, matrix_merit, "the matrix A", "matrix", true);
    if (pd_hdf_code(h)) return *found;
    refuse_fault(h, &found->matrix, "A");
    if (found->matrix.dimensions < 2 || found->matrix.form == PD_CATEGORICAL)
        pd_refuse(
            h->scope,
            "A, %s, has %d dimension(s); store it as a matrix, even if it has one row or column",
            found->matrix.path, found->matrix.dimensions);
    if (!options->target)
        found->target = choose(&search, target_merit,
                               pd_take_format(pd_scratch(h), "the target b of %s (%s)",
                                              found->matrix.path, pd_shape_text(h, &found->matrix)),
                               "target", !columns);
    if (found->target.path) pd_require_vector(h, &found->target, "b", 0, NULL);
    if (!pd_hdf_code(h)) orient(&search);
    if (!pd_hdf_code(h)) find_names(&search, file);
    return *found;
}
