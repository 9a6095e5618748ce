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

/* `whole` has the samples' IDs, and is `record` itself unless that is one of its targets. */
static void put_lines(Writer *writer, const PdRecord *whole, const PdRecord *record,
                      bool with_header) {
    const PdEntry *entry = predictions_in(record);
    int parts = pd_numbers_per_entry(record);
    int64_t count = entry->count / parts, m = entry->width ? entry->width / parts : count;
    const char *response_name = name_of_response(record), *target = pd_get_text(record, "name");
    const double *prediction = entry->values,
                 *response =
                     response_name ? values_of(record, response_name, PD_REAL, count) : NULL,
                 *lambda = entry->width ? values_of(record, "lambda", PD_REAL, count / m) : NULL;
    const char *const *ids = values_of(whole, "sample_ids", PD_TEXT, m),
                      *const *families = ids ? values_of(whole, "family_ids", PD_TEXT, m) : NULL;
    if (with_header) {
        put(writer, families ? "FID" : ids ? "ID" : "row");
        if (families) put_next(writer, "IID");
        for (int part = 0; part < parts; part++) {
            put_next(writer, entry->name);
            if (parts > 1) put(writer, part ? "_imag" : "_real");
        }
        if (response) put_next(writer, response_name);
        if (lambda) put_next(writer, "lambda");
        if (whole != record) put_next(writer, "target");
        put_byte(writer, '\n');
    }
    for (int64_t k = 0; k < count && !writer->code; k++) {
        char row[PD_REAL_TEXT_BYTES];
        snprintf(row, sizeof row, "%lld", (long long)(k % m));
        if (families) put_id(writer, families[k % m]), put_byte(writer, writer->separator);
        put_id(writer, ids ? ids[k % m] : row);
        for (int part = 0; part < parts; part++) put_number(writer, prediction[parts * k + part]);
        if (response) put_number(writer, response[k]);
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
