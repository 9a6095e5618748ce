/* Which stored axis of A holds the features. The evidence is taken from the strongest down. */
#include <string.h>

#include "base/text_index.h"
#include "io/hdf5/discover.h"
#include "io/hdf5/labels.h"
#include "io/hdf5/vectors.h"

enum { UNDECIDED = -1 };

typedef struct {
    PdHdf *h;
    const PdSourceRequest *request;
    PdDiscovery *found;
    const PdItem *matrix;
    int marked;     /* the features' axis by the writer's mark */
    int64_t length; /* of the target; 0 without one */
    PdIds ids;      /* the target's */
    bool shares_ids;
} Orienting;

static const char *layout_name(int feature_axis) {
    return feature_axis ? "samples-by-features" : "features-by-samples";
}

static int64_t features_along(const Orienting *o, int axis) {
    return o->matrix->shape[axis] - (axis ? o->found->left_out.count : 0);
}

/* The one axis of which something holds. */
static int either(bool of_first, bool of_second) {
    return of_first == of_second ? UNDECIDED : of_second;
}

static bool shares_any(const PdTextIndex *index, const char *const *texts, int64_t count) {
    for (int64_t k = 0; texts && k < count; k++)
        if (pd_find_text(index, texts[k]) >= 0) return true;
    return false;
}

static int by_length(const Orienting *o) {
    return either(o->matrix->shape[1] == o->length, o->matrix->shape[0] == o->length);
}

/* Row numbers match any axis, and so tell nothing. */
static int by_ids(Orienting *o) {
    if (o->ids.count == 0) return UNDECIDED;
    PdTextIndex index = pd_index_texts(pd_scratch(o->h), o->ids.iid, o->ids.count);
    bool shares[2] = {false, false};
    for (int axis = 0; axis < 2 && !pd_hdf_code(o->h); axis++) {
        PdLabels labels = pd_find_labels(o->h, o->matrix, axis, false);
        PdIds ids = pd_read_labels(o->h, &labels, PD_WHOLE);
        bool is_shared = !pd_hdf_code(o->h) && shares_any(&index, ids.iid, ids.count);
        o->shares_ids |= !o->ids.are_positions && (is_shared || (ids.count && labels.are_columns));
        shares[axis] = is_shared && !ids.are_positions && !o->ids.are_positions;
    }
    return either(shares[1], shares[0]);
}

static int by_names(const Orienting *o) {
    const PdSourceRequest *request = o->request;
    if (!request->fitted_names) return UNDECIDED;
    PdTextIndex index =
        pd_index_texts(pd_scratch(o->h), request->fitted_names, request->fitted_name_count);
    bool shares[2] = {false, false};
    for (int axis = 0; axis < 2 && !pd_hdf_code(o->h); axis++) {
        const PdItem *names = &o->found->names[axis];
        shares[axis] = names->path && shares_any(&index, pd_read_texts(o->h, names, PD_WHOLE),
                                                 pd_item_length(names));
    }
    return either(shares[0], shares[1]);
}

/* How the fitted file lay is how one like it lies, unless it has a mark of its own. */
static int expected_axis(const Orienting *o) {
    const char *fitted = o->request->fitted_layout;
    return o->marked != UNDECIDED ? o->marked : !fitted || fitted[0] == 's';
}

static int by_coefficients(const Orienting *o) {
    int expected = expected_axis(o);
    int64_t columns = o->request->fitted_columns;
    if (o->request->is_first_block || (o->request->fitted_names && o->found->names[expected].path))
        return UNDECIDED;
    int axis = either(features_along(o, 0) == columns, features_along(o, 1) == columns);
    if (axis != UNDECIDED && axis != expected)
        pd_doubt(o->h->scope,
                 "%s is %s, and has the result's %lld columns only if it is read as %s, as it now "
                 "is; confirm that with --layout %s, or check its columns",
                 o->matrix->path, pd_shape_text(o->h, o->matrix), (long long)columns,
                 layout_name(axis), layout_name(axis));
    return axis;
}

static bool decides(const Orienting *o, int axis, const char *reason) {
    o->found->feature_axis = axis;
    o->found->reason = reason;
    return axis != UNDECIDED;
}

static bool is_own_column(const Orienting *o) {
    const PdItem *target = &o->found->target;
    return target->frame.path && o->matrix->frame.path &&
           strcmp(target->frame.path, o->matrix->frame.path) == 0 &&
           pd_is_same_file(target->file_name, o->matrix->file_name);
}

static void choose_axis(Orienting *o) {
    const PdItem *matrix = o->matrix;
    const char *layout = o->request->options->layout;
    int axis_by_ids = is_own_column(o) ? UNDECIDED : by_ids(o);
    if (axis_by_ids == (matrix->is_mark_certain ? o->marked : by_length(o)))
        axis_by_ids = UNDECIDED; /* the plainer reason is given */
    if (decides(o, layout ? layout[0] == 's' : UNDECIDED, "--layout") ||
        decides(o, is_own_column(o) ? 1 : UNDECIDED, "the column that is b") ||
        decides(o, axis_by_ids, "the IDs of b") ||
        decides(o, matrix->is_mark_certain ? o->marked : UNDECIDED, "the writer's mark") ||
        decides(o, by_names(o), "the names of the coefficients") ||
        decides(o, by_length(o), "the length of b") ||
        decides(o, o->request->fitted_columns ? by_coefficients(o) : UNDECIDED,
                "the number of coefficients") ||
        decides(o, o->marked, "the writer's mark"))
        return;
    decides(o, expected_axis(o), "a guess");
    if (matrix->shape[0] == matrix->shape[1] && matrix->shape[0] > 1)
        pd_doubt(o->h->scope, "%s is square and nothing marks its orientation, so it is read as %s",
                 matrix->path,
                 o->found->feature_axis ? "samples by features; if R or Julia wrote it, add "
                                          "--layout features-by-samples"
                                        : "features by samples, as the fitted file was; if not, "
                                          "add --layout samples-by-features");
}

/* With IDs or names on both sides, the sizes need not agree. */
static void check_sizes(const Orienting *o, const char *target) {
    const PdItem *matrix = o->matrix;
    const PdSourceRequest *request = o->request;
    int axis = o->found->feature_axis;
    const char *shape = pd_shape_text(o->h, matrix);
    if (request->options->layout || matrix->is_mark_certain)
        shape = pd_sprintf(
            pd_scratch(o->h), "%s and is to be read as %s (%s)", shape, layout_name(axis),
            request->options->layout ? "by --layout" : "by its format; --layout overrides that");
    if (o->length && matrix->shape[1 - axis] != o->length && !o->shares_ids)
        pd_refuse(o->h->scope,
                  "the sizes disagree: b, %s, has %lld entries, but A, %s, is %s; b needs one "
                  "entry per sample%s",
                  target, (long long)o->length, matrix->path, shape,
                  o->ids.count && !o->ids.are_positions ? ", or IDs that A has too" : "");
    if (!o->length && !request->is_first_block &&
        features_along(o, axis) != request->fitted_columns &&
        !(request->fitted_names && o->found->names[axis].path))
        pd_refuse(o->h->scope,
                  "the sizes disagree: the result has %lld coefficients, but A, %s, is %s; give "
                  "the same columns",
                  (long long)request->fitted_columns, matrix->path, shape);
}

void pd_orient(PdHdf *h, const PdSourceRequest *request, PdDiscovery *found) {
    const PdItem *matrix = &found->matrix, *target = &found->target;
    Orienting o = {h, request, found, matrix,
                   .marked = matrix->mark ? matrix->mark == PD_SAMPLES_BY_FEATURES : UNDECIDED};
    if (request->target) {
        o.length = request->target->length;
        o.ids = request->target->ids;
    } else if (target->path) {
        PdLabels labels = pd_find_labels(h, target, target->shape[1] != 1, false);
        o.length = pd_item_length(target);
        o.ids = pd_read_labels(h, &labels, PD_WHOLE);
    }
    choose_axis(&o);
    if (matrix->is_mark_certain && found->feature_axis != o.marked && !request->options->layout)
        pd_doubt(h->scope,
                 "b has the names of the features of %s, so these are taken for the samples; "
                 "confirm that with --layout %s",
                 matrix->path, layout_name(found->feature_axis));
    check_sizes(&o, request->target ? request->target->name : target->path);
}
