#include "io/table/fam.h"

#include <stdio.h>
#include <string.h>

#include "base/error.h"
#include "base/spelling.h"
#include "io/table/numbers.h"
#include "io/table/words.h"

bool pd_is_known_sex(const char *cell) {
    if (*cell >= '0' && *cell <= '2' && !cell[1]) return *cell != '0';
    double code = pd_read_cell(cell, &(int){0});
    return code == 1 || code == 2 || pd_is_among(cell, "m|f|male|female");
}

static bool has_header(const char *text) {
    char line[256];
    for (;; text += strcspn(text, "\n") + 1) {
        snprintf(line, sizeof line, "%.*s", (int)strcspn(text, "\n"), text);
        if (!pd_is_idle_line(line) || !strchr(text, '\n')) break;
    }
    char *rest = line;
    for (int k = 0; k <= PD_FAM_PHENOTYPE; k++) {
        const char *word = pd_next_word(&rest);
        if (!word) break;
        if (pd_is_among(word, k < PD_FAM_SEX ? "fid|#fid|iid|#iid" : "sex|gender|v5")) return true;
    }
    return false;
}

bool pd_is_plain_fam(const char *path, const PdText *text) {
    return (pd_ends_with(path, ".fam") || pd_ends_with(path, ".fam.gz") ||
            pd_ends_with(path, ".psam") || pd_ends_with(path, ".psam.gz")) &&
           !has_header(text->bytes);
}

static int count_words(const char *text, size_t length) {
    int words = 0;
    for (size_t k = 0; k < length; k++) words += text[k] != ' ' && (k == 0 || text[k - 1] == ' ');
    return words;
}

/* Tabs make all the columns, yet an ID has a blank: every later column would be misread. A whole
 * pedigree before the first tab is only a .fam with phenotypes pasted on. */
static bool has_blank_in_id(const char *line) {
    int fields = 0;
    bool has_blank = false;
    for (size_t length = 0; *line; line += length + (line[length] == '\t')) {
        length = strcspn(line, "\t");
        int words = count_words(line, length);
        if (fields == 0 && words > PD_FAM_SEX) return false;
        has_blank |= fields < PD_FAM_SEX && words > 1;
        fields += words > 0;
    }
    return has_blank && fields > PD_FAM_PHENOTYPE;
}

static pardal_code add_row(PdTable *table, char *line, uint32_t number) {
    PdCells *cells = &table->cells;
    if (has_blank_in_id(line))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "line %u of %s has a blank inside an ID, where PLINK would start a new "
                       "column; write _ in its place",
                       number, table->path);
    PdCellRow row = {(uint32_t)(table->rows * table->columns), 0, number};
    for (char *word = NULL; (word = pd_next_word(&line)); row.width++) {
        if (row.width == PD_FAM_SEX && !pd_is_known_sex(word)) word[0] = '.', word[1] = '\0';
        cells->starts[row.first + row.width] = (uint32_t)(word - cells->text);
    }
    if (table->rows == 0) table->columns = row.width;
    if (row.width <= PD_FAM_SEX)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "line %u of %s has %u column(s), but a .fam has FID, IID, father, mother, "
                       "sex and phenotype, separated by blanks or tabs; add those that it lacks",
                       number, table->path, row.width);
    if (row.width != table->columns)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "line %u of %s has %u columns, but line %u has %lld; write NA for a missing "
                       "value, and no blank inside an ID",
                       number, table->path, row.width, cells->rows[0].line,
                       (long long)table->columns);
    cells->rows[table->rows++] = row;
    cells->count = table->rows;
    return PARDAL_OK;
}

static pardal_code name_columns(PdArena *arena, PdTable *table) {
    static const char *const pedigree[PD_FAM_PHENOTYPE] = {"FID", "IID", "PAT", "MAT", "SEX"};
    table->layout.width = table->columns;
    table->headings = pd_allocate(arena, table->columns, sizeof *table->headings);
    for (int64_t k = 0; table->headings && k < table->columns; k++)
        table->headings[k] = k < PD_FAM_PHENOTYPE ? pedigree[k]
                                                  : pd_sprintf(arena, "PHENO%lld",
                                                               (long long)k - PD_FAM_PHENOTYPE + 1);
    return arena->code;
}

pardal_code pd_fam_parse(PdArena *arena, const char *path, PdText text, PdTable *table) {
    int64_t lines = 1, gaps = 0;
    for (size_t k = 0; k < text.length; k++)
        lines += text.bytes[k] == '\n', gaps += text.bytes[k] == ' ' || text.bytes[k] == '\t';
    *table = (PdTable){.path = path,
                       .layout = {.separator = PD_BLANKS, .header = PD_NO_HEADER},
                       .cells = {.text = text.bytes,
                                 .starts = pd_allocate(arena, lines + gaps, sizeof(uint32_t)),
                                 .rows = pd_allocate(arena, lines, sizeof(PdCellRow))},
                       .is_plink = true,
                       .is_fam = true,
                       .encoding_is_guess = text.is_guess};
    pardal_code code = arena->code;
    char *rest = text.bytes;
    for (uint32_t number = 1; rest && !code; number++) {
        char *line = strsep(&rest, "\n");
        if (!pd_is_idle_line(line)) code = add_row(table, line, number);
    }
    if (!code && table->rows == 0)
        code = pd_fail(PARDAL_ERROR_INPUT, "%s lists no samples; copy or write it again", path);
    return code ? code : name_columns(arena, table);
}

pardal_code pd_fam_read(PdArena *arena, const char *path, PdTable *table) {
    PdText text;
    pardal_code code = pd_read_bytes(arena, path, &text);
    if (!code) code = pd_decode_text(arena, path, &text);
    if (!code && has_header(text.bytes))
        code =
            pd_fail(PARDAL_ERROR_INPUT,
                    "%s begins with a header, which a .fam does not have; remove that line", path);
    return code ? code : pd_fam_parse(arena, path, text, table);
}
