#include "io/hdf5/discover.h"

#include <string.h>

#include "io/data_list.h"
#include "io/hdf5/catalog.h"
#include "io/hdf5/labels.h"
#include "io/hdf5/lookup.h"
#include "io/hdf5/vectors.h"

enum { DEEPEST = 24, MOST_SHOWN = 12, PAIR_MERIT = 10 };

typedef struct {
    PdHdf *h;
    const PdOptions *options;
    int64_t columns;   /* of the fit that is to predict; else 0 */
    bool is_any_width; /* since it has names, or is a block of the columns */
    int axis;          /* whose names are sought */
    PdCatalog catalog;
    PdDiscovery found;
    uint64_t identity; /* of the matrix, if it was not named */
    bool is_own;       /* it is A, with b beside it */
} Search;

static bool are_siblings(const PdItem *a, const PdItem *b) {
    if (!a->path || !b->path || a->file != b->file) return false;
    long length = strrchr(a->path, '/') - a->path;
    return strrchr(b->path, '/') - b->path == length &&
           strncmp(a->path, b->path, (size_t)length) == 0;
}

static bool is_at(const PdListed *entry, const char *data) {
    return strcmp(data + strspn(data, "/"), entry->item.path + 1) == 0;
}

/* DATA may also name the file, or go on to a column. */
static bool is_within(const PdListed *entry, const char *data) {
    const char *name = entry->item.path + 1;
    for (const char *at = data; *name && (at = strstr(at, name)) != NULL; at++)
        if ((at == data || strchr("/:", at[-1])) && strchr("/:", at[strlen(name)])) return true;
    return false;
}

static bool is_named_by_option(const Search *search, const PdListed *entry,
                               bool (*names)(const PdListed *entry, const char *data)) {
    const PdOptions *o = search->options;
    const char *given[] = {o->matrix,     o->target,       o->sample_weights, o->penalty_weights,
                           o->groups,     pd_fold_data(o), o->names,          o->offset,
                           o->validation, o->lower.data,   o->upper.data};
    for (size_t k = 0; k < sizeof given / sizeof *given; k++)
        if (given[k] && names(entry, given[k])) return true;
    PdDataList lists[] = {pd_split_data(pd_scratch(search->h), o->covariates),
                          pd_split_data(pd_scratch(search->h), o->targets)};
    for (const PdDataList *list = lists; list < lists + 2; list++)
        for (int64_t k = 0; k < list->count; k++)
            if (names(entry, list->items[k])) return true;
    return false;
}

static bool is_index(const PdListed *entry) {
    return entry->item.is_index ||
           pd_is_among(entry->name,
                       "index|_index|idx|id|ids|indices|indptr|row_id|row_ids|"
                       "row_index|sample_id|sample_ids|sample_index|family_ids|cellid");
}

static bool is_data(const Search *search, const PdListed *entry) {
    return entry->item.form != PD_PLAIN_GROUP && !is_index(entry) &&
           !is_named_by_option(search, entry, is_at);
}

static bool fits(const Search *search, const PdItem *matrix, const PdItem *vector) {
    const char *layout = search->options->layout;
    if (vector->fault || !pd_is_vector(vector) ||
        (matrix->file == vector->file && strcmp(matrix->path, vector->path) == 0))
        return false;
    for (int axis = 0; axis < 2; axis++) {
        bool allowed =
            layout ? axis == (layout[0] == 'f')
                   : !matrix->is_mark_certain || axis == (matrix->mark == PD_FEATURES_BY_SAMPLES);
        if (allowed && matrix->shape[axis] == pd_item_length(vector) &&
            (!search->columns || search->is_any_width ||
             matrix->shape[1 - axis] == search->columns))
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

/* A vector named x is often the true signal, or the points at which A was evaluated. It is the
 * matrix only if it is stored as one, fits its target, and no matrix named A beside it does. */
static bool is_one_column(const Search *search, const PdListed *vector) {
    const PdItem *target = &search->found.target;
    const PdListed *first = search->catalog.entries, *end = first + search->catalog.count;
    for (const PdListed *entry = first; entry < end && !target->path; entry++)
        if (pd_is_among(entry->name, pd_is_among(vector->name, "a") ? "b" : "y") &&
            are_siblings(&entry->item, &vector->item))
            target = &entry->item;
    if (vector->item.dimensions < 2 || !target->path || !fits(search, &vector->item, target))
        return false;
    for (const PdListed *entry = first; entry < end; entry++)
        if (entry != vector && pd_is_among(entry->name, "a") && is_data(search, entry) &&
            entry->item.dimensions >= 2 && !pd_is_vector(&entry->item) &&
            are_siblings(&entry->item, &vector->item) && fits(search, &entry->item, target))
            return false;
    return true;
}

static int merit_by_name_and_partner(const Search *search, const PdListed *entry) {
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
    if (!proper && !item->fault) return partner == 2 && is_one_column(search, entry) ? 7 : 1;
    return 2 + partner + 6 * named - (named && partner < 2 ? 4 : 0);
}

/* A format's own matrix is beaten only by a pair such as A and b. Of two frames that are otherwise
 * alike, the one with text is the table of samples; and of two matrices, the real one is taken. */
static int matrix_merit(const Search *search, const PdListed *entry) {
    int merit = merit_by_name_and_partner(search, entry);
    if (entry->item.is_main && merit < PAIR_MERIT) merit = PAIR_MERIT - 1;
    return merit ? 2 * merit - (entry->item.frame.has_text || entry->item.is_complex) : 0;
}

static int names_merit(const Search *search, const PdListed *entry) {
    const PdItem *matrix = &search->found.matrix;
    int64_t n = matrix->shape[search->axis];
    if (!entry->item.is_text || (is_index(entry) && !entry->item.is_index) ||
        !pd_is_vector(&entry->item) || pd_item_length(&entry->item) != n)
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
    uint64_t identity;
} Best;

static Best find_best(const Search *search, Merit *merit_of) {
    Best best = {.list = ""};
    for (int k = 0; k < search->catalog.count; k++) {
        const PdListed *entry = &search->catalog.entries[k];
        int merit = merit_of(search, entry);
        if (merit == 0 || merit < best.merit ||
            (merit == best.merit && entry->identity == best.identity))
            continue;
        if (merit > best.merit) best = (Best){entry->item, merit, 0, "", entry->identity};
        if (best.count++ <= MOST_SHOWN)
            best.list =
                best.count > MOST_SHOWN
                    ? pd_sprintf(pd_scratch(search->h), "%s and more", best.list)
                    : pd_sprintf(pd_scratch(search->h), "%s%s%s (%s)", best.list,
                                 best.count > 1 ? ", " : "", entry->item.path,
                                 entry->item.fault        ? entry->item.fault
                                 : entry->item.is_complex ? "complex"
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
                  "found nothing that could be %s; the file holds %s. Name it with --%s, as /path"
                  "%s or FILE:/path",
                  role, *contents ? contents : "no data", option,
                  search->found.matrix.path ? ", COLUMN, TABLE:COLUMN" : "");
    }
    return best.count == 1 ? best.item : (PdItem){0};
}

/* Of numbers, only a frame's labels are names, and not those that pandas gives by itself. */
static PdItem find_names(Search *search, int axis) {
    PdHdf *h = search->h;
    const PdItem *matrix = &search->found.matrix;
    PdLabels labels = pd_find_labels(h, matrix, axis, true);
    const PdItem *last = &labels.levels[labels.count ? labels.count - 1 : 0];
    if (labels.count && (last->is_text || (matrix->frame.path &&
                                           !pd_read_labels(h, &labels, PD_WHOLE).are_positions)))
        return *last;
    search->axis = axis;
    return matrix->frame.path || matrix->tables[axis] ? (PdItem){0}
                                                      : choose(search, names_merit, "", "", false);
}

static bool has_pair_at_root(Search *search) {
    Best matrix = find_best(search, matrix_merit);
    return matrix.count == 1 && matrix.merit >= 2 * PAIR_MERIT - 1;
}

static void find_matrix(Search *search, hid_t file, bool seeks_target) {
    PdHdf *h = search->h;
    PdItem *matrix = &search->found.matrix;
    bool is_named = search->options->matrix != NULL;
    if (is_named) *matrix = pd_find_data(h, file, search->options->matrix, "matrix", NULL);
    if (!is_named || seeks_target) pd_catalog_extend(h, &search->catalog, file, 1);
    if (is_named ? seeks_target : !has_pair_at_root(search))
        pd_catalog_extend(h, &search->catalog, file, DEEPEST);
    if (!is_named && !pd_hdf_code(h))
        *matrix = choose(search, matrix_merit, "the matrix A", "matrix", true);
    if (!is_named && !pd_hdf_code(h)) search->identity = find_best(search, matrix_merit).identity;
    if (pd_hdf_code(h)) return;
    pd_require_numbers(h, matrix, "A");
    if (matrix->form == PD_CATEGORICAL || matrix->mask)
        pd_refuse(h->scope, "A, %s, is %s; store it as plain numbers, with NaN for a missing one",
                  matrix->path, matrix->mask ? "masked" : "categorical");
    if (matrix->dimensions < 2)
        pd_refuse(
            h->scope,
            "A, %s, has %d dimension(s); store it as a matrix, even if it has one row or column",
            matrix->path, matrix->dimensions);
}

/* A beside b is pardal's own layout, in which other real matrices are covariates and the like. */
static bool is_own_layout(const Search *search) {
    const PdItem *matrix = &search->found.matrix;
    bool has_b = false;
    for (int k = 0; k < search->catalog.count; k++)
        has_b |= pd_is_among(search->catalog.entries[k].name, "b") &&
                 are_siblings(&search->catalog.entries[k].item, matrix);
    return has_b && pd_is_among(strrchr(matrix->path, '/') + 1, "a");
}

/* Another matrix with an entry for each sample, which no option has a use for. */
static int rival_merit(const Search *search, const PdListed *entry) {
    const PdItem *item = &entry->item, *matrix = &search->found.matrix;
    PdItem samples = {H5I_INVALID_HID, .path = "/", .dimensions = 1,
                      .shape = {matrix->shape[1 - search->found.feature_axis], 1}};
    bool named = pd_is_among(entry->name, "a|x");
    bool is_possible = !item->fault && (item->is_complex || named || !search->is_own);
    return is_possible && item->dimensions == 2 && (named || !pd_is_vector(item)) &&
           !item->frame.has_text && entry->identity != search->identity &&
           fits(search, item, &samples) && is_data(search, entry) &&
           !is_named_by_option(search, entry, is_within);
}

/* A format that has a matrix of its own leaves no doubt. */
static void tell_of_rivals(Search *search) {
    const PdItem *matrix = &search->found.matrix;
    if (search->options->matrix || matrix->is_main || pd_hdf_code(search->h)) return;
    search->is_own = is_own_layout(search);
    Best rivals = find_best(search, rival_merit);
    if (rivals.count > 0)
        pd_doubt(search->h->scope,
                 "took %s (%s) as the matrix A, and passed over %s, which fit%s the samples too; "
                 "choose with --matrix",
                 matrix->path, pd_shape_text(search->h, matrix), rivals.list,
                 rivals.count == 1 ? "s" : "");
}

static void find_pair(Search *search, hid_t file, const PdVector *given) {
    PdHdf *h = search->h;
    PdDiscovery *found = &search->found;
    const char *data = given ? NULL : search->options->target;
    bool comes_second = data && pd_depends_on_matrix(h, file, data);
    if (data && !comes_second) found->target = pd_find_data(h, file, data, "target", NULL);
    if (given)
        found->target =
            (PdItem){H5I_INVALID_HID, .path = "/", .dimensions = 1, .shape = {given->length, 1}};
    find_matrix(search, file, !data && !given);
    if (pd_hdf_code(h)) return;
    if (comes_second) found->target = pd_find_data(h, file, data, "target", &found->matrix);
    if (given) found->target = (PdItem){0};
    if (!data && !given)
        found->target = choose(search, target_merit,
                               pd_sprintf(pd_scratch(h), "the target b of %s (%s)",
                                          found->matrix.path, pd_shape_text(h, &found->matrix)),
                               "target", !search->columns);
    /* A prediction needs no target, so a matrix of many that nobody named is passed over. */
    if (!data && search->columns && found->target.dimensions == 2 && found->target.shape[0] > 1 &&
        found->target.shape[1] > 1)
        found->target = (PdItem){0};
    if (found->target.path) pd_require_vector(h, &found->target, "b", 0, NULL);
}

static void leave_out(PdHdf *h, const PdSourceRequest *request, PdDiscovery *found) {
    if (found->feature_axis == 0) found->left_out = pd_leave_out(h, &found->matrix, request, false);
    if (found->left_out.refusal) pd_refuse(h->scope, "%s", found->left_out.refusal);
    if (found->left_out.warning) pd_doubt(h->scope, "%s", found->left_out.warning);
}

PdDiscovery pd_discover(PdHdf *h, hid_t file, const PdSourceRequest *request) {
    const PdOptions *options = request->options;
    Search search = {h, options, request->fitted_columns,
                     .is_any_width = request->fitted_names || request->is_first_block};
    PdDiscovery *found = &search.found;
    const PdItem *matrix = &found->matrix;
    find_pair(&search, file, request->target);
    if (pd_hdf_code(h)) return *found;
    found->left_out = pd_leave_out(h, matrix, request, true);
    PdItem given =
        options->names ? pd_find_data(h, file, options->names, "names", matrix) : (PdItem){0};
    for (int axis = 0; axis < 2 && request->fitted_names && !pd_hdf_code(h); axis++)
        if (!given.path || pd_item_length(&given) == matrix->shape[axis])
            found->names[axis] = given.path ? given : find_names(&search, axis);
    if (!pd_hdf_code(h)) pd_orient(h, request, found);
    if (pd_hdf_code(h)) return *found;
    leave_out(h, request, found);
    tell_of_rivals(&search);
    int axis = found->feature_axis;
    if (given.path)
        pd_require_vector(h, &given, "--names", matrix->shape[axis] - found->left_out.count,
                          "columns");
    if (!found->names[axis].path)
        found->names[axis] = given.path ? given : find_names(&search, axis);
    return *found;
}
