#include "io/hdf5/left_out.h"

#include <string.h>

#include "base/text_index.h"
#include "io/data_list.h"
#include "io/hdf5/labels.h"
#include "io/hdf5/lookup.h"
#include "io/hdf5/vectors.h"

/* Fewer whole numbers than this are often distinct by chance. */
enum { FEWEST_TELLING_ROWS = 8 };

typedef struct {
    PdHdf *h;
    const PdItem *frame;
    const PdSourceRequest *request;
    int64_t count;
    const char **headings;
    PdTextIndex places, fitted;
    bool *is_out;
    PdLeftOut left_out;
} Choice;

static void leave_out_data(Choice *choice, const char *data) {
    const char *heading = data ? pd_heading_in(choice->h, choice->frame, data) : NULL;
    int64_t place = pd_find_text(&choice->places, heading);
    if (place >= 0) choice->is_out[place] = true;
}

static void leave_out_named(Choice *choice) {
    const PdOptions *options = choice->request->options;
    const char *named[] = {options->target, options->sample_weights, pd_fold_data(options),
                           options->offset, options->validation,     options->event,
                           options->start,  options->strata};
    for (size_t k = 0; k < sizeof named / sizeof *named; k++) leave_out_data(choice, named[k]);
    PdDataList lists[] = {pd_split_data(pd_scratch(choice->h), options->covariates),
                          pd_split_data(pd_scratch(choice->h), options->targets)};
    for (const PdDataList *list = lists; list < lists + 2; list++)
        for (int64_t k = 0; k < list->count; k++) leave_out_data(choice, list->items[k]);
}

static bool has_iid(const Choice *choice) {
    return pd_find_text(&choice->places, "IID") >= 0 || pd_find_text(&choice->places, "#IID") >= 0;
}

/* Words such as "cell" and "sample" also head counts, which repeat; "ID" is never a feature. */
static bool holds_ids(Choice *choice, int64_t place) {
    const char *heading = choice->headings[place];
    size_t length = strlen(heading);
    bool is_pedigree = pd_is_among(heading, "fid|#fid|#iid|pat|mat") && has_iid(choice),
         is_named = is_pedigree || pd_names_ids(heading);
    if ((place > 0 && !is_named) || choice->places.repeats[pd_find_text(&choice->places, heading)])
        return false;
    PdItem column = pd_frame_column(choice->h, choice->frame, heading);
    PdIdLikeness likeness = column.path ? pd_id_likeness(choice->h, &column) : (PdIdLikeness){0};
    if (!likeness.are_labels) return false;
    if (is_named)
        return is_pedigree || likeness.are_distinct || column.is_text ||
               pd_is_among(heading + length - 2, "id");
    if (!likeness.are_distinct || column.is_text) return likeness.are_distinct;
    if (choice->frame->frame.rows < FEWEST_TELLING_ROWS || choice->count == 1) return false;
    if (!likeness.ascend)
        choice->left_out.warning = pd_sprintf(
            pd_scratch(choice->h),
            "the first column of %s, '%s', holds distinct whole numbers, and is used as a feature; "
            "if they are IDs, make it the index",
            choice->frame->path, heading);
    return likeness.ascend;
}

static void leave_out_ids(Choice *choice) {
    PdArena *arena = pd_scratch(choice->h);
    const char **ids = pd_allocate(arena, choice->count, sizeof *ids);
    int64_t count = 0;
    for (int64_t j = 0; ids && j < choice->count && !pd_hdf_code(choice->h); j++)
        if (!choice->is_out[j] && holds_ids(choice, j))
            choice->is_out[j] = true, ids[count++] = choice->headings[j];
    const char *before = choice->left_out.warning;
    if (count)
        choice->left_out.warning = pd_sprintf(
            arena,
            "in %s, %s %s taken for IDs, and left out of A; to keep a column of numbers, give it "
            "another name and do not put it first%s%s",
            choice->frame->path, pd_list_texts(arena, ids, count), count > 1 ? "are" : "is",
            before ? ". Also, " : "", before ? before : "");
}

/* Returns whether all the block's columns are left out. A prediction by name needs none that is
 * not numbers, unless the fit did. */
static bool review_block(Choice *choice, int index, bool by_column) {
    PdHdf *h = choice->h;
    PdItem block = pd_frame_block(h, choice->frame, index);
    if (!block.fault && block.shape[1] > choice->left_out.count) return false;
    PdItem headings = pd_block_headings(h, choice->frame, index);
    const char **texts = headings.path ? pd_read_texts(h, &headings, PD_WHOLE) : NULL;
    bool is_idle = texts != NULL;
    for (int64_t j = 0; texts && j < pd_item_length(&headings); j++) {
        int64_t place = pd_find_text(&choice->places, texts[j]);
        if (place >= 0 && block.fault && by_column && choice->request->fitted_names &&
            pd_find_text(&choice->fitted, texts[j]) < 0)
            choice->is_out[place] = true;
        if (place >= 0 && choice->is_out[place]) continue;
        is_idle = false;
        if (block.fault && !choice->left_out.refusal)
            choice->left_out.refusal = pd_sprintf(
                pd_scratch(h),
                "the column '%s' of %s is %s; drop it, turn it into numbers, or make it the index",
                texts[j], choice->frame->path, block.fault);
    }
    return is_idle;
}

static void list_places(Choice *choice) {
    PdLeftOut *left_out = &choice->left_out;
    left_out->count = 0;
    for (int64_t j = 0; j < choice->count; j++)
        if (choice->is_out[j]) left_out->places[left_out->count++] = j;
}

PdLeftOut pd_leave_out(PdHdf *h, const PdItem *frame, const PdSourceRequest *request,
                       bool by_column) {
    PdItem headings =
        frame->frame.path && !frame->width ? pd_frame_headings(h, frame) : (PdItem){0};
    if (!headings.path || pd_item_length(&headings) != frame->shape[1]) return (PdLeftOut){0};
    PdArena *arena = pd_scratch(h);
    Choice choice = {h, frame, request, frame->shape[1],
                     .headings = pd_read_texts(h, &headings, PD_WHOLE)};
    if (!choice.headings) return (PdLeftOut){0};
    choice.places = pd_index_texts(arena, choice.headings, choice.count);
    choice.fitted = pd_index_texts(arena, request->fitted_names, request->fitted_name_count);
    choice.is_out = pd_allocate(arena, choice.count, sizeof *choice.is_out);
    choice.left_out = (PdLeftOut){.places = pd_allocate_integers(arena, choice.count),
                                  .idle_blocks = pd_allocate_integers(arena, frame->frame.blocks)};
    if (pd_hdf_code(h)) return (PdLeftOut){0};
    for (int k = 0; k < frame->frame.levels && by_column; k++) choice.is_out[k] = true;
    if (by_column) leave_out_named(&choice);
    /* A prediction by name reads only the columns of the fit. */
    if (by_column && !(request->fitted_names && headings.is_text)) leave_out_ids(&choice);
    list_places(&choice);
    for (int k = 0; k < frame->frame.blocks && !pd_hdf_code(h); k++)
        choice.left_out.idle_blocks[k] = review_block(&choice, k, by_column);
    list_places(&choice);
    if (choice.left_out.count == choice.count)
        choice.left_out.refusal =
            pd_sprintf(arena, "%s has no column left to be a feature", frame->path);
    return choice.left_out;
}

PdSelection pd_frame_places(PdArena *arena, const PdLeftOut *left_out, PdSelection features) {
    if (left_out->count == 0 || features.count == 0) return features;
    int64_t *places = pd_allocate_integers(arena, features.count);
    if (!places) return (PdSelection){0, 0, NULL};
    for (int64_t k = 0, skipped = 0; k < features.count; k++) {
        int64_t feature = pd_selected(features, k);
        while (skipped < left_out->count && left_out->places[skipped] <= feature + skipped)
            skipped++;
        places[k] = feature + skipped;
    }
    bool is_range = places[features.count - 1] - places[0] == features.count - 1;
    return (PdSelection){places[0], features.count, is_range ? NULL : places};
}
