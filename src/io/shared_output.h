/* An output of known size, into which all ranks write their own parts. */
#ifndef PD_SHARED_OUTPUT_H
#define PD_SHARED_OUTPUT_H

#include "base/comm.h"
#include "io/output.h"

/* Local. As pd_output_create, but fails at once if the disk has no room for `bytes`. */
pardal_code pd_output_create_with_room(PdOutput *output, const char *name, double bytes);

/* Collective. Opens on the other ranks the file that rank 0 has created, unless some rank's `code`
 * is a failure. Their `output` needs only a name, and -1 as its descriptor. */
pardal_code pd_output_share(PdOutput *output, PdComm *comm, pardal_code code);
/* Collective. The same for the first `ranks` only. */
pardal_code pd_output_join(PdOutput *output, PdComm *comm, int ranks);

/* Collective. Closes the file on all ranks but 0, which alone knows the temporary name, and may
 * then finish it. */
pardal_code pd_output_leave(PdOutput *output, PdComm *comm, pardal_code code);

#endif
