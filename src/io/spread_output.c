#include "io/spread_output.h"

#include <fcntl.h>

#include "base/vector.h"
#include "io/shared_output.h"

/* More would only contend for the one file. */
enum { MOST_WRITERS = 256 };
/* No machine's pages are larger. */
enum { PAGE_BYTES = 64 << 10 };

typedef struct {
    const PdOutput *output;
    int64_t offset;
} Array;

static pardal_code write_block(void *context, int64_t place, const void *items, int64_t count) {
    const Array *array = context;
    int64_t offset = array->offset + place * PD_ITEM_BYTES, bytes = count * PD_ITEM_BYTES;
    pardal_code code = pd_output_write(array->output, items, (size_t)bytes, offset);
#ifdef SYNC_FILE_RANGE_WRITE
    /* The disk starts while the next block is gathered, and no rank is left to flush all of a
     * node's blocks. The fsync at the end reports any failure. */
    if (bytes > PAGE_BYTES)
        sync_file_range(array->output->descriptor, offset, bytes, SYNC_FILE_RANGE_WRITE);
#endif
    return code;
}

static int count_writers(PdSpreadOutput *to, int64_t blocks) {
    if (blocks == 1) return 1;
    int wanted = (int)pd_min(to->comm->size, MOST_WRITERS);
    if (!to->writers) to->writers = pd_output_join(to->output, to->comm, wanted) ? 1 : wanted;
    return (int)pd_min(to->writers, blocks);
}

/* Nodes that write into one page can undo each other's bytes, as NFS sends whole pages. So blocks
 * end where pages do, and rank 0, which writes what surrounds the array, has both its ends. */
pardal_code pd_write_runs(PdSpreadOutput *to, int64_t offset, const PdRuns *runs) {
    enum { BLOCK = PD_BLOCK_BYTES / PD_ITEM_BYTES, PAGE = PAGE_BYTES / PD_ITEM_BYTES };
    if (runs->length == 0) return PARDAL_OK;
    if (to->comm->size == 1)
        return pd_output_write(to->output, runs->items, (size_t)runs->length * PD_ITEM_BYTES,
                               offset);
    PdDeal deal = {.end = runs->length,
                   .size = BLOCK,
                   .takers = count_writers(to, (runs->length + BLOCK - 1) / BLOCK),
                   .take = write_block,
                   .context = &(Array){to->output, offset}};
    if (deal.takers == 1) return pd_deal_blocks(to->comm, runs, &deal);
    deal.shift = offset / PD_ITEM_BYTES % BLOCK;
    deal.end -= (deal.end + deal.shift) % PAGE;
    pardal_code code = pd_deal_blocks(to->comm, runs, &deal);
    deal.first = deal.end, deal.end = runs->length, deal.takers = 1;
    return code ? code : pd_deal_blocks(to->comm, runs, &deal);
}
