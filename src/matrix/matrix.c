#include "matrix/matrix.h"

int64_t pd_local_index(const PdMatrix *a, int64_t global) {
    if (!a->ids) return global >= a->first && global - a->first < a->local ? global - a->first : -1;
    int64_t low = 0, high = a->local;
    while (low < high) {
        int64_t middle = low + (high - low) / 2;
        if (a->ids[middle] < global)
            low = middle + 1;
        else
            high = middle;
    }
    return low < a->local && a->ids[low] == global ? low : -1;
}
