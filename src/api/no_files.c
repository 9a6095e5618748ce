/* What the build without files has in place of io/ and generate/. It has one rank. */
#include "base/error.h"
#include "generate/generate.h"
#include "io/files.h"
#include "io/fileset_writer.h"
#include "io/fitted_variants.h"
#include "io/named_data.h"
#include "io/names.h"
#include "io/predictions.h"

/* Most of the arguments concern files. */
#pragma GCC diagnostic ignored "-Wunused-parameter"
// NOLINTBEGIN(misc-unused-parameters, readability-non-const-parameter)

static pardal_code refuse(void) {
    return pd_fail(
        PARDAL_ERROR_INPUT,
        "this pardal was built without files; pass arrays, or build it with -DPARDAL_FILES=ON");
}

pardal_code pd_load_problem(PdProblem *problem, const char *path, const PdOptions *given,
                            const PdRecord *result) {
    return refuse();
}

pardal_code pd_inspect_file(PdProblem *empty, const char *path, const PdOptions *options,
                            PdRecord *report) {
    return refuse();
}

pardal_code pd_read_result(PdComm *comm, const char *path, int keeping, PdRecord *record) {
    return refuse();
}

pardal_code pd_write_result(PdComm *comm, const char *path, const PdRecord *record) {
    return refuse();
}

pardal_code pd_write_predictions(PdComm *comm, const char *path, const PdRecord *prediction) {
    return refuse();
}

pardal_code pd_check_output(PdComm *comm, const char *path, const char *input,
                            const PdOptions *options) {
    return refuse();
}

pardal_code pd_generate(PdComm *comm, const char *path, const PdOptions *options,
                        PdRecord *report) {
    return refuse();
}

pardal_code pardal_table_read(const char *name, const char *const *settings, const void *bytes,
                              int64_t length, int is_last, pardal_result *first,
                              pardal_result **piece) {
    *piece = NULL;
    return refuse();
}

pardal_code pardal_table_match(const pardal_result *table, int64_t column, int64_t count,
                               const char *heading, const char *const *ids,
                               const char *const *families, pardal_result **match) {
    *match = NULL;
    return refuse();
}

bool pd_is_for_csv(const char *path, const PdRecord *record) {
    return false;
}

bool pd_names_a_fileset(const char *path) {
    return false;
}

/* Only several ranks compare these. */
PdNamedData pd_named_data(PdOptions *options) {
    return (PdNamedData){0};
}

const char *pd_data_by_contents(PdArena *arena, const char *data) {
    return data;
}

/* Columns that came from no file have no names and no variants. */
pardal_code pd_find_support(PdProblem *problem, PdSupport *support, double fitted_columns) {
    return PARDAL_OK;
}

pardal_code pd_check_variants(PdProblem *problem, const PdRecord *fit) {
    return PARDAL_OK;
}

pardal_code pd_annotate(PdProblem *problem, const PdOptions *options, PdRecord *record) {
    const PdRecord *known[] = {problem->provenance, problem->samples.facts};
    for (int k = 0; k < 2; k++)
        for (const PdEntry *entry = known[k]->entries; entry; entry = entry->next)
            if (!pd_get(record, entry->name)) pd_put_entry(record, entry);
    pardal_code code = pd_get(problem->samples.facts, "impute")
                           ? pd_describe_support(problem, true, record)
                           : PARDAL_OK;
    return code ? code : record->arena.code;
}
// NOLINTEND(misc-unused-parameters, readability-non-const-parameter)
