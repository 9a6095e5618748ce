#include "results/class_predictions.h"

#include "model/held_out.h"
#include "results/outputs.h"

static void find_probabilities(const PdRows *rows, const double *z, int64_t i, int best,
                               double *out) {
    int64_t m = rows->m;
    double sum = 0;
    for (int64_t k = 0; k < rows->outputs; k++) sum += out[k] = exp(z[k * m + i] - z[best * m + i]);
    for (int64_t k = 0; k < rows->outputs; k++) out[k] /= sum;
}

void pd_put_classes(const PdRecord *fit, int m, PdPredictions predictions, PdRecord *report) {
    PdRows rows = {.m = m, .outputs = pd_outputs_of(fit)};
    int64_t count = predictions.count * m, labelled = 0, named = 0;
    const double *labels = pd_get_values(fit, "classes", PD_REAL, &labelled);
    const char *const *names = pd_get_values(fit, "outputs", PD_TEXT, &named);
    bool are_text = pd_get_number(fit, "classes_are_text") > 0;
    double *probability = pd_put_predictions(report, "probability", m, predictions);
    PdArena arena = {0};
    const char **texts = pd_allocate(&arena, are_text * count, sizeof *texts);
    double *numbers = pd_allocate_reals(&arena, count);
    for (int64_t at = 0; at < count && probability && !arena.code; at++) {
        const double *z = predictions.z + at / m * m * rows.outputs;
        int best = pd_likeliest_class(&rows, z, (int)(at % m));
        find_probabilities(&rows, z, at % m, best, probability + at * rows.outputs);
        bool is_known = !isnan(probability[at * rows.outputs]);
        numbers[at] = !is_known ? NAN : best < labelled ? labels[best] : best;
        if (are_text) texts[at] = is_known && best < named ? names[best] : "";
    }
    if (arena.code)
        report->arena.code = arena.code;
    else if (!are_text || names)
        pd_put_entry(report, &(PdEntry){.name = "class",
                                        .kind = are_text ? PD_TEXT : PD_REAL,
                                        .dimensions = 1 + predictions.is_table,
                                        .count = count,
                                        .width = predictions.is_table ? m : 0,
                                        .values = are_text ? (void *)texts : numbers});
    pd_arena_free(&arena);
}
