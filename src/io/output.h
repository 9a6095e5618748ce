/* An output file that appears whole or not at all. All local. */
#ifndef PD_OUTPUT_H
#define PD_OUTPUT_H

#include <limits.h>
#include <stddef.h>

#include "pardal.h"

typedef struct {
    const char *name;         /* as the user gave it */
    char final[PATH_MAX];     /* with links followed */
    char temporary[PATH_MAX]; /* beside it; empty once it is gone */
    int descriptor;
} PdOutput;

/* Creates the temporary file. Call pd_output_finish whatever this returns. */
pardal_code pd_output_create(PdOutput *output, const char *name);
pardal_code pd_output_write(const PdOutput *output, const void *data, size_t bytes, int64_t offset);
/* Gives the file its name if `code` is PARDAL_OK, and removes it otherwise. */
pardal_code pd_output_finish(PdOutput *output, pardal_code code);
/* The failure that `error`, an errno, stands for. */
pardal_code pd_output_failure(const PdOutput *output, int error);

#endif
