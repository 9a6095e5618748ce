/* The text of a .h5list: on each line an HDF5 file, which holds a block of A's columns. */
#ifndef PD_FILE_LIST_H
#define PD_FILE_LIST_H

#include <stdbool.h>

#include "base/arena.h"

typedef struct {
    const char **files;
    int64_t count;
} PdFileList;

/* Both local. A relative name is taken from the list's own folder. */
bool pd_names_file_list(const char *path);
pardal_code pd_read_file_list(PdArena *arena, const char *path, PdFileList *list);

#endif
