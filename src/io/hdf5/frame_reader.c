/* pandas stores a frame as one block per type. Only the labels say where a block's columns go. */
#include <stdlib.h>

#include "base/exchange.h"
#include "base/mix.h"
#include "base/vector.h"
#include "io/hdf5/reader.h"
#include "io/hdf5/texts.h"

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
    if (!pd_has_link(h, reader->item->file, reader->item->labels[1]))
        pd_refuse(h->scope,
                  "%s has columns of several types under a MultiIndex; give them one type, or "
                  "plain names",
                  reader->item->path);
    PdItem labels = pd_describe(h, reader->item->file, h->scope->file, reader->item->labels[1]);
    bool own = reader->feature_axis == 1;
    const char **texts =
        pd_read_texts(h, &labels, own ? reader->columns : (PdSelection){0, count, NULL});
    Wanted *wanted = pd_take(pd_scratch(h), count, sizeof *wanted);
    if (!texts || !wanted) return NULL;
    for (int64_t k = 0; k < count; k++) wanted[k] = wanted_for(texts[k], k);
    qsort(wanted, (size_t)count, sizeof *wanted, by_label);
    return wanted;
}

/* Lists the block's wanted columns and their positions, and returns how many there are. */
static int64_t match_block(const PdReader *reader, int block, int64_t width, Wanted *wanted,
                           int64_t count, int64_t *stored, int64_t *position) {
    PdHdf *h = reader->h;
    PdItem labels =
        pd_describe(h, reader->item->file, h->scope->file,
                    pd_take_format(pd_scratch(h), "%s/block%d_items", reader->item->path, block));
    int64_t found = 0;
    for (int64_t first = 0; first < width && !pd_hdf_code(h); first += PIECE) {
        /* The labels of all n columns pass through here, so each piece is freed. */
        PdArena lasting = h->scope->arena;
        h->scope->arena = (PdArena){0};
        const char **texts =
            pd_read_texts(h, &labels, (PdSelection){first, pd_min(PIECE, width - first), NULL});
        for (int64_t k = 0; texts && k < pd_min(PIECE, width - first); k++) {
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
        lasting.code = h->scope->arena.code;
        pd_arena_free(pd_scratch(h));
        h->scope->arena = lasting;
    }
    return found;
}

void pd_read_frame(const PdReader *reader) {
    PdHdf *h = reader->h;
    const PdItem *item = reader->item;
    bool by_column = reader->feature_axis == 1;
    int64_t count = by_column ? reader->columns.count : reader->m, placed = 0;
    Wanted *wanted = list_wanted(reader, count);
    int64_t *stored = pd_take_integers(pd_scratch(h), count),
            *position = pd_take_integers(pd_scratch(h), count);
    for (int k = 0, mark = h->open_count;
         k < item->blocks && wanted && stored && position && !pd_hdf_code(h); k++) {
        PdArray array = pd_array_open(
            h, item->file, pd_take_format(pd_scratch(h), "%s/block%d_values", item->path, k));
        int64_t found = match_block(reader, k, array.shape[1], wanted, count, stored, position);
        if (array.shape[0] != item->shape[0] || (!by_column && found != array.shape[1]))
            pd_refuse(h->scope, "the blocks of %s do not match; save the frame again", item->path);
        pd_read_block(reader, by_column ? (PdBlockRead){&array, {0, found, stored}, position, NULL}
                                        : (PdBlockRead){&array, reader->columns, NULL, position});
        placed += found;
        pd_release(h, mark);
    }
    if (placed != count)
        pd_refuse(h->scope, "some columns of %s are in none of its blocks; save the frame again",
                  item->path);
}
