/* The loops in this folder are written once, and each set of kernels compiles them for its CPU.
 * A set defines PD_VECTOR_BYTES and PD_TARGET, includes this file, defines the operations that are
 * declared at its end, and then includes the loops. */
#ifndef PD_LOOPS_VECTOR_H
#define PD_LOOPS_VECTOR_H

#include <string.h>

#include "base/vector.h"
#include "store/kernels/kernels.h"

#define KERNEL static PD_TARGET
/* Takes constants, and compiles to one loop per type and tile. */
#define INLINE static inline PD_TARGET __attribute__((always_inline))

/* Keeps a tile's sums in registers. With the sanitizers it would only make the build slow. */
#ifdef __SANITIZE_ADDRESS__
#define UNROLLED
#else
#define UNROLLED _Pragma("GCC unroll 8")
#endif

/* On x86 a compiler would rather load an operand anew for each product, which halves the rate. */
#if defined(__x86_64__) && !defined(__SANITIZE_ADDRESS__)
#define LOAD_ONCE(x) __asm__("" : "+v"(x))
#else
#define LOAD_ONCE(x) (void)(x)
#endif

typedef double Four
    __attribute__((vector_size(4 * sizeof(double)), aligned(sizeof(double)), may_alias));
typedef double Reals __attribute__((vector_size(PD_VECTOR_BYTES)));
typedef float Singles __attribute__((vector_size(PD_VECTOR_BYTES)));
typedef uint64_t Bits __attribute__((vector_size(PD_VECTOR_BYTES)));
typedef int32_t Integers __attribute__((vector_size(PD_VECTOR_BYTES)));
typedef int16_t Words __attribute__((vector_size(PD_VECTOR_BYTES)));

enum {
    LANES = PD_VECTOR_BYTES / sizeof(double),
    SINGLE_LANES = PD_VECTOR_BYTES / sizeof(float),
    WORD_LANES = PD_VECTOR_BYTES / sizeof(int16_t),
    /* 256 products of at most 255 * 32767 fit in 32 bits, and each 16 bytes end as one such sum. */
    SAFE_ROWS = 256 * (PD_VECTOR_BYTES / 16),
    PER_LINE = PD_LINE_BYTES / PD_VECTOR_BYTES,
    TILE_COLUMNS = 4,
    TILE_VECTORS = 3
};

INLINE Bits load_bits(const void *at) {
    Bits x;
    memcpy(&x, at, sizeof x);
    return x;
}

INLINE Reals load(const double *at) {
    return (Reals)load_bits(at);
}

INLINE Singles load_singles(const float *at) {
    return (Singles)load_bits(at);
}

INLINE void store(double *at, Reals x) {
    typedef Reals Unaligned __attribute__((aligned(sizeof(double))));
    *(Unaligned *)at = x;
}

INLINE void store_singles(float *at, Singles x) {
    typedef Singles Unaligned __attribute__((aligned(sizeof(float))));
    *(Unaligned *)at = x;
}

INLINE Reals spread(double x) {
    return x - (Reals){0};
}

/* Nothing past a column may be read, so a loop's last step overlaps the one before. This mask keeps
 * the bytes that are new in it. */
INLINE Bits last_bytes(int64_t bytes) {
    static const int64_t masks[16] = {0, 0, 0, 0, 0, 0, 0, 0, -1, -1, -1, -1, -1, -1, -1, -1};
    return load_bits((const char *)masks + sizeof masks / 2 - PD_VECTOR_BYTES + bytes);
}

INLINE Reals keep_last(Reals x, int64_t lanes) {
    return (Reals)((Bits)x & last_bytes(lanes * (int64_t)sizeof(double)));
}

/* out[j] += four[j], for the first `count` */
INLINE void add_four(const double four[4], int64_t count, double *restrict out) {
    if (__builtin_expect(count >= 4, 1)) {
        *(Four *)out += *(const Four *)four;
        return;
    }
    UNROLLED for (int j = 0; j < 3; j++) {
        if (j < count) out[j] += four[j];
    }
}

/* The list of f(a, b, c, d) for the four codes of every byte of genotypes. */
#define FOR_LOWEST(f, b, c, d) f(0, b, c, d), f(1, b, c, d), f(2, b, c, d), f(3, b, c, d)
#define FOR_TWO_LOWEST(f, c, d)                                                                    \
    FOR_LOWEST(f, 0, c, d), FOR_LOWEST(f, 1, c, d), FOR_LOWEST(f, 2, c, d), FOR_LOWEST(f, 3, c, d)
#define FOR_THREE_LOWEST(f, d)                                                                     \
    FOR_TWO_LOWEST(f, 0, d), FOR_TWO_LOWEST(f, 1, d), FOR_TWO_LOWEST(f, 2, d),                     \
        FOR_TWO_LOWEST(f, 3, d)
#define FOR_EACH_BYTE(f)                                                                           \
    FOR_THREE_LOWEST(f, 0), FOR_THREE_LOWEST(f, 1), FOR_THREE_LOWEST(f, 2), FOR_THREE_LOWEST(f, 3)

/* The kernels that all sets take from these loops under the same names. */
#define COMMON_KERNELS                                                                             \
    .dots = dots, .combine = combine, .many_combine = many_combine, .decode = decode,              \
    .add_squares = add_squares, .moments = moments, .narrow = narrow, .scan = scan,                \
    .quantise = quantise, .scan_bytes = scan_bytes, .byte_dots = byte_dots,                        \
    .normal_singles = normal_singles, .reach = reach, .digest = digest, .rotate = rotate,          \
    .small_product = small_product, .complex_normal = complex_normal,                              \
    .complex_combine = complex_combine, .round_to_words = round_to_words,                          \
    .counts = {are_counts, pack_counts, unpack_counts},                                            \
    .calls = {call_dots,   call_combine,   call_add_squares, weigh_codes,                          \
              count_codes, call_checksum,  call_normal,      call_word_dots,                       \
              order_words, lay_out_by_row, list_missing,     sum_listed},                          \
    .dosages = {tally_dosages, round_dosages, dosage_rounding_error, dosages_to_singles}

/* The sum of the lanes of each of four vectors. */
INLINE void integer_totals(const Integers x[4], double out[4]);
/* The products of 16-bit words, added in pairs to `sum`. */
INLINE Integers add_pairs(Bits a, Bits b, Integers sum);

#ifndef PD_INTEGERS_ONLY

/* The entries from row i, as float64; of dosages, their codes. */
INLINE Reals widen(pardal_type type, const void *column, int64_t i);
/* 16 bytes or words as float32. */
INLINE void widen_bytes(pardal_type type, const void *bytes, Singles out[PER_LINE]);
INLINE Singles to_singles(Reals low, Reals high);
/* a b + c, fused or not */
INLINE Reals multiply_add(Reals a, Reals b, Reals c);
INLINE Singles multiply_add_singles(Singles a, Singles b, Singles c);
/* As integer_totals. */
INLINE void totals(const Reals x[4], double out[4]);
INLINE void single_totals(const Singles x[4], double out[4]);
/* Turns each 16 bytes right by one. */
INLINE Bits turn(Bits x);

/* The range of 0 and some numbers, in a form of the set's own that starts as zeros. */
typedef struct {
    Singles low, high, faults;
} Range;
INLINE void extend_range(Range *range, Singles x);
INLINE PdScan ends_of(Range range);

#endif

#endif
