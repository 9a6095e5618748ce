/* Reads a frame's columns from its blocks, by their labels. */
#include <stdlib.h>

#include "base/exchange.h"
#include "base/mix.h"
#include "base/vector.h"
#include "io/hdf5/pandas.h"
#include "io/hdf5/reader.h"
#include "io/hdf5/vectors.h"

enum { PIECE = 1 << 14 };

typedef struct {
    int64_t key; /* a hash of the label */
    const char *label;
    int64_t position;
    bool placed;
} Wanted;

static int by_label(const void *left, const void *right) {
    int order = pd_compare_integers(left, right);
    return order ? order : strcmp(((const Wanted *)left)->label, ((const Wanted *)right)->label);
}

static Wanted wanted_for(const char *label, int64_t position) {
    uint64_t key = 0;
    for (const char *c = label; *c; c++) key = pd_mix(key, (unsigned char)*c);
    return (Wanted){(int64_t)(key >> 1), label, position, false};
}

/* The frame's columns that this rank needs, sorted for searching. */
static Wanted *list_wanted(const PdReader *reader, int64_t count) {
    PdHdf *h = reader->h;
    PdItem labels = pd_frame_headings(h, reader->item);
    if (!labels.path || pd_item_length(&labels) != reader->item->shape[1])
        pd_refuse(h->scope,
                  "%s has columns of several types under a MultiIndex or other objects; give them "
                  "one type, or "
                  "plain names",
                  reader->item->path);
    bool own = reader->feature_axis == 1;
    const char **texts =
        pd_read_texts(h, &labels, own ? reader->columns : (PdSelection){0, count, NULL});
    Wanted *wanted = pd_allocate(pd_scratch(h), count, sizeof *wanted);
    if (!texts || !wanted) return NULL;
    for (int64_t k = 0; k < count; k++) wanted[k] = wanted_for(texts[k], k);
    qsort(wanted, (size_t)count, sizeof *wanted, by_label);
    return wanted;
}

/* Lists the block's wanted columns and their positions, and returns how many there are. */
static int64_t match_block(const PdReader *reader, int block, int64_t width, Wanted *wanted,
                           int64_t count, int64_t *stored, int64_t *position) {
    PdHdf *h = reader->h;
    PdItem labels = pd_block_headings(h, reader->item, block);
    if (!labels.path || pd_item_length(&labels) != width) return -1;
    int64_t found = 0, piece = labels.is_pickled ? width : PIECE;
    PdScope *lasting = h->scope;
    for (int64_t first = 0; first < width && !pd_hdf_code(h); first += piece) {
        /* The labels of all n columns pass through here, so each piece is freed. */
        h->scope = &(PdScope){.file = lasting->file};
        const char **texts =
            pd_read_texts(h, &labels, (PdSelection){first, pd_min(piece, width - first), NULL});
        for (int64_t k = 0; texts && k < pd_min(piece, width - first); k++) {
            Wanted key = wanted_for(texts[k], 0),
                   *match = bsearch(&key, wanted, (size_t)count, sizeof key, by_label);
            if (match && match->placed)
                pd_refuse(h->scope, "%s has two columns called %s; rename one", reader->item->path,
                          texts[k]);
            if (!match || match->placed) continue;
            match->placed = true;
            stored[found] = first + k;
            position[found++] = match->position;
        }
        pd_scope_fail(lasting, pd_scope_end(h->scope));
        h->scope = lasting;
    }
    return found;
}

/* A run of columns that stay in their order is read the faster way. */
static PdBlockRead by_columns(const PdArray *array, int64_t count, const int64_t *stored,
                              const int64_t *position) {
    bool is_run = count > 0;
    for (int64_t k = 0; k < count && is_run; k++)
        is_run = position[k] == k && stored[k] == stored[0] + k;
    return is_run ? (PdBlockRead){array, {stored[0], count, NULL}, NULL, NULL}
                  : (PdBlockRead){array, {0, count, stored}, position, NULL};
}

void pd_read_frame(const PdReader *reader) {
    PdHdf *h = reader->h;
    const PdItem *item = reader->item;
    bool by_column = reader->feature_axis == 1;
    int64_t count = by_column ? reader->columns.count : reader->m, placed = 0;
    Wanted *wanted = list_wanted(reader, count);
    int64_t *stored = pd_allocate_integers(pd_scratch(h), count),
            *position = pd_allocate_integers(pd_scratch(h), count);
    for (int k = 0, mark = h->open_count;
         k < item->frame.blocks && wanted && stored && position && !pd_hdf_code(h); k++) {
        if (item->frame.idle_blocks && item->frame.idle_blocks[k]) continue;
        PdItem block = pd_frame_block(h, item, k);
        if (!block.values || pd_hdf_code(h)) break;
        PdArray array = pd_item_array(h, &block);
        int64_t found = match_block(reader, k, array.shape[1], wanted, count, stored, position);
        if (found < 0 || array.shape[0] != item->shape[0] ||
            (!by_column && found != array.shape[1]))
            pd_refuse(h->scope, "the blocks of %s do not match; save the frame again", item->path);
        if (pd_hdf_code(h)) break;
        pd_read_block(reader, by_column ? by_columns(&array, found, stored, position)
                                        : (PdBlockRead){&array, reader->columns, NULL, position});
        placed += found;
        pd_release(h, mark);
    }
    if (placed != count)
        pd_refuse(h->scope, "some columns of %s are in none of its blocks; save the frame again",
                  item->path);
}
