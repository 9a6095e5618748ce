/* The store's unit tests as one rank, without MPI. */
#include "../unit/unit.h"

int main(void) {
    world.size = 1;
    return run_store_tests() + run_copy_tests() + run_gram_tests();
}
