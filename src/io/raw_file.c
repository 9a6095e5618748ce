#include "io/raw_file.h"

#include <errno.h>
#include <unistd.h>

#include "base/vector.h"

int pd_read_fully(int descriptor, void *bytes, int64_t count, int64_t offset) {
    for (int64_t done = 0; done < count;) {
        ssize_t got =
            pread(descriptor, (char *)bytes + done, (size_t)(count - done), offset + done);
        if (got == 0) return PD_CUT_SHORT;
        if (got < 0 && errno != EINTR) return errno;
        done += pd_max(got, 0);
    }
    return 0;
}
