#include "io/hdf5/result_driver.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "base/runs.h"
#include "base/vector.h"

/* Of headers and indices, as they are in the file. In memory they take some ten times as much. */
enum { CACHE_BYTES = 64 << 10 };

typedef struct {
    const PdOutput *output;
    PdScope *scope;
} Destination;

/* A write that came after a failure. HDF5 may read it back before it has closed the file. */
typedef struct Unwritten {
    struct Unwritten *later;
    int64_t address, size;
    char bytes[];
} Unwritten;

typedef struct {
    H5FD_t base;
    PdArena arena;
    Destination to;
    haddr_t end_of_addresses, end_of_file;
    Unwritten *first, *last;
} File;

static H5FD_t *open_file(const char *name, unsigned flags, hid_t access, haddr_t largest) {
    (void)name, (void)flags, (void)largest;
    const Destination *to = H5Pget_driver_info(access);
    if (!to) return NULL;
    PdArena arena = {0};
    File *file = pd_allocate(&arena, 1, sizeof *file);
    pd_scope_fail(to->scope, arena.code);
    if (!file) return NULL;
    *file = (File){.arena = arena, .to = *to};
    return &file->base;
}

static herr_t close_file(H5FD_t *base) {
    PdArena arena = ((File *)base)->arena;
    pd_arena_free(&arena);
    return 0;
}

static herr_t query(const H5FD_t *base, unsigned long *features) {
    (void)base;
    *features = H5FD_FEAT_AGGREGATE_METADATA | H5FD_FEAT_ACCUMULATE_METADATA |
                H5FD_FEAT_AGGREGATE_SMALLDATA;
    return 0;
}

static haddr_t get_end_of_addresses(const H5FD_t *base, H5FD_mem_t type) {
    (void)type;
    return ((const File *)base)->end_of_addresses;
}

static herr_t set_end_of_addresses(H5FD_t *base, H5FD_mem_t type, haddr_t address) {
    (void)type;
    ((File *)base)->end_of_addresses = address;
    return 0;
}

static haddr_t get_end_of_file(const H5FD_t *base, H5FD_mem_t type) {
    (void)type;
    return ((const File *)base)->end_of_file;
}

/* Returns an errno, or 0. What lies past the end of the file is left as it is. */
static int read_back(const PdOutput *output, char *bytes, size_t size, off_t address) {
    int descriptor = open(output->temporary, O_RDONLY | O_CLOEXEC), error = 0;
    if (descriptor < 0) return errno;
    for (size_t done = 0; done < size && !error;) {
        ssize_t got = pread(descriptor, bytes + done, size - done, address + (off_t)done);
        if (got == 0) break;
        if (got > 0) done += (size_t)got;
        if (got < 0 && errno != EINTR) error = errno;
    }
    close(descriptor);
    return error;
}

static herr_t read_bytes(H5FD_t *base, H5FD_mem_t type, hid_t transfer, haddr_t address,
                         size_t size, void *bytes) {
    (void)type, (void)transfer;
    const File *file = (File *)base;
    int64_t first = (int64_t)address, end = first + (int64_t)size;
    int error = read_back(file->to.output, memset(bytes, 0, size), size, first);
    if (error && !pd_scope_code(file->to.scope))
        pd_scope_fail(file->to.scope, pd_output_failure(file->to.output, error));
    for (const Unwritten *part = file->first; part; part = part->later) {
        int64_t from = pd_max(first, part->address), to = pd_min(end, part->address + part->size);
        if (from < to)
            memcpy((char *)bytes + (from - first), part->bytes + (from - part->address),
                   (size_t)(to - from));
    }
    return error ? -1 : 0;
}

static herr_t write_bytes(H5FD_t *base, H5FD_mem_t type, hid_t transfer, haddr_t address,
                          size_t size, const void *bytes) {
    /* Heaps of texts count as raw data too. Anything larger is an array, and is not read back. */
    enum { LARGEST_HEAP = 1 << 20 };
    (void)transfer;
    File *file = (File *)base;
    PdScope *scope = file->to.scope;
    if (address + size > file->end_of_file) file->end_of_file = address + size;
    if (!pd_scope_code(scope))
        pd_scope_fail(scope, pd_output_write(file->to.output, bytes, size, (int64_t)address));
    if (!pd_scope_code(scope) || (type == H5FD_MEM_DRAW && size > LARGEST_HEAP)) return 0;
    Unwritten *part = pd_allocate(&file->arena, 1, sizeof *part + size);
    if (!part) return 0;
    part->address = (int64_t)address, part->size = (int64_t)size;
    memcpy(part->bytes, bytes, size);
    *(file->last ? &file->last->later : &file->first) = part;
    file->last = part;
    return 0;
}

static herr_t truncate_file(H5FD_t *base, hid_t transfer, hbool_t closing) {
    (void)transfer, (void)closing;
    File *file = (File *)base;
    if (file->end_of_file != file->end_of_addresses && !pd_scope_code(file->to.scope) &&
        ftruncate(file->to.output->descriptor, (off_t)file->end_of_addresses) != 0)
        pd_scope_fail(file->to.scope, pd_output_failure(file->to.output, errno));
    file->end_of_file = file->end_of_addresses;
    return 0;
}

static const H5FD_class_t driver = {
#ifdef H5FD_CLASS_VERSION
    .version = H5FD_CLASS_VERSION,
    .value = 511, /* from 256 to 511, a driver needs no number from The HDF Group */
#endif
    .name = "pardal",
    .maxaddr = INT64_MAX,
    .fc_degree = H5F_CLOSE_WEAK,
    .fapl_size = sizeof(Destination),
    .open = open_file,
    .close = close_file,
    .query = query,
    .get_eoa = get_end_of_addresses,
    .set_eoa = set_end_of_addresses,
    .get_eof = get_end_of_file,
    .read = read_bytes,
    .write = write_bytes,
    .truncate = truncate_file,
    .fl_map = H5FD_FLMAP_DICHOTOMY};

/* By default the cache grows to 32 MiB of the file, for headers that are never used again. */
static void limit_cache(PdHdf *h, hid_t access) {
    H5AC_cache_config_t cache = {.version = H5AC__CURR_CACHE_CONFIG_VERSION};
    if (!pd_ok(h, H5Pget_mdc_config(access, &cache))) return;
    cache.set_initial_size = true;
    cache.initial_size = cache.min_size = cache.max_size = CACHE_BYTES;
    pd_ok(h, H5Pset_mdc_config(access, &cache));
}

hid_t pd_create_file_in(PdHdf *h, const PdOutput *output) {
    hid_t registered = pd_keep(h, H5FDregister(&driver)),
          access = pd_keep(h, H5Pcreate(H5P_FILE_ACCESS));
    pd_ok(h, H5Pset_driver(access, registered, &(Destination){output, h->scope}));
    pd_ok(h, H5Pset_alignment(access, PD_BLOCK_BYTES, PD_ITEM_BYTES)); /* for pd_write_runs */
    limit_cache(h, access);
    return pd_hdf_code(h)
               ? H5I_INVALID_HID
               : pd_keep(h, H5Fcreate(output->temporary, H5F_ACC_TRUNC, H5P_DEFAULT, access));
}
