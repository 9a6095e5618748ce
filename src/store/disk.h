/* A matrix that stays in its file. Passes see it through windows. The columns that a fit works on
 * are held in memory, and stay there afterwards for as long as there is room. All local, and for
 * the calling thread. */
#ifndef PD_DISK_H
#define PD_DISK_H

#include "store/gaps.h"
#include "store/supplier.h"
#include "store/window.h"

typedef struct PdDisk {
    PdArena arena;
    PdWindowRules rules;

    PdWindow slab; /* the calling thread's window */
    double slab_bytes;

    struct PdKept *oldest, *newest; /* of the columns in memory that nobody holds */
    double room;                    /* for them all; the user of the matrix sets it */
    double used, held;              /* of that room */
} PdDisk;

/* Leaves the a->local columns of `a` with the supplier, which must outlive it. */
void pd_matrix_leave_on_disk(PdMatrix *a, PdFormat format, PdSupplier *supplier);

/* Between these two, the columns can be read. Their gaps are filled as `rows` says, unless it is
 * NULL. `available` is the memory that the rank has left. Neither does anything to a matrix in
 * memory. Close it whatever the first returns. */
pardal_code pd_disk_open(PdMatrix *a, const PdGapRows *rows, double available);
void pd_disk_close(PdMatrix *a);

/* Frees the columns that nobody holds. */
void pd_disk_forget(const PdMatrix *a);

/* What windows take at most, if so many threads read where they may. */
double pd_reading_bytes(const PdMatrix *a, double threads);

/* What being on disk takes on one thread, for a rank's columns, before any is held. */
double pd_disk_bytes(PdFormat format, double columns);

/* Refuses a file that has changed. Say whether all this rank's columns have been read. */
pardal_code pd_disk_check(const PdMatrix *a, bool all_is_read);
/* Collective. After a pass over all of A, refuses what only the whole shows. */
pardal_code pd_disk_judge(const PdMatrix *a);

/* Keeps what the slab shows, as far as there is room. */
pardal_code pd_keep_slab(const PdMatrix *a);

/* Columns that stay in memory until they are let go. */
typedef struct {
    PdArena arena;
    const PdMatrix *a;
    int64_t *locals, count;
    double reserved;
} PdHold;

/* Fetches those that are lacking, together. It makes what room it can, but heeds no limit. Does
 * nothing for a matrix in memory. Let go whatever this returns. */
pardal_code pd_hold(PdHold *hold, const PdMatrix *a, const int64_t *locals, int64_t count);
/* Sets aside more of the room, for as long as the hold lasts. */
void pd_hold_reserve(PdHold *hold, double bytes);
void pd_let_go(PdHold *hold);
/* What holding this column would add to disk->held. */
double pd_bytes_to_hold(const PdMatrix *a, int64_t local);

#endif
