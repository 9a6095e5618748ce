#include "io/output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "base/error.h"
#include "base/mix.h"
#include "io/data_list.h"
#include "io/files.h"
#include "io/formats.h"
#include "io/named_data.h"
#include "io/source.h"

pardal_code pd_output_failure(const PdOutput *output, int error) {
    bool full = error == ENOSPC || error == EDQUOT || error == EFBIG;
    return pd_fail(PARDAL_ERROR_IO, "cannot write %s: %s; %s", output->name, strerror(error),
                   full ? "free some space on the disk, or choose another with -o"
                        : "choose an existing, writable folder with -o");
}

pardal_code pd_output_create(PdOutput *output, const char *name) {
    *output = (PdOutput){.name = name, .descriptor = -1};
    struct stat status;
    bool exists = stat(name, &status) == 0;
    if (!exists && (errno != ENOENT || !*name)) return pd_output_failure(output, errno);
    if (exists && !S_ISREG(status.st_mode))
        return pd_fail(PARDAL_ERROR_INPUT, "the output %s is %s; name a file with -o", name,
                       S_ISDIR(status.st_mode) ? "a folder" : "a device or a pipe");
    if (exists && (access(name, W_OK) != 0 || !realpath(name, output->final)))
        return pd_output_failure(output, errno);
    if (!exists) snprintf(output->final, sizeof output->final, "%s", name);
    const char *slash = strrchr(output->final, '/');
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    char temporary[sizeof output->temporary];
    int length =
        snprintf(temporary, sizeof temporary, "%.*s.pardal-%012llx.part",
                 slash ? (int)(slash + 1 - output->final) : 0, output->final,
                 (unsigned long long)(pd_mix((uint64_t)getpid(), (uint64_t)now.tv_nsec) >> 16));
    if (length >= (int)sizeof temporary) return pd_output_failure(output, ENAMETOOLONG);
    output->descriptor = open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (output->descriptor < 0) return pd_output_failure(output, errno);
    memcpy(output->temporary, temporary, sizeof temporary);
    /* A result that was kept private stays so. */
    if (exists) fchmod(output->descriptor, (status.st_mode & 0777) | S_IRUSR | S_IWUSR);
    return PARDAL_OK;
}

pardal_code pd_output_write(const PdOutput *output, const void *data, size_t bytes,
                            int64_t offset) {
    for (size_t done = 0; done < bytes;) {
        ssize_t written = pwrite(output->descriptor, (const char *)data + done, bytes - done,
                                 offset + (int64_t)done);
        if (written < 0 && errno == EINTR) continue;
        if (written <= 0) return pd_output_failure(output, written ? errno : ENOSPC);
        done += (size_t)written;
    }
    return PARDAL_OK;
}

/* Until its folder is synced, a crash can undo a rename. Some file systems cannot sync a folder,
 * and the file is whole either way, so a failure is no error. */
static void sync_folder(const PdOutput *output) {
    char folder[PATH_MAX + 1];
    const char *slash = strrchr(output->final, '/');
    snprintf(folder, sizeof folder, "%.*s.", slash ? (int)(slash + 1 - output->final) : 0,
             output->final);
    int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0) return;
    fsync(descriptor);
    close(descriptor);
}

pardal_code pd_output_finish(PdOutput *output, pardal_code code) {
    if (output->descriptor >= 0) {
        if (!code && fsync(output->descriptor) != 0 && errno != EINVAL)
            code = pd_output_failure(output, errno);
        if (close(output->descriptor) != 0 && !code) code = pd_output_failure(output, errno);
    }
    if (*output->temporary && !code && rename(output->temporary, output->final) != 0)
        code = pd_output_failure(output, errno);
    if (*output->temporary && !code) sync_folder(output);
    if (*output->temporary && code) unlink(output->temporary);
    output->descriptor = -1;
    *output->temporary = '\0';
    return code;
}

static bool is_or_refers_to(const char *path, const struct stat *other) {
    if (pd_names_file(path, other)) return true;
    const PdSourceKind *kind = pd_source_kind_of(path);
    return kind && kind->refers_to(path, other);
}

static bool holds_input(const struct stat *output, const char *input, const PdOptions *options) {
    PdOptions copy = *options;
    PdNamedData named = pd_named_data(&copy);
    PdArena arena = {0};
    bool holds = is_or_refers_to(pd_problem_path(&arena, input), output);
    for (int k = 0; k < PD_DATA_OPTIONS; k++) {
        PdDataList parts = pd_split_repeated(&arena, *named.at[k]);
        for (int64_t part = 0; part < parts.count; part++) {
            const char *data = parts.items[part];
            int length = (int)pd_data_file_length(data);
            holds |=
                is_or_refers_to(length ? pd_sprintf(&arena, "%.*s", length, data) : data, output);
        }
    }
    pd_arena_free(&arena);
    return holds;
}

static pardal_code try_output(const char *path, const char *input, const PdOptions *options) {
    struct stat status;
    if (input && stat(path, &status) == 0 && holds_input(&status, input, options))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the output %s is an input of this run, and would be overwritten; choose "
                       "another with -o",
                       path);
    PdOutput output;
    static const char trial[4096];
    pardal_code code = pd_output_create(&output, path);
    if (!code) code = pd_output_write(&output, trial, sizeof trial, 0);
    pd_output_finish(&output, PARDAL_INTERRUPTED);
    return code;
}

pardal_code pd_check_output(PdComm *comm, const char *path, const char *input,
                            const PdOptions *options) {
    return pd_agree(comm, comm->rank == 0 ? try_output(path, input, options) : PARDAL_OK);
}
