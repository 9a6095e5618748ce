#include "io/shared_output.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/error.h"

pardal_code pd_output_create_with_room(PdOutput *output, const char *name, double bytes) {
    pardal_code code = pd_output_create(output, name);
    if (code) return code;
    struct statvfs disk;
    if (bytes > 0x1p62 || (fstatvfs(output->descriptor, &disk) == 0 && disk.f_blocks > 0 &&
                           bytes > (double)disk.f_bavail * (double)disk.f_frsize))
        return pd_output_failure(output, ENOSPC);
    return ftruncate(output->descriptor, (off_t)bytes) == 0 ? PARDAL_OK
                                                            : pd_output_failure(output, errno);
}

pardal_code pd_output_join(PdOutput *output, PdComm *comm, int ranks) {
    char temporary[sizeof output->temporary];
    memcpy(temporary, output->temporary, sizeof temporary);
    pd_broadcast(comm, temporary, sizeof temporary);
    bool opens = comm->rank > 0 && comm->rank < ranks;
    if (opens) output->descriptor = open(temporary, O_WRONLY | O_CLOEXEC);
    return pd_agree(
        comm, !opens || output->descriptor >= 0
                  ? PARDAL_OK
                  : pd_fail(PARDAL_ERROR_IO,
                            "cannot write %s, which rank 0 has begun: %s; every rank writes its "
                            "own columns, so choose a folder that all nodes share with -o",
                            output->name, strerror(errno)));
}

pardal_code pd_output_share(PdOutput *output, PdComm *comm, pardal_code code) {
    code = pd_agree(comm, code);
    return code ? code : pd_output_join(output, comm, comm->size);
}

pardal_code pd_output_leave(PdOutput *output, PdComm *comm, pardal_code code) {
    return pd_agree(comm, comm->rank == 0 ? code : pd_output_finish(output, code));
}
