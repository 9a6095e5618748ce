#include "methods/dal/gram_shelf.h"

#include "base/mix.h"
#include "base/vector.h"

static uint64_t key_of(const PdCore *core, const PdSet *set, PdComm *comm) {
    const PdColumns *columns = &set->part.columns;
    uint64_t key = 0;
    for (int i = 0; i < columns->engine->m && comm->rank == 0; i++)
        key = pd_mix_real(key, core->row_scale[i]);
    for (int p = 0; p < core->count; p++) {
        if (core->own[p] < 0) continue;
        const PdColumn *column = &columns->at[core->own[p]];
        key += pd_mix_real(pd_mix_real(pd_mix(1, (uint64_t)core->id[p]), column->shift),
                           column->scale);
    }
    return pd_total_checksum(comm, key);
}

/* Cores seat their columns in any order. */
static const int *places_by_id(PdCore *core) {
    int *place = core->new_seat;
    for (int p = 0; p < core->count; p++) {
        place[p] = 0;
        for (int q = 0; q < core->count; q++) place[p] += core->id[q] < core->id[p];
    }
    return place;
}

static void fetch(PdCore *core, const double *entries) {
    const int *place = places_by_id(core);
    for (int p = 0; p < core->count; p++) {
        const double *row = entries + (int64_t)place[p] * core->count;
        core->diagonal[p] = row[place[p]];
        for (int q = 0; q < core->count && core->rows[p]; q++) core->rows[p][q] = row[place[q]];
    }
}

static pardal_code keep(PdGramShelf *shelf, PdCore *core, PdComm *comm, uint64_t key) {
    int64_t count = core->count;
    int64_t room =
        (int64_t)fmin(PD_SHELVED_GRAMS, shelf->memory / (double)(count * count) / sizeof(double));
    if (room < 1) return PARDAL_OK;
    PdShelvedGram *gram = &shelf->grams[shelf->kept++ % room];
    pd_give_back(&shelf->arena, gram->entries);
    *gram = (PdShelvedGram){key, pd_take_reals(&shelf->arena, count * count)};
    pardal_code code = pd_agree(comm, shelf->arena.code);
    if (code) return code;
    const int *place = places_by_id(core);
    for (int p = 0; p < count; p++)
        for (int q = 0; q < count && core->rows[p]; q++)
            gram->entries[place[p] * count + place[q]] = core->rows[p][q];
    pd_sum(comm, gram->entries, count * count);
    return PARDAL_OK;
}

pardal_code pd_core_compute_shared(PdCore *core, const PdSet *set, PdStop *stop,
                                   PdGramShelf *shelf) {
    if (core->count == 0) return PARDAL_OK;
    uint64_t key = key_of(core, set, stop->comm);
    for (int k = 0; k < PD_SHELVED_GRAMS; k++) {
        if (!shelf->grams[k].entries || shelf->grams[k].key != key) continue;
        fetch(core, shelf->grams[k].entries);
        shelf->reused++;
        return PARDAL_OK;
    }
    pardal_code code = pd_core_compute(core, set, 0, stop);
    return code || stop->agreed ? code : keep(shelf, core, stop->comm, key);
}
