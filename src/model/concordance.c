#include "model/concordance.h"

#include "base/vector.h"

PdConcordanceRoom pd_concordance_allocate(PdArena *arena, const PdRows *rows) {
    const PdRiskSets *sets = rows->risk_sets;
    int64_t times = sets->times + 1, m = rows->m;
    PdConcordanceRoom room = {
        pd_allocate(arena, m, sizeof(PdRanked)), pd_allocate(arena, m, sizeof(int)),
        pd_allocate(arena, times + m, sizeof(int)), pd_allocate(arena, times + m, sizeof(int)),
        pd_allocate_reals(arena, 2 * m)};
    for (int i = 0; i < m && !arena->code; i++) {
        if (rows->s[i] == 0) continue;
        room.entering[times + i] = room.entering[sets->first[i]];
        room.leaving[times + i] = room.leaving[sets->end[i]];
        room.entering[sets->first[i]] = room.leaving[sets->end[i]] = i + 1;
    }
    return room;
}

/* A segment tree of the weights at risk, by place. Each node is summed anew, so none drifts. */
static void set_weight(double *tree, int64_t size, int64_t place, double weight) {
    tree[place += size] = weight;
    for (place /= 2; place > 0; place /= 2) tree[place] = tree[2 * place] + tree[2 * place + 1];
}

static double weight_between(const double *tree, int64_t size, int64_t first, int64_t end) {
    double sum = 0;
    for (first += size, end += size; first < end; first /= 2, end /= 2) {
        if (first & 1) sum += tree[first++];
        if (end & 1) sum += tree[--end];
    }
    return sum;
}

/* The first place from which the scores are above `score`. */
static int64_t first_above(const PdRanked *ranked, int64_t count, double score) {
    int64_t low = 0;
    while (low < count) {
        int64_t middle = low + (count - low) / 2;
        if (ranked[middle].score > score)
            count = middle;
        else
            low = middle + 1;
    }
    return low;
}

double pd_concordance(const PdRows *rows, const double *z, const PdConcordanceRoom *room) {
    const PdRiskSets *sets = rows->risk_sets;
    double width = 0, wins = 0, pairs = 0, *tree = room->tree;
    int64_t count = pd_rank_rows(rows, z, room->ranked, &width);
    const int *next_entering = room->entering + sets->times,
              *next_leaving = room->leaving + sets->times;
    for (int k = 0; k < count; k++) room->place[room->ranked[k].row] = k;
    pd_zero(2 * count, tree);
    for (int t = 0; t < sets->times; t++) {
        for (int i = room->entering[t]; i; i = next_entering[i])
            set_weight(tree, count, room->place[i - 1], rows->s[i - 1]);
        for (int i = room->leaving[t]; i; i = next_leaving[i])
            set_weight(tree, count, room->place[i - 1], 0);
        for (int i = room->leaving[t]; i; i = next_leaving[i]) {
            if (!sets->is_event[i - 1]) continue;
            double score = room->ranked[room->place[i - 1]].score;
            int64_t low = first_above(room->ranked, count, nextafter(score - width, -INFINITY)),
                    high = first_above(room->ranked, count, score + width);
            wins += rows->s[i - 1] * (weight_between(tree, count, 0, low) +
                                      weight_between(tree, count, low, high) / 2);
            pairs += rows->s[i - 1] * weight_between(tree, count, 0, count);
        }
    }
    return pairs > 0 ? wins / pairs : NAN;
}
