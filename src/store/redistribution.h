/* Sending copies of columns to other ranks, in their own form. All collective. */
#ifndef PD_REDISTRIBUTION_H
#define PD_REDISTRIBUTION_H

#include "base/comm.h"
#include "store/columns.h"

/* How many items go to each rank and come from it. Each `before` list ends with the total. */
typedef struct {
    int *sent, *sent_before, *received, *received_before;
} PdRoutes;

/* Moves items of `size` bytes. Those sent stand by receiver, and those received by sender. */
void pd_send_along(PdComm *comm, const PdRoutes *routes, const void *sent, size_t size,
                   void *received);

/* The same for columns, which are appended to `incoming`. The copies come from `arena`; what
 * a rank sends to itself is not copied. */
pardal_code pd_columns_redistribute(PdComm *comm, PdArena *arena, const PdRoutes *routes,
                                    const PdColumns *outgoing, PdColumns *incoming);

/* Local. A column's entries as a message. The second points a handle, which may be another rank's,
 * at such a message. Each returns its bytes. */
size_t pd_column_pack(const PdColumn *column, char *room);
size_t pd_column_unpack(PdColumn *column, const char *room);
size_t pd_packed_bytes(const PdColumn *column);

enum { PD_MOST_SHARED = 96 };

/* Gives every rank all of at most PD_MOST_SHARED columns, of which it need only have set those that
 * it owns. `room` has pd_shared_column_bytes for each, and `lists` two numbers for each rank. The
 * owners must be in rising order. */
void pd_columns_share(PdComm *comm, PdColumns *columns, const int *owner, char *room, int *lists);
/* Local. */
int64_t pd_shared_column_bytes(const PdEngine *engine);

#endif
