/* Where a matrix that stays on disk gets its columns. All local. */
#ifndef PD_SUPPLIER_H
#define PD_SUPPLIER_H

#include "base/arena.h"
#include "store/arrays.h"

typedef struct PdSupplier {
    const char *name; /* of the file, for messages */
    /* The columns lie in the file as in memory. Then one is cheap, and any thread may read. */
    bool is_direct;
    int64_t grain;         /* reading one column costs as much as this many neighbours */
    double buffer_bytes;   /* needed while reading, beyond the columns themselves */
    const int64_t *stored; /* sparse: the entries of each local column; else NULL */
    uint32_t *digests;     /* of each local column as it was first read; 0 until then */
    double bytes_read;

    /* A direct one fills `room`. Any other takes its arrays from `arena`. */
    pardal_code (*read)(struct PdSupplier *self, PdSelection columns, void *room, PdArena *arena,
                        PdArrays *arrays);
    /* The rest may be NULL. Of a direct one: has these columns fetched in the background. */
    void (*expect)(const struct PdSupplier *self, int64_t first, int64_t count);
    /* Refuses a file that has changed, and notes whether all of it has been read. */
    pardal_code (*check)(const struct PdSupplier *self, bool all_is_read);
    /* Collective. Once all is read, refuses what only all ranks' columns together show. */
    pardal_code (*judge)(const struct PdSupplier *self);
    void (*close)(struct PdSupplier *self);
} PdSupplier;

/* How every change to the file is reported. `how` is "has changed" or the like. */
pardal_code pd_refuse_change(const char *file, const char *how);

#endif
