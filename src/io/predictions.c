#include "io/predictions.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/encoding.h"
#include "base/error.h"
#include "base/number.h"
#include "base/spelling.h"
#include "io/output.h"
#include "model/model.h"
#include "results/lists.h"
#include "results/outputs.h"

typedef struct {
    PdOutput output;
    pardal_code code;
    char separator;
    int64_t written;
    size_t held;
    char buffer[1 << 15];
} Writer;

static void flush(Writer *writer) {
    if (!writer->code)
        writer->code =
            pd_output_write(&writer->output, writer->buffer, writer->held, writer->written);
    writer->written += (int64_t)writer->held;
    writer->held = 0;
}

static void put_byte(Writer *writer, char byte) {
    if (writer->held == sizeof writer->buffer) flush(writer);
    writer->buffer[writer->held++] = byte;
}

static void put(Writer *writer, const char *text) {
    while (*text) put_byte(writer, *text++);
}

/* A leading ' keeps a spreadsheet from running an ID as a formula. */
static void put_id(Writer *writer, const char *id) {
    char first = id[strspn(id, " ")];
    bool formula = first && strchr("=+-@\t\r\n", first) && !pd_is_whole_number(id);
    bool quoted = formula || strpbrk(id, writer->separator == ',' ? ",;\" \t\r\n" : "\"\t\r\n");
    PdArena arena = {0};
    put(writer, formula ? "\"'" : quoted ? "\"" : "");
    for (id = pd_as_utf8(&arena, id); *id; id++) {
        if (*id == '"') put_byte(writer, '"');
        put_byte(writer, *id);
    }
    if (quoted) put_byte(writer, '"');
    if (!writer->code) writer->code = arena.code;
    pd_arena_free(&arena);
}

static void put_next(Writer *writer, const char *text) {
    put_byte(writer, writer->separator);
    put(writer, text);
}

static void put_number(Writer *writer, double value) {
    char text[PD_REAL_TEXT_BYTES];
    put_next(writer, isnan(value) ? "NA" : pd_real_text(value, text));
}

/* NULL unless it has `count` values. */
static const void *values_of(const PdRecord *record, const char *name, PdKind kind, int64_t count) {
    int64_t own = 0;
    const void *values = pd_get_values(record, name, kind, &own);
    return own == count ? values : NULL;
}

/* NULL if the prediction is the response itself. */
static const char *name_of_response(const PdRecord *record) {
    const char *name = pd_get_text(record, "loss");
    const PdLoss *loss = NULL;
    return name && !pd_find_loss(name, &loss) ? loss->response_name : NULL;
}

/* NULL for a record of anything else. */
static const PdEntry *predictions_in(const PdRecord *record) {
    const PdEntry *entry = pd_get(record, pd_get(record, "score") ? "score" : "prediction");
    return entry && entry->kind == PD_REAL ? entry : NULL;
}

/* A few columns of the file: `count` adjacent numbers of an array for each line. */
typedef struct {
    const char *name;
    const double *values;
    int64_t count;
    const char *const *labels; /* that follow the name; or else these, if there are any */
    const double *numbers;
} Columns;

static void put_headings(Writer *writer, Columns columns) {
    PdArena arena = {0};
    for (int64_t k = 0; k < columns.count && columns.values; k++) {
        char number[PD_REAL_TEXT_BYTES];
        const char *label = columns.labels    ? columns.labels[k]
                            : columns.numbers ? pd_real_text(columns.numbers[k], number)
                                              : NULL;
        put_next(writer, "");
        put_id(writer, label ? pd_sprintf(&arena, "%s_%s", columns.name, label) : columns.name);
    }
    if (!writer->code) writer->code = arena.code;
    pd_arena_free(&arena);
}

/* `whole` has the samples' IDs, and is `record` itself unless that is one of its targets. */
static void put_lines(Writer *writer, const PdRecord *whole, const PdRecord *record,
                      bool with_header) {
    enum { CLASS, PREDICTION, RESPONSE, SURVIVAL, KINDS };
    static const char *const parts[] = {"real", "imag"};
    const PdEntry *entry = predictions_in(record), *lambdas = pd_get(record, "lambda");
    int64_t each = (int64_t)pd_numbers_per_entry(record) * pd_outputs_of(record),
            count = entry->count / each, times = 0;
    bool is_table = pd_has_outputs(record) ? lambdas && lambdas->dimensions > 0 : entry->width > 0;
    int64_t m = is_table ? entry->width / each : count;
    const char *response = name_of_response(record), *target = pd_get_text(record, "name");
    const char *const *labels = pd_is_complex_result(record)
                                    ? parts
                                    : values_of(record, "outputs", PD_TEXT, each),
                      *const *classes = values_of(record, "class", PD_TEXT, count);
    const double *at_times = pd_get_values(record, "times", PD_REAL, &times),
                 *lambda = is_table ? values_of(record, "lambda", PD_REAL, count / m) : NULL;
    Columns columns[KINDS] = {
        {"class", values_of(record, "class", PD_REAL, count), 1, NULL, NULL},
        {entry->name, entry->values, each, labels, NULL},
        {response, values_of(record, response, PD_REAL, count * each), each, labels, NULL},
        {"survival", values_of(record, "survival", PD_REAL, count * times), times, NULL, at_times}};
    const char *const *ids = values_of(whole, "sample_ids", PD_TEXT, m),
                      *const *families = ids ? values_of(whole, "family_ids", PD_TEXT, m) : NULL;
    if (with_header) {
        put(writer, families ? "FID" : ids ? "ID" : "row");
        if (families) put_next(writer, "IID");
        if (classes) put_next(writer, "class");
        for (int kind = 0; kind < KINDS; kind++) put_headings(writer, columns[kind]);
        if (lambda) put_next(writer, "lambda");
        if (whole != record) put_next(writer, "target");
        put_byte(writer, '\n');
    }
    for (int64_t k = 0; k < count && !writer->code; k++) {
        char row[PD_REAL_TEXT_BYTES];
        snprintf(row, sizeof row, "%lld", (long long)(k % m));
        if (families) put_id(writer, families[k % m]), put_byte(writer, writer->separator);
        put_id(writer, ids ? ids[k % m] : row);
        if (classes) put_next(writer, ""), put_id(writer, *classes[k] ? classes[k] : "NA");
        for (const Columns *some = columns; some < columns + KINDS; some++)
            for (int64_t j = 0; j < some->count && some->values; j++)
                put_number(writer, some->values[k * some->count + j]);
        if (lambda) put_number(writer, lambda[k / m]);
        if (whole != record) put_next(writer, ""), put_id(writer, target ? target : "");
        put_byte(writer, '\n');
    }
}

static void put_all(Writer *writer, const PdRecord *record) {
    if (predictions_in(record)) put_lines(writer, record, record, true);
    for (int64_t k = 0, written = 0; k < record->target_count; k++)
        if (predictions_in(record->targets[k]))
            put_lines(writer, record, record->targets[k], written++ == 0);
    flush(writer);
}

/* 0 for HDF5. */
static char separator_for(const char *path, const PdRecord *prediction) {
    const char *format = pd_get_text(prediction, "format");
    if (!format) format = pd_ends_with(path, ".csv") ? "csv" : "hdf5";
    if (strcmp(format, "csv") == 0) return ',';
    return strcmp(format, "tsv") == 0 ? '\t' : '\0';
}

bool pd_is_for_csv(const char *path, const PdRecord *record) {
    bool has_predictions = predictions_in(record);
    for (int64_t k = 0; k < record->target_count; k++)
        has_predictions |= predictions_in(record->targets[k]) != NULL;
    return has_predictions && separator_for(path, record);
}

pardal_code pd_write_predictions(PdComm *comm, const char *path, const PdRecord *prediction) {
    Writer writer = {.separator = separator_for(path, prediction)};
    if (comm->rank == 0) {
        writer.code = pd_output_create(&writer.output, path);
        put_all(&writer, prediction);
        writer.code = pd_output_finish(&writer.output, writer.code);
    }
    return pd_agree(comm, writer.code);
}
