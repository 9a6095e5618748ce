#include "io/source.h"

#include <limits.h>
#include <string.h>

bool pd_is_file(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && !S_ISDIR(status.st_mode);
}

/* Looking into a pipe would block. */
bool pd_is_of_kind(const PdSourceKind *kind, const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) && kind->recognises(path);
}

bool pd_names_file(const char *path, const struct stat *file) {
    struct stat status;
    return stat(path, &status) == 0 && pd_is_one_file(&status, file);
}

/* File names and dataset names may both hold colons, so the file system decides. */
size_t pd_data_file_length(const char *data) {
    char name[PATH_MAX];
    for (size_t length = strlen(data); length-- > 1;) {
        if (data[length] != ':' || length >= sizeof name) continue;
        memcpy(name, data, length);
        name[length] = '\0';
        if (pd_is_file(name)) return length;
    }
    return 0;
}
