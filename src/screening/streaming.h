/* The work of a sweep on a matrix that stays on disk. Where the byte copy does not serve, columns
 * stream through windows. Where it does, the blocks that it leaves in doubt are put off, and
 * fetched together. All local. */
#ifndef PD_STREAMING_H
#define PD_STREAMING_H

#include "screening/sweep_chunk.h"

typedef struct PdStreams PdStreams;

/* One for each chunk, and so for each thread. */
PdStreams *pd_streams_allocate(PdArena *arena, PdChunk *chunks, int threads);
/* NULL is allowed. */
void pd_streams_free(PdStreams *streams);

pardal_code pd_stream_stage(PdStreams *streams, int stage, int stages);
/* After the last stage. */
pardal_code pd_stream_doubts(PdStreams *streams);
/* The missing entries of the rows in use, in all that the stages have read. */
int64_t pd_streams_imputed(const PdStreams *streams);

#endif
