/* A table's first lines, cut at one of the separators that it might have. */
#ifndef PD_TABLE_TRIAL_H
#define PD_TABLE_TRIAL_H

#include "io/table/layout.h"

/* A row is judged by so many of its cells, and of the rows below it. */
enum { PD_COMPARED_COLUMNS = 2000, PD_COMPARED_ROWS = 20 };

typedef struct {
    PdArena arena;
    PdCells cells;
    const PdTableHints *hints;
    int64_t usual_width; /* of the later rows, which are data */
    bool is_even, names_wanted;
    PdTableLayout layout;
} PdTableTrial;

/* Sets the layout's top and header. */
void pd_find_header(PdTableTrial *trial);
/* Sets its header_rows. Refuses a matrix in which a row could be either header or sample. */
pardal_code pd_count_header_rows(PdTableTrial *trial, const char *path);

/* 2 for a header that begins FID IID, 1 for one that begins IID, and else 0. */
int pd_plink_ids(const PdTableTrial *trial, int64_t row);
bool pd_repeats_below(const PdTableTrial *trial, int64_t top, int64_t column);

/* A row's cells: all of them, and those above columns of numbers. */
typedef struct {
    int64_t all_numbers, all_words;
    int64_t numeric, numbers, words;
    const char *word; /* the last of those words */
    bool words_differ, names_target;
} PdRowTally;
PdRowTally pd_tally_row(const PdTableTrial *trial, int64_t row);

#endif
