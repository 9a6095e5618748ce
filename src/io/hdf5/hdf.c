#include "io/hdf5/hdf.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/error.h"
#include "io/other_formats.h"
#include "io/source.h"

enum { CAUSE_BYTES = 400 };

void pd_hdf_begin(PdHdf *h, PdScope *scope) {
    *h = (PdHdf){.scope = scope};
    H5Eget_auto2(H5E_DEFAULT, &h->callers_handler, &h->callers_data);
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    pd_register_lzf(h);
    h->links = pd_keep(h, H5Pcreate(H5P_LINK_ACCESS));
    pd_ok(h, H5Pset_elink_fapl(h->links, pd_file_access(h)));
}

pardal_code pd_hdf_end(PdHdf *h) {
    pd_release(h, 0);
    H5Eset_auto2(H5E_DEFAULT, h->callers_handler, h->callers_data);
    return pd_scope_end(h->scope);
}

/* The innermost line of the stack is the useful one. */
static herr_t keep_innermost(unsigned depth, const H5E_error2_t *error, void *cause) {
    if (depth == 0 && error->desc)
        snprintf(cause, CAUSE_BYTES, "%.*s", (int)strcspn(error->desc, "\n"), error->desc);
    return 0;
}

bool pd_ok(PdHdf *h, int64_t status) {
    if (status >= 0 || pd_hdf_code(h)) return !pd_hdf_code(h);
    char cause[CAUSE_BYTES] = "";
    H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_innermost, cause);
    if (strstr(cause, "alloc"))
        h->scope->failure =
            pd_fail(PARDAL_ERROR_MEMORY, "%s: HDF5 ran out of memory (%s); ask for more",
                    h->scope->file, cause);
    else if (!*cause || strstr(cause, "errno"))
        h->scope->failure = pd_fail(PARDAL_ERROR_IO,
                                    "%s: input or output failed (%s); check the disk and try again",
                                    h->scope->file, *cause ? cause : "HDF5 gave no reason");
    else if (strstr(cause, "open for write") || pd_is_being_written(h->scope->file))
        pd_refuse(h->scope, "it is open for writing, and cannot be read yet; close it in the "
                            "program that writes it, or if that has crashed, run 'h5clear -s'");
    else if (strstr(cause, "version") && !strstr(cause, "object header"))
        pd_refuse(
            h->scope, "it was written by a newer HDF5 than this pardal's %d.%d.%d (HDF5: %s); %s",
            H5_VERS_MAJOR, H5_VERS_MINOR, H5_VERS_RELEASE, cause, pd_converter_advice(h->scope));
    else
        pd_refuse(h->scope, "the file is damaged or incomplete (HDF5: %s); copy or write it again",
                  cause);
    return false;
}

bool pd_yes(PdHdf *h, htri_t answer) {
    return pd_ok(h, answer) && answer > 0;
}

hid_t pd_keep(PdHdf *h, hid_t handle) {
    pd_ok(h, handle);
    if (handle < 0) return H5I_INVALID_HID;
    if (h->open_count < PD_MOST_HANDLES) return h->handles[h->open_count++] = handle;
    H5Idec_ref(handle);
    pd_refuse(h->scope, "its objects are nested too deeply; copy the data into a simpler file");
    return H5I_INVALID_HID;
}

void pd_release(PdHdf *h, int mark) {
    while (h->open_count > mark) pd_ok(h, H5Idec_ref(h->handles[--h->open_count]));
}

hid_t pd_file_access(PdHdf *h) {
    hid_t access = pd_keep(h, H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
    /* Many cluster file systems have no flock. */
    pd_ok(h, H5Pset_file_locking(access, false, true));
#endif
    /* The sieve would read 64 KiB for each short run of a row. */
    pd_ok(h, H5Pset_sieve_buf_size(access, 4096));
    return access;
}

/* A file that this process has open with a lock can be opened again only with one. */
static hid_t open_read_only(PdHdf *h, const char *path) {
    hid_t file = H5Fopen(path, H5F_ACC_RDONLY, pd_file_access(h));
    char cause[CAUSE_BYTES] = "";
    if (file < 0) H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_innermost, cause);
    return strstr(cause, "locking flag") ? H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT) : file;
}

hid_t pd_open_object(PdHdf *h, hid_t place, const char *path) {
    return pd_keep(h, H5Oopen(place, path, h->links));
}

H5I_type_t pd_kind_of(PdHdf *h, hid_t object) {
    H5I_type_t kind = H5Iget_type(object);
    pd_ok(h, kind);
    return kind;
}

hid_t pd_open_file(PdHdf *h, const char *path) {
    const char *context = h->scope->file;
    h->scope->file = path;
    hid_t file = H5I_INVALID_HID;
    if (pd_require_file(h->scope)) {
        htri_t is_hdf5 = H5Fis_hdf5(path);
        if (is_hdf5 == 0) pd_refuse_other_format(h->scope);
        if (pd_ok(h, is_hdf5)) file = pd_keep(h, open_read_only(h, path));
    }
    h->scope->file = context;
    return file;
}

const char *pd_file_of(PdHdf *h, hid_t object) {
    ssize_t length = H5Fget_name(object, NULL, 0);
    char *name = pd_ok(h, length) ? pd_allocate(pd_scratch(h), length + 1, 1) : NULL;
    return name && pd_ok(h, H5Fget_name(object, name, (size_t)length + 1)) ? name : "";
}

bool pd_is_same_file(const char *path, const char *other) {
    struct stat status;
    return stat(other, &status) == 0 && pd_names_file(path, &status);
}

bool pd_is_being_written(const char *path) {
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0) return false;
    bool is_locked = flock(descriptor, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    close(descriptor);
    return is_locked;
}

void pd_doubt_writer(PdHdf *h, const char *path) {
    if (pd_is_being_written(path))
        pd_doubt(h->scope,
                 "%s is open for writing in a program, and what that has not yet written reads as "
                 "zeros or old values; close it there, unless it is complete",
                 path);
}

PdLinkTarget pd_link_target(PdHdf *h, hid_t place, const char *name, const H5L_info_t *link) {
    char *value = pd_allocate(pd_scratch(h), (int64_t)link->u.val_size + 1, 1);
    PdLinkTarget target = {NULL, value};
    if (value && pd_ok(h, H5Lget_val(place, name, value, link->u.val_size, h->links)) &&
        link->type == H5L_TYPE_EXTERNAL)
        pd_ok(h, H5Lunpack_elink_val(value, link->u.val_size, NULL, &target.file, &target.path));
    return pd_hdf_code(h) ? (PdLinkTarget){NULL, ""} : target;
}

const char *pd_member_name(PdHdf *h, hid_t type, int index) {
    char *original = H5Tget_member_name(type, (unsigned)index);
    const char *name = pd_ok(h, original ? 0 : -1) ? pd_sprintf(pd_scratch(h), "%s", original) : "";
    H5free_memory(original);
    return name;
}

bool pd_has_link(PdHdf *h, hid_t place, const char *path) {
    char *prefix = pd_duplicate_text(pd_scratch(h), path);
    bool found = prefix && !pd_hdf_code(h);
    int mark = h->open_count;
    for (char *end = prefix; found && *(end += strspn(end, "/"));) {
        end += strcspn(end, "/");
        bool last = !end[strspn(end, "/")];
        char kept = *end;
        *end = '\0';
        found = pd_yes(h, H5Lexists(place, prefix, h->links));
        if (found && !last)
            found = pd_yes(h, H5Oexists_by_name(place, prefix, h->links)) &&
                    pd_kind_of(h, pd_open_object(h, place, prefix)) == H5I_GROUP;
        pd_release(h, mark);
        *end = kept;
    }
    pd_free(pd_scratch(h), prefix);
    return found;
}

bool pd_has_attribute(PdHdf *h, hid_t object, const char *name) {
    return pd_yes(h, H5Aexists(object, name));
}

/* The attribute, with its class and size; none has size 0. */
static hid_t open_attribute(PdHdf *h, hid_t object, const char *name, H5T_class_t *kind,
                            int64_t *count) {
    *count = 0;
    if (!pd_has_attribute(h, object, name)) return H5I_INVALID_HID;
    hid_t attribute = pd_keep(h, H5Aopen(object, name, H5P_DEFAULT));
    *kind = H5Tget_class(pd_keep(h, H5Aget_type(attribute)));
    hssize_t points = H5Sget_simple_extent_npoints(pd_keep(h, H5Aget_space(attribute)));
    if (pd_ok(h, *kind) && pd_ok(h, points)) *count = points;
    return attribute;
}

const char *pd_text_attribute(PdHdf *h, hid_t object, const char *name) {
    int mark = h->open_count;
    H5T_class_t kind = H5T_NO_CLASS;
    int64_t count = 0;
    hid_t attribute = open_attribute(h, object, name, &kind, &count);
    const char **texts = count == 1 && kind == H5T_STRING ? pd_read_strings(h, attribute, 1) : NULL;
    pd_release(h, mark);
    return texts ? texts[0] : "";
}

int pd_number_attribute(PdHdf *h, hid_t object, const char *name, double *values, int most) {
    int mark = h->open_count;
    H5T_class_t kind = H5T_NO_CLASS;
    int64_t count = 0;
    hid_t attribute = open_attribute(h, object, name, &kind, &count);
    bool numeric = kind == H5T_INTEGER || kind == H5T_FLOAT || kind == H5T_ENUM;
    bool found = numeric && count > 0 && count <= most &&
                 pd_ok(h, H5Aread(attribute, H5T_NATIVE_DOUBLE, values));
    pd_release(h, mark);
    return found ? (int)count : 0;
}

static const char *path_of(PdHdf *h, hid_t place, const hobj_ref_t *reference) {
    hid_t object = pd_keep(h, H5Rdereference2(place, H5P_DEFAULT, H5R_OBJECT, reference));
    ssize_t length = H5Iget_name(object, NULL, 0);
    char *path = pd_ok(h, length) && length > 0 ? pd_allocate(pd_scratch(h), length + 1, 1) : NULL;
    return path && pd_ok(h, H5Iget_name(object, path, (size_t)length + 1)) ? path : NULL;
}

const char *pd_reference_attribute(PdHdf *h, hid_t object, const char *name, int axis) {
    int mark = h->open_count;
    H5T_class_t kind = H5T_NO_CLASS;
    int64_t count = 0;
    hid_t attribute = open_attribute(h, object, name, &kind, &count);
    hobj_ref_t reference = 0;
    hvl_t lists[H5S_MAX_RANK] = {{0}};
    if (kind == H5T_REFERENCE && count == 1)
        pd_ok(h, H5Aread(attribute, H5T_STD_REF_OBJ, &reference));
    if (kind == H5T_VLEN && axis < count && count <= H5S_MAX_RANK &&
        pd_ok(h, H5Aread(attribute, pd_keep(h, H5Tvlen_create(H5T_STD_REF_OBJ)), lists)) &&
        lists[axis].len > 0)
        reference = *(const hobj_ref_t *)lists[axis].p;
    for (int k = 0; k < H5S_MAX_RANK; k++) H5free_memory(lists[k].p);
    const char *path = reference ? path_of(h, object, &reference) : NULL;
    pd_release(h, mark);
    return path;
}

/* Copies strings that HDF5 allocated into one array of ours. */
static void take_over(PdHdf *h, const char **texts, int64_t count) {
    int64_t bytes = 0;
    for (int64_t k = 0; k < count; k++) bytes += texts[k] ? (int64_t)strlen(texts[k]) + 1 : 1;
    char *next = pd_allocate(pd_scratch(h), bytes, 1);
    for (int64_t k = 0; k < count; k++) {
        char *original = (char *)texts[k];
        texts[k] = next;
        if (next) next = stpcpy(next, original ? original : "") + 1;
        H5free_memory(original);
    }
}

PdStrings pd_prepare_strings(PdHdf *h, hid_t stored, int64_t count) {
    hid_t type = pd_keep(h, H5Tcopy(stored));
    bool variable = pd_yes(h, H5Tis_variable_str(type));
    /* A fixed-length string may have no room for its NUL. */
    size_t width = variable ? 0 : H5Tget_size(type) + 1;
    if (!variable && pd_ok(h, width > 1 ? 0 : -1) && pd_ok(h, H5Tset_size(type, width)))
        pd_ok(h, H5Tset_strpad(type, H5T_STR_NULLTERM));
    const char **texts = pd_allocate(pd_scratch(h), count, sizeof *texts);
    return (PdStrings){type, variable ? (void *)texts : pd_allocate(pd_scratch(h), count, width),
                       texts, count, width};
}

const char **pd_finish_strings(PdHdf *h, PdStrings strings) {
    if (!strings.texts || !strings.buffer) return NULL;
    if (!strings.width) take_over(h, strings.texts, strings.count);
    for (int64_t k = 0; k < strings.count && strings.width; k++)
        strings.texts[k] = (char *)strings.buffer + (size_t)k * strings.width;
    return pd_hdf_code(h) ? NULL : strings.texts;
}

const char **pd_read_strings(PdHdf *h, hid_t object, int64_t count) {
    int mark = h->open_count;
    bool is_attribute = pd_kind_of(h, object) == H5I_ATTR;
    PdStrings strings = pd_prepare_strings(
        h, pd_keep(h, is_attribute ? H5Aget_type(object) : H5Dget_type(object)), count);
    if (!pd_hdf_code(h) && count > 0)
        pd_ok(h, is_attribute ? H5Aread(object, strings.type, strings.buffer)
                              : H5Dread(object, strings.type, H5S_ALL, H5S_ALL, H5P_DEFAULT,
                                        strings.buffer));
    const char **texts = pd_finish_strings(h, strings);
    pd_release(h, mark);
    return texts;
}
