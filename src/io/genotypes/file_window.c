#include "io/genotypes/file_window.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/vector.h"
#include "io/raw_file.h"

pardal_code pd_file_window_open(PdFileWindow *window, const char *path) {
    *window = (PdFileWindow){.path = path, .descriptor = open(path, O_RDONLY | O_CLOEXEC)};
    struct stat status;
    if (window->descriptor < 0 || fstat(window->descriptor, &status) != 0)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "cannot be opened: %s; every rank must be able to read it", strerror(errno));
    window->size = status.st_size;
    return PARDAL_OK;
}

void pd_file_window_close(PdFileWindow *window) {
    if (window->path && window->descriptor >= 0) close(window->descriptor);
    pd_arena_free(&window->arena);
    *window = (PdFileWindow){0};
}

static pardal_code fill(PdFileWindow *window, int64_t offset, int64_t count) {
    window->count = 0;
    if (count > window->room || !window->bytes) {
        pd_arena_free(&window->arena);
        window->room = count + count / 4;
        window->bytes = pd_allocate(&window->arena, window->room + PD_WINDOW_SLACK, 1);
        if (!window->bytes) return PARDAL_ERROR_MEMORY;
    }
    int error = pd_read_fully(window->descriptor, window->bytes, count, offset);
    if (error)
        return pd_fail(
            PARDAL_ERROR_IO, "cannot read %s: %s; check the file and its disk", window->path,
            error == PD_CUT_SHORT ? "it has shrunk since it was opened" : strerror(error));
    window->first = offset, window->count = count;
    return PARDAL_OK;
}

pardal_code pd_file_bytes(PdFileWindow *window, int64_t offset, int64_t count, int64_t ahead,
                          PdBytes *bytes) {
    *bytes = (PdBytes){.is_short = true};
    if (offset < 0 || offset > window->size - count)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "runs past the end of the file, which is cut short or damaged; copy it again");
    if (!window->bytes || offset < window->first ||
        offset + count > window->first + window->count) {
        pardal_code code = fill(window, offset, pd_min(count + ahead, window->size - offset));
        if (code) return code;
    }
    *bytes = (PdBytes){window->bytes + (offset - window->first), count, false};
    return PARDAL_OK;
}
