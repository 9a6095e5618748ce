#include "store/rounded_columns.h"

#include <omp.h>

#include "base/memory_limit.h"
#include "store/kinds/kind.h"

/* Fewer bytes stay in the second-level cache. */
static const double least_bytes = 1e6;
/* The copy is optional, so it takes at most these bytes, and this share of the room. */
static const double most_bytes = 256e6, share_of_room = 0.25;
/* A column is rounded if that loses at most this many times the typical error. */
static const double coarsest = 4;
/* Under this, float32 would lose digits. */
static const float least_reach = 1e-30F;

static double decode_word(const void *values, int64_t k, double fill) {
    (void)fill;
    return ((const int16_t *)values)[k];
}

const PdMatrixKind pd_word_kind = {
    .traits = {.name = "int16", .entry_bits = 16, .decode = decode_word},
    .columns = &pd_dense_columns};

static bool is_of_floats(const PdMatrixKind *kind) {
    return kind == &pd_float64_kind || kind == &pd_float32_kind;
}

bool pd_rounding_pays(const PdEngine *engine, double bytes) {
    return is_of_floats(engine->kind) && bytes > least_bytes;
}

double pd_rounded_bytes(PdFormat format, double m, double columns) {
    return is_of_floats(pd_kind_for(format))
               ? fmin(most_bytes, columns * (m * sizeof(int16_t) + sizeof(PdColumn)))
               : 0;
}

/* Returns how many columns there is room for. */
static int64_t reserve(PdRoundedColumns *self, const PdColumns *exact, int64_t count,
                       double spare_bytes) {
    PdEngine *engine = exact->engine;
    int64_t rows = pd_padded_rows(engine->m);
    double column_bytes = (double)rows * sizeof *self->words,
           wanted = fmin((double)count * column_bytes, fmin(spare_bytes, most_bytes));
    count = (int64_t)(pd_limit_grant(wanted, share_of_room) / column_bytes);
    self->columns =
        (PdColumns){engine, exact->count,
                    pd_grow(&self->arena, self->columns.at, exact->count, sizeof(PdColumn))};
    self->words = pd_grow(&self->arena, self->words, count * rows, sizeof *self->words);
    self->scratch = pd_grow(&self->arena, self->scratch, engine->threads * rows, sizeof(float));
    return self->arena.code ? 0 : count;
}

/* `scratch` has zeros after its m entries. */
static void round_column(const PdEngine *engine, double largest_step, float *scratch,
                         int16_t *words, PdColumn *column) {
    int rows = pd_padded_rows(engine->m);
    pd_narrow(engine->kernels, (PdRowRange){0, engine->m, engine->m}, column, NULL, scratch);
    float reach = engine->kernels->reach(rows, scratch);
    double step = (double)reach / INT16_MAX;
    if (!(reach > least_reach && step <= largest_step)) return;
    engine->kernels->round_to_words(rows, scratch, INT16_MAX / reach, words);
    *column = (PdColumn){0, step, {&pd_word_kind, words, .count = engine->m, .type = PD_WORDS}};
}

void pd_round_columns(PdRoundedColumns *self, const PdColumns *exact, int64_t count, double weight,
                      double spare_bytes) {
    const PdEngine *engine = exact->engine;
    count = reserve(self, exact, count, spare_bytes);
    if (count <= 0) {
        pd_rounded_columns_free(self);
        return;
    }
    memcpy(self->columns.at, exact->at, (size_t)exact->count * sizeof *exact->at);
    int64_t rows = pd_padded_rows(engine->m);
    /* An entry's error has a variance of 1/12 of the step's square. */
    double largest_step = coarsest * pd_word_rounding * sqrt(12 / weight);
#pragma omp parallel for schedule(static)                                                          \
    num_threads(pd_threads_for(engine, (double)(count * rows)))
    for (int64_t j = 0; j < count; j++)
        round_column(engine, largest_step, self->scratch + omp_get_thread_num() * rows,
                     self->words + j * rows, self->columns.at + j);
}

void pd_rounded_columns_free(PdRoundedColumns *self) {
    pd_arena_free(&self->arena);
    *self = (PdRoundedColumns){0};
}
