/* Reads h5py's lzf compression, which is not in libhdf5. Without liblzf it is an unknown filter. */
#include "io/hdf5/hdf.h"

#ifdef PARDAL_HAVE_LZF

#include <errno.h>
#include <limits.h>
#include <lzf.h>

enum { LZF_FILTER = 32000 };

static size_t decompress(unsigned flags, size_t value_count, const unsigned values[], size_t bytes,
                         size_t *buffer_size, void **buffer) {
    if (!(flags & H5Z_FLAG_REVERSE) || bytes > UINT_MAX) return 0;
    /* The third value is the size of a chunk, which a filter before this one may have changed. */
    for (size_t room = 64 + (value_count > 2 ? values[2] : bytes); room <= UINT_MAX; room *= 2) {
        void *plain = H5allocate_memory(room, false);
        if (!plain) return 0;
        errno = 0;
        size_t length = lzf_decompress(*buffer, (unsigned)bytes, plain, (unsigned)room);
        bool too_small = length == 0 && errno == E2BIG;
        H5free_memory(length ? *buffer : plain);
        if (length) *buffer = plain, *buffer_size = room;
        if (!too_small) return length;
    }
    return 0;
}

void pd_register_lzf(PdHdf *h) {
    static const H5Z_class2_t filter = {H5Z_CLASS_T_VERS, LZF_FILTER, 0, 1, "lzf", NULL, NULL,
                                        decompress};
    /* The caller may have registered a filter that also writes. */
    unsigned abilities = 0;
    if (H5Zget_filter_info(LZF_FILTER, &abilities) < 0) pd_ok(h, H5Zregister(&filter));
}

#else

void pd_register_lzf(PdHdf *h) {
    (void)h;
}

#endif
