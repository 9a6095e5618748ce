/* The AVX-512 set for CPUs with VNNI, which multiply integers and add them in one instruction. */
#include "store/kernels/kernels.h"

#if defined(__x86_64__) && defined(__GNUC__)

#define PD_VECTOR_BYTES 64
#define PD_INTEGERS_ONLY
#define PD_TARGET __attribute__((target("avx2,fma,avx512f,avx512bw,avx512dq,avx512vl,avx512vnni")))

#include <pthread.h>

enum { DOT_COLUMNS = 8, BYTE_VECTORS = 4 };

#include "store/kernels/avx512_calls.h"
#include "store/kernels/avx512_words.h"
#include "store/kernels/loops/call_words.h"
#include "store/kernels/loops/word_pairs.h"

INLINE Integers add_pairs(Bits a, Bits b, Integers sum) {
    return (Integers)_mm512_dpwssd_epi32((__m512i)sum, (__m512i)a, (__m512i)b);
}

INLINE Integers add_unsigned(Integers entries, Integers vector, Integers sum) {
    return (Integers)_mm512_dpbusd_epi32((__m512i)sum, (__m512i)entries, (__m512i)vector);
}

INLINE Integers add_signed(Integers entries, Integers vector, Integers sum) {
    return add_unsigned(vector, entries, sum);
}

#define DEPTH TILE_VECTORS
#define ADD add_signed
#define TOTALS integer_totals
#define NAMED(x) signed_panel_##x
#define Sum Integers
#include "store/kernels/loops/panel_tiles.h"

#define DEPTH TILE_VECTORS
#define ADD add_unsigned
#define TOTALS integer_totals
#define NAMED(x) unsigned_panel_##x
#define Sum Integers
#include "store/kernels/loops/panel_tiles.h"

KERNEL void panel_dots(const PdPanel *panel, const char *vectors, int64_t vector_bytes,
                       int vector_count, double *out, int64_t stride) {
    if (panel->type == PARDAL_INT8)
        signed_panel_dots(panel, PD_PANEL_BYTES, vectors, vector_bytes, vector_count, out, stride);
    else if (panel->type == PARDAL_UINT8)
        unsigned_panel_dots(panel, PD_PANEL_BYTES, vectors, vector_bytes, vector_count, out,
                            stride);
    else
        pd_avx512_kernels()->panel_dots(panel, vectors, vector_bytes, vector_count, out, stride);
}

static PdKernels kernels;

static void fill_in(void) {
    kernels = *pd_avx512_kernels();
    kernels.name = "vnni";
    kernels.panel_dots = panel_dots, kernels.byte_dots = byte_dots;
    kernels.calls.word_dots = call_word_dots, kernels.calls.order_words = order_words;
}

const PdKernels *pd_vnni_kernels(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (!pd_avx512_kernels() || !__builtin_cpu_supports("avx512vnni")) return NULL;
    pthread_once(&once, fill_in);
    return &kernels;
}

#else

const PdKernels *pd_vnni_kernels(void) {
    return NULL;
}

#endif
