#include "io/named_data.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/mix.h"
#include "base/vector.h"
#include "io/raw_file.h"
#include "io/source.h"

PdNamedData pd_named_data(PdOptions *options) {
    return (PdNamedData){{&options->matrix,          &options->target,   &options->names,
                          &options->groups,          &options->fold_ids, &options->sample_weights,
                          &options->penalty_weights, &options->offset,   &options->validation,
                          &options->covariates,      &options->targets,  &options->lower.data,
                          &options->upper.data,      &options->keep,     &options->remove,
                          &options->extract,         &options->exclude,  &options->fold_groups,
                          &options->event,           &options->start,    &options->strata}};
}

/* A large file is sampled, in pieces from all over it. 0 if it cannot be read. */
static uint64_t checksum_of_file(const char *path) {
    enum { PIECE = 1 << 16, MOST_PIECES = 256 };
    int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0) return 0;
    struct stat file;
    uint64_t sum = fstat(descriptor, &file) == 0 && S_ISREG(file.st_mode);
    for (int64_t at = 0; sum && at < file.st_size;
         at += pd_max(PIECE, file.st_size / MOST_PIECES)) {
        char piece[PIECE];
        int64_t count = pd_min(PIECE, file.st_size - at);
        sum = pd_read_fully(descriptor, piece, count, at)
                  ? 0
                  : pd_mix_bytes(sum + (uint64_t)at, piece, (size_t)count);
    }
    close(descriptor);
    return sum;
}

const char *pd_data_by_contents(PdArena *arena, const char *data) {
    size_t length = pd_data_file_length(data);
    if (length == 0) length = strlen(data);
    uint64_t sum = checksum_of_file(pd_sprintf(arena, "%.*s", (int)length, data));
    return sum ? pd_sprintf(arena, "%llx%s", (unsigned long long)sum, data + length) : data;
}
