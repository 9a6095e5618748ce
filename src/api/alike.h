/* Refusing arguments that differ between ranks, which would hang or fit a mixture of two models.
 * All collective. */
#ifndef PD_ALIKE_H
#define PD_ALIKE_H

#include "base/options.h"
#include "base/record.h"

/* `what` follows "differ in". */
pardal_code pd_check_same(PdComm *comm, uint64_t value, const char *what);
/* All but "memory", "threads" and the monitor; `call` names the entry point. If only some ranks
 * have a memory limit, the others get one that never binds, so that all take the same branches. */
pardal_code pd_agree_on_options(PdComm *comm, const char *call, PdOptions *options);
/* By the values that every rank has. `result` may be NULL. */
pardal_code pd_check_same_result(PdComm *comm, const PdRecord *result);

#endif
