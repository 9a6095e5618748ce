/* The inner loops of allele_counts.c, for each kind of CPU. They are no part of the store's. */
#ifndef PD_COUNT_LOOPS_H
#define PD_COUNT_LOOPS_H

#include <stdalign.h>
#include <stdint.h>

/* A tile has some blocks of rows, of a few columns. With more rows, 16 bits could overflow. */
enum { PD_COUNT_TILE = 4, PD_COUNT_BLOCK = 256, PD_COUNT_ROWS = 2048 };

typedef uint8_t PdCountPlane[PD_COUNT_TILE * PD_COUNT_ROWS];
/* A missing call has a count of 0. The other two planes are indicators. */
typedef struct {
    alignas(64) PdCountPlane counts, twos, gaps;
} PdCountTile;

typedef enum { PD_WITHOUT_GAPS, PD_WITH_GAPS, PD_NOT_COUNTS } PdUnpacked;

typedef struct PdCountLoops {
    /* Each fills the column `place` of the tile. Bytes have no gaps, and leave that plane alone. */
    PdUnpacked (*unpack_calls)(const uint8_t *calls, int blocks, PdCountTile *tile, int place);
    PdUnpacked (*unpack_bytes)(const uint8_t *bytes, int blocks, PdCountTile *tile, int place);
    /* out[j][k] is the product of the plane's column j with vector k, over whole blocks of rows. */
    void (*multiply)(const uint8_t *plane, const int8_t *vectors, int64_t pitch, int rows,
                     int32_t out[PD_COUNT_TILE][PD_COUNT_TILE]);
} PdCountLoops;

/* The best that the CPU has, and that PARDAL_KERNELS allows. */
const PdCountLoops *pd_count_loops(void);

#endif
