#include "solvers/active_set/gram_cache.h"

#include "base/mix.h"
#include "base/vector.h"

static uint64_t key_of(const PdCandidates *candidates, const PdGramMatrix *gram) {
    uint64_t key = (uint64_t)gram->space->first;
    for (int i = 0; i < gram->space->rows; i++) key = pd_mix_real(key, gram->row_scale[i]);
    key = pd_total_checksum(gram->space->parts, key);
    for (int p = 0; p < gram->count; p++) {
        const PdColumn *column = &gram->columns->at[gram->order[p]];
        key += pd_mix_real(pd_mix_real(pd_mix(1, (uint64_t)candidates->id[p]), column->shift),
                           column->scale);
    }
    return key;
}

/* Fits number their candidates in any order. */
static const int *places_by_id(PdCandidates *candidates) {
    int *place = candidates->new_index;
    for (int p = 0; p < candidates->count; p++) {
        place[p] = 0;
        for (int q = 0; q < candidates->count; q++)
            place[p] += candidates->id[q] < candidates->id[p];
    }
    return place;
}

static void fetch(PdCandidates *candidates, const double *entries) {
    const int *place = places_by_id(candidates);
    for (int p = 0; p < candidates->count; p++) {
        const double *row = entries + (int64_t)place[p] * candidates->count;
        candidates->diagonal[p] = row[place[p]];
        for (int q = 0; q < candidates->count && candidates->rows[p]; q++)
            candidates->rows[p][q] = row[place[q]];
    }
}

static pardal_code keep(PdGramCache *cache, PdCandidates *candidates, PdComm *comm, uint64_t key) {
    int64_t count = candidates->count;
    int64_t room =
        (int64_t)fmin(PD_CACHED_GRAMS, cache->memory / (double)(count * count) / sizeof(double));
    if (room < 1) return PARDAL_OK;
    PdCachedGram *gram = &cache->grams[cache->kept++ % room];
    pd_free(&cache->arena, gram->entries);
    *gram = (PdCachedGram){key, pd_allocate_reals(&cache->arena, count * count)};
    pardal_code code = pd_agree(comm, cache->arena.code);
    if (code) return code;
    const int *place = places_by_id(candidates);
    for (int p = 0; p < count; p++)
        for (int q = 0; q < count && candidates->rows[p]; q++)
            gram->entries[place[p] * count + place[q]] = candidates->rows[p][q];
    pd_sum(comm, gram->entries, count * count);
    return PARDAL_OK;
}

pardal_code pd_gram_through_cache(PdGramCache *cache, PdCandidates *candidates, PdGramRows *scratch,
                                  const PdGramMatrix *gram, PdStop *stop) {
    uint64_t key = key_of(candidates, gram);
    for (int k = 0; k < PD_CACHED_GRAMS; k++) {
        if (!cache->grams[k].entries || cache->grams[k].key != key) continue;
        fetch(candidates, cache->grams[k].entries);
        cache->reused++;
        return PARDAL_OK;
    }
    pardal_code code = pd_gram_whole(scratch, gram, stop);
    return code || stop->agreed ? code : keep(cache, candidates, stop->comm, key);
}
