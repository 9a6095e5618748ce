#include "io/sample_list.h"

#include <stdlib.h>
#include <string.h>

#include "base/encoding.h"
#include "base/monitor.h"
#include "base/spelling.h"
#include "io/id_lookup.h"

static PdIds column_as_ids(PdArena *arena, const PdTable *table, int64_t column) {
    return (PdIds){.count = table->rows, .iid = pd_table_texts(arena, table, column)};
}

/* Ranks and counts can be the same as IDs that number the samples. */
static bool are_small_numbers(PdIds ids, int64_t most) {
    for (int64_t k = 0; k < ids.count; k++)
        if (!pd_is_whole_number(ids.iid[k]) || strtod(ids.iid[k], NULL) > (double)most)
            return false;
    return true;
}

static bool holds_iids(PdArena *arena, const PdTable *table, int64_t column, PdIds samples) {
    PdIds cells = column_as_ids(arena, table, column);
    if (arena->code) return false;
    bool says_so = pd_names_ids(table->headings[column]);
    return pd_are_distinct(arena, cells.iid, cells.count) &&
           (says_so || !are_small_numbers(cells, samples.count)) &&
           2 * pd_look_up_iids(arena, cells, samples).found > cells.count;
}

/* Two columns with no header are an ID and a value, unless they are the samples' FID and IID. */
static bool holds_pairs(PdArena *arena, const PdTable *table, PdIds samples) {
    PdIds rows = column_as_ids(arena, table, 1);
    rows.fid = pd_table_texts(arena, table, 0);
    if (arena->code) return false;
    int64_t doubled = 0;
    for (int64_t k = 0; k < rows.count; k++) doubled += strcmp(rows.fid[k], rows.iid[k]) == 0;
    if (doubled == rows.count) return true;
    PdIdLookup lookup = pd_look_up_ids(arena, samples, rows);
    bool by_both = lookup.form == PD_THEIR_IDS_JOINED ||
                   (lookup.form == PD_IDS_AS_GIVEN && samples.fid != NULL);
    return by_both && (2 * lookup.found > rows.count || 2 * lookup.found > samples.count);
}

/* The first line of a list of names looks like a header. */
static bool begins_with_sample(const PdTable *table, PdIds samples) {
    for (int64_t k = 0; k < samples.count; k++)
        if (pd_is_same_text(table->headings[table->columns - 1], samples.iid[k])) return true;
    return false;
}

static bool names_no_column(const PdNamedColumn *data) {
    return strcmp(data->given, data->table->path) == 0;
}

static bool is_list(PdArena *arena, const PdNamedColumn *data, PdIds samples) {
    const PdTable *table = data->table;
    const char *heading = table->headings[data->column];
    if (table->columns <= 2 &&
        (table->layout.header == PD_NO_HEADER || begins_with_sample(table, samples)))
        return (table->columns == 2 && holds_pairs(arena, table, samples)) ||
               holds_iids(arena, table, data->column, samples);
    /* IDs that are asked for by name may be meant as folds, or as a covariate. */
    if (table->columns > 1 && !names_no_column(data) &&
        pd_is_among(data->option, "fold-ids|fold-groups|covariates"))
        return false;
    /* A .psam serves plink2 as a list, and often has only SEX beside its IDs. */
    if (pd_is_among(heading, "sex") && names_no_column(data))
        return pd_is_among(data->option, "sample-weights|offset");
    if (pd_is_among(heading, "fid")) return strcmp(data->option, "sample-weights") == 0;
    return pd_is_among(heading, "iid") ||
           (pd_names_ids(heading) && holds_iids(arena, table, data->column, samples));
}

/* A part of a .fam is the commonest list of all, and its sixth column is a phenotype. */
static bool gives_phenotype_unasked(const PdNamedColumn *data) {
    return data->table->is_fam && names_no_column(data) &&
           !pd_is_among(data->option, "target|targets|covariates");
}

void pd_refuse_sample_list(PdReading *reading, const PdNamedColumn *data, PdIds samples) {
    const char *path = data->table->path;
    bool unasked = gives_phenotype_unasked(data);
    PdArena scratch = {0};
    if (unasked ? data->table->rows != samples.count : is_list(&scratch, data, samples))
        pd_refuse(&reading->scope,
                  "--%s, %s, is a list of samples, and has no values for them; to use only those "
                  "samples, give --keep %s, or add a column of ones and give that as "
                  "--sample-weights %s:COLUMN%s",
                  data->option, data->given, path, path,
                  reading->options->drop_missing || pd_holds_variants(reading->problem->source)
                      ? ""
                      : " --drop-missing");
    else if (unasked)
        pd_warn(reading->options, &reading->problem->comm,
                "--%s takes the phenotype in column 6 of %s; if that is meant, write %s:6",
                data->option, path, path);
    pd_scope_fail(&reading->scope, scratch.code);
    pd_arena_free(&scratch);
}
