/* Files are read and never mapped: a mapped file that shrinks raises SIGBUS. */
#include "io/supply.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/error.h"
#include "base/vector.h"
#include "io/opening.h"
#include "io/raw_file.h"
#include "io/unmarked_na.h"
#include "store/disk.h"

typedef struct {
    PdExtent extent;
    int descriptor; /* -1 unless the supplier is direct */
    struct stat status;
} File;

typedef struct {
    PdSupplier supplier;
    const PdSource *source;
    int64_t column_bytes, own_entries;
    File *files; /* those with columns of this rank, in their order */
    int64_t file_count;
    PdByteCensus census;
    bool is_all_read;
    PdComm *comm;
} Supply;

static pardal_code refuse_unreadable(const File *file, int error) {
    if (error == PD_CUT_SHORT) return pd_refuse_change(file->extent.file, "has been cut short");
    return pd_fail(PARDAL_ERROR_IO, "cannot read %s: %s; check the file and its disk",
                   file->extent.file, strerror(error));
}

/* An open file may lose its name, or give it to another, and still be read as it was. */
static int look_at(const File *file, struct stat *status) {
    int failed =
        file->descriptor >= 0 ? fstat(file->descriptor, status) : stat(file->extent.file, status);
    return failed ? errno : 0;
}

static pardal_code check_file(const File *file) {
    struct stat now;
    int error = look_at(file, &now);
    if (error) return refuse_unreadable(file, error);
    if (now.st_size < file->status.st_size) return refuse_unreadable(file, PD_CUT_SHORT);
    bool is_same = pd_is_one_file(&now, &file->status) && now.st_size == file->status.st_size &&
                   now.st_mtim.tv_sec == file->status.st_mtim.tv_sec &&
                   now.st_mtim.tv_nsec == file->status.st_mtim.tv_nsec;
    return is_same ? PARDAL_OK : pd_refuse_change(file->extent.file, "has changed");
}

static pardal_code check(const PdSupplier *supplier, bool all_is_read) {
    const Supply *self = (const Supply *)supplier;
    pardal_code code = PARDAL_OK;
    for (int64_t k = 0; k < self->file_count && !code; k++) code = check_file(&self->files[k]);
    ((Supply *)supplier)->is_all_read |= all_is_read;
    return code;
}

static pardal_code judge(const PdSupplier *supplier) {
    const Supply *self = (const Supply *)supplier;
    return pd_any(self->comm, self->is_all_read)
               ? pd_judge_census(self->comm, self->census, self->source, self->own_entries)
               : PARDAL_OK;
}

/* The file with this column, and how many of `count` from it on are there too. */
static const File *find_file(const Supply *self, int64_t column, int64_t *count, int64_t *offset) {
    const File *file = self->files;
    while (column >= file->extent.first + file->extent.count) file++;
    *count = pd_min(*count, file->extent.first + file->extent.count - column);
    *offset = file->extent.offset + (column - file->extent.first) * self->column_bytes;
    return file;
}

static bool is_cached(const File *file, int64_t offset) {
#ifdef RWF_NOWAIT
    return preadv2(file->descriptor, &(struct iovec){&(char){0}, 1}, 1, offset, RWF_NOWAIT) == 1;
#else
    return (void)file, (void)offset, false;
#endif
}

static void expect(const PdSupplier *supplier, int64_t first, int64_t count) {
    /* Linux fetches no more for one call than the device's read-ahead, which may be this small. */
    enum { PIECE = 128 << 10 };
    const Supply *self = (const Supply *)supplier;
    for (int64_t end = first + count, offset = 0; first < end; first += count) {
        count = end - first;
        const File *file = find_file(self, first, &count, &offset);
        int64_t left = count * self->column_bytes;
        /* Asking for what is there already takes a quarter as long as reading it. */
        if (left > PIECE && is_cached(file, offset + left - 1)) continue;
        for (; left > 0; left -= PIECE, offset += PIECE)
            posix_fadvise(file->descriptor, offset, pd_min(PIECE, left), POSIX_FADV_WILLNEED);
    }
}

static void take_note(Supply *self, const PdArrays *arrays, int64_t columns, double bytes) {
    if (arrays->format.type == PARDAL_INT8)
        pd_count_bytes(&self->census, arrays->values, columns * self->column_bytes);
#pragma omp atomic update
    self->supplier.bytes_read += bytes;
}

static pardal_code read_directly(PdSupplier *supplier, PdSelection columns, void *room,
                                 PdArena *arena, PdArrays *arrays) {
    (void)arena;
    Supply *self = (Supply *)supplier;
    int64_t each = self->column_bytes;
    for (int64_t k = 0, count = 0, offset = 0; k < columns.count; k += count) {
        count = pd_run_length(columns, k, columns.count);
        const File *file = find_file(self, pd_selected(columns, k), &count, &offset);
        int error = pd_read_fully(file->descriptor, (char *)room + k * each, count * each, offset);
        if (error) return refuse_unreadable(file, error);
    }
    *arrays = pd_dense_arrays(self->source->format.type, room, self->source->m);
    take_note(self, arrays, columns.count, (double)(columns.count * each));
    return PARDAL_OK;
}

static pardal_code read_through_source(PdSupplier *supplier, PdSelection columns, void *room,
                                       PdArena *arena, PdArrays *arrays) {
    (void)room;
    Supply *self = (Supply *)supplier;
    const PdSource *source = self->source;
    pardal_code code = check(supplier, false);
    if (code) return code;
    double before = pd_bytes_read_by_process();
    code = source->kind->read_columns(source, arena, (PdColumnRequest){.columns = columns}, arrays);
    if (!code)
        take_note(self, arrays, columns.count,
                  pd_bytes_read_since(before, arrays, (int)source->m, columns.count));
    /* A change says more than the damage that it did. */
    pardal_code changed = code ? check(supplier, false) : PARDAL_OK;
    return changed ? changed : code;
}

static void close_files(PdSupplier *supplier) {
    Supply *self = (Supply *)supplier;
    for (File *file = self->files; file < self->files + self->file_count; file++) {
        if (file->descriptor >= 0) close(file->descriptor);
        file->descriptor = -1;
    }
}

/* False if one cannot be opened, as when they are more than a process may have. */
static bool open_files(Supply *self) {
    for (File *file = self->files; file < self->files + self->file_count; file++) {
        file->descriptor = open(file->extent.file, O_RDONLY | O_CLOEXEC);
        if (file->descriptor >= 0) continue;
        close_files(&self->supplier);
        return false;
    }
    return true;
}

static void list_own_files(Supply *self, PdArena *arena, const PdPlacement *placement,
                           PdSelection own) {
    for (int64_t k = 0; k < placement->count && own.count > 0; k++) {
        PdExtent extent = placement->extents[k];
        if (extent.first > pd_selected(own, own.count - 1) ||
            extent.first + extent.count <= pd_selected(own, 0))
            continue;
        extent.file = pd_duplicate_text(arena, extent.file);
        self->files[self->file_count++] = (File){.extent = extent, .descriptor = -1};
    }
}

pardal_code pd_supply_from_source(PdProblem *problem, const PdPlacement *placement) {
    const PdSource *source = problem->source;
    PdArena *arena = &problem->arena;
    PdMatrix *a = &problem->a;
    Supply *self = pd_allocate(arena, 1, sizeof *self);
    File *files = pd_allocate(arena, placement->count, sizeof *files);
    int64_t *stored = source->format.sparse ? pd_allocate_integers(arena, a->local) : NULL;
    uint32_t *digests = pd_allocate(arena, a->local, sizeof *digests);
    if (arena->code) return arena->code;
    *self = (Supply){.source = source,
                     .column_bytes = (int64_t)pd_column_bytes(source->format.type, a->m),
                     .own_entries = a->local * a->m,
                     .files = files,
                     .comm = &problem->comm};
    list_own_files(self, arena, placement, pd_own_columns(a));
    if (arena->code) return arena->code;
    bool is_direct = placement->is_direct && open_files(self);
    self->supplier = (PdSupplier){.name = source->path,
                                  .is_direct = is_direct,
                                  .grain = placement->grain,
                                  .buffer_bytes = source->buffer_bytes,
                                  .stored = stored,
                                  .digests = digests,
                                  .read = is_direct ? read_directly : read_through_source,
                                  .expect = expect,
                                  .check = check,
                                  .judge = judge,
                                  .close = close_files};
    pd_matrix_leave_on_disk(a, source->format, &self->supplier);
    for (File *file = files; file < files + self->file_count; file++) {
        int error = look_at(file, &file->status);
        if (error) return refuse_unreadable(file, error);
    }
    return stored ? source->kind->count_by_column(source, pd_own_columns(a), stored) : PARDAL_OK;
}
