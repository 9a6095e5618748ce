#include "base/mix.h"
#include "unit.h"

PdComm world;
PdArena arena;

double random_real(void) {
    static uint64_t counter;
    return ((double)(pd_mix(7, counter++) >> 12) + 0.5) * 0x1p-51 - 1;
}

double *random_reals(int64_t count) {
    double *values = pd_allocate_reals(&arena, count);
    for (int64_t k = 0; k < count; k++) values[k] = random_real();
    return values;
}
